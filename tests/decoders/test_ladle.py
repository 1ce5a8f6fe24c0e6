from dataclasses import replace

import numpy as np
import pytest
from decoding import decoded, shop_of
from outside import SHARED, needs_shared
from sccflow.plugins.decoders.fifo import fifo
from sccflow.plugins.decoders.ladle import ladle
from shops import random_instance, random_weights

import sccflow
from sccflow.engine.shop import Shop
from sccflow.model.objective import Weights, paths_of

WEIGHTS = Weights(makespan=0.5, energy=0.5)
LINE = {"LD": {"machines": ["LD"]}, "LF": {"machines": ["LF"]}, "CC": {"machines": ["CC"]}}
HEAT = {"times": {"LD": 10, "LF": 30, "CC": 30}}


def by_the_rules(instance, schedule):
    """Algorithm 3 as printed; None if a ladle is short."""
    paths, back, chosen = paths_of(instance, schedule), {}, {}
    left = {x.name: x.life for x in instance.ladles}
    for charge in sorted(instance.charges, key=lambda c: paths[c.name][0].end):
        tap, freed = paths[charge.name][0].end, paths[charge.name][-1].start
        fit = [x for x in instance.suitable_ladles(charge) if left[x.name]]
        hot = [x for x in fit if back.get(x.name, tap + 1) <= tap]
        cold = [x for x in fit if x.name not in back]
        if not hot + cold:
            return None
        taken = max(hot or cold, key=lambda x: (back if hot else left)[x.name])
        chosen[charge.name], back[taken.name] = taken.name, freed + taken.return_time
        left[taken.name] -= 1
    return chosen


def test_it_is_fifo_and_the_two_rules_where_no_ladle_is_short():
    instance = sccflow.load("ladle-default")
    spares = tuple(replace(x, name=x.name + "+", life=9) for x in instance.ladles)
    casts = tuple(
        replace(z, charges=tuple(replace(c, ladles=None) for c in z.charges))
        for z in instance.casts
    )
    instance = replace(instance, casts=casts, ladles=instance.ladles + spares)
    plain = fifo(Shop(replace(instance, ladles=()), WEIGHTS))
    decoder, rng, compared = ladle(Shop(instance, WEIGHTS)), np.random.default_rng(1), 0
    for _ in range(40):
        order = np.argsort(np.arange(decoder.size) + rng.normal(0, 3, decoder.size))
        expected, schedule = decoded(plain, order)[1], decoded(decoder, order)[1]
        if (ladles := by_the_rules(instance, expected)) is not None:
            assert (schedule.operations, schedule.ladles) == (expected.operations, ladles)
            compared += 1
    assert compared > 20


def test_a_tap_waits_for_the_only_ladle():
    instance = shop_of(LINE, [[HEAT], [HEAT]], ladles=[{"name": "A", "return": 15}])
    _, schedule = decoded(ladle(Shop(instance, WEIGHTS)), [0, 1])
    assert paths_of(instance, schedule)["2"][0].end == 10 + 30 + 15


def test_life_is_kept_for_the_charge_that_has_no_other_ladle():
    ladles = [{"name": "A", "life": 2}, {"name": "B", "life": 1}]
    instance = shop_of(LINE, [[HEAT], [HEAT], [HEAT | {"ladles": ["A"]}]], ladles=ladles)
    _, schedule = decoded(ladle(Shop(instance, WEIGHTS)), [0, 1, 2])
    assert schedule.ladles == {"1": "A", "2": "B", "3": "A"}


def test_ladles_wear_evenly_where_a_late_cast_needs_two():
    ladles = [{"name": name, "life": 2, "return": 5} for name in "AB"]
    instance = shop_of(LINE, [[HEAT], [HEAT], [HEAT, HEAT]], ladles=ladles, setup=60)
    assert decoded(ladle(Shop(instance, WEIGHTS)), [0, 1, 2, 3])[0] is not None


def test_in_a_shortage_a_tap_waits_for_a_hot_ladle_while_that_pays():
    ladles = [{"name": name, "return": 40} for name in "AB"]
    instance = shop_of(LINE, [[HEAT]] * 4, ladles=ladles)
    used = [
        set(decoded(ladle(Shop(instance, weights)), [0, 1, 2, 3])[1].ladles.values())
        for weights in (WEIGHTS, Weights(makespan=1))
    ]
    assert used == [{"A"}, {"A", "B"}]


def test_a_remembered_cost_is_the_cost_of_the_plan():
    shop, rng = Shop(sccflow.load("ladle-default"), WEIGHTS), np.random.default_rng(2)
    searching, fresh = ladle(shop).callback(), ladle(shop)
    order = rng.permutation(shop.charges)
    for _ in range(150):
        pair = rng.integers(shop.charges, size=2)
        order[pair] = order[pair[::-1]]
        assert searching.call(order) == decoded(fresh, order)[0]


def test_scarce_ladles_give_valid_plans_under_every_rule():
    valid = 0
    for seed in range(150):
        instance = random_instance(seed, ladle.rules, casts=6, charges=3, share=0.9)
        decoder, rng = ladle(Shop(instance, random_weights(seed))), np.random.default_rng(seed)
        valid += decoded(decoder, rng.permutation(decoder.size))[0] is not None
    assert valid > 130


def assert_always_valid(instance):
    decoder, rng = ladle(Shop(instance, WEIGHTS)), np.random.default_rng(0)
    for _ in range(25):
        assert decoded(decoder, rng.permutation(decoder.size))[0] is not None


@pytest.mark.parametrize("name", ["han-2020-ladles", "ladle-default"])
def test_random_orders_are_valid(name):
    assert_always_valid(sccflow.load(name))


@needs_shared
@pytest.mark.parametrize("name", ["3x8", "10x30", "20x61", "34x114"])
def test_random_orders_are_valid_on_the_benchmarks(name):
    assert_always_valid(sccflow.load(SHARED / f"instances/ladle/{name}.json"))
