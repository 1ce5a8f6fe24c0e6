"""A bench's one objective, by which it judges every plan whatever its entry searched for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from math import nan
from pathlib import Path

from sccflow.formats.schedules.schedule_file import read_schedule
from sccflow.model.checker import judge
from sccflow.model.errors import InputError
from sccflow.model.objective import Weights, usual_weights
from sccflow.report.wording import number
from sccflow.settings.run import fitted_to
from sccflow.settings.schema import Settings
from sccflow.study.conditions import listed
from sccflow.study.design import Case, Contender
from sccflow.study.measure import is_objective
from sccflow.study.outcome import Outcome

_OF_OWN_OBJECTIVE = "lower_bound", "gap"


class Judge:
    def __init__(
        self, settings: Settings, contenders: Sequence[Contender], cases: Sequence[Case]
    ) -> None:
        """The objective is that of `settings`, unless all entries agree on another."""
        first = contenders[0].settings
        agreed = all(_measures_as(each.settings, first) for each in contenders)
        self.settings = first if agreed and not _measures_as(first, settings) else settings
        self._replaced = None if self.settings is settings else settings
        self.others = [x.label for x in contenders if not _measures_as(x.settings, self.settings)]
        # Read now, so that a table of prices is the one that the runs get.
        needed = cases if self.others else ()
        self._instances = {case.hash: fitted_to(self.settings, case.instance) for case in needed}

    @property
    def statement(self) -> str:
        """Empty where all entries search for the bench's objective."""
        if self._replaced:
            return (
                f"Every plan is judged by the objective that all entries set, "
                f"{_formula(self.settings)}, in place of the bench's, {_formula(self._replaced)}."
            )
        if not self.others:
            return ""
        return (
            f"Every plan is judged by the bench's objective, {_formula(self.settings)}. "
            f"Searched with other weights or terms: {listed(self.others)}."
        )

    def judged(self, outcome: Outcome, case: Case, file: Path) -> Outcome:
        """For a run of one of the `others`, whose schedule is in `file`.

        Its bound and its curve say nothing of the bench's objective, and are dropped.
        """
        instance = self._instances[case.hash]
        schedule, weights = read_schedule(file, instance), self.settings.problem.weights
        verdict = judge(instance, schedule, weights)
        if verdict.objective is None:
            raise InputError(
                f"{file} breaks a rule: {verdict.faults[0]}. Delete it, and its run is made again."
            )
        kept = {name: x for name, x in outcome.figures.items() if name not in _OF_OWN_OBJECTIVE}
        # A corrected objective is in the run's own weights, and its plain one cannot stand for it.
        objectives = dict.fromkeys(filter(is_objective, kept), nan)
        objectives |= {"objective": verdict.objective, "own_objective": kept["objective"]}
        if "expected" in kept:
            from sccflow.solvers.floor.simulation import simulate

            objectives["expected"] = simulate(instance, schedule, weights, only=["breaks"]).expected
        return replace(outcome, figures=kept | dict(verdict.terms) | objectives, curve=[])


def _measures_as(own: Settings, bench: Settings) -> bool:
    """Whether a run with its `own` settings reports the objective and the terms of `bench`."""
    mine, wanted = own.problem.weights, bench.problem.weights
    same_terms = set(wanted.plugins) <= set(mine.plugins)
    same_tables = not wanted.plugins or own.read == bench.read
    return _weighted(mine) == _weighted(wanted) and same_terms and same_tables


def _weighted(weights: Weights) -> dict[str, float]:
    return {term: weight for term, weight in asdict(weights).items() if weight}


def _formula(settings: Settings) -> str:
    """Without the prices that every problem has, where they are at their defaults."""
    usual, weights = usual_weights(settings.problem.weights), _weighted(settings.problem.weights)
    stated = {term: weight for term, weight in weights.items() if weight != usual.get(term)}
    return " + ".join(f"{number(weight)} × {term}" for term, weight in stated.items())
