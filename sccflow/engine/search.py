"""All that an algorithm sees: candidates, their evaluation, random numbers and the budget."""

from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np

from sccflow.engine.archive import Archive
from sccflow.engine.candidates import MALFORMED, MALFORMED_PART, CandidateCheck, CandidateError
from sccflow.engine.decoder import Decoder
from sccflow.engine.job import Budget
from sccflow.engine.moves import copy, count_up, insert_or_swap, shuffle
from sccflow.engine.plan import INVALID
from sccflow.engine.plugin import Encoding
from sccflow.engine.rng import Random
from sccflow.engine.shop import NEVER, Shop
from sccflow.jit.arrays import Ints, Ints2, Reals, Reals2
from sccflow.jit.callback import Callback
from sccflow.jit.clock import Clock
from sccflow.jit.compiler import hot, inline, kernel
from sccflow.jit.foreign import Foreign, call_python
from sccflow.jit.structs import Struct
from sccflow.model.errors import InputError

_SHORT_TARGET = "search.neighbour was given a target that is shorter than its source."
_NO_PARTS = (
    "search.evaluate_partial needs an algorithm of charge orders: "
    "mark it with @searches(Encoding.ORDER)."
)
_NO_TERMS = "a candidate's terms are only for an algorithm with the mark @multi_objective."
_WRONG_ROOM = "search.evaluate_into needs room for exactly search.terms real numbers."


class EvictedError(Exception):
    """Unwinds an algorithm that goes on evaluating long after its budget."""


