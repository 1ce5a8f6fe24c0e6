"""Run an order book: form its casts, have them scheduled, and judge both together."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from sccflow.book_proofs import Proof, Solve, bound_of, with_bound
from sccflow.book_results import as_book, raised, with_price
from sccflow.engine.job import Budget, Job
from sccflow.model.calendar import with_calendar
from sccflow.model.checker import judge
from sccflow.model.errors import InputError, NoPlanFoundError
from sccflow.model.grouping import Grouping, castable, formed, grouping_terms, why_no_caster
from sccflow.model.instance import Charge, Instance
from sccflow.model.notices import Notice
from sccflow.model.objective import book_price
from sccflow.model.result import Improvement, Result, as_reported, with_notices
from sccflow.model.rules.plugin_terms import priced
from sccflow.model.rules.uncertainty import is_uncertain
from sccflow.model.schedule import Schedule
from sccflow.request import Request, interruption
from sccflow.review.words import postponed_at
from sccflow.solvers.infeasibility import refuse_conflicts
from sccflow.solvers.infeasibility.loose_heats import makeable
from sccflow.solvers.reserve.budgets import scaled
from sccflow.solvers.reserve.padding import Padding, delays_of, first_paddings
from sccflow.solvers.terms import refuse_functions
from sccflow.supervision import OnProgress, as_part, descending, supervise

# Of the budget: where `auto` only has to finish the best trial's plan, and otherwise.
_GROUPING_SHARE, _GROUPING_SHARE_ALONE = 0.9, 0.4
_LEAST_SECONDS = 0.05  # for scheduling, as after Ctrl-C


def run(request: Request, solve: Solve, on_progress: OnProgress = None) -> Result:
    proof = Proof(request, on_progress)
    proof.enumerate(scheduled, solve)
    if not proof.is_done:
        proof.search(lambda own, told: _search(own, solve, told))
    return _explained(proof.result())


def run_castable(request: Request, solve: Solve, on_progress: OnProgress = None) -> Result:
    """Solve without the heats that have no caster, and then postpone those at their price."""
    own, left, price = _castable(request)
    told = as_part(on_progress, request.budget, lambda plan: plan, Improvement(0, 0, price))
    result = solve(own, told)
    joined = {charge.name for charge in result.instance.charges}  # a replan may extend given casts
    loose = tuple(heat for heat in request.instance.loose if heat.name not in joined)
    least = as_reported(result.lower_bound + price)
    whole = with_price(result, replace(result.instance, loose=loose), result.schedule, price)
    whole = replace(whole, lower_bound=whole.objective if result.optimal else least)
    reasons = (
        Notice(
            f"{postponed_at(c)}: it cannot be made, since {why_no_caster(c)}.", "postponed", c.name
        )
        for c in left
    )
    return with_notices(whole, *whole.notices, *reasons)


def bound(request: Request, bound_without_loose: Callable[[Request], float]) -> float:
    """For every grouping."""
    own, _, price = _castable(request)
    return price + (bound_of if own.instance.loose else bound_without_loose)(own)


def _castable(request: Request) -> tuple[Request, list[Charge], float]:
    """The request without the heats that have no caster, those heats, and their weighted price."""
    book = castable(request.instance)
    if not (book.loose or book.casts):
        raise InputError(
            f"none of the heats of {book.name} fits a caster. Correct the widths or the shop's "
            "`casters`."
        )
    left = _left_out(request.instance, book)
    return replace(request, instance=book, lower_bound=None), left, _price(request, left)


def _left_out(book: Instance, part: Instance) -> list[Charge]:
    kept = {heat.name for heat in part.loose}
    return [heat for heat in book.loose if heat.name not in kept]


def _price(request: Request, heats: Sequence[Charge]) -> float:
    """Of postponing them."""
    terms = {"postponed": sum(heat.postpone or 0 for heat in heats)}
    return book_price(request.weights, terms)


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


class _Formed(NamedTuple):
    """The outcome of forming casts."""

    grouping: Grouping
    plan: Schedule | None = None  # valid on the book
    interrupted: bool = False
    seconds: float = 0
    evaluations: int = 0
    trace: Sequence[Improvement] = ()


def _search(request: Request, solve: Solve, on_progress: OnProgress) -> Result:
    """Form casts, and have the request's algorithm schedule them with the rest of the budget."""
    from sccflow.solvers.entries.auto import auto

    refuse_functions(request.algorithm, request.weights)
    # Trials use the search of `auto`. No other algorithm starts from their plan, or is credited.
    is_auto = request.algorithm.function is auto
    first = _form_casts(request, is_auto, on_progress)
    result = _scheduled_after(first, request, is_auto, solve, on_progress)
    later = (
        Improvement(p.seconds + first.seconds, p.evaluations + first.evaluations, p.objective)
        for p in result.trace
    )
    result = replace(
        _or_initial(result, request, solve),
        seconds=first.seconds + result.seconds,
        evaluations=first.evaluations + result.evaluations,
        trace=descending([*first.trace, *later]),
        interrupted=first.interrupted or result.interrupted,
    )
    if is_auto:
        return result
    text = (
        f"The casts were formed by sccflow's own search, and {request.algorithm.name} "
        "scheduled them as they were."
    )
    return with_notices(result, *result.notices, Notice(text, "grouping", request.algorithm.name))


