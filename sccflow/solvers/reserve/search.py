"""Share a job's budget between the best plan on paper, padded shops, and the timing of reserve."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from sccflow.engine.job import Budget, Job
from sccflow.jit.arrays import Reals
from sccflow.jit.compiler import compile_times, precompile
from sccflow.model.checker import Verdict, judge
from sccflow.model.schedule import Schedule
from sccflow.solvers.core.annealing import cooled
from sccflow.solvers.core.problem_data import ProblemData
from sccflow.solvers.floor.expectation import Expectation
from sccflow.solvers.reserve.budgets import part, scaled, solve_within
from sccflow.solvers.reserve.padding import Padding, delays_of, first_paddings
from sccflow.solvers.reserve.timing import ReserveTiming

PAPER_SHARE, LAST_SHARE = 0.14, 0.2  # of the budget: for the plan on paper, and the last timing
WITHOUT_PLAN_SHARE = 0.75  # of the rest, on paper too, where the first part has found no plan
HURRIED_SECONDS = 5  # a replan with less proves no more than the quick bound
SEARCH_SHARE = 0.55  # of a round, for the padded shop; the rest is for its timing
# What a round needs for each open task, in seconds or in evaluations, and the most rounds.
ROUND_SECONDS, ROUND_EVALUATIONS, MOST_ROUNDS = 0.005, 1500, 12
STEP_DAYS, LEAST_STEPS = 250, 30  # a step of timing has fewer days where it would leave fewer steps
DAY_SECONDS = 8e-8  # about what playing a day and its gradient take, for each task
FIRST_MODEL_SHARE, LAST_MODEL_SHARE = 0.2, 0.02  # of the running mean, for a step's model
NOISE, LEAST_GAIN = 2, 0.01  # to change a plan in force: standard errors, and share of its cost


class Candidate(NamedTuple):
    cost: float
    schedule: Schedule
    padding: Padding | None  # of the shop that its orders were made for


class Done(NamedTuple):
    schedule: Schedule | None
    padding: Padding | None
    evaluations: int
    untimed: Schedule | None = None  # the padded shop's plan, where it may beat its timing


Work = Callable[[ReserveTiming, Budget], Done]


def plan_with_reserve(
    job: Job, on_paper: Callable[[Job], None], on_padded: Callable[[Job], None]
) -> None:
    """Both functions search for the best plan of a job's own instance. The first also proves."""
    search, given = _Search(job, on_padded), job.schedule
    # A shift cannot wait for a proof on paper: loading CP-SAT alone would take half of its budget.
    is_hurried = bool(given and job.instance.published) and job.remaining < HURRIED_SECONDS
    job.bounded = True
    job.begin()
    with compile_times(job.excuse):
        for share in PAPER_SHARE, WITHOUT_PLAN_SHARE:
            paper = Job(job.instance, job.weights, part(job, share), job.seed, job.workers, given)
            paper.prove(job.lower_bound)
            began = job.elapsed
            solve_within(job, paper, on_padded if is_hurried else on_paper)
            job.excuse(max(0, job.elapsed - began - paper.elapsed))  # it was loading a solver
            job.evaluations += paper.evaluations
            job.prove(paper.lower_bound)
            if paper.schedule is not None or not job.running:
                break
        if paper.schedule is not None:
            job.unreserved = paper.schedule
            search.run(given, paper.schedule)
    job.end()


