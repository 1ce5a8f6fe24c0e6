import pytest

import sccflow
from sccflow.app.requests import Bench
from sccflow.config.catalogue import GROUPS, Catalogue, description
from sccflow.config.composer import Composer
from sccflow.config.contenders import contenders_of
from sccflow.config.overrides import parse
from sccflow.engine.job import Budget
from sccflow.settings.plugins import load_plugin
from sccflow.settings.run import budget_of, instance_of, request_of
from sccflow.study.space import Space

OPTIONS = [(group, name) for group in GROUPS for name in Catalogue().options(group)]


def settings(*words):
    return Composer().settings(parse(words))


@pytest.mark.parametrize(("group", "name"), OPTIONS)
def test_every_config_composes(group, name):
    assert description(Catalogue().options(group)[name])
    chosen = settings(f"{group}={name}")
    if group in ("algo", "decoder", "generator", "executor"):
        assert callable(load_plugin(getattr(chosen, group), group).function)
    if group == "algo" and chosen.algo.get("space"):
        assert Space(chosen.algo).dimensions
    if group == "problem":
        request = request_of(chosen, instance_of(chosen), decoder_named=False)
        assert request.problem == name
        assert request.decoder.fallback is None


def test_every_experiment_s_algorithms_compose():
    """Experiments that differ only in size list the same ones, which are slow to compose."""
    by_algos = {}
    for name in Catalogue().options("experiment"):
        overrides = parse([f"experiment={name}"])
        by_algos[repr(Composer().keys(Bench, overrides)["algos"])] = overrides
    for overrides in by_algos.values():
        for contender in contenders_of(Composer(), overrides):
            load_plugin(contender.settings.algo, "algo")


@pytest.mark.parametrize(
    ("words", "budget"),
    [
        ("", Budget(10)),
        ("problem=ccabc", Budget(10)),
        ("problem=ccabc budget=paper", Budget(0.6)),
        ("problem=ccabc algo=imbo", Budget(0.6)),
        ("problem=ccabc algo=imbo budget.scale=0.5", Budget(0.3)),
        ("problem=ladle-energy algo=imbo", Budget(0.1)),
        ("problem=time-buffer algo=imbo", Budget(None, 5000)),
        ("problem=resource-tardiness algo=psob", Budget(None, 1420, by_iterations=True)),
        ("problem=resource-tardiness algo=psob budget.seconds=5", Budget(5)),
        ("budget.evaluations=7", Budget(None, 7)),
        ("budget=time budget.evaluations=7", Budget(10, 7)),
        ("budget=evals budget.per=[casts]", Budget(None, 10_000)),
        ("experiment=pan-2016-quick budget=time", Budget(10)),
        ("+experiment=pan-2016-quick budget.evaluations=7", Budget(None, 7)),
    ],
)
def test_budgets(words, budget):
    two_casts_three_stages = sccflow.load("pan-2016")
    assert budget_of(settings(*words.split()), two_casts_three_stages) == budget


def test_the_command_line_overrides_a_problems_choices():
    chosen = settings("decoder=fifo", "problem=ccabc", "problem.weights.tardiness=2")
    assert chosen.decoder["name"] == "fifo"
    assert (chosen.problem.weights.makespan, chosen.problem.weights.tardiness) == (10, 2)


@pytest.mark.parametrize("text", ["007", "1e3", "a b,c [é]=(x)~.csv", "${oc.env:HOME}", "???"])
def test_paths_and_names_stay_as_typed(text):
    chosen = settings(f"instance={text}", f"out={text}", f"read.sheet={text}")
    assert chosen.instance == chosen.out == chosen.read.sheet == text


def test_read_settings_get_their_types():
    read = settings("read.setup=30", "read.serial_dates=true", "read.notes=[LF 3,007]").read
    assert (read.setup, read.serial_dates, read.notes) == (30, True, ("LF 3", "007"))


@pytest.mark.parametrize(
    ("words", "told"),
    [
        ("algo=imbbo", "algo=imbbo. Did you mean 'imbo'"),
        ("algo=absent.yaml", "no such file"),
        ("sed=3", "sed. Did you mean 'seed'"),
        ("algoo=imbo", "Did you mean 'algo'"),
        ("algo=imbo algo.bird=3", "algo.bird. Did you mean 'birds'"),
        ("algo=imbo algo.birds=many", "algo.birds cannot be 'many'"),
        ("algo=imbo algo.temperature=-1", "algo.temperature cannot be -1"),
        ("algo=ccabc algo.neighbourhood=shiftt", "Did you mean 'shift'"),
        ("algo._target_=nowhere.f", "cannot load nowhere.f"),
        ("decoder.timing=exakt", "Did you mean 'exact'"),
        ("problem.weights.wating=2", "Did you mean 'waiting'"),
        ("problem.weights.waiting=-2", "problem.weights.waiting must be"),
        ("problem.weights.waiting=nan", "problem.weights.waiting must be"),
        ("problem.weights=3", "problem.weights cannot be 3"),
        ("budget.seconds=0", "budget.seconds cannot be 0"),
        ("budget.seconds=nan", "budget.seconds cannot be nan"),
        ("budget.second=5", "Did you mean 'seconds'"),
        ("read.date_ordre=dmy", "Did you mean 'date_order'"),
        ("workers=0", "workers cannot be 0"),
        ("seed=1,2", "--multirun"),
        ("seed=(", "cannot read seed=("),
        ("seed=${absent}", "absent"),
        ("seed=", "lacks a value"),
        ("~seed", "lacks seed"),
        ("heats.csv", "instance=heats.csv"),
        ("sovle", "Did you mean 'solve'"),
        ("trials=5", "sccflow tune"),
        ("shop=shop.yaml", "needs a heat list"),
        ("experiment=pan-2016-quick", "sccflow bench"),
        ("algo=imbo decoder=fifo", "decoder=general"),
        ("--config-dir absent", "does not exist"),
    ],
)
def test_mistakes_are_refused_by_name(cli, tmp_path, words, told):
    assert told in cli(*words.split(), "tracking=none", status=2)
    assert not list(tmp_path.glob("outputs/*"))


def test_a_broken_config_file_is_refused(cli, tmp_path):
    (tmp_path / "broken.yaml").write_text("weights: {makespan: 1")
    assert "line 1" in cli("problem=broken.yaml", status=2)
