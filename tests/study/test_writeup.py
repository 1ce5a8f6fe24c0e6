import csv
from dataclasses import replace
from statistics import mean, stdev

import numpy as np
import pytest

import sccflow
from sccflow.config.composer import Composer
from sccflow.config.contenders import contenders_of
from sccflow.config.overrides import Overrides
from sccflow.formats.best_known import read_best_known
from sccflow.formats.settings import ReadSettings
from sccflow.model.result import Improvement
from sccflow.study.caveats import on_measure
from sccflow.study.convergence import checkpoints
from sccflow.study.design import Case
from sccflow.study.findings import Findings
from sccflow.study.outcome import Outcome, outcome_of
from sccflow.study.statistics import nemenyi, undistinguished
from sccflow.study.writeup import writeup


def run(cost, **more):
    if cost is None:
        return Outcome(error="no plan")
    return Outcome({"objective": cost, "seconds": 1, "evaluations": 9, **more}, [(0, 1, cost)])


def findings(outcomes, rank_by="objective"):
    """`outcomes` is [sa, ga or ig, instance, seed]."""
    grid = np.array(outcomes)
    chosen = Overrides((), {"algos": ["sa", "ga", "ig"][: len(grid)], "budget.evaluations": 9})
    cases = [Case(sccflow.load("pan-2016"), str(i)) for i in range(grid.shape[1])]
    contenders = contenders_of(Composer(), chosen)
    return Findings(contenders, cases, range(grid.shape[2]), grid, rank_by)


@pytest.mark.filterwarnings("error")
def test_costs_of_any_sign_with_failed_runs():
    costs = [
        [[-200, -180], [0, 2], [100, 110]],
        [[-100, None], [3, 5], [None, None]],
    ]
    files = writeup(findings(np.vectorize(run, [object])(costs)))
    sa, ga = csv.DictReader(files["ranking.csv"].splitlines())
    rpd = [[0, 10], [0, 200], [0, 10]]
    assert float(sa["mean RPD"]) == pytest.approx(mean(map(mean, rpd)))
    assert float(sa["SD seeds"]) == pytest.approx(mean(map(stdev, rpd)))
    assert float(sa["SD instances"]) == pytest.approx(stdev(map(mean, rpd)))
    assert (ga["mean RPD"], ga["failed"]) == ("225", "3")
    assert list(sa)[4:8] == ["mean objective", "evaluations", "seconds", "failed"]
    assert "| -200.00 | **-190.00** | 14.14 | -100.00 | - |" in files["values.md"]
    assert "On 2 instances the best objective is below 1" in files["report.md"]
    assert "no difference could reach 0.05" in files["wilcoxon.md"]
    # A PDF keeps as its subject the line that heads the PNG.
    assert b"2 of 3 instances, 2 seeds, by objective, without 1 of 8 runs" in files["means.pdf"]
    assert b"3 instances, 2 seeds, by objective, without 3 of 12 runs" in files["convergence.pdf"]


def test_holm_corrects_for_the_planned_comparisons_only():
    """Six wins of six give p = 1/32, which is significant alone and not as one of three."""
    found = findings([[[run(100 + step * i)] for i in range(1, 7)] for step in (0, 1, 2)])

    def tested(*planned):
        table = writeup(replace(found, planned=planned))["wilcoxon.csv"]
        rows = csv.DictReader(table.splitlines())
        return [(row["first"], row["second"], float(row["Holm's p"])) for row in rows]

    assert tested() == [("sa", "ga", 3 / 32), ("sa", "ig", 3 / 32), ("ga", "ig", 3 / 32)]
    assert tested(("ig", "sa")) == [("ig", "sa", 1 / 32)]


def test_a_planned_comparison_with_an_algorithm_that_always_failed():
    found = findings([[[run(1)]], [[run(2)]], [[run(None)]]])
    files = writeup(replace(found, planned=[("sa", "ig")]))
    assert "wilcoxon.csv" not in files
    assert "Not tested, since one side has no result: sa against ig." in files["report.md"]


def test_failing_the_hard_instance_earns_no_bold():
    found = findings([[[run(11)], [run(900)]], [[run(10)], [run(None)]]])
    assert {found.ranking().rows[row][0] for row, _ in found.ranking().bold} == {"sa"}


@pytest.mark.parametrize(
    ("figure", "absent"),
    [("gap", np.nan), ("stretch", 0), ("policy_objective", 70), ("hypervolume", np.nan)],
)
def test_a_figure_that_a_run_lacks(figure, absent):
    found = findings([[[run(50, **{figure: 0.5})]], [[run(70)]]], figure)
    assert found.values.ravel() == pytest.approx([0.5, absent], nan_ok=True)
    assert [row[-1] for row in found.ranking().rows] == [0, 0]
    fate = "Their objective stands for it" if absent == 70 else "They are left out"
    told = [f"No {figure} was reported by 1 run of ga. {fate}."]
    assert list(on_measure(found)) == (told if absent else [])


