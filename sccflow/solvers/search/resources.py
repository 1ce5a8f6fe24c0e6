"""Shared resources during the search.

A task before casting ends early enough to fit beside the castings, and the tasks that were served
before it. For that, a layer's queue carries each use's last holding along with its machines' times.
What neither this nor `staggering` can prevent is measured on the whole plan and penalised.
"""

from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Ints
from sccflow.jit.compiler import hot
from sccflow.solvers.core.resources import Handovers

from .staggering import add_castings
from .state import DETAILED, HARD, MACHINE, START, State


@hot
def latest_fit(state: State, machine: int, end: int, time: int, free: Ints) -> int:
    """The last end up to this one at which a task of this length finds room in every resource."""
    resources, layers, load = state.data.resources, state.tables.layers, state.load
    first, stop = resources.first_use[machine], resources.first_use[machine + 1]
    use, fitting = first, 0
    while fitting < stop - first:
        resource = resources.resource[use]
        begin, until = resources.span(use, end - time, end)
        load.look_at(use, begin, until)
        column = layers.first_column[resource]
        for other in range(column + 1, layers.stop_column[resource], 2):
            load.add(free[other], free[other + 1], layers.amount[resource, other - column])
        if state.tables.casters_use[resource]:
            add_castings(state, use)
        full = min(load.first_full()[0], free[column]) if begin < until else NEVER
        if full < min(until, NEVER):
            end, fitting = end - (until - full), 0
        else:
            use, fitting = use + 1 if use + 1 < stop else first, fitting + 1
    return end


@hot
def hold(state: State, machine: int, start: int, end: int, free: Ints) -> None:
    """A use's holding takes the place of its last, which no later one may then reach."""
    resources, layers = state.data.resources, state.tables.layers
    for use in resources.uses(machine):
        begin, until = resources.span(use, start, end)
        own, limit = layers.column[use], layers.first_column[resources.resource[use]]
        if begin < until:
            free[limit] = min(free[limit], free[own])
            free[own], free[own + 1] = begin, until


@hot
def overload(handovers: Handovers, state: State) -> int:
    """The weighted ticks by which tasks before the front take units that are not free yet."""
    data, cells = state.data, state.cells
    handovers.clear()
    for task in range(data.tasks):
        if data.resources.most_uses[task] and cells[DETAILED, data.charge_of[task]]:
            handovers.add(task, cells[MACHINE, task], cells[START, task], state.end(task))
    return HARD * handovers.hand_over()
