"""A draft's choices from scratch or from a timetable, and a timetable from a draft."""

import heapq
import math

import numpy as np

from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Ints, Reals
from sccflow.jit.compiler import hot
from sccflow.solvers.timetable import Timetable
from sccflow.solvers.works import NONE

from .draft import (
    BIAS,
    BROKEN,
    CASTER,
    END,
    FORCED,
    FREE,
    HEAD,
    HOLD,
    KIND,
    MACHINE,
    NEXT,
    PREVIOUS,
    START,
    STRETCH,
    TAIL,
    TARGET,
    Draft,
)
from .layout import owners
from .loads import EFFICIENCY
from .pools import FEW_CHARGES, deal_ladles, draw_steel
from .task_moves import task_at, wait_after
from .trial import Trial
from .upstream import needed


def _lay_runs(trial: Trial, heads: list[int], queues: list[list[int]]) -> None:
    """Clear the draft, and hang the runs that begin at `heads` on the casters."""
    draft, works, cells, pools = trial.draft, trial.draft.works, trial.draft.cells, trial.pools
    cells[:] = 0
    cells[[TARGET, FORCED]] = FREE
    facts = np.flatnonzero(works.begun)
    cells[START, facts], cells[MACHINE, facts] = works.earliest[facts], works.base[facts]
    cells[END, facts] = works.earliest[facts] + works.time[facts, 0]
    cells[HEAD, : works.charges] = np.arange(works.charges)
    for head, tail in zip(heads, _tails(draft, heads)):
        cells[HEAD, head : tail + 1], cells[TAIL, head] = head, tail
    if works.ladles:
        cells[KIND, : works.charges] = (pools.suits * (1 + pools.fleet)).argmax(1)
    hang_runs(draft, queues)


def hang_runs(draft: Draft, queues: list[list[int]]) -> None:
    cells = draft.cells
    for caster, queue in enumerate(queues):
        ring = [draft.works.charges + caster, *queue]
        cells[NEXT, ring], cells[PREVIOUS, ring] = np.roll(ring, -1), np.roll(ring, 1)
        cells[CASTER, queue] = caster


def _tails(draft: Draft, heads: list[int]) -> list[int]:
    stops = np.array([*draft.works.begun[draft.layout.pour], True])
    stops[heads] = True
    places = np.flatnonzero(stops)
    return (places[np.searchsorted(places, heads, "right")] - 1).tolist()


def _first_charges(draft: Draft) -> list[int]:
    """Those that begin a run even where no cast breaks."""
    works, pours = draft.works, draft.layout.pour
    joints = works.joint[pours]
    return np.flatnonzero(~works.begun[pours] & ((joints == NONE) | works.begun[joints])).tolist()


def slow_stages(trial: Trial) -> tuple[Ints, Reals]:
    """The resources with far more work than the casters, and the ticks that a unit of it takes."""
    loads, layout = trial.loads, trial.draft.layout
    pace = loads.bucket / loads.capacity.max(1, initial=0) / EFFICIENCY
    setups = layout.works.setup[_first_charges(trial.draft)].max(1).sum()
    casting = (layout.pour_time.max(1).sum() + setups) / layout.casters
    still_open = layout.pour_time.any(1) @ np.diff(loads.done).T
    slow = np.flatnonzero(still_open * pace > 1.15 * casting)
    return slow, pace[slow]


