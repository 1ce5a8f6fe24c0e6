"""Set a rule's test against what it lowers to, its CP-SAT constraints and its kernel."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from random import Random

import numpy as np
from ortools.sat.python import cp_model

from sccflow.engine.plan import INVALID, Plan
from sccflow.engine.shop import Shop
from sccflow.jit.foreign import python_errors
from sccflow.model.checker import judge
from sccflow.model.grouping import singly
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights
from sccflow.model.rules import rules_of
from sccflow.model.rules.base import CLASSIC, Rule
from sccflow.model.rules.plugin_rules import NamedRule
from sccflow.model.schedule import Schedule
from sccflow.settings.plugins import load_plugin
from sccflow.settings.run import fitted_to, instance_of
from sccflow.settings.schema import Settings
from sccflow.solvers.bounds import lower_bound
from sccflow.solvers.decoding.driver import differs, prepare
from sccflow.solvers.decoding.plan_functions import kernel_of
from sccflow.solvers.exact.cp.model import Impossible, total
from sccflow.solvers.exact.cp.shop import ShopModel
from sccflow.verify.decoders import cost_of, random_candidate
from sccflow.verify.drawn import drawn_shops
from sccflow.verify.findings import FoundError, Kind, Report

_SHOPS, _DECODED, _SOLVED = 4, 4, 3  # and on each shop, plans of each source
_EFFORT = 0.05  # CP-SAT's deterministic time for one plan
_WEIGHTS = Weights(makespan=1, waiting=1)


def try_rule(settings: Settings, name: str, report: Report) -> None:
    named = next(named for named in settings.rules if named.name == name)
    alone, seen = replace(settings, rules=[named]), set[bool]()
    if settings.instance:
        shops = [fitted_to(alone, instance_of(settings))]
    else:
        shops = [replace(shop, rules=(named,)) for shop in drawn_shops(settings, _SHOPS)]

    def trial(shop: Instance) -> bool:
        verdicts = {_compare(named, shop, plan) for plan in _plans(settings, named, shop)}
        seen.update(verdicts)
        return True in verdicts

    # A rule only ever sees casts that are formed.
    report.try_each((replace(singly(shop), terms=()) for shop in shops), trial)
    if False not in seen and not report.findings:
        report.remarks.append("No plan broke it, so this shows little. Try shops where it binds.")
    if not _is_modelled(named):
        report.remarks.append("It has no `lower` and no `constrain` to compare its test with.")


def _is_modelled(named: NamedRule) -> bool:
    return named.lowers or named.has("constrain")


def _plans(settings: Settings, named: NamedRule, shop: Instance) -> Iterator[Schedule]:
    """Some are made without the rule, and some by those who should keep it."""
    free, rng = replace(shop, rules=()), np.random.default_rng(settings.seed)
    own = load_plugin(settings.decoder, "decoder")
    sources = [(load_plugin(settings.fallback_decoder, "decoder"), free)]
    sources += [(own, shop)] if own.declares(named) and not own.lacks(shop) else []
    for plugin, instance in sources:
        decoder = prepare(plugin, Shop(instance, _WEIGHTS), None, "paper")
        for _ in range(_DECODED):
            if cost_of(decoder, random_candidate(decoder, rng), wanted=True) < INVALID:
                yield decoder.plan.schedule()
    for instance in (free, shop) if _is_modelled(named) else (free,):
        for seed in range(settings.seed, settings.seed + _SOLVED):
            yield from _any_plan(instance, Random(seed))


def _any_plan(instance: Instance, dice: Random) -> Iterator[Schedule]:
    """Under random prices, which also reward waits and odd machines."""
    try:
        shop = ShopModel(instance, _WEIGHTS, lambda: None, any_weights=True)
    except Impossible:
        return
    steps, prices = shop.routes.steps.values(), list[object]()
    for step in steps:
        prices += [dice.randint(-1, 4) * step.end, dice.randint(-2, 2) * step.size]
        prices += [dice.randint(0, 50) * on for on in step.on.values()]
    shop.model.minimize(total(prices))
    solver = _solver()
    if solver.solve(shop.model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        yield shop.read(solver.value)


def _compare(named: NamedRule, shop: Instance, plan: Schedule) -> bool:
    """Returns whether the plan is valid."""
    verdict = judge(shop, plan, _WEIGHTS)
    source = "what it lowers to" if named.lowers else "its CP-SAT model"
    if _is_modelled(named) and (allowed := _is_allowed(shop, plan)) is not None:
        if allowed and not verdict.valid:
            raise FoundError(Kind.RULE, f"{source} allows a plan in which {verdict.faults[0]}.")
        if verdict.valid and not allowed:
            text = f"{source} excludes a plan that its test allows, so a proof may be false."
            raise FoundError(Kind.BOUND, text)
    if (cost := verdict.objective) is not None:
        if (bound := lower_bound(shop, _WEIGHTS)) > cost and differs(bound, cost):
            raise FoundError(
                Kind.BOUND, f"the bound is {bound:.10g}, but a plan costs {cost:.10g}."
            )
    if not named.lengthens and rules_of(shop) <= CLASSIC | {Rule.PLUGINS}:
        _compare_kernel(named, shop, plan, verdict.faults)
    return verdict.valid


def _is_allowed(instance: Instance, plan: Schedule) -> bool | None:
    """None if CP-SAT cannot tell in time."""
    try:
        shop = ShopModel(instance, _WEIGHTS, lambda: None, plan, any_weights=True)
    except Impossible:
        return False
    if any(op.machine not in task.durations for op, task in zip(shop.operations, shop.shop.tasks)):
        return False
    shop.hint()
    solver = _solver()
    solver.parameters.fix_variables_to_their_hinted_value = True
    status = solver.solve(shop.model)
    return None if status == cp_model.UNKNOWN else status in (cp_model.OPTIMAL, cp_model.FEASIBLE)


def _compare_kernel(
    named: NamedRule, shop: Instance, plan: Schedule, faults: tuple[str, ...]
) -> None:
    arrays = Plan(Shop(shop, _WEIGHTS))
    if kernel := kernel_of(named, arrays):
        arrays.load(plan)
        with python_errors():
            value = kernel[0].call(kernel[1])
        if (value > 0) != bool(faults):
            told = f"a plan in which {faults[0]}" if faults else "a plan that its test allows"
            raise FoundError(Kind.RULE, f"its kernel gives {value:g} for {told}.")


def _solver() -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_deterministic_time = 1, _EFFORT
    solver.parameters.catch_sigint_signal = False
    return solver
