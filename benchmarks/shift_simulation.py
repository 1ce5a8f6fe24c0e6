"""A day in which operations overrun and machines stop, replanned every 30 minutes.

python benchmarks/shift_simulation.py [--seeds 5] [--seconds 2] [--heats 60] [--algo auto]

Two policies meet the same mishaps: `sccflow.replan`, and only pushing the old plan later. Between
replans the shop follows the plan's machines and orders, and slows a caster for a heat that is
late. The figures are of what happened, not of a plan. Ladles are left out.
"""

from __future__ import annotations

import argparse
import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import mean
from typing import Any

from sccflow.plugins.generators.works import works

import sccflow
from sccflow.model.objective import waits
from sccflow.model.schedule import Operation
from sccflow.replanning.in_force import plan_of
from sccflow.replanning.relaxing import release_missed
from sccflow.replanning.shift import shift_at
from sccflow.solvers.construct.repair import repair

INTERVAL = 30
OVERRUN_CHANCE, OVERRUN = 0.1, (3, 15)  # of an operation before casting; minutes
STOPS, STOP = 3, (20, 90)  # in the day, on any machine; minutes

Key = tuple[str, str]
Rows = list[dict[str, Any]]
Policy = Callable[[sccflow.Result, int, Rows, list[str]], sccflow.Result]


@dataclass(frozen=True)
class Mishaps:
    overruns: dict[Key, int]  # known once the operation has begun
    stops: list[tuple[str, int, int]]  # known as they begin; what is under way ends first


def mishaps_of(instance: sccflow.Instance, seed: int) -> Mishaps:
    rng = random.Random(f"mishaps {seed}")
    steps = [(c.name, step.name) for c in instance.charges for step in instance.route(c)[:-1]]
    overruns = {key: rng.randint(*OVERRUN) for key in steps if rng.random() < OVERRUN_CHANCE}
    begins = [rng.randrange(60, 1380) for _ in range(STOPS)]
    return Mishaps(
        overruns, [(rng.choice(instance.machines), t, t + rng.randint(*STOP)) for t in begins]
    )


class Shop:
    """What really happens, minute by minute."""

    def __init__(self, instance: sccflow.Instance, mishaps: Mishaps) -> None:
        self.instance, self.mishaps, self.casting = instance, mishaps, instance.stages[-1]
        self.charges = {charge.name: charge for charge in instance.charges}
        self.cast_of = {c.name: cast for cast in instance.casts for c in cast.charges}
        self.mate = {b.name: a.name for z in instance.casts for a, b in pairwise(z.charges)}
        self.begun: dict[Key, Operation] = {}
        self.last: dict[str, Operation] = {}  # on each machine

    def follow(self, plan: sccflow.Schedule, minutes: range) -> None:
        queues: dict[str, list[Operation]] = {machine: [] for machine in self.instance.machines}
        for op in sorted(plan.operations, key=lambda op: -op.start):
            if (op.charge, op.stage) not in self.begun:
                queues[op.machine].append(op)
        for minute in minutes:
            for queue in queues.values():
                if queue and self._start(queue[-1], minute):
                    queue.pop()

    def _start(self, op: Operation, minute: int) -> bool:
        last, key = self.last.get(op.machine), (op.charge, op.stage)
        end = minute + round(op.end - op.start)
        if last and last.end > minute:
            return False
        pours = op.stage == self.casting.name
        flows = bool(
            pours and last and last.end == minute and self.mate.get(op.charge) == last.charge
        )
        if not (self._has_arrived(op, minute) and self._is_up(op.machine, minute, end)):
            if flows and last:
                self._slow(last)
            return False
        if not flows and (minute < op.start or (pours and not self._is_set_up(op, minute))):
            return False
        end += self.mishaps.overruns.get(key, 0)
        self.begun[key] = self.last[op.machine] = replace(op, start=minute, end=end)
        return True

    def _slow(self, op: Operation) -> None:
        charge = self.charges[op.charge]
        longest = charge.options(self.casting)[op.machine] + charge.leeway(self.casting)[1]
        if op.end + 1 - op.start <= longest:
            self.begun[op.charge, op.stage] = self.last[op.machine] = replace(op, end=op.end + 1)

    def _has_arrived(self, op: Operation, minute: int) -> bool:
        for left, step in pairwise(self.instance.route(self.charges[op.charge])):
            if step.name == op.stage:
                if (before := self.begun.get((op.charge, left.name))) is None:
                    return False
                trip = left.buffer + self.instance.travel(before.machine, op.machine, step)
                return before.end + trip <= minute
        return True

    def _is_up(self, machine: str, start: int, end: int) -> bool:
        stops = [(a, b) for m, a, b in self.mishaps.stops if m == machine and a <= start]
        spans = [*self.instance.downtime.get(machine, ()), *stops]
        return not any(start < high and low < end for low, high in spans)

    def _is_set_up(self, op: Operation, minute: int) -> bool:
        cast, last = self.cast_of[op.charge], self.last.get(op.machine)
        leaders = [z.charges[-1].name for z in self.instance.casts if z.name in cast.after]
        for name in [self.mate[op.charge]] if op.charge in self.mate else leaders:
            if not (pour := self.begun.get((name, op.stage))) or pour.end > minute:
                return False
        gap = self.instance.gap(self.cast_of[last.charge], cast, op.machine) if last else 0
        return not last or last.end + gap <= minute

    def figures(self) -> dict[str, float]:
        instance, found = self.instance, dict.fromkeys(("breaks", "tardiness", "overwait"), 0.0)
        for charge in instance.charges:
            route = instance.route(charge)
            path = [self.begun[charge.name, step.name] for step in route]
            if mate := self.begun.get((self.mate.get(charge.name, ""), self.casting.name)):
                found["breaks"] += (mate.machine, mate.end) != (path[-1].machine, path[-1].start)
            if charge.due is not None:
                found["tardiness"] += charge.weight * max(0, path[-1].end - charge.due)
            for step, wait in zip(route, waits(instance, charge, path)):
                found["overwait"] += 0 if step.max_wait is None else max(0, wait - step.max_wait)
        return found | {"makespan": max(op.end for op in self.begun.values())}


