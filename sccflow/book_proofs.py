"""What a run proves of an order book: a bound for every grouping, and a small book's optimum."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from math import inf
from threading import Event
from typing import NamedTuple

from sccflow.engine.job import Budget
from sccflow.model.calendar import with_calendar
from sccflow.model.errors import InfeasibleError, InputError, InputWarning, NoPlanFoundError
from sccflow.model.grouping import Grouping, grouping_terms
from sccflow.model.notices import Notice, collecting, warn
from sccflow.model.objective import book_price
from sccflow.model.result import Improvement, Progress, Result, as_reported, is_proven
from sccflow.model.rules.uncertainty import is_uncertain
from sccflow.model.schedule import Schedule
from sccflow.request import Request, StoppedError, interruption
from sccflow.solvers.bounds.books.entry import book_bound
from sccflow.solvers.infeasibility import no_plan_exists
from sccflow.solvers.infeasibility.loose_heats import refuse_unmakeable
from sccflow.solvers.reserve.budgets import scaled
from sccflow.supervision import OnProgress

Solve = Callable[[Request, OnProgress], Result]  # runs a request that has no loose heats
Scheduled = Callable[[Request, Grouping, Solve], Result]  # see `books.scheduled`

_MOST_LOOSE, _MOST_OPEN = 7, 12  # heats that are enumerated; and with those of given casts
_BOUND_SHARE, _BOUND_SECONDS = 0.07, (0.1, 5.0)  # of the budget; at least and at most
_ENUMERATION_SHARE = 0.8  # of the budget
_GROUPING_SHARE = 0.25  # of what is left of that, for one grouping
_PREPARING = 0.1  # seconds that count for a grouping beside its solver's own, at most
_STEP, _SOLUTION = 1, 100  # the evaluations that raising a bound and scheduling count as, at least


def bound_of(request: Request, upper: float = inf) -> float:
    """Within its share of the budget. Under a budget of evaluations it is repeatable."""
    from sccflow.solvers.auto import MOVES_PER_EFFORT  # loads numba, which `check` does without

    budget, known = request.budget, request.strong_bounds
    is_counted = budget.seconds is None
    if known is not None and is_counted in known:
        return known[is_counted]
    whole = budget.seconds or (budget.evaluations or 0) / MOVES_PER_EFFORT
    seconds = min(max(_BOUND_SHARE * whole, _BOUND_SECONDS[0]), _BOUND_SECONDS[1])
    if known is not None:  # a bound that is kept must not depend on which run came first
        seconds, upper = 1.0, inf
    book, effort = with_calendar(request.instance), seconds if is_counted else None
    bound = book_bound(
        book, request.weights, seconds, upper, lambda: _is_stopped(request), effort=effort
    )
    if known is not None:
        known[is_counted] = bound
    return bound


def with_bound(result: Result, bound: float) -> Result:
    """`bound` holds for every grouping, and so for the result's own."""
    size = result.weights.objective({term: abs(value) for term, value in result.terms.items()})
    if bound > result.objective + 1e-4 + 1e-7 * max(size, abs(result.objective)):
        raise RuntimeError(f"the bound {bound} exceeds a valid plan's {result.objective}")
    bound = result.objective if is_proven(result.objective, bound) else as_reported(bound)
    for_casts = bound if result.bound_for_casts is None else max(bound, result.bound_for_casts)
    return replace(result, lower_bound=bound, bound_for_casts=for_casts)


class _Open(NamedTuple):
    """A grouping that has been scheduled, and may still hold a better plan."""

    bound: float
    grouping: Grouping
    plan: Schedule | None


