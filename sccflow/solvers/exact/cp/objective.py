"""The CP-SAT model's objective in whole numbers, never above the true one.

Left to scale float prices itself, CP-SAT rounds them either way, and its proofs then hold for
another objective.
"""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction
from math import floor, inf
from typing import Any

from ortools.sat.python import cp_model

from sccflow.solvers.exact.cp.model import Expression, Model, flatten
from sccflow.solvers.exact.grid import common_step, simplest

_WIDEST = 2**52  # CP-SAT reports its bounds as floats, which hold whole numbers this far


class Objective:
    """The true cost is at least `constant` + `unit` times the model's; just that if `exact`."""

    def __init__(self, model: Model) -> None:
        self.model, self.variables = model, dict[int, Any]()
        self.prices: dict[int, Fraction] = defaultdict(Fraction)  # by variable
        self.constant, self.unit, self.exact = Fraction(0), Fraction(1), True

    def pay(self, price: float | Fraction, amount: Expression) -> None:
        if price:
            price = price if isinstance(price, Fraction) else simplest(price)
            terms, offset = flatten(amount)
            self.constant += price * offset
            for variable, factor in terms:
                self.variables[variable.index] = variable
                self.prices[variable.index] += price * factor

    def pay_minutes(self, price: float | Fraction, ticks: Expression) -> None:
        if price:
            price = price if isinstance(price, Fraction) else simplest(price)
            self.pay(price / self.model.grid.scale, ticks)

    def minimize(self, ceiling: float = inf) -> None:
        """Plans that cost more than `ceiling` may be left out."""
        ranges = {v: self.model.ranges.get(v, (0, 1)) for v, p in self.prices.items() if p}
        if not self._fits_exactly(ranges) and ceiling < inf:
            ranges = self._narrowed(ranges, Fraction(ceiling + 1e-9 * (abs(ceiling) + 1)))
        if not self._fits_exactly(ranges):
            self.unit, self.exact = self._width(ranges) / _WIDEST, False
        factors = {}
        for v, (low, high) in ranges.items():
            factors[v] = floor(self.prices[v] / self.unit) if low < high else 0
            self.constant += (self.prices[v] - factors[v] * self.unit) * low
        variables = [self.variables[v] for v in factors]
        self.model.sat.minimize(cp_model.LinearExpr.weighted_sum(variables, [*factors.values()]))

    def bound(self, proven: float) -> float:
        """The true bound that follows from one on the model's objective."""
        return float(self.constant + self.unit * floor(proven))

    def _width(self, ranges: dict[int, tuple[int, int]]) -> Fraction:
        sizes = (abs(self.prices[v]) * max(-a, b) for v, (a, b) in ranges.items() if a < b)
        return sum(sizes, Fraction(0))

    def _fits_exactly(self, ranges: dict[int, tuple[int, int]]) -> bool:
        self.unit = common_step(self.prices[v] for v, (low, high) in ranges.items() if low < high)
        return self._width(ranges) <= self.unit * _WIDEST

    def _narrowed(
        self, ranges: dict[int, tuple[int, int]], ceiling: Fraction
    ) -> dict[int, tuple[int, int]]:
        """A dear term is small in any good plan, which leaves digits for the cheap ones."""
        least = sum(min(self.prices[v] * end for end in ends) for v, ends in ranges.items())
        spare, narrowed = max(ceiling - self.constant - least, Fraction(0)), dict(ranges)
        for v, (low, high) in ranges.items():
            if (room := floor(spare / abs(self.prices[v]))) < high - low:
                narrowed[v] = (low, low + room) if self.prices[v] > 0 else (high - room, high)
                # In the domain itself, which is what CP-SAT checks for overflow.
                domain = self.model.sat.proto.variables[v].domain
                domain.clear()
                domain.extend(narrowed[v])
        return narrowed
