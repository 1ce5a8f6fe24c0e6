"""Relative deviations, and the tests that say whether algorithms differ in them."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

Array = NDArray[np.float64]

LEVEL = 0.05
FEWEST_PAIRS = 6  # with fewer, Wilcoxon's two-sided p cannot fall below LEVEL
_MANY_INSTANCES = 10


class Effect(NamedTuple):
    factor: str
    freedom: int
    f: float
    p: float
    squares: float


class Anova(NamedTuple):
    effects: list[Effect]
    variance: float  # of the residual
    freedom: int


class Pair(NamedTuple):
    first: int
    second: int
    p: float
    holm: float
    untied: int


@dataclass(frozen=True)
class Comparison:
    """Arrays have an entry for each algorithm."""

    means: Array
    anova: Anova
    tukey: Array  # half-widths: two means differ where their intervals do not overlap
    ranks: Array
    friedman: float  # its p; NaN for two algorithms
    chi_squared: float  # its statistic
    pairs: list[Pair]
    blocks: str  # what the rank tests pair
    critical_difference: float  # of two mean ranks, by Nemenyi's test


def deviation(values: Any, reference: Any) -> Any:
    """Per cent above `reference`. It may be 0 or negative, so its size counts, as 1 at least."""
    return 100 * (values - reference) / np.maximum(np.abs(reference), 1)


def mean(values: Array, axis: int) -> Array:
    """Failed runs are left out; where all failed, NaN."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanmean(values, axis)


def standard_deviation(values: Array, axis: int) -> Array:
    """The sample's, so NaN for a single run."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanstd(values, axis, ddof=1)


def compare(rpd: Array, planned: Sequence[tuple[int, int]] | None = None) -> Comparison:
    """`rpd` is [algorithm, instance, seed]. NaN marks a failed run, but no whole instance.

    Wilcoxon's tests and Holm's correction cover the `planned` pairs, or else all.
    """
    count = len(rpd)
    analysis = anova(rpd, {"algorithm": list(range(count))})
    blocks, name = _blocks(rpd)
    chi_squared, friedman = (np.nan, np.nan) if count < 3 else (0.0, 1.0)
    if count >= 3 and np.ptp(blocks, axis=0).any():
        chi_squared, friedman = stats.friedmanchisquare(*blocks)
    pairs = list(combinations(range(count), 2)) if planned is None else planned
    differences = [untied(blocks[first] - blocks[second]) for first, second in pairs]
    raw = [wilcoxon(each) for each in differences]
    return Comparison(
        means=np.nanmean(rpd, axis=2).mean(axis=1),
        anova=analysis,
        tukey=tukey(analysis, np.isfinite(rpd).sum(axis=(1, 2))),
        ranks=stats.rankdata(blocks, axis=0).mean(axis=1),
        friedman=float(friedman),
        chi_squared=float(chi_squared),
        pairs=[
            Pair(*pair, p, adjusted, len(each))
            for pair, p, adjusted, each in zip(pairs, raw, holm(raw), differences)
        ],
        blocks=name,
        critical_difference=nemenyi(*blocks.shape),
    )


def anova(rpd: Array, factors: Mapping[str, Sequence[Any]], interactions: bool = False) -> Anova:
    """Main effects, then any interactions of two factors, with instances as blocks.

    Each factor lists its level for each algorithm. The sums of squares are of type II: what a
    term explains beyond all terms that do not contain it.
    """
    algorithm, instance, _ = np.nonzero(np.isfinite(rpd))

    def within_blocks(columns: Array) -> Array:
        centred = columns.astype(float)
        for block in np.unique(instance):
            centred[instance == block] -= centred[instance == block].mean(axis=0)
        return centred

    def residual(model: Sequence[tuple[str, ...]]) -> tuple[float, int]:
        design = np.hstack([np.zeros((len(values), 1)), *(dummies[term] for term in model)])
        fitted, _, rank, _ = np.linalg.lstsq(design, values)
        return float(np.sum((values - design @ fitted) ** 2)), int(rank)

    terms = [*combinations(factors, 1), *(combinations(factors, 2) if interactions else ())]
    values, dummies = within_blocks(rpd[np.isfinite(rpd)]), {}
    for term in terms:
        cells = np.transpose([factors[name] for name in term])
        codes = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
        dummies[term] = within_blocks(codes[algorithm, None] == np.arange(1, codes.max() + 1))
    squares, rank = residual(terms)
    freedom = len(values) - len(np.unique(instance)) - rank
    variance = squares / freedom if freedom > 0 else np.nan
    effects = []
    for term in terms:
        others = [other for other in terms if not set(term) <= set(other)]
        (without, smaller), (within, larger) = residual(others), residual([*others, term])
        own = larger - smaller
        gain = without - within if without - within > 1e-12 * without else 0.0  # not rounding
        # Runs that repeat exactly leave no variance.
        f = gain / max(own, 1) / np.maximum(variance, 1e-18)
        effects.append(Effect(" × ".join(term), own, f, stats.f.sf(f, own, freedom), gain))
    return Anova(effects, variance, freedom)


def tukey(analysis: Anova, runs: Array) -> Array:
    """Half-widths for means of so many runs each."""
    if analysis.freedom <= 0:
        return np.full(len(runs), np.nan)
    quantile = stats.studentized_range.ppf(1 - LEVEL, len(runs), analysis.freedom)
    return quantile * np.sqrt(analysis.variance / runs) / 2


def nemenyi(algorithms: int, blocks: int) -> float:
    """The least difference of two mean ranks that is significant (Demšar 2006)."""
    quantile = stats.studentized_range.ppf(1 - LEVEL, algorithms, np.inf)
    return float(quantile * np.sqrt(algorithms * (algorithms + 1) / (12 * blocks)))


def undistinguished(ranks: Array, critical: float) -> list[tuple[float, float]]:
    """The least and the greatest rank of each largest group in which no two differ."""
    ordered, groups, reached = np.sort(ranks), [], 0
    for first, rank in enumerate(ordered):
        last = int(np.searchsorted(ordered, rank + critical)) - 1
        if last > max(first, reached):
            groups.append((float(rank), float(ordered[last])))
            reached = last
    return groups


def untied(differences: Array) -> Array:
    return np.round(differences[np.abs(differences) > 1e-9], 9)


def wilcoxon(differences: Array) -> float:
    """The two-sided p of the signed-rank test. Ties between the two sides are left out."""
    unequal = untied(differences)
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
