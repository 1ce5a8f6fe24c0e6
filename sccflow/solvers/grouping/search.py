"""Spend a budget on rounds, each of which anneals a draft and schedules its casts in full."""

from __future__ import annotations

import threading
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import copy_context
from math import inf
from typing import NamedTuple

import numpy as np

from sccflow.engine.job import Budget, Job
from sccflow.jit.compiler import compile_times
from sccflow.model.grouping import Grouping, grouping_faults
from sccflow.model.instance import Instance
from sccflow.model.joining import extended
from sccflow.model.objective import Weights
from sccflow.model.result import Improvement
from sccflow.model.rules.plugin_terms import priced
from sccflow.model.schedule import Schedule
from sccflow.solvers.reserve.budgets import scaled

from .annealer import Annealer, Style, followers_of
from .drafts import Draft, Entry, first_entries
from .heats import Heats
from .trial import try_out

FIRST_SHARE, FRESH_SHARES = 0.03, (0.55, 0.85)  # of what is left: for a first plan; for new drafts
TRIAL_SHARE, TRIAL_MOVE = 0.12, 3  # of a round's time; and the annealer's moves in one of a trial
ROUGH_TRIAL_SHARE = 0.5  # in a first round, and where a trial cannot start from the draft's times
# A round's moves for each pair of heats: from scratch, from a good draft, and at most.
FRESH_MOVES, REHEATED_MOVES, MOST_MOVES = 80, 50, 2_000
MOST_ROUNDS = 24  # in a step
# For a worker's first draft, and then the range that chance draws from.
EFFICIENCY, EFFICIENCIES = 0.92, (0.88, 1.04)
TIGHT_TEMPERATURE, LOOSE_TEMPERATURE, TEMPERATURES = 0.9, 0.35, (0.3, 1.0)
REHEATS = 0.35, 0.8  # the shares of a round from which a good draft takes it again
GENERATIONS = 4  # of reheated drafts, between which the workers share their best
MISLEADING = 0.05  # a draft's score that is this far from its cost is not worth improving
_POLL_SECONDS = 0.02


class Proposal(NamedTuple):
    cost: float  # of its plan; infinite without one
    grouping: Grouping
    schedule: Schedule | None
    draft: Draft
    style: Style


def propose(
    book: Instance,
    weights: Weights,
    budget: Budget,
    seed: int,
    workers: int = 1,
    initial: Grouping | None = None,
    extensible: Collection[str] = (),
    stop: threading.Event | None = None,
) -> list[Grouping]:
    """Groupings that keep the rules of `sequencing`, best first; none if it finds none.

    Loose heats may be added to the end of the given casts in `extensible`, and then stand under
    that cast's name.
    """
    search = GroupingSearch(Job(book, weights, budget, seed, workers), initial, extensible, stop)
    search.run()
    return [proposal.grouping for proposal in search.proposals]


class GroupingSearch:
    """It is a meter of its job's progress."""

    def __init__(
        self,
        job: Job,
        initial: Grouping | None = None,
        extensible: Collection[str] = (),
        stop: threading.Event | None = None,
    ) -> None:
        self.job, self.initial, self.extensible, self.stop = job, initial, extensible, stop
        self.workers: list[_Worker] = []

    @property
    def proposals(self) -> list[Proposal]:
        """One for each grouping, the best first."""
        found = [proposal for worker in self.workers for proposal in worker.proposals]
        best: dict[object, Proposal] = {}
        for proposal in sorted(found, key=_rank):
            best.setdefault(frozenset(entry.heats for entry in proposal.draft.entries), proposal)
        return list(best.values())

    @property
    def evaluations(self) -> int:
        return sum(worker.evaluations for worker in self.workers)

    @property
    def best(self) -> float:
        return min((p.cost for worker in self.workers for p in worker.proposals), default=inf)

    def schedule(self) -> Schedule | None:
        return next((proposal.schedule for proposal in self.proposals), None)

    def run(self) -> None:
        job = self.job
        heats = Heats(priced(job.instance, job.weights), job.weights, self.extensible)
        followers = followers_of(heats)
        self.workers = [
            _Worker(self, Annealer(job, heats, followers, number), number, allowed)
            for number, allowed in enumerate(job.shares())
        ]
        job.meters.append(self)
        job.begin()
        with compile_times(job.excuse), ThreadPoolExecutor(len(self.workers)) as pool:
            self._on_all(pool, _Worker.begin)
            self._on_all(pool, _Worker.draft_anew)
            for left in range(self._generations(), 0, -1):
                self._on_all(pool, _Worker.reheat, self.proposals[0], 1 / left)
        job.end()

    def _generations(self) -> int:
        if not (proposals := self.proposals):
            return 0
        cost, score = proposals[0].cost, proposals[0].draft.score
        if cost < inf and abs(cost - score) > MISLEADING * abs(cost):
            return 0
        return int(np.clip(self.workers[0].rounds_left(REHEATED_MOVES), 1, GENERATIONS))

    def _on_all(self, pool: ThreadPoolExecutor, work: Callable[..., None], *more: object) -> None:
        tasks = [pool.submit(copy_context().run, work, worker, *more) for worker in self.workers]
        try:
            while wait(tasks, _POLL_SECONDS).not_done:
                if any(task.done() and task.exception() for task in tasks) or (
                    self.stop and self.stop.is_set()
                ):
                    self.job.stop()
        except KeyboardInterrupt:
            self.job.stop()
            raise
        for task in tasks:
            task.result()


