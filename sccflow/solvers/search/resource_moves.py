"""A move that takes two holders of an overloaded resource apart."""

from sccflow.engine.rng import Random
from sccflow.jit.compiler import hot, inline
from sccflow.solvers.core.resources import ZERO, Handovers

from .sequence_moves import set_stretch, shift
from .state import HEAD, HOLD, STRETCH, TAIL, State
from .task_moves import wait_after


@hot
def separate_holders(state: State, handovers: Handovers, rng: Random) -> None:
    """Move one of them just before or after the other, as they were when last handed over."""
    clash, side = rng.below(handovers.clash_count), rng.below(2)
    own, other = handovers.clashes[clash, side], handovers.clashes[clash, 1 - side]
    if handovers.events[own, 0] == ZERO:
        own, other = other, own
    task = handovers.events[own, 0] // 2
    earlier = handovers.begin[other] - handovers.end[own]
    later = handovers.end[other] - handovers.begin[own]
    nearer, further = (later, earlier) if later < -earlier else (earlier, later)
    ticks, charge = nearer if rng.below(4) else further, state.data.charge_of[task]
    if task == state.tables.pour[charge] or rng.below(8) == 0:
        _move_casting(state, charge, ticks, rng)
    elif ticks > 0 and state.cells[HOLD, task]:
        state.choose(HOLD, task, max(0, state.cells[HOLD, task] - ticks))
    elif rng.below(4):
        state.choose(HOLD, task, max(0, wait_after(state, task) - earlier))
    else:
        set_stretch(state, task, state.cells[STRETCH, task] - ticks)


@inline
def _move_casting(state: State, charge: int, ticks: int, rng: Random) -> None:
    """Move its run, or change the pace before it; then perhaps make up for that after it."""
    cells, pours, run = state.cells, state.tables.pour, state.cells[HEAD, charge]
    before, left = state.exceptions, ticks
    for earlier in range(
        charge - 1, run - 1 if state.tables.stretches and rng.below(3) else charge, -1
    ):
        old = cells[STRETCH, pours[earlier]]
        set_stretch(state, pours[earlier], old + left)
        left -= cells[STRETCH, pours[earlier]] - old
    if left:
        shift(state, run, left)
    if charge < cells[TAIL, run] and rng.below(2):
        set_stretch(state, pours[charge], cells[STRETCH, pours[charge]] - ticks)
    state.exceptions = min(state.exceptions, before)
