"""`model.constraints` as flat arrays of whole ticks. Prices are per tick."""

from __future__ import annotations

from math import inf
from typing import Any

import numpy as np

from sccflow.engine.shop import NEVER
from sccflow.engine.ticks import ticks_per_minute, units_per_demand
from sccflow.jit.arrays import Flags, Flags2, Ints, Ints2, Reals, Reals2
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.model.constraints import Constraints, Curve
from sccflow.model.errors import InputError
from sccflow.model.instance import Instance
from sccflow.model.lowering import lower
from sccflow.model.objective import Weights
from sccflow.solvers.core.resources import Resources

NONE = -1  # in place of a task, a machine or a release


class ProblemData(Struct):
    """Tasks are numbered as in `Constraints`, machines stage after stage.

    A task's machines are `base[task] + lane`, for the lanes below `lanes[task]` that have a time.
    """

    tasks: int
    charges: int
    machines: int
    first_caster: int
    scale: int  # ticks per minute
    makespan_price: float

    first_task: Ints  # [charge], and one more at the end; a charge's last task is its casting
    charge_of: Ints  # [task]
    begun: Flags
    base: Ints
    lanes: Ints
    time: Ints2  # [task, lane]: the standard duration; 0 where not allowed
    least: Ints2
    most: Ints2
    machine_cost: Reals2
    minute_price: Reals  # [task]
    stretch_price: Reals
    earliest: Ints  # of its start
    latest: Ints  # NEVER where there is no limit

    arrives: Flags  # [task]: whether the lag from the task before it holds
    lag: Ints
    most_wait: Ints  # NEVER where there is no limit
    wait_price: Reals
    excess_price: Reals  # infinite where the limit is hard
    travel: Ints2  # [from machine, to machine]

    joint: Ints  # [task]: the casting that it should run on from, or NONE
    break_price: Reals  # infinite where the cast may not break
    first_follow: Ints  # [task], and one more: its rows of `follows`
    follows: Ints2  # (earlier casting, least time from its end)
    setup: Ints2  # [charge, caster - first_caster]
    family: Ints  # [charge]; 0 is no family
    changeover: Ints2

    stage_of: Ints  # [machine]
    opens: Ints
    rest: Ints
    begun_until: Ints  # -NEVER where nothing has begun
    last_poured: Ints  # a task, or NONE
    first_outage: Ints  # [machine], and one more: its rows of `outages`
    outages: Ints2  # (from, to), in order and disjoint on each machine

    first_cost: Ints  # [task], and one more
    cost_curve: Ints  # [cost]
    cost_at_end: Flags
    cost_factor: Reals
    first_knot: Ints  # [curve], and one more
    slope_before: Reals  # [curve]
    knots: Reals  # [knot]
    values: Reals
    slopes: Reals  # from this knot to the next

    ladles: int
    suits: Flags2  # [charge, ladle]
    life: Ints  # [ladle]; begun trips count against it
    return_time: Ints
    bake: Reals
    startup: Reals
    ladles_priced: bool
    held_to_end: bool
    ladles_out: bool  # whether any has an outage
    first_ladle_outage: Ints  # [ladle], and one more: its rows of `ladle_outages`
    ladle_outages: Ints2  # (from, until) in which it takes no tap, by their beginnings

    resources: Resources

    period: int  # 0 without supply
    window: int
    quantity: int
    demand: Ints  # [charge]
    drawn: Ints  # [charge]: the release of a begun casting, else NONE

    def __init__(self, instance: Instance, weights: Weights) -> None:
        self.instance, self.weights = instance, weights
        self.model = model = lower(instance, weights)
        scale = ticks_per_minute(instance)
        super().__init__(
            scale=scale,
            makespan_price=model.makespan_price / scale,
            resources=Resources(model, scale),
            **_tasks(model, scale),
            **_lags(model, scale),
            **_castings(model, scale),
            **_machines(model, scale),
            **_costs(model, scale),
            **_fleet(model, scale),
            **_steel(model, scale, units_per_demand(instance)),
        )
        work = self.most.max(1).sum(dtype=float) + self.lag.sum(dtype=float)
        if work + self.earliest.max() > NEVER / 4:
            raise InputError(
                f"instance {instance.name} is too long for the precision of its times. "
                "Round them to hundredths of a minute, or plan fewer charges at once."
            )

    @staticmethod
    def owners(firsts: Ints) -> Ints:
        """For each row of a table, the number whose rows begin at `firsts[number]`."""
        return np.repeat(np.arange(len(firsts) - 1), np.diff(firsts))

    @inline
    def casting(self, charge: int) -> int:
        return self.first_task[charge + 1] - 1

    @inline
    def gap(self, before: int, charge: int, caster: int) -> int:
        """The least time on a caster between two charges that are not joined."""
        change = self.changeover[self.family[before], self.family[charge]]
        return self.setup[charge, caster - self.first_caster] + change

    @inline
    def knot_before(self, curve: int, time: int) -> int:
        """The curve's last knot up to this time, or else its first."""
        knot, count = self.first_knot[curve], self.first_knot[curve + 1] - self.first_knot[curve]
        while count > 1:
            half = count >> 1
            knot += half if self.knots[knot + half] <= time else 0
            count -= half
        return knot

    @inline
    def curve_at(self, curve: int, time: int) -> float:
        knot = self.knot_before(curve, time)
        past = time - self.knots[knot]
        rise = max(past, 0.0) * self.slopes[knot] + min(past, 0.0) * self.slope_before[curve]
        return self.values[knot] + rise

    @inline
    def clock_cost(self, task: int, start: int, end: int) -> float:
        """The task's cost curves at these times."""
        cost = 0.0
        for c in range(self.first_cost[task], self.first_cost[task + 1]):
            time = end if self.cost_at_end[c] else start
            cost += self.cost_factor[c] * self.curve_at(self.cost_curve[c], time)
        return cost

    @inline
    def run_cost(self, task: int, lane: int, duration: int) -> float:
        """What the task costs on this machine for this long, whenever it runs."""
        stretch = self.stretch_price[task] * abs(duration - self.time[task, lane])
        return self.machine_cost[task, lane] + self.minute_price[task] * duration + stretch

    @hot
    def next_opening(self, machine: int, start: int, duration: int) -> int:
        """The first start from this one on that avoids the machine's outages."""
        for row in range(self.first_outage[machine], self.first_outage[machine + 1]):
            if start + duration <= self.outages[row, 0]:
                break
            start = max(start, self.outages[row, 1])
        return start

    @inline
    def next_tap(self, ladle: int, tap: int) -> int:
        """The first moment from this one on at which the ladle is in service."""
        for row in range(self.first_ladle_outage[ladle], self.first_ladle_outage[ladle + 1]):
            if self.ladle_outages[row, 0] <= tap:
                tap = max(tap, self.ladle_outages[row, 1])
        return tap

    def last_date(self) -> int:
        """After it, no machine or ladle is out, and no begun task holds a resource."""
        dates = self.opens, self.outages, self.ladle_outages, self.resources.fixed[:, 1]
        return max(int(times.max(initial=0)) for times in dates)