def list_runs(trial: Trial, rng: np.random.Generator) -> bool:
    """Start from the most urgent run first, each on the caster that ends it soonest."""
    draft = trial.draft
    works, layout, heads = draft.works, draft.layout, _first_charges(draft)
    tails = dict(zip(heads, _tails(draft, heads)))
    run_of = {tail: head for head, tail in tails.items()}
    leaders: dict[int, set[int]] = {head: set() for head in heads}
    followers: dict[int, list[int]] = {head: [] for head in heads}
    for head, pour in zip(heads, layout.pour[heads].tolist()):
        for earlier in works.follows[works.first_follow[pour] : works.first_follow[pour + 1], 0]:
            leader = run_of.get(works.charge_of[earlier])
            if leader is not None and leader not in leaders[head]:
                leaders[head].add(leader)
                followers[leader].append(head)
    urgency = _urgency(draft)
    turns = {h: urgency[h : tails[h] + 1].min() + rng.random() * layout.typical for h in heads}
    waiting = sorted((turns[head], head) for head in heads if not leaders[head])
    queues: list[list[int]] = [[] for _ in range(layout.casters)]
    free, broken = np.zeros(layout.casters), []
    slow, pace = slow_stages(trial)
    busy, targets = np.zeros(len(slow)), {}
    while waiting:
        head = heapq.heappop(waiting)[1]
        times = layout.pour_time[head : tails[head] + 1]
        ends = np.maximum(free, layout.soonest[head]) + times.sum(0) + works.setup[head]
        ends[~times.all(0)] = math.inf
        if (caster := _goes_on(draft, head, ends)) == NONE:
            caster = int(ends.argmin())
            broken += [head] * int(works.joint[layout.pour[head]] != NONE)
            queues[caster].append(head)
            if len(busy):  # a stage that is slower than the casters sets the pace
                work = trial.loads.done[slow, tails[head] + 1] - trial.loads.done[slow, head]
                busy = np.maximum(busy, free.min() - times.sum(0).max()) + work * pace
                targets[head] = int(busy.max() + layout.lead.max())
        else:
            queues[caster].insert(0, head)
        free[caster] = ends[caster]
        for follower in followers[head]:
            leaders[follower].remove(head)
            if not leaders[follower]:
                heapq.heappush(waiting, (turns[follower], follower))
    _lay_runs(trial, heads, queues)
    draft.cells[BROKEN, broken] = 1
    draft.cells[TARGET, list(targets)] = np.minimum(list(targets.values()), layout.horizon // 2)
    unbreakable = np.isinf(works.break_price[layout.pour[broken]]).any()
    return sum(map(len, queues)) == len(heads) and free.max() < math.inf and not unbreakable


def _urgency(draft: Draft) -> Reals:
    """For each charge, about when its casting should start."""
    works, pours = draft.works, draft.layout.pour
    knots = np.full(works.tasks, float(NEVER))
    curves, first_knots = works.cost_curve, works.first_knot[works.cost_curve]
    hinged = np.diff(works.first_knot)[curves] == 1
    hinged &= works.slope_before[curves] != works.slopes[first_knots]
    np.minimum.at(knots, owners(works.first_cost)[hinged], works.knots[first_knots[hinged]])
    urgency = np.minimum(knots, works.latest)[pours].clip(0, draft.layout.horizon)
    urgency[draft.layout.first_open > works.first_task[:-1]] -= draft.layout.horizon
    return np.maximum(urgency, works.earliest[pours] - draft.layout.horizon * (urgency < 0))


def _goes_on(draft: Draft, head: int, ends: Reals) -> int:
    """The caster on which a cast under way can take this run next, or NONE."""
    works, pour = draft.works, draft.layout.pour[head]
    joint = works.joint[pour]
    caster = int(works.base[joint] - works.first_caster)
    if joint == NONE or caster < 0 or ends[caster] == math.inf:
        return NONE
    in_time = draft.layout.soonest[head, caster] <= works.earliest[joint] + works.time[joint, 0]
    return caster if in_time else NONE


def adopt(trial: Trial, timetable: Timetable) -> bool:
    """Make the choices that lead to a timetable. False if its runs cannot be placed."""
    draft, works, pours = trial.draft, trial.draft.works, trial.draft.layout.pour
    start, end, machine, cells = timetable.start, timetable.end, timetable.machine, draft.cells
    joints = works.joint[pours]
    breaks = (joints != NONE) & (
        (machine[joints] != machine[pours]) | (end[joints] != start[pours])
    )
    heads = np.array(sorted({*_first_charges(draft), *np.flatnonzero(breaks).tolist()}), int)
    in_order = heads[np.argsort(start[pours[heads]], kind="stable")]
    casters = machine[pours[in_order]] - works.first_caster
    queues = [in_order[casters == caster].tolist() for caster in range(draft.layout.casters)]
    _lay_runs(trial, heads.tolist(), queues)
    cells[BROKEN, : works.charges], cells[TARGET, heads] = breaks, start[pours[heads]]
    tasks = np.arange(works.tasks)
    cells[START, tasks], cells[END, tasks], cells[MACHINE, tasks] = start, end, machine
    cells[STRETCH, tasks] = end - start - works.time[tasks, machine - works.base]
    if trial.pools.dealt:
        cells[FORCED, pours] = timetable.ladle
    if works.ladles:
        cells[KIND, : works.charges] = trial.pools.kind[timetable.ladle]
    draft.front = NEVER
    return overrule(trial)


@hot
def overrule(trial: Trial) -> bool:
    """Hold each task to its machine and time, then drop the exceptions that are not needed."""
    draft, layout, cells = trial.draft, trial.draft.layout, trial.draft.cells
    for charge in range(draft.works.charges):
        for task in range(layout.first_open[charge], layout.pour[charge]):
            cells[FORCED, task] = cells[MACHINE, task]
            cells[HOLD, task] = max(0, wait_after(draft, task))
            cells[BIAS, task] = cells[END, task] - needed(draft, task)
    if not trial.refresh():
        return False
    trial.penalty, trial.margin = 1e6 * layout.price, 0.0
    for field in range(BIAS, FORCED + 1):
        for place in range(trial.queue.count, 0, -1):
            draft.choose(field, task_at(trial.queue, draft, place), FREE if field == FORCED else 0)
            _keep_if_no_worse(trial)
    for charge in range(draft.works.charges):
        if not draft.works.begun[layout.pour[charge]] and draft.works.charges <= FEW_CHARGES:
            draft.choose(FORCED, layout.pour[charge], FREE)
            _keep_if_no_worse(trial)
    return True


@hot
def _keep_if_no_worse(trial: Trial) -> None:
    if trial.draft.logged:
        if trial.follow(trial.score() + 1e-6 * trial.draft.layout.price, False):
            trial.keep()
        else:
            trial.undo()


@hot
def export(trial: Trial, timetable: Timetable) -> bool:
    """Fill a timetable from a detailed draft. False if ladles or steel fall short."""
    draft, works, pools = trial.draft, trial.draft.works, trial.pools
    shortage = draw_steel(pools, draft) if works.period else 0
    shortage += deal_ladles(pools, draft)[1] if works.ladles else 0
    for task in range(works.tasks):
        timetable.start[task], timetable.end[task] = (
            draft.cells[START, task],
            draft.cells[END, task],
        )
        timetable.machine[task] = draft.cells[MACHINE, task]
    for charge in range(works.charges):
        timetable.ladle[charge], timetable.draw[charge] = pools.ladle[charge], pools.draw[charge]
    return shortage == 0
