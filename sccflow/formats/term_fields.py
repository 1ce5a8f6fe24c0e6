"""The fields that terms and rules declare on an instance, its stages, casts and charges."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise
from math import isfinite
from typing import Any

import msgspec

from sccflow.formats.cells.dates import Clock
from sccflow.formats.cells.text import user_path
from sccflow.formats.cells.values import Unreadable, is_number, number, whole_if_possible
from sccflow.formats.plugin_folders import extensions_in_reach
from sccflow.formats.settings import ReadSettings
from sccflow.model import limits
from sccflow.model.calendar import with_calendar_for
from sccflow.model.faults import Faults, brief
from sccflow.model.grouping import given_cast_warnings, singly
from sccflow.model.instance import Instance
from sccflow.model.named import LEVELS, Extension, Named, fields_of
from sccflow.model.notices import warn
from sccflow.model.objective import Weights
from sccflow.model.rules.plugin_rules import NamedRule
from sccflow.model.rules.plugin_terms import priced
from sccflow.model.term import Moment, Series


class OpenKeys(list[str]):
    """The keys of a record to which a plugin can add its own."""

    def __init__(self, own: Collection[str], of_plugins: Collection[str]) -> None:
        super().__init__([*own, *of_plugins])
        self.own = own


class TermFields:
    """Plugins are looked for only when a file has a key that sccflow itself does not know."""

    def __init__(self, faults: Faults, kinds: Iterable[type[Extension]] | None = None) -> None:
        self.faults, self._kinds = faults, kinds

    @cached_property
    def declared(self) -> dict[str, dict[str, Any]]:
        kinds = extensions_in_reach().values() if self._kinds is None else self._kinds
        declared: dict[str, dict[str, Any]] = {level: {} for level in LEVELS}
        for kind in kinds:
            for level, types in declared.items():
                for key, wanted in getattr(kind, f"{level}_fields").items():
                    # Of a key that two terms share, each checks its own type when it is used.
                    types[key] = wanted if types.get(key, wanted) == wanted else Any
        return declared

    def keys(self, level: str, item: Any, own: Collection[str]) -> Collection[str]:
        """Those that `item` may have."""
        if level in LEVELS and isinstance(item, Mapping) and any(key not in own for key in item):
            return OpenKeys(own, self.declared[level])
        return own

    def read(
        self, level: str, found: Mapping[str, Any], place: str, clock: Clock
    ) -> dict[str, Any]:
        """`found` holds fields of terms only."""
        places = {key: f"{place}, {key}" if place else key for key in found}
        return {
            k: self.typed(v, self.declared[level][k], places[k], clock) for k, v in found.items()
        }

    def shared(self, level: str, found: Mapping[str, Any], clock: Clock) -> dict[str, Any]:
        """Those of sccflow's own fields that a plugin declares too, with a type that they fit."""
        fitting: dict[str, Any] = {}
        for key in (key for key in found if key in self.declared[level]):
            trial = TermFields(Faults(self.faults.source))
            value = trial.typed(found[key], self.declared[level][key], key, clock)
            fitting |= {} if trial.faults.count else {key: value}
        return fitting

    def typed(self, value: Any, kind: Any, place: str, clock: Clock) -> Any:
        try:
            value = msgspec.convert(value, kind, strict=False, dec_hook=partial(_moment, clock))
            value = _plain(value)
            if kind == Series and not all(a[0] < b[0] for a, b in pairwise(value)):
                raise Unreadable("its moments must be in order, and each only once")
        except (msgspec.ValidationError, Unreadable) as error:
            reason = str(error).replace("`", "").replace(" - at $", ", at ").rstrip(".")
            if isinstance(value, str):  # numbers reach us as text
                reason = re.sub(r", got str$", f", but found '{brief(value)}'", reason)
            self.faults.add(place, f"{reason[0].lower()}{reason[1:]}.")
        return value

    def cell(self, text: str, kind: Any, place: str, clock: Clock) -> Any:
        """A table's numbers and truth values have more spellings than a file's."""
        value: Any = text
        if kind is bool:
            value = {"yes": True, "x": True, "no": False}.get(text.lower(), text)
        elif kind is not Moment and not _takes_text(kind) and is_number(text):
            try:
                value = number(text, clock.settings.decimal)
            except Unreadable as error:
                self.faults.add(place, str(error))
                return text
        return self.typed(value, kind, place, clock)


