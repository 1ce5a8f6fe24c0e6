"""The value by which a study ranks a run."""

from __future__ import annotations

from dataclasses import asdict
from math import nan
from typing import Any

import numpy as np

from sccflow.model.objective import Weights
from sccflow.study.outcome import NOT_RUN, Outcome
from sccflow.study.statistics import Array

# A term that an instance does not have costs nothing, and a decoder reports only its shortcuts.
_ZERO_IF_ABSENT = {*asdict(Weights()), "fallback_share", "cached_share"}


def is_objective(figure: str) -> bool:
    """Whether it is the objective as corrected for the floor, or by some algorithms."""
    return figure == "expected" or figure.endswith("_objective")


def lacks(run: Outcome, figure: str) -> bool:
    """Whether a run that found a plan has no value of its own for the figure."""
    return bool(run.figures) and figure not in run.figures and figure not in _ZERO_IF_ABSENT


def values_of(outcomes: Any, figure: str) -> Array:
    """For an array of Outcome, NaN where there is none."""

    def value(run: Outcome) -> float:
        if run.error is not None or run is NOT_RUN:
            return nan
        if lacks(run, figure):
            return run.figures["objective"] if is_objective(figure) else nan
        return run.figures.get(figure, 0.0)

    return np.vectorize(value, [float])(outcomes)