def padding_for(request: Request) -> Padding | None:
    """Where plans are to have reserve, casts are formed for a padded shop."""
    if request.reserve and request.algorithm.keeps_reserve and is_uncertain(request.instance):
        return first_paddings(delays_of(request.instance))[0]
    return None


def _form_casts(request: Request, is_auto: bool, on_progress: OnProgress) -> _Formed:
    from sccflow.solvers.grouping import GroupingSearch
    from sccflow.solvers.grouping.alike import in_listed_order

    book, weights = makeable(with_calendar(request.instance)), request.weights
    if not book.loose:
        return _Formed({})
    padding = padding_for(request)
    is_final = is_auto and not padding  # whether a trial's plan and cost are the run's own
    budget = scaled(request.budget, _GROUPING_SHARE if is_final else _GROUPING_SHARE_ALONE)
    job = Job(
        padding.shop(book) if padding else book, weights, budget, request.seed, request.workers
    )
    search = GroupingSearch(job, request.initial.casts if request.initial else None)
    price = _price(request, _left_out(request.instance, book))
    shown = (lambda plan: plan) if is_final else None
    told = as_part(on_progress, request.budget, shown, Improvement(0, 0, price))
    _, interrupted = supervise(job, request, search.run, told)
    if not (proposals := search.proposals):
        raise interruption(request) if interrupted else _no_casts(book)
    grouping, plan = proposals[0].grouping, proposals[0].schedule
    # A plan in force, or a plugin, may tell heats apart by their names.
    if plan and not (book.published or book.rules or weights.weighted()):
        plan = in_listed_order(book, plan)
        grouping = plan.casts
    if padding and plan:
        plan = padding.removed(book, plan)
        plan = plan if judge(priced(book, weights), plan, weights).valid else None
    trace = raised(job.trace, price) if is_final else ()
    return _Formed(grouping, plan, interrupted, job.elapsed, search.evaluations, trace)


def _no_casts(book: Instance) -> NoPlanFoundError:
    if book.casts:
        refuse_conflicts(formed(book, {}))
    return NoPlanFoundError(
        "no casts were found that keep `sequencing` and hold every heat that must be made, though "
        "they may exist. Give it more (budget=time budget.seconds=60), lower "
        "`sequencing.shortest`, or give some heats a price under `postpone`."
    )


def _scheduled_after(
    first: _Formed, request: Request, is_auto: bool, solve: Solve, on_progress: OnProgress
) -> Result:
    budget, weights = request.budget, request.weights
    rest = replace(
        budget,
        seconds=budget.seconds and max(_LEAST_SECONDS, budget.seconds - first.seconds),
        evaluations=budget.evaluations and max(1, budget.evaluations - first.evaluations),
    )
    own = replace(request, budget=rest, initial=first.plan if is_auto else None)
    if first.interrupted:
        own = replace(request, budget=Budget(_LEAST_SECONDS), initial=first.plan, stop=None)
    price = book_price(weights, grouping_terms(request.instance, first.grouping))
    casts = {name: tuple(heats) for name, heats in first.grouping.items()}
    before = Improvement(first.seconds, first.evaluations, price)
    told = as_part(on_progress, budget, lambda plan: replace(plan, casts=casts), before)
    try:
        return scheduled(own, first.grouping, solve, told)
    except NoPlanFoundError:
        if first.interrupted:
            raise interruption(request) from None
        raise


def _or_initial(result: Result, request: Request, solve: Solve) -> Result:
    """A run is never worse than a valid plan that it starts from."""
    if (initial := request.initial) is None:
        return result
    if faults := judge(priced(request.instance, request.weights), initial, request.weights).faults:
        text = (
            f"The initial schedule no longer fits ({faults[0]}). The search started from those of "
            "its casts that hold loose heats."
        )
        return with_notices(result, Notice(text, "initial"), *result.notices)
    own = replace(request, budget=Budget(evaluations=1), stop=None)
    kept = scheduled(own, initial.casts, solve)
    return min(result, kept, key=lambda x: (x.reserve and x.expected) or x.objective)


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
