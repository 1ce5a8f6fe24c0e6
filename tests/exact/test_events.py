"""The event-point MILP against CP-SAT."""

import re
from dataclasses import replace

import pytest
from shops import random_instance

import sccflow
from sccflow.engine.job import Budget, Job
from sccflow.model.instance import Cast, Charge, Instance, Stage
from sccflow.model.objective import Weights
from sccflow.model.rules import Rule
from sccflow.solvers.entries.event_milp import event_milp
from sccflow.solvers.exact.cpsat import solve_cpsat
from sccflow.solvers.exact.milp.events import EventPoints

MAKESPAN = Weights(makespan=2)


def solved(instance, solve, **named):
    """No bound but the solver's own."""
    job = Job(instance, MAKESPAN, Budget())
    job.begin()
    solve(job, **named)
    return job


def small(seed):
    rules = {Rule.UPSTREAM, Rule.LONG_CASTS, Rule.SKIPS}
    return random_instance(seed, rules, casts=3, charges=2, step=(1, 0.5)[seed % 2], share=1)


@pytest.mark.parametrize("seed", range(6))
def test_it_proves_the_optimum_of_cpsat(seed):
    job = solved(small(seed), event_milp, spare_events=None)
    assert job.proven
    assert job.objective == pytest.approx(solved(small(seed), solve_cpsat).objective)


def test_with_too_few_event_points_it_proves_nothing():
    """Two points force a second cast onto the caster of the long one."""
    charges = [Charge(str(i), {"CC": time}) for i, time in enumerate([90, 9, 9, 9])]
    casts = tuple(Cast(f"C{charge.name}", (charge,)) for charge in charges)
    instance = Instance("x", (Stage("CC", ("CC1", "CC2")),), casts)
    job = solved(instance, event_milp, spare_events=0)
    assert (job.objective, job.lower_bound) == (2 * 99, float("-inf"))
    assert solved(instance, event_milp, spare_events=2).lower_bound == 2 * 90

    together = replace(instance, casts=(Cast("C", tuple(charges)),))
    with pytest.raises(sccflow.NoPlanFoundError, match="no plan fits algo.spare_events=1"):
        solved(together, event_milp, spare_events=1)


def test_a_known_plan_becomes_a_whole_assignment():
    instance = sccflow.load("han-2020-routes")
    known = solved(instance, solve_cpsat).schedule
    milp = EventPoints(instance, MAKESPAN, known)
    assert sum(milp.hint(known).values()) == len(known.operations) + len(instance.casts)


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("problem=ladle", "it lacks ladles. Use algo=cpsat"),
        ("problem=ccabc", "weighs waiting. Use problem=diverse-routes"),
    ],
)
def test_it_refuses_what_the_paper_s_model_lacks(cli, words, advice):
    assert re.search(advice, cli("algo=event-milp", "tracking=none", *words.split(), status=2))
