"""Before the front: schedule the tasks before casting, last first and as late as can be."""

from sccflow.engine.moves import copy
from sccflow.engine.shop import NEVER
from sccflow.jit.compiler import hot, inline

from .machines import schedule
from .pooled import serve_pooled
from .state import (
    BEGIN,
    BIAS,
    CASTER,
    DEADLINE,
    DETAILED,
    FORCED,
    FREE,
    HEAD,
    HOLD,
    MACHINE,
    SEEN_FROM,
    START,
    STRETCH,
    TAIL,
    State,
    pour_time,
)


@hot
def note_castings(state: State, anew: bool) -> None:
    """Write down the castings of the runs that moved, and touch the tasks that feed them."""
    tables, cells = state.tables, state.cells
    for i in range(state.moved.count):
        run = state.moved.members[i]
        start, caster = cells[BEGIN, run], cells[CASTER, run]
        if cells[HEAD, run] != run or not (start < state.front or cells[DETAILED, run] or anew):
            continue
        for charge in range(run, cells[TAIL, run] + 1):
            _note_casting(state, charge, caster, start)
            start += pour_time(state, charge, caster)
    if state.held_until:
        _touch_beside_castings(state)
    for layer in range(tables.layers.count if anew else 0):
        state.queues.low[layer], state.queues.high[layer] = state.queues.ends(layer)


@hot
def _touch_beside_castings(state: State) -> None:
    """Touch the tasks that may find more or less room in a resource, since runs have moved."""
    cells, reach = state.cells, 2 * state.data.resources.reach
    for task in state.tables.beside_castings:
        after = cells[START, task + 1] + reach > state.held_from
        if after and cells[SEEN_FROM, task] - reach < state.held_until:
            if cells[DETAILED, state.data.charge_of[task]]:
                state.queues.touch(task)


@inline
def _note_casting(state: State, charge: int, caster: int, start: int) -> None:
    tables, cells, pour = state.tables, state.cells, state.tables.pour[charge]
    moved = state.write(MACHINE, pour, state.data.first_caster + caster)
    moved &= not tables.any_caster[charge]
    far = moved or abs(start - cells[START, pour]) > tables.typical // 2
    moved |= state.write(START, pour, start)
    # What suited the charge's old neighbours does not suit its new ones. But a move by targets
    # mostly takes the neighbours along.
    drops = far and cells[DETAILED, charge] == 1 and not state.by_target
    crosses = state.write(DETAILED, charge, start < state.front)
    if (moved or crosses) and (state.data.ladles or state.data.period):
        state.changed_trips.add(charge)
    if drops or crosses or (moved and tables.timed):
        for task in range(tables.first_open[charge], pour):
            state.queues.touch(task)
            for field in range(STRETCH, FORCED + 1 if drops else 0):
                state.write(field, task, FREE if field == FORCED else 0)
    elif moved:
        state.queues.touch(tables.layers.earlier[pour])


@hot
def serve_layers(state: State, cutoff: float, penalty: float, anew: bool) -> bool:
    """Return False, and stop early, once cost and penalty pass `cutoff`."""
    layers, totals = state.tables.layers, state.totals
    for layer in range(layers.count - 1, -1, -1):
        if not state.queues.is_touched(layer):
            continue
        if layers.pooled[layer] and state.front == NEVER:
            serve_pooled(state, layer)
        else:
            _sort_stretch(state, layer, anew)
            if layers.pooled[layer]:
                serve_pooled(state, layer)
            elif not _serve_each(state, layer, cutoff, penalty, anew):
                return False
        if totals.cost + penalty * totals.excess > cutoff:
            return False
    return True


@inline
def needed(state: State, task: int) -> int:
    """About when the task should end: its turn, but for a bias."""
    tables, data, beyond = state.tables, state.data, state.tables.layers.exit_task[task]
    need = state.cells[START, beyond] + tables.lead[beyond] - tables.lead[task]
    for own in range(task, beyond):
        need -= state.cells[HOLD, own]
    latest = min(data.latest[task] + data.most[task, 0], state.cells[DEADLINE, task] or NEVER)
    return min(need + tables.to_turn[task], latest)


