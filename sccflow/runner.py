"""Instance + problem + algorithm + budget -> a checked result."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from math import inf

from sccflow import books
from sccflow.engine.job import InvalidPlanError, Job
from sccflow.engine.plugin import Plugin
from sccflow.model.calendar import unlisted_repeats, with_calendar
from sccflow.model.checker import judge
from sccflow.model.errors import InputError, NoPlanFoundError
from sccflow.model.grouping import castable, formed, grouping_faults, singly
from sccflow.model.instance import Instance
from sccflow.model.lowering import lowering_once
from sccflow.model.notices import Notice, warn
from sccflow.model.result import Result, with_notices
from sccflow.model.rules.plugin_terms import priced
from sccflow.model.rules.uncertainty import is_uncertain
from sccflow.model.schedule import Schedule, plain_number
from sccflow.model.simulation import Unreserved
from sccflow.request import Request as Request
from sccflow.request import StoppedError
from sccflow.request import interruption as interruption
from sccflow.seeding import seeded
from sccflow.solvers.bounds import can_raise, lower_bound, strong_bound
from sccflow.solvers.construct.repair import repair
from sccflow.solvers.infeasibility import refuse_conflicts
from sccflow.solvers.infeasibility.loose_heats import refuse_unmakeable
from sccflow.solvers.terms import audit_terms, least_of_functions, refuse_functions, term_warnings
from sccflow.solvers.terms.trading import ALL_MADE, for_trading
from sccflow.solvers.watchdog import run_solver
from sccflow.sources import is_bundled, module_of
from sccflow.supervision import OnProgress, descending, supervise

_BOUND_SECONDS = 0.3
_CALENDAR_TRIES = 3


def run(request: Request, on_progress: OnProgress = None) -> Result:
    """Search within the budget. Ctrl-C ends the search and returns the best plan so far."""
    if not (book := request.instance).loose:
        return _run_in_calendar(request, on_progress)
    if castable(book) is not book:
        return books.run_castable(request, run, on_progress)
    if (made := for_trading(book, request.weights, request.terms)) is not book:
        unbounded = {True: -inf, False: -inf}  # a bound with all heats made would be false here
        result = run(replace(request, instance=made, strong_bounds=unbounded), on_progress)
        restored = replace(result.instance, loose=book.loose)
        result = replace(result, instance=restored, lower_bound=-inf)
        return with_notices(result, *result.notices, ALL_MADE)
    if request.algorithm.is_solver:
        return books.run(request, run, on_progress)
    refuse_unmakeable(book)
    return books.finished(_run_in_calendar(request, on_progress), request)


def quick_bound(request: Request) -> float:
    """A lower bound on the objective that needs no search."""
    instance, weights, known = request.instance, request.weights, request.lower_bound
    if instance.loose:
        return books.bound(request, quick_bound)
    bound = lower_bound(instance, weights) if known is None else known
    return bound + least_of_functions(instance, weights)


def _run_in_calendar(request: Request, on_progress: OnProgress) -> Result:
    """Solvers see repeating downtime only as far as it is spelt out. A plan that meets a later
    repeat is made again, with more of them.
    """
    last_date = 0.0
    for _ in range(_CALENDAR_TRIES):
        instance = with_calendar(request.instance, last_date)
        result = _run(replace(request, instance=instance), on_progress)
        plans = result.schedule, *(point.schedule for point in result.front)
        if not (met := [each for plan in plans for each in unlisted_repeats(instance, plan)]):
            return result
        if result.interrupted:
            raise interruption(request)
        (_, end), machine = max(met)
        last_date = end + 3 * (end - instance.now)
    raise NoPlanFoundError(
        f"{request.algorithm.name} found no plan that fits between the repeats of {machine}'s "
        "downtime. Shorten the casts or the downtime, or plan fewer days at once."
    )


@lowering_once()
def _run(request: Request, on_progress: OnProgress) -> Result:
    """Of an order book, only an algorithm on a decoder comes here, and `books` finds its bound."""
    request = replace(request, instance=priced(request.instance, request.weights))
    instance, weights = request.instance, request.weights
    refuse_functions(request.algorithm, weights)
    if instance.rules:
        from sccflow.honouring import refuse_unhonoured

        refuse_unhonoured(instance, request.algorithm, request.decoder)
    job = Job(instance, weights, request.budget, request.seed, request.workers)
    if request.reserve and is_uncertain(instance):
        _rank_by_expectation(job, request)
    if not _offer(job, request.initial):  # with a valid plan, no rules conflict
        if instance.casts and (instance.loose or request.lower_bound is None):
            refuse_conflicts(formed(instance, {}))
        if request.initial is not None:
            _offer_repaired(job, request.initial)
    job.terms = request.terms
    if instance.loose:
        job.prove(-inf if weights.weighted() else 0)
        job.bounded = True
        decoder, interrupted = supervise(job, request, lambda: search(job, request), on_progress)
    elif job.schedule is not None and len(job.schedule.operations) == len(instance.begun):
        job.expectation = None
        job.prove(job.objective)  # all has begun, and nothing is left to decide
        decoder, interrupted = None, False
    else:
        job.prove(quick_bound(request))
        decoder, interrupted = supervise(job, request, lambda: search(job, request), on_progress)
    if job.schedule is None or job.verdict is None:
        if interrupted:
            raise interruption(request)
        raise NoPlanFoundError(
            f"{request.algorithm.name} found no valid plan within its budget, though one may "
            "exist. Give it more (budget=time budget.seconds=60), or loosen the waiting limits."
        )
    audit_terms(instance, weights, job.schedule)
    for named, warning in term_warnings(instance, weights, job.schedule):
        warn(warning, "term", named.name)
    if not (interrupted or job.proven or job.bounded) and can_raise(instance):
        _raise_bound(job, request, on_progress)
    # Terms of either sign may cancel, so rounding goes by their size and not by their sum.
    size = weights.objective({term: abs(value) for term, value in job.verdict.terms.items()})
    if job.lower_bound > job.objective + 1e-4 + 1e-7 * max(size, abs(job.objective)):
        fault = f"the bound {job.lower_bound} exceeds a valid plan's {job.objective}"
        is_solver = request.algorithm.is_solver
        if is_solver and not request.algorithm.is_bundled:
            raise InputError(f"algorithm {request.algorithm.name} proves too much: {fault}.")
        raise _blame_rules(instance, fault) or RuntimeError(fault)
    result = Result(
        instance=instance,
        schedule=job.schedule,
        problem=request.problem,
        weights=weights,
        algorithm=request.algorithm.name,
        decoder=decoder,
        seed=request.seed,
        objective=job.objective,
        terms=job.verdict.terms,
        lower_bound=job.objective if job.proven else job.lower_bound,
        evaluations=int(job.evaluations),
        seconds=job.elapsed,
        trace=descending(job.trace),
        interrupted=interrupted,
        figures=_figures(job, request.algorithm),
        front=tuple(job.front),
    )
    if job.expectation:
        result = replace(result, reserve=True, unreserved=_unreserved(job))
    return simulated(with_notices(result, *map(Notice.of, job.remarks)))


def simulated(result: Result) -> Result:
    """With what becomes of its plan on the floor, if its shop's times are uncertain."""
    if not is_uncertain(result.instance):
        return result
    from sccflow.solvers.floor.simulation import simulate

    return replace(result, simulation=simulate(result.instance, result.schedule, result.weights))


