"""Maximise a concave function that is not smooth, by the r-algorithm (Shor and Zhurbenko, 1971)."""

from __future__ import annotations

from collections.abc import Callable
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from sccflow.solvers.bounds.heads_and_tails import Floats

_DILATION = 4  # of space, along the difference of two successive subgradients
_GROWTH, _SHRINKING = 1.6, 0.97  # of the step, after a line search of many steps and of one


class Metric(NamedTuple):
    """How far a first step may go: along each axis, and along each row of `directions`."""

    axes: Floats
    directions: Floats


class RAlgorithm:
    """The dilations are kept as vectors, so that thousands of variables need no square matrix."""

    def __init__(self, point: Floats, step: float, metric: Metric) -> None:
        self.best, self.value = point, -inf
        self.moved = inf  # the length of the last step
        self._point, self._step, self._metric = point, step, metric
        self._dilations, self._count = np.empty((16, len(point))), 0
        self._subgradient: Floats | None = None  # at the start of the line being searched
        self._direction, self._steps_on_line = np.zeros(len(point)), 0

    @property
    def effort(self) -> int:
        """Of one step, which reads each of its vectors twice."""
        return 2 * (self._count + len(self._metric.directions)) * len(self._point)

    def advance(self, function: Callable[[Floats], tuple[float, Floats]]) -> None:
        """Take one step. `function` gives the value at a point, and a subgradient there."""
        value, subgradient = function(self._point)
        if value > self.value:
            self.best, self.value = self._point, value
        self._steps_on_line += 1
        if (self._direction * subgradient).sum() > 0:
            self._step *= _GROWTH if self._steps_on_line > 1 else 1
        else:
            if self._subgradient is not None:
                self._step *= _SHRINKING if self._steps_on_line == 1 else 1
                self._dilate(subgradient - self._subgradient)
            self._subgradient, self._steps_on_line = subgradient, 0
            self._direction = self._steepest(subgradient)
        self._point = self._point + self._step * self._direction
        self.moved = self._step * float(np.abs(self._direction).max())

    def _dilate(self, difference: Floats) -> None:
        if self._count == len(self._dilations):
            self._dilations = np.vstack([self._dilations, self._dilations])
        self._dilations[self._count] = sqrt(1 - _DILATION**-2) * self._steepest(difference)
        self._count += 1

    def _steepest(self, slope: Floats) -> Floats:
        """The direction of steepest ascent, of length 1 in the dilated space."""
        direction = self._metric.axes**2 * slope + _projected(slope, self._metric.directions)
        direction -= _projected(slope, self._dilations[: self._count])
        squared_length = (direction * slope).sum()
        return direction / sqrt(squared_length) if squared_length > 0 else np.zeros(len(slope))


def _projected(vector: Floats, rows: Floats) -> Floats:
    # Not `@`, whose threads would take the search's cores.
    return np.einsum("k,kn->n", np.einsum("kn,n->k", rows, vector), rows)
