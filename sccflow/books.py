"""Run an order book: form its casts, have them scheduled, and judge both together."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import inf

from sccflow.book_proofs import Proof, bound_of, with_bound
from sccflow.engine.job import Budget
from sccflow.model.calendar import with_calendar
from sccflow.model.checker import judge
from sccflow.model.errors import NoPlanFoundError
from sccflow.model.grouping import Grouping, formed, grouping_terms
from sccflow.model.instance import Instance
from sccflow.model.notices import Notice
from sccflow.model.objective import Weights
from sccflow.model.result import FrontPlan, Progress, Result, as_reported, with_notices
from sccflow.model.schedule import Schedule
from sccflow.request import Request
from sccflow.solvers.infeasibility.loose_heats import makeable

OnProgress = Callable[[Progress], None] | None
Solve = Callable[[Request, OnProgress], Result]  # runs a request that has no loose heats

_GROUPING_SHARE = 0.5  # of the budget


def run(request: Request, solve: Solve, on_progress: OnProgress = None) -> Result:
    proof = Proof(request, on_progress)
    proof.enumerate(scheduled, solve)
    if not proof.is_done:
        proof.search(lambda own, told: _search(own, solve, told))
    return _explained(proof.result())


def finished(result: Result, request: Request) -> Result:
    """For a plan that was found in another way: with the book's bound and explanations."""
    if not result.interrupted:
        with suppress(KeyboardInterrupt):  # the plan is worth more than its bound
            result = with_bound(result, bound_of(request, result.objective))
    return _explained(result)


def _explained(result: Result) -> Result:
    from sccflow.solvers.grouping.postponement import explain_postponed

    reasons = explain_postponed(result.instance, result.schedule, result.weights)
    return with_notices(result, *result.notices, *reasons)


def _search(request: Request, solve: Solve, on_progress: OnProgress) -> Result:
    from sccflow.solvers.grouping import propose

    book, budget, began = with_calendar(request.instance), request.budget, time.perf_counter()
    initial = request.initial.casts if request.initial else None
    first = Budget(
        budget.seconds and _GROUPING_SHARE * budget.seconds,
        budget.evaluations and max(1, int(_GROUPING_SHARE * budget.evaluations)),
    )
    groupings: list[Grouping] = [{}]
    if (book := makeable(book)).loose:
        groupings = propose(
            book, request.weights, first, request.seed, request.workers, initial, stop=request.stop
        )
    if not groupings:
        raise NoPlanFoundError("no casts were found that hold every heat that must be made.")
    spent = min(time.perf_counter() - began, first.seconds or 0)
    rest = replace(budget, seconds=budget.seconds and budget.seconds - spent)
    result = scheduled(replace(request, budget=rest), groupings[0], solve, on_progress)
    if request.algorithm.name == "auto":
        return result
    text = (
        f"The casts were formed by sccflow's own search, and {request.algorithm.name} "
        "scheduled them as they were."
    )
    return with_notices(result, *result.notices, Notice(text, "grouping", request.algorithm.name))


def scheduled(
    request: Request, grouping: Grouping, solve: Solve, on_progress: OnProgress = None
) -> Result:
    """The result on the request's book with these casts, within the request's budget."""
    book, initial = request.instance, request.initial
    instance = formed(book, grouping)
    if not instance.casts:
        return as_book(_empty(request, instance), book, grouping)
    made = {charge.name for charge in instance.charges}
    if initial is not None and not any(op.charge in made for op in initial.operations):
        initial = None
    own = replace(request, instance=instance, initial=initial, lower_bound=None, strong_bounds=None)
    return as_book(solve(own, on_progress), book, grouping)


def _empty(request: Request, instance: Instance) -> Result:
    """Every heat is postponed."""
    names = request.problem, request.weights, request.algorithm.name, None
    return Result(instance, Schedule(()), *names, request.seed, 0.0, {}, 0.0, 0, 0.0)


def as_book(result: Result, book: Instance, grouping: Grouping) -> Result:
    """A result on `formed(book, grouping)` as a checked result on the book."""
    casts = {name: tuple(heats) for name, heats in grouping.items()}
    # The run may have spelt out more downtime or released a window, and has set the plugins' terms.
    given = tuple(cast for cast in result.instance.casts if cast.name not in casts)
    book = replace(result.instance, casts=given, loose=book.loose)
    schedule, weights = replace(result.schedule, casts=casts), result.weights
    verdict = judge(book, schedule, weights)
    if verdict.objective is None:
        raise RuntimeError(f"the casts that were formed are invalid: {verdict.faults[0]}")
    terms = weights.of_book(grouping_terms(book, casts))
    price = weights.objective(terms)
    bound = verdict.objective if result.optimal else as_reported(result.lower_bound + price)
    lifted = replace(
        result,
        instance=book,
        schedule=schedule,
        objective=verdict.objective,
        terms=verdict.terms,
        lower_bound=_least(weights),
        bound_for_casts=bound,
        trace=tuple(p._replace(objective=as_reported(p.objective + price)) for p in result.trace),
        front=tuple(
            FrontPlan(replace(plan.schedule, casts=casts), {**plan.terms, **terms})
            for plan in result.front
        ),
    )
    if result.unreserved is not None:
        objective, expected = result.unreserved.objective, result.unreserved.expected
        moved = replace(result.unreserved, objective=objective + price, expected=expected + price)
        lifted = replace(lifted, unreserved=moved)
    if result.simulation is not None:
        from sccflow.solvers.floor.simulation import simulate

        lifted = replace(lifted, simulation=simulate(book, schedule, weights))
    return lifted


def _least(weights: Weights) -> float:
    """Only a plugin's term can be negative."""
    return -inf if weights.weighted() else 0.0
