"""Share a job's cores between the search, the lower bound and CP-SAT."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextvars import copy_context
from functools import partial
from importlib import import_module
from math import inf
from typing import TYPE_CHECKING

from sccflow.engine.job import Job
from sccflow.jit.compiler import compile_times
from sccflow.model.instance import Instance
from sccflow.model.schedule import Schedule
from sccflow.solvers.bounds import can_raise, strong_bound
from sccflow.solvers.construct.repair import repair

if TYPE_CHECKING:
    from sccflow.solvers.search.workers import Strategy, Workers

PROVABLE = 80  # operations up to which CP-SAT usually proves a plan optimal within seconds
HELPFUL = 130  # and up to which it may still raise the bound
SEARCHABLE = 2000  # and up to which it may find a plan where the search finds none
SHORT = 3  # seconds, within which CP-SAT helps only on the smallest shops
MOVES_PER_EFFORT = 2e6  # what a unit of CP-SAT's deterministic time stands for
BOUND_SHARE, MOST_BOUND_SHARE = 0.07, 0.25  # of all cores' time
BOUND_SECONDS, BOUND_OPERATIONS = 0.4, 1500  # it needs these, and a second for so many operations


def search_and_prove(job: Job, temperature_factor: float, proves: bool = True) -> None:
    from sccflow.solvers.search.workers import Workers

    workers, size = Workers(job, temperature_factor), count_operations(job.instance)
    # CP-SAT takes most of a second to load. A shift cannot wait, so there it counts.
    hurried = job.remaining < (1.5 if job.instance.published else 5)
    if proves and hurried and size <= (HELPFUL if job.remaining > SHORT else PROVABLE):
        import_module("sccflow.solvers.exact.cpsat")
    if job.schedule is None and job.instance.published:
        _offer_plan_in_force(job)
        offer_first_plan(job)
    job.meters += workers.meters
    job.bounded = True
    job.begin()
    with (
        job.stoppable(workers.halt),
        compile_times(job.excuse),
        ThreadPoolExecutor(len(workers.strategies)) as pool,
    ):
        workers.take_up_plan()
        _in_parallel(job, pool, [strategy.construct for strategy in workers.strategies])
        workers.elite.offer()
        if job.schedule is None and not workers.always_valid:
            offer_first_plan(job)
        first, *others = workers.strategies
        proving = (
            partial(_prove_and_improve, job, workers, first, size) if proves else first.improve
        )
        _in_parallel(job, pool, [proving, *(strategy.improve for strategy in others)])
    job.end()
    workers.elite.offer()
    job.meters.clear()
    job.evaluations += sum(meter.evaluations for meter in workers.meters)


def count_operations(instance: Instance) -> int:
    """Those that are still to be planned. A cast counts as one."""
    casting = instance.stages[-1].name
    upstream = sum(len(charge.times) - 1 for charge in instance.charges)
    return upstream + len(instance.casts) - sum(fact.stage != casting for fact in instance.begun)


def _in_parallel(job: Job, pool: ThreadPoolExecutor, tasks: list[Callable[[], None]]) -> None:
    for finished in as_completed([pool.submit(copy_context().run, task) for task in tasks]):
        if finished.exception() is not None:
            job.stop()
            finished.result()


def _offer_plan_in_force(job: Job) -> None:
    if (pushed := repair(job.instance, job.weights, Schedule(job.instance.published))) is not None:
        job.offer(pushed)


def offer_first_plan(job: Job) -> None:
    """By insertion, which takes no search and copes with tight rules."""
    from sccflow.solvers.construct.insertion import first_plan
    from sccflow.solvers.core.problem_data import ProblemData

    if (solution := first_plan(ProblemData(job.instance, job.weights))) is not None:
        job.offer(solution.schedule())


def _prove_and_improve(job: Job, workers: Workers, strategy: Strategy, size: int) -> None:
    moves = job.budget.evaluations
    if job.running and can_raise(job.instance):
        seconds = _bound_seconds(job, size)
        effort = None if moves is None else BOUND_SHARE * moves / MOVES_PER_EFFORT
        stop = lambda: not job.running  # noqa: E731
        job.prove(
            strong_bound(job.instance, job.weights, seconds, job.objective, stop, effort=effort)
        )
    if (share := _exact_share(job, workers, size)) and job.running:
        from sccflow.solvers.exact.cpsat import solve_cpsat

        solve_cpsat(
            job,
            seconds=None if job.remaining == inf else share * job.remaining,
            effort=None if moves is None else max(0.1, share * moves / MOVES_PER_EFFORT),
            on_trial=True,
        )
    strategy.improve()


def _bound_seconds(job: Job, size: int) -> float:
    """Its share of the time; or more, where that would not do for a first result."""
    needed = BOUND_SECONDS + size / BOUND_OPERATIONS
    most = min(MOST_BOUND_SHARE * job.workers, 0.5) * job.remaining
    return min(max(BOUND_SHARE * job.workers * job.remaining, needed), most)


def _exact_share(job: Job, workers: Workers, size: int) -> float:
    """CP-SAT is for a proof on a small shop, a first plan, or the proof that there is none."""
    if job.schedule is None and not workers.always_valid:
        share = 0.8 if size <= HELPFUL or (size <= SEARCHABLE and job.remaining > SHORT) else 0
    else:
        share = 0.8 if size <= PROVABLE else 0.3 if size <= HELPFUL and job.remaining > SHORT else 0
    return share * (0.6 if job.workers == 1 else 1)
