"""Play a plan on many days, and sum up its costs and risks."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace

import numpy as np

from sccflow.engine.moves import copy
from sccflow.jit.arrays import Ints, Ints2, Reals
from sccflow.jit.compiler import hot
from sccflow.jit.structs import Struct
from sccflow.model.checker import judge
from sccflow.model.errors import InputError
from sccflow.model.grouping import formed, grouping_terms
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights
from sccflow.model.rules import SOFT
from sccflow.model.schedule import Schedule
from sccflow.model.simulation import Cause, Distribution, HeatRisk, Simulation
from sccflow.solvers.core.problem_data import NONE, ProblemData
from sccflow.solvers.core.solution import Solution
from sccflow.solvers.floor.causes import Causes, cause_of
from sccflow.solvers.floor.expectation import Series, days_for, floor_for
from sccflow.solvers.floor.floor import floor_data, priced
from sccflow.solvers.terms import plan_functions

_ALWAYS = "breaks", "overwait"  # terms that are told whatever their weight
_BLOCK = 200_000  # played tasks that are held at once


class Days(Struct):
    """A block of played days. Its arrays are by day and task."""

    causes: Causes
    start: Ints2
    end: Ints2
    extra: Ints2
    held: Ints2
    start_cause: Ints2
    end_cause: Ints2


def simulate(
    instance: Instance,
    schedule: Schedule,
    weights: Weights,
    days: int | None = None,
    seed: int = 1,
    only: Sequence[str] = (),
) -> Simulation:
    """The plan may break casts, waiting limits, and the rules that the floor leaves out.

    Each term takes time to measure, so a caller may name the `only` ones that it needs.
    """
    of_book = weights.of_book(grouping_terms(instance, schedule.casts)) if instance.loose else {}
    instance = formed(instance, schedule.casts)
    if not instance.casts:  # every heat is postponed, so every day costs the same
        cost = _distribution(np.array([weights.objective(of_book)]))
        same = dict.fromkeys(_ALWAYS, 0.0) | of_book
        certain = {term: _distribution(np.array([x])) for term, x in same.items()}
        return Simulation(days or 1, cost, certain, casts={}, heats={}, causes=[], left_out=())
    playable = _playable(instance, schedule)
    verdict = judge(playable, schedule, weights := replace(weights, shifted=0, reassigned=0))
    if verdict.faults:
        raise InputError(
            f"this plan cannot be followed: {verdict.faults[0]}. `sccflow check` lists its faults."
        )
    data = floor_data(playable, weights)
    days = days or days_for(data.tasks, 2e6, 200, 2000)
    floor, tally = floor_for(data, Series.REPORT, seed), _Tally(data)
    floor.orders.plan.load(schedule)
    functions = {named.name: verdict.terms[named.name] for named, _ in plan_functions(weights)}
    fixed, present = functions | of_book, {*verdict.terms, *of_book}
    terms = [t for t, w in asdict(weights).items() if t in present and (w or t in _ALWAYS)]
    terms, costs = list(only or terms), np.zeros(days)
    alone = {t: _weighing_only(t, floor.orders.plan) for t in terms if t not in fixed}
    values = {term: np.full(days, fixed.get(term, 0.0)) for term in terms}
    size = min(days, days_for(data.tasks, _BLOCK, 1, days))
    arrays = "start", "end", "extra", "held", "start_cause", "end_cause"
    block = Days(causes=Causes(floor), **{a: np.full((size, data.tasks), NONE) for a in arrays})
    for first in range(0, days, size):
        count = min(size, days - first)
        _play(block, first, costs[first : first + count])
        tally.add(block, count)
        for term, day in alone.items():
            hold_price = day.data.weights.waiting / data.scale
            _price(block, day, hold_price, values[term][first : first + count])
    return Simulation(
        days=days,
        cost=_distribution(costs + weights.objective(fixed)),
        terms={term: _distribution(values[term]) for term in terms},
        casts=dict(zip((cast.name for cast in instance.casts), (tally.casts / days).tolist())),
        heats=tally.heats(days),
        causes=[(cause_of(code, instance), cost / days) for code, cost in tally.dearest()],
        left_out=tuple(_left_out(instance, functions)),
    )


def _playable(instance: Instance, schedule: Schedule) -> Instance:
    """As the plan in force, a schedule's times are among those that the unit of time must hold."""
    return replace(
        instance,
        casts=tuple(replace(cast, latest=None) for cast in instance.casts),
        begun=tuple(replace(fact, draw=None) for fact in instance.begun),
        pinned=(),
        supply=None,
        soft=SOFT,
        published=schedule.operations,
    )


def _left_out(instance: Instance, functions: Mapping[str, float]) -> Iterator[str]:
    if instance.supply:
        yield "the supply, so no casting waits for steel"
    if any(pin.start is not None for pin in instance.pinned):
        yield "pinned starts, which a delay may pass at no cost"
    if any(cast.latest is not None for cast in instance.casts):
        yield "casts' latest starts, which a delay may pass at no cost"
    yield from (f"the rule {named.name}, which a delay may break" for named in instance.rules)
    yield from (f"the term {name}, which counts as planned" for name in functions)


