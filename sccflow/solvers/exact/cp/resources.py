"""The CP-SAT model's shared resources: a cumulative constraint for each."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from sccflow.model.instance import Resource, Use
from sccflow.solvers.bounds.resources import begun_holdings
from sccflow.solvers.exact.cp.model import Model, total
from sccflow.solvers.exact.cp.routes import Routes, Step
from sccflow.solvers.exact.grid import Grid


def add_resource(routes: Routes, resource: Resource) -> None:
    """A span whose ends lie between ticks is rounded inwards."""
    model, sat = routes.model, routes.model.sat
    units = Grid([resource.capacity, *(use.amount for use in resource.uses)])
    capacity = units.up(resource.capacity)
    held = [
        (interval, units.down(use.amount))
        for use in resource.uses
        for step in routes.steps.values()
        if not step.task.begun and (interval := _holding(model, step, use)) is not None
    ]
    past = [
        (sat.new_fixed_size_interval_var(low, high - low, ""), load)
        for low, high, load in _past_loads(routes, resource, units)
    ]
    # Begun tasks may exceed the capacity, and then nothing else may hold any, not even 0.
    excess = [interval for interval, load in past if load > capacity]
    for interval, amount in held:
        if excess and not amount:
            sat.add_no_overlap([interval, *excess])
    if held:
        held += [(interval, min(load, capacity)) for interval, load in past]
        sat.add_cumulative(*zip(*held), capacity)


def _holding(model: Model, step: Step, use: Use) -> Any:
    """The interval in which the task holds the resource, or None if it never does."""
    model.checkpoint()
    sat, after = model.sat, model.grid.up(use.after)
    if not (users := [on for machine, on in step.on.items() if machine in use.machines]):
        return None
    present: Any = True
    if len(users) < len(step.on):
        sat.add((present := model.literal()) == total(users))
    least, most = step.least - after, step.most - after
    if use.minutes is not None:
        least = most = model.grid.down(use.after + use.minutes) - after
    if most <= 0:
        return None
    if least == most:
        return sat.new_optional_fixed_size_interval_var(step.start + after, most, present, "")
    if least <= 0:  # a task that ends within `after` holds nothing
        on_user, present = present, model.literal()
        sat.add(step.size <= after).only_enforce_if([on_user, ~present])
    size = model.number(max(1, least), most)
    return sat.new_optional_interval_var(step.start + after, size, step.end, present, "")


def _past_loads(routes: Routes, resource: Resource, units: Grid) -> Iterator[tuple[int, int, int]]:
    """From when, until when, and how much the begun tasks hold together."""
    grid, changes = routes.model.grid, defaultdict[int, int](int)
    for begin, end, use, _ in begun_holdings(routes.shop, resource):
        if (low := grid.up(begin)) < (high := grid.down(end)):
            changes[low] += units.down(use.amount)
            changes[high] -= units.down(use.amount)
    load = 0
    for low, high in pairwise(sorted(changes)):
        if load := load + changes[low]:
            yield low, high, load
