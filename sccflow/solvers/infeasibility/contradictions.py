"""Pins, windows, an order among casts and a shift's past that cannot all hold."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from math import inf
from typing import NamedTuple

from sccflow.model.constraints import Constraints
from sccflow.model.instance import Cast, Instance, Pin
from sccflow.solvers.infeasibility.overloads import overloads
from sccflow.solvers.infeasibility.soonest import Limit, Soonest
from sccflow.solvers.infeasibility.wording import MARGIN, Conflict, listed

_MOST_REASONS = 5


class _Block(NamedTuple):
    """A task, or castings that may not break, which cannot be put off."""

    first: int
    latest: float  # of its start
    soonest_end: float
    limit: Limit


def contradictions(instance: Instance, model: Constraints) -> Iterator[Conflict]:
    """Narrows the machines of the tasks in `model`."""
    times = Soonest(instance, model)
    casts = {cast.name: cast for cast in instance.casts}
    binding = {z.name: z.after for z in casts.values() if model.casting(z.charges[0].name).follows}
    yield from (barred := list(_barred_machines(times)) or list(_parted_casts(times)))
    try:
        order = list(TopologicalSorter(dict.fromkeys(casts, ()) | binding).static_order())
    except CycleError as error:
        yield from _circle(error.args[1][::-1], times)
        return
    if barred or not times.ceilings:
        return
    times.reckon(casts[name] for name in order)
    missed = [t for t, top in times.ceilings.items() if times.floors[t].time > top.time + MARGIN]
    yield from (_out_of_reach(times, t) for t in missed)
    if not missed:
        blocks = list(_blocks(times))
        yield from _collisions(times, blocks)
        yield from _crowds(times, blocks)
        yield from overloads(times)


def _circle(names: list[str], times: Soonest) -> Iterator[Conflict]:
    casts = (cast for cast in times.instance.casts if cast.name in names)
    if not any(times.model.casting(c.name).begun for cast in casts for c in cast.charges):
        links = listed(f"cast {a} comes after cast {b}" for a, b in pairwise(names))
        yield Conflict(f"`after` goes round in a circle: {links}", "Remove one of these.")


def _runs(model: Constraints) -> Iterator[list[int]]:
    """The tasks that have not begun; castings that may not break come together."""
    runs: dict[int, list[int]] = {}
    for t, task in enumerate(model.tasks):
        if not task.begun:
            held = task.joint.before if task.joint and task.joint.break_price == inf else t
            runs[t] = [*runs.pop(held, ()), t]
    yield from runs.values()


def _barred_machines(times: Soonest) -> Iterator[Conflict]:
    instance = times.instance
    for t, task in enumerate(times.model.tasks):
        if not task.durations and (pin := times.pin(t)):
            charge = instance.charges[task.charge]
            step = next(step for step in instance.route(charge) if step.name == task.step)
            allowed = listed(charge.options(step))
            finding = f"{times.name(t)} is pinned to {pin.machine}, and may only use {allowed}"
            yield Conflict(finding, "Move the pin, or allow that machine.", (pin,))


def _parted_casts(times: Soonest) -> Iterator[Conflict]:
    tasks = times.model.tasks
    for run in _runs(times.model):
        joint = tasks[run[0]].joint
        held = [joint.before] if joint and joint.break_price == inf else []
        left = dict.fromkeys(times.model.machines if held or run[1:] else tasks[run[0]].durations)
        facts, pins = [], list[Pin]()
        for t in (*held, *run):
            if left.keys() <= tasks[t].durations.keys():
                continue
            left = {machine: None for machine in left if machine in tasks[t].durations}
            pin = times.pin(t)
            verb = "may only use"
            if tasks[t].begun:
                verb = "has begun on"
            elif pin and pin.machine:
                verb, pins = "is pinned to", [*pins, pin]
            if tasks[t].durations.keys() != set(times.instance.stages[-1].machines):
                facts.append(f"charge {times.charge(t)} {verb} {listed(tasks[t].durations)}")
        for t in run if left and (held or run[1:]) else ():
            tasks[t].durations = {machine: tasks[t].durations[machine] for machine in left}
        if not left:
            finding = f"cast {times.cast(run[0]).name} has no common caster: {'; '.join(facts)}"
            cure = "Move a pin" if pins else "Allow one caster for all of its charges"
            yield Conflict(finding, f"{cure}, or split the cast.", tuple(pins))


def _decisions(*limits: Limit) -> tuple[Pin | Cast, ...]:
    return tuple(limit.decision for limit in limits if limit.decision is not None)


def _out_of_reach(times: Soonest, t: int) -> Conflict:
    floor, ceiling = times.floors[t], times.ceilings[t]
    reasons = floor.reasons
    if len(reasons) > _MOST_REASONS:
        reasons = (reasons[0], *reasons[1 - _MOST_REASONS :])
    finding = f"{ceiling.reasons[0]}, but cannot start before {times.at(floor.time)}"
    if ceiling.decision is None:
        finding = finding.replace(", but", ", but it")
        cure = "Let the rule be broken at a price: soft: [max_wait, continuity]."
    else:
        cure = "Move the pin." if isinstance(ceiling.decision, Pin) else "Widen the window."
    return Conflict(f"{finding}: {'; '.join(reasons)}", cure, _decisions(floor, ceiling))


def _blocks(times: Soonest) -> Iterator[_Block]:
    tasks = times.model.tasks
    for run in _runs(times.model):
        offset, limits = 0.0, []
        for t in run:
            if ceiling := times.ceilings.get(t):
                limits.append((ceiling.time - offset, ceiling))
            offset += min(duration.least for duration in tasks[t].durations.values())
        if limits:
            latest, limit = min(limits, key=lambda pair: pair[0])
            yield _Block(run[0], latest, min(times.ends[run[-1]].values()), limit)


def _collisions(times: Soonest, blocks: list[_Block]) -> Iterator[Conflict]:
    model, tasks = times.model, times.model.tasks
    # A third cast between two may spare their changeover, but takes time itself.
    pours = (tasks[path[-1]] for path in model.paths.values())
    between = min(duration.least for pour in pours for duration in pour.durations.values())
    between = between if len(model.paths) > 2 else inf
    confined = defaultdict(list)
    for block in sorted(blocks, key=lambda block: block.latest):
        if len(machines := tasks[block.first].durations) == 1:
            confined[next(iter(machines))].append(block)

    def ready(earlier: _Block, later: _Block, machine: str) -> float:
        a, b = tasks[earlier.first], tasks[later.first]
        if b.joint or times.cast(later.first).charges[0].name != times.charge(later.first):
            return earlier.soonest_end
        gap = min(model.gap(a, b, machine), b.setups.get(machine, 0) + between)
        return earlier.soonest_end + gap

    for machine, queue in confined.items():
        for a, b in pairwise(queue):
            free = ready(a, b, machine)
            if free > b.latest + MARGIN and ready(b, a, machine) > a.latest + MARGIN:
                why = f"the first keeps it until {times.at(a.soonest_end)}"
                why += f", and the setup until {times.at(free)}" * (free > a.soonest_end)
                finding = f"{a.limit.reasons[0]} and {b.limit.reasons[0]}, but both need {machine}"
                yield Conflict(f"{finding}: {why}", "Move one.", _decisions(a.limit, b.limit))


def _crowds(times: Soonest, blocks: list[_Block]) -> Iterator[Conflict]:
    """More blocks that must run at one moment than they have machines between them."""
    tasks, running = times.model.tasks, defaultdict[int, list[_Block]](list)
    for block in sorted(blocks, key=lambda block: block.latest):
        stage = times.model.machines[next(iter(tasks[block.first].durations))].stage
        crowd = [b for b in (*running[stage], block) if b.soonest_end > block.latest + MARGIN]
        machines = {machine: None for b in crowd for machine in tasks[b.first].durations}
        if len(crowd) > len(machines) > 1:
            who = "; ".join(b.limit.reasons[0] for b in crowd)
            need = f"{len(crowd)} operations must run at {times.at(block.latest)}"
            finding = f"{need}, and have only {listed(machines)}: {who}"
            yield Conflict(finding, "Move one.", _decisions(*(b.limit for b in crowd)))
            crowd.pop()
        running[stage] = crowd
