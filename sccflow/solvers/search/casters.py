"""Time the runs on their casters, each as soon as its target and the one before it allow."""

from sccflow.engine.moves import sort_by
from sccflow.engine.shop import NEVER
from sccflow.jit.compiler import hot, inline
from sccflow.solvers.core.problem_data import NONE

from .staggering import first_room
from .state import (
    BEGIN,
    BROKEN,
    CASTER,
    FINISH,
    FREE,
    HARD,
    HEAD,
    HELD_FROM,
    HELD_UNTIL,
    LATEST,
    MACHINE,
    NEXT,
    PREVIOUS,
    QUIET,
    SOONEST,
    TAIL,
    TARGET,
    State,
    pour_time,
)

_IMPOSSIBLE, _SAME, _CHANGED = range(3)


@hot
def place_runs(state: State, cutoff: float, anew: bool) -> bool:
    """Place the stale runs and all that they push, the earliest first.

    False where a run is on a caster that it may not use, where runs wait for each other, or where
    a long chain of them has taken the cost past `cutoff`.
    """
    cells, stale, charges, tables = state.cells, state.stale, state.data.charges, state.tables
    steps, most = 0, (charges + 8) * (charges if anew else 1) + 32
    # A run may be placed too late at first, and the next one's target would then seem needless.
    keeps_targets = anew and tables.casters_share
    few = 2 * tables.casters + 2 + (stale.count if state.by_target else 0)
    for run in stale.members[: stale.count]:
        state.timing_order[run] = -cells[TARGET if state.by_target else BEGIN, run]
    sort_by(stale.members[: stale.count], state.timing_order)
    for run in state.moved.members[: state.moved.count if tables.casters_share else 0]:
        if cells[HEAD, run] != run:
            _hold(state, run, 0, 0)
    while stale.count:
        stale.count -= 1
        run = stale.members[stale.count]
        stale.has[run] = False
        if cells[HEAD, run] != run:
            continue
        outcome, steps = _place(state, run, keeps_targets), steps + 1
        if anew:
            state.logged = 0
        if outcome == _IMPOSSIBLE or steps > most or (steps > few and state.totals.cost > cutoff):
            return False
        if outcome == _CHANGED:
            tail = cells[TAIL, run]
            if tables.casters_share:
                begin = -1 if is_under_way(state, run) else cells[BEGIN, run]
                _hold(state, run, begin, cells[FINISH, run])
            _push(state, cells[NEXT, run])
            for i in range(tables.first_follower[tail], tables.first_follower[tail + 1]):
                _push(state, cells[HEAD, tables.followers[i]])
            if tail + 1 < charges and state.data.joint[tables.pour[tail + 1]] != NONE:
                _push(state, tail + 1)
    if keeps_targets:
        _drop_needless_targets(state)
    _note_ends(state)
    return True


@hot
def _drop_needless_targets(state: State) -> None:
    cells = state.cells
    for run in state.moved.members[: state.moved.count]:
        if cells[HEAD, run] == run and not is_under_way(state, run):
            length = cells[FINISH, run] - cells[BEGIN, run]
            _drop_needless_target(state, run, _first_start(state, run, cells[SOONEST, run], length))


@inline
def _drop_needless_target(state: State, run: int, first_start: int) -> None:
    if state.tables.aim[run] <= state.cells[TARGET, run] <= first_start:
        state.write(TARGET, run, FREE)


@hot
def _push(state: State, run: int) -> None:
    """Add a run to the stale ones, which stay in order."""
    stale, order = state.stale, state.timing_order
    if run >= state.data.charges or stale.has[run]:
        return
    place, order[run] = stale.count, -state.cells[BEGIN, run]
    if state.tables.casters_share:  # runs must be placed nearly in order, even the first time
        order[run] = -_not_before(state, run)
    stale.add(run)
    while place and order[stale.members[place - 1]] > order[run]:
        stale.members[place] = stale.members[place - 1]
        place -= 1
    stale.members[place] = run


@inline
def is_under_way(state: State, run: int) -> bool:
    return state.data.joint[state.tables.pour[run]] != NONE and not state.cells[BROKEN, run]


@inline
def _not_before(state: State, run: int) -> int:
    cells = state.cells
    return max(cells[FINISH, cells[PREVIOUS, run]], min(cells[TARGET, run], cells[LATEST, run]))