class _Search:
    """Workers take turns in rounds, so that a budget of evaluations gives the same plan again."""

    def __init__(self, job: Job, on_padded: Callable[[Job], None]) -> None:
        assert isinstance(job.expectation, Expectation)
        self.job, self.on_padded, self.expectation = job, on_padded, job.expectation
        data, delays = ProblemData(job.instance, job.weights), delays_of(job.instance)
        self.timings = [
            ReserveTiming(data, self.expectation.data, delays.typical, job.seed, worker)
            for worker in range(job.workers)
        ]
        precompile(ReserveTiming.improve, self.timings[0], 1, 1.0)
        self.tasks, self.rng = max(1, int((~data.begun).sum())), np.random.default_rng(job.seed)
        self.untried = first_paddings(delays)
        self.candidates: list[Candidate] = []  # the best first
        self.kept: Reals | None = None  # each day's cost of a plan in force, as it was pushed
        self.kept_on_paper = job.verdict

    def run(self, given: Schedule | None, on_paper: Schedule) -> None:
        job = self.job
        if given and job.instance.published:
            self.kept = self.expectation.costs(given, job.objective)
            self._add(given, None)
        self._add(on_paper, None)
        rounds = self._rounds()
        # Under way, the orders in force are the likeliest to be kept. Otherwise these are the
        # fallback, should no padded shop have a plan.
        starts = [on_paper] if given in (None, on_paper) else [given, on_paper]
        share = (0.5 if given else 0.2) / (rounds + (given is not None))
        self._round(share, [partial(self._retimed, plan, None) for plan in starts])
        for left in range(rounds, 0, -1):
            share = (1 - LAST_SHARE) / (rounds - (rounds - left) * (1 - LAST_SHARE))
            self._round(share, [partial(self._padded, self._next_padding()) for _ in self.timings])
        best = self.candidates[: job.workers]
        self._round(1, [partial(self._retimed, each.schedule, each.padding) for each in best])

    def _rounds(self) -> int:
        left = part(self.job, 1 - LAST_SHARE)
        by_time = (left.seconds or inf) / ROUND_SECONDS
        by_count = (left.evaluations or inf) / self.job.workers / ROUND_EVALUATIONS
        return max(1, int(min(MOST_ROUNDS, min(by_time, by_count) / self.tasks)))

    def _next_padding(self) -> Padding:
        """After the first few, one near the best so far."""
        paddings = [each.padding for each in self.candidates if each.padding]
        if self.untried and (len(self.untried) > 1 or paddings):
            return self.untried.pop(0)
        return (paddings or self.untried)[0].varied(self.rng)

    def _round(self, share: float, works: list[Work]) -> None:
        """Each worker does its part of `works` with this share of what is left of the budget."""
        job, workers = self.job, min(len(works), self.job.workers)
        if not job.running:
            return
        whole, turns = part(job, share), -(-len(works) // workers)
        budget = Budget(
            whole.seconds and whole.seconds / turns,
            whole.evaluations and max(1, whole.evaluations // len(works)),
        )

        def do(worker: int) -> list[Done]:
            return [work(self.timings[worker], budget) for work in works[worker::workers]]

        with ThreadPoolExecutor(workers) as pool:
            futures = [pool.submit(copy_context().run, do, worker) for worker in range(workers)]
        for done in (done for each in futures for done in each.result()):
            job.evaluations += done.evaluations
            for schedule in done.schedule, done.untimed:
                if schedule is not None:
                    self._add(schedule, done.padding)

    def _padded(self, padding: Padding, timing: ReserveTiming, budget: Budget) -> Done:
        job, began = self.job, self.job.elapsed
        seed = job.seed + 7919 * (1 + timing.days) + self.timings.index(timing)
        inner = Job(padding.shop(job.instance), job.weights, scaled(budget, SEARCH_SHARE), seed)
        solve_within(job, inner, self.on_padded)
        if inner.schedule is None:
            return Done(None, padding, inner.evaluations)
        rest = Budget(
            budget.seconds and budget.seconds - (job.elapsed - began),
            budget.evaluations and budget.evaluations - inner.evaluations,
        )
        plan = padding.removed(job.instance, inner.schedule)
        done = self._retimed(plan, padding, timing, rest)
        # A short timing sees few clashes, and may close gaps that the padding had opened.
        untimed = plan if padding.resource else None
        return done._replace(evaluations=done.evaluations + inner.evaluations, untimed=untimed)

    def _retimed(
        self, schedule: Schedule, padding: Padding | None, timing: ReserveTiming, budget: Budget
    ) -> Done:
        """A played day counts as an evaluation."""
        job, began, played, steps = self.job, self.job.elapsed, 0, 0
        seconds = inf if budget.seconds is None else min(budget.seconds, job.remaining)
        count = inf if budget.evaluations is None else budget.evaluations
        most = min(count, seconds / (DAY_SECONDS * len(timing.retimer.solution.start)))
        days = max(1, int(min(STEP_DAYS, most / LEAST_STEPS)))
        timing.retimer.solution.load(schedule)
        while job.elapsed - began < seconds and played + days <= count and not job.stopped:
            spent = max((job.elapsed - began) / seconds, played / count)
            timing.improve(
                days, max(2 / (steps + 2), cooled(FIRST_MODEL_SHARE, LAST_MODEL_SHARE, spent))
            )
            played, steps = played + days, steps + 1
        return Done(timing.retimer.solution.schedule(), padding, played)

    def _add(self, schedule: Schedule, padding: Padding | None) -> None:
        job = self.job
        verdict = judge(job.instance, schedule, job.weights)
        if (objective := verdict.objective) is None:
            return  # padding has moved it past a rule that it does not know of
        if self.kept is not None and self._breaks_needlessly(verdict):
            return
        costs = self.expectation.costs(schedule, objective)
        self.candidates.append(Candidate(float(costs.mean()), schedule, padding))
        self.candidates.sort(key=lambda each: each.cost)
        if costs.mean() < job.best and self._is_clearly_better(costs):
            job.offer(schedule)

    def _breaks_needlessly(self, verdict: Verdict) -> bool:
        """Nobody replans on the simulated floor, so it overstates what waiting for a heat risks."""
        kept = self.kept_on_paper
        if kept is None or kept.objective is None or verdict.objective is None:
            return False
        more = verdict.terms.get("breaks", 0) > kept.terms.get("breaks", 0)
        return more and verdict.objective > kept.objective

    def _is_clearly_better(self, costs: Reals) -> bool:
        if self.kept is None:
            return True
        gains = self.kept - costs
        noise = NOISE * gains.std() / sqrt(len(gains))
        return bool(gains.mean() > max(noise, LEAST_GAIN * abs(self.kept.mean())))
