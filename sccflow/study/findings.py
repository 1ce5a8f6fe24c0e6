"""From a bench's outcomes to its tables, tests and plots."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sccflow.report.wording import count
from sccflow.study import plots
from sccflow.study.design import Case, Contender
from sccflow.study.outcome import Outcome
from sccflow.study.statistics import LEVEL, Array, Comparison, anova, compare, deviation
from sccflow.study.tables import Cell, Table

Files = dict[str, str | bytes]


@dataclass(frozen=True)
class Findings:
    contenders: Sequence[Contender]
    cases: Sequence[Case]
    seeds: Sequence[int]
    outcomes: Any  # an array of Outcome: [contender, case, seed]
    rank_by: str

    @cached_property
    def labels(self) -> list[str]:
        return [each.label for each in self.contenders]

    @cached_property
    def values(self) -> Array:
        return np.vectorize(Outcome.value, [float])(self.outcomes, self.rank_by)

    @cached_property
    def rpd(self) -> Array:
        return _from_best(self.values)

    @cached_property
    def spread(self) -> Array:
        """[min, mean or max over the seeds, contender, case]"""
        return np.array(
            [np.fmin.reduce(self.rpd, 2), _mean(self.rpd, 2), np.fmax.reduce(self.rpd, 2)]
        )

    @cached_property
    def order(self) -> list[int]:
        """The contenders, best first. A failed run is no reason to lead."""
        unsolved = np.isnan(self.spread[1]).sum(axis=1)
        return np.lexsort((_mean(self.spread[1], 1), unsolved)).tolist()

    @property
    def about(self) -> str:
        sizes = f"{count(len(self.cases), 'instance')}, {count(len(self.seeds), 'seed')}"
        return f"Problem {self.contenders[0].settings.problem.name}, {sizes}, by {self.rank_by}"

    def ranking(self) -> Table:
        means = (self.values, self._figure("evaluations"), self._figure("seconds"))
        value, evaluations, seconds = (_mean(_mean(each, 2), 1).tolist() for each in means)
        failed = np.isnan(self.values).sum(axis=(1, 2)).tolist()
        return Table(
            ["algorithm", "min RPD", "mean RPD", "max RPD", f"mean {self.rank_by}"]
            + ["evaluations", "seconds", "failed"],
            [
                [self.labels[i], *_mean(self.spread[:, i], 1).tolist(), value[i]]
                + [round(np.nan_to_num(evaluations[i])), seconds[i], failed[i]]
                for i in self.order
            ],
        )

    def files(self) -> Files:
        ranking, by_group = self.ranking(), self._by_group()
        files: Files = {"runs.csv": self._runs().csv()}
        for name, table in ("ranking", ranking), ("rpd", by_group):
            files |= {f"{name}.csv": table.csv(), f"{name}.md": table.markdown()}
            files[f"{name}.tex"] = table.latex()
        tests, test_files = self._tests()
        files["report.md"] = "\n".join(
            [
                f"# Bench\n\n{self.about}. RPD: per cent above the instance's best run.\n",
                f"## Ranking\n\n{ranking.markdown()}",
                f"## RPD by instance\n\n{by_group.markdown()}",
                *tests,
                "## Convergence\n\n![Convergence](convergence.png)\n",
            ]
        )
        return files | test_files | {"convergence.png": self._convergence()}

    def _figure(self, name: str) -> Array:
        return np.vectorize(lambda run: run.figures.get(name, np.nan), [float])(self.outcomes)

    def _runs(self) -> Table:
        names = list(dict.fromkeys(name for run in self.outcomes.flat for name in run.figures))
        rows: list[list[Any]] = [
            [self.labels[a], self.cases[i].instance.name, self.seeds[s], self.rpd[a, i, s]]
            + [
                *(run.figures.get(name, np.nan) for name in names),
                run.decoder or "",
                run.error or "",
            ]
            for (a, i, s), run in np.ndenumerate(self.outcomes)
        ]
        return Table(["algorithm", "instance", "seed", "rpd", *names, "decoder", "error"], rows)

    def _by_group(self) -> Table:
        members = defaultdict(list)
        for place, case in enumerate(self.cases):
            members[case.group].append(place)
        groups = [*members.items(), ("Mean", list(range(len(self.cases))))]
        return Table(
            ["instances", *(f"{x} {kind}" for x in self.labels for kind in ("min", "mean", "max"))],
            [[name, *_mean(self.spread[:, :, places], 2).T.flat] for name, places in groups],
        )

    def _tests(self) -> tuple[list[str], Files]:
        solved = np.isfinite(self.spread[1])
        tested = [i for i in self.order if solved[i].any()]
        shared = solved[tested].all(axis=0)
        if len(tested) < 2 or not shared.any():
            return ["## Tests\n\nThey need two algorithms with results on one instance.\n"], {}
        rpd, labels = self.rpd[tested][:, shared], [self.labels[i] for i in tested]
        found = compare(rpd)
        intervals = Table(
            ["algorithm", "mean RPD", "Tukey from", "Tukey to", "mean rank"],
            list(
                zip(
                    labels,
                    found.means,
                    *(found.means + np.outer([-1, 1], found.tukey)),
                    found.ranks,
                )
            ),
        )
        pairs = _pairs(found, labels)
        scope = f"{shared.sum()} of the {count(len(shared), 'instance')}"
        sections = [
            f"## Tests\n\nOn {scope}. ANOVA with instances as blocks: F = {found.anova.f:.2f}, "
            f"p = {_p(found.anova.p)}. Friedman on {found.blocks}: p = {_p(found.friedman)}.\n",
            f"{intervals.markdown()}\n![Means](means.png)\n",
            f"## Pairs\n\nWilcoxon's signed-rank test on {found.blocks}.\n\n{pairs.markdown()}",
        ]
        files: Files = {"tukey.csv": intervals.csv(), "wilcoxon.csv": pairs.csv()}
        files["means.png"] = plots.means_png(labels, found.means, found.tukey, self.about)
        if effects := _effects(rpd, [self.contenders[i] for i in tested]):
            sections.append(f"## Main effects\n\n{effects.markdown()}")
            files["effects.csv"] = effects.csv()
        return sections, files

    def _convergence(self) -> bytes:
        settings = self.contenders[0].settings
        limits = settings.budget if settings.budget.seconds or settings.budget.evaluations else None
        timed = (limits or settings.problem.budget).seconds is not None
        measure, shares = "seconds" if timed else "evaluations", np.linspace(0, 1, 201)
        longest = np.fmax.reduce(self._figure(measure), axis=(0, 2))
        best = np.fmin.reduce(self._figure("objective"), axis=(0, 2))
        curves = {}
        for a in self.order[: plots.MOST_CURVES]:
            runs = [
                deviation(_best_at(run, shares * longest[i], timed), best[i])
                for (i, _), run in np.ndenumerate(self.outcomes[a])
                if run.curve
            ]
            if runs:
                curves[self.labels[a]] = np.mean(runs, axis=0)
        return plots.convergence_png(shares, curves, measure, self.about)


def _pairs(found: Comparison, labels: Sequence[str]) -> Table:
    return Table(
        ["first", "second", "RPD difference", "p", "Holm's p", f"differ at {LEVEL}"],
        [
            [labels[a], labels[b], found.means[a] - found.means[b], _p(p), _p(holm)]
            + ["yes" if holm < LEVEL else "no"]
            for a, b, p, holm in found.pairs
        ],
    )


def _effects(rpd: Array, contenders: Sequence[Contender]) -> Table | None:
    """A factorial design's ANOVA, and the mean at each level of each factor."""
    rows: list[list[Cell]] = []
    for names in dict.fromkeys(tuple(each.levels) for each in contenders if each.levels):
        places = [i for i, each in enumerate(contenders) if tuple(each.levels) == names]
        factors = {name: [contenders[i].levels[name] for i in places] for name in names}
        means = _mean(rpd[places], 2).mean(axis=1)
        for name, _, f, p in anova(rpd[places], factors)[0]:
            for level in dict.fromkeys(factors[name]):
                rows.append([name, level, means[np.array(factors[name]) == level].mean(), f, _p(p)])
    return Table(["factor", "level", "mean RPD", "F", "p"], rows) if rows else None


def _best_at(run: Outcome, moments: Array, timed: bool) -> Array:
    curve = np.array(run.curve)
    reached = np.searchsorted(np.maximum.accumulate(curve[:, 0 if timed else 1]), moments, "right")
    return curve[np.maximum(reached - 1, 0), 2]


def _from_best(values: Array) -> Array:
    return deviation(values, np.fmin.reduce(values, axis=(0, 2), keepdims=True))


def _mean(values: Array, axis: int) -> Array:
    """Failed runs are left out; where all failed, NaN."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanmean(values, axis)


def _p(value: float) -> str:
    return "n/a" if np.isnan(value) else f"{value:.3g}"
