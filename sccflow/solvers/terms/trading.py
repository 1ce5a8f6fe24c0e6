"""Which terms a search trades off, and which plans are then non-dominated."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from sccflow.model.checker import terms_of
from sccflow.model.errors import InputError
from sccflow.model.grouping import castable, has_no_caster, singly
from sccflow.model.instance import Instance
from sccflow.model.notices import Notice
from sccflow.model.objective import Weights, book_terms, paths_of
from sccflow.model.result import FrontPlan
from sccflow.model.schedule import Operation, Schedule

ALL_MADE = Notice("No heat is postponed by choice: `postponed` is not among the terms.", "grouping")


def for_trading(instance: Instance, weights: Weights, terms: Sequence[str]) -> Instance:
    """Unless postponing is among the terms, it would be free, so every heat must be made."""
    (postponed,) = weights.of_book({"postponed": 0})
    if not terms or postponed in terms or all(c.postpone is None for c in castable(instance).loose):
        return instance
    loose = (c if has_no_caster(instance, c) else replace(c, postpone=None) for c in instance.loose)
    return replace(instance, loose=tuple(loose))


def measured_terms(instance: Instance, weights: Weights) -> list[str]:
    """Those that the checker gives for this instance. Any schedule shows them, valid or not."""
    of_book, instance = book_terms(weights) if instance.loose else [], singly(instance)
    operations = tuple(
        Operation(charge.name, step.name, machine, 0, minutes)
        for charge in instance.charges
        for step in instance.route(charge)
        for machine, minutes in list(charge.options(step).items())[:1]
    )
    schedule = Schedule(operations)
    built_in = terms_of(instance, schedule, paths_of(instance, schedule))
    return [*built_in, *(named.name for named in weights.plugins), *of_book]


def weighed_terms(instance: Instance, weights: Weights) -> tuple[str, ...]:
    """Those of them that the problem weighs, or else the makespan."""
    measured = measured_terms(instance, weights)
    return tuple(term for term in measured if getattr(weights, term)) or ("makespan",)


def refuse_unmeasured(instance: Instance, weights: Weights, terms: Iterable[str]) -> None:
    measured = measured_terms(instance, weights)
    for term in terms:
        if term not in measured:
            raise InputError(
                f"instance {instance.name} has nothing that the term {term} measures. "
                f"Choose among {', '.join(measured)}."
            )


def non_dominated(plans: Sequence[FrontPlan], terms: Sequence[str]) -> list[FrontPlan]:
    """In order of their terms. Of plans with equal terms, the first stays."""
    from moocore import is_nondominated

    first = {tuple(plan.terms.get(term, 0) for term in terms): plan for plan in reversed(plans)}
    vectors = sorted(first)
    if len(terms) == 1:
        return [first[vectors[0]]]
    return [first[vector] for vector, kept in zip(vectors, is_nondominated(vectors)) if kept]
