"""Relative deviations, and the tests that say whether algorithms differ in them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

Array = NDArray[np.float64]

LEVEL = 0.05
_MANY_INSTANCES = 10


class Effect(NamedTuple):
    factor: str
    freedom: int
    f: float
    p: float


class Pair(NamedTuple):
    first: int
    second: int
    p: float
    holm: float


@dataclass(frozen=True)
class Comparison:
    """Arrays have an entry for each algorithm."""

    means: Array
    anova: Effect
    tukey: Array  # half-widths: two means differ where their intervals do not overlap
    ranks: Array
    friedman: float  # its p; NaN for two algorithms
    pairs: list[Pair]
    blocks: str  # what the rank tests pair


def deviation(values: Any, reference: Any) -> Any:
    """Per cent above `reference`, which counts as at least 1, since tardiness can be 0."""
    return 100 * (values - reference) / np.maximum(np.abs(reference), 1)


def compare(rpd: Array) -> Comparison:
    """`rpd` is [algorithm, instance, seed]. NaN marks a failed run, but no whole instance."""
    count = len(rpd)
    effects, variance, freedom = anova(rpd, {"algorithm": list(range(count))})
    runs = np.isfinite(rpd).sum(axis=(1, 2))
    quantile = stats.studentized_range.ppf(1 - LEVEL, count, freedom) if freedom > 0 else np.nan
    blocks, name = _blocks(rpd)
    tied = not np.ptp(blocks, axis=0).any()
    friedman = np.nan if count < 3 else 1.0 if tied else stats.friedmanchisquare(*blocks).pvalue
    pairs = list(combinations(range(count), 2))
    raw = [wilcoxon(blocks[first] - blocks[second]) for first, second in pairs]
    return Comparison(
        means=np.nanmean(rpd, axis=2).mean(axis=1),
        anova=effects[0],
        tukey=quantile * np.sqrt(variance / runs) / 2,
        ranks=stats.rankdata(blocks, axis=0).mean(axis=1),
        friedman=float(friedman),
        pairs=[Pair(*pair, p, adjusted) for pair, p, adjusted in zip(pairs, raw, holm(raw))],
        blocks=name,
    )


def anova(rpd: Array, factors: Mapping[str, Sequence[Any]]) -> tuple[list[Effect], float, int]:
    """Main effects with instances as blocks, then the residual variance and its freedom.

    Each factor lists its level for each algorithm.
    """
    algorithm, instance, _ = np.nonzero(np.isfinite(rpd))

    def within_blocks(columns: Array) -> Array:
        centred = columns.astype(float)
        for block in np.unique(instance):
            centred[instance == block] -= centred[instance == block].mean(axis=0)
        return centred

    def residual(names: Sequence[str]) -> tuple[float, int]:
        design = np.hstack([np.zeros((len(values), 1)), *(dummies[name] for name in names)])
        fitted, _, rank, _ = np.linalg.lstsq(design, values)
        return float(np.sum((values - design @ fitted) ** 2)), int(rank)

    values, dummies = within_blocks(rpd[np.isfinite(rpd)]), {}
    for name, levels in factors.items():
        codes = np.unique(levels, return_inverse=True)[1]
        dummies[name] = within_blocks(codes[algorithm, None] == np.arange(1, codes.max() + 1))
    squares, rank = residual(list(factors))
    freedom = len(values) - len(np.unique(instance)) - rank
    variance = squares / freedom if freedom > 0 else np.nan
    effects = []
    for name in factors:
        without, smaller = residual([other for other in factors if other != name])
        gain = max(without - squares, 0) / max(rank - smaller, 1)
        f = gain / np.maximum(variance, 1e-18)  # runs that repeat exactly leave no variance
        effects.append(Effect(name, rank - smaller, f, stats.f.sf(f, rank - smaller, freedom)))
    return effects, variance, freedom


def wilcoxon(differences: Array) -> float:
    """The two-sided p of the signed-rank test. Ties between the two sides are left out."""
    unequal = np.round(differences[np.abs(differences) > 1e-9], 9)
    return float(stats.wilcoxon(unequal).pvalue) if len(unequal) > 1 else 1.0


def holm(p_values: Sequence[float]) -> list[float]:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1).tolist()


def _blocks(rpd: Array) -> tuple[Array, str]:
    """[algorithm, block]. A rank test can find nothing in a few instances, so then seeds count."""
    runs = rpd.reshape(len(rpd), -1)
    runs = runs[:, np.isfinite(runs).all(axis=0)]
    if rpd.shape[1] >= _MANY_INSTANCES or runs.size == 0:
        return np.asarray(np.nanmean(rpd, axis=2)).round(9), f"{rpd.shape[1]} instances"
    return np.round(runs, 9), f"{runs.shape[1]} pairs of instance and seed"