@hot
def _hold(state: State, run: int, begin: int, finish: int) -> None:
    """Note when a run holds resources now. Place again those that yield to it, or did."""
    cells = state.cells
    was = cells[HELD_FROM, run], cells[HELD_UNTIL, run]
    state.write(HELD_FROM, run, begin)
    state.write(HELD_UNTIL, run, finish)
    for since, until in (was, (begin, finish)):
        if until == 0:
            continue
        state.held_from = min(state.held_from, since)
        state.held_until = max(state.held_until, until)
        other, until = 0, until + 2 * state.data.resources.reach
        while other < state.data.charges:
            yields = since + (run > other) <= cells[HELD_FROM, other] and other != run
            if yields and cells[HELD_UNTIL, other] and _not_before(state, other) < until:
                _push(state, other)
            other = state.next_by_number(other)


@inline
def _note_ends(state: State) -> None:
    data, cells, totals = state.data, state.cells, state.totals
    makespan, ends, first_begin = state.tables.fixed_end, 0, NEVER
    for caster in range(state.tables.casters):
        node = data.charges + caster
        end = cells[FINISH, cells[PREVIOUS, node]]
        makespan, ends = max(makespan, end), ends + end
        if cells[NEXT, node] != node:
            begin = cells[BEGIN, cells[NEXT, node]] - data.opens[data.first_caster + caster]
            first_begin = min(first_begin, begin)
    if state.tables.floats:  # a guess, until the tasks upstream are scheduled
        totals.origin += first_begin - totals.first_begin
    totals.makespan, totals.ends, totals.first_begin = makespan, ends, first_begin


@inline
def measure(state: State, run: int, caster: int) -> tuple[int, int, int]:
    """A run's length on a caster, 0 if it is not allowed there, and the window of its start."""
    tables, length, soonest, latest = state.tables, 0, 0, NEVER
    for charge in range(run, state.cells[TAIL, run] + 1):
        if tables.pour_time[charge, caster] == 0:
            return 0, 0, 0
        soonest = max(soonest, tables.soonest[charge, caster] - length)
        latest = min(latest, state.data.latest[tables.pour[charge]] - length)
        length += pour_time(state, charge, caster)
    return length, soonest, latest


@inline
def _quiet_until(state: State, run: int, caster: int) -> int:
    quiet, length = NEVER, 0
    for charge in range(run, state.cells[TAIL, run] + 1):
        length += pour_time(state, charge, caster)
        quiet = min(quiet, state.tables.quiet[charge] - length)
    return quiet


@inline
def _place(state: State, run: int, keeps_target: bool) -> int:
    data, tables, cells = state.data, state.tables, state.cells
    caster = cells[CASTER, run]
    machine, excess = data.first_caster + caster, 0
    was, slides = cells[BEGIN, run], cells[FINISH, run] > 0 and not state.moved.has[run]
    if slides:  # as do most runs of a long chain
        length, soonest, latest = cells[FINISH, run] - was, cells[SOONEST, run], cells[LATEST, run]
    else:
        length, soonest, latest = measure(state, run, caster)
        if length == 0:
            return _IMPOSSIBLE
        state.write(SOONEST, run, soonest)
        state.write(LATEST, run, latest)
        state.write(QUIET, run, min(latest, _quiet_until(state, run, caster)))
    joint = data.joint[tables.pour[run]]
    if is_under_way(state, run):
        if cells[PREVIOUS, run] < data.charges or data.base[joint] != machine:
            return _IMPOSSIBLE
        begin = state.end(joint)
        excess = max(0, soonest - begin) + _overrun(state, machine, begin, length)
        excess += max(0, data.rest[machine] - pour_time(state, run, caster))
    else:
        target = cells[TARGET, run]
        wanted = min(tables.aim[run] if target == FREE else target, latest)
        begin = _first_start(state, run, soonest, length)
        if not keeps_target:
            _drop_needless_target(state, run, begin)
        if wanted > begin:
            begin = data.next_opening(machine, wanted, length)
        if data.period:
            begin = _next_supplied(state, run, begin, length)
        if tables.casters_share:
            begin = first_room(state, run, caster, begin, length)
    if begin + length > tables.horizon:
        return _IMPOSSIBLE
    if not state.write(BEGIN, run, begin) and not state.moved.has[run]:
        return _SAME
    state.moved.add(run)
    state.write(FINISH, run, begin + length)
    if slides and max(was, begin) <= cells[QUIET, run]:
        return _CHANGED
    cost, over = price_run(state, run, caster, begin)
    state.book(run, cost, HARD * (excess + over + max(0, begin - latest)))
    return _CHANGED


