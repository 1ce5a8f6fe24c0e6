"""First multipliers under a tariff, without which every task would run in its cheapest hour."""

from __future__ import annotations

from collections import defaultdict
from math import inf

import numpy as np

from sccflow.model.constraints import Cost, Curve
from sccflow.solvers.bounds.heads_and_tails import Floats
from sccflow.solvers.bounds.lateness import is_due_date
from sccflow.solvers.bounds.upstream import Upstream


def levelling_multipliers(upstream: Upstream) -> Floats:
    """They level the cheapest cells, up to the last due date, that a stage's work fills."""
    shop, grid = upstream.case.shop, upstream.grid
    dates = [c.curve.knots[0] for task in shop.castings for c in task.costs if is_due_date(c)]
    multipliers = np.zeros_like(upstream.capacity)
    for stage, capacity in enumerate(upstream.capacity):
        steps = [step for route in upstream.routes for step in route if step.stage == stage]
        tariffs: dict[Curve, float] = defaultdict(float)
        for costs in (shop.model.tasks[step.task].costs for step in steps):
            for curve, at_end, factor in costs:
                if at_end and Cost(curve, False, -factor) in costs:
                    tariffs[curve] += factor / len(steps)
        cells = np.flatnonzero((capacity > 0) & (grid.edges[:-1] < max(dates, default=inf)))
        if tariffs and len(cells):
            bills = [[factor * curve(t) for t in grid.edges] for curve, factor in tariffs.items()]
            rates = np.diff(np.sum(bills, 0))
            order = cells[np.argsort(rates[cells], kind="stable")]
            work = sum(step.duration for step in steps) / grid.width
            filled = int(np.searchsorted(np.cumsum(capacity[order])[:-1], work))
            multipliers[stage, cells] = np.maximum(0, rates[order[filled]] - rates[cells])
    return multipliers
