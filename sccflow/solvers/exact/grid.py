"""Whole-number units for the exact solvers, and the fractions that decimals stand for."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from math import ceil, floor, gcd, lcm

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


def time_grid(shop: Constraints, finest: int = FINEST, also: Iterable[float] = ()) -> Grid:
    return Grid([*shop.minutes(), *also], finest)
