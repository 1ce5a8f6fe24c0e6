"""The decoder of Hu, Wu and Wang (2018): a gene names each task's caster, due dates order it."""

from typing import Annotated

import numpy as np
from msgspec import Meta

from sccflow.engine.arrays import Ints, Reals
from sccflow.engine.callback import Callback
from sccflow.engine.compiler import hot
from sccflow.engine.decoder import Decoder
from sccflow.engine.moves import best_of, copy
from sccflow.engine.plan import INVALID, Plan
from sccflow.engine.plugin import Encoding, honours
from sccflow.engine.shop import NEVER, Shop
from sccflow.engine.structs import Struct
from sccflow.model.rules import Rule

from .releases import Releases, choose_releases


class CasterGenes(Struct):
    shop: Shop
    plan: Plan
    releases: Releases
    choose: Callback  # by address, so that the large kernel is compiled only once
    impossible: bool  # some task fits no release
    by_due: Ints
    heads: Ints  # [caster]: its first task, or -1
    free: Ints  # [caster]


@honours({Rule.SUPPLY, Rule.RELEASES, Rule.AVAILABLE})
def caster_genes(shop: Shop, effort: Annotated[int, Meta(ge=1, le=10**7)]) -> Decoder:
    plan = Plan(shop)
    releases = Releases(plan, max(4, min(effort // shop.charges**2, effort // 500)))
    too_much = shop.duration.max() > shop.window or shop.demand.max() > shop.quantity
    state = CasterGenes(
        shop=shop,
        plan=plan,
        releases=releases,
        choose=Callback(choose_releases, releases, reals=False),
        impossible=bool(shop.period and too_much),
        by_due=np.argsort(shop.due, kind="stable"),
        **{name: np.zeros(shop.machines) for name in ("heads", "free")},
    )
    return Decoder(Encoding.KEYS, decode, state, plan, shop.charges, decode_order)


@hot
def decode(state: CasterGenes, genes: Reals) -> float:
    casters = state.shop.machines
    for task in range(len(genes)):
        caster = int(min(genes[task], 1.0) * casters) if genes[task] > 0 else 0
        state.plan.machine[0, task] = min(caster, casters - 1)
    return _schedule(state)


@hot
def decode_order(state: CasterGenes, order: Ints) -> float:
    """In place of genes, each task in turn goes to the caster with least work so far."""
    copy(state.shop.available, state.free)
    for task in order:
        caster = state.plan.machine[0, task] = best_of(state.free)
        state.free[caster] += state.shop.setup[task] + state.shop.duration[0, task]
    return _schedule(state)


@hot
def _schedule(state: CasterGenes) -> float:
    shop, plan = state.shop, state.plan
    if state.impossible:
        return INVALID
    for caster in range(shop.machines):
        state.heads[caster], state.free[caster] = -1, -NEVER
    for turn in range(shop.charges - 1, -1, -1):
        task = state.by_due[turn]
        caster = plan.machine[0, task]
        state.releases.behind[task], state.heads[caster] = state.heads[caster], task
    if shop.period:
        state.choose.call(state.heads)
    for task in state.by_due:
        caster = plan.machine[0, task]
        opens = max(shop.available[caster], shop.release[task], plan.draw[task] * shop.period)
        plan.start[0, task] = max(opens, state.free[caster] + shop.setup[task])
        state.free[caster] = plan.end(0, task)
    return plan.cost()
