"""Choose the next move, and where in the plan to make it."""

from math import ceil

import numpy as np

from sccflow.engine.rng import Random
from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Ints
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.core.problem_data import NONE
from sccflow.solvers.core.resources import Handovers

from .evaluation import Evaluation
from .ladles import Ladles
from .resource_moves import separate_holders
from .resources import overload
from .sequence_moves import (
    aim_at,
    change_break,
    change_pace,
    exchange,
    jump,
    relocate,
    shift,
    shift_chain,
    step,
)
from .state import (
    BEGIN,
    BROKEN,
    CASTER,
    DETAILED,
    EXCESS,
    FINISH,
    FREE,
    HEAD,
    NEXT,
    PREVIOUS,
    TAIL,
    TARGET,
    State,
)
from .tables import Tables
from .task_moves import (
    change_deadline,
    change_hold,
    change_ladle,
    change_machine,
    change_stretch,
    clear_around,
    neighbour,
    overtake,
    reset,
    trade_machines,
)
from .time_moves import Timeline, reinsert, slide, swap

SHIFT, SHIFT_RANGE, RELEASE, RELOCATE, EXCHANGE, TWO_MOVES, PACE, BREAK, JUMP = range(9)
CHANGE_LADLE = 9
SLIDE, SLIDE_RANGE, SLIDE_SIDE, SWAP, REINSERT = range(10, 15)
OVERTAKE, TRADE, RESET, CLEAR = range(4)
CHANGE_MACHINE, CHANGE_HOLD, CHANGE_DEADLINE, CHANGE_STRETCH = range(4, 8)
_MOST_CONFLICTS = 64
_CACHED_CHARGES = 400


def _run_mix(tables: Tables) -> dict[int, float]:
    """How often each kind of move is drawn, beside the others."""
    along: dict[int, float] = {
        SHIFT: 20,
        SHIFT_RANGE: 6,
        RELEASE: 6,
        RELOCATE: 24,
        EXCHANGE: 24,
        TWO_MOVES: 16,
        JUMP: 12 if tables.timed or tables.aim.any() else 2,
    }
    in_time: dict[int, float] = {
        SLIDE: 60,
        SLIDE_RANGE: 32,
        SLIDE_SIDE: 20 * min(1, 200 / tables.data.charges),  # its cost grows with the plan
        SWAP: 32,
        REINSERT: 20,
    }
    # The busier the casters, the more their sequences matter.
    shares = (1, 0.2) if tables.shape.rolls else (0.1, 1) if tables.shape.paced else (0.5, 1)
    mix: dict[int, float] = {PACE: 16 * tables.stretches, BREAK: 4 * tables.breakable}
    mix[CHANGE_LADLE] = 4 * (tables.data.ladles > 1)
    for share, weights in zip(shares, (along, in_time)):
        mix |= {kind: share * weight for kind, weight in weights.items()}
    return mix


def _task_mix(tables: Tables) -> dict[int, float]:
    differ = not tables.layers.pooled.all()
    return {
        OVERTAKE: 20 if differ else 60,
        TRADE: 10 * differ,
        CHANGE_MACHINE: 30 * differ,
        RESET: 10,
        CLEAR: 5 if differ else 1,
        CHANGE_HOLD: 16 * (not tables.unchecked),
        CHANGE_DEADLINE: 48 * tables.timed,
        CHANGE_STRETCH: 8 * tables.stretches,
    }


def _listed(mix: dict[int, float]) -> Ints:
    return np.repeat(list(mix), [ceil(weight) for weight in mix.values()])


