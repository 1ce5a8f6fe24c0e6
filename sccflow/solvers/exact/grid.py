"""Whole-number units for the exact solvers, and the fractions that decimals stand for."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache
from math import ceil, floor, gcd, isfinite, lcm

from sccflow.model.constraints import Constraints

FINEST = 10**7  # a few such ticks are still within the checker's tolerance
_NOISE = 4e-12  # of sums and differences of minutes


@lru_cache(maxsize=1 << 14)
def simplest(value: float, noise: float = 0) -> Fraction:
    """The short decimal or small fraction that differs from `value` only by a float's rounding."""
    exact = Fraction(value)
    guesses = Fraction(f"{value:.9g}"), exact.limit_denominator(10**4), Fraction(f"{value:.13g}")
    return next((x for x in guesses if abs(x - exact) <= noise + 5e-15 * abs(value)), exact)


class Grid:
    """The coarsest tick that holds all values, or else the finest, between whose ticks some lie.

    A solver rounds those `down` or `up`, whichever loosens a rule or lowers a cost. Shift any real
    plan by a random part of a tick and cut its times to ticks: it keeps the loosened rules, and on
    average costs no more. So a bound on plans in whole ticks holds for all plans.
    """

    def __init__(self, values: Iterable[float], finest: int = FINEST) -> None:
        self.scale, self.exact = 1, True
        for value in set(values):
            self.scale = lcm(self.scale, simplest(value, _NOISE).denominator)
            if self.scale > finest:
                self.scale, self.exact = finest, False
                break

    def ticks(self, value: float) -> Fraction:
        return simplest(value, _NOISE) * self.scale

    def down(self, value: float) -> int:
        return round(value * self.scale) if self.exact else floor(self.ticks(value))

    def up(self, value: float) -> int:
        return round(value * self.scale) if self.exact else ceil(self.ticks(value))

    def from_bound(self, bound: float) -> int:
        """The first tick that a time may take, given a bound that other code has rounded."""
        return max(0, (ceil if self.exact else floor)((bound - 1e-5) * self.scale))


def common_step(values: Iterable[Fraction]) -> Fraction:
    """The greatest of which all are multiples."""
    distinct = set(values) - {0} or {Fraction(1)}
    return Fraction(gcd(*(x.numerator for x in distinct)), lcm(*(x.denominator for x in distinct)))


def time_grid(shop: Constraints, finest: int = FINEST) -> Grid:
    return Grid(filter(isfinite, _minutes(shop)), finest)


def _minutes(shop: Constraints) -> Iterator[float]:
    for task in shop.tasks:
        yield from (task.earliest, task.latest, *task.setups.values())
        if task.begun:  # its end is a given time, and its duration only a noisy difference
            yield from (task.earliest + time.least for time in task.durations.values())
        else:
            yield from (time for duration in task.durations.values() for time in duration)
        for lag in filter(None, (task.arrival, *task.follows)):
            yield from (lag.least, lag.most_wait)
    for curve in {cost.curve for task in shop.tasks for cost in task.costs}:
        yield from curve.knots
    for machine in shop.machines.values():
        yield from (machine.opens, machine.rest, machine.begun_until, machine.approach)
        yield from (time for span in machine.blocked for time in span)
    for table in (shop.travel, shop.changeover):
        yield from (time for row in table.values() for time in row.values())
    if shop.fleet:
        yield from (ladle.return_time for ladle in shop.fleet.ladles)
    if shop.steel:
        yield from (shop.steel.supply.period, shop.steel.supply.window)
