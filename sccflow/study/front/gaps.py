"""Search the front's gaps with CP-SAT. A cap on each term reaches what no weighted sum does."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import pairwise
from math import inf

from sccflow.engine.job import Job
from sccflow.model.checker import judge
from sccflow.model.schedule import Schedule
from sccflow.solvers.exact.allowance import Allowance, Spent
from sccflow.solvers.exact.cp.shop import TooFine
from sccflow.solvers.exact.tradeoff import Tradeoff
from sccflow.study.front.archive import Pair, Point
from sccflow.study.front.sums import Exploration

_EVALUATIONS_PER_EFFORT, _MOST_EFFORT = 10_000, 10  # in CP-SAT's deterministic seconds
_PATIENCE = 3  # searches in a row that neither find nor prove anything


class Gaps:
    def __init__(self, exploration: Exploration, tradeoff: Tradeoff) -> None:
        self.exploration, self.tradeoff = exploration, tradeoff
        self.archive, self.proofs = exploration.archive, exploration.proofs
        self.request = exploration.request(1, 1)
        self.asked: set[Pair] = set()
        self.crowded = False  # whether a gap has turned out to hold a plan

    def search(self) -> bool:
        """Returns whether no gap is left to try."""
        idle = 0
        while idle < _PATIENCE and (corner := self._next()):
            if self.exploration.searches >= self.exploration.most:
                return False
            self.exploration.begin_search()
            self.asked.add(corner)
            before = self.archive.front
            self._supervise(corner)
            grown = self.archive.front is not before
            self.crowded |= grown
            idle = 0 if grown or self.proofs.is_empty(corner) else idle + 1
        return True

    def _next(self) -> Pair | None:
        """The ends, then the widest gap. Halving it spreads the plans, should the searches end."""
        front = self.archive.front
        before, *between, after = self.proofs.gaps(front)
        corners = [before, after]
        inner = sorted(zip(pairwise(front), between), key=lambda g: -self.archive.distance(*g[0]))
        for (left, _), (x, y) in inner:
            middle = self.tradeoff.measures[0].at_most((left.values[0] + x) / 2)
            if self.crowded and middle > left.values[0] and not self.proofs.is_empty((x, y)):
                corners.append((middle, y))
            corners.append((x, y))
        return next((c for c in corners if not (c in self.asked or self.proofs.is_empty(c))), None)

    def _supervise(self, corner: Pair) -> None:
        """Work in a thread, so that this one stays free for progress and Ctrl-C."""
        request = self.request
        job = Job(request.instance, request.weights, request.budget, request.seed, request.workers)
        with ThreadPoolExecutor(1) as pool:
            try:
                work = pool.submit(self._probe, job, corner)
                while wait([work], 0.1).not_done:
                    self.exploration.on_progress(job.progress())
            finally:
                job.stop()
        work.result()

    def _probe(self, job: Job, corner: Pair) -> None:
        """The least of one term in the corner, and then the least of the other at that."""
        count = job.budget.evaluations
        effort = None if count is None else min(count / _EVALUATIONS_PER_EFFORT, _MOST_EFFORT)
        allowance, measures = Allowance(job, effort=effort), self.tradeoff.measures
        found: list[Point] = []

        def keep(schedule: Schedule) -> None:
            if (verdict := judge(job.instance, schedule, job.weights)).valid:
                x, y = (verdict.terms[term] for term in self.exploration.terms)
                found.append(Point((x, y), verdict.terms, schedule, "cpsat", seconds=job.elapsed))
                self.archive.add(found[-1])

        job.begin()
        caps = list(corner)
        with suppress(Spent):
            for term in (0, 1) if corner[1] == inf else (1, 0):
                bound = self.tradeoff.least(term, (caps[0], caps[1]), allowance, keep)
                if bound > -inf:
                    self._prove(term, caps, bound)
                if not found:
                    break
                caps[term] = measures[term].at_most(min(point.values[term] for point in found))

    def _prove(self, term: int, caps: list[float], bound: float) -> None:
        measure, empty = self.tradeoff.measures[term], caps.copy()
        if bound < inf:
            empty[term] = min(caps[term], measure.below(bound))
        self.proofs.corners.append((empty[0], empty[1]))
        if caps[1 - term] == inf:  # for one term alone, some best plan is in whole ticks
            least = measure.value(measure.within(empty[term]) + 1)
            self.proofs.add_bound((1 - term, term), least)


def search_gaps(exploration: Exploration) -> bool:
    """Returns whether more searches would be of no use."""
    request = exploration.request
    try:
        tradeoff = Tradeoff(request(1, 1).instance, lambda *weights: request(*weights).weights)
    except TooFine:
        remark = "Times or prices are too finely divided for CP-SAT to search between the plans."
        exploration.remarks[remark] = None
        return True
    exploration.proofs.tradeoff = tradeoff
    return Gaps(exploration, tradeoff).search()
