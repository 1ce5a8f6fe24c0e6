"""What the plugins of terms and of rules share: their fields, and how a run names them."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pkgutil import resolve_name
from typing import Any, ClassVar

from sccflow.model.errors import InputError, SccflowError
from sccflow.sources import is_bundled

LEVELS = "instance", "stage", "cast", "charge"


class Extension:
    """A term or a rule. Its constructor takes the parameters in its YAML."""

    # Its own keys in a file, with their types. What is given lands in `extras`.
    instance_fields: ClassVar[Mapping[str, Any]] = {}
    stage_fields: ClassVar[Mapping[str, Any]] = {}
    cast_fields: ClassVar[Mapping[str, Any]] = {}
    charge_fields: ClassVar[Mapping[str, Any]] = {}

    def compiled(self, shop: Any) -> tuple[Any, Any] | None:
        """A kernel `f(plan, numbers)` that stands for it during a search, and those numbers."""
        return None


def fields_of(kind: type[Extension]) -> dict[str, Any]:
    """Of all levels."""
    return {key: x for level in LEVELS for key, x in getattr(kind, f"{level}_fields").items()}


@dataclass(frozen=True)
class Named:
    """An extension as plain data, which a worker can receive before it can import the plugin."""

    group: ClassVar[str]

    name: str
    target: str  # its class
    parameters: str = "{}"  # as JSON
    # As JSON: values for its fields. They replace an instance's, and are defaults for its parts.
    given: str = "{}"
    stamp: str = ""  # of its code, and of the files among those fields

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "plugin"}

    @cached_property
    def plugin(self) -> Any:
        with self.blamed():
            return resolve_name(self.target)(**json.loads(self.parameters))

    @property
    def is_bundled(self) -> bool:
        return is_bundled(self.target)

    def is_a(self, kind: type) -> bool:
        """By name, since a plugin's module is imported anew after an edit."""
        names = {(base.__module__, base.__qualname__) for base in type(self.plugin).__mro__}
        return (kind.__module__, kind.__qualname__) in names

    def overrides(self, method: str, base: type) -> bool:
        return getattr(type(self.plugin), method) is not getattr(base, method)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Someone else's code runs here."""
        try:
            yield
        except SccflowError:
            raise
        except (Exception, SystemExit) as error:
            place = error.__traceback__
            while place and place.tb_next:
                place = place.tb_next
            where = f" ({place.tb_frame.f_code.co_filename}:{place.tb_lineno})" if place else ""
            raise self.error(f"{type(error).__name__}: {error}{where}") from error

    def error(self, text: str) -> InputError:
        return InputError(f"{self.group} {self.name}: {text}")