@hot
def _sort_stretch(state: State, layer: int, anew: bool) -> None:
    """Put the touched stretch in order. Beyond the front, a task keeps a rough turn."""
    tables, queues, cells, bits = state.tables, state.queues, state.cells, state.tables.bits
    least, most, limit = 1 << 62, -(1 << 62), 1 << (61 - bits)
    for place in range(queues.low[layer], queues.high[layer] + 1):
        entry = queues.kept.entries[place]
        task = entry & queues.mask
        charge = state.data.charge_of[task]
        if cells[DETAILED, charge]:
            turn = limit
            for later in range(tables.layers.exit_task[task] - 1, task - 1, -1):
                turn = min(turn, needed(state, later) + cells[BIAS, later])  # never out of order
            entry = max(turn, -limit) << bits | task
        elif anew:
            turn = cells[START, tables.pour[charge]] - tables.lead[task] + tables.shortest[task]
            entry = min(max(turn, -limit), limit) << bits | task
        queues.new.entries[place] = entry
        least, most = min(least, entry), max(most, entry)
    queues.sort(layer, least, most)


@hot
def _serve_each(state: State, layer: int, cutoff: float, penalty: float, anew: bool) -> bool:
    """Machines that differ. A shop without resources has a loop of its own, which is quicker."""
    if state.data.resources.count:
        return _serve(state, layer, cutoff, penalty, anew, True)
    return _serve(state, layer, cutoff, penalty, anew, False)


@inline
def _serve(
    state: State, layer: int, cutoff: float, penalty: float, anew: bool, shares: bool
) -> bool:
    """A task is passed over where it finds machines and resources as it did before."""
    tables, queues, totals = state.tables, state.queues, state.totals
    old, new, first = queues.kept, queues.new, tables.layers.first_machine[layer]
    width, bottom = tables.layers.width[layer], queues.ends(layer)[0]
    machines = tables.layers.first_machine[layer + 1] - first if shares else width
    place, sorted_from = queues.high[layer], queues.low[layer]
    before = old.free[place + 1]
    while True:
        if place < sorted_from:
            new.entries[place] = old.entries[place]
        task, free = new.entries[place] & queues.mask, new.free[place]
        was, differs = queues.place[task], int(anew or queues.touched_in[task] == queues.move)
        for machine in range(width):
            differs |= before[machine] ^ old.free[was + 1, machine]
        cost, excess = old.costs[was], old.excess[was]
        if not differs:
            copy(old.free[was][:width], free)
        elif not state.cells[DETAILED, state.data.charge_of[task]]:
            copy(before[:width], free)
            cost, excess = 0.0, 0
        else:
            # Forget how long machines are free far beyond this turn, so that a change dies out.
            soon = (new.entries[place] >> tables.bits) + tables.typical
            for machine in range(machines):
                free[machine] = min(before[machine], soon)
            for column in range(machines, width):
                free[column] = min(before[column], soon + tables.overhang)
            cost, excess = schedule(state, task, free, first, shares)
        new.costs[place], new.excess[place] = cost, excess
        totals.cost += cost - old.costs[was]
        totals.excess += excess - old.excess[was]
        if totals.cost + penalty * totals.excess > cutoff:
            return False
        if place <= queues.low[layer] and (place == bottom or queues.rejoins(place, width)):
            queues.low[layer] = place
            return True
        place, before = place - 1, free


@inline
def origin(state: State) -> int:
    """The latest time that could be 0, so that every machine is open for its first task."""
    queues, layers, least = state.queues, state.tables.layers, state.totals.first_begin
    for layer in range(layers.count):
        first, last = queues.ends(layer)
        free = (queues.new if queues.low[layer] == first else queues.kept).free[first]
        sign, offset = -1 if layers.pooled[layer] else 1, layers.first_machine[layer]
        for machine in range(offset, layers.first_machine[layer + 1] if first <= last else 0):
            least = min(least, sign * free[machine - offset] - state.data.opens[machine])
    return least
