"""Whether tuning's winner is better on instances that tuning did not see."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import stats

from sccflow.report.wording import count
from sccflow.study.statistics import FEWEST_PAIRS, LEVEL, Array, deviation, untied, wilcoxon
from sccflow.study.tables import Table


@dataclass(frozen=True)
class Holdout:
    """The claim is about other instances, so each counts once, however many seeds it had."""

    names: Sequence[str]
    values: Array  # [defaults or winner, instance, seed]

    @cached_property
    def changes(self) -> Array:
        defaults, tuned = self.values.mean(axis=2)
        return deviation(tuned, defaults)

    def table(self) -> Table:
        rows = zip(self.names, *self.values.mean(axis=2), self.changes)
        return Table(["instance", "defaults", "tuned", "change in %"], list(rows))

    def verdict(self) -> tuple[str, dict[str, float]]:
        if failed := int(np.isnan(self.values).sum()):
            return f"It is unconfirmed: {count(failed, 'run')} on unseen instances failed.", {}
        change, unequal = float(self.changes.mean()), untied(self.changes)
        wins, losses = int((unequal < 0).sum()), int((unequal > 0).sum())
        figures = {"holdout_change": change, "holdout_wins": wins, "holdout_losses": losses}
        instances = count(len(self.changes), "unseen instance")
        if not len(unequal):
            return f"On {instances} it equals them, so keep the defaults.", figures
        facts = (
            f"On {instances} it is {abs(change):.2f} % {'below' if change < 0 else 'above'} them, "
            f"lower on {wins} and higher on {losses}"
        )
        if len(unequal) < FEWEST_PAIRS:
            return (
                f"{facts}. That is too few for a verdict: Wilcoxon's test needs {FEWEST_PAIRS} "
                "instances on which the two differ. Give more in holdout=.",
                figures,
            )
        p, lean = wilcoxon(unequal), np.sign(unequal) @ stats.rankdata(np.abs(unequal))
        if p < LEVEL and lean < 0:
            judgement = "it is better" if change < 0 else "it wins more often, but loses by more"
        elif p < LEVEL:
            judgement = "it is worse on most, so keep the defaults"
        elif change < 0:
            judgement = "that may be chance, so it is not shown better"
        else:
            judgement = "it is no better, so keep the defaults"
        return f"{facts} (Wilcoxon p = {p:.2g}): {judgement}.", figures | {"holdout_p": p}
