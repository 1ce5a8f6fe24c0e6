"""From a bench's outcomes to its relative deviations and the tables of them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sccflow.report.wording import count
from sccflow.settings.plugins import FOR_BOOKS
from sccflow.study.comparisons import Pairs
from sccflow.study.conditions import budget_phrase, parameters_phrase, shared_phrase
from sccflow.study.design import Case, Contender
from sccflow.study.measure import values_of
from sccflow.study.outcome import NOT_RUN, Outcome
from sccflow.study.statistics import Array, deviation, mean, standard_deviation
from sccflow.study.tables import Cell, Table

_SPREAD = "min", "mean", "max", "SD"


@dataclass(frozen=True)
class Findings:
    contenders: Sequence[Contender]
    cases: Sequence[Case]
    seeds: Sequence[int]
    outcomes: Any  # an array of Outcome: [contender, case, seed]
    rank_by: str
    machines: Sequence[tuple[str, str]] = ()  # each run's algorithm and machine
    planned: Pairs = ()  # the labels to test against each other; if empty, all
    problem: str | None = None  # whose objective judges the plans; by default the first entry's
    judging: str = ""  # what to say where entries searched for another objective
    unreported: str | None = None  # a `rank_by` that no run has
    best_known: Mapping[str, float] | None = None  # objectives, by the instance's name

    @property
    def problem_name(self) -> str:
        return self.problem or self.contenders[0].settings.problem.name

    @property
    def measure(self) -> str:
        return self.rank_by

    @property
    def legend(self) -> str:
        """For the ranking."""
        return "RPD: per cent above the best run."

    def summary(self) -> dict[str, float]:
        """The metrics of the bench's run in MLflow."""
        return {f"rpd.{row[0]}": float(row[2]) for row in self.ranking().rows}

    @cached_property
    def labels(self) -> list[str]:
        return [each.label for each in self.contenders]

    @cached_property
    def values(self) -> Array:
        return values_of(self.outcomes, self.rank_by)

    @cached_property
    def best(self) -> Array:
        """Of each instance."""
        return np.fmin.reduce(self.values, axis=(0, 2))

    @cached_property
    def rpd(self) -> Array:
        return deviation(self.values, self.best[:, None])

    @cached_property
    def spread(self) -> Array:
        """[min, mean, max or standard deviation over the seeds, contender, case]"""
        lowest, most = np.fmin.reduce(self.rpd, 2), np.fmax.reduce(self.rpd, 2)
        return np.array([lowest, mean(self.rpd, 2), most, standard_deviation(self.rpd, 2)])

    @cached_property
    def order(self) -> list[int]:
        """The contenders, best first. A failed run is no reason to lead."""
        unsolved = np.isnan(self.spread[1]).sum(axis=1)
        return np.lexsort((mean(self.spread[1], 1), unsolved)).tolist()

    @cached_property
    def budgets(self) -> list[str]:
        return [budget_phrase(each, self.cases) for each in self.contenders]

    @property
    def about(self) -> str:
        return self.scope(self.values, range(len(self.contenders)))

    @property
    def conditions(self) -> str:
        machines = shared_phrase((x, machine or "not recorded") for x, machine in self.machines)
        budgets = shared_phrase(zip(self.labels, self.budgets))
        return f"Budget of a run: {budgets}. Machine: {machines or 'not recorded'}."

    def scope(self, values: Array, contenders: Iterable[int]) -> str:
        """What a table or a plot rests on, which takes the `values` of these contenders."""
        instances = count(len(self.cases), "instance")
        if values.shape[1] < len(self.cases):
            instances = f"{values.shape[1]} of {instances}"
        given = [
            (self.labels[a], sum(run is not NOT_RUN for run in self.outcomes[a, 0]))
            for a in contenders
        ]
        sizes = f"{instances}, {shared_phrase((x, count(n, 'seed')) for x, n in given)}"
        about = f"Problem {self.problem_name}, {sizes}, by {self.measure}"
        runs = values.shape[1] * sum(seeds for _, seeds in given)
        if missing := runs - np.isfinite(values).sum():
            lacking = self.rank_by if self.measure == self.rank_by != "objective" else "result"
            about += f", without {missing} of {runs} runs that gave no {lacking}"
        return about

    def figure(self, name: str) -> Array:
        return np.vectorize(lambda run: run.figures.get(name, np.nan), [float])(self.outcomes)

    def ranking(self) -> Table:
        means = (self.values, self.figure("evaluations"), self.figure("seconds"))
        value, evaluations, seconds = (mean(mean(each, 2), 1).tolist() for each in means)
        spread, between = mean(self.spread, 2), standard_deviation(self.spread[1], 1)
        rows: list[list[Cell]] = [
            [self.labels[i], *spread[:, i], between[i], value[i]]
            + [round(np.nan_to_num(evaluations[i])), seconds[i]]
            + [sum(run.error is not None for run in self.outcomes[i].flat)]
            for i in self.order
        ]
        rivals = self.rivals(range(len(self.cases)))[self.order]
        bold = {
            (row, column)
            for column in (1, 2, 3, 6)
            for row in least(np.array([each[column] for each in rows]), rivals)
        }
        deviations = ["SD seeds", "SD instances"]
        header = ["algorithm", "min RPD", "mean RPD", "max RPD", *deviations]
        header += [f"mean {self.rank_by}", "evaluations", "seconds", "failed"]
        return Table(header, rows, bold, last_in_csv=deviations)

    def by_group(self) -> Table:
        members = defaultdict(list)
        for place, case in enumerate(self.cases):
            members[case.group].append(place)
        rows, bold = [], set()
        for row, (name, places) in enumerate([*members.items(), ("Mean", range(len(self.cases)))]):
            spread = mean(self.spread[:, :, places], 2)
            rows.append([name, *spread.T.flat])
            for kind in range(3):
                best = least(spread[kind], self.rivals(places))
                bold |= {(row, 1 + len(_SPREAD) * i + kind) for i in best}
        columns = ((label, kind) for label in self.labels for kind in _SPREAD)
        return Table(["instances", *columns], rows, bold, [f"{x} SD" for x in self.labels])

    def by_instance(self) -> Table:
        """The values themselves, which mean something where a per cent of them does not."""
        means, deviations = mean(self.values, 2), standard_deviation(self.values, 2)
        rows, bold = [], set()
        for i, case in enumerate(self.cases):
            own = np.column_stack([means[:, i], deviations[:, i]])
            rows.append([case.instance.name, self.best[i], *own.flat])
            bold |= {(i, 2 + 2 * a) for a in least(means[:, i], self.rivals([i]))}
        columns = ((label, kind) for label in self.labels for kind in ("mean", "SD"))
        return Table(["instance", "best", *columns], rows, bold)

    def setup(self) -> Table:
        rows = [
            [each.label, parameters_phrase(each.settings.algo), _decoders(each, runs.flat), budget]
            for each, runs, budget in zip(self.contenders, self.outcomes, self.budgets)
        ]
        header = ["algorithm", "parameters", "decoder", "budget"]
        return Table(header, rows, wrapped={0: 0.18, 1: 0.32, 2: 0.18, 3: 0.18})

    def runs(self) -> Table:
        names = list(dict.fromkeys(name for run in self.outcomes.flat for name in run.figures))
        rows: list[list[Any]] = [
            [self.labels[a], self.cases[i].instance.name, self.seeds[s], self.rpd[a, i, s]]
            + [run.figures.get(name, np.nan) for name in names]
            + [run.decoder or "", run.error or "", " ".join(run.remarks)]
            for (a, i, s), run in np.ndenumerate(self.outcomes)
            if run is not NOT_RUN
        ]
        header = ["algorithm", "instance", "seed", "rpd", *names, "decoder", "error", "remarks"]
        return Table(header, rows)

    def rivals(self, places: Sequence[int]) -> Any:
        """Who may be called best on these instances: those that solved the most of them."""
        solved = np.isfinite(self.spread[1][:, places]).sum(axis=1)
        return solved == solved.max()


def least(values: Array, rivals: Any) -> list[int]:
    """The places of the best. Alone, nobody is."""
    if len(values) < 2:
        return []
    values = np.where(rivals, values, np.nan)
    tied = np.isclose(values, np.fmin.reduce(values), rtol=1e-12, atol=1e-9)
    return np.flatnonzero(tied).tolist()


def _decoders(contender: Contender, runs: Sequence[Outcome]) -> str:
    settings, used = contender.settings, {run.decoder for run in runs}
    nodes = {
        node["name"]: node for node in (FOR_BOOKS, settings.fallback_decoder, settings.decoder)
    }
    return "; ".join(f"{x} ({parameters_phrase(node)})" for x, node in nodes.items() if x in used)
