"""Exact timing under every rule against HiGHS, on a programme written from the constraints."""

import random
from dataclasses import replace
from itertools import pairwise
from math import inf

import numpy as np
import pytest
from decoding import checked_solution, shop_of
from scipy.optimize import linprog
from shifts import mid_shift_instance, mixed_instance
from shops import random_weights

from sccflow.model.constraints import Cost, Curve
from sccflow.model.lowering import lower
from sccflow.model.objective import Weights
from sccflow.model.rules import Rule
from sccflow.solvers.core import problem_data
from sccflow.solvers.core.problem_data import ProblemData
from sccflow.solvers.core.solution import Solution
from sccflow.solvers.core.timing import Retimer

pytestmark = pytest.mark.kernels

LOOSE = frozenset(Rule) - {Rule.SUPPLY}


def careless(data, rng):
    """Charge after charge, each task on any machine as soon as that is free. Seldom valid."""
    solution, free = Solution(data), data.opens.copy()
    for task in np.flatnonzero(~data.begun):
        charge, before = data.charge_of[task], data.joint[task]
        lane = rng.choice(np.flatnonzero(data.time[task]).tolist() or [0])
        ready = solution.end[task - 1] if data.arrives[task] else 0
        whole = before >= 0 and (data.break_price[task] == inf or rng.random() < 0.6)
        if whole and 0 <= solution.machine[before] - data.base[task] < data.lanes[task]:
            lane = solution.machine[before] - data.base[task]
        machine = solution.machine[task] = data.base[task] + lane
        start = max(ready, free[machine], data.earliest[task])
        solution.start[task] = (
            solution.end[before] if whole else data.next_opening(machine, start, 99)
        )
        free[machine] = solution.end[task] = solution.start[task] + data.time[task, lane]
        if data.ladles:
            lasting = np.bincount(solution.ladle[:charge], minlength=data.ladles) < data.life
            choices = np.flatnonzero(data.suits[charge] & lasting).tolist()
            solution.ladle[charge] = rng.choice(choices or [solution.ladle[charge]])
        if data.period:
            solution.draw[charge] = solution.start[task] // data.period
    return solution


class Programme:
    """Variables are (task, 0) for a start and (task, 1) for an end. `None` is minute 0."""

    def __init__(self):
        self.rows, self.price = [], {None: 0}

    def after(self, later, earlier, gap):
        self.pay(earlier, later, 0)
        self.rows.append(([(later, 1), (earlier, -1)], gap))

    def pay(self, earlier, later, price):
        self.price[later] = self.price.get(later, 0) + price
        self.price[earlier] = self.price.get(earlier, 0) - price

    def pay_beyond(self, earlier, later, gap, price):
        self.after(excess := object(), None, 0)
        self.pay(None, excess, price)
        self.rows.append(([(excess, 1), (later, -1), (earlier, 1)], -gap))

    def solve(self):
        column = {key: i for i, key in enumerate(self.price)}
        matrix = np.zeros((len(self.rows), len(column)))
        for row, (terms, _) in zip(matrix, self.rows):
            for key, factor in terms:
                row[column[key]] -= factor
        bounds = [(0, 0)] + [(None, None)] * (len(column) - 1)
        gaps = [-gap for _, gap in self.rows]
        found = linprog(list(self.price.values()), matrix, gaps, bounds=bounds)
        return dict(zip(column, found.x)) if found.success else None


