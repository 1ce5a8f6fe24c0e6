"""Resources that casters use: a run starts late enough for all of its castings to find room.

A run yields to those on other casters that begin before it, and to all that are under way.
So the begins follow from the choices alone, in whatever order the runs are placed.
"""

from sccflow.engine.shop import NEVER
from sccflow.jit.compiler import hot, inline

from .state import (
    BEGIN,
    CASTER,
    FINISH,
    HEAD,
    HELD_FROM,
    HELD_UNTIL,
    NEXT,
    PREVIOUS,
    TAIL,
    State,
    pour_time,
)


@hot
def first_room(state: State, run: int, caster: int, begin: int, length: int) -> int:
    """The first start from `begin` on, clear of outages, beside the runs that it yields to."""
    data, valid_until = state.data, begin
    while begin <= state.tables.horizon:
        if begin >= valid_until:
            valid_until = _list_rivals(state, run, caster, begin)
        delay = delay_beside_rivals(state, run, caster, begin)
        if delay == 0:
            break
        begin = data.next_opening(data.first_caster + caster, begin + delay, length)
    return begin


@inline
def _list_rivals(state: State, run: int, caster: int, begin: int) -> int:
    """List those that it yields to at `begin`. Returns the begin from which there is one more."""
    cells, since, valid_until = state.cells, begin - 2 * state.data.resources.reach, NEVER
    state.rival_count, rival = 0, 0
    while rival < state.data.charges:
        if cells[HELD_UNTIL, rival] > max(since, 0) and cells[CASTER, rival] != caster:
            precedes_from = cells[HELD_FROM, rival] + (rival > run)
            if precedes_from <= begin:
                add_rival(state, rival, cells[CASTER, rival], cells[BEGIN, rival])
            else:
                valid_until = min(valid_until, precedes_from)
        rival = state.next_by_number(rival)
    return valid_until


@inline
def add_rival(state: State, run: int, caster: int, begin: int) -> None:
    row, state.rival_count = state.rivals[state.rival_count], state.rival_count + 1
    row[0], row[1], row[2] = run, caster, begin


@hot
def delay_beside_rivals(state: State, run: int, caster: int, start: int) -> int:
    """0 if all its castings find room. Otherwise a delay: no shorter one would make room."""
    resources, load, rivals = state.data.resources, state.load, state.rivals
    for charge in range(run, state.cells[TAIL, run] + 1):
        end = start + pour_time(state, charge, caster)
        for use in resources.uses(state.data.first_caster + caster):
            begin, until = resources.span(use, start, end)
            load.look_at(use, begin, until)
            for row in range(state.rival_count):
                _add_run(state, use, rivals[row, 0], rivals[row, 1], rivals[row, 2])
            freed = load.first_full()[1]
            if freed < NEVER:
                return freed - begin
        start = end
    return 0


@inline
def _add_run(state: State, asking: int, run: int, caster: int, start: int) -> None:
    """Add to the load what the run holds of the resource of the use `asking`."""
    resources, load = state.data.resources, state.load
    for charge in range(run, state.cells[TAIL, run] + 1):
        if start - resources.reach >= load.end:
            break
        end = start + pour_time(state, charge, caster)
        if end + resources.reach > load.begin:
            for use in resources.uses(state.data.first_caster + caster):
                if resources.resource[use] == resources.resource[asking]:
                    begin, until = resources.span(use, start, end)
                    load.add(begin, until, resources.amount[use])
        start = end


@hot
def add_castings(state: State, use: int) -> None:
    """Add to the load what all runs hold of this use's resource. They must all be placed."""
    cells, load, reach = state.cells, state.load, state.data.resources.reach
    for caster in range(state.tables.casters):
        node, run = state.data.charges + caster, state.last_seen[caster]
        if run != node and (cells[HEAD, run] != run or cells[CASTER, run] != caster):
            run = node
        while run != node and cells[FINISH, run] + reach > load.begin:
            run = cells[PREVIOUS, run]
        run = cells[NEXT, run]
        while run != node and cells[BEGIN, run] - reach < load.end:
            if cells[FINISH, run] + reach > load.begin:
                _add_run(state, use, run, caster, cells[BEGIN, run])
            state.last_seen[caster], run = run, cells[NEXT, run]
