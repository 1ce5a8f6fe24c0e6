"""The disjunctive MILP of a shop. Times are minutes; names number charges and stages from 1."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations, pairwise
from math import inf

from sccflow.model.errors import InputError
from sccflow.model.instance import Cast, Charge, Instance, Stage, Supply
from sccflow.model.objective import Weights, paths_of
from sccflow.model.rules.base import CLASSIC
from sccflow.model.schedule import Schedule
from sccflow.solvers.exact.milp.base import CURE, Checkpoint, Milp, Step, Sum, refuse_beyond
from sccflow.solvers.exact.milp.program import scaled


class Formulation(Milp):
    def __init__(
        self,
        instance: Instance,
        weights: Weights,
        known: Schedule | None = None,
        checkpoint: Checkpoint = lambda: None,
    ) -> None:
        _refuse_beyond_reach(instance, weights)
        super().__init__(instance, weights, known)
        self.checkpoint = checkpoint
        soonest = self.grid.from_bound(min(self.least.makespan, self.horizon)) / self.grid.scale
        self.makespan = self.program.variable("makespan", soonest, self.horizon)
        self.program.pay(weights.makespan, [(self.makespan, 1)])
        self.implied: dict[int, list[Sum]] = {}  # binary -> what it makes non-negative
        for number, cast in enumerate(instance.casts, 1):
            self._add_cast(cast, number)
        self._add_machines()
        if instance.ladles:
            self._add_ladles()
        if instance.supply:
            self._add_supply(instance.supply)

    def hint(self, known: Schedule) -> dict[int, float]:
        times = {0: 1.0}
        hint: dict[int, float] = {}
        for charge, ops in paths_of(self.instance, known).items():
            for step, op in zip(self.paths[charge], ops):
                times |= {step.start: op.start, step.end: op.end}
                hint |= {on: float(m == op.machine) for m, on in step.on.items()}
            hint |= {
                v: float(x == known.ladles[charge]) for x, v in self.ladles.get(charge, {}).items()
            }
            hint |= {
                v: float(k == known.draws[charge]) for k, v in self.draws.get(charge, {}).items()
            }
        for binary, sums in self.implied.items():
            hint[binary] = float(all(sum(times[v] * x for v, x in s) > -1e-6 for s in sums))
        return hint

    def _only_if(self, name: str, *sums: Sum) -> int:
        binary = self._when(self.program.binary(name), *sums)
        self.implied[binary] = list(sums)
        return binary

    def _apart(self, orders: list[int], a: Mapping[str, int], b: Mapping[str, int]) -> None:
        """Two jobs on one machine, or in one ladle, run in one order or the other."""
        either = [(order, 1.0) for order in orders]
        for shared in a:
            if shared in b:
                self.program.require([*either, (a[shared], -1), (b[shared], -1)], ">=", -1)

    def _add_cast(self, cast: Cast, number: int) -> None:
        instance, program, weights = self.instance, self.program, self.weights
        caster = self._choice(f"caster_{number}", instance.casters(cast))
        for charge in cast.charges:
            self.checkpoint()
            path = [self._step(charge, stage, caster) for stage in instance.route(charge)]
            self.paths[charge.name] = path
            program.require([(path[0].start, 1)], ">=", charge.release)
            for before, after in pairwise(path):
                self._connect(before, after)
            program.pay(weights.transit, [(path[-1].start, 1), (path[0].start, -1)])
            if charge.due is not None:
                late, early = (program.variable(f"{x}_{path[-1].label}") for x in ("late", "early"))
                program.require([(path[-1].end, 1), (late, -1), (early, 1)], "=", charge.due)
                program.pay(1, [(late, weights.tardiness), (early, weights.earliness)])
        pours = [self.paths[charge.name][-1] for charge in cast.charges]
        for before, after in pairwise(pours):
            program.require([(after.start, 1), (before.end, -1)], "=")
            if after.stage.buffer:
                program.require([(after.end, 1), (before.end, -1)], ">=", after.stage.buffer)
        program.require([(self.makespan, 1), (pours[-1].end, -1)], ">=")

    def _step(self, charge: Charge, stage: Stage, caster: dict[str, int]) -> Step:
        instance, program, times = self.instance, self.program, charge.options(stage)
        label = f"{len(self.paths) + 1}_{instance.stages.index(stage) + 1}"
        on = caster if stage is instance.stages[-1] else self._choice(f"machine_{label}", times)
        start, end = (program.variable(f"{x}_{label}", 0, self.horizon) for x in ("start", "end"))
        size = [(on[m], times[m]) for m in on]
        program.require([(start, 1), (end, -1), *size], "=")
        program.pay(self.weights.energy * stage.power, size)
        if any(instance.available.get(m) for m in on):
            program.require(
                [(start, 1), *((on[m], -instance.available.get(m, 0)) for m in on)], ">="
            )
        for m, machine in enumerate(on, 1):
            for d, (low, high) in enumerate(instance.downtime.get(machine, ()), 1):
                before = self._only_if(f"up_before_{label}_{m}_{d}", [(0, low), (end, -1)])
                after = self._only_if(f"up_after_{label}_{m}_{d}", [(start, 1), (0, -high)])
                program.require([(before, 1), (after, 1), (on[machine], -1)], ">=")
        return Step(label, stage, times, on, start, end)

    def _connect(self, before: Step, after: Step) -> None:
        program, limit = self.program, after.stage.max_wait
        table = {
            (a, b): self.instance.travel(a, b, after.stage) for a in before.on for b in after.on
        }
        travel = [(0, min(table.values()))]
        if len(set(table.values())) > 1:
            way = {ab: program.variable(f"way_{after.label}_{i}") for i, ab in enumerate(table, 1)}
            for side, step in enumerate((before, after)):
                for machine, on in step.on.items():
                    ways = [(v, 1.0) for ab, v in way.items() if ab[side] == machine]
                    program.require([*ways, (on, -1)], "=")
            travel = [(way[ab], minutes) for ab, minutes in table.items()]
        wait = program.variable(f"wait_{after.label}", 0, inf if limit is None else limit)
        gap = [(after.start, 1), (before.end, -1), (wait, -1), *scaled(-1, travel)]
        program.require(gap, "=", before.stage.buffer)
        program.pay(self.weights.waiting, [(wait, 1)])

    def _add_machines(self) -> None:
        instance = self.instance
        for stage in instance.stages:
            runs = [(s, s, 0.0) for path in self.paths.values() for s in path if s.stage is stage]
            if stage is instance.stages[-1]:
                runs = [
                    (
                        self.paths[z.charges[0].name][-1],
                        self.paths[z.charges[-1].name][-1],
                        z.setup_on(stage.machines[0]),
                    )
                    for z in instance.casts
                ]
            for one, other in combinations(runs, 2):
                self.checkpoint()
                if one[0].on.keys() & other[0].on.keys():
                    orders = [
                        self._follows(one[1], *other[::2]),
                        self._follows(other[1], *one[::2]),
                    ]
                    self._apart(orders, one[0].on, other[0].on)

    def _follows(self, before: Step, after: Step, setup: float) -> int:
        sums: list[Sum] = [[(after.start, 1), (before.end, -1), (0, -setup)]]
        if after.stage.buffer > setup + min(after.times.values()):
            sums.append([(after.end, 1), (before.end, -1), (0, -after.stage.buffer)])
        return self._only_if(f"order_{before.label}_{after.label}", *sums)

    def _add_ladles(self) -> None:
        """A ladle burns gas from its first tap until it is last freed, but not while busy."""
        instance, program, weight = self.instance, self.program, self.weights.energy
        until_end = instance.ladles_held_until == "cast_end"
        taps = {c: path[0].end for c, path in self.paths.items()}
        freed = {c: p[-1].end if until_end else p[-1].start for c, p in self.paths.items()}
        numbers = {charge.name: number for number, charge in enumerate(instance.charges, 1)}
        for charge in instance.charges:
            names = [ladle.name for ladle in instance.suitable_ladles(charge)]
            self.ladles[charge.name] = self._choice(f"ladle_{numbers[charge.name]}", names)
        for number, ladle in enumerate(instance.ladles, 1):
            suited = {c: on[ladle.name] for c, on in self.ladles.items() if ladle.name in on}
            used = program.variable(f"used_{number}", 0, 1)
            lit, out = (program.variable(f"{x}_{number}", 0, self.horizon) for x in ("lit", "out"))
            idle: Sum = [(out, 1), (lit, -1)]
            for c, on in suited.items():
                program.require([(used, 1), (on, -1)], ">=")
                self._when(on, [(taps[c], 1), (lit, -1)], [(out, 1), (freed[c], -1)])
                busy = self.paths[c][1 : None if until_end else -1]
                idle.append((on, -sum(min(step.times.values()) for step in busy)))
            uses = [(on, 1.0) for on in suited.values()]
            if ladle.life is not None:
                program.require([*uses, (used, -ladle.life)], "<=")
            program.require([*idle, *scaled(-ladle.return_time, [*uses, (used, -1)])], ">=")
            program.require(idle, ">=")
            program.pay(weight, [(used, ladle.startup), *scaled(ladle.bake, idle)])
        for k, back in enumerate(sorted({ladle.return_time for ladle in instance.ladles}), 1):
            names = [ladle.name for ladle in instance.ladles if ladle.return_time == back]
            for a, b in combinations(self.paths, 2):
                self.checkpoint()
                own = {x: self.ladles[a][x] for x in names if x in self.ladles[a]}
                if own.keys() & self.ladles[b].keys():
                    orders = [
                        self._only_if(
                            f"reuse_{numbers[first]}_{numbers[second]}_{k}",
                            [(taps[second], 1), (freed[first], -1), (0, -back)],
                        )
                        for first, second in ((a, b), (b, a))
                    ]
                    self._apart(orders, own, self.ladles[b])

    def _add_supply(self, supply: Supply) -> None:
        program, releases = self.program, range(int(self.horizon / supply.period + 1e-6) + 1)
        for number, (charge, path) in enumerate(self.paths.items(), 1):
            self.checkpoint()
            on = self.draws[charge] = self._choice(f"draw_{number}", releases)
            opens = [(binary, -k * supply.period) for k, binary in on.items()]
            program.require([(path[-1].start, 1), *opens], ">=")
            program.require([(path[-1].end, 1), *opens], "<=", supply.window)
        for k in releases:
            drawn = [(self.draws[c.name][k], c.demand) for c in self.instance.charges]
            program.require(drawn, "<=", supply.quantity)


def _refuse_beyond_reach(instance: Instance, weights: Weights) -> None:
    where = f"the MILP cannot express instance {instance.name}"
    widths = sum(len(stage.machines) + 2 for stage in instance.stages) + len(instance.ladles)
    refuse_beyond(instance, "the MILP", CLASSIC, len(instance.charges) ** 2 * widths / 2)
    for charge in instance.charges if instance.ladles else ():
        route = instance.route(charge)
        if len(route) == 1:
            raise InputError(f"{where}: charge {charge.name} needs a ladle but only casts. {CURE}")
        busy = route[1 : None if instance.ladles_held_until == "cast_end" else -1]
        if weights.energy and any(len(set(charge.options(s).values())) > 1 for s in busy):
            raise InputError(
                f"{where}: it lacks ladle energy with machine-dependent times, as charge "
                f"{charge.name} has them. {CURE}"
            )
