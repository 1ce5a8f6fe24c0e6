import numpy as np
import pytest
from decoding import decoded, random_candidate, shop_of
from outside import SHARED, needs_shared
from sccflow.plugins.decoders.general import general
from shops import random_instance

import sccflow
from sccflow.engine.shop import Shop
from sccflow.model.objective import Weights, paths_of, waits

PLANT = Weights(makespan=1, waiting=1, tardiness=1)


def by_default(instance, weights=PLANT):
    decoder = general(Shop(instance, weights))
    return decoded(decoder, np.zeros(decoder.keys))


def slow_converter(limit):
    stages = {
        "LD": {"machines": ["LD"]},
        "LF": {"machines": ["LF"], "max_wait": limit},
        "CC": {"machines": ["CC"], "max_wait": limit},
    }
    return shop_of(stages, [3 * [{"times": {"LD": 40, "LF": 10, "CC": 30}}]])


def test_a_wait_is_spread_over_stages():
    instance = slow_converter(10)
    path = paths_of(instance, by_default(instance)[1])["1"]
    assert waits(instance, instance.charges[0], path) == [0, 10, 10]


def test_a_cast_that_cannot_be_fed_is_invalid():
    assert by_default(slow_converter(9)) == (None, None)


def test_a_setup_may_run_through_an_outage():
    stages, heat = {"CC": {"machines": ["C"]}}, {"times": {"CC": 10}}
    instance = shop_of(stages, [[heat], [heat]], setup=30, downtime={"C": [[15, 35]]})
    assert by_default(instance)[0] == 50


def test_a_long_buffer_holds_up_the_machine():
    stages = {"LD": {"machines": ["LD"], "buffer": 25}, "CC": {"machines": ["C1", "C2"]}}
    _, schedule = by_default(shop_of(stages, 2 * [[{"times": {"LD": 10, "CC": 10}}]]))
    assert [op.end for op in schedule.operations if op.stage == "LD"] == [10, 35]


def test_a_cast_aims_at_its_due_date_and_a_later_one_fills_the_gap():
    casts = [[{"times": {"CC": 10}, "due": due}] for due in (500, 100)]
    instance = shop_of({"CC": {"machines": ["C"]}}, casts)
    assert by_default(instance, Weights(earliness=1, tardiness=1))[0] == 0


def test_it_fails_only_where_no_plan_exists():
    for seed in range(120):
        instance = random_instance(seed, casts=4, charges=4)
        decoder, rng = general(Shop(instance, PLANT)), np.random.default_rng(seed)
        if any(decoded(decoder, random_candidate(decoder, rng))[0] is None for _ in range(3)):
            with pytest.raises(sccflow.InfeasibleError):
                sccflow.solve(instance, problem="plant", algo="cpsat", seconds=20, workers=1)


def test_a_short_search_comes_near_the_optimum_of_the_melt_shop():
    decoder = general(Shop(sccflow.load("melt-shop"), PLANT))
    rng, callback = np.random.default_rng(0), decoder.callback()
    assert min(callback.call(rng.random(decoder.keys)) for _ in range(5000)) <= 1.05 * 551


@needs_shared
def test_random_keys_are_valid_on_every_benchmark():
    rng = np.random.default_rng(0)
    for path in sorted(SHARED.glob("instances/*/*.json")):
        decoder = general(Shop(sccflow.load(path), PLANT))
        assert decoded(decoder, random_candidate(decoder, rng))[0] is not None, path
