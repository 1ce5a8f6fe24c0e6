"""An instance and its weights as flat arrays of whole ticks."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from sccflow.engine.ticks import ticks_per_minute, units_per_demand
from sccflow.jit.arrays import Flags2, Ints, Ints2, Reals
from sccflow.jit.structs import Struct
from sccflow.model.errors import InputError
from sccflow.model.grouping import singly
from sccflow.model.instance import Instance
from sccflow.model.objective import GOALS, Weights

NEVER = 1 << 47  # later than any time, and leaves room to pack a number beside it
NUMBER_BITS = 14  # enough for a charge's or a machine's number
NUMBER_MASK = (1 << NUMBER_BITS) - 1
_DEAREST = 1e14  # a tenth of INVALID


class Prices(Struct):
    """The objective's weights over `Shop.cost_unit`: per tick, but energy per unit of energy."""

    makespan: float
    waiting: float
    transit: float
    earliness: float
    tardiness: float
    energy: float


class Shop(Struct):
    """Charges are numbered cast after cast, machines stage after stage.

    It holds the CLASSIC rules. Of an instance with others it is an outline, for heuristics.
    Of an order book, `instance` has each loose heat as a cast of its own, and `book` is as given.
    """

    stages: int
    casts: int
    charges: int
    machines: int
    ladles: int
    scale: int  # ticks per minute
    cost_unit: float  # the objective is a cost times this: 1, unless costs could near INVALID
    prices: Prices

    first_machine: Ints  # [stage], and one more at the end
    buffer: Ints
    max_wait: Ints  # NEVER where there is no limit
    power: Reals  # per tick

    available: Ints  # [machine]
    travel: Ints2  # [from machine, to machine], with the stage's time filled in
    first_outage: Ints  # [machine], and one more: its rows of `outages`
    outages: Ints2  # (from, to), in order and disjoint on each machine

    first_charge: Ints  # [cast], and one more at the end
    setup: Ints

    cast_of: Ints  # [charge]
    release: Ints
    due: Ints  # NEVER where there is none
    demand: Ints
    time_on: Ints2  # [charge, machine]; 0 where not allowed
    duration: Ints2  # [stage, charge] on the quickest machine; 0 where skipped
    lag: Ints2  # [stage, charge]: this buffer and the next visited stage's transport
    next_stage: Ints2  # [stage, charge]: the next one visited, -1 after casting
    first_stage: Ints

    suits: Flags2  # [charge, ladle]
    life: Ints
    return_time: Ints
    bake: Reals  # per tick
    startup: Reals
    held_to_end: bool

    period: int  # 0 without supply
    window: int
    quantity: int

    def __init__(self, instance: Instance, weights: Weights) -> None:
        self.book, instance = instance, singly(instance)
        self.instance, self.weights = instance, weights
        scale = ticks_per_minute(instance)
        prices = {term: getattr(weights, term) / scale for term in GOALS}
        super().__init__(
            scale=scale,
            cost_unit=1,
            prices=Prices(**prices | {"energy": weights.energy}),
            **_plant(instance, scale),
            **_charges(instance, scale),
            **_ladles(instance, scale),
            **_supply(instance, scale),
        )
        work = self.time_on.max(1).sum(dtype=float) * self.stages + self.lag.sum(dtype=float)
        if work + self.release.max() > NEVER / 4 or max(self.charges, self.machines) > NUMBER_MASK:
            raise InputError(
                f"instance {instance.name} is too long for the precision of its times. "
                "Round them to hundredths of a minute, or plan fewer charges at once."
            )
        self.allow_for(self._dearest(work))

    def rule(self, kind: type) -> Any:
        """The instance's rule of this plugin's class, with its parameters, or None."""
        return next((x.plugin for x in self.instance.rules if x.is_a(kind)), None)

    def allow_for(self, objective: float) -> None:
        """Make the unit of costs so large that an objective like this is not taken for INVALID."""
        while objective > _DEAREST * self.cost_unit:
            self.cost_unit *= 2  # which rounds nothing
            for term in GOALS:
                setattr(self.prices, term, getattr(self.prices, term) / 2)

    def _dearest(self, work: float) -> float:
        """The objective if one thing were done at a time, and every charge took the whole time."""
        prices, dues = self.prices, self.due[self.due < NEVER]
        moments = np.r_[self.release, self.available, self.outages.ravel(), dues]
        between = self.travel.max() * self.stages + self.return_time.max(initial=0) + self.period
        span = moments.max() + work + self.setup.sum(dtype=float) + float(between) * self.charges
        by_charge = prices.waiting + prices.transit + prices.earliness + prices.tardiness
        energy = self.power.max() * work + self.bake.sum() * span + self.startup.sum()
        return (prices.makespan + by_charge * self.charges) * span + prices.energy * energy