def _ticks(minutes: Any, scale: int) -> Ints:
    """Infinity becomes NEVER."""
    return np.rint(np.array(minutes, dtype=float) * scale).clip(-NEVER, NEVER).astype(np.int64)


def _tasks(model: Constraints, scale: int) -> dict[str, Any]:
    tasks, number = model.tasks, {name: m for m, name in enumerate(model.machines)}
    allowed = [[number[name] for name in task.durations] for task in tasks]
    base = [min(machines, default=0) for machines in allowed]
    lanes = [max(machines, default=0) - low + 1 for machines, low in zip(allowed, base)]
    rows = np.repeat(np.arange(len(tasks)), [len(machines) for machines in allowed])
    columns = np.array([m - low for machines, low in zip(allowed, base) for m in machines], int)
    times, costs = np.zeros((len(tasks), max(lanes), 3)), np.zeros((len(tasks), max(lanes)))
    times[rows, columns] = np.reshape([d for t in tasks for d in t.durations.values()], (-1, 3))
    costs[rows, columns] = [t.machine_costs.get(m, 0) for t in tasks for m in t.durations]
    least, time, most = _ticks(times, scale).transpose(2, 0, 1)
    return {
        "tasks": len(tasks),
        "charges": len(model.paths),
        "first_task": [*(path[0] for path in model.paths.values()), len(tasks)],
        "charge_of": [task.charge for task in tasks],
        "begun": [task.begun for task in tasks],
        "base": base,
        "lanes": lanes,
        "time": time,
        "least": least,
        "most": most,
        "machine_cost": costs,
        "minute_price": [task.minute_price / scale for task in tasks],
        "stretch_price": [task.stretch_price / scale for task in tasks],
        "earliest": _ticks([task.earliest for task in tasks], scale),
        "latest": _ticks([task.latest for task in tasks], scale),
    }


def _lags(model: Constraints, scale: int) -> dict[str, Any]:
    lags, number = [task.arrival for task in model.tasks], list(model.machines)
    travel = np.tile([float(m.approach) for m in model.machines.values()], (len(number), 1))
    place = {name: m for m, name in enumerate(number)}
    for source, row in model.travel.items():
        travel[place[source], [place[target] for target in row]] = list(row.values())
    return {
        "arrives": [lag is not None for lag in lags],
        "lag": _ticks([lag.least if lag else 0 for lag in lags], scale),
        "most_wait": _ticks([lag.most_wait if lag else inf for lag in lags], scale),
        "wait_price": [lag.price / scale if lag else 0 for lag in lags],
        "excess_price": [lag.excess_price / scale if lag else inf for lag in lags],
        "travel": _ticks(travel, scale),
    }


