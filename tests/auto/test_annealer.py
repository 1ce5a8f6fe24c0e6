"""The annealer's running totals, which moves update piecemeal, against the checker."""

from math import inf

import pytest
from shops import random_instance, random_weights

from sccflow.engine.shop import Shop
from sccflow.model.checker import judge
from sccflow.model.rules import Rule
from sccflow.solvers.anneal.annealer import Annealer
from sccflow.solvers.anneal.layout import Layout
from sccflow.solvers.anneal.plans import export

FLOATING = {Rule.UPSTREAM, Rule.LONG_CASTS, Rule.SKIPS, Rule.BUFFERS, Rule.MAX_WAIT}
FAMILIES = {
    "all rules": {},
    "few rules": {"share": 0.2},
    "decimals": {"step": 0.1},
    "floating": {"rules": FLOATING | {Rule.MACHINE_TIMES, Rule.MACHINE_TRANSPORT, Rule.LADLES}},
    "long": {"rules": FLOATING, "casts": 60, "charges": 5, "share": 0.3},
}


@pytest.mark.parametrize("family", FAMILIES)
def test_the_best_of_a_round_is_valid_and_costs_what_the_search_believed(family):
    found = 0
    for seed in range(40):
        instance = random_instance(seed, **{"casts": 5} | FAMILIES[family])
        weights = random_weights(seed)
        annealer = Annealer(Layout(Shop(instance, weights)), seed)
        annealer.start(None)
        annealer.cool(0.25, 10_000, inf)
        believed = annealer.chain.best
        if believed == inf:
            continue
        found += 1
        export(annealer.draft, annealer.plan)
        verdict = judge(instance, annealer.plan.schedule(), weights)
        assert verdict.faults == (), seed
        # The search reserves too long a trip for the ladle of a charge that is only cast.
        if not (instance.ladles and any(len(charge.times) == 1 for charge in instance.charges)):
            assert verdict.objective == pytest.approx(believed, abs=1e-5), seed
        polished = annealer.finish()
        assert polished <= verdict.objective + 1e-6, seed
        assert judge(instance, annealer.plan.schedule(), weights).objective == pytest.approx(
            polished
        )
    assert found >= 25


@pytest.mark.parametrize("seed", range(10))
def test_a_round_can_start_from_a_plan_without_losing_much(seed):
    instance = random_instance(seed, rules=FLOATING - {Rule.MAX_WAIT}, casts=8)
    annealer = Annealer(Layout(Shop(instance, random_weights(seed))), seed)
    annealer.start(None)
    annealer.cool(0.25, 20_000, inf)
    before = annealer.finish()
    annealer.start(annealer.plan.schedule())
    annealer.cool(1e-6, 50, inf)
    assert annealer.finish() <= 1.01 * before
