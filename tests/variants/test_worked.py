"""The two bundled variants, against enumeration."""

import json
import random
from dataclasses import replace
from itertools import permutations, product
from math import ceil, inf
from pathlib import Path

import pytest
from commands import plan, write

import sccflow
from sccflow.model.errors import InputWarning
from sccflow.model.instance import Cast, Charge, Instance, Stage

ONE = {"workers": 1, "seconds": 20}
QUICK = "workers=1", "tracking=none", "budget.evaluations=300"


def casters_alone(seed):
    rng = random.Random(seed)
    casts = tuple(
        Cast(f"Z{z}", tuple(Charge(f"{z}.{k}", {"CC": rng.randint(5, 20)}) for k in range(size)), 7)
        for z, size in enumerate(rng.randint(1, 4) for _ in range(4))
    )
    lives = {caster: rng.randint(1, 4) for caster in ("A", "B", "C")}
    return Instance("casters", (Stage("CC", tuple(lives)),), casts, extras={"tundish_life": lives})


def least_makespan_by_caster(shop):
    lives, best = shop.extras["tundish_life"], inf
    for choice in product(lives, repeat=len(shop.casts)):
        if all(len(cast.charges) <= lives[caster] for cast, caster in zip(shop.casts, choice)):
            loads = dict.fromkeys(lives, -7)
            for cast, caster in zip(shop.casts, choice):
                loads[caster] += 7 + sum(charge.times["CC"] for charge in cast.charges)
            best = min(best, max(loads.values()))
    return best


@pytest.mark.parametrize("algo", ["cpsat", "auto"])
def test_tundish_life_equals_enumeration(algo):
    outcomes = set()
    for seed in range(12):
        best = least_makespan_by_caster(shop := casters_alone(seed))
        outcomes.add(best < inf)
        if best == inf:
            with pytest.raises(
                sccflow.InfeasibleError, match="tundish-life leaves cast Z. no caster"
            ):
                sccflow.solve(shop, problem="tundish-life", algo=algo, **ONE)
        else:
            result = sccflow.solve(shop, problem="tundish-life", algo=algo, **ONE)
            assert (result.objective, result.optimal) == (best, True), seed
    assert outcomes == {True, False}


def cooling_shop(seed):
    """Each heat must start at once on its own converter, so its waits cannot be planned away."""
    rng = random.Random(seed)
    charges = [
        Charge(
            f"H{k}",
            {"BOF": {f"B{k}": rng.randint(3, 9)}, "LF": rng.randint(4, 9), "CC": rng.randint(3, 6)},
            extras={"cooling": rng.choice([0.3, 0.5, 1, 2])},
        )
        for k in range(3)
    ]
    stages = (
        Stage("BOF", ("B0", "B1", "B2")),
        Stage("LF", ("LF1",), transport=1, max_wait=rng.randint(8, 22)),
        Stage("CC", ("CC1",)),
    )
    pins = tuple(sccflow.model.instance.Pin(charge.name, "BOF", start=0) for charge in charges)
    return Instance("cooling", stages, tuple(Cast(c.name, (c,), 2) for c in charges), pinned=pins)


def least_makespan_by_order(shop):
    best = inf
    for refining, casting in product(permutations(shop.charges), repeat=2):
        free, ready = 0, {}
        for charge in refining:
            arrival = min(charge.times["BOF"].values()) + 1
            wait = max(0, free - arrival)
            added = min(30, ceil(charge.extras["cooling"] * wait - 1e-9))
            free = ready[charge.name] = arrival + wait + charge.times["LF"] + added
            if wait > shop.stages[1].max_wait:
                break
        else:
            free = -2
            for charge in casting:
                free = max(free + 2, ready[charge.name]) + charge.times["CC"]
            best = min(best, free)
    return best


def test_temperature_drop_equals_enumeration():
    outcomes = set()
    for seed in range(16):
        best = least_makespan_by_order(shop := cooling_shop(seed))
        outcomes.add(best < inf)
        if best == inf:
            with pytest.raises(sccflow.InfeasibleError):
                sccflow.solve(shop, problem="temperature-drop", algo="cpsat", **ONE)
        else:
            result = sccflow.solve(shop, problem="temperature-drop", algo="cpsat", **ONE)
            assert (result.objective, result.optimal) == (best, True), seed
    assert outcomes == {True, False}


