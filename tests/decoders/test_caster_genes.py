from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from decoding import decoded, shop_of
from ortools.linear_solver import pywraplp
from sccflow.plugins.decoders.caster_genes import caster_genes

import sccflow
from sccflow.engine.shop import Shop
from sccflow.model.objective import Weights

TARDINESS = Weights(tardiness=1)


def queues(schedule):
    found = defaultdict(list)
    for op in sorted(schedule.operations, key=lambda op: op.start):
        found[op.machine].append(op.charge)
    return found


def optimum_by_mip(instance, weights, schedule):
    """Hu's reduced model: the queues are given, and each task chooses a release."""
    mip, supply = pywraplp.Solver.CreateSolver("SCIP"), instance.supply
    releases = range(max(schedule.draws.values()) + 4)
    casts = {cast.charges[0].name: cast for cast in instance.casts}
    makespan, drawn, lateness = mip.NumVar(0, 1e6, ""), defaultdict(int), 0
    for caster, queue in queues(schedule).items():
        spans = []
        for name in queue:
            task = casts[name].charges[0]
            start = mip.NumVar(max(task.release, instance.available.get(caster, 0)), 1e6, "")
            end, draws = start + task.times["CC"], [mip.BoolVar("") for _ in releases]
            opens = sum(k * supply.period * draws[k] for k in releases)
            late = mip.NumVar(0, 1e6, "")
            for row in (sum(draws) == 1, start >= opens, end <= opens + supply.window):
                mip.Add(row)
            mip.Add(makespan >= end)
            mip.Add(late >= end - task.due)
            for k in releases:
                drawn[k] += task.demand * draws[k]
            lateness += late
            spans.append((start - casts[name].setup, end))
        for (_, end), (set_up, _) in pairwise(spans):
            mip.Add(set_up >= end)
    for k in releases:
        mip.Add(drawn[k] <= supply.quantity)
    mip.Minimize(weights.tardiness * lateness + weights.makespan * makespan)
    parameters = pywraplp.MPSolverParameters()
    parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 0)
    assert mip.Solve(parameters) == mip.OPTIMAL
    return mip.Objective().Value()


def tasks(rng, count, casters, window, extras=False):
    def task():
        keys = {"due": rng.integers(10, 60), "demand": rng.integers(2, 9)}
        keys["release"] = rng.integers(60) if extras and rng.random() < 0.3 else 0
        return {"times": {"CC": int(rng.integers(2, 16))}, **{k: int(v) for k, v in keys.items()}}

    return shop_of(
        {"CC": {"machines": [f"CC{m}" for m in range(casters)]}},
        [[task()] for _ in range(count)],
        supply={"period": 25, "quantity": 15, "window": window},
        **({"setup": 4, "available": {"CC0": 30}} if extras else {}),
    )


def test_the_example_of_hu():
    casts = [[{"times": {"CC": 5}, "due": due}] for due in (15, 14, 8, 20, 16)]
    instance = shop_of({"CC": {"machines": ["M0", "M1", "M2"]}}, casts)
    _, schedule = decoded(caster_genes(Shop(instance, TARDINESS), 10**6), [0.1, 0.7, 0.9, 1, 0.5])
    assert queues(schedule) == {"M0": ["1"], "M1": ["5"], "M2": ["3", "2", "4"]}


@pytest.mark.parametrize("window", [16, 23, 25, 33, 50, 70])
def test_the_releases_are_those_of_the_mip(window):
    for seed in range(8):
        rng = np.random.default_rng([seed, window])
        instance = tasks(rng, 9, 1 + seed % 3, window, extras=seed % 2)
        weights = Weights(tardiness=1, makespan=3) if seed > 5 else TARDINESS
        decoder = caster_genes(Shop(instance, weights), 10**6)
        cost, schedule = decoded(decoder, rng.random(9))
        assert decoder.state.releases.exact
        assert cost == pytest.approx(optimum_by_mip(instance, weights, schedule), abs=1e-4)


def test_a_later_task_may_draw_from_an_older_release():
    casts = [[{"times": {"CC": 5}, "due": 1, "demand": demand}] for demand in (6, 10, 4)]
    supply = {"period": 10, "quantity": 10, "window": 20}
    instance = shop_of({"CC": {"machines": ["C"]}}, casts, supply=supply)
    _, schedule = decoded(caster_genes(Shop(instance, TARDINESS), 10**6), [0, 0, 0])
    assert schedule.draws == {"1": 0, "2": 1, "3": 0}


def test_the_choice_is_exact_at_the_sizes_of_the_paper():
    rng = np.random.default_rng(0)
    decoder = caster_genes(Shop(tasks(rng, 30, 4, 23), TARDINESS), 10**6)
    for _ in range(20):
        decoded(decoder, rng.random(30))
        assert decoder.state.releases.exact


@pytest.mark.parametrize("window", [23, 60, 2000])
def test_too_little_effort_is_admitted_and_still_valid(window):
    rng = np.random.default_rng(0)
    decoder = caster_genes(Shop(tasks(rng, 60, 9, window), TARDINESS), 1)
    assert decoded(decoder, rng.random(60))[0] is not None
    assert not decoder.state.releases.exact


def test_a_task_that_fits_no_release_is_invalid():
    instance = sccflow.load("resource-tardiness-default")
    instance = replace(instance, supply=replace(instance.supply, window=3))
    decoder = caster_genes(Shop(instance, TARDINESS), 10**6)
    assert decoded(decoder, np.zeros(decoder.keys)) == (None, None)
