"""What tasks are sure to hold of a shared resource, and the makespan that this needs."""

from __future__ import annotations

from collections.abc import Iterator
from math import floor, inf

import numpy as np

from sccflow.model.constraints import Constraints
from sccflow.model.instance import Resource, Use
from sccflow.solvers.bounds.heads_and_tails import MARGIN, HeadsAndTails, Minutes, fact_of


def begun_holdings(
    model: Constraints, resource: Resource
) -> Iterator[tuple[float, float, Use, int]]:
    """From when and until when a begun task holds it, by which use, and the task."""
    for t, task in enumerate(model.tasks):
        if task.begun:
            machine, end = fact_of(task)
            uses = (use for use in resource.uses if machine in use.machines)
            yield from ((*use.span(task.earliest, end), use, t) for use in uses)


def resource_work(shop: HeadsAndTails, to_end: Minutes) -> Iterator[Minutes]:
    """Heads, work and tails of the tasks that must hold a resource, as if it were one machine.

    `to_end` is the least time from the start of each row's casting to the makespan. A use takes
    its share of the capacity; or else one of as many places as can be held at once.
    """
    for resource in shop.model.resources:
        if uses := [use for use in resource.uses if use.amount > MARGIN]:
            capacity = resource.capacity + MARGIN
            places = max(1, floor(capacity / min(use.amount for use in uses)))
            for shares in [use.amount / capacity for use in uses], [1 / places] * len(uses):
                layers = range(len(shop.machines))
                jobs = np.hstack([_jobs(shop, layer, uses, shares, to_end) for layer in layers])
                if jobs.size:
                    yield jobs


def _jobs(
    shop: HeadsAndTails, layer: int, uses: list[Use], shares: list[float], to_end: Minutes
) -> Minutes:
    rows = np.flatnonzero(np.isfinite(shop.least[layer]).any(1))
    allowed = np.isfinite(shop.least[layer][rows])
    least = np.where(allowed, shop.least[layer][rows], 0)
    onward = to_end[rows, None]  # from the task's start
    if layer != shop.casting:
        onward = onward + least + shop.layer_lags[layer, rows, None]
    work, (head, tail) = np.where(allowed, 0.0, inf), np.full((2, *least.shape), inf)
    for use, share in zip(uses, shares):
        there = allowed & [machine in use.machines for machine in shop.machines[layer]]
        until = least if use.minutes is None else use.after + use.minutes
        work += there * share * np.maximum(0, until - use.after)
        head = np.minimum(head, np.where(there, shop.layer_heads[layer][rows] + use.after, inf))
        tail = np.minimum(tail, np.where(there, onward - until, inf))
    jobs: Minutes = np.array([head, work, tail]).min(2)
    return jobs[:, (jobs[1] > 0) & np.isfinite(jobs).all(0)]
