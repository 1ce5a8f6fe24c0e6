"""No bound exceeds CP-SAT's plan, under any mix of rules, decimals and weights."""

import random
import re
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from oracle import Priced, best_plan, drawn, fees

from sccflow.model import constraints
from sccflow.model.instance import Cast, Charge, Instance, Ladle, Stage
from sccflow.model.lowering import lower
from sccflow.model.objective import Weights
from sccflow.solvers import bounds
from sccflow.solvers.bounds import quick_bound, strong_bound, subsets
from sccflow.solvers.bounds.allowance import Allowance
from sccflow.solvers.bounds.caster_problem import CAST, CASTER
from sccflow.solvers.bounds.discretisation import Discretisation
from sccflow.solvers.bounds.dual_search import DualSearch
from sccflow.solvers.bounds.ladle_idling import forced_idle
from sccflow.solvers.bounds.quick import cases_of
from sccflow.solvers.bounds.upstream import Upstream


def check_any_multipliers(job, seed):
    """The plan's own starts cost no more than the plan, even with high multipliers wherever it
    fills a stage or leaves it idle. The best starts would hide an error."""
    model = lower(job.instance, job.weights)
    if (
        job.verdict.terms.get("breaks")
        or not (cases := cases_of(model))
        or not cases[0].shop.routes
    ):
        return
    case, allowance = cases[0], Allowance(0, 100, lambda: False)
    discretisation = Discretisation(case)
    problem = discretisation.problem(discretisation.horizon(), allowance)
    if problem is None or len(problem.casts) < len(case.shop.members) or not case.shop.whole:
        return
    upstream, grid = Upstream(case, problem, allowance), problem.grid
    loads, pours = np.zeros_like(upstream.capacity), {}
    for op in job.schedule.operations:
        if (stage := model.machines[op.machine].stage) < len(loads):
            loads[stage] += np.diff(np.clip(grid.edges, op.start, op.end)) / grid.width
        if stage == case.shop.casting:
            pours[op.charge] = op
    rates = np.random.default_rng(seed).random(loads.shape) * (1 + abs(job.objective))
    full = upstream.priced(rates * (loads >= upstream.capacity - 1e-9))
    # The plan pays nothing where it leaves a stage idle, so these need not be taken off.
    idle = replace(upstream.priced(rates * (loads == 0)), makespan_costs=problem.makespan_costs)
    last = min(grid.cell(max(op.end for op in pours.values())), grid.cells - 1)
    for priced in (full, idle):
        parts = [priced.makespan_costs[last]]
        for cast, row in enumerate(case.shop.firsts):
            first = pours[job.instance.charges[case.shop.charges[row]].name]
            caster = case.shop.casters.index(first.machine)
            own = (priced.modes[:, CAST] == cast) & (priced.modes[:, CASTER] == caster)
            beyond = priced.beyond[cast] if last == grid.cells - 1 else np.inf
            parts.append(priced.costs[own, min(grid.cell(first.start), last)].min(initial=beyond))
        assert case.total(*parts) <= job.objective + 1e-7 * (1 + abs(job.objective)), seed


@pytest.mark.parametrize("first", range(0, 84, 28))
def test_no_bound_exceeds_a_plan(first, monkeypatch):
    reached = 0
    for seed in range(first, first + 28):
        instance, weights = drawn(seed)
        with fees(), monkeypatch.context() as patched:
            floor, by_sets = (
                quick_bound(instance, weights),
                strong_bound(instance, weights, effort=0.03),
            )
            patched.setattr(subsets, "MOST_CASTS", 0)
            by_prices = strong_bound(instance, weights, effort=0.005)
            job = best_plan(instance, weights, effort=0.03)
            if job is not None:
                check_any_multipliers(job, seed)
        if job is not None:
            makespan = max(op.end for op in job.schedule.operations)
            ceiling = job.objective + 1e-9 + 1e-12 * abs(job.objective)
            assert floor.objective <= min(by_sets, by_prices), seed
            assert max(by_sets, by_prices) <= ceiling, seed
            assert floor.makespan <= makespan + 1e-9, seed
            assert floor.besides_makespan + weights.makespan * makespan <= ceiling, seed
            reached += by_sets >= job.objective - 1e-5 * abs(job.objective)
    assert reached >= 8  # bounds that were far too low would pass all else


