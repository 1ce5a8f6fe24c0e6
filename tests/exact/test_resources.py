"""Shared resources and ladle outages in the exact solvers, the bounds and the conflicts."""

from dataclasses import replace
from itertools import product

import pytest
from outside import shift_yardstick
from sharing import with_outages, with_resources
from shifts import mid_shift_instance, mixed_instance

import sccflow
from sccflow.formats.instances.instance_file import instance_to_dict
from sccflow.model.checker import judge
from sccflow.model.instance import Cast, Charge, Fact, Instance, Ladle, Pin, Resource, Stage, Use
from sccflow.model.lowering import lower
from sccflow.model.objective import Weights
from sccflow.model.rules import Rule
from sccflow.model.rules.resources import loads
from sccflow.model.schedule import Operation, Schedule
from sccflow.solvers.bounds import lower_bound, strong_bound
from sccflow.solvers.exact.milp.events import EventPoints
from sccflow.solvers.exact.milp.formulation import Formulation
from sccflow.solvers.infeasibility import conflicts_of

PLANT = Weights(makespan=1, waiting=1, tardiness=1)
STAGES = Stage("LD", ("LD1", "LD2")), Stage("CC", ("CC1", "CC2"))


def heats(count=2, **changes):
    casts = (Cast(f"C{k}", (Charge(f"H{k}", {"LD": 10, "CC": 10}),)) for k in range(count))
    return replace(Instance("x", STAGES, tuple(casts)), **changes)


def crane(machines=("LD1", "LD2"), capacity=1, **use):
    return (Resource("crane", capacity, (Use(machines, **use),)),)


def solve(instance, algo="cpsat", evaluations=20_000):
    how = {"algo": algo, "evaluations": evaluations, "workers": 1}
    return sccflow.solve(instance, weights=vars(PLANT), **how)


def random_shop(seed):
    """Within what the yardstick can express, but for the past's loads and the outages."""
    rules = frozenset(Rule) - {Rule.BUFFERS, Rule.SUPPLY}
    instance = (mixed_instance, mid_shift_instance)[seed % 2](seed, rules)
    short = {a: {b: min(x, 2) for b, x in row.items()} for a, row in instance.changeover.items()}
    instance = replace(instance, changeover=short, ladles_held_until="cast_end")
    instance = with_resources(instance, seed)
    return with_outages(instance, seed) if seed % 4 > 1 else instance


def yardstick_reads(instance):
    """It knows no outage, no excess in the past, and no task that ends within `after`."""
    for resource in instance.resources:
        for _, held in loads(resource, instance.begun):
            if sum(holding.amount for holding in held) > resource.capacity:
                return False
        for use, task in product(resource.uses, lower(instance, PLANT).tasks):
            times = (time.least for m, time in task.durations.items() if m in use.machines)
            if use.minutes is None and use.after > min(times, default=use.after):
                return False
    return not any(ladle.out for ladle in instance.ladles)


def optimum(instance, algo="cpsat", evaluations=20_000):
    try:
        return solve(instance, algo, evaluations)
    except sccflow.InfeasibleError:
        return None


@pytest.mark.kernels
@pytest.mark.parametrize("seed", range(8))
def test_auto_reaches_the_optimum_and_no_bound_is_above_it(seed):
    instance = random_shop(seed)
    proof, found = optimum(instance), optimum(instance, "auto", 200_000)
    if proof is None:
        assert found is None
        return
    assert proof.optimal or any(ladle.out for ladle in instance.ladles)
    assert found.objective == pytest.approx(proof.objective)
    bounds = found.lower_bound, strong_bound(instance, PLANT, effort=0.05)
    assert max(bounds) <= proof.objective + 1e-6


def test_the_yardstick_finds_the_same_optimum():
    shops = list(filter(yardstick_reads, map(random_shop, range(8, 15))))
    assert len(shops) >= 3
    for instance in shops:
        peer = shift_yardstick().solve("plant", instance_to_dict(instance), 60)
        proof = optimum(instance)
        assert (proof and proof.objective) == pytest.approx(peer["objective"])


