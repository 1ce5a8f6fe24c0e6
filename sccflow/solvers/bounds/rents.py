"""A rent on cheap hours, without which every task upstream would run in the same one.

A machine runs one task at a time, so its tasks pay no more rent than all of its open time would.
With that sum taken off, a bound for the model with rents is one for the model itself, whatever
the rents are.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from math import inf

import numpy as np

from sccflow.model.constraints import Constraints, Cost, Curve, Machine, Task


def with_rents(model: Constraints) -> tuple[Constraints, float] | None:
    """The model with rents, and what it may cost too much. None where no hour is cheaper."""
    castings = {path[-1] for path in model.paths.values()}
    dates = [c.curve.knots[0] for t in castings for c in model.tasks[t].costs if _is_deadline(c)]
    stages = defaultdict(list)
    for t, task in enumerate(model.tasks):
        if t not in castings and not task.begun and task.durations:
            stages[model.machines[next(iter(task.durations))].stage].append(t)
    tasks, rebate = model.tasks[:], 0.0
    for stage, numbers in stages.items():
        machines = [machine for machine in model.machines.values() if machine.stage == stage]
        if rent := _rent([tasks[t] for t in numbers], machines, max(dates, default=inf)):
            rebate += sum(_open_rent(rent, machine) for machine in machines)
            for t in numbers:
                costs = (*tasks[t].costs, Cost(rent, False, -1), Cost(rent, True))
                tasks[t] = replace(tasks[t], costs=costs)
    return (replace(model, tasks=tasks), rebate) if rebate else None


def _is_deadline(cost: Cost) -> bool:
    return len(cost.curve.knots) == 1 and cost.factor * (cost.curve.after - cost.curve.before) > 0


def _rent(tasks: list[Task], machines: list[Machine], end: float) -> Curve | None:
    """The rent up to each moment. It levels the cheapest hours that could hold the tasks."""
    tariffs: dict[Curve, float] = defaultdict(float)
    for task in tasks:
        for curve, at_end, factor in task.costs:
            if at_end and Cost(curve, False, -factor) in task.costs:
                tariffs[curve] += factor / len(tasks)
    if not tariffs:
        return None
    begin = min(task.earliest for task in tasks)
    knots = np.array([knot for curve in tariffs for knot in curve.knots], float)
    end = min(end, knots.max())
    edges = np.unique([begin, *knots[(begin < knots) & (knots < end)], max(begin, end)])
    if len(edges) < 3:
        return None
    paid = sum(factor * np.array(list(map(curve, edges))) for curve, factor in tariffs.items())
    rates, widths = np.diff(paid) / np.diff(edges), np.diff(edges)
    work = sum(min(duration.least for duration in task.durations.values()) for task in tasks)
    order = np.argsort(rates)
    filled = int(np.searchsorted(len(machines) * np.cumsum(widths[order]), work))
    rents = np.maximum(0, rates[order[min(filled, len(order) - 1)]] - rates)
    return Curve(tuple(edges.tolist()), (0, *np.cumsum(rents * widths).tolist()))


def _open_rent(rent: Curve, machine: Machine) -> float:
    spans = ((max(low, machine.opens), max(high, machine.opens)) for low, high in machine.blocked)
    blocked = sum(rent(high) - rent(low) for low, high in spans)
    return rent.values[-1] - rent(machine.opens) - blocked