@inline
def _first_start(state: State, run: int, soonest: int, length: int) -> int:
    """Whatever its target, the supply and the shared resources."""
    data = state.data
    machine = data.first_caster + state.cells[CASTER, run]
    begin = max(soonest, _ready(state, run, machine))
    if data.first_outage[machine] < data.first_outage[machine + 1]:
        begin = data.next_opening(machine, begin, length)
    return begin


@inline
def _ready(state: State, run: int, machine: int) -> int:
    """When the caster is set up, and the castings that the run must follow have ended."""
    data, cells, pour = state.data, state.cells, state.tables.pour[run]
    before, ready, free = cells[PREVIOUS, run], 0, data.begun_until[machine]
    if before < data.charges:
        free = cells[FINISH, before]
        ready = free + data.gap(cells[TAIL, before], run, machine)
    elif data.last_poured[machine] != NONE:
        last = data.last_poured[machine]
        ready = state.end(last) + data.gap(data.charge_of[last], run, machine)
    ready = max(ready, free + data.rest[machine] - pour_time(state, run, cells[CASTER, run]))
    for i in range(data.first_follow[pour], data.first_follow[pour + 1]):
        ready = max(ready, _end(state, data.follows[i, 0]) + data.follows[i, 1])
    return ready if data.joint[pour] == NONE else max(ready, _end(state, data.joint[pour]))


@inline
def _end(state: State, pour: int) -> int:
    """Of a casting that has begun, or is the last of its run."""
    if state.data.begun[pour]:
        return state.end(pour)
    return state.cells[FINISH, state.cells[HEAD, state.data.charge_of[pour]]]


@hot
def _overrun(state: State, machine: int, begin: int, length: int) -> int:
    """How far a run that cannot move reaches into an outage."""
    data = state.data
    for row in range(data.first_outage[machine], data.first_outage[machine + 1]):
        if data.outages[row, 1] > begin:
            return max(0, begin + length - data.outages[row, 0])
    return 0


@hot
def _next_supplied(state: State, run: int, begin: int, length: int) -> int:
    """The first start at which each casting lies in a release's window, if one is near."""
    data, caster, tried = state.data, state.cells[CASTER, run], begin
    for _ in range(2 * (state.cells[TAIL, run] - run) + 4):
        start, delay = tried, 0
        for charge in range(run, state.cells[TAIL, run] + 1):
            time = pour_time(state, charge, caster)
            if delay == 0 and start % data.period + time > data.window:
                delay = data.period - start % data.period
            start += time
        if delay == 0:
            return tried
        tried = data.next_opening(data.first_caster + caster, tried + delay, length)
    return begin


@hot
def price_run(state: State, run: int, caster: int, start: int) -> tuple[float, int]:
    """Cost and excess of its castings, with the clock costs of earlier tasks as if none waited."""
    data, tables, cells = state.data, state.tables, state.cells
    machine, excess = data.first_caster + caster, 0
    cost = data.break_price[tables.pour[run]] if cells[BROKEN, run] else 0.0
    for charge in range(run, cells[TAIL, run] + 1):
        pour, time = tables.pour[charge], pour_time(state, charge, caster)
        cost += data.clock_cost(pour, start, start + time) + tables.pour_slope[charge] * start
        cost += data.run_cost(pour, machine - data.base[pour], time)
        excess += max(0, data.rest[machine] - time) if charge > run else 0
        if tables.first_open[charge] == pour and data.arrives[pour]:
            waited, over = wait_since_begun(state, pour, machine, start)
            cost, excess = cost + waited, excess + over
        if tables.timed:
            for task in range(tables.first_open[charge], pour):
                cost += ideal_cost(state, task, start)
        start += time
    return cost, excess


@hot
def ideal_cost(state: State, task: int, poured: int) -> float:
    tables = state.tables
    end = poured - tables.lead[task + 1] - tables.approach[task]
    return state.data.clock_cost(task, poured - tables.lead[task], end)


@hot
def wait_since_begun(state: State, task: int, machine: int, start: int) -> tuple[float, int]:
    """The cost and the excess of the wait since a task that has begun."""
    data, cells = state.data, state.cells
    travel = data.travel[cells[MACHINE, task - 1], machine]
    wait = start - state.end(task - 1) - data.lag[task] - travel
    cost, over = data.wait_price[task] * max(0, wait), max(0, wait - data.most_wait[task])
    if over and not state.tables.limited[task]:
        cost, over = cost + data.excess_price[task] * over, 0
    return cost, over + max(0, -wait)