@pytest.mark.parametrize(
    ("resources", "makespan"),
    [
        (crane(), 30),
        (crane(("LD1",)), 20),  # the machines are not alike, and the other needs no crane
        (crane(after=2.25, minutes=1 / 3), 20 + 1 / 3),
        (crane(after=-500, minutes=400), 420),  # longer than all the work
        (crane(after=12), 20),
        (crane(capacity=0.5, amount=0.3), 30),
    ],
)
def test_optima_worked_out_by_hand(resources, makespan):
    result = solve(heats(resources=resources))
    assert result.optimal and result.objective == pytest.approx(makespan)


@pytest.mark.parametrize("algo", ["cpsat", pytest.param("auto", marks=pytest.mark.kernels)])
@pytest.mark.parametrize("amount", [0, 1])
def test_the_past_may_exceed_the_capacity_and_then_holds_up_the_rest(amount, algo):
    uses = Use(("LD1", "LD2"), minutes=300), Use(("CC1", "CC2"), amount)
    begun = tuple(Fact(f"H{k}", "LD", f"LD{k + 1}", 0, 10) for k in range(2))
    result = solve(heats(resources=(Resource("crane", 1, uses),), begun=begun, now=5), algo)
    assert result.optimal or algo == "auto"
    assert min(op.start for op in result.schedule.operations if op.stage == "CC") == 300


def test_the_quick_bound_counts_the_work_of_a_resource():
    assert lower_bound(heats(6, resources=crane(after=1, minutes=8)), PLANT) == 5 * 8 + 20
    assert lower_bound(heats(6, resources=crane(capacity=5, amount=3)), PLANT) == 6 * 10 + 10


def test_ladles_that_differ_only_in_their_outages_are_not_alike():
    result = solve(heats(1, ladles=(Ladle("A", out=((0, 900),)), Ladle("B", out=((0, 500),)))))
    assert result.optimal and result.schedule.ladles == {"H0": "B"} and result.objective == 510


def test_the_bound_holds_for_a_tap_a_moment_before_an_outage():
    instance = heats(1, ladles=(Ladle("A", out=((40, 90),)),), pinned=(Pin("H0", "CC", None, 50),))
    taps = Operation("H0", "LD", "LD1", 29.99, 39.99), Operation("H0", "CC", "CC1", 50, 60)
    verdict, result = judge(instance, Schedule(taps, {"H0": "A"}), PLANT), solve(instance)
    assert verdict.valid and result.lower_bound == 70 < verdict.objective < result.objective == 71


def test_a_delay_is_kept():
    (cast,) = heats(1).casts
    late = replace(cast, charges=(replace(cast.charges[0], not_before={"CC": 77}),))
    assert solve(heats(casts=(late,))).objective == 87
    (conflict,) = conflicts_of(heats(casts=(late,), pinned=(Pin("H0", "CC", None, 50),)))
    assert "charge H0 at CC is delayed until minute 77" in conflict.text


def test_two_pins_that_need_one_crane_name_it():
    pins = Pin("H0", "LD", None, 20), Pin("H1", "LD", None, 25)
    (conflict,) = conflicts_of(heats(resources=crane(after=-6, minutes=6), pinned=pins))
    assert conflict.decisions == pins
    assert conflict.finding.startswith("resource crane has a capacity of 1, and 2 is needed at ")
    assert not conflicts_of(heats(resources=crane(after=-6, minutes=5), pinned=pins))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"resources": crane()}, "resource crane has a capacity of 1 for LD1, LD2"),
        ({"ladles": (Ladle("A"), Ladle("B", out=((10, 30),)))}, "ladle B is out from minute 10"),
    ],
)
def test_the_solver_names_what_leaves_no_plan(changes, words):
    pins = Pin("H0", "CC", None, 15), Pin("H1", "CC", None, 15)
    with pytest.raises(sccflow.InfeasibleError, match=words):
        solve(heats(pinned=pins, ladles_held_until="cast_end", **changes))


@pytest.mark.parametrize("program", [Formulation, EventPoints])
def test_the_milps_say_what_they_lack(program):
    with pytest.raises(sccflow.InputError, match=r"shared resources.*algo=cpsat"):
        program(heats(resources=crane()), PLANT)
    with pytest.raises(sccflow.InputError, match="ladles that are out of service"):
        program(heats(ladles=(Ladle("A", out=((1, 2),)),)), PLANT)