def test_shortcuts_of_a_decoder_are_stated_as_shares_of_all_evaluations():
    short = run(1, fallback_share=0.5, cached_share=0, evaluations=30)
    found = findings([[[short, run(1, evaluations=70)]], [[run(2), run(2)]]])
    report = writeup(found)["report.md"]
    assert "the decoder answered by a fallback: sa 15 %." in report and "cache" not in report


def test_a_long_curve_stays_exact_at_the_checkpoints():
    """Improvements come ever more rarely, as in a search."""
    result = sccflow.solve(sccflow.load("pan-2016"), algo="lpt", problem="ccabc")
    trace = [Improvement(n**3 / 1e9, n**3, 2000 - n) for n in range(1, 1001)]
    long = outcome_of(replace(result, trace=trace, objective=1000, seconds=1, evaluations=10**9))
    assert len(long.curve) <= 100
    quick = Outcome(long.figures | {"objective": 1100}, [(0, 1, 1100)])
    table = checkpoints(findings([[[long]], [[quick]]]))
    exact = [(1000 - int(1000 * share ** (1 / 3))) / 10 for share in (1 / 10, 1 / 3, 1 / 2, 2 / 3)]
    assert table.rows[0] == ["sa", *map(pytest.approx, exact), 0]
    assert table.rows[1] == ["ga", *[10] * 5]
    assert table.bold == {(1, 1), (1, 2), (1, 3), (1, 4), (0, 5)}


def test_deviations_from_best_known_values():
    costs = [[[99, 101], [50, 60], [7, 8]], [[110, None], [50, 50], [7, 9]]]
    found = findings(np.vectorize(run, [object])(costs))
    cases = [Case(replace(x.instance, name=name), name) for x, name in zip(found.cases, "abc")]
    files = writeup(replace(found, cases=cases, best_known={"a": 100.0, "b": 50.0}))
    assert files["best-known.csv"].splitlines() == [
        "instance,best known,best run,sa min,sa mean,ga min,ga mean",
        "a,100,99,-1,0,10,10",
        "b,50,50,0,10,0,0",
        "Mean,,,-0.5,5,5,5",
    ]
    assert files["best-known-beaten.csv"].splitlines()[1:] == ["a,sa,0,99,100,-1"]
    assert "No best known value for 1 of 3 instances of problem plant: c." in files["report.md"]
    assert {"boxes.pdf", "best-known-boxes.png"} <= set(files)


def best_known_in(tmp_path, text):
    (file := tmp_path / "known.csv").write_text(text)
    return read_best_known(
        file, "ladle", {"a": "", "b": "x/Day.json", "c": "y/day.yaml"}, ReadSettings()
    )


def test_only_the_rows_of_the_problem_and_its_instances_count(tmp_path):
    text = "problem;Instance;Best known\nladle;a;1,5\nplant;a;2\n;b;3\nladle;c;\n;d;4\n;d;5"
    assert best_known_in(tmp_path, text) == {"a": 1.5, "b": 3}


def test_a_row_may_name_its_instance_in_another_case_or_by_its_file(tmp_path):
    text = "Problem,Instance,BKS\nLadle,A,1\nladle,day.JSON,2\nladle,day,3\nladle,d,timeout"
    assert best_known_in(tmp_path, text) == {"a": 1, "b": 2}  # "day" could be either


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("name,value\na,1", "needs the columns instance and best_known"),
        ("instance,best_known\na,1\nb,about 3", r"cell B3 \(best_known\).*leave the cell empty"),
        ("instance,best_known\na,1\na,2", "cell B3.*row 2 gives a another value. Keep one"),
        ("instance,best_known\nz,1", "any of the bench's instances, such as a. Row 2 is for 'z'"),
        ("problem,instance,best_known\nplant,a,1", "no row for problem ladle"),
    ],
)
def test_a_bad_file_of_best_known_values_is_refused(tmp_path, text, told):
    with pytest.raises(sccflow.InputError, match=told):
        best_known_in(tmp_path, text)


def test_the_critical_difference_and_its_groups():
    assert nemenyi(4, 14) == pytest.approx(2.569 * (4 * 5 / (6 * 14)) ** 0.5, abs=1e-3)
    assert undistinguished(np.array([3.0, 1, 1.5, 2.2, 5]), 1.3) == [(1, 2.2), (2.2, 3)]
