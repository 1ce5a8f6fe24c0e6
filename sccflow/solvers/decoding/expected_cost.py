"""The expected cost on the floor as the cost of any decoder."""

from dataclasses import replace
from typing import Any

import numpy as np

from sccflow.engine.decoder import Decoder
from sccflow.engine.plan import INVALID, Plan
from sccflow.jit.arrays import Reals
from sccflow.jit.callback import Callback
from sccflow.jit.compiler import hot
from sccflow.jit.foreign import Foreign, call_python
from sccflow.jit.structs import Struct
from sccflow.solvers.core.solution import Solution
from sccflow.solvers.decoding.exact_timing import PlanCopy
from sccflow.solvers.floor.expectation import Series, Surcharge, floor_for, play_days
from sccflow.solvers.floor.floor import Floor, floor_data


class Played(Struct):
    plan: Plan
    inner: Callback
    load: Callback  # puts the plan on the floor, and returns 0 or INVALID
    floor: Floor
    costs: Reals  # [day]
    cost_unit: float


class PlayedBook(Struct):
    plan: Plan
    inner: Callback
    surcharge: Callback  # of the plan, in the decoder's unit
    unused: Reals


class Twins(Struct):
    source: Solution
    target: Solution


def with_expected_cost(decoder: Decoder, days: int, seed: int) -> Decoder:
    """Every candidate is played on the same days (sample average approximation)."""
    plan, shop = decoder.plan, decoder.plan.shop
    if shop.book.loose:
        return _for_book(decoder, Surcharge(shop.book, shop.weights, days, Series.SEARCH, seed))
    floor = floor_for(floor_data(shop.instance, shop.weights), Series.SEARCH, seed)
    state = Played(
        plan=plan,
        inner=decoder.callback(),
        load=_loader(plan, floor.orders.plan),
        floor=floor,
        costs=np.zeros(days),
        cost_unit=shop.cost_unit,
    )
    return replace(decoder, decode=_decode, state=state, decode_order=None)


def _for_book(decoder: Decoder, surcharge: Surcharge) -> Decoder:
    """Each grouping is another instance, which only Python can build."""
    plan = decoder.plan

    def mean(_: Reals) -> float:
        return float(surcharge(plan.schedule()).mean()) / plan.shop.cost_unit

    in_python = Callback(call_python, Foreign(mean, 1), reals=True)
    state = PlayedBook(plan=plan, inner=decoder.callback(), surcharge=in_python, unused=np.zeros(1))
    return replace(decoder, decode=_decode_book, state=state, decode_order=None)


def _loader(plan: Plan, target: Solution) -> Callback:
    if isinstance(source := getattr(plan, "solution", None), Solution):
        return Callback(_from_solution, Twins(source=source, target=target), reals=True)
    if type(plan).schedule is Plan.schedule:
        return Callback(_from_arrays, PlanCopy(plan, target), reals=True)

    def from_schedule(_: Reals) -> float:
        target.load(plan.schedule())
        return 0.0

    return Callback(call_python, Foreign(from_schedule, 1), reals=True)


@hot
def _from_solution(state: Twins, _: Reals) -> float:
    state.target.take(state.source)
    return 0.0


@hot
def _from_arrays(state: PlanCopy, _: Reals) -> float:
    return 0.0 if state.load() else INVALID


@hot
def _decode(state: Played, candidate: Any) -> float:
    state.plan.wanted = True
    cost = state.inner.call(candidate)
    if cost >= INVALID:
        return cost
    if state.load.call(state.costs[:1]):
        return INVALID
    added = play_days(state.floor, state.costs) - state.floor.orders.plan.cost()
    return cost + added / state.cost_unit


@hot
def _decode_book(state: PlayedBook, candidate: Any) -> float:
    state.plan.wanted = True
    cost = state.inner.call(candidate)
    return cost if cost >= INVALID else cost + state.surcharge.call(state.unused)
