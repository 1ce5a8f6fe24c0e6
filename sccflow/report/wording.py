"""The plan in a line, the search and the proven gap, worded alike in every output."""

from __future__ import annotations

from dataclasses import asdict
from math import ceil, inf
from typing import NamedTuple

from sccflow.model.instance import Instance, Ladle, Stage
from sccflow.model.objective import Weights
from sccflow.model.result import Result, is_proven
from sccflow.review.plan import Plan
from sccflow.review.risk import breaks_phrase, rounded
from sccflow.review.words import count as count
from sccflow.review.words import number as number
from sccflow.review.words import one_line as one_line
from sccflow.review.words import size_phrase as size_phrase


class Term(NamedTuple):
    name: str
    value: float
    weight: float


def percent_up(share: float) -> str:
    """Rounded up, since a gap is a guarantee."""
    scale = 100 if share < 0.01 else 10
    return f"{max(1, ceil(share * 100 * scale - 1e-9)) / scale:g} %"


def gap_phrase(result: Result) -> str:
    if result.optimal:
        return "proven optimal"
    if result.unreserved:  # its distance from the bound is mostly what the reserve costs
        return "with reserve"
    if result.lower_bound == -inf:
        return "with no proven bound"
    if result.gap > 1:  # costs can be negative, and a share of the objective then says little
        return f"at most {number(ceil(result.objective - result.lower_bound))} above optimal"
    return f"within {percent_up(result.gap)} of optimal"


def plan_size(plan: Plan) -> str:
    if plan.postponed and not plan.instance.casts:
        return f"no cast, {count(len(plan.postponed), 'heat')} postponed"
    more = f", {len(plan.postponed):,} more postponed" if plan.postponed else ""
    return size_phrase(plan.instance) + more


def these_casts_phrase(result: Result) -> str | None:
    """What is proven of a book's plans that keep this one's casts, beyond `lower_bound`."""
    bound = result.bound_for_casts
    if bound is None or bound <= result.lower_bound or not result.schedule.operations:
        return None
    if is_proven(result.objective, bound):
        return "no plan is better than this one"
    return f"no plan is below {number(bound)}{' on paper' if result.unreserved else ''}"


def general_remarks(result: Result) -> list[str]:
    """Without those on a book's heats and casts, which have their own topics."""
    told = {notice.text for notice in result.notices if notice.code in ("postponed", "regrouped")}
    return [remark for remark in result.remarks if remark not in told]


def search_phrase(result: Result) -> str:
    facts = [result.algorithm]
    if result.decoder:
        facts.append(f"decoder {result.decoder}")
    facts += [f"seed {result.seed}", f"{result.seconds:.2f} s"]
    if result.evaluations:
        facts.append(count(result.evaluations, "evaluation"))
    return ", ".join(facts)


def weighted_terms(result: Result) -> list[Term]:
    """The terms that make up the objective."""
    weights = {term: w for term, w in asdict(result.weights).items() if term in result.terms}
    return [Term(name, result.terms[name], weight) for name, weight in weights.items() if weight]


def has_energy(instance: Instance, weights: Weights) -> bool:
    """With every rate at its default and no weight, energy is only minutes under another name."""
    rates = [stage.power != Stage.power for stage in instance.stages]
    rates += [(x.bake, x.startup) != (Ladle.bake, Ladle.startup) for x in instance.ladles]
    return bool(weights.energy) or any(rates)


def outcome_phrase(plan: Plan, result: Result | None) -> str:
    """One line under a chart's title."""
    facts = [plan_size(plan), *[f"ends {plan.clock.when(plan.end)}"] * bool(plan.heats)]
    if any(heat.charge.due is not None for heat in plan.heats):
        late = sum(heat.lateness > 0 for heat in plan.heats)
        facts.append(f"{count(late, 'heat')} late" if late else "no heat late")
    if plan.simulation:
        facts.append(breaks_phrase(plan, plan.simulation, result.unreserved if result else None))
        facts.append(f"expected cost {rounded(plan.simulation.expected)}")
    elif result:
        facts.append(f"{result.problem} objective {number(result.objective)}, {gap_phrase(result)}")
    elif plan.faults:
        facts.insert(0, f"breaks {count(len(plan.faults), 'rule')}")
    return one_line("  ·  ".join(facts))
