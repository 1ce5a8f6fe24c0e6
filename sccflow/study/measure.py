"""The value by which a study ranks a run."""

from __future__ import annotations

from dataclasses import asdict
from math import nan
from typing import Any

import numpy as np

from sccflow.model.objective import Weights
from sccflow.study.outcome import NOT_RUN, Outcome
from sccflow.study.statistics import Array

# A term that an instance does not have costs nothing, and nothing can stand in for a bound.
_IF_ABSENT = dict.fromkeys(asdict(Weights()), 0.0) | {"lower_bound": nan, "gap": nan}


def values_of(outcomes: Any, figure: str) -> Array:
    """For an array of Outcome, NaN where there is none.

    A run that lacks an algorithm's own figure counts with its objective.
    """

    def value(run: Outcome) -> float:
        if run.error is not None or run is NOT_RUN:
            return nan
        return run.figures.get(figure, _IF_ABSENT.get(figure, run.figures["objective"]))

    return np.vectorize(value, [float])(outcomes)
