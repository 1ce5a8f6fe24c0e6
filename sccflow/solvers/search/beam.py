"""A beam search for the order of runs on the casters, from early to late."""

import numpy as np

from sccflow.engine.moves import copy, fill
from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Ints, Ints2, Reals, Reals2
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.core.problem_data import NONE

from .beam_level import (
    FROM,
    ITEM,
    KEY,
    NOW,
    ON,
    PARENT,
    RANK,
    RUN,
    SPENT,
    UNTIL,
    Level,
    offer,
    prune,
)
from .cost_to_go import HUGE, CostToGo
from .fluid import Fluid, drain, keep_load, open_move, spread
from .staggering import add_rival, delay_beside_rivals
from .state import (
    BEGIN,
    CASTER,
    FINISH,
    HEAD,
    TAIL,
)

CANDIDATES = 20  # of the most urgent runs, that may come next
_DELAYS = 5  # later starts that are tried where a run congests a stage


class Beam(Struct):
    """A partial plan is a chain of steps. Those of one level have placed equally many runs.

    A node is a partial plan of the level in hand, or of the next.
    """

    to_go: CostToGo
    fluid: Fluid
    level: Level
    resolution: int  # partial plans whose casters fall free within this are taken as the same
    unit: float
    urgent: Ints  # the items, most urgent first
    item_of: Ints  # [charge]: its run's item, or NONE
    noise: Reals2  # [caster, item]: so that searches differ
    hashes: Ints  # [item, then caster]

    steps: Ints2  # those of the runs that are fixed, then of each level
    count: int
    spent: Reals  # [node]: cost so far, less multipliers
    done: Ints2  # [node, word]: a bit for each item. Nodes alternate between two halves.
    lasts: Ints2  # [node, caster]: its last step, or NONE
    nows: Ints  # [node]: no run is placed before
    keys: Ints  # [node]: a hash of `done`

    free: Ints  # [caster], for the node in hand
    choices: Ints
    chosen: int  # how many
    loaded: bool  # whether `fluid` holds its runs
    others: float  # what the other casters are likely to cost, for the caster in hand
    key: int
    end: int
    elsewhere: Reals  # [choice]: its least regret on another caster
    since: int  # congestion before this is settled
    dirty_from: int  # the buckets of `fluid` that are in use
    dirty_until: int

    def __init__(
        self,
        to_go: CostToGo,
        fluid: Fluid,
        fixed: Ints,
        urgent: Ints,
        width: int,
        noise: Reals2,
        rng: np.random.Generator,
    ) -> None:
        state, items = to_go.state, len(to_go.run)
        cells, casters = state.cells, state.tables.casters
        steps = np.zeros((len(fixed) + 1 + items * width, 5), np.int64)
        lasts = np.full((2 * width, casters), NONE)
        steps[0] = NONE, NONE, 0, 0, 0
        for step, run in enumerate(fixed.tolist(), 1):
            steps[step] = step - 1, run, *cells[[CASTER, BEGIN, FINISH], run]
            lasts[0, cells[CASTER, run]] = step
        item_of = np.full(cells.shape[1], NONE)
        item_of[to_go.run] = np.arange(items)
        super().__init__(
            to_go=to_go,
            fluid=fluid,
            level=Level(width),
            resolution=max(1, state.tables.typical // 4),
            unit=state.tables.price * state.tables.typical,
            urgent=urgent,
            item_of=item_of[cells[HEAD]],
            noise=noise,
            hashes=rng.integers(0, 2**62, items + casters) | 1,
            steps=steps,
            count=len(fixed) + 1,
            spent=np.zeros(2 * width),
            done=np.zeros((2 * width, items // 64 + 1)),
            lasts=lasts,
            nows=np.full(2 * width, to_go.origin),
            keys=np.zeros(2 * width),
            free=np.zeros(casters),
            choices=np.zeros(CANDIDATES),
            elsewhere=np.zeros(CANDIDATES),
            dirty_until=fluid.load.shape[1] - 1,
        )


@hot
def search(beam: Beam) -> int:
    """The last step of the best plan; NONE at a dead end."""
    level, first, half = beam.level, beam.count - 1, 0
    for left in range(len(beam.urgent), 0, -1):
        level.count, level.threshold = 0, HUGE
        fill(level.table, NONE)
        for node in range(beam.count - first):
            _expand(beam, first + node, half + node, left == 1)
        prune(level)
        if level.count == 0 or beam.to_go.state.halted:
            return NONE
        other = level.width - half
        for row in range(level.count):
            _adopt(beam, row, half + level.steps[row, PARENT] - first, other + row)
        first, half = beam.count - level.count, other
    best = 0
    for row in range(level.count):
        best = row if level.costs[row, RANK] < level.costs[best, RANK] else best
    return first + best


@inline
def _adopt(beam: Beam, row: int, parent: int, node: int) -> None:
    found = beam.level.steps[row]
    copy(found[:ITEM], beam.steps[beam.count])
    copy(beam.done[parent], beam.done[node])
    copy(beam.lasts[parent], beam.lasts[node])
    beam.done[node, found[ITEM] >> 6] |= 1 << (found[ITEM] & 63)
    beam.lasts[node, found[ON]] = beam.count
    beam.keys[node] = beam.keys[parent] + beam.hashes[found[ITEM]]
    beam.spent[node], beam.nows[node] = beam.level.costs[row, SPENT], found[NOW]
    beam.count += 1


@inline
def _is_done(beam: Beam, node: int, item: int) -> bool:
    return item == NONE or beam.done[node, item >> 6] >> (item & 63) & 1 == 1


@hot
def _expand(beam: Beam, step: int, node: int, is_last: bool) -> None:
    """Give a caster its next run. Those that are free before it idle until then."""
    to_go, free = beam.to_go, beam.free
    beam.chosen, beam.loaded = 0, False
    for item in beam.urgent:
        if not _is_done(beam, node, item):
            beam.choices[beam.chosen] = item
            beam.chosen += 1
            if beam.chosen == CANDIDATES:
                break
    for caster in range(len(free)):
        last = beam.lasts[node, caster]
        free[caster] = to_go.free[caster] if last == NONE else beam.steps[last, UNTIL]
        free[caster] = max(free[caster], beam.nows[node])
    for caster in range(len(free)):
        _view_others(beam, node, caster)
        position = to_go.position(free[caster])
        rank = beam.spent[node] + beam.others + to_go.rest_at(caster, position) - beam.unit / 2
        for choice in range(beam.chosen):
            item, slot = beam.choices[choice], int(position)
            detour = min(to_go.detour[caster, slot, item], to_go.detour[caster, slot + 1, item])
            if detour < HUGE and rank + detour < beam.level.threshold:
                _try_starts(beam, step, node, caster, choice, is_last)


@inline
def _view_others(beam: Beam, node: int, caster: int) -> None:
    to_go, free = beam.to_go, beam.free
    beam.others, beam.key, beam.end = 0.0, beam.keys[node], 0
    fill(beam.elsewhere, HUGE)
    for other in range(len(free)):
        if other != caster:
            time = max(free[caster], free[other])
            position = to_go.position(time)
            beam.others += to_go.rest_at(other, position)
            beam.key += time // beam.resolution * beam.hashes[len(beam.urgent) + other]
            beam.end = max(beam.end, free[other])
            for choice in range(beam.chosen):
                regret = to_go.regret[other, int(position), beam.choices[choice]]
                beam.elsewhere[choice] = min(beam.elsewhere[choice], regret)


@inline
def _try_starts(beam: Beam, step: int, node: int, caster: int, choice: int, is_last: bool) -> None:
    """The soonest start, and later ones that suit the run's own costs or ease a stage."""
    to_go, level, tables, item = (
        beam.to_go,
        beam.level,
        beam.to_go.state.tables,
        beam.choices[choice],
    )
    run, worst, ready = (
        to_go.run[item],
        HUGE,
        _ready(beam, node, caster, item, beam.free[caster]),
    )
    for delays in range(1, _DELAYS + 2):
        begin = to_go.begin(caster, item, ready)
        if tables.casters_share:
            begin = _first_room(beam, node, caster, item, begin)
        finish, load = begin + to_go.length[caster, item], 0.0
        if finish > tables.horizon:
            return
        spent = beam.spent[node] + to_go.price(caster, item, begin)
        spent += beam.noise[caster, item] - to_go.multiplier[item]
        if is_last:
            ahead = tables.data.makespan_price * max(beam.end, finish)
        else:
            ahead = beam.others + _ahead(beam, caster, finish, choice)
        if spent + ahead < level.threshold:
            if not beam.loaded:
                _load(beam, step, node)
            load, found = _congestion(beam, run, begin, finish), level.steps[level.count]
            found[PARENT], found[RUN], found[ON], found[ITEM] = step, run, caster, item
            found[FROM], found[UNTIL], found[NOW] = begin, finish, beam.free[caster]
            own = finish // beam.resolution * beam.hashes[len(beam.urgent) + caster]
            found[KEY] = beam.key + own + beam.hashes[item]
            offer(level, spent + load, spent + load + ahead)
        if begin < tables.aim[run]:
            ready = tables.aim[run]
        elif load < beam.unit / 10 or spent + ahead > worst:
            return
        else:
            ready = begin + delays * tables.typical // 3 + 1
        worst = min(worst, spent + load + ahead)


@hot
def _first_room(beam: Beam, node: int, caster: int, item: int, begin: int) -> int:
    """The first start at which the run finds room in resources, beside each caster's last run."""
    state = beam.to_go.state
    state.rival_count = 0
    for other, step in enumerate(beam.lasts[node]):
        if step != NONE and other != caster:
            add_rival(state, beam.steps[step, RUN], other, beam.steps[step, FROM])
    while begin <= state.tables.horizon:
        delay = delay_beside_rivals(state, beam.to_go.run[item], caster, begin)
        if delay == 0:
            break
        begin = beam.to_go.begin(caster, item, begin + delay)
    return begin


@inline
def _ahead(beam: Beam, caster: int, finish: int, chosen: int) -> float:
    to_go, regrets = beam.to_go, 0.0
    position = to_go.position(finish)
    regret = to_go.regret[caster, int(position)]
    for choice in range(beam.chosen):
        least = min(beam.elsewhere[choice], regret[beam.choices[choice]])
        regrets += least if choice != chosen else 0.0
    return to_go.rest_at(caster, position) + regrets


@inline
def _ready(beam: Beam, node: int, caster: int, item: int, now: int) -> int:
    """When the run may start here; NEVER if one that it follows is not placed yet."""
    state, run, last = beam.to_go.state, beam.to_go.run[item], beam.lasts[node, caster]
    data, pour, ready = state.data, state.tables.pour[run], now
    machine = data.first_caster + caster
    if last != NONE:
        gap = data.gap(state.cells[TAIL, beam.steps[last, RUN]], run, machine)
        ready = max(ready, beam.steps[last, UNTIL] + gap)
    elif data.last_poured[machine] != NONE:
        before = data.last_poured[machine]
        gap = data.gap(data.charge_of[before], run, machine)
        ready = max(ready, state.end(before) + gap)
    first, joint = data.first_follow[pour], data.joint[pour]
    for i in range(first - (joint != NONE), data.first_follow[pour + 1]):
        leader = data.charge_of[data.follows[i, 0] if i >= first else joint]
        if not _is_done(beam, node, beam.item_of[leader]):
            return NEVER
        if data.begun[state.tables.pour[leader]]:
            ready = max(ready, state.end(state.tables.pour[leader]))
        for step in beam.lasts[node]:  # any other has ended by now
            if step != NONE and beam.steps[step, RUN] == state.cells[HEAD, leader]:
                ready = max(ready, beam.steps[step, UNTIL])
    return ready


@hot
def _load(beam: Beam, step: int, node: int) -> None:
    """Put the last few runs of a partial plan on the stages."""
    fluid, tails = beam.fluid, beam.to_go.state.cells[TAIL]
    for r in range(fluid.resources):
        for bucket in range(beam.dirty_from, beam.dirty_until + 1):
            fluid.load[r, bucket], fluid.backlog[r, bucket] = 0.0, 0.0
    open_move(fluid)
    beam.loaded = True
    beam.since = beam.nows[node] - 8 * beam.to_go.state.tables.typical
    for _ in range(2 * len(beam.free) + 1):
        run, begin, finish = beam.steps[step, RUN], beam.steps[step, FROM], beam.steps[step, UNTIL]
        if run == NONE:
            break
        spread(fluid, run, tails[run], begin, finish, 1.0)
        step = beam.steps[step, PARENT]
    drain(fluid, beam.since)
    keep_load(fluid)
    beam.dirty_from, beam.dirty_until = fluid.load.shape[1], -1
    for r in range(fluid.resources):
        beam.dirty_from = min(beam.dirty_from, fluid.low[r])
        beam.dirty_until = max(beam.dirty_until, fluid.high[r])


@inline
def _congestion(beam: Beam, run: int, begin: int, finish: int) -> float:
    open_move(beam.fluid)
    spread(beam.fluid, run, beam.to_go.state.cells[TAIL, run], begin, finish, 1.0)
    return drain(beam.fluid, beam.since)
