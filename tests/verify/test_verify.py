"""Faulty plugins: what a run does about them, and what `verify` says."""

import sys
from pathlib import Path

import pytest
from commands import ROOT, plan, started

import sccflow
from sccflow.cli.command import Command
from sccflow.cli.verify import run_verify
from sccflow.engine.job import Budget, Job
from sccflow.model.errors import InputError
from sccflow.model.rules import Rule, rules_of
from sccflow.model.validation import validate
from sccflow.settings.run import request_of
from sccflow.solvers import watchdog
from sccflow.verify.shops import small_shops

LAB = str(Path(__file__).with_name("lab"))
ROUTES = "problem=diverse-routes"
RUN = f"--config-dir={LAB}", ROUTES, "instance=han-2020-routes", "tracking=none", "out=run"


@pytest.fixture
def verified(capsys, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))

    def call(words, status, folder=LAB, apart=False):
        returned = run_verify(Command("verify", words.split(), [folder]), apart)
        printed = capsys.readouterr().out
        assert returned == status, printed
        return printed

    return call


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(watchdog, "_GRACE", 0.3)


def said(cli, *words, status=0):
    return " ".join(cli(*RUN, *words, status=status).split())


def test_a_wrong_cost_is_reported_and_kept_out_of_the_result(cli):
    printed = said(cli, "algo=sa", "decoder=doubled", "budget.evaluations=1")
    objective = plan("run")["objective"]
    assert f"the cost {2 * objective:g}, but its objective is {objective:g}" in printed


@pytest.mark.parametrize("algo", ["sa", "de", "ig", "sampler"])
def test_a_plain_python_decoder_serves_any_algorithm(cli, algo):
    printed = said(cli, f"algo={algo}", "decoder=serial", "budget.evaluations=50")
    assert (plan("run")["evaluations"], "misled" in printed) == (50, False)


def test_a_plain_python_decoder_takes_exact_timing(cli):
    words = "algo=sa", "decoder=serial", "budget.evaluations=1"
    said(cli, *words, "out=paper")
    said(cli, *words, "+decoder.timing=exact")
    assert plan("run")["objective"] < plan("paper")["objective"]


def test_a_plain_python_decoder_s_own_error_comes_through(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    settings = {"problem": "diverse-routes", "algo": "sa", "decoder": "serial", "config_dir": LAB}
    with pytest.raises(ZeroDivisionError, match="This happened in decoder serial."):
        sccflow.solve(**settings, decoder_parameters={"fault": "divides"})
    with pytest.raises(InputError, match="must return each candidate's cost"):
        sccflow.solve(**settings, decoder_parameters={"fault": "silent"})
    late = next(x for x in small_shops({Rule.RELEASES}, 1) if Rule.RELEASES in rules_of(x))
    with pytest.raises(InputError, match="serial made a plan that breaks a rule"):
        sccflow.solve(late, **settings, decoder_parameters={"fault": "hasty"}, evaluations=20)


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize("budget", ["budget.evaluations=20", "budget.seconds=0.05"])
@pytest.mark.parametrize("algo", ["algo=deaf", "algo=sampler algo.fault=deaf"])
def test_an_algorithm_that_never_asks_is_stopped(cli, algo, budget):
    assert "must ask search.running()" in said(cli, *algo.split(), budget)
    assert plan("run")["operations"]


@pytest.mark.usefixtures("impatient")
def test_so_is_one_that_no_longer_evaluates(cli):
    printed = said(cli, "algo=sampler", "algo.fault=asleep", "budget.seconds=0.05")
    assert "was stopped" in printed


def test_a_compiled_loop_that_cannot_be_stopped_is_left_behind(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with started(*RUN, "algo=stuck", "budget.seconds=0.05") as process:
        printed = process.communicate()[0]
    assert (process.returncode, plan("run")["evaluations"]) == (0, 1), printed


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize(("fault", "remarks"), [("deaf", 1), ("unbegun", 0)])
def test_a_solver_keeps_to_its_budget(monkeypatch, fault, remarks):
    monkeypatch.setattr(sys, "path", list(sys.path))
    command = Command("solve", [ROUTES, "algo=shuffler", f"algo.fault={fault}"], [LAB])
    settings = command.composer.settings(command.overrides)
    request = request_of(settings, sccflow.load("han-2020-routes"), decoder_named=False)
    job = Job(request.instance, request.weights, Budget(seconds=0.05))
    watchdog.run_solver(job, request.algorithm)
    assert job.schedule is not None
    assert sum("must ask job.running" in remark for remark in job.remarks) == remarks


def test_there_is_a_sound_shop_for_every_rule():
    shops = list(small_shops(set(Rule), 1))
    for shop in shops:
        validate(shop)
    assert set(Rule) - {rule for shop in shops for rule in rules_of(shop)} == {
        Rule.COSTS,
        Rule.PLUGINS,
    }


@pytest.mark.parametrize(
    "words",
    [
        "decoder=serial",
        "decoder=keyed",
        "decoder=ladle",
        "decoder=two-list decoder.timing=exact",
        "algo=ig",
        f"algo=sampler {ROUTES}",
        "generator=heats",
    ],
)
def test_a_sound_plugin_has_no_findings(verified, words):
    assert "no findings" in verified(words, 0)


def test_nor_has_a_released_one(verified):
    assert "no findings" in verified("decoder=own-fifo", 0, str(ROOT / "tests/released/plugins"))


def test_a_solver_may_refuse_a_shop(verified):
    assert 'It refuses "buffers"' in verified(f"algo=shuffler {ROUTES}", 0)


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize(
    ("plugin", "fault", "kind", "text"),
    [
        ("decoder=doubled", "", "wrong cost", "with the weights makespan=1,"),
        ("decoder=serial", "hasty", 'broken rule, on the shop "release times"', "release"),
        ("decoder=serial", "drifts", "does not repeat", "and then"),
        ("decoder=serial", "divides", "error", "ZeroDivisionError at lab_decoders.py"),
        ("decoder=sorting", "", "does not repeat", "changes the candidate"),
        ("algo=deaf", "", "overrun budget", "search.running()"),
        ("algo=sampler", "unseeded", "does not repeat", "search.rng"),
        ("algo=shuffler", "deaf", "overrun budget", "job.running"),
        ("algo=shuffler", "uncounted", "overrun budget", "job.evaluations"),
        ("algo=shuffler", "forgetful", "broken rule", "has no operations"),
        ("algo=shuffler", "boastful", "false bound", "but a plan costs"),
        ("generator=heats", "unseeded", "does not repeat", "each time"),
        ("generator=heats", "hashed", "does not repeat", "another process"),
        ("generator=heats", "constant", "error", "same instance"),
        ("generator=heats", "negative", "broken rule", "with seed 1"),
        ("generator=heats", "worn", "broken rule", "no plan exists"),
    ],
)
def test_each_fault_is_found(verified, plugin, fault, kind, text):
    setting = f"{plugin.partition('=')[0]}.fault={fault}" if fault else ""
    printed = verified(f"{plugin} {setting} {ROUTES}", 1)
    assert f"\n  {kind}" in printed
    assert text in printed


def test_the_shop_of_a_finding_is_written(verified, tmp_path):
    verified(f"decoder=serial decoder.fault=hasty out={tmp_path}", 1)
    assert Rule.RELEASES in rules_of(sccflow.load(tmp_path / "release-times.json"))


def test_it_needs_a_plugin(verified):
    with pytest.raises(InputError, match="needs algo=, decoder=, generator=, term= or rule="):
        verified(ROUTES, 2)
