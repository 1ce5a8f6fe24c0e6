"""Schedule a split's casts, and split again where that shows a cast too long or a heat too dear."""

from collections.abc import Callable
from dataclasses import replace
from math import inf

import numpy as np

from sccflow.engine.decoder import Decoder
from sccflow.engine.moves import copy, fill
from sccflow.engine.plan import INVALID, Plan
from sccflow.engine.plugin import Encoding
from sccflow.engine.shop import Shop
from sccflow.jit.arrays import Flags, Ints, Reals
from sccflow.jit.callback import Callback
from sccflow.jit.compiler import hot, inline
from sccflow.jit.foreign import Foreign, call_python
from sccflow.jit.structs import Struct
from sccflow.model.grouping import formed
from sccflow.model.schedule import Schedule
from sccflow.solvers.construct.insertion.builder import Builder
from sccflow.solvers.construct.insertion.keys import KEYS, PATIENCE, PRIORITY
from sccflow.solvers.core.problem_data import NONE, ProblemData
from sccflow.solvers.decoding.books.regrouping import Regrouping, regroup
from sccflow.solvers.decoding.books.splitting import Split, split
from sccflow.solvers.decoding.keyed_builder import dearest

_PATIENCE = 0.5


class Attempt(Struct):
    """What the builder made of a split."""

    split: Split
    place: Ints  # [heat]: in the order
    keys: Reals
    unplaced: int  # casts, where it made no plan
    blamed: int  # and then a place in `split.heats`; NONE where the ladles' lives are too short
    cost: Reals  # [heat]: about what leaving it out would save
    breaks: Flags  # [heat]: whether its cast breaks before it


class InPlace(Struct):
    attempt: Attempt
    regrouping: Regrouping


class Book(Struct):
    plan: Plan
    attempt: Attempt
    schedule: Callback  # the split's casts; returns their cost, or infinity
    first_leads: Flags  # those of the first plan
    first_left_out: Flags


class _BookPlan(Plan):
    """A plan's own arrays cannot hold a grouping, so they stay empty."""

    def __init__(self, shop: Shop, casts: Split, times: Callable[[], Schedule]) -> None:
        super().__init__(shop)
        self._casts, self._times, self.retimed = casts, times, True

    def schedule(self) -> Schedule:
        if not self._casts.count:
            return Schedule(())
        return replace(self._times(), casts=self._casts.grouping())


def book_decoder(shop: Shop, open_casts: int | None) -> Decoder:
    """For a shop whose book has loose heats."""
    whole, count = Builder(ProblemData(shop.instance, shop.weights)), shop.charges
    casts = Split(shop, whole.partial.chains, open_casts)
    most = dearest(whole.partial.data, whole.partial.chains.calm)
    shop.allow_for(most + casts.dearest() + count * shop.weights.breaks)
    by_heat = {name: np.zeros(count) for name in ("place", "cost", "breaks")}
    attempt = Attempt(split=casts, keys=np.zeros(KEYS * count), **by_heat)
    if _is_built_anew(shop):
        callback, times = _anew(shop, attempt)
    else:
        in_place = InPlace(attempt=attempt, regrouping=Regrouping(shop, whole, casts))
        callback, times = Callback(_in_place, in_place, reals=False), in_place.regrouping.schedule
    plan = _BookPlan(shop, casts, times)
    flags = {name: np.zeros(count) for name in ("first_leads", "first_left_out")}
    state = Book(plan=plan, attempt=attempt, schedule=callback, **flags)
    return Decoder(Encoding.ORDER, _decode, state, plan)


def _is_built_anew(shop: Shop) -> bool:
    """A plugin's constraints, and a user's costs, may depend on the casts."""
    own_costs = any(not named.is_bundled for named in shop.book.terms)
    return own_costs or any(named.has("lower") for named in shop.book.rules)


def _anew(shop: Shop, attempt: Attempt) -> tuple[Callback, Callable[[], Schedule]]:
    latest: list[Builder] = []

    def schedule(_: Ints) -> float:
        instance = formed(shop.book, attempt.split.grouping())
        latest[:] = [Builder(ProblemData(instance, shop.weights))]
        return _build(attempt, latest[0])

    callback = Callback(call_python, Foreign(schedule, shop.charges), reals=False)
    return callback, lambda: latest[0].solution.schedule()


