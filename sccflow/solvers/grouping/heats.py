"""What the search needs to know of an order book's heats, in tables that never change."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Flags, Ints, Ints2, Reals, Reals2
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.model.grouping import singly, width_changes
from sccflow.model.instance import Instance, Sequencing
from sccflow.model.objective import Weights
from sccflow.solvers.bounds.books.jobs import book_prices
from sccflow.solvers.core.problem_data import NONE, ProblemData
from sccflow.solvers.search.tables import Tables

from .feeding import Feeding

LONGEST = 100  # heats in a new cast, where `sequencing` allows more
_PENALTY = 100  # units
# A stage with this much of the casters' work often holds them up; and with this much, always.
_TIGHT, _BOTTLENECK = 0.83, 1.15


class Heats(Struct):
    """They are the charges of `singly(book)`: those of the given casts, and then the loose ones."""

    data: ProblemData
    feeding: Feeding
    casters: int
    unit: float  # the size of a typical change of cost
    penalty: float  # of a broken rule
    cast_price: float
    width_price: float
    shortest: int
    longest: int
    most_changes: int
    narrower: float
    wider: float
    most_made: int  # heats that the ladles last for
    begun_until: int  # the end of the last casting that has begun
    idling: float  # the share of a cast's length for which a bottleneck then leaves its caster idle

    given: Flags  # [heat]
    joined: Flags  # whether it must follow the heat before it
    extensible: Flags  # whether a loose heat may follow it
    continues: Ints  # the caster on which its cast is under way, if it is poured next; else NONE
    poured: Ints  # the heats of its given cast before it
    changes: Ints  # of width, in its given cast up to it
    grade: Ints
    width: Reals
    postpone: Reals  # infinite where it must be made
    mixing: Reals2  # [grade, next grade]; infinite where it may not follow

    time: Ints2  # [heat, caster]; 0 where not allowed
    least: Ints2
    most: Ints2
    soonest: Ints2  # of its casting's start
    cost: Reals2  # of making it, whenever that is
    latest: Ints  # [heat]
    quiet: Ints  # while its casting ends by then, it has no cost by the clock
    stretch_price: Reals
    first_costly: Ints  # its first open task with a cost by the clock, or else its casting
    pour: Ints
    lead: Ints  # [task]: as in `Tables`
    duration: Ints

    def __init__(self, book: Instance, weights: Weights, extensible: Collection[str]) -> None:
        self.book, self.instance = book, singly(book)
        data = ProblemData(self.instance, weights)
        self.tables = tables = Tables(data)
        self.open = np.flatnonzero(~data.begun[tables.pour])
        self.number = {charge.name: heat for heat, charge in enumerate(self.instance.charges)}
        self.kinds = _kinds(book)
        prices = book_prices(weights)
        rules = book.sequencing or Sequencing()
        unit = max(prices["casts"], prices["width_changes"], tables.price * tables.typical)
        postpone = np.full(data.charges, np.inf)
        for heat, charge in enumerate(book.loose, len(book.charges)):
            if charge.postpone is not None:
                postpone[heat] = prices["postponed"] * charge.postpone
        longest = min(rules.longest or NEVER, max(LONGEST, 2 * rules.shortest), data.charges)
        slowest, pouring, setups = _work(tables, longest)
        tightness = slowest / (pouring + setups)
        self.is_tight = tightness > _TIGHT
        super().__init__(
            data=data,
            feeding=Feeding(tables),
            casters=tables.casters,
            unit=unit,
            penalty=_PENALTY * unit + 2 * postpone[postpone < np.inf].max(initial=0),
            cast_price=prices["casts"],
            width_price=prices["width_changes"],
            shortest=rules.shortest,
            longest=longest,
            most_changes=NEVER if rules.width_changes is None else rules.width_changes,
            narrower=rules.narrower,
            wider=rules.wider,
            most_made=data.life.sum() - data.charges + len(self.open) if data.ladles else NEVER,
            begun_until=tables.fixed_end,
            idling=slowest / pouring - 1 if tightness > _BOTTLENECK else 0,
            width=[charge.width or 0 for charge in self.instance.charges],
            postpone=postpone,
            pour=tables.pour,
            lead=tables.lead,
            duration=tables.shortest,
            **_grades(self.instance, rules, prices["mixing"]),
            **_given_casts(book, tables, extensible),
            **_castings(tables),
            **_clock_costs(tables),
        )

    @inline
    def link(self, before: int, heat: int) -> float:
        """The price of a loose heat's following another in a cast; infinite where it may not."""
        step = self.width[heat] - self.width[before]
        if step > self.wider or -step > self.narrower or not self.extensible[before]:
            return np.inf
        return self.mixing[self.grade[before], self.grade[heat]] + self.width_price * (step != 0)

    def links(self, before: int, following: Any) -> Any:
        """As `link`, for an array of heats."""
        steps = self.width[following] - self.width[before]
        prices = self.mixing[self.grade[before], self.grade[following]]
        fits = (steps <= self.wider) & (-steps <= self.narrower) & self.extensible[before]
        return np.where(fits, prices + self.width_price * (steps != 0), np.inf)

    @hot
    def clock_cost(self, heat: int, start: int, end: int) -> float:
        """With its casting at these times, and no wait before it."""
        cost = self.data.clock_cost(self.pour[heat], start, end)
        for task in range(self.first_costly[heat], self.pour[heat]):
            begin = start - self.lead[task]
            cost += self.data.clock_cost(task, begin, begin + self.duration[task])
        return cost