def _ticks(minutes: Any, scale: int) -> Ints:
    """None becomes NEVER."""
    ticks = np.rint(np.array(minutes, dtype=float) * scale)
    return np.nan_to_num(ticks, nan=NEVER).clip(-NEVER, NEVER).astype(np.int64)


def _plant(instance: Instance, scale: int) -> dict[str, Any]:
    stages, machines = instance.stages, instance.machines
    number = {machine: m for m, machine in enumerate(machines)}
    travel = np.tile([float(s.transport) for s in stages for _ in s.machines], (len(machines), 1))
    for source, row in instance.transport.items():
        travel[number[source], [number[target] for target in row]] = list(row.values())
    outages: list[list[float]] = []
    first_outage = [0]
    for machine in machines:
        for low, high in sorted(instance.downtime.get(machine, ())):
            if len(outages) > first_outage[-1] and low <= outages[-1][1]:
                outages[-1][1] = max(outages[-1][1], high)
            else:
                outages.append([low, high])
        first_outage.append(len(outages))
    return {
        "stages": len(stages),
        "machines": len(machines),
        "first_machine": np.cumsum([0, *(len(stage.machines) for stage in stages)]),
        "buffer": _ticks([stage.buffer for stage in stages], scale),
        "max_wait": _ticks([stage.max_wait for stage in stages], scale),
        "power": [stage.power / scale for stage in stages],
        "available": _ticks([instance.available.get(machine, 0) for machine in machines], scale),
        "travel": _ticks(travel, scale),
        "first_outage": first_outage,
        "outages": _ticks(outages, scale).reshape(-1, 2),
    }


def _charges(instance: Instance, scale: int) -> dict[str, Any]:
    stages, charges = instance.stages, instance.charges
    blocks = []
    for stage in stages:
        block = np.zeros((len(charges), len(stage.machines)))
        for k, charge in enumerate(charges):
            time = charge.times.get(stage.name, 0)
            block[k] = (
                [time.get(m, 0) for m in stage.machines] if isinstance(time, Mapping) else time
            )
        blocks.append(_ticks(block, scale))
    duration = np.array([np.where(b > 0, b, NEVER).min(1) % NEVER for b in blocks])
    transport = _ticks([stage.transport for stage in stages], scale)
    next_stage, lag = np.full_like(duration, -1), np.zeros_like(duration)
    upcoming = next_stage[-1]
    for s in reversed(range(len(stages))):
        next_stage[s] = upcoming
        rest = _ticks(stages[s].buffer, scale) + transport[upcoming]
        lag[s] = np.where((duration[s] > 0) & (upcoming >= 0), rest, 0)
        upcoming = np.where(duration[s] > 0, s, upcoming)
    setups = [min(map(cast.setup_on, stages[-1].machines)) for cast in instance.casts]
    sizes = [len(cast.charges) for cast in instance.casts]
    return {
        "casts": len(sizes),
        "charges": len(charges),
        "first_charge": np.cumsum([0, *sizes]),
        "setup": _ticks(setups, scale),
        "cast_of": np.repeat(np.arange(len(sizes)), sizes),
        "release": _ticks([charge.release for charge in charges], scale),
        "due": _ticks([charge.due for charge in charges], scale),
        "time_on": np.hstack(blocks),
        "duration": duration,
        "lag": lag,
        "next_stage": next_stage,
        "first_stage": upcoming,
    }


def _ladles(instance: Instance, scale: int) -> dict[str, Any]:
    ladles, charges = instance.ladles, instance.charges
    names = [ladle.name for ladle in ladles]
    kinds = [tuple(names if c.ladles is None else c.ladles) for c in charges]
    suits = {kind: np.isin(names, kind) for kind in set(kinds)}
    return {
        "ladles": len(ladles),
        "suits": [suits[kind] for kind in kinds],
        "life": [len(charges) if x.life is None else min(x.life, len(charges)) for x in ladles],
        "return_time": _ticks([ladle.return_time for ladle in ladles], scale),
        "bake": [ladle.bake / scale for ladle in ladles],
        "startup": [ladle.startup for ladle in ladles],
        "held_to_end": instance.ladles_held_until == "cast_end",
    }


def _supply(instance: Instance, scale: int) -> dict[str, Any]:
    units = units_per_demand(instance)
    demand = {"demand": _ticks([charge.demand for charge in instance.charges], units)}
    if (supply := instance.supply) is None:
        return demand
    period, window = _ticks([supply.period, supply.window], scale)
    return demand | {"period": period, "window": window, "quantity": _ticks(supply.quantity, units)}