class Proof:
    """The bound comes first. Then a small book's groupings are scheduled, lowest bound first."""

    def __init__(self, request: Request, on_progress: OnProgress = None) -> None:
        self.request, self.on_progress = request, on_progress
        self.best: Result | None = None
        self.is_done = False  # whether a search for casts has nothing to add
        self._trace: list[Improvement] = []
        self._told: Sequence[Notice] = ()  # the best plan's warnings, if they were held back
        self._seconds, self._evaluations = 0.0, 0
        self._refusal = ""  # why the first grouping without a plan has none
        began = time.perf_counter()
        refuse_unmakeable(request.instance)
        self.bound = bound_of(request)
        if request.algorithm.is_solver:  # an algorithm under study keeps its whole budget
            self._seconds = time.perf_counter() - began

    def enumerate(self, scheduled: Scheduled, solve: Solve) -> None:
        if not self._is_enumerable():
            return
        try:
            self._enumerate(partial(self._try, scheduled, solve))
        except InputError:
            pass  # if it concerns every grouping, the search meets it too
        except (KeyboardInterrupt, StoppedError):
            if self.best is None:
                raise
            self.best, self.is_done = replace(self.best, interrupted=True), True

    def search(self, search: Solve) -> None:
        """With the budget that is left, and at least the search's share."""
        budget = self._budget(max(1 - self._spent, 1 - _ENUMERATION_SHARE))
        try:
            found = search(replace(self.request, budget=budget), self.on_progress and self._report)
        except (KeyboardInterrupt, NoPlanFoundError, InfeasibleError) as error:
            if self.best is None:
                raise
            is_interrupted = isinstance(error, KeyboardInterrupt | StoppedError)
        else:
            self._take(found)
            is_interrupted = found.interrupted
        self.best = self.best and replace(self.best, interrupted=is_interrupted)

    def result(self) -> Result:
        assert self.best is not None
        for notice in self._told:
            warn(notice.text, notice.code, notice.subject)
        best = replace(self.best, seconds=self._seconds, evaluations=self._evaluations)
        return with_bound(replace(best, trace=tuple(self._trace)), self.bound)

    def _is_enumerable(self) -> bool:
        """Only a solver proves anything, and only of one objective on paper."""
        request, book = self.request, self.request.instance
        casting = book.stages[-1].name
        unpoured = sum((charge.name, casting) not in book.facts for charge in book.charges)
        return (
            request.algorithm.is_solver
            and request.algorithm.is_bundled
            and not (request.terms or (request.reserve and is_uncertain(book)))
            and len(book.loose) <= min(_MOST_LOOSE, _MOST_OPEN - unpoured)
        )

    def _enumerate(self, attempt: Callable[[_Open, float], _Open]) -> None:
        from sccflow.solvers.bounds.books.groupings import Groupings

        began, tried = time.perf_counter(), list[_Open]()
        queue = Groupings(with_calendar(self.request.instance), self.request.weights)
        while self._may_be_better(queue.bound):
            if (left := _ENUMERATION_SHARE - self._spent) <= 0:
                return
            if _is_stopped(self.request):
                raise interruption(self.request)
            step = queue.step(hands_out=self.best is None)
            self._seconds += time.perf_counter() - began
            self._evaluations += _STEP
            if step is not None:
                tried.append(attempt(_Open(*step, None), max(_GROUPING_SHARE * left, 0.01)))
            self._prove(min([queue.bound, *(each.bound for each in tried)]))
            began = time.perf_counter()
        # The groupings that needed longer share what is left.
        tried.sort(key=lambda each: each.bound)
        for k, each in enumerate(tried):
            if self._may_be_better(each.bound) and self._spent < 1:
                rivals = sum(self._may_be_better(other.bound) for other in tried[k:])
                tried[k] = attempt(each, (1 - self._spent) / rivals)
        self._prove(lowest := min([queue.bound, *(each.bound for each in tried)]))
        if lowest == inf:
            raise no_plan_exists(self.request.instance, [self._why_none()])
        self.is_done = self.best is not None

    def _may_be_better(self, bound: float) -> bool:
        return not is_proven(self.best.objective if self.best else inf, max(bound, self.bound))

    def _prove(self, bound: float) -> None:
        self.bound = max(self.bound, bound) if bound < inf else self.bound

    def _try(self, scheduled: Scheduled, solve: Solve, known: _Open, share: float) -> _Open:
        """Schedule a grouping until it is solved, or proven to be no better than the best."""
        request, weights, stop = self.request, self.request.weights, Event()
        price = book_price(weights, grouping_terms(request.instance, known.grouping))
        bound, plan, began = known.bound, known.plan, time.perf_counter()

        def watch(progress: Progress) -> None:
            nonlocal bound
            bound = max(bound, progress.lower_bound + price)
            if _is_stopped(request) or not self._may_be_better(bound):
                stop.set()
            self._report(self._progress(progress.compiling))

        own = replace(request, budget=self._budget(share), initial=plan, stop=stop)
        seconds, evaluations, result = self._seconds, self._evaluations, None
        try:
            with _held_back() if weights.plugins else nullcontext(list[Notice]()) as told:
                result = scheduled(own, known.grouping, lambda formed, _: solve(formed, watch))
        except InfeasibleError as error:
            bound, self._refusal = inf, self._refusal or str(error)
        except NoPlanFoundError:
            if not stop.is_set():
                self._seconds += own.budget.seconds or 0
                self._evaluations += own.budget.evaluations or 0
        else:
            self._take(replace(result, interrupted=False), told)
            if result.bound_for_casts is not None:
                bound, plan = max(bound, result.bound_for_casts), result.schedule
        # A solver's clock leaves out its preparation, and rightly also the time for compiling.
        self._seconds = min(self._seconds + _PREPARING, seconds + time.perf_counter() - began)
        self._evaluations = max(self._evaluations, evaluations + _SOLUTION)
        if _is_stopped(request) or (result and result.interrupted and not stop.is_set()):
            raise interruption(request)
        return _Open(bound, known.grouping, plan)

    def _why_none(self) -> str:
        if not self._refusal:
            return (
                "`sequencing` allows no casts that hold all of the heats that must be made. "
                "Lower `shortest`, or give some heats a price under `postpone`."
            )
        example = self._refusal.splitlines()[1].removeprefix("  - ")
        return f"no grouping of its heats can be scheduled. In one of them, {example}"

    def _take(self, result: Result, told: Sequence[Notice] = ()) -> None:
        """Count what it took, and keep it if it is the best."""
        for point in result.trace:
            if not self._trace or point.objective < self._trace[-1].objective:
                at = self._seconds + point.seconds, self._evaluations + point.evaluations
                self._trace.append(Improvement(*at, point.objective))
        self._seconds += result.seconds
        self._evaluations += result.evaluations
        if self.best is None or result.objective < self.best.objective:
            self.best, self._told = result, told

    def _progress(self, compiling: bool) -> Progress:
        best, counts = self.best, (min(1, self._spent), self._seconds, self._evaluations)
        progress = Progress(compiling, *counts, best.objective if best else None, self.bound)
        progress.fetch = lambda: best.schedule if best else None
        return progress

    def _report(self, progress: Progress) -> None:
        """With the book's bound, since a search's own holds only for its casts."""
        if self.on_progress is not None:
            shown = Progress(*progress._replace(lower_bound=self.bound))
            shown.fetch = progress.fetch
            self.on_progress(shown)

    @property
    def _spent(self) -> float:
        seconds, evaluations = self.request.budget.seconds, self.request.budget.evaluations
        return max(self._seconds / (seconds or inf), self._evaluations / (evaluations or inf))

    def _budget(self, share: float) -> Budget:
        return scaled(self.request.budget, share)


@contextmanager
def _held_back() -> Iterator[list[Notice]]:
    """A term's warning about a plan that is then dropped would mislead."""
    with collecting() as told, warnings.catch_warnings(action="ignore", category=InputWarning):
        yield told


def _is_stopped(request: Request) -> bool:
    return request.stop is not None and request.stop.is_set()
