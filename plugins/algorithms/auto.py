"""Our own solver for any shop: annealing on every core, exact timing, and CP-SAT for proofs."""

from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from math import inf
from typing import Annotated

from msgspec import Meta

from sccflow.engine.anneal.annealer import Annealer
from sccflow.engine.anneal.layout import Layout
from sccflow.engine.anneal.rounds import Rounds
from sccflow.engine.exact import partition
from sccflow.engine.job import Job
from sccflow.engine.plugin import solver
from sccflow.engine.shop import Shop

PROVABLE = 80  # operations up to which CP-SAT usually proves a plan optimal within seconds
HELPFUL = 130  # and up to which it may still raise the bound
SEARCHABLE = 2000  # and up to which it may find a plan where the annealer finds none
MOVES_PER_EFFORT = 1e6  # what a unit of CP-SAT's deterministic time stands for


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
    if team[0].operations <= HELPFUL:
        import_module("sccflow.engine.exact.cpsat")  # off the clock, like compiling
    chains = [rounds.annealer.chain for rounds in team]

    def halt() -> None:
        for chain in chains:
            chain.halted = True

    job.meters += chains
    job.begin()
    with job.stoppable(halt), ThreadPoolExecutor(count) as pool:
        list(pool.map(lambda rounds: _work(job, rounds, proves=rounds is team[0]), team))
    job.end()
    job.meters.clear()
    job.evaluations += sum(chain.evaluations for chain in chains)
    best = min(team, key=lambda rounds: rounds.last_objective)
    if best.last_objective < job.objective:
        job.offer(best.annealer.plan.schedule())


def _work(job: Job, rounds: Rounds, proves: bool) -> None:
    try:
        rounds.scout()
        if proves:
            _try_cpsat(job, rounds)
        rounds.settle()
    except BaseException:
        job.stop()
        raise


def _try_cpsat(job: Job, rounds: Rounds) -> None:
    """For a proof on a small shop, or for a first plan, or the proof that there is none."""
    size, alone = rounds.operations, job.workers == 1
    if job.schedule is None and size <= SEARCHABLE and rounds.annealer.chain.evaluations:
        rounds.settle(0.1)
    if job.schedule is None and job.progress().objective is None:
        share = 0.8 if size <= HELPFUL else 0.5 if size <= SEARCHABLE and job.remaining > 3 else 0
    else:
        share = 0.8 if size <= PROVABLE else 0.3 if size <= HELPFUL else 0
    if not share or not job.running:
        return
    from sccflow.engine.exact.cpsat import solve_cpsat

    share *= 0.6 if alone else 1
    moves = job.budget.evaluations
    solve_cpsat(
        job,
        seconds=None if job.remaining == inf else share * job.remaining,
        effort=None if moves is None else max(0.1, share * moves / MOVES_PER_EFFORT),
    )
