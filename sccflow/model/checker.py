"""Judge a schedule by its instance's rules. No solver shares this code."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from math import isfinite

from sccflow.model.grouping import formed, grouping_faults, grouping_terms
from sccflow.model.instance import Instance
from sccflow.model.objective import GOALS, Paths, Weights, listed_weights, paths_of
from sccflow.model.rules import RULES
from sccflow.model.rules.case import TOLERANCE as TOLERANCE
from sccflow.model.rules.case import Case, Fault, in_minutes
from sccflow.model.schedule import Schedule


@dataclass(frozen=True)
class Verdict:
    """The broken rules; where there are none, the objective and its terms."""

    faults: tuple[str, ...]
    terms: Mapping[str, float]
    objective: float | None

    @property
    def valid(self) -> bool:
        return not self.faults


def judge(
    instance: Instance,
    schedule: Schedule,
    weights: Weights,
    moment: Callable[[float], str] = in_minutes,
) -> Verdict:
    """`moment` writes the times in the faults."""
    book, instance = instance, formed(instance, schedule.casts)
    if book.loose and (misfits := tuple(map(Fault, grouping_faults(book, schedule.casts)))):
        return Verdict(misfits, {}, None)
    if gaps := tuple(_coverage(instance, schedule)):
        return Verdict(gaps, {}, None)
    case = Case(instance, schedule, paths_of(instance, schedule), moment, weights.plugins)
    if faults := tuple(fault for rule in RULES for fault in rule.faults(case)):
        return Verdict(faults, {}, None)
    nothing = dict.fromkeys([*GOALS, *(named.name for named in weights.plugins)], 0.0)
    terms = _terms(case) if instance.casts else nothing
    terms |= weights.of_book(grouping_terms(book, schedule.casts)) if book.loose else {}
    objective = weights.objective(terms)  # before rounding, which a large weight would magnify
    return Verdict((), _rounded(terms), float(f"{round(objective, 9):.13g}") + 0.0)


def terms_of(instance: Instance, schedule: Schedule, paths: Paths) -> dict[str, float]:
    """The terms of a schedule that holds every operation, valid or not."""
    return _rounded(_terms(Case(instance, schedule, paths)))


def _terms(case: Case) -> dict[str, float]:
    found = {term: value for rule in RULES for term, value in rule.terms(case).items()}
    return {term: found[term] for term in listed_weights(Weights(), False) if term in found} | found


def _rounded(terms: Mapping[str, float]) -> dict[str, float]:
    # Rounding drops the noise of adding decimal minutes; adding 0.0 turns -0.0 into 0.0.
    return {term: round(value, 7) + 0.0 for term, value in terms.items()}


def _coverage(instance: Instance, schedule: Schedule) -> Iterator[Fault]:
    wanted = dict.fromkeys((c.name, stage) for c in instance.charges for stage in c.times)
    counts = Counter((op.charge, op.stage) for op in schedule.operations)
    for charge, stage in wanted:
        if (count := counts[charge, stage]) != 1:
            yield Fault(
                f"charge {charge} has {count or 'no'} operations at stage {stage}; it needs one"
            )
    for op in schedule.operations:
        if (op.charge, op.stage) not in wanted:
            yield Fault.of(op, f"the instance has no such charge at stage {op.stage}")
        if not (isfinite(op.start) and isfinite(op.end)):
            yield Fault.of(op, "its start and end must be finite")