def test_a_decoder_lengthens_treatments_and_claims_no_stretch(cli):
    cli("problem=temperature-drop", "algo=sa", *QUICK, "out=run")
    run = sccflow.load_result("run")
    standard = {charge.name: charge.times["LF"] for charge in run.instance.charges}
    assert any(
        o.end - o.start > standard[o.charge] for o in run.schedule.operations if o.stage == "LF"
    )
    assert "stretch" not in run.terms and "than standard" not in Path("run/report.html").read_text()
    assert "keeps every rule" in cli("check", "schedule=run/schedule.csv")
    assert "needs" in cli(
        "check", "schedule=run/schedule.csv", "rule.temperature-drop.longest=0", status=1
    )


@pytest.mark.parametrize("words", ["algo=auto", "algo=milp", "algo=sa decoder=general"])
def test_who_cannot_keep_a_rule_names_those_who_can(cli, words):
    printed = cli("problem=temperature-drop", *words.split(), *QUICK, status=2)
    assert "cannot keep the rule temperature-drop" in printed
    assert "algo=cpsat; algo=sa decoder=reheating" in printed


def test_a_rule_that_lowers_holds_in_a_decoder_a_check_and_a_replan(cli):
    cli("problem=tundish-life", "algo=imbo", *QUICK, "out=run")
    cli("replan", "plan=run", "now=30", "down=CC1 200-400", *QUICK, "out=again")
    lives = json.loads(Path("again/instance.json").read_text())["tundish_life"]
    for run in map(sccflow.load_result, ("run", "again")):
        sizes = {c.name: len(cast.charges) for cast in run.instance.casts for c in cast.charges}
        assert all(sizes[o.charge] <= lives.get(o.machine, inf) for o in run.schedule.operations)
    assert plan("again")["term_settings"]["rules"] == '["tundish-life"]'
    one = "rule.tundish-life.tundish_life=1"
    assert "(rule tundish-life)" in cli("check", "schedule=run/schedule.json", one, status=1)
    assert "no caster" in cli("problem=tundish-life", one, *QUICK, status=3)
    cli("-cp", "run", "tracking=none", "out=replayed")
    assert plan("replayed")["operations"] == plan("run")["operations"]


def test_a_field_without_its_rule_is_not_passed_over_in_silence():
    with pytest.warns(InputWarning, match="Add rule=tundish-life"):
        sccflow.solve(casters_alone(1), evaluations=10, workers=1)


def test_a_charges_field_takes_its_default_where_it_is_lacking(cli):
    shop = cooling_shop(0)
    first = replace(shop.casts[0], charges=(replace(shop.charges[0], extras={}),))
    shop = replace(shop, casts=(first, *shop.casts[1:]), pinned=())
    result = sccflow.solve(shop, problem="temperature-drop", algo="cpsat", **ONE)
    rates = [charge.extras["cooling"] for charge in result.instance.charges]
    assert rates == [0.5, *(charge.extras["cooling"] for charge in shop.charges[1:])]
    write({"bad.json": json.dumps({"stages": [], "tundish_life": "many"})})
    assert "tundish_life" in cli("instance=bad.json", "problem=tundish-life", status=2)


@pytest.mark.parametrize(
    "words",
    ["problem=tundish-life", "problem=temperature-drop decoder=reheating rule=temperature-drop"],
)
def test_verify_finds_nothing_in_them(cli, words):
    printed = cli("verify", *words.split())
    assert "no findings on 4 shops" in printed and "shows little" not in printed


def test_a_run_s_instance_does_not_lose_its_rule_without_a_word():
    result = sccflow.solve(casters_alone(1), rules=["tundish-life"], evaluations=10, workers=1)
    assert sccflow.check(None, result).valid
    with pytest.warns(InputWarning) as told:
        sccflow.check(result.instance, result.schedule)
    assert any("from a run under the rule tundish-life" in str(x.message) for x in told)
