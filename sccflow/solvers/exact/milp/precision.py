"""HiGHS has fixed tolerances: give it costs near 1, and trust its bound only as far as they go."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from math import ceil, floor, log2

from sccflow.model.result import as_reported
from sccflow.solvers.exact.grid import common_step, simplest
from sccflow.solvers.exact.milp.base import Milp

_SPREAD = 1e6  # the dearest cost that HiGHS gets
_DUAL_TOLERANCE = 1e-7  # a reduced cost below this looks like 0 to it


class Precision:
    """`program` is the MILP's with its costs in units of `unit`."""

    def __init__(self, milp: Milp) -> None:
        costs = {v: cost for v, cost in milp.program.costs.items() if cost}
        sizes = [abs(cost) for cost in costs.values()] or [1.0]
        self.unit = 2.0 ** floor(log2(max(min(sizes), max(sizes) / _SPREAD)))
        self.program = replace(milp.program, costs={v: x / self.unit for v, x in costs.items()})
        blurred = sum(size for size in sizes if size < 100 * _DUAL_TOLERANCE * self.unit)
        per_minute = _DUAL_TOLERANCE * self.unit + blurred + 1e-12 * max(sizes)
        self.doubt = per_minute * (milp.horizon + 100)
        # Some best plan has its times in whole ticks, so the optimum is a multiple of this step.
        self.step = None
        if milp.grid.exact:
            self.step = common_step(
                simplest(cost) / (1 if milp.program.variables[v].whole else milp.grid.scale)
                for v, cost in costs.items()
            )

    def bound(self, reported: float) -> float:
        bound = (reported - 1e-9 * abs(reported)) * self.unit - self.doubt
        if self.step is not None:
            bound = float(ceil(Fraction(bound) / self.step) * self.step)
        return as_reported(bound)
