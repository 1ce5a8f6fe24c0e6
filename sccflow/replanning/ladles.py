"""Ladles change hands only where that gains something."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import inf

from sccflow.model.checker import judge
from sccflow.model.objective import paths_of
from sccflow.model.result import Result
from sccflow.model.rules.case import Case, before
from sccflow.model.rules.ladles import Ladles
from sccflow.replanning.steady import with_schedule

Dealt = Mapping[str, str]  # each heat's ladle

_MOST_CHECKED = 200_000  # heats, over all trials; on a long plan the soonest heats come first
_NOISE = 0.002  # the share of the expected cost that is no gain


def with_ladles_kept(result: Result, frozen: Dealt) -> Result:
    """The same times, with the ladles of the plan in force wherever those cost no more."""
    dealer = _Dealer(result, frozen)
    for renames_only in (False, True) if result.reserve else (False,):
        if (ladles := dealer.dealt(renames_only)) == result.schedule.ladles:
            break
        schedule = replace(result.schedule, ladles=ladles)
        objective = judge(result.instance, schedule, result.weights).objective
        if objective is None or before(result.objective, objective):
            continue  # by a plugin's rule or term
        kept = with_schedule(result, schedule)
        was, now = result.expected or 0, kept.expected or 0
        if not result.reserve or now <= was + _NOISE * abs(was):
            return kept
    return result


class _Dealer:
    def __init__(self, result: Result, frozen: Dealt) -> None:
        self.result, instance = result, result.instance
        self.frozen = {h: x for h, x in frozen.items() if result.schedule.ladles[h] == x}
        self.paths = paths_of(instance, result.schedule)
        taps = sorted((path[0] for path in self.paths.values()), key=lambda op: op.end)
        self.heats = [op.charge for op in taps if (op.charge, op.stage) not in instance.facts]
        fleet, published = {ladle.name for ladle in instance.ladles}, instance.published_ladles
        self.wished = {heat: published[heat] for heat in self.heats if published.get(heat) in fleet}
        self.trials = _MOST_CHECKED // len(self.paths)

    def dealt(self, renames_only: bool) -> Dealt:
        """With `renames_only`, each heat still waits for the same heat's ladle."""
        best = ladles = self.result.schedule.ladles
        if not self.changes(ladles):
            return ladles
        most = self.cost(ladles)
        if not renames_only and not before(most, self.cost(wished := {**ladles, **self.wished})):
            return wished
        while True:
            began = self.changes(best)
            for heat in self.wished:
                trials = self.exchanges(ladles, heat, renames_only)
                ladles = next((x for x in trials if not before(most, self.cost(x))), ladles)
                best = min(best, ladles, key=self.changes)
            if self.changes(ladles := best) in (0, began):
                return best

    def exchanges(self, ladles: Dealt, heat: str, renames_only: bool) -> Iterator[Dealt]:
        """Ways to give a heat its old ladle: the two ladles swap their next trips, or all."""
        own, wished = ladles[heat], self.wished[heat]
        if own == wished or self.trials <= 0:
            return
        other = {own: wished, wished: own}
        later = [h for h in self.heats[self.heats.index(heat) :] if ladles[h] in other]
        if renames_only and len(later) < sum(ladle in other for ladle in ladles.values()):
            return
        counts = [len(later)] if renames_only else sorted({1, 2, 3, 4, len(later)})
        swaps = ({h: other[ladles[h]] for h in later[:n]} for n in counts if n <= len(later))
        yield from sorted(({**ladles, **swap} for swap in swaps), key=self.changes)

    def changes(self, ladles: Dealt) -> int:
        return sum(ladles[heat] != ladle for heat, ladle in self.wished.items())

    def cost(self, ladles: Dealt) -> float:
        result, rule, self.trials = self.result, Ladles(), self.trials - 1
        case = Case(result.instance, replace(result.schedule, ladles=ladles), self.paths)
        if any(ladles[h] != x for h, x in self.frozen.items()) or any(rule.faults(case)):
            return inf
        return result.weights.energy and result.weights.energy * rule.terms(case)["energy"]
