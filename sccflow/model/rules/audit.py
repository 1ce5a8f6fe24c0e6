"""An instance before validation, and the tests of names and numbers that rules share."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from math import isfinite
from numbers import Integral, Real
from typing import Any, Protocol, TypeVar

from sccflow.model import limits
from sccflow.model.faults import MOST, Faults, brief, suggestion
from sccflow.model.instance import Cast, Charge, Instance, Stage

# Where a charge's field stands in the user's file. The field is a path, such as ("times", "LF").
# A cast's field, such as ("after",), is asked of its first charge.
Locator = Callable[[Charge, tuple[str, ...]], str]

_NOT_IN_NAMES = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Entry(Protocol):
    """A line about one operation: a pin, a fact or a published operation."""

    @property
    def charge(self) -> str: ...
    @property
    def stage(self) -> str: ...


E = TypeVar("E", bound=Entry)


class Audit:
    """Any part of the instance may be at fault, so no rule counts on another's part."""

    def __init__(self, instance: Instance, faults: Faults, locate: Locator | None = None) -> None:
        self.instance, self.faults, self._locate = instance, faults, locate
        self._of_charges: list[tuple[Charge, tuple[str, ...], str]] = []

    @cached_property
    def stages(self) -> dict[str, Stage]:
        return {stage.name: stage for stage in self.instance.stages}

    @cached_property
    def machines(self) -> dict[str, None]:
        return dict.fromkeys(self.instance.machines)

    @cached_property
    def charges(self) -> dict[str, Charge]:
        return {charge.name: charge for charge in self.instance.charges}

    @cached_property
    def casting(self) -> str | None:
        return self.instance.stages[-1].name if self.instance.stages else None

    @property
    def has_faults(self) -> bool:
        return bool(self.faults.count or self._of_charges)

    def stage_of(self, step: str) -> Stage | None:
        if step in self.stages:
            return self.stages[step]
        stage, _, visit = str(step).rpartition("#")
        return self.stages.get(stage) if visit.isdecimal() else None

    def steps(self, charge: Charge) -> Sequence[str]:
        return charge.route or [stage for stage in self.stages if stage in charge.times]

    def add(self, place: str, fault: str | None) -> None:
        if fault:
            self.faults.add(place, fault)

    def number(self, place: str, value: Any, most: float, least: float = 0) -> bool:
        self.add(place, fault := number_fault(value, most, least))
        return not fault

    def span(self, place: str, start: Any, end: Any) -> bool:
        sound = self.number(f"{place}, start", start, limits.LATEST)
        return self.number(f"{place}, end", end, limits.LATEST) and sound

    def size(self, what: str, count: int, limit: int) -> None:
        check_size(self.faults, what, count, limit)

    def names(self, kind: str, names: Iterable[str]) -> None:
        seen = set()
        for name in names:
            if fault := name_fault(name):
                self.add(f"{kind} '{brief(name)}'", fault)
            elif name in seen:
                self.add(f"{kind} {name}", f"the name is repeated. Give each {kind} its own.")
            else:
                seen.add(name)

    def machine(self, place: str, machine: str) -> str:
        """Test a machine that is a key under `place`, and return the place of its value."""
        if machine not in self.machines:
            self.add(place, unknown("machine", machine, self.machines))
        return f"{place}.{brief(machine)}"

    def entries(self, rule: str, entries: Sequence[E]) -> Iterator[tuple[str, E]]:
        """A rule's entries with their places. An operation may have only one."""
        self.size(f"operations under {rule}", len(entries), limits.OPERATIONS)
        seen = set()
        for entry in entries:
            place = f"{rule}, charge {brief(entry.charge)} at {brief(entry.stage)}"
            if (key := (entry.charge, entry.stage)) in seen:
                self.add(place, "is listed twice. Keep one entry.")
            seen.add(key)
            yield place, entry

    def charge_of(self, place: str, entry: Entry) -> Charge | None:
        """The entry's charge, if the instance has both it and the step."""
        charge = self.charges.get(entry.charge)
        if charge is None:
            self.add(place, unknown("charge", entry.charge, self.charges))
        elif entry.stage not in charge.times:
            hint = suggestion(entry.stage, charge.times)
            self.add(place, f"the charge has no step '{brief(entry.stage)}'. {hint}")
            return None
        return charge

    def of_cast(self, cast: Cast, field: str, fault: str | None) -> None:
        if fault and self._locate and cast.charges:
            self.of_charge(cast.charges[0], (field,), fault)
        else:
            self.add(f"cast {brief(cast.name)}, {field}", fault)

    def of_charge(self, charge: Charge, field: tuple[str, ...], fault: str | None) -> None:
        if fault:
            self._of_charges.append((charge, field, fault))
            if len(self._of_charges) > MOST:
                self.close()

    def close(self) -> None:
        """Hand over the charges' faults in the order of the charges, as the user's file has it."""
        found, self._of_charges = self._of_charges, []
        rows = {id(charge): k for k, charge in enumerate(self.instance.charges if found else ())}
        for charge, field, fault in sorted(found, key=lambda entry: rows[id(entry[0])]):
            self.faults.add((self._locate or _by_name)(charge, field), fault)


def _by_name(charge: Charge, field: tuple[str, ...]) -> str:
    return f"charge {brief(charge.name)}, {'.'.join(map(brief, field))}"


def check_size(faults: Faults, what: str, count: int, limit: int) -> None:
    """Stop at once where there is too much to look at."""
    if count > limit:
        faults.add("", f"it has {count:,} {what}, and the limit is {limit:,}.")
        faults.raise_any()


def number_fault(value: Any, most: float, least: float = 0) -> str | None:
    if type(value) not in (int, float) and (isinstance(value, bool) or not isinstance(value, Real)):
        return f"must be a number, not '{brief(value)}'."
    if least <= value <= most:
        return None
    if isinstance(value, float) and not isfinite(value):
        return f"must be a finite number, not {value}."
    if value < 0 <= least:
        return f"must not be negative, but is {brief(value)}."
    if value < least:
        return f"must be at least {least:g}, but is {brief(value)}."
    return f"is {brief(value)}, and the limit is {most:,}."


def count_fault(value: Any) -> str | None:
    if isinstance(value, Integral) and int(value) >= 0:
        return None
    return f"must be a whole number, 0 or more, not {brief(value)}."


def pair_fault(pair: Any, most: float, shape: str) -> str | None:
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        return shape
    return number_fault(pair[0], most) or number_fault(pair[1], most)


def span_fault(span: Any, kind: str) -> str | None:
    fault = pair_fault(span, limits.LATEST, f"each {kind} must be a pair, (from, to).")
    if not fault and span[1] <= span[0]:
        return f"[{span[0]}, {span[1]}] must end after it begins."
    return fault


def name_fault(name: object) -> str | None:
    if not isinstance(name, str):
        return f"a name must be text, not {type(name).__name__}."
    if not name.strip():
        return "the name is empty."
    if len(name) > limits.NAME_LENGTH:
        return f"the name has {len(name):,} characters, and the limit is {limits.NAME_LENGTH}."
    if _NOT_IN_NAMES.search(name):
        return "the name holds a line break or control character. Remove it."
    return None


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    return f"unknown {kind} '{brief(name)}'. {suggestion(name, known)}"