def add_task(lp, solution, t, joined):
    data, model = solution.data, solution.data.model
    task, names = model.tasks[t], list(model.machines)
    start, end, name = (t, 0), (t, 1), names[solution.machine[t]]
    least, standard, most = task.durations.get(name, (1, 0, 0))
    lp.after(end, start, least)
    lp.after(start, end, -most)
    lp.pay(start, end, task.minute_price)
    lp.pay_beyond(start, end, standard, task.stretch_price)
    lp.pay_beyond(end, start, -standard, task.stretch_price)
    lp.after(start, None, task.earliest)
    lp.after(None, start, -min(task.latest, 1e6))
    for curve, at_end, factor in task.costs:
        lp.pay(None, (t, at_end), factor * curve.before)
        for i, knot in enumerate(curve.knots):
            lp.pay_beyond(None, (t, at_end), knot, factor * (curve.slope(i + 1) - curve.slope(i)))
    if lag := task.arrival:
        least = lag.least + model.trip(names[solution.machine[t - 1]], name)
        lp.after(start, (t - 1, 1), least)
        lp.pay((t - 1, 1), start, lag.price)
        if lag.excess_price < inf:
            lp.pay_beyond((t - 1, 1), start, least + lag.most_wait, lag.excess_price)
        elif lag.most_wait < inf:
            lp.after((t - 1, 1), start, -least - lag.most_wait)
    for earlier in (*task.follows, *filter(None, [task.joint])):
        lp.after(start, (earlier.before, 1), 0)
    if t in joined:
        lp.after(
            (task.joint.before, 1),
            start,
            int(solution.machine[task.joint.before] != solution.machine[t]),
        )
    if t == data.casting(task.charge):
        lp.after("makespan", end, 0)
        if model.steel and not task.begun:
            opens = solution.draw[task.charge] * model.steel.supply.period
            lp.after(start, None, opens)
            lp.after(None, end, -opens - model.steel.supply.window)


def add_machines(lp, solution, joined):
    data, model = solution.data, solution.data.model
    for m, (name, machine) in enumerate(model.machines.items()):
        queue = np.flatnonzero((solution.machine == m) & ~data.begun).tolist()
        queue.sort(key=lambda t: (solution.start[t], solution.end[t]))
        passed = 0  # a task is behind every outage that one before it is behind
        for a, b in pairwise([machine.last_poured, *queue]):
            task = model.tasks[b]
            opens = max(machine.opens, task.earliest, passed)
            if model.steel and m >= data.first_caster:
                opens = max(opens, solution.draw[task.charge] * model.steel.supply.period)
            lp.after((b, 1), None, max(machine.begun_until + machine.rest, 0))
            for low, high in machine.blocked:
                early = (solution.start[b] + solution.end[b]) / data.scale < low + high
                if early and opens + task.durations.get(name, [0])[0] <= low + 1e-9:
                    lp.after(None, (b, 1), -low)
                else:
                    opens, passed = max(opens, high), max(passed, high)
            lp.after((b, 0), None, opens)
            if a is not None:
                lp.after((b, 0), (a, 1), (b not in joined) * model.gap(model.tasks[a], task, name))
                lp.after((b, 1), (a, 1), machine.rest)


def add_ladles(lp, solution):
    data, fleet = solution.data, solution.data.model.fleet
    paths = list(data.model.paths.values())
    solution.ladle_cost()
    in_order = [solution.matching.charge_at(place) for place in range(data.charges)]
    for x, ladle in enumerate(fleet.ladles):
        trips, holder = [k for k in in_order if solution.ladle[k] == x], None
        for place, k in enumerate(trips):
            tap, begun = (paths[k][0], 1), data.begun[paths[k][0]]
            lp.pay(tap, (paths[k][-1], 0), ladle.bake)
            for t in paths[k][1:-1]:
                lp.pay((t, 0), (t, 1), -ladle.bake)
            if holder is not None:
                lp.pay_beyond((paths[holder][-1], fleet.held_to_end), tap, 0, ladle.bake)
            for other in () if begun else trips[:place]:
                lp.after(tap, (paths[other][-1], fleet.held_to_end), ladle.return_time)
            if not begun and holder is not None and not data.begun[paths[holder][0]]:
                apart = len(paths[k]) == 1 and not fleet.held_to_end
                apart &= solution.tap(holder) < solution.tap(k)
                lp.after(tap, (paths[holder][0], 1), apart / data.scale)
            if not begun or holder is None or solution.freed(k) >= solution.freed(holder):
                holder = k