def fitted(
    instance: Instance, weights: Weights, settings: ReadSettings, rules: Sequence[NamedRule] = ()
) -> Instance:
    """The instance under these rules, with the fields that the settings give, checked.

    Its repeating downtime is spelt out.
    """
    instance = with_calendar_for(instance, weights)
    for notice in given_cast_warnings(instance):
        warn(notice.text, notice.code, notice.subject)
    _warn_of_idle_fields(instance, [*weights.plugins, *rules])
    for named in (*weights.plugins, *rules):
        instance = _checked(_completed(instance, named, settings), named)
    for name in {named.name for named in instance.rules} - {named.name for named in rules}:
        text = f"{instance.name} comes from a run under the rule {name}, which is not in force now."
        warn(f"{text} To keep it, add rules=['{name}'].", "input", f"rule {name}")
    if tuple(rules) != instance.rules:
        instance = replace(instance, rules=tuple(rules))
    return priced(instance, weights)


def _warn_of_idle_fields(instance: Instance, used: Sequence[Named]) -> None:
    """A plan that ignores a rule's field would otherwise pass for one that keeps it."""
    parts: list[Any] = [instance, *instance.stages, *instance.casts, *instance.charges]
    parts += instance.loose
    idle = {key for part in parts for key in part.extras}
    idle -= {key for named in used for key in fields_of(type(named.plugin))}
    for (_, name), kind in extensions_in_reach("rule").items() if idle else ():
        if keys := sorted(idle & fields_of(kind).keys()):
            text = (
                f"{instance.name} has `{keys[0]}`, but its rule is not in force. Add rule={name}."
            )
            warn(text, "unused", f"rule {name}")


def _completed(instance: Instance, named: Named, settings: ReadSettings) -> Instance:
    from sccflow.formats.prices.tariff import read_prices

    kind, given = named.plugin, json.loads(named.given)
    own = {key: value for key, value in given.items() if key in kind.instance_fields}
    for key, value in own.items():
        if kind.instance_fields[key] == Series and isinstance(value, str):
            own[key] = read_prices(user_path(value), instance, settings, instance.extras.get(key))

    def with_defaults(level: str, part: Any) -> Any:
        defaults = {key: given[key] for key in getattr(kind, f"{level}_fields") if key in given}
        extras = {**part.extras, **own} if part is instance else defaults | dict(part.extras)
        return replace(part, extras=extras)

    return _with_parts(instance, with_defaults)


def _checked(instance: Instance, named: Named) -> Instance:
    """It may have been built by hand."""
    faults = Faults(f"instance {brief(instance.name)}")
    fields = TermFields(faults, [type(named.plugin)])
    clock = Clock(instance.start, ReadSettings(), instance.time_zone)

    def typed(level: str, part: Any) -> Any:
        own = {key: value for key, value in part.extras.items() if key in fields.declared[level]}
        place = "" if part is instance else f"{level} {brief(part.name)}"
        return replace(part, extras={**part.extras, **fields.read(level, own, place, clock)})

    checked = _with_parts(instance, typed)
    faults.raise_any()
    with named.blamed():
        ask = named.refusals if isinstance(named, NamedRule) else named.plugin.faults
        for fault in ask(singly(checked)):
            faults.add(f"{named.group} {named.name}", fault)
    faults.raise_any()
    return checked


def _with_parts(instance: Instance, changed: Callable[[str, Any], Any]) -> Instance:
    casts = (
        replace(changed("cast", cast), charges=tuple(changed("charge", c) for c in cast.charges))
        for cast in instance.casts
    )
    stages = tuple(changed("stage", stage) for stage in instance.stages)
    loose = tuple(changed("charge", charge) for charge in instance.loose)
    return replace(changed("instance", instance), stages=stages, casts=tuple(casts), loose=loose)


def _moment(clock: Clock, kind: Any, value: Any) -> Moment:
    if kind is not Moment:
        raise TypeError(f"a plugin's field cannot have the type {kind}")
    minute = value if type(value) in (int, float) else clock.minute(str(value))
    if not abs(minute) <= limits.LATEST:
        raise Unreadable(f"a moment must be within {limits.LATEST:,} minutes of the start")
    return Moment(minute)


def _takes_text(kind: Any) -> bool:
    try:
        return isinstance(msgspec.convert("0", kind), str)
    except (msgspec.ValidationError, TypeError):
        return False


def _plain(value: Any) -> Any:
    """As it is written to a file, and read from there again."""
    if isinstance(value, float):
        if not isfinite(value):
            raise Unreadable(f"expected a finite number, but found {value}")
        return whole_if_possible(value)
    if isinstance(value, list | tuple):
        return tuple(map(_plain, value))
    return {k: _plain(v) for k, v in value.items()} if isinstance(value, Mapping) else value
