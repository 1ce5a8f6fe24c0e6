"""Whole replans: edited files, overtaken decisions, and replanning a replan."""

import random
import shutil
from dataclasses import asdict, replace
from pathlib import Path

import pytest
from commands import ROOT, documented_files, plan, tracked, write
from outside import SHARED, referee
from shifts import mixed_instance

import sccflow
from sccflow.formats.instances.instance_file import instance_to_dict
from sccflow.model.checker import judge
from sccflow.model.instance import Cast, Charge, Instance, Pin, Stage
from sccflow.model.objective import Weights
from sccflow.model.schedule import Schedule
from sccflow.replanning.in_force import InForce
from sccflow.replanning.relaxing import release_missed
from sccflow.replanning.shift import shift_at
from sccflow.replanning.words import Word
from sccflow.solvers.construct.repair import repair

EXACT = {"algo": "cpsat", "workers": 1, "seconds": 60}
WORDS = ("algo=cpsat", "workers=1", "budget.seconds=60")
WEIGHTS = Weights(makespan=1, waiting=1, tardiness=1)
RUN = ROOT / "tests/released/stored/run"


def edited(monday, change):
    """The instance with each charge as `change` returns it, or dropped."""
    casts = (
        replace(z, charges=(*filter(None, map(change, z.charges)),)) for z in monday.instance.casts
    )
    return replace(monday.instance, casts=tuple(cast for cast in casts if cast.charges))


def facts(instance):
    """What is under way at one replan may have ended by the next."""
    return {replace(fact, running=False) for fact in instance.begun}


def test_a_replan_can_be_replanned_and_checked_and_is_linked(cli):
    shutil.copytree(RUN.parent, ".", dirs_exist_ok=True)
    heats = Path("heats.csv").read_text().replace("D,H402,S235,38,25,,40,,", "E,R1,IF,40,30,,40,,")
    write({"heats.csv": heats, "actuals.csv": "Heat,Machine,Start,End\nH102,BOF1,07:05,\n"})
    down = "down=BOF2 12:00-13:00,LF2 for 5", "down=LF1 14:00-14:30"
    cli("replan", "plan=run", "now=07:30", "actuals=actuals.csv", *down, *WORDS, "out=second")
    first = sccflow.load("second/instance.json")
    assert first.downtime.keys() == {"RH1", "BOF2", "LF1", "LF2"}
    printed = cli("replan", "plan=second", "now=08:00", "instance=heats.csv", *WORDS, "out=third")
    for news in ("Heats added: R1", "Heats dropped: H402"):
        assert news in printed
    assert sccflow.load("third/instance.json").downtime == first.downtime
    assert facts(first) < facts(sccflow.load("third/instance.json"))
    assert plan("third")["weights"]["waiting"] == 2
    assert "keeps every rule" in cli("check", "schedule=third/schedule.json")
    _, (second, third) = tracked()
    assert third.data.tags["sccflow.replaces"] == second.info.run_id
    assert "was made for 08:00" in cli("replan", "plan=third", "now=2026-03-02 07:00", status=2)
    assert "replan needs plan=" in cli("replan", "now=07:00", status=2)
    assert "belongs to `sccflow replan`" in cli("now=07:00", status=2)


@pytest.mark.parametrize("now", ["06:00", "08:37", "16:00"])
def test_with_nothing_changed_an_optimal_plan_stays(monday, now):
    result = sccflow.replan(RUN, now, **EXACT)
    assert result.schedule == monday.schedule
    assert result.optimal


def test_runs_are_linked_through_mlflows_own_client_too(cli, monkeypatch):
    cli("instance=melt-shop", *WORDS, "out=first")
    monkeypatch.setenv(
        "MLFLOW_TRACKING_URI", f"sqlite:///{Path('outputs/mlflow/mlflow.db').resolve()}"
    )
    cli("replan", "plan=first", "now=08:00", *WORDS, "out=second")
    _, (first, second) = tracked()
    assert first.data.tags["sccflow.replaced_by"] == second.info.run_id


def test_the_documented_table_means_what_the_page_says(monday, tmp_path):
    (path := tmp_path / "actuals.csv").write_text(documented_files("actuals.md")["actuals.csv"])
    facts = shift_at(monday, "08:40", path).instance.facts
    assert (facts["H103", "LF"].start, facts["H104", "BOF"].end) == (159, 197)
    assert ("H203", "BOF") not in facts


def test_it_stays_even_where_bending_a_rule_would_pay():
    stages = (Stage("LD", ("LD1",)), Stage("CC", ("CC1",), max_wait=0))
    cast = Cast("A", (Charge("1", {"LD": 10, "CC": 10}),))
    shop = Instance("tight", stages, (cast,), downtime={"LD1": ((10, 500),)}, available={"CC1": 11})
    first = sccflow.solve(shop, **EXACT)
    again = sccflow.replan(first, 0, **EXACT)
    assert again.schedule == first.schedule
    assert "could save" in again.remarks[-1]
    assert sccflow.replan(first, 0, down="CC1 900-910", **EXACT).schedule == first.schedule
    assert sccflow.replan(first, 0, weights={"overwait": 49}, **EXACT).terms["overwait"] == 1


