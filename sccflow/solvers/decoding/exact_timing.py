"""Exact timing as an option of any decoder."""

from dataclasses import replace
from typing import Any

from sccflow.engine.decoder import Decoder
from sccflow.engine.moves import copy
from sccflow.engine.plan import INVALID, Plan
from sccflow.jit.arrays import Ints
from sccflow.jit.callback import Callback
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.core.problem_data import ProblemData
from sccflow.solvers.core.solution import Solution
from sccflow.solvers.core.timing import Retimer


class PlanCopy(Struct):
    plan: Plan
    solution: Solution
    stage: Ints  # [task]

    def __init__(self, plan: Plan, solution: Solution) -> None:
        data = solution.data
        super().__init__(plan=plan, solution=solution, stage=data.stage_of[data.base])

    @inline
    def load(self) -> bool:
        """Fill the solution. False if a plugin's decoder has chosen a forbidden machine."""
        plan, solution, data = self.plan, self.solution, self.solution.data
        for task in range(data.tasks):
            stage, charge = self.stage[task], data.charge_of[task]
            solution.machine[task] = plan.machine[stage, charge]
            lane = solution.machine[task] - data.base[task]
            if not (0 <= lane < data.lanes[task] and data.time[task, lane]):
                return False
            solution.start[task] = plan.start[stage, charge]
            solution.end[task] = plan.end(stage, charge)
        copy(plan.ladle, solution.ladle)
        copy(plan.draw, solution.draw)
        return True


class PlanRetimer(Struct):
    """Copies a decoder's plan into a solution, and the best times back."""

    copied: PlanCopy
    retimer: Retimer

    def __init__(self, plan: Plan) -> None:
        weights = plan.shop.weights
        # With fixed machines and durations, transit and waiting differ by a constant.
        weights = replace(weights, waiting=weights.waiting + weights.transit, transit=0)
        solution = Solution(ProblemData(plan.shop.instance, weights))
        super().__init__(copied=PlanCopy(plan, solution), retimer=Retimer(solution))

    @hot
    def retime(self) -> float:
        """Give the plan its best times and return its cost, or leave it and return INVALID."""
        plan, solution, data = self.copied.plan, self.retimer.solution, self.retimer.solution.data
        if not (self.copied.load() and self.retimer.find_times()):
            return INVALID
        for task in range(data.tasks):
            plan.start[self.copied.stage[task], data.charge_of[task]] = solution.start[task]
        return plan.cost()


class Retimed(Struct):
    plan: Plan
    timing: PlanRetimer
    inner: Callback
    inner_order: Callback


def with_exact_timing(decoder: Decoder) -> Decoder:
    """The same decoder, with the best times for each plan's sequences. Twice is as once."""
    if decoder.plan.retimed:  # a decoder keeps its plan through any adapter
        return decoder
    decoder.plan.retimed = True
    inner, by_order = decoder.callback(), decoder.decode_order
    state = Retimed(
        plan=decoder.plan,
        timing=PlanRetimer(decoder.plan),
        inner=inner,
        inner_order=Callback(by_order, decoder.state, reals=False) if by_order else inner,
    )
    return replace(decoder, decode=_decode, state=state, decode_order=by_order and _decode_order)


@hot
def _decode(state: Retimed, candidate: Any) -> float:
    return _decode_and_retime(state, state.inner, candidate)


@hot
def _decode_order(state: Retimed, order: Ints) -> float:
    return _decode_and_retime(state, state.inner_order, order)


@inline
def _decode_and_retime(state: Retimed, decode: Callback, candidate: Any) -> float:
    wanted, state.plan.wanted = state.plan.wanted, True
    cost = decode.call(candidate)
    state.plan.wanted = wanted
    return cost if cost >= INVALID else state.timing.retime()
