"""A time by which some best plan has ended.

After the last date that a rule or a cost refers to, a spell in which nothing runs can be shortened
at no cost, until a lag that ends at some later task is tight. So some best plan has, after that
date, only tasks, the time for which each holds a resource before or after it runs, and the longest
lag before each.
"""

from __future__ import annotations

from bisect import bisect_right
from itertools import accumulate

from sccflow.model.constraints import Constraints, Cost, Task
from sccflow.model.errors import InputError
from sccflow.solvers.bounds import QuickBound
from sccflow.solvers.bounds.resources import begun_holdings


def horizon_of(shop: Constraints, date: float | None = None) -> float:
    """`date` stands in for the last date."""
    return (last_date(shop) if date is None else date) + sum(
        max(time.most for time in task.durations.values())
        + _longest_lag(shop, task)
        + _overhang(shop, task)
        for task in shop.open_tasks()
        if task.durations
    )


def latest_end(shop: Constraints, floor: QuickBound, objective: float) -> float:
    """A plan that ends later costs more than `objective`. The makespan must have a price."""
    noise = 1e-9 * (abs(objective) + abs(floor.besides_makespan) + 1)
    return (objective - floor.besides_makespan + noise) / shop.makespan_price + 1e-4


def last_date(shop: Constraints, any_weights: bool = False) -> float:
    """From then on no rule holds a task back, and no delay pays."""
    dates = [0.0, *(task.earliest for task in shop.tasks)]
    for machine in shop.machines.values():
        dates += [machine.opens, *(high for _, high in machine.blocked)]
    for ladle in shop.fleet.ladles if shop.fleet else ():
        dates += [until for _, until in ladle.out]
    for resource in shop.resources:
        dates += [end for _, end, *_ in begun_holdings(shop, resource)]
    if shop.steel:
        dates += [(k + 1) * shop.steel.supply.period for k in shop.steel.drawn.values()]
    costs = [cost for task in shop.open_tasks() for cost in task.costs]
    date = max(dates + [c.curve.knots[-1] for c in costs if _least_slope(c, 0) < 0])
    if any_weights or _delay_pays(shop, date):
        date = max(dates + [cost.curve.knots[-1] for cost in costs])
    if _delay_pays(shop, date):
        raise InputError("no plan is best: a cost falls for ever as a charge is put off.")
    return date


def _least_slope(cost: Cost, date: float) -> float:
    pieces = range(bisect_right(cost.curve.knots, date), len(cost.curve.knots) + 1)
    return min(cost.factor * cost.curve.slope(piece) for piece in pieces)


def _delay_pays(shop: Constraints, date: float) -> bool:
    """Whether it may pay, after `date`, to put off the rest of some charge's route."""
    for path in shop.paths.values():
        tasks = [shop.tasks[t] for t in reversed(path) if not shop.tasks[t].begun]
        slopes = [[_least_slope(cost, date) for cost in task.costs] for task in tasks]
        noise = 1e-14 * sum(abs(slope) for own in slopes for slope in own)
        if min(accumulate(map(sum, slopes)), default=0) < -noise:
            return True
    return False


def _overhang(shop: Constraints, task: Task) -> float:
    """The most minutes for which it holds resources before its start, plus those after its end."""
    lead = trail = 0.0
    for use in (use for resource in shop.resources for use in resource.uses):
        for least, *_ in (time for m, time in task.durations.items() if m in use.machines):
            begin, end = use.span(0, least)
            lead, trail = max(lead, -begin), max(trail, end - least)
    return lead + trail


def _longest_lag(shop: Constraints, task: Task) -> float:
    lags = [shop.machines[m].rest for m in task.durations] + [lag.least for lag in task.follows]
    changes = (row.get(task.family or "", 0) for row in shop.changeover.values())
    lags.append(max(task.setups.values(), default=0) + max(changes, default=0))
    if task.arrival:
        sources = shop.tasks[task.arrival.before].durations
        lags += [task.arrival.least + shop.trip(a, b) for a in sources for b in task.durations]
    elif shop.fleet:
        lags += [shop.fleet.ladles[x].return_time for x in shop.fleet.suitable[task.charge]]
    if shop.steel:  # only whole periods can be cut out, and no two releases may merge
        return shop.steel.supply.period + max(shop.steel.supply.window, *lags)
    return max(lags)