def test_a_dropped_heat_stays_if_it_is_being_cast_and_else_keeps_its_machine(monday):
    shop = edited(monday, lambda c: c.name not in ("H101", "H103") and c)
    shift = shift_at(monday, "08:00", edited=shop)
    assert [c.name for c in shift.instance.casts[0].charges] == ["H101", "H102", "H104"]
    assert shift.instance.available["BOF1"] == 145
    assert "steel is not cast. It keeps BOF1 until 08:25" in str(shift.notices)
    assert repair(shift.instance, WEIGHTS, monday.schedule)


def test_a_new_route_holds_for_the_steps_that_are_left(monday):
    def degassed_first(charge):
        return replace(charge, times={"RH": 5, **charge.times}, route=("BOF", "RH", "LF", "CC"))

    shop = edited(monday, lambda c: degassed_first(c) if c.name < "H2" else c)
    charges = shift_at(monday, "08:00", edited=shop).instance.casts[0].charges
    assert ["-".join(c.route) for c in charges[:3]] == ["BOF-LF-CC", "BOF-LF-RH-CC", "BOF-RH-LF-CC"]


def test_heats_that_swapped_places_are_not_taken_as_cast(monday):
    rows = [{"heat": "H103", "machine": "CC1", "start": "08:37"}]
    instance = shift_at(monday, "08:40", rows).instance
    assert [c.name for c in instance.casts[0].charges] == ["H101", "H103", "H102", "H104"]
    assert ("H102", "CC") not in instance.facts


def test_pins_and_windows_that_are_overtaken_are_released(monday):
    pins = Pin("H104", "CC", "CC1", 247), Pin("H301", "BOF", "BOF2", 254), Pin("H402", "LF", "LF1")
    casts = [replace(z, latest=147) if z.name == "B" else z for z in monday.instance.casts]
    shop = replace(monday.instance, pinned=pins, casts=tuple(casts))
    rows = [
        {"heat": "H101", "machine": "CC1", "start": "07:53", "end": "08:40"},
        {"heat": "H201", "machine": "RH1", "start": "07:49", "end": "08:25"},
    ]
    shift = shift_at(
        replace(monday, instance=shop), "08:20", rows, words=[Word("down", "BOF2 10:00-11:00")]
    )
    assert shift.instance.pinned == (Pin("H104", "CC", "CC1"), Pin("H301", "BOF", "BOF2"), pins[2])
    assert shift.instance.casts[1].latest is None
    assert "cast B must start by 08:27, but cannot start before 08:35" in str(shift.notices)


def test_where_only_a_search_shows_that_a_pin_cannot_hold_it_is_released_too():
    stages = (Stage("LD", ("LD1",)), Stage("CC", ("CC1", "CC2")))
    casts = tuple(Cast(name, (Charge(name, {"LD": 10, "CC": 10}),), latest=20) for name in "AB")
    first = sccflow.solve(Instance("two", stages, casts), **EXACT)
    result = sccflow.replan(first, 5, complete=True, **EXACT)
    assert sorted(cast.latest is None for cast in result.instance.casts) == [False, True]
    assert "these are released: the latest start of cast" in " ".join(result.remarks)


def test_an_old_window_is_not_kept_at_any_price_but_a_new_one_is():
    stages = (Stage("LD", ("LD1",)), Stage("CC", ("CC1", "CC2")))
    urgent = Cast("A", (Charge("a", {"LD": 10, "CC": 10}, due=20, weight=2000),))
    free = Instance("two", stages, (urgent, Cast("B", (Charge("b", {"LD": 10, "CC": 10}),))))
    bound = replace(free, casts=(urgent, replace(free.casts[1], latest=20)))
    stale = sccflow.replan(sccflow.solve(bound, **EXACT), 5, complete=True, **EXACT)
    assert stale.instance.casts[1].latest is None
    assert "would cost more than a cast break" in " ".join(stale.remarks)
    fresh = sccflow.replan(sccflow.solve(free, **EXACT), 5, complete=True, instance=bound, **EXACT)
    assert fresh.instance.casts[1].latest == 20


def test_there_is_always_a_plan_to_start_from():
    """Random shops are replanned again and again, with overruns and outages, by pushing alone."""
    steps = 0
    for seed in range(40):
        instance, rng = (
            mixed_instance(seed, charges=3, step=(1, 0.1)[seed % 2]),
            random.Random(seed),
        )
        schedule = repair(instance, WEIGHTS, Schedule(()))
        for _ in range(4 if schedule else 0):
            now = instance.now + rng.randint(5, 40)
            fresh = [op for op in schedule.operations if instance.now <= op.start < now]
            rows = [
                {
                    "heat": o.charge,
                    "machine": o.machine,
                    "start": o.start,
                    "end": o.end + rng.randint(0, 9),
                }
                for o in rng.sample(fresh, min(1, len(fresh)))
            ]
            down = [Word("down", f"{rng.choice(instance.machines)} for {rng.randint(5, 60)}")]
            earlier = facts(instance)
            instance = shift_at(InForce(instance, schedule), now, rows, words=down).instance
            assert earlier <= facts(instance), seed
            if not (pushed := repair(instance, WEIGHTS, schedule)):
                _, instance, pushed, _ = release_missed(instance, WEIGHTS, schedule)
            schedule, steps = pushed, steps + 1
            assert judge(instance, schedule, WEIGHTS).valid
            if SHARED.is_dir():  # a second opinion
                assert not referee().Verdict(instance_to_dict(instance), asdict(schedule)).faults
    assert steps > 100