def _weighing_only(term: str, plan: Solution) -> Solution:
    weights = plan.data.weights
    alone = replace(weights, **dict.fromkeys(asdict(weights), 0) | {term: 1})
    return Solution(ProblemData(plan.data.instance, alone))


def _distribution(values: Reals) -> Distribution:
    figures = values.mean(), values.std(), *np.quantile(values, (0.05, 0.95))
    return Distribution(*(round(float(figure), 6) + 0.0 for figure in figures))


class _Tally:
    """The days on which each cast broke, and each heat came late or waited too long."""

    def __init__(self, data: ProblemData) -> None:
        instance, self.data = data.instance, data
        self.pours = data.first_task[1:] - 1
        self.first_charges = np.cumsum([0, *(len(cast.charges) for cast in instance.casts[:-1])])
        dues = [np.inf if charge.due is None else charge.due for charge in instance.charges]
        self.due = np.array(dues) * data.scale + 1e-6
        self.casts, self.counts = np.zeros(len(instance.casts)), np.zeros((3, data.charges))
        # By charge: the cost of each cause, and its number of breaks.
        self.reasons = defaultdict[int, dict[int, float]](lambda: defaultdict(float))
        self.break_reasons = defaultdict[int, dict[int, float]](lambda: defaultdict(float))
        self.losses = defaultdict[int, float](float)

    def add(self, block: Days, days: int) -> None:
        data, orders = self.data, block.causes.floor.orders
        start, end, machine = block.start[:days], block.end[:days], orders.plan.machine
        parted = (start != end[:, data.joint]) | (machine != machine[data.joint])
        breaks = parted & (data.joint != NONE)
        waits = (start - np.roll(end, 1, axis=1) - orders.lead) * data.arrives
        over = (waits - data.most_wait).clip(0)
        late = end[:, self.pours] > self.due
        self.casts += np.logical_or.reduceat(breaks[:, self.pours], self.first_charges, 1).sum(0)
        waited = np.logical_or.reduceat(over > 0, data.first_task[:-1], 1)
        self.counts += breaks[:, self.pours].sum(0), late.sum(0), waited.sum(0)
        excess_price = np.where(np.isinf(data.excess_price), 0, data.excess_price)
        unplanned, at_start = breaks * orders.flows, block.start_cause[:days]
        loss = unplanned * data.break_price + over * excess_price
        for charge, code, cost in _by_cause(loss, at_start, data.charge_of):
            self.reasons[charge][code] += cost
            self.losses[code] += cost
        for charge, code, count in _by_cause(unplanned, at_start, data.charge_of):
            self.break_reasons[charge][code] += count
        # Lateness counts for little here, so it decides only for heats with no other risk.
        at_end = block.end_cause[:days, self.pours]
        for charge, code, cost in _by_cause(1e-6 * late, at_end, np.arange(data.charges)):
            self.reasons[charge][code] += cost

    def dearest(self) -> list[tuple[int, float]]:
        return sorted(self.losses.items(), key=lambda loss: -loss[1])

    def heats(self, days: int) -> dict[str, HeatRisk]:
        instance, risks = self.data.instance, {}
        for k, (breaks, late, waited) in enumerate((self.counts.T / days).tolist()):
            causes = self._main(self.reasons[k]), self._main(self.break_reasons[k])
            risks[instance.charges[k].name] = HeatRisk(breaks, late, waited, *causes)
        return risks

    def _main(self, reasons: dict[int, float]) -> Cause | None:
        main = max(reasons, key=reasons.__getitem__, default=None)
        return None if main is None else cause_of(main, self.data.instance)


def _by_cause(amounts: Reals, codes: Ints2, charge_of: Ints) -> Iterator[tuple[int, int, float]]:
    """Each charge and cause's code, with the sum of their amounts over the days."""
    days, columns = np.nonzero((amounts > 0) & (codes != NONE))
    pairs, rows = np.unique(codes[days, columns] << 32 | charge_of[columns], return_inverse=True)
    for pair, total in zip(pairs.tolist(), np.bincount(rows, amounts[days, columns]).tolist()):
        yield pair & 0xFFFFFFFF, pair >> 32, total


@hot
def _play(block: Days, first: int, costs: Reals) -> None:
    floor = block.causes.floor
    floor.orders.read()
    floor.follow()
    for day in range(len(costs)):
        floor.mishaps.draw(first + day)
        costs[day] = floor.play()
        block.causes.trace(block.start_cause[day], block.end_cause[day])
        copy(floor.played.start, block.start[day])
        copy(floor.played.end, block.end[day])
        copy(floor.extra, block.extra[day])
        copy(floor.held, block.held[day])


@hot
def _price(block: Days, played: Solution, hold_price: float, costs: Reals) -> None:
    orders = block.causes.floor.orders
    played.take(orders.plan)
    for day in range(len(costs)):
        copy(block.start[day], played.start)
        copy(block.end[day], played.end)
        costs[day] = priced(played, orders.standard, block.extra[day], block.held[day], hold_price)
