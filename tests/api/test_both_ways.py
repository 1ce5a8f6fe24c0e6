"""Each verb through the command line and through the API."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
import yaml
from commands import plan, rows, tracked, write

import sccflow
from sccflow.app.requests import VERBS
from sccflow.model.errors import InputWarning
from sccflow.report.files import FILE_NAMES

WORDS = "problem=diverse-routes", "budget.evaluations=200", "workers=1", "tracking=none"
SAME = {"problem": "diverse-routes", "evaluations": 200, "workers": 1}
SMALL = "han-2020-routes"


def timeless(result):
    return replace(result, seconds=0, trace=tuple(point[1:] for point in result.trace))


def config(folder):
    return yaml.safe_load(Path(folder, "config.yaml").read_text())


def test_every_verb_that_returns_something_is_a_function():
    only_commands = set(VERBS) - set(sccflow.__all__)
    assert only_commands == {"init", "convert", "export", "verify", "list", "show", "ui"}


def test_generate_and_convert(cli):
    cli("generate", "problem=ladle", "seed=3", "generator.casts=6", "out=cli.json")
    shop = sccflow.generate("ladle", seed=3, casts=6, out="api.json")
    assert Path("cli.json").read_bytes() == Path("api.json").read_bytes()
    assert len(shop.casts) == 6
    cli("init")
    cli("convert", "instance=heats.csv", "shop=shop.yaml", "out=day.json")
    assert sccflow.load("day.json") == sccflow.load("heats.csv", "shop.yaml")


def test_solve(cli):
    cli(*WORDS, "algo=imbo", "algo.birds=7", "problem.weights.waiting=2", "seed=4", "out=cli")
    changes = {"parameters": {"birds": 7}, "weights": {"waiting": 2}, "seed": 4}
    result = sccflow.solve(**SAME, algo="imbo", **changes, out="api")
    result.save("saved")
    assert timeless(sccflow.load_result("cli")) == timeless(result)
    assert config("cli") == config("api") == config("saved")
    assert {file.name for file in Path("saved").iterdir()} == set(FILE_NAMES)
    with pytest.raises(sccflow.InputError, match="exists already"):
        result.save("cli")


def test_check_takes_the_runs_weights_from_any_of_its_files(cli):
    result = sccflow.solve(**SAME, algo="imbo", weights={"waiting": 2}, out="run")
    Path("run/edited.csv").write_bytes(Path("run/schedule.csv").read_bytes())
    for file in "run/schedule.json", "run/schedule.csv", "run/edited.csv":
        assert sccflow.check(None, file).objective == result.objective
        assert f"{result.objective:,.0f} (problem diverse-routes)" in cli(
            "check", f"schedule={file}"
        )
    assert sccflow.check(result.instance, "run/schedule.csv").objective == result.objective
    assert sccflow.check(None, result, "diverse-routes").objective == result.terms["makespan"]


def test_replan_and_the_way_back_to_its_parent(cli):
    cli("init")
    same = {"algo": "sa", "evaluations": 50}
    first = sccflow.solve("heats.csv", shop="shop.yaml", **same, out="first", tracking=True)
    news = "now=07:30", "down=BOF1 07:40-08:30", "algo=sa", "budget.evaluations=50"
    cli("replan", "plan=first", *news, "out=cli", "tracking=none")
    second = sccflow.replan(first, "07:30", down="BOF1 07:40-08:30", **same, tracking=True)
    assert timeless(sccflow.load_result("cli")) == timeless(second)
    assert second.parent == first.id == plan("first")["run"]["id"] != second.id
    assert ("down", "BOF1") in [(remark.code, remark.subject) for remark in second.notices]
    assert second.config["shop"] == config("cli")["shop"] == "shop.yaml"
    _, (earlier, later) = tracked()
    assert later.data.tags["sccflow.id"] == second.id
    assert later.data.tags["sccflow.replaces"] == earlier.info.run_id
    assert [folder.name for folder in Path("outputs").iterdir()] == ["mlflow"]
    with pytest.raises(sccflow.InputError, match="holds its shop already"):
        sccflow.replan(first, "07:30", instance=first.instance, shop="shop.yaml")


def test_bench(cli):
    cli("bench", *WORDS, "algos=imbo,sa", f"instances={SMALL}", "seeds=2", "out=cli")
    bench = sccflow.bench(["imbo", {"algo": "sa"}], [sccflow.load(SMALL)], seeds=2, **SAME)
    stored = [(run["algorithm"], float(run["objective"])) for run in rows("cli/runs.csv")]
    assert list(zip(bench.runs["algorithm"], bench.runs["objective"])) == stored
    assert list(bench.ranking["algorithm"]) == [row["algorithm"] for row in rows("cli/ranking.csv")]
    assert (bench.folder, [path.name for path in Path().iterdir()]) == (None, ["cli"])
    resumed = sccflow.bench(["imbo", "sa"], [SMALL], seeds=2, **SAME, out="cli")
    assert resumed.resumed == 4


def test_tune(cli):
    cli("tune", *WORDS, "algo=imbo", "trials=3", "seeds=1", f"holdout={SMALL}", "out=cli")
    tuned = sccflow.tune("imbo", trials=3, seeds=1, holdout=[SMALL], **SAME)
    assert tuned.parameters.items() <= yaml.safe_load(Path("cli/tuned.yaml").read_text()).items()
    scores = [float(trial["score"]) for trial in rows("cli/trials.csv")]
    assert list(tuned.trials["score"]) == pytest.approx(scores)
    assert tuned.verdict in Path("cli/tuned.yaml").read_text()


def test_front(cli):
    cli("front", *WORDS, "algo=imbo", "terms=makespan,waiting", "trials=4", "out=cli")
    front = sccflow.front(terms=["makespan", "waiting"], algo="imbo", trials=4, **SAME)
    stored = [sccflow.load_result(folder) for folder in sorted(Path("cli").glob("plan-*"))]
    assert list(map(timeless, front.plans)) == list(map(timeless, stored))
    assert list(front.to_frame()["waiting"]) == [each.terms["waiting"] for each in stored]


def test_a_run_loads_whole_and_an_edited_one_not_at_all(cli):
    cli("init")
    shop = Path("shop.yaml").read_text() + "\n# März\n"
    Path("shop.yaml").write_bytes(shop.encode("cp1252"))
    with pytest.warns(InputWarning, match="Windows-1252"):
        result = sccflow.solve("heats.csv", shop="shop.yaml", **SAME, algo="sa", out="run")
    loaded = sccflow.load_result("run")
    assert (loaded, loaded.id) == (result, result.id)
    told = [(each.code, each.subject, each.is_warning) for each in loaded.notices]
    assert told == [("decoder", "general", False), ("input", "shop.yaml", True)]
    assert [type(text) for text in (*loaded.remarks, *loaded.warnings)] == [str, str]
    write({"run/schedule.json": json.dumps(plan("run") | {"weights": {"makespan": 0.5}})})
    with pytest.raises(sccflow.InputError, match="no longer what its run wrote"):
        sccflow.load_result("run")


def test_a_run_of_the_first_release_loads():
    folder = Path(__file__).parents[1] / "released/stored/run"
    result = sccflow.load_result(folder)
    assert (result.objective, result.parent) == (plan(folder)["objective"], None)
    assert result.id == sccflow.load_result(folder).id


def test_a_researchers_run_gives_no_advice_and_a_sweep_ends_with_a_table(cli):
    assert "Slack" not in cli(*WORDS, "algo=imbo")
    assert "Slack" in cli(*WORDS, "algo=imbo", "advice=true")
    printed = cli("-m", *WORDS, "algo=imbo", "algo.birds=5,0", "out=all", status=2)
    table = printed[printed.index("job  settings") :].splitlines()
    assert table[0].split() == ["job", "settings", "objective", "gap", "%", "seconds"]
    assert table[1].split()[:3] == ["0", "algo.birds=5", f"{plan('all/0')['objective']:.2f}"]
    assert table[2].endswith("exit status 2")
