"""Our own solver for any shop: annealing on every core, exact timing, and CP-SAT for proofs."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from importlib import import_module
from math import inf
from typing import Annotated

import numpy as np
from msgspec import Meta

from sccflow.engine.compiler import compile_times
from sccflow.engine.job import Job
from sccflow.engine.plan import INVALID
from sccflow.engine.plugin import solver
from sccflow.engine.shop import Shop
from sccflow.solvers.anneal.annealer import Annealer
from sccflow.solvers.anneal.layout import Layout
from sccflow.solvers.anneal.rounds import Rounds
from sccflow.solvers.exact import partition
from sccflow.solvers.insertion import KEYS, Insertion, insert_casts

PROVABLE = 80  # operations up to which CP-SAT usually proves a plan optimal within seconds
HELPFUL = 130  # and up to which it may still raise the bound
SEARCHABLE = 2000  # and up to which it may find a plan where the annealer finds none
MOVES_PER_EFFORT = 2e6  # what a unit of CP-SAT's deterministic time stands for


@solver
def auto(job: Job, heat: Annotated[float, Meta(gt=0)]) -> None:
    if partition.applies(job.instance, job.weights):
        partition.solve_partition(job)
        return
    layout, moves = Layout(Shop(job.instance, job.weights)), job.budget.evaluations
    count = min(job.workers, moves or job.workers)
    team = [
        Rounds(job, Annealer(layout, job.seed, i), heat, moves and (moves + i) // count)
        for i in range(count)
    ]
    if team[0].operations <= HELPFUL and job.remaining < 5:
        import_module("sccflow.solvers.exact.cpsat")  # too slow to load within so short a budget
    chains = [rounds.annealer.chain for rounds in team]

    def halt() -> None:
        for chain in chains:
            chain.halted = True

    job.meters += chains
    job.begin()
    with job.stoppable(halt), ThreadPoolExecutor(count) as pool:
        _in_parallel(job, pool, [rounds.scout for rounds in team])
        if job.schedule is None and not layout.easy:
            _insert_casts(job, layout.shop)
        _in_parallel(job, pool, [lambda: _prove(job, team[0]), *(r.settle for r in team[1:])])
    job.end()
    job.meters.clear()
    job.evaluations += sum(chain.evaluations for chain in chains)
    best = min(team, key=lambda rounds: rounds.last_objective)
    if best.last_objective < job.objective:
        job.offer(best.annealer.plan.schedule())


def _in_parallel(job: Job, pool: ThreadPoolExecutor, tasks: list[Callable[[], None]]) -> None:
    for finished in as_completed(map(pool.submit, tasks)):
        if finished.exception() is not None:
            job.stop()
            finished.result()


def _insert_casts(job: Job, shop: Shop) -> None:
    """A first plan for a shop whose rules are too tight for a short round of annealing."""
    with compile_times(job.excuse):
        insertion, keys = Insertion(shop), np.zeros(KEYS * shop.casts)
        keys[: shop.casts] = np.minimum.reduceat(shop.due, shop.first_charge[:-1])
        if insert_casts(insertion, keys) < INVALID:
            job.offer(insertion.plan.schedule())


def _prove(job: Job, rounds: Rounds) -> None:
    """CP-SAT, for a proof on a small shop, a first plan, or the proof that there is none."""
    size, moves = rounds.operations, job.budget.evaluations
    if job.schedule is None and not rounds.annealer.draft.layout.easy:
        share = 0.8 if size <= HELPFUL or (size <= SEARCHABLE and job.remaining > 3) else 0
    else:
        share = 0.8 if size <= PROVABLE else 0.3 if size <= HELPFUL else 0
    if share and job.running:
        from sccflow.solvers.exact.cpsat import solve_cpsat

        share *= 0.6 if job.workers == 1 else 1
        solve_cpsat(
            job,
            seconds=None if job.remaining == inf else share * job.remaining,
            effort=None if moves is None else max(0.1, share * moves / MOVES_PER_EFFORT),
        )
    rounds.settle()
