"""Add to a decoder's cost the terms that are functions of the whole plan, and test it by rules.

Each runs as its kernel if it has one, and else as the checker's Python.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from sccflow.engine.decoder import Decoder
from sccflow.engine.moves import copy
from sccflow.engine.plan import INVALID, Plan
from sccflow.jit.arrays import Flags, Ints, Ints2, Reals
from sccflow.jit.callback import Callback
from sccflow.jit.compiler import hot
from sccflow.jit.foreign import Foreign, call_python
from sccflow.jit.structs import Struct
from sccflow.model.grouping import formed
from sccflow.model.named import Named
from sccflow.model.objective import paths_of
from sccflow.model.rules.case import Case
from sccflow.model.rules.plugin_rules import NamedRule
from sccflow.model.term import NamedTerm
from sccflow.solvers.core.solution import Solution
from sccflow.solvers.terms import plan_functions


@dataclass
class PythonTime:
    """What the functions without a kernel have taken."""

    seconds: dict[str, float] = field(default_factory=dict)  # by group and name


class Function(NamedTuple):
    callback: Callback
    numbers: Reals  # its second argument
    weight: float = 0
    is_test: bool = False  # if so, a value above 0 breaks a rule


class Functions(Struct):
    plan: Plan
    inner: Callback
    callbacks: Ints2  # the code and state of each
    callback: Callback  # becomes each of them in turn
    numbers: Reals
    first_number: Ints  # [function], and one more
    weights: Reals
    is_test: Flags


class SolutionCopy(Struct):
    solution: Solution
    plan: Plan


def with_plan_functions(
    decoder: Decoder, is_kept: Callable[[Named], bool], spent: PythonTime
) -> Decoder:
    """It comes after adapters and exact timing. `is_kept` tells what the decoder does itself."""
    plan, shop = decoder.plan, decoder.plan.shop
    tests = [(named, 0.0) for named in shop.instance.rules if not named.lowers]
    pairs: list[tuple[Any, float]] = [*tests, *plan_functions(shop.weights)]
    functions = [
        _function(named, weight / shop.cost_unit, plan, spent)
        for named, weight in pairs
        if not is_kept(named)
    ]
    if not functions:
        return decoder
    if isinstance(solution := getattr(plan, "solution", None), Solution) and _has_arrays(plan):
        filling = Callback(_fill_arrays, SolutionCopy(solution=solution, plan=plan), reals=True)
        functions.insert(0, Function(filling, np.zeros(1)))
    state = Functions(
        plan=plan,
        inner=decoder.callback(),
        callbacks=[(each.callback.code, each.callback.state) for each in functions],
        callback=functions[0].callback,
        numbers=np.concatenate([each.numbers for each in functions]),
        first_number=np.cumsum([0, *(len(each.numbers) for each in functions)]),
        weights=[each.weight for each in functions],
        is_test=[each.is_test for each in functions],
    )
    vars(state)["owned"] = functions  # keeps their addresses valid
    return replace(decoder, decode=_decode, state=state, decode_order=None)


def kernel_of(named: Named, plan: Plan) -> tuple[Callback, Reals] | None:
    """None if it has none, or if the plan's arrays cannot hold the plan."""
    with named.blamed():
        if (compiled := named.plugin.compiled(plan.shop)) is None or not _has_arrays(plan):
            return None
        function, numbers = compiled
        if not hasattr(function, "entry"):
            raise named.error("`compiled` must return a function marked @hot, and its numbers.")
        return Callback(function, plan, reals=True), np.array(numbers, float).ravel()


def _has_arrays(plan: Plan) -> bool:
    if plan.shop.book.loose:  # a kernel would not see the casts that are formed
        return False
    if isinstance(getattr(plan, "solution", None), Solution):
        stages = {stage.name for stage in plan.shop.instance.stages}
        return all(charge.times.keys() <= stages for charge in plan.shop.instance.charges)
    return type(plan).schedule is Plan.schedule


def _function(
    named: NamedRule | NamedTerm, weight: float, plan: Plan, spent: PythonTime
) -> Function:
    is_test, label = isinstance(named, NamedRule), f"{named.group} {named.name}"
    if kernel := kernel_of(named, plan):
        return Function(*kernel, weight, is_test)
    measure = partial(_in_python, named, plan)

    def timed(_: Reals) -> float:
        began, value = time.perf_counter(), measure()
        spent.seconds[label] = spent.seconds.get(label, 0) + time.perf_counter() - began
        return value

    return Function(
        Callback(call_python, Foreign(timed, 1), reals=True), np.zeros(1), weight, is_test
    )


def _in_python(named: NamedRule | NamedTerm, plan: Plan) -> float:
    schedule = plan.schedule()
    if not (instance := formed(plan.shop.book, schedule.casts)).casts:
        return 0.0
    if isinstance(named, NamedTerm):
        return named.value(instance, schedule)
    return len(named.faults(Case(instance, schedule, paths_of(instance, schedule))))


@hot
def _decode(state: Functions, candidate: Any) -> float:
    state.plan.wanted = True
    cost, callback = state.inner.call(candidate), state.callback
    for row in range(len(state.callbacks) if cost < INVALID else 0):
        callback.code, callback.state = state.callbacks[row, 0], state.callbacks[row, 1]
        value = callback.call(state.numbers[state.first_number[row] : state.first_number[row + 1]])
        if state.is_test[row] and value > 0:
            return INVALID + value
        cost += state.weights[row] * value
    return cost


@hot
def _fill_arrays(state: SolutionCopy, _: Reals) -> float:
    solution, data, plan = state.solution, state.solution.data, state.plan
    for task in range(data.tasks):
        machine, charge = solution.machine[task], data.charge_of[task]
        stage, length = data.stage_of[machine], solution.end[task] - solution.start[task]
        plan.start[stage, charge], plan.machine[stage, charge] = solution.start[task], machine
        plan.added[stage, charge] = length - plan.shop.time_on[charge, machine]
    copy(solution.ladle, plan.ladle)
    copy(solution.draw, plan.draw)
    return 0.0
