"""Exact timing beside HiGHS on the same linear programme, and on a very large plan.

    python benchmarks/timing.py [A time-buffer INSTANCE]

HiGHS gets the programme after our own reduction (a cast is one variable), ready built, and only its
solve is timed, with presolve on or off, whichever is quicker. Our time includes reading the plan,
building the network and costing the result.
"""

import sys
from statistics import median
from time import process_time

import numpy as np
from peers import generate
from sccflow.plugins.decoders.general import general
from sccflow.plugins.decoders.idle_ratio import idle_ratio
from sccflow.plugins.decoders.two_list import two_list
from sccflow.plugins.generators.ccabc import ccabc
from scipy.optimize._highspy import _core as highs  # linprog would add the time of its wrapper

import sccflow
from sccflow.engine.shop import Shop
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights
from sccflow.solvers.construct.insertion.keys import KEYS
from sccflow.solvers.decoding.exact_timing import PlanRetimer

PLANS, ROUNDS = 30, 5
LARGE = 300  # casts


def programme(timing: PlanRetimer) -> highs.HighsLp:
    """The network of the last `retime`. A node's price is the flow that ends in it."""
    network, prices = timing.retimer.events.network, timing.retimer.prices
    tail, head, length, flow = (
        getattr(network, name)[: network.arcs] for name in ("tail", "head", "length", "flow")
    )
    nodes, rows = network.nodes, (tail > 0) & (head > 0)
    lower = np.zeros(nodes)
    np.maximum.at(lower, head[tail == 0], length[tail == 0])
    price = np.bincount(head, flow, nodes) - np.bincount(tail, flow, nodes)
    lp = highs.HighsLp()
    lp.num_col_, lp.num_row_ = nodes - 1, rows.sum()
    lp.col_cost_ = price[1:] / prices.whole(prices.data.makespan_price)
    lp.col_lower_, lp.col_upper_ = lower[1:], np.full(nodes - 1, np.inf)
    lp.row_lower_, lp.row_upper_ = length[rows].astype(float), np.full(rows.sum(), np.inf)
    lp.a_matrix_.format_ = highs.MatrixFormat.kRowwise
    lp.a_matrix_.start_ = 2 * np.arange(rows.sum() + 1)
    lp.a_matrix_.index_ = np.column_stack([head[rows], tail[rows]]).ravel() - 1
    lp.a_matrix_.value_ = np.tile([1.0, -1.0], rows.sum())
    return lp


def time_highs(lp: highs.HighsLp, presolve: str) -> tuple[float, float]:
    solver = highs._Highs()
    for option, value in {"output_flag": False, "threads": 1, "presolve": presolve}.items():
        solver.setOptionValue(option, value)
    solver.passModel(lp)
    began = process_time()
    solver.run()
    return process_time() - began, solver.getObjectiveValue()


def time_ours(timing: PlanRetimer, starts: list[tuple[np.ndarray, np.ndarray]]) -> float:
    """The mean over different plans, so that the processor cannot learn one plan's branches."""
    plan, began = timing.copied.plan, process_time()
    for plan.start[:], plan.machine[:] in starts:  # noqa: B020
        timing.retime()
    return (process_time() - began) / len(starts)


def beside_highs(instance: Instance) -> None:
    decoder = idle_ratio(Shop(instance, Weights(makespan=1, transit=1)))
    plan = decoder.plan
    timing, rng = PlanRetimer(plan), np.random.default_rng(1)
    plans, programmes = [], []
    for _ in range(PLANS):
        decoder.decode(decoder.state, rng.random(decoder.keys))
        plans.append((plan.start.copy(), plan.machine.copy()))
        timing.retime()
        lp, times = programme(timing), timing.retimer.events.network.time
        ours = lp.col_cost_ @ (times[1 : lp.num_col_ + 1] - times[0])
        if abs(time_highs(lp, "on")[1] - ours) > 1e-6 * abs(ours):
            raise SystemExit("HiGHS finds another optimum")
        programmes.append(lp)
    runs: dict[str, list[float]] = {"ours": [], "on": [], "off": []}
    for _ in range(ROUNDS):
        runs["ours"].append(time_ours(timing, plans * 5))
        for presolve in ("on", "off"):
            runs[presolve].append(np.mean([time_highs(lp, presolve)[0] for lp in programmes]))
    ours, theirs = median(runs["ours"]), min(median(runs["on"]), median(runs["off"]))
    print(f"{instance.name}: exact timing {ours * 1e6:.0f} µs, HiGHS {theirs * 1e6:.0f} µs")
    print(f"ratio {theirs / ours:.1f} (target: at least 30)")


def at_size() -> None:
    instance = ccabc(1, 6, LARGE, (8, 12), (3, 5), (36, 50), (10, 15), (80, 100))
    shop, rng = Shop(instance, Weights(makespan=10, waiting=1)), np.random.default_rng(1)
    lists = np.concatenate([rng.permutation(shop.cast_of), rng.permutation(shop.casts)])
    for name, decoder, candidate in (
        ("a plan with short waits", general(shop), rng.random(KEYS * shop.casts)),
        ("a plan with all casts tangled", two_list(shop, left_shift=True), lists),
    ):
        timing, decoder.plan.wanted = PlanRetimer(decoder.plan), True
        decoder.callback().call(candidate)
        began = process_time()
        timing.retime()
        print(f"{len(timing.copied.stage)} operations, {name}: {process_time() - began:.2f} s")


def main() -> None:
    beside_highs(
        sccflow.load(sys.argv[1]) if sys.argv[1:] else generate("time-buffer", 1, casts=12)
    )
    at_size()


if __name__ == "__main__":
    main()
