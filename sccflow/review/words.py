"""Numbers and names, worded alike in every output."""

from __future__ import annotations

import re
from collections.abc import Sequence

from sccflow.model.instance import Charge, Instance

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


def number(value: float) -> str:
    """Up to three decimals; a smaller value keeps three digits, so as not to read as 0."""
    if 1e-6 <= abs(value) < 0.1:
        return f"{value:.3g}"
    text = f"{round(value, 3) + 0.0:,.3f}"
    return text.rstrip("0").rstrip(".")


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def size_phrase(instance: Instance, noun: str = "heat") -> str:
    given = f"{count(len(instance.charges), noun)} in {count(len(instance.casts), 'cast')}"
    if not instance.loose:
        return given
    return count(len(instance.loose), f"loose {noun}") + (f" and {given}" if instance.casts else "")


def postponed_at(charge: Charge) -> str:
    """The sentence that a colon and the reason may follow."""
    return f"{charge.name} is postponed at a price of {number(charge.postpone or 0)}"


def one_line(text: str) -> str:
    """A name without the control characters that would steer a terminal or break a line."""
    return _CONTROLS.sub(" ", text)


def listed(texts: Sequence[str], most: int = 8) -> str:
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def heats(names: Sequence[str], most: int = 8) -> str:
    return f"heat{'s' if len(names) > 1 else ''} {listed(names, most)}"


def called(heat: str) -> str:
    """A heat in a terse sentence, where a bare number would not read as one."""
    return f"heat {heat}" if heat.isdigit() else heat


def up_to(minutes: Sequence[float]) -> str:
    return f"{'up to ' if len(set(minutes)) > 1 else ''}{number(max(minutes))} min"


def shift_phrase(minutes: float) -> str:
    return f"{number(abs(minutes))} min {'later' if minutes > 0 else 'earlier'}"
