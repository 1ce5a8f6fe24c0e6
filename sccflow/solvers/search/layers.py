"""The stages before casting, grouped into layers through which all routes run one way."""

import numpy as np

from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Flags, Ints, Ints2
from sccflow.jit.structs import Struct
from sccflow.solvers.core.problem_data import NONE, ProblemData


class Layers(Struct):
    """A layer is one stage, or several that share a resource or between which routes cross.

    It has one queue, whose places have a column for each machine. Then, for each resource, they
    have one by which all further holdings must end, and two for each use's last holding.

    Tables by task have a row more, which stands for no task. That row, castings and begun tasks
    are in layer `count`, which has no queue.
    """

    count: int
    first_machine: Ints  # [layer], and one more
    first_place: Ints  # [layer], and one more: its tasks' places, between two sentinels
    pooled: Flags  # [layer]: whether its machines are interchangeable
    feeder: Ints  # [layer]: the pooled layer that all its charges come from, or NONE
    width: Ints  # [layer]: its columns
    rivals: Ints  # [stage]: the same for stages that a resource links

    first_column: Ints  # [resource]
    stop_column: Ints
    amount: Ints2  # [resource, column - first_column]
    column: Ints  # [use]: where its holding begins

    layer_of: Ints  # [task]
    earlier: Ints  # the charge's task before it, if that has not begun
    entry_task: Ints  # the charge's first task in this layer
    exit_task: Ints  # and its first beyond

    def __init__(self, data: ProblemData, may_pool: Flags) -> None:
        """`may_pool` says by task whether the caller could do with a pooled layer."""
        tasks, stage = np.arange(data.tasks), data.stage_of[data.base]
        upstream = ~data.begun & (data.base < data.first_caster)
        onward = np.flatnonzero(upstream)
        divides = np.ones(data.stage_of[-1] + 1, bool)  # whether a layer begins at this stage
        resources, use_stage = data.resources, data.stage_of[data.resources.machine]
        is_upstream = resources.machine < data.first_caster
        users = [
            np.flatnonzero(is_upstream & (resources.resource == r)) for r in range(resources.count)
        ]
        for uses in filter(len, users):
            divides[use_stage[uses].min() + 1 : use_stage[uses].max() + 1] = False
        rivals = divides.cumsum()
        for source, target in set(zip(stage[onward].tolist(), stage[onward + 1].tolist())):
            divides[target + 1 : source + 1] = False
        count = int(divides.sum()) - 1
        layer_of = np.append(np.where(upstream, divides.cumsum()[stage] - 1, count), count)
        earlier = np.full(data.tasks + 1, data.tasks)
        earlier[onward + 1] = onward
        enters = np.append((layer_of[earlier[:-1]] != layer_of[:-1]) | ~upstream, True)
        entries = np.flatnonzero(enters)
        first_machine = np.searchsorted(data.stage_of, np.flatnonzero(divides))
        members = [tasks[layer_of[:-1] == layer] for layer in range(count)]
        pooled = [
            may_pool[own].all() and enters[own].all() and _interchangeable(data, own, *machines)
            for own, machines in zip(members, zip(first_machine, first_machine[1:]))
        ]
        sources = [set(layer_of[earlier[own]].tolist()) for own in members]
        unqueued = [*pooled, True]
        width, column = np.diff(first_machine), np.zeros(len(use_stage), int)
        spans = np.zeros((2, len(users)), int)
        amount = np.zeros((len(users), 2 * len(use_stage) + 1), int)
        for resource, uses in enumerate(users):
            if len(uses):
                layer, own = divides.cumsum()[use_stage[uses[0]]] - 1, 1 + 2 * np.arange(len(uses))
                column[uses], amount[resource, own] = width[layer] + own, resources.amount[uses]
                spans[:, resource] = width[layer], width[layer] + own[-1] + 2
                width[layer] = spans[1, resource]
        super().__init__(
            count=count,
            first_machine=first_machine,
            first_place=np.cumsum([0, *(len(own) + 2 for own in members)]),
            pooled=pooled,
            feeder=[min(s) if len(s) == 1 and unqueued[min(s)] else NONE for s in sources],
            width=width,
            rivals=rivals,
            first_column=spans[0],
            stop_column=spans[1],
            amount=amount,
            column=column,
            layer_of=layer_of,
            earlier=earlier,
            entry_task=entries[enters.cumsum() - 1],
            exit_task=np.append(entries, data.tasks)[enters.cumsum()],
        )


def _interchangeable(data: ProblemData, tasks: Ints, first: int, stop: int) -> bool:
    """Whether it makes no difference to any of these tasks which of these machines it gets."""
    machines, width = slice(first, stop), stop - first
    if not len(tasks) or (data.lanes[tasks] != width).any():
        return False
    time, cost = data.time[tasks, :width], data.machine_cost[tasks, :width]
    return bool(
        (time == time[:, :1]).all()
        and (cost == cost[:, :1]).all()
        and (data.least[tasks] == data.most[tasks]).all()
        and (data.latest[tasks] == NEVER).all()
        and data.first_outage[first] == data.first_outage[stop]
        and data.resources.first_use[first] == data.resources.first_use[stop]
        and np.ptp(data.opens[machines]) == 0
        and (data.begun_until[machines] == -NEVER).all()
        and data.rest[machines].max() <= time.min()
    )
