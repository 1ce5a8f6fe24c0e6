"""Search the front by weighted sums: its two ends, then by bisection."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import floor, log10

from sccflow.model.errors import InputWarning, NoPlanFoundError
from sccflow.model.result import Progress
from sccflow.runner import Request, run
from sccflow.study.front.archive import Archive, Pair, Point, level_weights
from sccflow.study.front.proofs import Proofs
from sccflow.study.outcome import remarks_on_search

_FIRST = 1000  # at an end, the range of one term counts as much as this many of the other's
_WIDEST = 1e7  # ratio of two weights


@dataclass
class Exploration:
    """`request` gives the run with these weights on the two terms, and no others."""

    terms: tuple[str, str]
    request: Callable[[float, float], Request]
    on_search: Callable[[Exploration], None]
    on_progress: Callable[[Progress], None]
    proofs: Proofs
    most: int  # searches
    archive: Archive = field(default_factory=Archive)
    alone: dict[int, Point] = field(default_factory=dict)  # the plan made for one term only
    tried: set[Pair] = field(default_factory=set)  # weights
    searches: int = 0
    remarks: dict[str, None] = field(default_factory=dict)

    def begin_search(self) -> None:
        if (stop := self.request(1, 1).stop) and stop.is_set():
            raise KeyboardInterrupt
        self.searches += 1
        self.on_search(self)


def search_sums(exploration: Exploration, most: int) -> bool:
    """Search until `most` searches are made. Returns whether no sum is left to try."""
    for weights in _weights(exploration):
        if weights not in exploration.tried:
            if exploration.searches >= most:
                return False
            exploration.tried.add(weights)
            _search(exploration, weights)
    return True


def _weights(exploration: Exploration) -> Iterator[Pair]:
    archive, proofs = exploration.archive, exploration.proofs
    yield from ((1, 0), (0, 1))
    ends = [point.values for point in exploration.alone.values()]
    ranges = [max(values) - min(values) or 1 for values in zip(*ends)]
    for weights in (_FIRST * ranges[1], ranges[0]), (ranges[1], _FIRST * ranges[0]):
        if not proofs.is_complete(archive.front):
            yield _plain(weights)
    while not proofs.is_complete(archive.front):
        pairs = sorted(pairwise(archive.hull()), key=lambda pair: -archive.distance(*pair))
        level = (_plain(level_weights(*pair)) for pair in pairs)
        if not (untried := [weights for weights in level if weights not in exploration.tried]):
            return
        yield untried[0]


def _plain(weights: Pair) -> Pair:
    """Few digits make quick proofs, and no weight below 1 keeps a proof's tolerance small."""
    least = max(min(weights), max(weights) / _WIDEST)
    first, second = (float(f"{max(w, least) / 10 ** floor(log10(least)):.4g}") for w in weights)
    return first, second


def _search(exploration: Exploration, weights: Pair) -> None:
    request, front = exploration.request(*weights), exploration.archive.front
    # An algorithm with a decoder would only hand the start back in place of a plan of its own.
    if front and all(weights) and request.algorithm.is_solver:
        request = replace(request, initial=min(front, key=lambda p: p.cost(weights)).schedule)
    exploration.begin_search()
    try:
        with warnings.catch_warnings():
            # What a term says of a plan is told later, if the plan is on the front.
            warnings.filterwarnings("ignore", category=InputWarning, module=run.__module__)
            # With a place to keep the bound, a Ctrl-C while it is sought is not passed over.
            result = run(replace(request, strong_bounds={}), exploration.on_progress)
    except NoPlanFoundError as error:
        if request.stop and request.stop.is_set():
            raise KeyboardInterrupt from None
        if not front and (weights[1] or exploration.searches >= exploration.most):
            raise
        exploration.remarks[f"In one search or more, {error}"] = None
        return
    first, second = (result.terms.get(term, 0) for term in exploration.terms)
    made = result.algorithm, result.decoder, result.evaluations, result.seconds
    exploration.archive.add(point := Point((first, second), result.terms, result.schedule, *made))
    exploration.proofs.add_bound(weights, result.lower_bound)
    exploration.remarks |= dict.fromkeys(remarks_on_search(result))
    if result.interrupted:
        raise KeyboardInterrupt
    if not all(weights):
        exploration.alone[0 if weights[0] else 1] = point
