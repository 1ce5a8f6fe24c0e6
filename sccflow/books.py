"""Run an order book: form its casts, have them scheduled, and judge both together."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import inf

from sccflow.book_proofs import Proof, bound_of, with_bound
from sccflow.engine.job import Budget, Job
from sccflow.model.calendar import with_calendar
from sccflow.model.checker import judge
from sccflow.model.errors import NoPlanFoundError
from sccflow.model.grouping import Grouping, formed, grouping_terms
from sccflow.model.instance import Instance
from sccflow.model.notices import Notice
from sccflow.model.objective import Weights
from sccflow.model.result import FrontPlan, Improvement, Progress, Result, as_reported, with_notices
from sccflow.model.rules.plugin_terms import priced
from sccflow.model.rules.uncertainty import is_uncertain
from sccflow.model.schedule import Schedule
from sccflow.request import Request, interruption
from sccflow.solvers.infeasibility import refuse_conflicts
from sccflow.solvers.infeasibility.loose_heats import makeable
from sccflow.solvers.reserve.budgets import scaled
from sccflow.solvers.terms import refuse_functions
from sccflow.supervision import descending, supervise

OnProgress = Callable[[Progress], None] | None
Solve = Callable[[Request, OnProgress], Result]  # runs a request that has no loose heats

# Of the budget: where `auto` goes on from the best trial, and where an algorithm starts afresh.
_GROUPING_SHARE, _GROUPING_SHARE_ALONE = 0.9, 0.4
_LEAST = Budget(seconds=0.05)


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
    """Form casts, and have the request's algorithm schedule them with the rest of the budget."""
    from sccflow.solvers.entries.auto import auto

    refuse_functions(request.algorithm, request.weights)
    is_auto, budget = request.algorithm.function is auto, request.budget
    # Trials plan on paper by the search of `auto`, so only that can go on from their best plan.
    goes_on = is_auto and not (request.reserve and is_uncertain(request.instance))
    own = scaled(budget, _GROUPING_SHARE if goes_on else _GROUPING_SHARE_ALONE)
    book = makeable(with_calendar(request.instance))
    job = Job(book, request.weights, own, request.seed, request.workers)
    grouping, plan, interrupted = _form_casts(job, request, on_progress)
    count = job.progress().evaluations
    rest = replace(
        budget,
        seconds=budget.seconds and max(_LEAST.seconds or 0, budget.seconds - job.elapsed),
        evaluations=budget.evaluations and max(1, budget.evaluations - count),
    )
    last = replace(request, budget=rest, initial=plan if goes_on else None)
    if interrupted:
        last = replace(last, budget=_LEAST, initial=plan, stop=None)
    try:
        result = scheduled(last, grouping, solve, _continued(on_progress, job, last, grouping))
    except NoPlanFoundError:
        if interrupted:
            raise interruption(request) from None
        raise
    later = [
        Improvement(p.seconds + job.elapsed, p.evaluations + count, p.objective)
        for p in result.trace
    ]
    result = replace(
        _or_initial(result, request, solve),
        seconds=job.elapsed + result.seconds,
        evaluations=count + result.evaluations,
        trace=descending([*(job.trace if goes_on else ()), *later]),
        interrupted=interrupted or result.interrupted,
    )
    if is_auto:
        return result
    text = (
        f"The casts were formed by sccflow's own search, and {request.algorithm.name} "
        "scheduled them as they were."
    )
    return with_notices(result, *result.notices, Notice(text, "grouping", request.algorithm.name))


def _form_casts(
    job: Job, request: Request, on_progress: OnProgress
) -> tuple[Grouping, Schedule | None, bool]:
    """The best grouping, its plan if it has one, and whether the search was interrupted."""
    from sccflow.solvers.grouping import GroupingSearch

    if not job.instance.loose:
        return {}, None, False
    search = GroupingSearch(job, request.initial.casts if request.initial else None)
    _, interrupted = supervise(job, request, search.run, _within(on_progress, request.budget))
    if proposals := search.proposals:
        return proposals[0].grouping, proposals[0].schedule, interrupted
    if interrupted:
        raise interruption(request)
    if job.instance.casts:
        refuse_conflicts(formed(job.instance, {}))
    raise NoPlanFoundError(
        "no casts were found that keep `sequencing` and hold every heat that must be made, though "
        "they may exist. Give it more (budget=time budget.seconds=60), lower "
        "`sequencing.shortest`, or give some heats a price under `postpone`."
    )


def _or_initial(result: Result, request: Request, solve: Solve) -> Result:
    """A run is never worse than a valid plan that it starts from."""
    initial, book = request.initial, priced(request.instance, request.weights)
    if initial is None or not judge(book, initial, request.weights).valid:
        return result
    kept = scheduled(
        replace(request, budget=Budget(evaluations=1), stop=None), initial.casts, solve
    )
    return min(result, kept, key=lambda x: (x.reserve and x.expected) or x.objective)


def _within(on_progress: OnProgress, budget: Budget) -> OnProgress:
    """For a job that has only a part of this budget."""

    def report(progress: Progress) -> None:
        assert on_progress is not None
        shown = Progress(*progress._replace(spent=_spent(budget, progress)))
        shown.fetch = progress.fetch
        on_progress(shown)

    return on_progress and report


def _continued(
    on_progress: OnProgress, job: Job, request: Request, grouping: Grouping
) -> OnProgress:
    """The progress of scheduling these casts, as the book's after the job that formed them."""
    weights, before = request.weights, job.progress()
    price = weights.objective(weights.of_book(grouping_terms(request.instance, grouping)))
    casts = {name: tuple(heats) for name, heats in grouping.items()}
    whole = Budget(
        request.budget.seconds and request.budget.seconds + before.seconds,
        request.budget.evaluations and request.budget.evaluations + before.evaluations,
    )

    def report(progress: Progress) -> None:
        assert on_progress is not None
        figures = progress._replace(
            seconds=before.seconds + progress.seconds,
            evaluations=before.evaluations + progress.evaluations,
            objective=None if progress.objective is None else progress.objective + price,
        )
        shown = Progress(*figures._replace(spent=_spent(whole, figures)))
        shown.fetch = lambda: (plan := progress.schedule) and replace(plan, casts=casts)
        on_progress(shown)

    return on_progress and report


def _spent(budget: Budget, progress: Progress) -> float:
    by_count = progress.evaluations / (budget.evaluations or inf)
    return min(1, max(by_count, progress.seconds / (budget.seconds or inf)))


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
