"""Measure the terms of each plan that a decoder makes, and keep the non-dominated in an archive."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from sccflow.engine.archive import Archive
from sccflow.engine.decoder import Decoder
from sccflow.engine.plan import INVALID, Plan
from sccflow.jit.arrays import Ints, Ints2, Reals
from sccflow.jit.callback import Callback
from sccflow.jit.compiler import hot
from sccflow.jit.foreign import Foreign, call_python
from sccflow.jit.structs import Struct
from sccflow.model.checker import terms_of
from sccflow.model.grouping import formed, grouping_terms
from sccflow.model.objective import GOALS, paths_of
from sccflow.model.rules import rules_of
from sccflow.model.rules.base import CLASSIC
from sccflow.solvers.core.problem_data import ProblemData
from sccflow.solvers.core.solution import Solution

_PRECISION = 1e7  # the checker's, so that rounding does not make one plan seem to beat its equal


class Measured(Struct):
    plan: Plan
    inner: Callback
    archive: Archive
    measures: Ints2  # the code and state of callbacks, each of which fills some of the terms
    measure: Callback  # becomes each of them in turn


class PlanTerms(Struct):
    plan: Plan
    goal: Ints  # [term]: its place in GOALS, or -1


class SolutionTerm(Struct):
    """The term is the cost of the same solution in a problem that weighs nothing else."""

    solution: Solution
    twin: Solution
    term: int


def with_archive(decoder: Decoder, terms: Sequence[str], archive: Archive) -> Decoder:
    """The same decoder, which now leaves each valid plan's terms in `archive.latest`."""
    measures = _measures(decoder.plan, dict(enumerate(terms)), archive.latest)
    state = Measured(
        plan=decoder.plan,
        inner=decoder.callback(),
        archive=archive,
        measures=[(measure.code, measure.state) for measure in measures],
        measure=measures[0],
    )
    vars(state)["owned"] = measures  # keeps their addresses valid
    return replace(decoder, decode=_decode, state=state, decode_order=None)


def _measures(plan: Plan, terms: dict[int, str], values: Reals) -> list[Callback]:
    """Compiled where the plan's arrays or the constraints hold a term, else in Python."""
    weights, measures = plan.shop.weights, []
    if isinstance(solution := getattr(plan, "solution", None), Solution):
        functions = {named.name for named in weights.plugins if not named.has_costs}
        compiled = {place: term for place, term in terms.items() if term not in functions}
        for place, term in compiled.items():
            alone = replace(weights, **dict.fromkeys(asdict(weights), 0) | {term: 1})
            twin = Solution(ProblemData(solution.data.instance, alone))
            state = SolutionTerm(solution=solution, twin=twin, term=place)
            measures.append(Callback(_measure_solution, state, reals=True))
    elif type(plan).schedule is Plan.schedule and rules_of(plan.shop.instance) <= CLASSIC:
        compiled = {place: term for place, term in terms.items() if term in GOALS}
        goal = [GOALS.index(term) if term in GOALS else -1 for term in terms.values()]
        measures.append(Callback(_measure_plan, PlanTerms(plan=plan, goal=goal), reals=True))
    else:
        compiled = {}
    if rest := {place: term for place, term in terms.items() if place not in compiled}:
        measures.append(_in_python(plan, rest, values))
    return measures


def _in_python(plan: Plan, terms: dict[int, str], values: Reals) -> Callback:
    book, weights = plan.shop.book, plan.shop.weights
    plugins = {named.name: named for named in weights.plugins}

    def measure(_: Reals) -> float:
        schedule = plan.schedule()
        instance = formed(book, schedule.casts)
        found = weights.of_book(grouping_terms(book, schedule.casts)) if book.loose else {}
        if instance.casts and not {*plugins, *found} >= set(terms.values()):
            found |= terms_of(instance, schedule, paths_of(instance, schedule))
        for place, term in terms.items():
            named = plugins.get(term) if instance.casts else None
            values[place] = named.value(instance, schedule) if named else found.get(term, 0)
        return 0.0

    return Callback(call_python, Foreign(measure, len(values)), reals=True)


@hot
def _decode(state: Measured, candidate: Any) -> float:
    state.plan.wanted = True
    cost, values = state.inner.call(candidate), state.archive.latest
    if cost < INVALID:
        for row in range(len(state.measures)):
            state.measure.code, state.measure.state = state.measures[row, 0], state.measures[row, 1]
            state.measure.call(values)
        for term in range(len(values)):
            values[term] = np.rint(values[term] * _PRECISION) / _PRECISION
        state.archive.add(candidate, values)
    return cost


@hot
def _measure_plan(state: PlanTerms, values: Reals) -> float:
    goals = state.plan.goals()
    for term in range(len(values)):
        if state.goal[term] >= 0:
            values[term] = goals[state.goal[term]]
    return 0.0


@hot
def _measure_solution(state: SolutionTerm, values: Reals) -> float:
    state.twin.take(state.solution)
    values[state.term] = state.twin.cost()
    return 0.0