class Search(Struct):
    """Counts evaluations, keeps the best candidate and the trace, and says when to stop."""

    shop: Shop
    rng: Random
    size: int  # a candidate's length
    two_lists: bool  # if so, candidate[:shop.charges] is the charge list, the rest the cast list
    real_keys: bool
    by_iterations: bool  # if so, the algorithm's own counts end the search

    evaluations: int
    best: float
    best_candidate: Reals
    decoder: Callback
    partial: Callback
    partials: int  # those of the evaluations that were partial
    candidates: CandidateCheck
    checks: bool  # off only to measure what checking costs

    halted: bool
    closing: bool  # what is left of the budget is kept for a whole candidate
    evicted: bool
    most_evaluations: int
    most_seconds: float
    clock: Clock
    began: float
    seconds: float  # as last read
    stride: int  # evaluations between readings of the clock
    trace: Reals2  # (seconds, evaluations, cost)
    traced: int

    terms: int  # how many are traded off; 0 if only the cost counts
    archive: Archive

    def __init__(
        self,
        decoder: Decoder,
        budget: Budget,
        seed: int,
        partial: Callable[[], Callback] | None = None,
        archive: Archive | None = None,
    ) -> None:
        """`partial` makes the decoder of partial orders, if needed. `decoder` fills `archive`."""
        super().__init__(
            shop=decoder.plan.shop,
            rng=Random(seed),
            size=decoder.size,
            two_lists=decoder.encoding == Encoding.LISTS,
            real_keys=decoder.encoding == Encoding.KEYS,
            by_iterations=budget.by_iterations,
            best=inf,
            best_candidate=np.zeros(decoder.size),
            decoder=decoder.callback(),
            partial=_on_demand(partial, decoder.size),
            candidates=CandidateCheck(decoder),
            checks=True,
            most_evaluations=NEVER if budget.evaluations is None else budget.evaluations,
            most_seconds=inf if budget.seconds is None else budget.seconds,
            clock=Clock(),
            stride=1,
            trace=np.zeros((2048, 3)),
            terms=len(archive.latest) if archive else 0,
            archive=archive or Archive(0, 0, 0),
        )

    @inline
    def running(self) -> bool:
        return not self.halted or self.evaluations == self.partials

    @inline
    def spent(self) -> float:
        """The share of the budget that is used, 0 to 1."""
        share = max(self.evaluations / self.most_evaluations, self.seconds / self.most_seconds)
        return min(share, 1.0)

    @hot
    def evaluate(self, candidate: Any) -> float:
        """The candidate's cost. Once the budget is spent it decodes nothing, and is huge."""
        if not self.running():
            return self.refuse()
        if self.checks:
            self.candidates.whole(candidate)
        cost = self.decoder.call(candidate)
        self.evaluations += 1
        if self.evaluations & (self.stride - 1) == 0 or cost < self.best:
            self.read_clock()
        if cost < self.best:
            self.best = cost
            copy(candidate, self.best_candidate)
            self.record()
        if self.evaluations >= self.most_evaluations:
            self.halted = True
        return cost

    @kernel
    def evaluate_terms(self, candidate: Any) -> Reals:
        """The candidate's terms, in a new array. Without a valid plan, each is its huge cost."""
        values = np.empty(self.terms)
        self.evaluate_into(candidate, values)
        return values

    @hot
    def evaluate_into(self, candidate: Any, values: Reals) -> float:
        """Fill `values` with the candidate's terms, and return its cost."""
        if not self.terms:
            raise InputError(_NO_TERMS)
        if len(values) != self.terms or not isinstance(values[0], float):
            raise InputError(_WRONG_ROOM)
        cost = self.evaluate(candidate)
        for term in range(self.terms):
            values[term] = self.archive.latest[term] if cost < INVALID else cost
        return cost

    @hot
    def evaluate_partial(self, order: Ints) -> float:
        """The cost of an order of some charges, in a shop that has no others.

        It never takes the budget's last evaluation, so that the order can still be completed.
        """
        if self.real_keys or self.two_lists:
            raise InputError(_NO_PARTS)
        if len(order) == self.size:
            return self.evaluate(order)
        self.seconds = self.clock.now() - self.began
        last = self.evaluations + 1 >= self.most_evaluations or self.seconds >= self.most_seconds
        if last or self.halted:
            self.closing, self.stride = True, 1
            return self.refuse()
        self.candidates.partial(order)
        self.evaluations += 1
        self.partials += 1
        return self.partial.call(order)

    @hot
    def refuse(self) -> float:
        self.clock.now()  # a call, after which a loop must read `evicted` anew
        if self.evicted:
            raise EvictedError
        return 2 * INVALID

    @kernel
    def blank(self) -> Ints:
        return np.empty(self.size, np.int64)

    @kernel
    def blanks(self, count: int) -> Ints2:
        """Room for a population, a candidate in each row."""
        return np.empty((count, self.size), np.int64)

    @kernel
    def initial(self) -> Ints:
        """A random candidate of ORDER or LISTS."""
        candidate = self.blank()
        self.randomise(candidate)
        return candidate

    @hot
    def randomise(self, candidate: Ints) -> None:
        charges, casts = candidate[: self.shop.charges], candidate[self.shop.charges :]
        for charge in range(len(charges)):
            charges[charge] = self.shop.cast_of[charge] if self.two_lists else charge
        count_up(casts)
        shuffle(charges, self.rng)
        shuffle(casts, self.rng)

    @hot
    def neighbour(self, source: Ints, target: Ints) -> None:
        """Fill `target` with `source` after an insert or a swap: in either or both of two lists."""
        if len(target) < len(source):
            raise InputError(_SHORT_TARGET)
        copy(source, target)
        part = self.rng.below(3) if self.two_lists else 0
        if part != 1:
            insert_or_swap(target[: self.shop.charges], self.rng)
        if part != 0:
            insert_or_swap(target[self.shop.charges :], self.rng)

    @hot
    def check(self, candidate: Any) -> None:
        """Refuse what would send a decoder outside its arrays."""
        self.candidates.whole(candidate)

    @hot
    def check_partial(self, order: Ints) -> None:
        self.candidates.partial(order)

    @hot
    def read_clock(self) -> None:
        now = self.clock.now() - self.began
        if now - self.seconds < 5e-5:
            self.stride = min(2 * self.stride, 256)
        elif now - self.seconds > 5e-4:
            self.stride = max(self.stride // 2, 1)
        self.seconds = now
        if now >= self.most_seconds:
            self.halted = True

    @hot
    def record(self) -> None:
        trace = self.trace
        if self.traced == len(trace):  # thin the curve, so that it never runs out of room
            self.traced //= 2
            for row in range(self.traced):
                copy(trace[2 * row], trace[row])
        row = self.traced
        trace[row, 0], trace[row, 1], trace[row, 2] = self.seconds, self.evaluations, self.best
        self.traced += 1


def _on_demand(make: Callable[[], Callback] | None, size: int) -> Callback:
    """A callback that becomes `make()` at its first call."""

    def first_call(order: Ints) -> float:
        if make is None:
            raise InputError("this Search was built without a decoder of partial orders.")
        made = vars(callback)["made"] = make()
        callback.code, callback.state = made.code, made.state
        return made.call(order)

    callback = Callback(call_python, Foreign(first_call, size), reals=False)
    return callback


def _evaluate_from_python(search: Search, candidate: Any, compiled: Any = Search.evaluate) -> float:
    return compiled(search, _as_array(candidate, search.real_keys, MALFORMED))


def _terms_from_python(search: Search, candidate: Any) -> Reals:
    values = np.empty(search.terms)
    search.evaluate_into(candidate, values)
    return values


def _into_from_python(
    search: Search, candidate: Any, values: Any, compiled: Any = Search.evaluate_into
) -> float:
    if not isinstance(values, np.ndarray) or values.ndim != 1:
        raise InputError(f"{_WRONG_ROOM} Give it a flat NumPy array.")
    return compiled(search, _as_array(candidate, search.real_keys, MALFORMED), values)


def _partial_from_python(
    search: Search, order: Any, compiled: Any = Search.evaluate_partial
) -> float:
    return compiled(search, _as_array(order, False, MALFORMED_PART))


def _as_array(candidate: Any, real_keys: bool, refusal: str) -> Any:
    """Plain Python may pass any sequence. Fractions stay as they are, for the check to refuse."""
    try:
        array = np.asarray(candidate)
        if array.dtype.kind not in "iu" or real_keys:
            array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        array = None
    if array is None or array.ndim != 1:
        raise CandidateError(f"{refusal}: it must be a flat sequence of numbers")
    if real_keys or (array.dtype.kind == "f" and not _are_whole(array)):
        return np.ascontiguousarray(array)
    return np.ascontiguousarray(array, np.int64)


def _are_whole(reals: Reals) -> bool:
    return bool(((reals == reals.round()) & (abs(reals) < NEVER)).all())


Search.evaluate = _evaluate_from_python  # type: ignore[method-assign, assignment]
Search.evaluate_terms = _terms_from_python  # type: ignore[method-assign, assignment]
Search.evaluate_into = _into_from_python  # type: ignore[method-assign, assignment]
Search.evaluate_partial = _partial_from_python  # type: ignore[method-assign, assignment]