def _rank(proposal: Proposal) -> tuple[float, float]:
    return proposal.cost, proposal.draft.score


class _Worker:
    """Workers share their proposals only between steps, so that a count of moves repeats."""

    def __init__(
        self, search: GroupingSearch, annealer: Annealer, number: int, allowed: int | None
    ) -> None:
        self.search, self.annealer, self.number, self.allowed = search, annealer, number, allowed
        self.job, self.heats = search.job, annealer.heats
        self.rng = np.random.default_rng([abs(self.job.seed), number])
        self.proposals: list[Proposal] = []
        self.trial_moves = 0
        self.longest = self.heats.longest
        # A rule that solvers cannot see leaves only the drafts' own scores to go by.
        self.tries = all(named.lowers for named in self.heats.book.rules)

    @property
    def evaluations(self) -> int:
        return self.annealer.evaluations + self.trial_moves

    @property
    def moves_left(self) -> float:
        """Exact under a budget of evaluations, an estimate under one of time."""
        counted = inf if self.allowed is None else self.allowed - self.evaluations
        return 0 if self.job.stopped else min(counted, self.job.remaining * self.annealer.speed)

    def begin(self) -> None:
        """A short round for a first plan, with ever shorter casts until it has one."""
        since = 0.0 if self.search.initial is None else 1 - self.number / len(self.search.workers)
        while (entries := self._start()) is not None:
            found = self._round(entries, self._style(), FIRST_SHARE, since, ROUGH_TRIAL_SHARE)
            if not self._shortens(found) or self.moves_left < 1:
                break
        self.longest = self.heats.longest

    def draft_anew(self) -> None:
        part = float(np.clip(1 / max(1e-9, self.rounds_left(FRESH_MOVES)), *FRESH_SHARES))
        for done, share in enumerate(self._shares(part, FRESH_MOVES)):
            if self.moves_left < 1 or (entries := self._start()) is None:
                return
            style = self._varied(self._style()) if done else self._style()
            if done % 2:  # a shop with room on the whole may still lack it at some hours
                style = style._replace(is_tight=True)
            since = 0.0 if self.search.initial is None else self.rng.uniform(0, REHEATS[1])
            self._shortens(self._round(entries, style, share, since))

    def reheat(self, parent: Proposal, part: float) -> None:
        for share in self._shares(part, REHEATED_MOVES):
            if self.moves_left < 1:
                return
            style, since = self._varied(parent.style), self.rng.uniform(*REHEATS)
            found = self._round(parent.draft.entries, style, share, since)
            parent = min(parent, found or parent, key=_rank)

    def rounds_left(self, moves: int) -> float:
        return self.moves_left / moves / len(self.heats.open) ** 2

    def _shares(self, part: float, moves: int) -> list[float]:
        """For equal rounds within this part of the budget, each one's share of what is left."""
        rounds = int(np.clip(part * self.rounds_left(moves), 1, MOST_ROUNDS))
        return [part / (rounds - part * done) for done in range(rounds)]

    def _start(self) -> list[Entry] | None:
        return first_entries(self.heats, self.search.initial, self.longest)

    def _style(self) -> Style:
        temperature = TIGHT_TEMPERATURE if self.heats.is_tight else LOOSE_TEMPERATURE
        return Style(temperature, EFFICIENCY, self.longest, self.heats.is_tight)

    def _varied(self, style: Style) -> Style:
        temperature, efficiency = self.rng.uniform(*TEMPERATURES), self.rng.uniform(*EFFICIENCIES)
        return style._replace(temperature=temperature, efficiency=efficiency)

    def _shortens(self, found: Proposal | None) -> bool:
        """Casts that have no plan may be too long for the shop."""
        if found is None or found.schedule is not None or not self.tries:
            return False
        longest = max(map(len, found.grouping.values()), default=0)
        self.longest = max(self.heats.shortest, 2 * longest // 3)
        return self.longest < longest

    def _budgets(self, share: float, for_trial: float) -> tuple[Budget, Budget]:
        """A round's, for its draft and its trial."""
        share = min(share, 1 / max(1e-9, self.rounds_left(MOST_MOVES)))
        seconds = None if self.job.budget.seconds is None else self.job.remaining
        whole = scaled(Budget(seconds, self.allowed and self.allowed - self.evaluations), share)
        trial = scaled(whole, for_trial)
        moves = trial.evaluations and max(1, trial.evaluations // TRIAL_MOVE)
        return scaled(whole, 1 - for_trial), Budget(trial.seconds, moves)

    def _round(
        self,
        entries: Sequence[Entry],
        style: Style,
        share: float,
        since: float,
        trial_share: float = TRIAL_SHARE,
    ) -> Proposal | None:
        """With this share of the budget that is left. None if the draft breaks a rule."""
        job, heats = self.job, self.heats
        for_draft, for_trial = self._budgets(
            share, ROUGH_TRIAL_SHARE if heats.idling else trial_share
        )
        draft = self.annealer.cool(entries, style, for_draft, since)
        grouping = draft.grouping(heats)
        if any(grouping_faults(*extended(heats.book, grouping))):
            return None
        found = Proposal(inf, grouping, None, draft, style)
        if self.tries and not job.stopped:
            outcome = try_out(job, heats, draft, for_trial, int(self.rng.integers(2**31)))
            self.trial_moves += outcome.evaluations
            found = found._replace(cost=outcome.cost, schedule=outcome.schedule)
        if found.cost < self.search.best:
            job.trace.append(Improvement(job.elapsed, self.search.evaluations, found.cost))
        self.proposals.append(found)
        return found
