"""Moves that overrule how a task before casting is scheduled."""

from sccflow.engine.rng import Random
from sccflow.jit.compiler import hot, inline

from .sequence_moves import set_stretch, step
from .state import BIAS, DEADLINE, FORCED, FREE, HOLD, LADLE, MACHINE, START, STRETCH, State
from .upstream import needed


@hot
def neighbour(state: State, task: int, rng: Random) -> int:
    """A task near it in the queue that may want its machine or resource; else itself."""
    data, queues, place = state.data, state.queues, state.queues.place[task]
    first, last = queues.ends(state.tables.layers.layer_of[task])
    direction, skipped, found = 2 * rng.below(2) - 1, rng.below(2) * rng.below(3), task
    rivals = state.tables.layers.rivals
    for near in range(place + direction, place + 24 * direction, direction):
        if skipped < 0 or not first <= near <= last:
            break
        other = queues.task_at(near)
        if rivals[data.stage_of[data.base[other]]] == rivals[data.stage_of[data.base[task]]]:
            found, skipped = other, skipped - 1
    return found


@hot
def overtake(state: State, task: int, other: int) -> None:
    """Give a task just the bias that takes it past another."""
    here, there = state.queues.place[task], state.queues.place[other]
    if here != there:
        turn = (state.queues.kept.entries[there] >> state.tables.bits) + (1 if there > here else -1)
        state.choose(BIAS, task, turn - needed(state, task))


@inline
def _allows(state: State, task: int, machine: int) -> bool:
    lane = machine - state.data.base[task]
    return 0 <= lane < state.data.lanes[task] and state.data.time[task, lane] > 0


@hot
def trade_machines(state: State, a: int, b: int) -> None:
    first, second = state.cells[MACHINE, a], state.cells[MACHINE, b]
    if first != second and _allows(state, a, second) and _allows(state, b, first):
        state.choose(FORCED, a, second)
        state.choose(FORCED, b, first)


@hot
def change_machine(state: State, task: int, rng: Random) -> None:
    base, lanes = state.data.base[task], state.data.lanes[task]
    machine = base + rng.other(lanes, state.cells[MACHINE, task] - base)
    if state.cells[FORCED, task] != FREE and rng.below(2):
        state.choose(FORCED, task, FREE)
    elif lanes > 1 and _allows(state, task, machine):
        state.choose(FORCED, task, machine)


@hot
def reset(state: State, first: int, last: int) -> None:
    """Leave these tasks to the rules again."""
    for task in range(first, last + 1):
        for field in range(STRETCH, FORCED + 1):
            state.choose(field, task, FREE if field == FORCED else 0)


@hot
def clear_around(state: State, task: int, rng: Random) -> None:
    """Drop exceptions that prop each other up, and perhaps take the cheapest machines."""
    data, queues, layers = state.data, state.queues, state.tables.layers
    reach, saves, entry = rng.below(4), rng.below(2), queues.kept.entries[queues.place[task]]
    for layer in range(layers.count):
        place, (first, last) = queues.last_place_by(layer, entry), queues.ends(layer)
        for near in range(max(first, place - reach), min(last, place + reach) + 1):
            other = queues.task_at(near)
            reset(state, other, other)
            cheapest, costs = state.cells[MACHINE, other] - data.base[other], data.machine_cost
            for lane in range(data.lanes[other] if saves else 0):
                if data.time[other, lane] and costs[other, lane] < costs[other, cheapest]:
                    cheapest = lane
                    state.choose(FORCED, other, data.base[other] + lane)
    if not (saves or layers.pooled[layers.layer_of[task]]):
        change_machine(state, task, rng)


@inline
def wait_after(state: State, task: int) -> int:
    data, cells = state.data, state.cells
    travel = data.travel[cells[MACHINE, task], cells[MACHINE, task + 1]]
    return cells[START, task + 1] - state.end(task) - data.lag[task + 1] - travel


@hot
def change_hold(state: State, task: int, rng: Random) -> None:
    """Move wait from before the task to after it, or into it; best what is over the limit."""
    data, ticks = state.data, step(state, rng)
    over = wait_after(state, task - 1) - data.most_wait[task] if data.arrives[task] else 0
    if over > 0 and rng.below(4):
        ticks = over
    elif not (state.cells[HOLD, task] or state.tables.timed or state.tables.overloads):
        return
    wait, limit = wait_after(state, task), data.most_wait[task + 1]
    hold = max(0, min(wait + ticks, limit)) if over > 0 or rng.below(4) else 0
    state.choose(HOLD, task, hold)
    rest = wait + ticks - hold
    if over > 0 and rest > 0:
        later = task + 1
        if later != state.tables.pour[data.charge_of[task]] and rng.below(2):
            hold = min(wait_after(state, later) + rest, data.most_wait[later + 1])
            state.choose(HOLD, later, hold)
        else:
            set_stretch(state, task, state.cells[STRETCH, task] + rest)


@hot
def change_deadline(state: State, task: int, rng: Random) -> None:
    """Have a task end at another time, and the charge's later ones as soon as their limits ask."""
    data, tables, end = state.data, state.tables, _other_end(state, task, rng)
    for own in range(task, tables.pour[data.charge_of[task]]):
        binds = 0 < end < state.end(own) + wait_after(state, own)
        state.choose(DEADLINE, own, end if binds else 0)
        state.choose(HOLD, own, 0)
        if end > 0:
            end += tables.approach[own] + data.most_wait[own + 1] + tables.shortest[own + 1]
    state.exceptions = min(max(state.exceptions, -1), 1)


@inline
def _other_end(state: State, task: int, rng: Random) -> int:
    """None (0), that of a task nearby, one near its own, or one at a change of price."""
    data, queues, end = state.data, state.queues, state.end(task)
    if rng.below(8) == 0:
        return 0
    if rng.below(2):
        first, last = queues.ends(state.tables.layers.layer_of[task])
        place = min(max(first, queues.place[task] + rng.below(13) - 8), last)
        return state.end(queues.task_at(place)) + rng.below(2)
    duration, end = end - state.cells[START, task], end + step(state, rng)
    if rng.below(2) or data.first_cost[task] == data.first_cost[task + 1]:
        return end
    offset = duration * rng.below(2)  # its start or its end lies at the knot
    knot = data.knot_before(data.cost_curve[data.first_cost[task]], end - offset)
    return int(data.knots[knot]) + offset


@hot
def change_stretch(state: State, task: int, rng: Random) -> None:
    old, ticks = state.cells[STRETCH, task], step(state, rng)
    set_stretch(state, task, 0 if old and rng.below(2) else old + ticks)


@hot
def change_ladle(state: State, charge: int, rng: Random) -> None:
    ladle = rng.below(state.data.ladles)
    if state.cells[LADLE, charge] != FREE:
        state.choose_ladle(charge, FREE)
    elif state.data.suits[charge, ladle]:
        state.choose_ladle(charge, ladle)