def optimum_by_highs(solution):
    data, lp = solution.data, Programme()
    tasks = data.model.tasks
    hard = {t for t, task in enumerate(tasks) if task.joint and task.joint.break_price == inf}
    joined = hard | {t for t, task in enumerate(tasks) if task.joint and not solution.breaks(t)}
    lp.pay(None, "makespan", data.model.makespan_price)
    for t in range(data.tasks):
        add_task(lp, solution, t, joined)
    add_machines(lp, solution, joined)
    if data.ladles:
        add_ladles(lp, solution)
    if (times := lp.solve()) is None:
        return None

    def paid(starts, ends):
        at = {
            (t, e): x / data.scale
            for e, row in enumerate((starts, ends))
            for t, x in enumerate(row)
        }
        fixed = Programme()
        fixed.rows, fixed.price = list(lp.rows), lp.price
        for key, time in at.items():
            fixed.after(key, None, time)
            fixed.after(None, key, -time)
        return sum(lp.price[key] * value for key, value in fixed.solve().items())

    return sum(lp.price[key] * time for key, time in times.items()), paid


@pytest.mark.parametrize("draw", [mixed_instance, mid_shift_instance])
def test_any_orders_get_the_optimum_or_are_refused(draw, seeds=150):
    timed = 0
    for seed in range(seeds):
        instance = draw(seed, casts=3, charges=3, step=(1, 0.1)[seed % 2], share=0.45)
        data = ProblemData(instance, replace(random_weights(seed), stretch=(0, 0.5, 2)[seed % 3]))
        solution = careless(data, random.Random(seed))
        expected, before = optimum_by_highs(solution), solution.start.copy()
        cost = Retimer(solution).retime()
        if expected is None:
            assert cost == inf, seed
            assert (solution.start == before).all()
            continue
        optimum, paid = expected
        assert cost < inf, seed
        assert paid(solution.start, solution.end) == pytest.approx(optimum, abs=1e-4), seed
        checked_solution(solution, cost, ignoring=("life", "but its charges draw"))
        timed += 1
    assert seeds / 4 < timed < seeds * 0.9


def test_a_curve_that_is_not_convex_never_makes_a_plan_worse(monkeypatch):
    def with_tariff(instance, weights):
        model, rng = lower(instance, weights), np.random.default_rng(len(instance.charges))
        tariff = Curve(tuple(range(0, 400, 4)), tuple(rng.uniform(-9, 20, 100).cumsum()), 0, -1)
        for task in model.tasks:
            task.costs += (Cost(tariff, False, -3), Cost(tariff, True, 3))
        return model

    gains = []
    for seed in range(60):
        instance, weights = mixed_instance(seed, LOOSE, share=0.4), random_weights(seed)
        plain = careless(ProblemData(instance, weights), random.Random(seed))
        if Retimer(plain).retime() < inf:
            with monkeypatch.context() as patch:
                patch.setattr(problem_data, "lower", with_tariff)
                solution = Solution(ProblemData(instance, weights))
            solution.load(plain.schedule())
            retimer = Retimer(solution)
            gains += [solution.cost() - retimer.retime() for _ in range(3)]
    assert min(gains) > -1e-6
    assert sum(gain > 1 for gain in gains) > 20


def test_the_least_price_counts_beside_the_greatest():
    stages = {"LF": {"machines": ["L"]}, "CC": {"machines": ["C"]}}
    casts = [[{"times": {"LF": 43.4782608695652, "CC": 10}, "due": 100}]]
    weights = Weights(tardiness=1e9, earliness=2e-6, makespan=1e-6)
    solution = careless(ProblemData(shop_of(stages, casts), weights), random.Random(0))
    assert Retimer(solution).retime() == pytest.approx(100e-6)
