"""Solve the whole model with CP-SAT."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from math import inf, isfinite
from typing import Any

from ortools.sat.python import cp_model

from sccflow.engine.job import Job
from sccflow.model.checker import judge
from sccflow.model.errors import InputError, NoPlanFoundError
from sccflow.model.instance import Instance
from sccflow.model.lowering import lower
from sccflow.model.result import as_reported
from sccflow.model.schedule import Schedule
from sccflow.solvers.exact.allowance import Allowance, Spent
from sccflow.solvers.exact.cp.explain import explain
from sccflow.solvers.exact.cp.model import Impossible
from sccflow.solvers.exact.cp.search import FROM_ABOVE, FROM_BELOW, new_solver, side_by_side, solve
from sccflow.solvers.exact.cp.shop import ShopModel, TooFine
from sccflow.solvers.exact.failure import SolverFailure
from sccflow.solvers.exact.grid import FINEST, time_grid
from sccflow.solvers.infeasibility import no_plan_exists, refuse_conflicts

Settings = Mapping[str, Any]

_BEARABLE, _ROUGH = 6000, 100  # ticks to the minute
_TRIAL_EFFORT, _TRIAL_SHARE = 0.2, 0.2  # at most; and of the allowance
_WIDE_GAP = 0.25  # of the objective
_FIRST_PLAN = {"stop_after_first_solution": True, "linearization_level": 0}
_MIXED = {"interleave_search": True, "interleave_batch_size": 1}


def solve_cpsat(
    job: Job,
    *,
    seconds: float | None = None,
    effort: float | None = None,
    workers: int = 1,
    alone: bool = False,
    on_trial: bool = False,
) -> None:
    """Offer better plans than `job.schedule`, and prove bounds.

    `effort` is CP-SAT's deterministic time, with which one worker repeats exactly.
    `on_trial`, it ends early where it neither betters the plan nor nears a proof.
    Raises InfeasibleError on a proof that no plan exists. If CP-SAT fails it warns, unless it is
    `alone` in the run and has no plan: that is a NoPlanFoundError.
    """
    allowance, cold = Allowance(job, seconds, effort), job.schedule is None
    # Each search has a share of what is left, and starts from the best plan of that moment.
    searches: list[tuple[float, Settings]] = [(0.5, FROM_BELOW), (1, FROM_ABOVE)]
    if cold:
        refuse_conflicts(job.instance)
        searches = [(1, _FIRST_PLAN), (0.4, FROM_BELOW), (0.3, FROM_ABOVE), (1, _MIXED)]
    if workers > 1:
        searches = [(1, side_by_side(workers))] * 2  # the second if the first lacked digits
    try:
        # Among millions of ticks CP-SAT creeps, so it first chooses with the times rounded.
        may_round = not any(named.needs_ticks for named in job.instance.rules)
        if may_round and not time_grid(lower(job.instance, job.weights), _BEARABLE).exact:
            first = [(1, _FIRST_PLAN)] if cold and workers > 1 else []
            rough = Search(job, allowance, _ROUGH)
            any(rough.run(0.8 * share, settings) for share, settings in first + searches)
        if on_trial and not cold and not Search(job, allowance).is_promising():
            return
        if _outage_ahead(job.instance):
            strict = Search(job, allowance, plans_only=True)
            any(strict.run(0.8 * share, settings) for share, settings in searches)
        any(Search(job, allowance).run(share, settings) for share, settings in searches)
    except SolverFailure as failure:
        if alone:
            failure.end_run(job)
        else:
            failure.warn()
    except Spent:
        pass


@dataclass
class Search:
    job: Job
    allowance: Allowance
    finest: int = FINEST
    times_only: bool = False  # of the plan that it starts from, which proves nothing
    plans_only: bool = False  # it proves no bound, and so need not be lenient about outages
    bound: float = -inf  # its own
    betters: bool = False  # whether it has bettered the job's plan

    @property
    def _proves(self) -> bool:
        return not (self.times_only or self.plans_only)

    def is_promising(self) -> bool:
        """After a short search. A proof must close its own gap, however good the job's bound."""
        job, effort = self.job, min(_TRIAL_EFFORT, _TRIAL_SHARE * self.allowance.effort)
        if self.run(_TRIAL_SHARE, FROM_BELOW | {"max_deterministic_time": effort}):
            return False  # nothing is left to do
        hopeless = max(2 * (job.objective - job.lower_bound), _WIDE_GAP * abs(job.objective))
        return self.betters or job.objective - self.bound <= hopeless

    def run(self, share: float, settings: Settings, draft: Schedule | None = None) -> bool:
        """Start from `draft`, or else the best plan. Returns whether the search is complete."""
        job, allowance = self.job, self.allowance
        if job.proven:
            return True
        allowance.check()
        known = draft or job.schedule  # read once: other workers may replace it at any moment
        lenient = self._proves and _outage_ahead(job.instance)
        start = job.instance, job.weights, allowance.check, known
        try:
            shop = ShopModel(*start, self.times_only, self.finest, lenient=lenient)
        except (Impossible, TooFine) as reason:
            return self._give_up(impossible=isinstance(reason, Impossible))
        if known is not None and draft is None:  # from a hint, timing would creep tick by tick
            _hint_fully(shop, allowance)
        solver = new_solver(allowance, share, **settings)
        solver.parameters.extra_subsolvers.append("objective_lb_search_max_lp")
        solver.best_bound_callback = partial(self._prove, shop)
        rough = self.finest < FINEST
        status = solve(solver, shop.model, allowance, None if rough else partial(self._offer, shop))
        if status == cp_model.MODEL_INVALID and job.instance.rules:
            raise InputError(f"CP-SAT refuses a rule's constraints: {shop.model.validate()}")
        if status == cp_model.INFEASIBLE and shop.beyond < inf and job.schedule is None:
            hours = shop.routes.model.horizon / shop.routes.model.grid.scale / 60
            raise NoPlanFoundError(
                f"no plan for {job.instance.name} ends within {hours:,.0f} hours. For a proof that "
                "none exists, each rule with a `constrain` needs a `longest_idle`."
            )
        if status in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):
            return self._give_up(impossible=status == cp_model.INFEASIBLE)
        if status != cp_model.UNKNOWN:
            self._prove(shop, solver.best_objective_bound)
            tied = shop.ladles if shop.ladles and (lenient or shop.ladles.ties) else None
            if rough:
                self._retime(shop.read(solver.value))
            elif status == cp_model.OPTIMAL and not job.proven and tied:
                tied.part_ties()
                solver = new_solver(allowance, share, **settings)
                solve(solver, shop.model, allowance, partial(self._offer, shop))
        # A better plan narrows the model, which may then have the digits for every price.
        settled = shop.objective.exact or job.objective >= shop.ceiling
        return job.proven or (status == cp_model.OPTIMAL and settled)

    def _retime(self, draft: Schedule) -> None:
        """Give a rough plan its true times, if its machines and sequences allow any."""
        timing = Search(self.job, self.allowance, times_only=True)
        if not timing.run(0.25, FROM_BELOW, draft) and (best := self.job.schedule):
            timing.run(0.25, FROM_BELOW, best)

    def _prove(self, shop: ShopModel, bound: float) -> None:
        if self._proves and isfinite(bound):
            true = as_reported(shop.objective.bound(bound))
            self.bound = max(self.bound, true)
            self.job.prove(min(true, shop.ceiling, shop.beyond, self.job.objective))

    def _offer(self, shop: ShopModel, value: Callable[[Any], int]) -> None:
        job, plan = self.job, shop.read(value)
        # Rounding adds up over many demands or amounts, and may exceed the checker's tolerance.
        doubtful = shop.shop.steel or shop.shop.resources or (shop.ladles and shop.ladles.lenient)
        if not doubtful or judge(job.instance, plan, job.weights).valid:
            known = job.objective
            self.betters |= job.offer(plan) < known

    def _give_up(self, impossible: bool) -> bool:
        """Say why there is no plan, unless another worker has one."""
        instance = self.job.instance
        if self.job.schedule is not None or self.times_only:
            return True
        if impossible:
            raise no_plan_exists(instance, [explain(instance, self.allowance)])
        raise InputError(
            f"instance {instance.name}: its times are too long or too finely divided for "
            "CP-SAT's whole numbers. Round them to fewer decimals."
        )


def _outage_ahead(instance: Instance) -> bool:
    """Whether a tap may come before some ladle's outage."""
    return any(low > instance.now for ladle in instance.ladles for low, _ in ladle.out)


def _hint_fully(shop: ShopModel, allowance: Allowance) -> None:
    """CP-SAT starts from a hint, and cuts the objective by it, only if the hint is complete."""
    shop.hint()
    solver = new_solver(allowance, 0.5, fix_variables_to_their_hinted_value=True)
    if solve(solver, shop.model, allowance) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        values = list(solver.response_proto.solution)
        shop.model.clear_hints()
        shop.model.proto.solution_hint.vars.extend(range(len(values)))
        shop.model.proto.solution_hint.values.extend(values)