def _castings(model: Constraints, scale: int) -> dict[str, Any]:
    tasks, pours = model.tasks, [model.casting(charge) for charge in model.paths]
    last = max(machine.stage for machine in model.machines.values())
    casters = [name for name, machine in model.machines.items() if machine.stage == last]
    named = {*model.changeover, *(b for row in model.changeover.values() for b in row)}
    present = sorted(named & {pour.family for pour in pours})
    families: dict[str | None, int] = {family: f for f, family in enumerate(present, 1)}
    changeover = np.zeros((len(present) + 1, len(present) + 1))
    for a in present:
        changeover[families[a], 1:] = [model.changeover.get(a, {}).get(b, 0) for b in present]
    follows = [(lag.before, round(lag.least * scale)) for task in tasks for lag in task.follows]
    return {
        "first_caster": len(model.machines) - len(casters),
        "joint": [task.joint.before if task.joint else NONE for task in tasks],
        "break_price": [task.joint.break_price if task.joint else 0 for task in tasks],
        "first_follow": np.cumsum([0, *(len(task.follows) for task in tasks)]),
        "follows": np.reshape(follows, (-1, 2)),
        "setup": _ticks([[pour.setups.get(m, 0) for m in casters] for pour in pours], scale),
        "family": [families.get(pour.family, 0) for pour in pours],
        "changeover": _ticks(changeover, scale),
    }


def _machines(model: Constraints, scale: int) -> dict[str, Any]:
    machines = model.machines.values()
    return {
        "machines": len(machines),
        "stage_of": [m.stage for m in machines],
        "opens": _ticks([m.opens for m in machines], scale),
        "rest": _ticks([m.rest for m in machines], scale),
        "begun_until": _ticks([m.begun_until for m in machines], scale),
        "last_poured": [NONE if m.last_poured is None else m.last_poured for m in machines],
        "first_outage": np.cumsum([0, *(len(m.blocked) for m in machines)]),
        "outages": _ticks([span for m in machines for span in m.blocked], scale).reshape(-1, 2),
    }


def _costs(model: Constraints, scale: int) -> dict[str, Any]:
    costs = [cost for task in model.tasks for cost in task.costs]
    curves: dict[Curve, int] = {}
    numbers = [curves.setdefault(cost.curve, len(curves)) for cost in costs]
    return {
        "first_cost": np.cumsum([0, *(len(task.costs) for task in model.tasks)]),
        "cost_curve": numbers,
        "cost_at_end": [cost.at_end for cost in costs],
        "cost_factor": [cost.factor for cost in costs],
        "first_knot": np.cumsum([0, *(len(curve.knots) for curve in curves)]),
        "slope_before": [curve.before / scale for curve in curves],
        "knots": [knot * scale for curve in curves for knot in curve.knots],
        "values": [value for curve in curves for value in curve.values],
        "slopes": [c.slope(i + 1) / scale for c in curves for i in range(len(c.knots))],
    }


def _fleet(model: Constraints, scale: int) -> dict[str, Any]:
    fleet, charges = model.fleet, len(model.paths)
    ladles = fleet.ladles if fleet else ()
    suits = np.zeros((charges, len(ladles)), bool)
    for row, suitable in zip(suits, fleet.suitable if fleet else ()):
        row[list(suitable)] = True
    # An outage that is over before any task can start would only slow the search.
    now = min((task.earliest for task in model.open_tasks()), default=0) if ladles else 0
    outages = [sorted(span for span in ladle.out if span[1] > now) for ladle in ladles]
    return {
        "ladles": len(ladles),
        "suits": suits,
        "life": [charges if x.life is None else min(x.life, charges) for x in ladles],
        "return_time": _ticks([ladle.return_time for ladle in ladles], scale),
        "bake": [ladle.bake / scale for ladle in ladles],
        "startup": [ladle.startup for ladle in ladles],
        "ladles_priced": any(ladle.bake or ladle.startup for ladle in ladles),
        "held_to_end": bool(fleet and fleet.held_to_end),
        "ladles_out": any(outages),
        "first_ladle_outage": np.cumsum([0, *map(len, outages)]),
        "ladle_outages": _ticks([s for spans in outages for s in spans], scale).reshape(-1, 2),
    }


def _steel(model: Constraints, scale: int, units: int) -> dict[str, Any]:
    charges = range(len(model.paths))
    if (steel := model.steel) is None:
        return {"demand": np.zeros(len(charges)), "drawn": np.full(len(charges), NONE)}
    return {
        "period": _ticks(steel.supply.period, scale),
        "window": _ticks(steel.supply.window, scale),
        "quantity": _ticks(steel.supply.quantity, units),
        "demand": _ticks(steel.demands, units),
        "drawn": [steel.drawn.get(charge, NONE) for charge in charges],
    }
