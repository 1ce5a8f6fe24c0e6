"""Multi-objective algorithms in `front`, `bench` and `tune`, and best known values."""

from pathlib import Path

import moocore
import numpy as np
import pytest
from commands import artefacts, rows, tracked, write

import sccflow
from sccflow.study.indicators import attainment, compared

HAN = "problem=ladle", "instance=han-2020-ladles", "budget.evaluations=400", "workers=1"
SAME = {"problem": "ladle", "evaluations": 400, "workers": 1}
TERMS = ["makespan", "energy"]


def test_the_indicators_of_a_small_example():
    best, worse = np.array([[10.0, 300], [20, 100]]), np.array([[20.0, 300]])
    assert np.ravel(compared([best, worse])) == pytest.approx([1, 0, 0.01 / 0.21, 1])
    one, half, every = attainment([best, worse, np.array([[15.0, 200]])])
    assert one.tolist() == [[10, 300], [15, 200], [20, 100]]
    assert half.tolist() == [[15, 300], [20, 200]] and every.tolist() == [[20, 300]]


def test_terms_that_do_not_conflict_still_tell_runs_apart():
    volumes = [volume for volume, _ in compared([np.full((1, 2), x) for x in (1.0, 2, 9)])]
    assert 1 == volumes[0] > volumes[1] > volumes[2] > 0
    assert compared([np.ones((1, 7))] * 2) == [(1, 0)] * 2


def test_one_run_gives_a_front_of_three_terms(cli):
    terms = [*TERMS, "waiting"]
    printed = cli("front", f"terms={','.join(terms)}", "algo=nsga2", *HAN, "out=f")
    points = np.array([[float(row[term]) for term in terms] for row in rows("f/front.csv")])
    assert moocore.is_nondominated(points).all() and "400 evaluations" in printed
    done = sccflow.front("han-2020-ladles", terms, algo="nsga2", **SAME)
    assert done.to_frame()[terms].to_numpy().tolist() == points.tolist()
    volume = moocore.hypervolume(points, ref=list(done.reference_point.values()))
    assert done.hypervolume == pytest.approx(volume) and "up to the reference point" in printed
    client, runs = tracked()
    (parent,) = [run for run in runs if "mlflow.parentRunId" not in run.data.tags]
    assert parent.data.metrics["hypervolume"] == pytest.approx(volume)
    assert len(runs) == 1 + len(points) and "front.png" in artefacts(client, parent)
    last = rows("f/front.csv")[-1]["plan"]
    assert "keeps every rule" in cli("check", f"schedule=f/{last}/schedule.json")


def test_a_plugin_s_term_that_the_problem_does_not_weigh():
    terms = ["makespan", "electricity"]
    done = sccflow.front("electricity-default", terms, algo="moead", evaluations=20, workers=1)
    assert all(plan.terms["electricity"] for plan in done.plans)


def test_a_bench_ranks_fronts_and_resumes(cli):
    write({"known.csv": "instance,best_known\nhan-2020-ladles,1228.5"})
    words = "bench", "terms=makespan,energy", *HAN, "seeds=2", "best_known=known.csv", "out=b"
    printed = cli(*words, "algos=nsga2,lpt", "tracking=none")
    assert "IGD+" in printed and "No run beats a best known value" in printed
    assert [row["algorithm"] for row in rows("b/ranking.csv")] == ["nsga2", "lpt"]
    assert "0.1 beyond the worst value" in Path("b/report.md").read_text()
    for name in "attainment.pdf", "igd-plus.tex", "hypervolume-wilcoxon.csv", "best-known.csv":
        assert Path("b", name).exists()
    same = SAME | {"terms": TERMS, "seeds": 2, "best_known": "known.csv"}
    done = sccflow.bench(["nsga2", "lpt"], ["han-2020-ladles"], **same)
    stored = [float(row["hypervolume"]) for row in rows("b/runs.csv")]
    assert done.runs["hypervolume"].tolist() == pytest.approx(stored)
    own = done.fronts.query("algorithm == 'nsga2' and seed == 1")[TERMS]
    alone = sccflow.front("han-2020-ladles", TERMS, algo="nsga2", **SAME).to_frame()[TERMS]
    assert own.to_numpy().tolist() == alone.to_numpy().tolist()
    assert "Resumed with 4 runs" in cli(*words, "algos=nsga2,lpt", "tracking=none")
    assert [float(row["hypervolume"]) for row in rows("b/runs.csv")] == stored
    other = cli("bench", "terms=energy,makespan", *HAN, "algos=nsga2", "out=b", status=2)
    assert "other settings" in other


def test_a_best_known_value_may_be_listed_under_its_file_s_name(cli):
    cli("generate", "problem=ladle", "generator.casts=3", "out=small.json")
    write({"known.csv": "instance,best_known\nSmall,1"})
    done = sccflow.bench(["lpt"], ["small.json"], best_known="known.csv", seeds=1, **SAME)
    assert "No run beats a best known value." in done.notes


def test_tuning_by_hypervolume():
    shop, unseen = (sccflow.generate("ladle", seed=seed, casts=4) for seed in (1, 2))
    done = sccflow.tune("nsga2", [shop], holdout=[unseen], terms=TERMS, trials=3, seeds=1, **SAME)
    assert done.trials["score"][0] == 0 and done.trials["score"].nunique() > 1


@pytest.mark.parametrize(
    ("words", "told"),
    [
        ("front terms=makespan,energy,waiting algo=sa", "as in algo=nsga2"),
        ("bench terms=makespan algos=nsga2", "two different terms or more"),
        ("bench terms=makespan,enrgy algos=nsga2", "energy"),
        ("bench terms=makespan,breaks algos=nsga2", "nothing that the term breaks measures"),
        ("bench terms=makespan,energy algos=nsga2 rank_by=gap", "hypervolume or igd_plus"),
        ("tune terms=makespan,energy algo=nsga2 rank_by=igd_plus", "must be hypervolume"),
        ("bench terms=makespan,waiting algos=nsga2 best_known=x.csv", "Give terms=makespan,energy"),
        ("bench algos=sa best_known=x.csv", "x.csv"),
    ],
)
def test_it_is_refused_before_any_run(cli, words, told):
    assert told in cli(*words.split(), *HAN, "out=f", "tracking=none", status=2)
    assert not Path("f").exists()
