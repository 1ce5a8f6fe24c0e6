"""Branch and price over supply releases."""

import random
from dataclasses import replace

import numpy as np
import pytest

from sccflow.engine.job import Budget, Job
from sccflow.model.errors import InfeasibleError
from sccflow.model.instance import Cast, Charge, Instance, Pin, Stage, Supply
from sccflow.model.objective import Weights
from sccflow.solvers.exact.cpsat import solve_cpsat
from sccflow.solvers.special.branch_and_price import applies, bound, solve_branch_and_price
from sccflow.solvers.special.branch_and_price.best import Best
from sccflow.solvers.special.branch_and_price.tasks import Tasks
from sccflow.solvers.special.branch_and_price.tree import branch_and_price

pytestmark = pytest.mark.kernels

TARDINESS = Weights(tardiness=1)


def tasks(seed, count, casters=2, step=1.0, latest=60):
    rng = random.Random(seed)

    def within(low, high):
        return round(step * rng.randint(round(low / step), round(high / step)), 6)

    charges = [
        Charge(f"T{i}", {"CC": within(2, 15)}, due=within(-5, latest), demand=within(2, 7))
        for i in range(count)
    ]
    charges[0] = replace(charges[0], due=None)
    stage = Stage("CC", tuple(f"CC{m}" for m in range(casters)))
    casts = tuple(Cast(charge.name, (charge,)) for charge in charges)
    return Instance("tasks", (stage,), casts, supply=Supply(25, 15, 23))


def solve(instance, weights=TARDINESS, evaluations=10**8, **named):
    job = Job(instance, weights, Budget(evaluations=evaluations), **named)
    solve_branch_and_price(job)
    return job


@pytest.mark.parametrize("seed", range(12))
def test_it_proves_the_optimum_that_cpsat_proves(seed):
    instance = tasks(seed, 7, casters=1 + seed % 3, step=(1, 0.5)[seed % 2], latest=30)
    weights = Weights(tardiness=1.5, energy=seed % 2)
    assert applies(instance, weights)
    peer = Job(instance, weights, Budget())
    solve_cpsat(peer)
    job = solve(instance, weights)
    assert job.proven
    assert job.objective == pytest.approx(peer.objective)
    assert job.lower_bound <= peer.objective + 1e-6
    assert 0.8 * peer.objective <= bound(instance, weights, 60) <= peer.objective


def with_pins(instance, seed, count):
    """Pins anywhere in the first windows, or far beyond them. They may contradict each other."""
    rng, (stage,), pins = random.Random(seed), instance.stages, []
    for charge in rng.sample(instance.charges, count):
        latest = instance.supply.window - charge.times["CC"]
        offset = rng.choice([0, latest, rng.randint(0, int(4 * latest)) / 4])
        start = instance.supply.period * rng.choice([0, 0, 1, 1, 2, 40]) + offset
        pins.append(Pin(charge.name, "CC", rng.choice(stage.machines), start))
    return replace(instance, pinned=tuple(pins))


def test_with_pins_it_proves_the_optimum_of_cpsat_or_leaves_their_conflict_to_others():
    solved = 0
    for seed in range(40):
        instance = with_pins(tasks(seed, 7, casters=1 + seed % 3, latest=40), seed, 1 + seed % 4)
        weights = Weights(tardiness=1.5, energy=seed % 2)
        peer = Job(instance, weights, Budget())
        if not applies(instance, weights):
            with pytest.raises(InfeasibleError):
                solve_cpsat(peer)
            continue
        solve_cpsat(peer)
        job = solve(instance, weights)
        assert job.proven, seed
        assert job.objective == pytest.approx(peer.objective), seed
        assert bound(instance, weights, 60) <= peer.objective + 1e-6, seed
        solved += 1
    assert 25 <= solved < 40


def test_the_tree_finds_the_optimum_around_pins_without_the_annealer():
    for seed in range(12):
        free = tasks(seed, 12, casters=1 + seed % 3)
        known = solve(free)
        kept = random.Random(seed).sample(known.schedule.operations, 1 + seed % 6)
        instance = replace(
            free, pinned=tuple(Pin(o.charge, "CC", o.machine, o.start) for o in kept)
        )
        best = Best(job := Job(instance, TARDINESS, Budget()))
        best.suggest(np.ones((1, 12 - len(kept))))
        for _ in branch_and_price(Tasks(instance), best):
            assert job.lower_bound <= known.objective, seed
        assert job.lower_bound == job.objective == known.objective, seed


@pytest.mark.parametrize(("casters", "workers", "latest"), [(1, 1, 60), (2, 2, 60), (4, 1, 150)])
def test_twenty_tasks_are_proven(casters, workers, latest):
    job = solve(tasks(1, 20, casters, latest=latest), workers=workers, evaluations=10**10)
    assert job.objective == job.lower_bound


class Restless(Best):
    """As if another worker found a plan with more releases, or fewer, between any two reads."""

    reads = 0

    @property
    def releases(self):
        self.reads += 1
        return np.arange(len(self._releases)) if self.reads % 2 == 0 else self._releases

    @releases.setter
    def releases(self, releases):
        self._releases = releases


def test_the_tree_bears_a_plan_that_changes_between_any_two_reads():
    instance = tasks(1, 12)
    optimum, job = solve(instance).objective, Job(instance, TARDINESS, Budget())
    best = Restless(job)
    best.suggest(np.ones((1, 12)))
    for _ in branch_and_price(Tasks(instance), best):
        assert job.lower_bound <= optimum
    assert job.lower_bound == job.objective == optimum


def test_two_annealers_share_one_budget():
    assert solve(tasks(3, 300), evaluations=90_000, workers=2).evaluations == 90_000


def test_an_evaluation_budget_is_kept_and_repeats_exactly():
    first, second = (solve(tasks(2, 60), evaluations=310_000) for _ in range(2))
    assert first.evaluations == 310_000
    assert (first.schedule, first.lower_bound) == (second.schedule, second.lower_bound)


def test_many_tasks_get_a_plan_at_once_and_an_initial_plan_is_not_lost():
    instance = tasks(3, 400)
    good = solve(instance, evaluations=2_000_000, workers=2)
    assert good.objective < solve(instance, evaluations=1).objective
    assert solve(instance, evaluations=1, initial=good.schedule).objective <= good.objective


def test_it_leaves_other_rules_and_objectives_to_the_general_solver():
    instance = tasks(4, 20)
    assert not applies(instance, Weights(makespan=1, tardiness=1))
    assert not applies(replace(instance, supply=Supply(25, 15, 26)), TARDINESS)
    assert not applies(replace(instance, supply=Supply(900, 900, 900)), TARDINESS)
    assert not applies(replace(instance, available={"CC0": 5}), TARDINESS)
    assert not applies(replace(instance, now=5), TARDINESS)
    assert not applies(replace(instance, pinned=(Pin("T1", "CC", "CC0"),)), TARDINESS)
    assert not applies(replace(instance, pinned=(Pin("T1", "CC", start=0),)), TARDINESS)
    assert bound(replace(instance, now=5), TARDINESS, 1) is None
