"""Numbers, times and the proven gap, worded alike in every output."""

from __future__ import annotations

import re
from dataclasses import asdict
from datetime import datetime
from math import ceil
from typing import NamedTuple

from sccflow.formats.cells.values import clock_time
from sccflow.model.result import Result

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


class Term(NamedTuple):
    name: str
    value: float
    weight: float


def number(value: float) -> str:
    """Up to three decimals; a smaller value keeps three digits, so as not to read as 0."""
    if 1e-6 <= abs(value) < 0.1:
        return f"{value:.3g}"
    text = f"{round(value, 3) + 0.0:,.3f}"
    return text.rstrip("0").rstrip(".")


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def one_line(text: str) -> str:
    """A name without the control characters that would steer a terminal or break a line."""
    return _CONTROLS.sub(" ", text)


def moment(minute: float, start: datetime | None) -> str:
    """A clock time where the instance has a start, else the minute."""
    if start is None:
        return number(minute)
    clock = clock_time(start, minute)
    return f"{clock:%a} {clock.day} {clock:%b %H:%M}"


def percent_up(share: float) -> str:
    """Rounded up, since a gap is a guarantee."""
    scale = 100 if share < 0.01 else 10
    return f"{max(1, ceil(share * 100 * scale - 1e-9)) / scale:g} %"


def gap_phrase(result: Result) -> str:
    return "proven optimal" if result.optimal else f"within {percent_up(result.gap)} of optimal"


def size_phrase(result: Result) -> str:
    instance = result.instance
    return f"{count(len(instance.charges), 'charge')} in {count(len(instance.casts), 'cast')}"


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


def outcome_phrase(result: Result) -> str:
    """One line under a chart's title."""
    facts = (
        f"{result.problem} objective {number(result.objective)}, {gap_phrase(result)}",
        f"makespan {number(result.terms['makespan'])} min",
        size_phrase(result),
    )
    return one_line("  ·  ".join(facts))
