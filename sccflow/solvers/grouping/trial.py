"""Schedule a draft's casts in full by the search of `auto`, to learn what they really cost."""

from __future__ import annotations

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from sccflow.engine.job import Budget, Job
from sccflow.engine.shop import NEVER
from sccflow.jit.compiler import compile_times
from sccflow.model.grouping import formed, grouping_terms
from sccflow.model.joining import extended, joining_terms
from sccflow.model.objective import book_price
from sccflow.model.schedule import Schedule
from sccflow.solvers.auto import offer_first_plan
from sccflow.solvers.search.start import lay_runs
from sccflow.solvers.search.state import FREE, STRETCH, TARGET
from sccflow.solvers.search.worker import Worker
from sccflow.solvers.search.workers import Workers

from .drafts import Draft
from .heats import Heats

TEMPERATURES = 0.04, 0.008  # so low that the casts mostly keep their order
MILD_SHARE, HARSH_SHARE = 0.7, 0.5  # of what is left: under a mild penalty, and to mend a rule


class Outcome(NamedTuple):
    cost: float  # infinite without a plan
    schedule: Schedule | None
    evaluations: int


def try_out(job: Job, heats: Heats, draft: Draft, budget: Budget, seed: int) -> Outcome:
    """`job` is the book's, and stops the trial."""
    grouping, weights = draft.grouping(heats), job.weights
    book, new = extended(heats.book, grouping)
    parts = grouping_terms(book, new), joining_terms(heats.book, grouping)
    price = sum(book_price(weights, terms) for terms in parts)
    own = Job(formed(book, new), weights, budget, seed)
    if not own.instance.casts:
        return Outcome(price, Schedule(()), 0)
    own.begin()
    with compile_times(own.excuse):
        workers = Workers(own, 1.0)
    (strategy,) = workers.strategies
    own.meters += workers.meters
    with job.stoppable(own.stop), own.stoppable(workers.halt):
        # Where a bottleneck sets the pace, the draft's times are too rough to start from.
        if not heats.idling and _lay(strategy.worker, heats, draft):
            _settle(strategy.worker)
            workers.elite.add(strategy.worker.finish())
        if not workers.elite.plans:
            strategy.construct()
            strategy.improve()
    workers.elite.offer()
    if own.schedule is None and not job.stopped:
        offer_first_plan(own)
    evaluations = sum(meter.evaluations for meter in workers.meters)
    if own.schedule is None:
        return Outcome(inf, None, evaluations)
    casts = {name: grouping[name] for name in new}
    return Outcome(own.objective + price, replace(own.schedule, casts=casts), evaluations)


def _lay(worker: Worker, heats: Heats, draft: Draft) -> bool:
    """Give the casts the draft's casters, order and pace. False if they cannot be timed."""
    tables, data, cells = worker.tables, worker.tables.data, worker.state.cells
    number = {charge.name: k for k, charge in enumerate(data.instance.charges)}
    runs = {number[heats.instance.charges[entry.heats[0]].name]: entry for entry in draft.entries}
    sequences = [[k for k, e in runs.items() if e.caster == c] for c in range(tables.casters)]
    worker.focus(NEVER)
    lay_runs(worker.evaluation, sorted(runs), sequences)
    for head, (own, caster, target, stretch) in runs.items():
        members, pours = list(own), tables.pour[head : head + len(own)]
        limits = (
            x[members, caster] - heats.time[members, caster] for x in (heats.least, heats.most)
        )
        cells[STRETCH, pours] = np.clip((stretch + np.arange(len(own))) // len(own), *limits)
        cells[TARGET, head] = target or FREE
    return worker.evaluation.refresh()


def _settle(worker: Worker) -> None:
    """Under a harsh penalty the first cure is taken, however dear. So that comes last."""
    first, last = TEMPERATURES
    for harsh, share in (False, MILD_SHARE), (True, HARSH_SHARE):
        if worker.moves_left >= 1 and (not harsh or worker.state.totals.broken()):
            moves = NEVER if worker.allowed is None else share * worker.moves_left
            worker.annealer.harsh = harsh
            worker.cool(last if harsh else first, last, moves, share * worker.seconds_left)