def _kinds(book: Instance) -> dict[int, str]:
    """By loose heat that has no place in a plan in force: all but its name and its due date."""
    planned = {op.charge for op in book.published}
    return {
        heat: repr(replace(charge, name="", due=charge.due is None, notes={}))
        for heat, charge in enumerate(book.loose, len(book.charges))
        if charge.name not in planned
    }


def _work(tables: Tables, longest: int) -> tuple[float, float, float]:
    """For one machine: that of the slowest resource, and a caster's pouring and setups."""
    data, work = tables.data, tables.shape.loads.sum(1)
    is_open, slowest = ~data.begun[tables.pour], np.delete(work, data.stage_of[-1]).max(initial=0)
    pouring = max(1, tables.shortest[tables.pour][is_open].sum()) / tables.casters
    return slowest, pouring, data.setup[is_open].mean(1).sum() / tables.casters / longest


def _grades(instance: Instance, rules: Sequencing, price: float) -> dict[str, Any]:
    grades = [charge.grade for charge in instance.charges]
    number = {grade: k for k, grade in enumerate(dict.fromkeys(grades))}
    mixing = np.full((len(number), len(number)), np.inf)
    for grade, k in number.items():
        for following, amount in rules.mixing.get(grade or "", {}).items():
            if following in number:
                mixing[k, number[following]] = price * amount
    np.fill_diagonal(mixing, 0)
    return {"grade": [number[grade] for grade in grades], "mixing": mixing}


def _given_casts(book: Instance, tables: Tables, extensible: Collection[str]) -> dict[str, Any]:
    data, count = tables.data, len(book.charges)
    joints = data.joint[tables.pour]
    under_way = (joints != NONE) & data.begun[joints]
    may_extend = [
        z.name in extensible and c is z.charges[-1] for z in book.casts for c in z.charges
    ]
    changes = [
        total
        for cast in book.casts
        for total in np.cumsum([0, *map(width_changes, pairwise(cast.charges))])
    ]
    loose = [0] * len(book.loose)
    return {
        "given": np.arange(data.charges) < count,
        "joined": (joints != NONE) & ~under_way,
        "extensible": may_extend + [True] * len(loose),
        "continues": np.where(under_way, data.base[joints] - data.first_caster, NONE),
        "poured": [k for cast in book.casts for k in range(len(cast.charges))] + loose,
        "changes": changes + loose,
    }


def _castings(tables: Tables) -> dict[str, Any]:
    data, pours = tables.data, tables.pour
    lanes = data.first_caster + np.arange(tables.casters) - data.base[pours, None]
    cells = pours[:, None], lanes.clip(0, data.time.shape[1] - 1)
    upstream = np.add.reduceat(tables.least_cost, data.first_task[:-1]) - tables.least_cost[pours]
    pouring = data.machine_cost[cells] + data.minute_price[pours, None] * data.time[cells]
    # Steel that is on its way can wait only so long.
    limits = np.where(data.arrives & ~data.begun, data.most_wait, 0).astype(float)
    patience = np.add.reduceat(limits, data.first_task[:-1])
    arrival = np.where(tables.pour_time > 0, tables.soonest, 0).max(1)
    spoilt = np.where(data.begun[data.first_task[:-1]], arrival + patience, NEVER)
    return {
        "time": tables.pour_time,
        "least": data.least[cells],
        "most": data.most[cells],
        "soonest": tables.soonest,
        "cost": np.nan_to_num(upstream[:, None] + pouring, posinf=0),
        "latest": np.minimum(data.latest[pours], spoilt),
        "stretch_price": data.stretch_price[pours],
    }


def _clock_costs(tables: Tables) -> dict[str, Any]:
    data = tables.data
    tasks, knots = data.owners(data.first_cost), data.first_knot[data.cost_curve]
    is_due_date = (np.diff(data.first_knot)[data.cost_curve] == 1) & data.cost_at_end
    is_due_date &= (data.slope_before[data.cost_curve] == 0) & (data.values[knots] == 0)
    is_open, heats = ~data.begun[tasks], data.charge_of[tasks]
    quiet, first = np.full(data.charges, float(NEVER)), tables.pour.copy()
    np.minimum.at(quiet, heats[is_open], np.where(is_due_date, data.knots[knots], 0)[is_open])
    np.minimum.at(first, heats[is_open], tasks[is_open])
    return {"quiet": quiet, "first_costly": first}
