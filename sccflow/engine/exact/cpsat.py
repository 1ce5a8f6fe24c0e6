"""Solve the whole model, or a neighbourhood of the best plan, with CP-SAT."""

from __future__ import annotations

import os
from collections.abc import Collection
from contextlib import suppress
from math import isfinite
from typing import Any

from ortools.sat.python import cp_model

from sccflow.engine.conflicts import no_plan_exists, refuse_conflicts
from sccflow.engine.exact.cp_search import Allowance, Spent
from sccflow.engine.exact.cp_shop import ShopModel
from sccflow.engine.exact.explain import explain
from sccflow.engine.job import Job
from sccflow.model.errors import InputError

_PORTFOLIO = 8  # threads that CP-SAT needs to run its main strategies side by side


def solve_cpsat(
    job: Job,
    *,
    seconds: float | None = None,
    effort: float | None = None,
    workers: int = 1,
    free: Collection[str] | None = None,
) -> None:
    """Offer better plans than `job.schedule`, and prove bounds unless `free` is given.

    `effort` is CP-SAT's deterministic time, with which one worker repeats exactly. `free` names
    the charges that may change machines, ladles and sequence; every time may change.
    Raises InfeasibleError on a proof that no plan exists.
    """
    allowance, known = Allowance(job, seconds, effort), job.schedule
    if known is None:
        free = None
        refuse_conflicts(job.instance)
    with suppress(Spent):
        allowance.check()
        shop = ShopModel(job.instance, job.weights, allowance.check, known, free and set(free))
        if known is not None:
            _hint_fully(shop, allowance)
        solver = allowance.solver()
        _tune(solver.parameters, workers, improving=known is not None)

        def prove(bound: float) -> None:
            if free is None and isfinite(bound):
                job.prove(min(bound, job.objective))

        solver.best_bound_callback = prove
        status = allowance.solve(solver, shop.model, lambda value: job.offer(shop.read(value)))
        if status == cp_model.OPTIMAL:
            prove(job.objective)
        elif status == cp_model.FEASIBLE:
            prove(solver.best_objective_bound)
        elif status == cp_model.INFEASIBLE and known is None:
            raise no_plan_exists(job.instance, [explain(job.instance, allowance)])
        elif status == cp_model.MODEL_INVALID and known is None:
            raise InputError(
                f"instance {job.instance.name}: its times are too long or too finely divided for "
                "CP-SAT's whole numbers. Round them to fewer decimals."
            )


def _hint_fully(shop: ShopModel, allowance: Allowance) -> None:
    """CP-SAT starts from a hint, and cuts the objective by it, only if the hint is complete."""
    shop.hint()
    solver = allowance.solver(share=0.5)
    solver.parameters.fix_variables_to_their_hinted_value = True
    if allowance.solve(solver, shop.model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        values = list(solver.response_proto.solution)
        shop.model.clear_hints()
        shop.model.proto.solution_hint.vars.extend(range(len(values)))
        shop.model.proto.solution_hint.values.extend(values)


def _tune(parameters: Any, workers: int, improving: bool) -> None:
    if workers > 1:
        # With every core granted, more threads than cores take no more than was granted.
        everything = workers >= (os.cpu_count() or 1)
        parameters.num_workers = max(workers, _PORTFOLIO) if everything else workers
    import json

    for k, v in json.loads(os.environ.get("EXP", "{}")).items():
        setattr(parameters, k, v)
