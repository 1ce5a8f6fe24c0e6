"""Quick proofs that an instance has no valid plan, in the planner's words."""

from __future__ import annotations

from dataclasses import replace
from itertools import islice

from sccflow.model.errors import InfeasibleError
from sccflow.model.instance import Instance
from sccflow.model.lowering import lower
from sccflow.model.objective import Weights
from sccflow.model.rules import rules_of
from sccflow.model.rules.base import CLASSIC
from sccflow.solvers.infeasibility.capacity import shortages, stretched_outruns
from sccflow.solvers.infeasibility.contradictions import contradictions
from sccflow.solvers.infeasibility.plugin_rules import ruled_out
from sccflow.solvers.infeasibility.repeats import never_fitting
from sccflow.solvers.infeasibility.wording import Conflict, listed

__all__ = ["Conflict", "conflicts_of", "listed", "no_plan_exists", "refuse_conflicts"]

_MOST_SHOWN = 20
_MOST_FOUND = 1000


def refuse_conflicts(instance: Instance) -> None:
    """Raise InfeasibleError with every conflict found. Silence is no proof of a plan."""
    if conflicts := conflicts_of(instance):
        raise no_plan_exists(instance, [conflict.text for conflict in conflicts])


def conflicts_of(instance: Instance) -> list[Conflict]:
    if instance.rules:
        # The proofs below go by the standard times, and can name only the bundled rules.
        lengthened = any(named.lengthens for named in instance.rules)
        found = [] if lengthened else conflicts_of(replace(instance, rules=()))
        return found or list(islice(ruled_out(instance), _MOST_FOUND))
    found = [Conflict(text) for text in shortages(instance)]
    if not rules_of(instance) <= CLASSIC:
        model = lower(instance, Weights())
        found = found or [Conflict(text) for text in stretched_outruns(instance, model)]
        found += islice(contradictions(instance, model), _MOST_FOUND)
    found += islice(never_fitting(instance), _MOST_FOUND)
    return list({conflict.text: conflict for conflict in found}.values())


def no_plan_exists(instance: Instance, conflicts: list[str]) -> InfeasibleError:
    lines = [f"  - {conflict}" for conflict in conflicts[:_MOST_SHOWN]]
    if len(conflicts) > _MOST_SHOWN:
        lines.append(f"  and {len(conflicts) - _MOST_SHOWN} more")
    return InfeasibleError("\n".join([f"no plan exists for {instance.name}:", *lines]))