@hot
def _in_place(state: InPlace, _: Ints) -> float:
    regroup(state.regrouping)
    return _build(state.attempt, state.regrouping.part)


@hot
def _build(state: Attempt, builder: Builder) -> float:
    """Casts are placed in the order of their first heats."""
    data, chains, heats = builder.partial.data, builder.partial.chains, state.split.heats
    keys, solution = state.keys[: KEYS * chains.count], builder.solution
    fill(keys, 0.0)
    for chain in range(chains.count):
        keys[PRIORITY * chains.count + chain] = state.place[heats[chains.first[chain]]]
        keys[PATIENCE * chains.count + chain] = _PATIENCE
    cost = builder.build(keys)
    state.unplaced = builder.left_out
    state.blamed = NONE if builder.partial.ladle_life.lacking else builder.groups.blamed
    per_tick = data.makespan_price / (data.machines - data.first_caster)
    for charge in range(state.split.given, data.charges if cost < inf else 0):
        casting, heat = data.casting(charge), heats[charge]
        state.breaks[heat] = solution.breaks(casting)
        state.cost[heat] = per_tick * (solution.end[casting] - solution.start[casting])
        for task in range(data.first_task[charge], casting + 1):
            start, end = solution.start[task], solution.end[task]
            state.cost[heat] += data.clock_cost(task, start, end)
            lane = solution.machine[task] - data.base[task]
            state.cost[heat] += data.run_cost(task, lane, end - start)
    return cost


@hot
def _decode(state: Book, order: Ints) -> float:
    casts = state.attempt.split
    for place in range(len(order)):
        state.attempt.place[order[place]] = place
    fill(casts.leads, False)
    fill(casts.left_out, False)
    cost = _plan(state, order)
    copy(casts.leads, state.first_leads)
    copy(casts.left_out, state.first_left_out)
    if cost < INVALID and _mark_savings(state.attempt):
        first, cost = cost, _plan(state, order)
        if first < cost:
            copy(state.first_leads, casts.leads)
            copy(state.first_left_out, casts.left_out)
            cost = _plan(state, order) if state.plan.wanted else first
    return cost


@hot
def _plan(state: Book, order: Ints) -> float:
    """Each round marks another heat, so the rounds end."""
    attempt, casts = state.attempt, state.attempt.split
    while True:
        split(casts, order)
        if casts.stranded:
            return INVALID + len(order) + casts.stranded
        cost = state.schedule.call(order) if casts.count else 0.0
        if cost < inf:
            return (cost + casts.price) / state.plan.shop.cost_unit
        if not _mark_cure(attempt, order):
            return INVALID + attempt.unplaced


@inline
def _mark_cure(state: Attempt, order: Ints) -> bool:
    """Halve the cast that could not be placed, or postpone it if it is one heat."""
    casts, heat = state.split, NONE
    if state.blamed == NONE:
        for each in order:
            if each >= casts.given and casts.postpone[each] < inf and not casts.left_out[each]:
                heat = each
    for cast in range(casts.casts):
        first, stop = casts.first[cast], casts.first[cast + 1]
        if first <= state.blamed < stop:
            heat = casts.heats[(first + stop) // 2]
            if stop - first > 1:
                casts.leads[heat] = True
                return True
    if heat == NONE or casts.postpone[heat] == inf:
        return False
    casts.left_out[heat] = True
    return True


@inline
def _mark_savings(state: Attempt) -> bool:
    """End a cast where it breaks, and postpone its last heats if they cost more than that does."""
    casts, marked = state.split, False
    for cast in range(casts.casts):
        first, stop = casts.first[cast], casts.first[cast + 1]
        saving, best, end = 0.0, 0.0, stop
        for place in range(stop - 1, first - 1, -1):
            heat = casts.heats[place]
            casts.leads[heat] |= state.breaks[heat]
            marked |= state.breaks[heat]
            saving += state.cost[heat] + casts.link[heat] - casts.postpone[heat]
            if saving > best and (place == first or place - first >= casts.shortest):
                best, end, marked = saving, place, True
        for place in range(end, stop):
            casts.left_out[casts.heats[place]] = True
    return marked
