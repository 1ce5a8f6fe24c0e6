"""How fine a model's times and prices are, and so how far a bound may be rounded up."""

from __future__ import annotations

from fractions import Fraction
from math import ceil, gcd, inf, isfinite, lcm

import numpy as np

from sccflow.engine.ticks import coarsest_scale
from sccflow.model.constraints import Constraints, Curve

_ROUNDING = 2e-7  # by which a solver may miss a time that is no whole number of ticks
_MOST_KNOTS = 8  # a curve with more, such as a tariff, leaves no step worth finding


class Rounding:
    """With its sequences and each curve's piece fixed, a plan has only difference constraints.

    So where all times are whole ticks, so are those of some best plan; or of the limit of ever
    better plans, where a tap nears the start of its ladle's outage.
    """

    def __init__(self, model: Constraints) -> None:
        curves = {(cost.curve, cost.factor) for task in model.tasks for cost in task.costs}
        times = np.fromiter(set(model.minutes()), float)
        scale = coarsest_scale(times.tolist())
        error = np.abs(times * scale - np.round(times * scale)) / scale
        whole = bool((error <= 1e-13 + 1e-15 * np.abs(times)).all())
        self.tick = Fraction(whole, scale)  # 0: there is none
        # A moment in a valid plan may be `slop` off, and a sum of times by `share` of itself.
        self.slop, self.share = 0.0 if scale <= 2 else 1e-9, 1e-11
        if not whole:
            self.slop = _ROUNDING * len(model.tasks)
            self.share += _ROUNDING / max(_ROUNDING, times[times > 0].min())
        self.step = _step(model, curves, self.tick)  # the best objective is a multiple of it
        self._noise = 1e-14 * len(model.tasks) * sum(_height(*scaled) for scaled in curves)

    def minutes(self, time: float) -> float:
        """A bound on a moment, made safe against rounding, and then as high as it may be."""
        return _round_up(time - self.share * abs(time), self.tick)

    def objective(self, value: float, size: float) -> float:
        """The same for a bound on the objective. `size` adds up its parts without their signs."""
        return _round_up(value - self.share * size - self._noise, self.step)


def _round_up(value: float, step: Fraction) -> float:
    return float(ceil(Fraction(value) / step) * step) if step and isfinite(value) else float(value)


def _height(curve: Curve, factor: float) -> float:
    return abs(factor) * max(map(abs, curve.values))


def _step(model: Constraints, curves: set[tuple[Curve, float]], tick: Fraction) -> Fraction:
    """The greatest common divisor of all prices for a tick and all fixed sums; 0 for none."""
    if not tick or any(len(curve.knots) > _MOST_KNOTS for curve, _ in curves):
        return Fraction()
    rates = {model.makespan_price}
    sums: set[float] = set()
    for task in model.tasks:
        rates.add(task.minute_price)
        sums.update(task.machine_costs.values())
        if any(least < most for least, _, most in task.durations.values()):
            rates.add(task.stretch_price)
        if task.arrival:
            rates.update((task.arrival.price, task.arrival.excess_price))
        if task.joint:
            sums.add(task.joint.break_price)
    for curve, factor in curves:
        rates.update(factor * curve.slope(piece) for piece in range(len(curve.knots) + 1))
        sums.add(factor * curve.values[0])
    for ladle in model.fleet.ladles if model.fleet else ():
        rates.add(ladle.bake)
        sums.add(ladle.startup)
    step = Fraction()
    for prices, unit in ((rates, tick), (sums, Fraction(1))):
        for price in prices - {inf}:
            exact = Fraction(price).limit_denominator(10**7)
            if abs(exact - Fraction(price)) > 4e-16 * abs(price):
                return Fraction()
            exact *= unit
            common = gcd(step.numerator, exact.numerator)
            step = Fraction(common, lcm(step.denominator, exact.denominator))
    return step