def _rank_by_expectation(job: Job, request: Request) -> None:
    algorithm = request.algorithm
    if request.terms or algorithm.is_multi_objective or not algorithm.keeps_reserve:
        text = f"{algorithm.name} plans on paper here, and keeps no reserve for the shop's mishaps."
        job.remarks.append(Notice(f"Algorithm {text}", "reserve", algorithm.name))
        return
    from sccflow.solvers.floor.expectation import Expectation

    job.expectation = Expectation(job.instance, job.weights, job.budget, job.seed)
    job.scenarios = request.scenarios


def _unreserved(job: Job) -> Unreserved | None:
    from sccflow.solvers.floor.simulation import simulate

    if (plan := job.unreserved) is None or plan == job.schedule:  # it found no reserve
        return None
    objective = judge(job.instance, plan, job.weights).objective
    assert objective is not None
    played = simulate(job.instance, plan, job.weights, only=("breaks",))
    return Unreserved(objective, played.expected, played.breaks)


def _figures(job: Job, algorithm: Plugin) -> dict[str, float]:
    figures = {}
    for name, value in job.figures.items():
        try:
            figures[str(name)] = plain_number(value)
        except (TypeError, ValueError):
            message = f"{algorithm.name}'s figure {name} is left out: {value!r} is not a number."
            warn(message, "plugin", algorithm.name)
    return figures


