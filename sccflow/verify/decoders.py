"""Decode random candidates, and set each cost and plan against the checker's verdict."""

from __future__ import annotations

from dataclasses import asdict

import numpy as np

from sccflow.engine.decoder import Decoder
from sccflow.engine.plan import INVALID
from sccflow.engine.plugin import Encoding, Plugin
from sccflow.engine.shop import Shop
from sccflow.jit.arrays import Ints, Reals
from sccflow.jit.foreign import python_errors
from sccflow.model.checker import judge
from sccflow.model.instance import Instance
from sccflow.model.objective import GOALS, Weights, usual_weights
from sccflow.model.rules.plugin_terms import priced
from sccflow.model.schedule import plain
from sccflow.settings.plugins import load_plugin
from sccflow.settings.schema import Settings
from sccflow.solvers.decoding.adapters import built
from sccflow.solvers.decoding.driver import differs, prepare
from sccflow.verify.books import small_books
from sccflow.verify.drawn import drawn_shops
from sccflow.verify.findings import FoundError, Kind, Report, unless_endless
from sccflow.verify.shops import small_shops

_CANDIDATES, _DRAWN = 4, 2
# A term alone names itself in a finding. The mixture finds a price that is left out.
_WEIGHTS = [{term: 1.0} for term in GOALS] + [{term: i + 0.5 for i, term in enumerate(GOALS)}]


def try_decoder(settings: Settings, report: Report) -> None:
    plugin, timing = load_plugin(settings.decoder, "decoder"), settings.decoder.get("timing")
    rng = np.random.default_rng(settings.seed)

    def trial(instance: Instance) -> bool:
        own = [settings.problem.weights] if any(instance is shop for shop in drawn) else []
        tried = [*(Weights(**weights) for weights in _WEIGHTS), *own]
        planned = [_try(plugin, timing or "paper", priced(instance, w), w, rng) for w in tried]
        return any(planned)

    drawn = [shop for shop in drawn_shops(settings, _DRAWN) if not plugin.lacks(shop)]
    shops = [*small_shops(plugin.rules, settings.seed), *drawn]
    if plugin.forms_casts:
        shops += [book for book in small_books(settings.seed) if not plugin.lacks(book)]
    report.try_each(shops, lambda shop: unless_endless(shop, lambda: trial(shop)))


def _try(
    plugin: Plugin,
    timing: str,
    instance: Instance,
    weights: Weights,
    rng: np.random.Generator,
) -> bool:
    def build(encoding: Encoding) -> Decoder:
        return prepare(plugin, Shop(instance, weights), encoding, timing)

    own, planned = built(plugin, Shop(instance, weights)), False
    named = ", ".join(f"{term}={weight:g}" for term, weight in _stated(weights).items())
    for encoding in [own.encoding] + [Encoding.ORDER] * bool(own.decode_order):
        decoder = build(encoding)
        for _ in range(_CANDIDATES):
            candidate = random_candidate(decoder, rng)
            cost = cost_of(decoder, candidate, wanted=False)
            planned |= _audit(decoder, candidate, cost, named)
        if differs(fresh := cost_of(build(encoding), candidate, wanted=False), cost):
            raise FoundError(
                Kind.REPEAT,
                f"a candidate costs {fresh:.10g} in a new decoder, but {cost:.10g} after others.",
            )
    return planned


def _stated(weights: Weights) -> dict[str, float]:
    usual = usual_weights(weights)
    return {term: x for term, x in asdict(weights).items() if x != usual.get(term, 0)}


def _audit(decoder: Decoder, candidate: Ints | Reals, cost: float, weights: str) -> bool:
    shop, shown = decoder.plan.shop, f"candidate {candidate.round(3).tolist()}"
    if differs(again := cost_of(decoder, candidate, wanted=False), cost):
        raise FoundError(Kind.REPEAT, f"{shown} costs {cost:.10g}, and then {again:.10g}.")
    if differs(wanted := cost_of(decoder, candidate, wanted=True), cost):
        raise FoundError(
            Kind.COST,
            f"with the weights {weights}, {shown} costs {cost:.10g}, "
            f"but {wanted:.10g} while plan.wanted is set.",
        )
    if cost >= INVALID:
        return False
    verdict = judge(shop.book, plain(decoder.plan.schedule()), shop.weights)
    if verdict.objective is None:
        raise FoundError(Kind.RULE, f"in the plan of {shown}, {verdict.faults[0]}.")
    if differs(cost * shop.cost_unit, verdict.objective):
        raise FoundError(
            Kind.COST,
            f"with the weights {weights}, {shown} costs {cost * shop.cost_unit:.10g}, "
            f"but its plan's objective is {verdict.objective:.10g}.",
        )
    return True


def cost_of(decoder: Decoder, candidate: Ints | Reals, wanted: bool) -> float:
    given, decoder.plan.wanted = candidate.copy(), wanted
    with python_errors():
        cost = decoder.callback().call(given)
    if (given != candidate).any():
        raise FoundError(Kind.REPEAT, "it changes the candidate that it is given.")
    if np.isnan(cost):
        raise FoundError(Kind.COST, "a cost is NaN. Return INVALID where there is no plan.")
    return cost


def random_candidate(decoder: Decoder, rng: np.random.Generator) -> Ints | Reals:
    shop = decoder.plan.shop
    if decoder.encoding == Encoding.KEYS:
        return (1.2 * rng.random(decoder.keys) - 0.1).clip(0, 1)  # searches clip, so 0 and 1 occur
    if decoder.encoding == Encoding.LISTS:
        return np.r_[rng.permutation(shop.cast_of), rng.permutation(shop.casts)]
    return rng.permutation(shop.charges)
