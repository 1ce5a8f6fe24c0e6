"""What a replan carries on from the plans before it, apart from its instance."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, TypeVar

from msgspec import Struct

from sccflow.model.instance import Pin
from sccflow.model.schedule import Operation


class Outage(NamedTuple):
    name: str  # of a machine or a ladle
    start: float
    end: float


class Event(Struct, frozen=True, tag_field="word", tag=str.lower):
    """Something that the dispatcher said. A subclass has what later replans need of it."""

    at: float  # the replan's `now`
    text: str  # how it was understood


class Down(Event, frozen=True):
    outage: Outage


class Up(Event, frozen=True):
    name: str


class Delay(Event, frozen=True):
    heat: str
    step: str
    until: float
    under_way: bool  # then `until` is the step's end, and else its earliest start


class Again(Event, frozen=True):
    heat: str
    step: str
    time: float | dict[str, float]


class Drop(Event, frozen=True):
    heat: str


class Scrap(Event, frozen=True):
    """A heat has left the plan on its way to the caster."""

    heat: str
    machine: str
    until: float  # when it leaves that machine


class Move(Event, frozen=True):
    heat: str


class Cut(Event, frozen=True):
    rest: str  # the cast that begins there
    heat: str = ""  # after which it was said to end


class Slow(Event, frozen=True):
    caster: str
    times: dict[str, float]  # by heat


class Freeze(Event, frozen=True):
    minutes: float


class Add(Event, frozen=True):
    heats: tuple[str, ...]


AnyEvent = Down | Up | Delay | Again | Drop | Scrap | Move | Cut | Slow | Freeze | Add
_Kind = TypeVar("_Kind", bound=Event)


class History(Struct, frozen=True, omit_defaults=True):
    version: int = 1  # in its folder; without one, 1 more than the plan that it replaces
    events: tuple[AnyEvent, ...] = ()  # those that still matter, as they were said
    fresh: int = 0  # how many of them this replan was told
    outages: tuple[Outage, ...] = ()  # those of `down`, which the instance has beside the shop's
    first_planned: tuple[Operation, ...] = ()  # each operation as the first plan with it had it
    gone: dict[str, float] = {}  # heat -> when its cast left the instance
    wear: dict[str, int] = {}  # ladle -> the trips of heats that have left the instance
    released_pins: tuple[Pin, ...] = ()  # as they were before they gave way
    released_windows: dict[str, float] = {}  # cast -> the `latest` that gave way
    formed: tuple[str, ...] = ()  # the given casts that earlier plans formed of loose heats
    colours: dict[str, int] = {}  # heat -> its colour in the plan that this one replaces
    made: str | None = None  # when, in ISO 8601

    @property
    def news(self) -> tuple[AnyEvent, ...]:
        return self.events[len(self.events) - self.fresh :]

    @property
    def left(self) -> list[str]:
        """The heats that have left the instance. `add` may have brought one back."""
        return [*self.gone, *(e.heat for e in self.events if isinstance(e, Drop | Scrap))]

    def of_kind(self, kind: type[_Kind]) -> Iterator[_Kind]:
        return (event for event in self.events if isinstance(event, kind))
