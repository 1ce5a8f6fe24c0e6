"""Turn a result on part of an order book, such as its formed casts, into one on the whole."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import inf

from sccflow.model.checker import judge
from sccflow.model.grouping import Grouping, grouping_terms
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights, book_price
from sccflow.model.result import FrontPlan, Improvement, Result, as_reported, is_proven
from sccflow.model.schedule import Schedule


def as_book(result: Result, book: Instance, grouping: Grouping) -> Result:
    """A result on `formed(book, grouping)` as a checked result on the book."""
    casts = {name: tuple(heats) for name, heats in grouping.items()}
    # The run may have spelt out more downtime or released a window, and has set the plugins' terms.
    given = tuple(cast for cast in result.instance.casts if cast.name not in casts)
    book = replace(result.instance, casts=given, loose=book.loose)
    weights = result.weights
    front = tuple(p._replace(schedule=replace(p.schedule, casts=casts)) for p in result.front)
    price = book_price(weights, grouping_terms(book, casts))
    schedule = replace(result.schedule, casts=casts)
    whole = with_price(replace(result, front=front), book, schedule, price)
    return replace(whole, lower_bound=_least(weights))


def with_price(result: Result, book: Instance, schedule: Schedule, price: float) -> Result:
    """Checked on `book`, where its plan costs `price` more. The caller sets `lower_bound`."""
    weights = result.weights
    verdict = judge(book, schedule, weights)
    if verdict.objective is None:
        raise RuntimeError(f"the casts that were formed are invalid: {verdict.faults[0]}")
    least = result.lower_bound if result.bound_for_casts is None else result.bound_for_casts
    is_best = is_proven(result.objective, least)
    whole = replace(
        result,
        instance=book,
        schedule=schedule,
        objective=verdict.objective,
        terms=verdict.terms,
        bound_for_casts=verdict.objective if is_best else as_reported(least + price),
        trace=raised(result.trace, price),
        front=tuple(
            FrontPlan(plan, {**terms, **weights.of_book(grouping_terms(book, plan.casts))})
            for plan, terms in result.front
        ),
    )
    if result.unreserved is not None:
        objective, expected = result.unreserved.objective, result.unreserved.expected
        moved = replace(result.unreserved, objective=objective + price, expected=expected + price)
        whole = replace(whole, unreserved=moved)
    if result.simulation is not None:
        from sccflow.solvers.floor.simulation import simulate

        whole = replace(whole, simulation=simulate(book, schedule, weights))
    return whole


def raised(trace: Sequence[Improvement], price: float) -> tuple[Improvement, ...]:
    return tuple(p._replace(objective=as_reported(p.objective + price)) for p in trace)


def _least(weights: Weights) -> float:
    """Only a plugin's term can be negative."""
    return -inf if weights.weighted() else 0.0