def simulate(plan: sccflow.Result, mishaps: Mishaps, policy: Policy) -> dict[str, float]:
    shop, now = Shop(plan.instance, mishaps), 0
    while True:
        shop.follow(plan.schedule, range(now, now + INTERVAL))
        if len(shop.begun) == len(plan.schedule.operations):
            return shop.figures()
        now += INTERVAL
        rows = [
            {"heat": op.charge, "step": op.stage, "machine": op.machine}
            | {"start": op.start, "end": op.end}
            for op in shop.begun.values()
        ]
        down = [f"{m} {a}-{b}" for m, a, b in mishaps.stops if now - INTERVAL < a <= now]
        plan = policy(plan, now, rows, down)
        assert sccflow.check(plan.instance, plan).valid, f"the plan of minute {now} is invalid"
        past = {op for op in plan.schedule.operations if op.start < now}
        assert past == set(shop.begun.values()), f"the plan of minute {now} rewrites the past"


def push_later(plan: sccflow.Result, now: int, rows: Rows, down: list[str]) -> sccflow.Result:
    instance = shift_at(plan_of(plan), now, rows, True, down).instance
    if (schedule := repair(instance, plan.weights, plan.schedule)) is None:
        eased = release_missed(instance, plan.weights, plan.schedule)
        assert eased, f"pushing later finds no plan at minute {now}"
        instance, schedule = eased.instance, eased.schedule
    return replace(plan, instance=instance, schedule=schedule)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"seeds": 5, "seconds": 2.0, "heats": 60, "algo": "auto"}.items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    search = {"algo": options.algo, "workers": options.workers, "seconds": options.seconds}

    def replan(plan: sccflow.Result, now: int, rows: Rows, down: list[str]) -> sccflow.Result:
        return sccflow.replan(plan, now, actuals=rows, complete=True, down=down, **search)

    results: dict[str, list[dict[str, float]]] = {"replan": [], "push later": []}
    print("| Day | Policy | Breaks | Tardiness | Overwait | Makespan |\n|---|---|--:|--:|--:|--:|")
    for seed in range(1, options.seeds + 1):
        day = replace(works(seed, 1, options.heats, 3, (4, 8), 1, (0, 120), True), ladles=())
        first = sccflow.solve(day, seed=seed, **search | {"seconds": 5 * options.seconds})
        for name, policy in zip(results, (replan, push_later)):
            results[name].append(figures := simulate(first, mishaps_of(day, seed), policy))
            print(f"| {seed} | {name} |", *(f"{v:,.0f} |" for v in figures.values()), flush=True)
    for name, days in results.items():
        print(f"| mean | {name} |", *(f"{mean(d[key] for d in days):,.1f} |" for key in days[0]))


if __name__ == "__main__":
    main()