def congested(seed):
    """Casts that want the converter at the same time, with limits, downtime and second visits."""
    rng = random.Random(f"congested {seed}")
    unit = (1, 1, 0.1, 1 / 23, 211)[seed % 5]

    def minutes(least, most):
        return unit * rng.randint(least, most)

    def cast(z):
        steps = rng.choice([("LD", "CC"), ("LD", "LF", "CC"), ("LD", "LF", "LF#2", "CC")])
        rules = {"due": minutes(20, 90), "release": minutes(0, 9), "weight": rng.choice([1, 3])}
        charges = []
        for i in range(rng.randint(1, 2)):
            times = {step: minutes(3, 8) for step in steps}
            times |= {"LD": minutes(12, 20), "CC": minutes(18, 24)}
            charges.append(Charge(f"{z}.{i}", times, route=steps, **rules))
        return Cast(str(z), tuple(charges), minutes(0, 8))

    def stage(name, machines):
        stretch = rng.choice([(0, 0), (0, 0), (unit, 3 * unit)])
        limit = rng.choice([None, minutes(2, 9)])
        names = tuple(f"{name}{m + 1}" for m in range(machines))
        return Stage(name, names, minutes(0, 3), max_wait=limit, stretch=stretch)

    stages = stage("LD", rng.choice([1, 1, 2])), stage("LF", rng.randint(1, 2)), stage("CC", 3)
    instance = Instance(
        f"congested {seed}",
        stages,
        tuple(map(cast, range(rng.randint(3, 4)))),
        downtime={rng.choice(["LD1", "LF1", "CC1"]): ((minutes(10, 30), minutes(31, 50)),)},
        available={"LD1": minutes(0, 6)},
    )
    prices = {
        term: rng.choice([0, 1, 2]) for term in ("makespan", "waiting", "transit", "earliness")
    }
    return instance, Priced(tardiness=1, fees=seed % 4 == 3, **prices)


def test_no_bound_exceeds_a_plan_where_multipliers_act(monkeypatch):
    raised = 0
    for seed in range(25):
        instance, weights = congested(seed)
        with fees(), monkeypatch.context() as patched:
            if (job := best_plan(instance, weights)) is None:
                continue
            check_any_multipliers(job, seed)
            patched.setattr(subsets, "MOST_CASTS", 18 * (seed % 3 > 0))
            bound = strong_bound(instance, weights, effort=0.06)
            patched.setattr(DualSearch, "with_multipliers", lambda self, _: (self.prices, None))
            without = strong_bound(instance, weights, effort=0.03)
        assert bound <= job.objective + 1e-9 + 1e-12 * abs(job.objective), seed
        raised += bound - without > 0.3 * (job.objective - without) > 0
    assert raised >= 10


def few_ladles(seed):
    """Long pours, so that one cast has every ladle in use."""
    rng = random.Random(seed)

    def cast(z):
        refining, pour = rng.randint(3, 25), rng.randint(15, 30)
        heats = [
            {"LD": 5, "LF": {m: refining + rng.randint(0, 3) for m in "ab"}, "CC": pour + i}
            for i in range(rng.randint(1, 4 - z))
        ]
        return Cast(str(z), tuple(Charge(f"{z}.{i}", times) for i, times in enumerate(heats)))

    stretch = [rng.choice([(0, 0), (0, 0), (1, 3)]) for _ in range(2)]
    stages = (
        Stage("LD", ("LD1",)),
        Stage("LF", ("a", "b"), rng.randint(0, 2), stretch=stretch[0]),
        Stage("CC", ("CC1", "CC2"), stretch=stretch[1]),
    )
    rates = [(rng.randint(2, 4), rng.choice([1, 1, 2])) for _ in range(rng.randint(1, 3))]
    ladles = tuple(Ladle(f"L{i}", None, back, bake, 40) for i, (back, bake) in enumerate(rates))
    held = rng.choice(["cast_start", "cast_end"])
    return Instance("few", stages, (cast(0), cast(1)), ladles=ladles, ladles_held_until=held)


