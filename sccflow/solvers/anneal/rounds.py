"""Spend a thread's part of a job's budget on rounds of annealing."""

from itertools import cycle
from math import inf

from sccflow.engine.job import Job
from sccflow.engine.shop import NEVER
from sccflow.model.result import Improvement, Progress, is_proven

from .annealer import Annealer

FIRST_TEMPERATURE = 0.25
HEATS = (1.0, 0.3, 2.0)  # of a small shop's many rounds, so that they end in different plans
REHEAT = 0.04  # mostly keeps the order of the casts, and loosens the rest
MOVES_PER_SECOND = 400_000  # a guess, until a round has been timed
TIMING_SECONDS = 6e-6  # per operation, kept back for a round's exact timing


class Rounds:
    def __init__(self, job: Job, annealer: Annealer, heat: float, moves: int | None) -> None:
        self.job, self.annealer, self.heat, self.allowed = job, annealer, heat, moves
        self.operations = int(annealer.draft.layout.count.sum())
        self.rate = float(MOVES_PER_SECOND)
        self.resumes = job.schedule is not None  # from the user's initial plan
        self.fails = False  # whether a round from scratch has ended without a valid plan
        self.done = False
        self.last_objective = inf  # of `annealer.plan`, which is checked after the clock stops

    def scout(self) -> None:
        """A short round, for a first plan and perhaps a proof."""
        moves = min(self._moves_left() / 25, 400 * self.operations)
        if moves >= 20 * self.operations or not self.annealer.draft.layout.easy:
            self._round(moves, reheat=self.resumes)

    def settle(self) -> None:
        """Use what is left: rounds from scratch, each followed by one from the best plan."""
        enough, heats = 60 * self.operations**2, cycle(HEATS)
        while not self.done:
            left = self._moves_left()
            if left > 2 * enough:
                self._round(enough, reheat=False, heat=next(heats))
                self._round(enough / 3, reheat=True)
            elif left > 2000 * self.operations:
                self._round(0.75 * left, reheat=False)
                self._round(inf, reheat=True)
            else:
                self._round(inf, reheat=self.resumes or self.fails or self.job.spent > 0.5)

    def _counted_left(self) -> float:
        return inf if self.allowed is None else self.allowed - self.annealer.chain.evaluations

    def _moves_left(self) -> float:
        """Exact under a budget of evaluations, an estimate under one of time."""
        return min(self._counted_left(), self.job.remaining * self.rate)

    def _round(self, moves: float, reheat: bool, heat: float = 1.0) -> None:
        job, annealer, chain = self.job, self.annealer, self.annealer.chain
        over = job.stopped or job.proven or job.remaining == 0
        if self.done or self._counted_left() < 1 or (over and chain.evaluations):
            self.done = True
            return
        left = self._moves_left()
        self.done = moves >= left
        share = 1.0 if self.done else moves / left
        known = job.schedule if reheat or self.fails else None
        annealer.start(known)
        seconds = max(job.remaining - TIMING_SECONDS * self.operations, job.remaining / 2, 1e-4)
        counted = max(1, int(min(share * self._counted_left(), NEVER)))
        before, tried = job.progress(), chain.evaluations
        chain.target = (job.lower_bound + 1e-11 * abs(job.lower_bound)) / annealer.cost_unit
        temperature = REHEAT if reheat and known else FIRST_TEMPERATURE * self.heat * heat
        annealer.cool(temperature, counted, share * seconds)
        after = job.progress()
        self.rate = (chain.evaluations - tried) / max(after.seconds - before.seconds, 1e-6)
        objective = annealer.finish()
        self.fails |= objective == inf and known is None
        self._trace(before, after, objective)
        if self.done and not is_proven(objective, job.lower_bound):
            self.last_objective = objective
        elif objective < job.objective:
            job.offer(annealer.plan.schedule())

    def _trace(self, before: Progress, after: Progress, objective: float) -> None:
        self.job.trace += [
            Improvement(
                before.seconds + part * (after.seconds - before.seconds),
                round(before.evaluations + part * (after.evaluations - before.evaluations)),
                best,
            )
            for part, best in (self.annealer.chain.trace * [1, self.annealer.cost_unit]).tolist()
            if objective <= best < self.job.objective
        ]
