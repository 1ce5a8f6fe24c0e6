"""Build a tree from YAML's events, which lets depth and aliases be bounded as it grows."""

from __future__ import annotations

import re
from typing import Any

import yaml

from sccflow.formats.cells.values import Null
from sccflow.model import limits
from sccflow.model.errors import InputError
from sccflow.model.faults import Faults, brief

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_TOO_DEEP = f"nested too deeply: the limit is {limits.DEPTH}."
_NULLS = frozenset(("", "~", "null", "Null", "NULL"))


def parse_yaml(text: str, faults: Faults) -> Any:
    if "\xa0" in text:  # text pasted from a web page or a mail has no-break spaces
        text = re.sub(r"(?m)(?:^|(?<=[:,-]))[ \xa0]+", lambda gap: " " * len(gap[0]), text)
    try:
        return _Builder(text, faults).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        if "nesting depth" in str(error.problem):  # the parser looks ahead, and may notice first
            raise InputError(f"{faults.source}: line {line + 1}: {_TOO_DEEP}") from None
        tabs = "\t" in "".join(text.split("\n", line + 1)[line : line + 1])
        cure = (
            "Indent with spaces, not tabs." if tabs else "Check its indents, quotes and brackets."
        )
        raise InputError(
            f"{faults.source}: line {line + 1}: not valid YAML: {error.problem}. {cure}"
        ) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(
            f"{faults.source}: not valid YAML: {str(error).splitlines()[0]}."
        ) from None


class _Builder:
    def __init__(self, text: str, faults: Faults) -> None:
        self.next_event = _Loader(text).get_event
        self.faults = faults
        self.size = 0  # values so far, with each alias written out
        self.anchors: dict[str, tuple[Any, int]] = {}

    def document(self) -> Any:
        trees = []
        self.next_event()
        while type(event := self.next_event()) is yaml.DocumentStartEvent:
            if not isinstance(tree := self.value(self.next_event(), 0), Null):
                trees.append(tree)
            if len(trees) > 1:
                raise self.refusal(event, "a second document begins here. Keep one to a file.")
            self.next_event()
        return trees[0] if trees else None

    def refusal(self, event: Any, reason: str) -> InputError:
        return InputError(f"{self.faults.source}: line {event.start_mark.line + 1}: {reason}")

    def value(self, event: Any, depth: int) -> Any:
        kind, before = type(event), self.size
        self.size += 1
        if kind is yaml.ScalarEvent:
            value = event.value
            self.size += len(value) >> 6
            if value in _NULLS and not event.style:
                value = Null(value)
        elif kind is yaml.AliasEvent:
            if event.anchor not in self.anchors:
                raise self.refusal(event, f"*{brief(event.anchor)} refers to nothing above it.")
            value, size = self.anchors[event.anchor]
            self.size += size - 1
        elif depth >= limits.DEPTH:
            raise self.refusal(event, _TOO_DEEP)
        elif kind is yaml.MappingStartEvent:
            value = self.mapping(depth + 1)
        else:
            value = []
            while type(item := self.next_event()) is not yaml.SequenceEndEvent:
                value.append(self.value(item, depth + 1))
        if self.size > limits.YAML_VALUES:
            raise self.refusal(
                event,
                f"too large: with its aliases expanded it passes the limit of "
                f"{limits.YAML_VALUES:,} values. Use JSON for a very large instance.",
            )
        if event.anchor is not None:
            self.anchors[event.anchor] = value, self.size - before
        return value

    def mapping(self, depth: int) -> dict[str, Any]:
        found: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        while type(event := self.next_event()) is not yaml.MappingEndEvent:
            key, value = self.value(event, depth), self.value(self.next_event(), depth)
            if not isinstance(key, str):
                raise self.refusal(event, "a key must be plain text. Put it in quotes.")
            if key == "<<" and not getattr(event, "style", None):
                for base in reversed(value if isinstance(value, list) else [value]):
                    if not isinstance(base, dict):
                        raise self.refusal(event, "<< takes a mapping, or a list of them.")
                    inherited.update(base)
                continue
            if key in found:
                place = f"line {event.start_mark.line + 1}"
                self.faults.add(place, f"the key '{brief(key)}' is repeated. Keep one.")
            found[str(key)] = value
        return inherited | found if inherited else found