def test_no_bound_exceeds_a_plan_with_few_ladles():
    reached = 0
    for seed in range(25):
        instance, weights = few_ladles(seed), Weights(makespan=seed % 2, energy=1, stretch=seed % 3)
        if job := best_plan(instance, weights):
            bound = strong_bound(instance, weights, effort=0.03)
            assert bound <= job.objective, seed
            reached += bound > 0.97 * job.objective
    assert reached >= 8


def idle_by_fleet_size(trips):
    """Each tap takes the ladle that came back last, and a spare ladle saves the longest wait."""
    ready, waits, hot = [], [], 0
    for moment, is_tap in sorted([(a, True) for a, _ in trips] + [(b, False) for _, b in trips]):
        if not is_tap:
            ready.append(moment)
        elif ready:
            waits.append(moment - ready.pop())
        else:
            hot += 1
    return {hot + spare: sum(sorted(waits)[::-1][spare:]) for spare in range(3)}


def test_ladles_idle_no_less_than_is_forced_however_casts_overlap():
    reached = 0
    for seed in range(60):
        rng = random.Random(seed)
        lead, spread, casters = rng.randint(3, 25), rng.choice([0, 1, 4]), rng.choice([2, 2, 3])
        casts = [
            [
                {"LD": 1, "LF": lead + rng.randint(0, spread), "CC": 10 + rng.randint(0, spread)}
                for _ in range(rng.randint(1, 9))
            ]
            for _ in range(casters)
        ]
        stages = Stage("LD", ("LD1",)), Stage("LF", ("LF1",)), Stage("CC", tuple("abc"[:casters]))
        charges = [[Charge(f"{z}.{i}", x) for i, x in enumerate(c)] for z, c in enumerate(casts)]
        instance = Instance(
            "", stages, tuple(Cast(str(z), tuple(c), 30) for z, c in enumerate(charges))
        )
        (case,) = cases_of(lower(instance, Weights()))
        rows = np.arange(len(instance.charges))
        forced = forced_idle(case.windows, rows, 1, np.arange(20))
        for _ in range(60):
            trips = []
            for cast in casts:
                start = rng.randint(0, 40)
                for times in cast:
                    trips.append((start - times["LF"], start + 1))
                    start += times["CC"]
            for size, idle in idle_by_fleet_size(trips).items():
                assert forced[size] <= idle, seed
                reached += forced[size] > 0.9 * idle
    assert reached >= 40


def test_only_the_entry_sees_the_instance():
    for file in Path(bounds.__file__).parent.glob("*.py"):
        words = set(re.findall(r"\w+", file.read_text()))
        assert file.name == "entry.py" or not words & {"Instance", "Weights"}, file.name


def test_the_bounds_know_every_kind_of_constraint():
    """A new one may bring a time or a price that `Rounding` must see, or a cost below 0."""
    known = {
        "Lag": "before least most_wait price excess_price",
        "Joint": "before break_price",
        "Task": "charge step durations begun earliest latest arrival follows joint setups family "
        "costs machine_costs minute_price stretch_price",
        "Machine": "stage opens blocked rest begun_until last_poured approach",
        "Fleet": "ladles suitable held_to_end",
        "Steel": "supply demands drawn",
        "Constraints": "tasks paths machines travel changeover makespan_price fleet steel "
        "resources",
    }
    for kind, names in known.items():
        assert {field.name for field in fields(getattr(constraints, kind))} == set(names.split())
