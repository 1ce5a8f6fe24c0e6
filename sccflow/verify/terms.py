"""Ask a term about many plans, and set its answers against each other."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from sccflow.engine.job import Budget, Job
from sccflow.engine.plan import INVALID
from sccflow.engine.shop import Shop
from sccflow.model.checker import judge
from sccflow.model.errors import InputError
from sccflow.model.grouping import formed
from sccflow.model.instance import Instance
from sccflow.model.named import fields_of
from sccflow.model.objective import Weights
from sccflow.model.rules.base import CLASSIC
from sccflow.model.schedule import Schedule
from sccflow.model.term import NamedTerm
from sccflow.review.terms import term_reviews
from sccflow.runner import Request
from sccflow.settings.run import generated, instance_of, request_of
from sccflow.settings.schema import Settings
from sccflow.solvers.decoding.driver import choose_decoder, differs, prepare
from sccflow.solvers.terms import contradiction, unsteadiness
from sccflow.verify.decoders import cost_of, random_candidate
from sccflow.verify.drawn import drawn_shops
from sccflow.verify.findings import FoundError, Kind, Report, unless_endless
from sccflow.verify.shops import small_shops

_PLANS, _DRAWN = 12, 3


def try_term(settings: Settings, name: str, report: Report) -> None:
    named = next(named for named in settings.problem.weights.plugins if named.name == name)
    settings, values = replace(settings, initial=None), set[float]()
    requests = {shop.name: request_of(settings, shop, False) for shop in _shops(settings, named)}
    shops = [request.instance for request in requests.values()]
    if _fields(named) and not any(_has_fields(shop, named) for shop in shops):
        raise InputError(
            f"{shops[0].name} has none of the fields of term {name} "
            f"({', '.join(_fields(named))}). Give a shop that has them with instance=."
        )

    def trial(shop: Instance) -> bool:
        return unless_endless(shop, lambda: _try(requests[shop.name], named, values))

    report.try_each(shops, trial)
    if named.has_costs and not named.has_value:
        report.remarks.append(
            "Nothing shows whether its costs are the ones that you mean. For that, give it a "
            "`value` that works the term out in another way."
        )
    if len(values) == 1 and not report.findings:
        report.remarks.append(f"Every plan had the value {values.pop():g}.")


def _shops(settings: Settings, named: NamedTerm) -> list[Instance]:
    if settings.instance:
        return [instance_of(settings)]
    if not (_fields(named) or settings.rules):  # which the small shops lack
        return [*small_shops(CLASSIC, settings.seed), *drawn_shops(settings, 1)]
    if not _has_fields(generated(settings, settings.seed), named) and named.given == "{}":
        return [instance_of(settings)]
    return drawn_shops(settings, _DRAWN)


def _fields(named: NamedTerm) -> list[str]:
    return [*fields_of(type(named.term))]


def _has_fields(shop: Instance, named: NamedTerm) -> bool:
    parts: list[Any] = [shop, *shop.stages, *shop.casts, *shop.charges, *shop.loose]
    return not _fields(named) or any(key in part.extras for part in parts for key in _fields(named))


def _try(request: Request, named: NamedTerm, values: set[float]) -> bool:
    instance, weights = request.instance, request.weights
    plugin = choose_decoder(Job(instance, weights, Budget()), request.decoder)
    decoder = prepare(plugin, Shop(instance, weights), None, request.decoder.timing)
    rng, planned = np.random.default_rng(request.seed), False
    for _ in range(_PLANS):
        if (cost := cost_of(decoder, random_candidate(decoder, rng), wanted=True)) < INVALID:
            planned, cost = True, cost * decoder.plan.shop.cost_unit
            values.add(_audit(named, instance, weights, decoder.plan.schedule(), cost))
    return planned


def _audit(
    named: NamedTerm, instance: Instance, weights: Weights, plan: Schedule, cost: float
) -> float:
    """Returns the plan's value. `cost` is the objective as the decoder has it."""
    if not (made := formed(instance, plan.casts)).casts:
        return 0.0
    if fault := unsteadiness(named, made, plan):
        raise FoundError(Kind.REPEAT, fault)
    if fault := contradiction(named, made, plan):
        raise FoundError(Kind.COST if named.has_costs else Kind.BOUND, fault)
    verdict = judge(instance, plan, weights)
    if verdict.objective is None:
        raise FoundError(Kind.RULE, f"in the decoder's plan, {verdict.faults[0]}.")
    if differs(cost, verdict.objective):
        text = f"a plan costs {cost:.10g} in the decoder, but {verdict.objective:.10g} by the term."
        raise FoundError(Kind.COST, text)
    term_reviews(made, plan, [named])  # its warnings, summary and plots must not fail
    return verdict.terms[named.name]
