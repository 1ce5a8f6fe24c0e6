"""No bound exceeds CP-SAT's plan, under any mix of rules, decimals and weights."""

from dataclasses import fields

import pytest
from oracle import best_plan, drawn, fees

from sccflow.model import constraints
from sccflow.solvers.bounds import floor_of, strong, strong_bound


@pytest.mark.parametrize("first", range(0, 84, 28))
def test_no_bound_exceeds_a_plan(first, monkeypatch):
    reached = 0
    for seed in range(first, first + 28):
        instance, weights = drawn(seed)
        with fees(), monkeypatch.context() as patched:
            floor, by_sets = (
                floor_of(instance, weights),
                strong_bound(instance, weights, effort=0.03),
            )
            patched.setattr(strong, "_SPLIT_CASTS", 0)
            by_prices = strong_bound(instance, weights, effort=0.005)
            job = best_plan(instance, weights, effort=0.03)
        if job is not None:
            makespan = max(op.end for op in job.schedule.operations)
            ceiling = job.objective + 1e-9 + 1e-12 * abs(job.objective)
            assert floor.objective <= min(by_sets, by_prices), seed
            assert max(by_sets, by_prices) <= ceiling, seed
            assert floor.makespan <= makespan + 1e-9, seed
            assert floor.besides_makespan + weights.makespan * makespan <= ceiling, seed
            reached += by_sets >= job.objective - 1e-5 * abs(job.objective)
    assert reached >= 8  # bounds that were far too low would pass all else


def test_the_bounds_know_every_kind_of_constraint():
    """A new one may bring a time or a price that `Grain` must see, or a cost below 0."""
    known = {
        "Lag": "before least most_wait price excess_price",
        "Joint": "before break_price",
        "Task": "charge step durations begun earliest latest arrival follows joint setups family "
        "costs machine_costs minute_price stretch_price",
        "Machine": "stage opens blocked rest begun_until last_poured approach",
        "Fleet": "ladles suitable held_to_end",
        "Steel": "supply demands drawn",
        "Constraints": "tasks paths machines travel changeover makespan_price fleet steel",
    }
    for kind, names in known.items():
        assert {field.name for field in fields(getattr(constraints, kind))} == set(names.split())