def _offer(job: Job, plan: Schedule | None) -> bool:
    """Returns whether it is a valid plan."""
    with suppress(InvalidPlanError):
        return plan is not None and job.offer(plan) < inf
    return False


def _offer_repaired(job: Job, old: Schedule) -> None:
    instance, faults = job.instance, judge(job.instance, old, job.weights).faults
    steps = {(charge.name, step) for charge in singly(instance).charges for step in charge.times}
    if not any((op.charge, op.stage) in steps for op in old.operations):
        raise InputError(
            f"the initial schedule does not fit this instance: it has none of {instance.name}'s "
            "operations. Give a plan for these charges, or leave out `initial`."
        )
    more = f", and {len(faults) - 1} more" if len(faults) > 1 else ""
    misfit = f"The initial schedule no longer fits ({faults[0]}{more})."
    if (mended := _repaired(job, old)) is None:
        fate = "It could not be repaired, so the search starts afresh."
    else:
        job.offer(mended)
        fate = "It was repaired, keeping its machines and orders where possible."
    job.remarks.append(Notice(f"{misfit} {fate}", "initial"))


def _repaired(job: Job, old: Schedule) -> Schedule | None:
    """A book's plan keeps its casts."""
    if not (book := job.instance).loose:
        return repair(book, job.weights, old)
    if any(grouping_faults(book, old.casts)) or not (instance := formed(book, old.casts)).casts:
        return None
    mended = repair(instance, job.weights, old)
    return mended and replace(mended, casts=old.casts)


def search(job: Job, request: Request) -> str | None:
    """Run the algorithm, and return the name of the decoder that it used."""
    if all(is_bundled(module_of(code)) for code in request.code):
        return _search(job, request)
    try:
        with seeded(job.seed):
            return _search(job, request)
    except InvalidPlanError as error:
        fault = f"{request.algorithm.name} made a plan in which {error.fault}"
        raise _blame_rules(job.instance, fault) or error from None


def _blame_rules(instance: Instance, fault: str) -> InputError | None:
    """A solver goes by what a rule tells it, which may differ from that rule's own test."""
    if not (names := [named.name for named in instance.rules if not named.is_bundled]):
        return None
    return InputError(
        f"{fault}. The constraints of rule {' or '.join(names)} seem to differ from its test. "
        f"`sccflow verify rule={','.join(names)}` compares them."
    )


def _search(job: Job, request: Request) -> str | None:
    can_build = not job.instance.loose and all(named.lowers for named in job.instance.rules)
    if request.builds_start and can_build:
        from sccflow.solvers.auto import offer_first_plan

        offer_first_plan(job)
    if request.algorithm.is_solver:
        run_solver(job, request.algorithm)
        job.end()
        return None
    # This loads numba, which an exact solver can do without.
    from sccflow.solvers.decoding import driver

    decoder = driver.choose_decoder(job, request.decoder)
    schedule = driver.search(job, request.algorithm, decoder, request.decoder.timing)
    if schedule is not None:
        job.offer(schedule)
    return decoder.name


def _raise_bound(job: Job, request: Request, on_progress: OnProgress) -> None:
    """After the search and off its clock. Under a budget of evaluations, it is repeatable too."""
    known, counted = request.strong_bounds, request.budget.seconds is None
    # A bound that is kept must not depend on which run came first.
    upper, effort = job.objective if known is None else inf, _BOUND_SECONDS if counted else None
    bounds = {} if known is None else known
    if (unseen := least_of_functions(job.instance, job.weights)) == -inf:
        return

    def find() -> None:
        bounds[counted] = strong_bound(
            job.instance, job.weights, _BOUND_SECONDS, upper - unseen, effort=effort
        )

    job.end()
    if counted not in bounds:
        try:
            supervise(job, request, find, on_progress, patient=False)
        except (KeyboardInterrupt, StoppedError):
            if known is None:
                return  # the plan is worth more than its bound
            raise
    job.prove(bounds[counted] + unseen)
