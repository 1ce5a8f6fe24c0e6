"""How good a front is. `points` have a row for each plan and a column for each term."""

from __future__ import annotations

from collections.abc import Sequence

import moocore
import numpy as np

from sccflow.study.statistics import Array

MOST_EXACT = 5  # terms: the time for an exact hypervolume grows exponentially with them
_MARGIN = 0.1  # of a term's range: with none, a front's ends would add no volume


def hypervolume(points: Array, reference: Array) -> float:
    measure = moocore.hypervolume if len(reference) <= MOST_EXACT else moocore.hv_approx
    return float(measure(points, ref=reference))


def reference_point(points: Array) -> Array:
    """Beyond the worst value of each term, by 1 where it has only one."""
    extent = np.ptp(points, axis=0)
    return points.max(axis=0) + np.where(extent > 0, _MARGIN * extent, 1)


def joint_front(fronts: Sequence[Array]) -> Array:
    return moocore.filter_dominated(np.vstack(fronts))


def compared(fronts: Sequence[Array]) -> list[tuple[float, float]]:
    """Each front's hypervolume as a share of their joint front's, and its IGD+ from that."""
    everything, joint = np.vstack(fronts), joint_front(fronts)
    ideal, extent = joint.min(axis=0), np.ptp(joint, axis=0)
    for wider in np.ptp(everything, axis=0), 1:
        extent = np.where(extent > 0, extent, wider)
    target = (joint - ideal) / extent
    # Where the terms hardly conflict, whole fronts lie beyond the joint one's worst values.
    reference = np.maximum((everything.max(axis=0) - ideal) / extent, 1) + _MARGIN
    whole = hypervolume(target, reference)
    scaled = [(front - ideal) / extent for front in fronts]
    return [(hypervolume(x, reference) / whole, moocore.igd_plus(x, ref=target)) for x in scaled]


def attainment(fronts: Sequence[Array]) -> list[Array]:
    """For two terms, the corners of what one, half and all of these fronts reach."""
    runs = np.repeat(np.arange(len(fronts)), [len(front) for front in fronts])
    levels = [100 / len(fronts) / 2, 50, 100]
    surfaces = (moocore.eaf(np.vstack(fronts), runs, percentiles=[x])[:, :2] for x in levels)
    return [surface[np.argsort(surface[:, 0])] for surface in surfaces]