class Neighbourhood(Struct):
    state: State
    ladles: Ladles
    timeline: Timeline
    rng: Random
    run_mix: Ints  # kinds of move, each listed as often as it should be drawn
    task_mix: Ints
    since: int  # moves are made between these times
    until: int
    part: float  # below 1, each survey moves them to such a share of the plan, which stays in cache

    # As of the last `survey`:
    first_run: int  # the places on the timeline that are in focus
    last_run: int
    first_place: Ints  # [layer]: and the first in each queue
    places: Ints  # [layer]: how many, up to and with this layer
    tasks: int  # and in all
    conflicts: int
    conflicting: Ints  # tasks that break a rule or, failing those, wait for a resource
    aimed: int  # of every three moves of tasks, this many are made near one of them
    conflicting_run: int  # the place of a run that does, or NONE
    handovers: Handovers  # with their clashes
    mends: bool  # whether the last move undid a break

    def __init__(self, evaluation: Evaluation, rng: Random) -> None:
        tables = evaluation.state.tables
        super().__init__(
            state=evaluation.state,
            ladles=evaluation.ladles,
            timeline=Timeline(evaluation.state),
            handovers=Handovers(tables.data.resources),
            rng=rng,
            run_mix=_listed(_run_mix(tables)),
            task_mix=_listed(_task_mix(tables)),
            until=NEVER,
            part=1 if tables.shape.rolls else _CACHED_CHARGES / tables.data.charges,
            conflicting=np.zeros(_MOST_CONFLICTS),
            **{name: np.zeros(tables.layers.count) for name in ("first_place", "places")},
        )

    @hot
    def survey(self) -> None:
        """Find what is in focus, and what breaks a rule."""
        state, cells, line, queues = self.state, self.state.cells, self.timeline, self.state.queues
        line.merge()
        if self.part < 1:
            span = state.totals.makespan
            self.since = int(span * (self.rng.unit() * (1 + self.part) - self.part))
            self.until = self.since + int(span * self.part)
        self.first_run, self.last_run, self.conflicting_run, seen = 0, -1, NONE, 0
        for place in range(line.count):
            self.first_run += cells[FINISH, line.runs[place]] < self.since
            self.last_run += cells[BEGIN, line.runs[place]] <= self.until
            if cells[EXCESS, line.runs[place]]:
                seen += 1
                self.conflicting_run = self.conflicting_run if self.rng.below(seen) else place
        self.first_run = min(self.first_run, line.count - 1)
        self.last_run = max(self.last_run, self.first_run)
        bits, most = state.tables.bits, 1 << (62 - state.tables.bits)
        since = min(self.since - 4 * state.tables.typical, most) if self.since > 0 else -most
        self.tasks, self.conflicts, seen = 0, 0, 0
        for layer in range(len(self.places) if state.front > 0 else 0):
            first = self.first_place[layer] = queues.last_place_by(layer, since << bits) + 1
            last = queues.last_place_by(layer, min(self.until, state.front, most) << bits)
            self.tasks = self.places[layer] = self.tasks + max(0, last + 1 - first)
        for place in range(len(queues.kept.excess) if state.totals.excess else 0):
            if queues.kept.excess[place]:
                seen = self.sample(place, seen)
        self.aimed = 1
        if seen == 0 and self.tasks and state.data.resources.count:
            self.aimed, seen = 2, self.sample_costly()
        self.conflicts, self.handovers.clash_count = min(seen, _MOST_CONFLICTS), 0
        if state.totals.overload:
            overload(self.handovers, state)

    @inline
    def sample(self, place: int, seen: int) -> int:
        """Count a task as conflicting. Where there are too many, a fair sample is kept."""
        row = seen if seen < _MOST_CONFLICTS else self.rng.below(seen + 1)
        if row < _MOST_CONFLICTS:
            self.conflicting[row] = self.state.queues.task_at(place)
        return seen + 1

    @hot
    def sample_costly(self) -> int:
        """The tasks in focus that cost more than they must, mostly as they wait for a resource."""
        seen, before = 0, 0
        for layer in range(len(self.places)):
            first = self.first_place[layer]
            for place in range(first, first + self.places[layer] - before):
                if self.state.queues.kept.costs[place] > 0:
                    seen = self.sample(place, seen)
            before = self.places[layer]
        return seen

    @hot
    def move_runs(self) -> bool:
        """False if the move is not possible; it may then be half made."""
        state, rng, line = self.state, self.rng, self.timeline
        self.mends = False
        if line.count == 0:
            return False
        if self.handovers.clash_count and rng.below(4) == 0:
            separate_holders(state, self.handovers, rng)
            return state.logged > 0
        place = self.first_run + rng.below(self.last_run - self.first_run + 1)
        conflicts = self.conflicting_run != NONE and rng.below(4) == 0
        place = self.conflicting_run if conflicts else place
        run, kind = self.run_at(place), self.run_mix[rng.below(len(self.run_mix))]
        if self.conflicts and rng.below(8) == 0:
            task = self.conflicting[rng.below(self.conflicts)]
            run = state.cells[HEAD, state.data.charge_of[task]]
            kind = SHIFT if kind != PACE and kind != BREAK else kind
        if conflicts and state.tables.breakable and rng.below(4) == 0:
            kind = BREAK
        if kind >= SLIDE:
            if state.front <= 0:  # the fluid cannot tell how well runs are staggered
                return False
            line.update()
            self.move_in_time(kind, min(place, line.count - 1))
            return True
        return self.move_along(kind, min(place, line.count - 1), run)

    @inline
    def move_along(self, kind: int, place: int, run: int) -> bool:
        state, rng = self.state, self.rng
        if kind == SHIFT:
            ticks = step(state, rng)
            if ticks > 0:
                shift(state, run, ticks)
            else:
                if rng.below(2):
                    state.anchor(state.cells[NEXT, run])
                shift_chain(state, run, ticks)
        elif kind == SHIFT_RANGE:
            self.shift_range(place)
        elif kind == RELEASE:
            aim_at(state, run, FREE)
        elif kind == PACE:
            change_pace(state, run, rng)
        elif kind == BREAK:
            self.mends = state.cells[BROKEN, run] == 1
            return change_break(state, run, rng)
        elif kind == CHANGE_LADLE:
            if self.ladles.matched and state.front > 0:
                change_ladle(state, run + rng.below(state.cells[TAIL, run] - run + 1), rng)
        elif kind == JUMP:
            return jump(state, run, rng)
        elif kind == TWO_MOVES:
            possible = self.reorder(place, rng.below(2))
            return possible and self.reorder(self.near(place), rng.below(2))
        else:
            return self.reorder(place, kind == EXCHANGE)
        return True

    @inline
    def move_in_time(self, kind: int, place: int) -> None:
        line, rng, last = self.timeline, self.rng, self.timeline.count - 1
        if kind == SWAP or kind == REINSERT:
            other = self.within(place, 1 + rng.below(len(line.last) + 1) if rng.below(2) else 20)
            if other != place and kind == SWAP:
                swap(line, min(place, other), max(place, other), rng)
            elif other != place:
                reinsert(line, place, other, rng)
            return
        other = place
        if kind == SLIDE_RANGE:
            other = self.within(place, 1 + rng.below(6))
        elif kind == SLIDE_SIDE and self.state.tables.floats:
            other = 0 if 2 * place < last else last  # the shorter side does the same
        elif kind == SLIDE_SIDE and self.state.tables.rolls:
            other = min(last, self.last_run) if rng.below(2) else min(last, self.first_run)
        elif kind == SLIDE_SIDE:
            other = last * rng.below(2)
        slide(line, min(place, other), max(place, other), step(self.state, rng))

    @inline
    def run_at(self, place: int) -> int:
        return self.state.cells[HEAD, self.timeline.runs[place]]

    @inline
    def few(self) -> int:
        return 1 if self.rng.below(4) else 2 + self.rng.below(2)

    @hot
    def within(self, place: int, reach: int) -> int:
        """Another place on the timeline, if there is one."""
        low, high = max(0, place - reach), min(self.timeline.count - 1, place + reach)
        return low + self.rng.other(high - low + 1, place - low)

    @hot
    def near(self, place: int) -> int:
        rng, casters = self.rng, self.state.tables.casters
        reach = casters + 1 if rng.below(2) else 3 * casters + 1 if rng.below(8) else 40
        return self.within(place, reach)

    @hot
    def reorder(self, place: int, exchanges: int) -> bool:
        state, rng, run, cells = self.state, self.rng, self.run_at(place), self.state.cells
        other, times = run, state.tables.pour_time
        for _ in range(4):  # tries to find a run whose caster suits
            other = self.run_at(self.near(place))
            fits_back = times[other, cells[CASTER, run]] or not exchanges
            if times[run, cells[CASTER, other]] and fits_back:
                break
        count = self.few()
        if exchanges:
            return exchange(state, run, count, other, self.few(), rng)
        before = other if rng.below(2) else cells[PREVIOUS, other]
        if rng.below(2 * self.timeline.count) == 0:  # a caster may be empty
            before = cells[PREVIOUS, state.data.charges + rng.below(state.tables.casters)]
        return relocate(state, run, count, before, rng)

    @hot
    def shift_range(self, first: int) -> None:
        """Shift runs of all casters alike, so that they keep out of each other's way."""
        state, rng, ticks = self.state, self.rng, step(self.state, self.rng)
        count = 2 + rng.below(4) if rng.below(2) else 2 + rng.below(16)
        for place in range(first, min(first + count, self.timeline.count)):
            run = self.run_at(place)
            leads = ticks > 0 and place < first + state.tables.casters
            if leads or state.cells[TARGET, run] != FREE or state.tables.aim[run]:
                shift(state, run, ticks)

    @inline
    def pick_task(self, kind: int) -> int:
        queues, rng, layer = self.state.queues, self.rng, 0
        if self.conflicts and rng.below(3) < self.aimed:
            task = self.conflicting[rng.below(self.conflicts)]
            if kind == CHANGE_HOLD:
                return task
            # Its conflict is mostly with the tasks that were served just before it.
            layer = queues.layers.layer_of[task]
            if rng.below(2):
                layer = rng.below(queues.layers.count)
            place = queues.last_place_by(layer, queues.kept.entries[queues.place[task]])
            first, last = queues.ends(layer)
            place += rng.below(5) - 1
            return queues.task_at(place) if first <= place <= last else task
        number = rng.below(self.tasks)
        while number >= self.places[layer]:
            layer += 1
        number -= self.places[layer - 1] if layer else 0
        return queues.task_at(self.first_place[layer] + number)

    @hot
    def move_task(self) -> None:
        state, rng, layers = self.state, self.rng, self.state.tables.layers
        kind, self.mends = self.task_mix[rng.below(len(self.task_mix))], False
        task = self.pick_task(kind)
        charge, pooled = state.data.charge_of[task], layers.pooled[layers.layer_of[task]]
        if not state.cells[DETAILED, charge] or (pooled and kind in (TRADE, CHANGE_MACHINE)):
            return
        if kind == OVERTAKE:
            overtake(state, task, neighbour(state, task, rng))
        elif kind == TRADE:
            trade_machines(state, task, neighbour(state, task, rng))
        elif kind == CHANGE_MACHINE:
            change_machine(state, task, rng)
        elif kind == RESET:
            reset(state, state.tables.first_open[charge], task)
        elif kind == CLEAR:
            clear_around(state, task, rng)
        elif kind == CHANGE_HOLD:
            onward = task + 1 < state.tables.pour[charge] and rng.below(2)
            change_hold(state, task + onward, rng)
        elif kind == CHANGE_DEADLINE:
            change_deadline(state, task, rng)
        else:
            change_stretch(state, task, rng)
