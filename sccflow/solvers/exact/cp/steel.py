"""The CP-SAT model's supply: each casting lies within a release, and draws from it."""

from __future__ import annotations

from collections import defaultdict
from math import ceil, floor

from sccflow.model.constraints import Steel
from sccflow.solvers.exact.cp.model import Expression
from sccflow.solvers.exact.cp.routes import Routes
from sccflow.solvers.exact.grid import Grid

_PARTS = 1024  # of a tick, for a period between ticks: its rounding adds up over the releases


def add_steel(routes: Routes, steel: Steel) -> list[Expression]:
    """Returns each charge's release."""
    model, sat, supply = routes.model, routes.model.sat, steel.supply
    period, window = model.grid.ticks(supply.period), model.grid.up(supply.window)
    parts = 1 if period.denominator == 1 else _PARTS
    units = Grid([supply.quantity, *steel.demands])
    quantity = units.up(supply.quantity)
    gone: dict[int, int] = defaultdict(int)
    for charge, release in steel.drawn.items():
        gone[release] += units.down(steel.demands[charge])
    overdrawn = [(release, release) for release, amount in gone.items() if amount > quantity]
    takings = [(release, amount) for release, amount in gone.items() if amount <= quantity]
    draws: list[Expression] = []
    for charge, (*_, pour) in enumerate(routes.paths):
        if charge in steel.drawn:
            draws.append(steel.drawn[charge])
            continue
        draws.append(draw := model.number(0, floor(model.horizon / period)))
        sat.add(parts * pour.start + parts - 1 >= floor(parts * period) * draw)
        sat.add(parts * (pour.end - window) - parts + 1 <= ceil(parts * period) * draw)
        if overdrawn:
            model.bar(draw, overdrawn)
        takings.append((draw, units.down(steel.demands[charge])))
    intervals = [sat.new_fixed_size_interval_var(release, 1, "") for release, _ in takings]
    sat.add_cumulative(intervals, [amount for _, amount in takings], quantity)
    return draws
