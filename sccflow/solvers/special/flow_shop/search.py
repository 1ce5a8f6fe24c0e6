"""Spend a budget on rounds: some from scratch, then some from the best plan of all threads."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from math import inf
from typing import NamedTuple

from sccflow.engine.job import Job
from sccflow.engine.rng import Random
from sccflow.jit.compiler import precompile
from sccflow.model.result import Improvement, is_proven
from sccflow.model.schedule import Schedule
from sccflow.solvers.core.annealing import cooled
from sccflow.solvers.special.flow_shop.orders import Orders
from sccflow.solvers.special.flow_shop.shop import NO_PLAN, FlowShop, Plan
from sccflow.solvers.special.flow_shop.sweeps import Sweeps


class Cooling(NamedTuple):
    """From the sweeps' start to their end."""

    sharpness: tuple[float, float]  # times `FlowShop.scale`
    tolerance: tuple[float, float]


BROAD = Cooling((4, 22), (0.03, 0.016))  # for a plan with many paths that are nearly critical
NARROW = Cooling((8, 50), (0.1, 0.025))  # and for one in which a single stage decides
NEAR = 1.02  # a plan this close to the bound is taken to be of the second kind
ORDER_TEMPERATURE = (0.04, 0.008)  # in units of `FlowShop.scale`
VISITS_PER_SECOND = 2e7  # of operations, by the sweeps: a guess that only sets the number of rounds
STEP = 10_000  # visits between two looks at the clock
PASSES = 200  # through the shop for each charge, which a round from scratch should have
REHEATS = 3


def search(job: Job) -> None:
    record = _Record(job, FlowShop(job.instance, job.weights))
    workers = [_Worker(record, number, moves or inf) for number, moves in enumerate(job.shares())]
    workers[0].compile()
    job.meters += [record, *workers]
    job.begin()
    with ThreadPoolExecutor(len(workers)) as pool:
        list(pool.map(_Worker.run, workers))
    job.end()
    if record.best < job.objective:
        job.offer(record.plan.schedule())
    job.meters.clear()
    job.evaluations += sum(worker.evaluations for worker in workers)


class _Record:
    """The best plan of all threads. The job checks it only at the end, since that is slow."""

    def __init__(self, job: Job, shop: FlowShop) -> None:
        self.job, self.plan, self.lock = job, Plan(shop), threading.Lock()
        self.evaluations = 0  # as a meter of the job's progress
        if job.schedule is not None:
            self.plan.read(job.schedule)

    @property
    def best(self) -> float:
        plan = self.plan
        return inf if plan.makespan == NO_PLAN else plan.shop.objective(plan.makespan)

    def submit(self, plan: Plan) -> None:
        with self.lock:
            if plan.makespan < self.plan.makespan:
                self.plan.take(plan)
                now = self.job.progress()
                self.job.trace.append(Improvement(now.seconds, now.evaluations, self.best))

    def schedule(self) -> Schedule | None:
        """Unchecked. Any thread may ask."""
        if self.best == inf:
            return None
        copy = Plan(self.plan.shop)
        with self.lock:
            copy.take(self.plan)
        return copy.schedule()


class _Worker:
    def __init__(self, record: _Record, number: int, allowed: float) -> None:
        self.job, self.record, self.shop = record.job, record, record.plan.shop
        self.number, self.allowed, self.evaluations = number, allowed, 0
        rng = Random(self.job.seed, number)
        self.orders, self.sweeps = Orders(self.shop, rng), Sweeps(self.shop, rng)

    @property
    def best(self) -> float:
        return self.record.best

    def compile(self) -> None:
        precompile(Orders.restart, self.orders, False)
        precompile(Orders.anneal, self.orders, 0, 0.0)
        precompile(Sweeps.anneal, self.sweeps, 0, 0.0, 0.0)
        precompile(Plan.take, self.record.plan, self.record.plan)

    def run(self) -> None:
        try:
            self._rounds()
        except BaseException:
            self.job.stop()
            raise

    def _rounds(self) -> None:
        shop = self.shop
        # With few machines charges seldom overtake, and the order of entry decides nearly all.
        ordering = 0.9 / float(shop.machines.mean())
        fresh = max(0.5, ordering)
        visits = min(
            (self.job.budget.seconds or inf) * VISITS_PER_SECOND, self.allowed * shop.charges, 1e12
        )
        enough = max(PASSES * shop.charges * int(shop.visitors.sum()), 100 * STEP)
        rounds = max(1, round(fresh * visits / enough))
        if self.best == inf:  # a plan, however soon it stops
            self.orders.restart(False)
            self._try_orders(1, 0.0)
        for turn in range(rounds):
            if self._is_over():
                return
            self.orders.restart((turn + self.number) % 2 == 1)
            for part, moves in self._steps(fresh * (turn + ordering) / rounds):
                self._try_orders(moves, cooled(*ORDER_TEMPERATURE, part) * shop.scale)
            if self.orders.best.makespan < NO_PLAN:
                self.sweeps.start(self.orders.best)
                self._sweep(fresh * (turn + 1) / rounds)
        for left in reversed(range(REHEATS)):
            with self.record.lock:
                self.sweeps.start(self.record.plan)
            self._sweep(1 - (1 - fresh) * left / REHEATS)

    def _try_orders(self, moves: int, temperature: float) -> None:
        self.orders.anneal(moves, temperature)
        self.evaluations += moves
        self.record.submit(self.orders.best)

    def _sweep(self, until: float) -> None:
        cooling = NARROW if self.best < NEAR * self.job.lower_bound else BROAD
        for part, stages in self._steps(until):
            sharpness = cooled(*cooling.sharpness, part) / self.shop.scale
            self.sweeps.anneal(stages, sharpness, cooled(*cooling.tolerance, part))
            self.evaluations += stages
            self.record.submit(self.sweeps.best)

    def _steps(self, until: float) -> Iterator[tuple[float, int]]:
        """Up to this share of the budget: how far the phase has come, and a step's evaluations."""
        shop, since = self.shop, self._spent()
        size = min(STEP / shop.charges, (until - since) * self.allowed / 50)
        whole = shop.stages * max(1, round(size / shop.stages)) if size > 0 else 1
        while (spent := self._spent()) < until and not self._is_over():
            yield (
                (spent - since) / (until - since),
                int(min(whole, self.allowed - self.evaluations)),
            )

    def _spent(self) -> float:
        by_time = self.job.elapsed / (self.job.budget.seconds or inf)
        return max(by_time, self.evaluations / self.allowed)

    def _is_over(self) -> bool:
        return self.job.stopped or is_proven(self.best, self.job.lower_bound) or self._spent() >= 1
