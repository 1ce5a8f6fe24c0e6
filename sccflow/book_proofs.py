"""What a run proves of an order book: a bound for every grouping, and a small book's optimum."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from math import inf

from sccflow.engine.job import Budget
from sccflow.model.calendar import with_calendar
from sccflow.model.errors import InfeasibleError, NoPlanFoundError, SccflowError
from sccflow.model.grouping import Grouping
from sccflow.model.result import Improvement, Progress, Result, as_reported, is_proven
from sccflow.model.rules.uncertainty import is_uncertain
from sccflow.request import Request, StoppedError, interruption
from sccflow.solvers.auto import MOVES_PER_EFFORT
from sccflow.solvers.bounds.book import book_bound
from sccflow.solvers.infeasibility import no_plan_exists
from sccflow.solvers.infeasibility.loose_heats import refuse_unmakeable

OnProgress = Callable[[Progress], None] | None

MOST_LOOSE, _MOST_OPEN = 7, 12  # heats that are enumerated; and with those of given casts
_BOUND_SHARE, _BOUND_SECONDS = 0.07, (0.1, 5.0)  # of the budget; at least and at most
_ENUMERATION_SHARE = 0.8  # of the budget
_GROUPING_SHARE = 0.25  # of what is left of that, for one grouping
_STEP, _SOLUTION = 5, 100  # the evaluations that raising a bound and scheduling count as, at least


def bound_of(request: Request, upper: float = inf) -> float:
    """Within its share of the budget. Under a budget of evaluations it is repeatable."""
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


class Proof:
    """The bound comes first. Then a small book's groupings are scheduled, lowest bound first."""

    def __init__(self, request: Request, on_progress: OnProgress = None) -> None:
        self.request, self.on_progress, self._began = request, on_progress, time.perf_counter()
        refuse_unmakeable(request.instance)
        self.bound = bound_of(request)
        self.best: Result | None = None
        self._trace: list[Improvement] = []
        self._evaluations = 0
        self._refusal = ""  # why the first grouping without a plan has none
        # A solver's budget pays for its proofs. An algorithm under study gets all of its own.
        self._seconds = time.perf_counter() - self._began if request.algorithm.is_solver else 0.0

    @property
    def is_done(self) -> bool:
        best = self.best
        return best is not None and (best.interrupted or is_proven(best.objective, self.bound))

    def search(self, search: Callable[[Request, OnProgress], Result]) -> Result | None:
        """With the budget that is left, and at least the search's share."""
        budget = self._budget(max(1 - self._spent, 1 - _ENUMERATION_SHARE))
        try:
            return search(replace(self.request, budget=budget), self.on_progress and self._report)
        except (NoPlanFoundError, InfeasibleError):
            if self.best is None:
                raise
        except KeyboardInterrupt:
            if self.best is None:
                raise
            self.best = replace(self.best, interrupted=True)
        return None

    def _report(self, progress: Progress) -> None:
        """Pass on a search's progress, whose own bound holds only for its casts."""
        if self.on_progress is not None:
            shown = Progress(*progress._replace(lower_bound=self.bound))
            shown.fetch = progress.fetch
            self.on_progress(shown)

    def result(self, searched: Result | None = None) -> Result:
        """The better of the two."""
        best = self.best
        if searched is not None:
            self._count(searched, searched.seconds)
            if best is None or searched.objective < best.objective:
                best = searched
            best = replace(best, interrupted=searched.interrupted)
        assert best is not None
        counts = {"seconds": self._seconds, "evaluations": self._evaluations}
        return with_bound(replace(best, trace=tuple(self._trace), **counts), self.bound)  # type: ignore[arg-type]

    def enumerate(self, schedule: Callable[[Request, Grouping], Result]) -> None:
        if not self._is_enumerable():
            return
        try:
            self._enumerate(schedule)
        except (KeyboardInterrupt, StoppedError):
            if self.best is None:
                raise
            self.best = replace(self.best, interrupted=True)

    def _is_enumerable(self) -> bool:
        """Only a solver proves anything, and only of one objective on paper."""
        request, book = self.request, self.request.instance
        casting = book.stages[-1].name
        unpoured = sum((charge.name, casting) not in book.facts for charge in book.charges)
        return (
            request.algorithm.is_solver
            and request.algorithm.is_bundled
            and not (request.terms or (request.reserve and is_uncertain(book)))
            and len(book.loose) <= min(MOST_LOOSE, _MOST_OPEN - unpoured)
        )

    def _enumerate(self, schedule: Callable[[Request, Grouping], Result]) -> None:
        from sccflow.solvers.bounds.book_groupings import Groupings

        request, began = self.request, time.perf_counter()
        queue = Groupings(with_calendar(request.instance), request.weights)
        scheduled = inf  # the lowest bound of the groupings that have left the queue
        self._seconds += time.perf_counter() - began
        while not self.is_done and queue.bound < inf:
            if self._spent >= _ENUMERATION_SHARE or (
                self.best and is_proven(self.best.objective, queue.bound)
            ):
                return
            if _is_stopped(request):
                raise interruption(request)
            began = time.perf_counter()
            step = queue.step(hands_out=self.best is None)
            self._seconds += time.perf_counter() - began
            self._evaluations += _STEP
            if step is not None:
                scheduled = min(scheduled, max(step[1], self._try(schedule, step[0])))
            if (lowest := min(scheduled, queue.bound)) < inf:
                self.bound = max(self.bound, lowest)
        if self.best is None and scheduled == inf:
            raise no_plan_exists(request.instance, [self._why_none()])

    def _try(self, schedule: Callable[[Request, Grouping], Result], grouping: Grouping) -> float:
        """Returns what is proven of this grouping."""
        share = _GROUPING_SHARE * (_ENUMERATION_SHARE - self._spent)
        own = replace(self.request, budget=self._budget(max(share, 0.01)), initial=None)
        began = time.perf_counter()
        try:
            result = schedule(own, grouping)
        except StoppedError:
            raise
        except SccflowError as error:  # what concerns every grouping comes up again in the search
            self._seconds += time.perf_counter() - began
            self._evaluations += _SOLUTION
            self._refusal = self._refusal or str(error)
            return inf if isinstance(error, InfeasibleError) else -inf
        self._count(result, time.perf_counter() - began)
        self._evaluations += max(0, _SOLUTION - result.evaluations)
        if self.best is None or not is_proven(self.best.objective, result.objective):
            self.best = result
        self.best = replace(self.best, interrupted=result.interrupted)
        best = self.best
        progress = Progress(
            False, min(1, self._spent), self._seconds, self._evaluations, best.objective, 0
        )
        progress.fetch = lambda: best.schedule
        self._report(progress)
        return -inf if result.bound_for_casts is None else result.bound_for_casts

    def _why_none(self) -> str:
        if not self._refusal:
            return (
                "`sequencing` allows no casts that hold all of the heats that must be made. "
                "Lower `shortest`, or give some heats a price under `postpone`."
            )
        return (
            f"no grouping of its heats can be scheduled. In one, {self._refusal.partition('- ')[2]}"
        )

    def _count(self, result: Result, seconds: float) -> None:
        for point in result.trace:
            if not self._trace or point.objective < self._trace[-1].objective:
                at = self._seconds + point.seconds, self._evaluations + point.evaluations
                self._trace.append(Improvement(*at, point.objective))
        self._seconds += seconds
        self._evaluations += result.evaluations

    @property
    def _spent(self) -> float:
        seconds, evaluations = self.request.budget.seconds, self.request.budget.evaluations
        return max(self._seconds / (seconds or inf), self._evaluations / (evaluations or inf))

    def _budget(self, share: float) -> Budget:
        budget = self.request.budget
        evaluations = budget.evaluations and max(1, round(share * budget.evaluations))
        return replace(
            budget, seconds=budget.seconds and share * budget.seconds, evaluations=evaluations
        )


def _is_stopped(request: Request) -> bool:
    return request.stop is not None and request.stop.is_set()
