"""A bound on the makespan from packing whole casts onto casters."""

from __future__ import annotations

from math import inf

import numpy as np
from numpy.typing import NDArray

from sccflow.solvers.bounds.heads_and_tails import Minutes

_MOST_CASTS, _MOST_CASTERS = 12, 8  # it looks at every set of casts


def packing_bound(work: Minutes, openings: Minutes) -> float:
    """Casts by casters: a caster ends at its first cast's opening plus the work of all."""
    casts, casters = work.shape
    if casts > _MOST_CASTS or not 1 < casters <= _MOST_CASTERS:
        return 0.0
    load, opening = np.zeros((casters, 1)), np.full((casters, 1), inf)
    for cast_work, cast_opening in zip(work, openings):
        load = np.hstack([load, load + cast_work[:, None]])
        opening = np.hstack([opening, np.minimum(opening, cast_opening[:, None])])
    ends = load + opening  # casters by sets of casts
    ends[:, 0] = 0
    candidates = np.sort(ends[ends < inf])
    low, high = 0, len(candidates) - 1
    while candidates[low] < candidates[high]:
        middle = (low + high) // 2
        low, high = (low, middle) if _covers(ends <= candidates[middle]) else (middle + 1, high)
    return float(candidates[low])


def _covers(fits: NDArray[np.bool_]) -> bool:
    """Whether one fitting set for each caster covers all casts, by inclusion and exclusion."""
    casts = fits.shape[1].bit_length() - 1
    subsets = fits.astype(np.uint64)
    for bit in range(casts):
        halves = subsets.reshape(len(fits), -1, 2, 1 << bit)
        halves[:, :, 1] += halves[:, :, 0]
    odd = (casts - np.bitwise_count(np.arange(fits.shape[1]))) % 2 == 1
    # The count of covers is below 2**96. It is taken modulo 2**64, and roughly in floats,
    # which tell a multiple of 2**64 from zero.
    exact, rough = subsets.prod(0), subsets.prod(0, dtype=float)
    return bool(exact[odd].sum() != exact[~odd].sum() or rough @ (1.0 - 2 * odd) > 2.0**63)
