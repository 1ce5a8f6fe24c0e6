"""What the generators share: the types of their parameters, and casts of numbered charges."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count
from random import Random
from typing import Annotated

from msgspec import Meta

from sccflow.model.errors import InputError
from sccflow.model.instance import Cast, Charge

Size = Annotated[int, Meta(ge=1, le=5000)]
Stages = Annotated[int, Meta(ge=2, le=20)]
Machines = Annotated[int, Meta(ge=1, le=64)]
Minutes = Annotated[int, Meta(ge=0, le=1_000_000)]
Positive = Annotated[int, Meta(ge=1, le=1_000_000)]
Share = Annotated[float, Meta(ge=0, le=1)]
# Whole numbers from the first to the second, both included.
Durations = tuple[Positive, Positive]
Delays = tuple[Minutes, Minutes]
CastSizes = tuple[Size, Size]


class Dice(Random):
    def within(self, span: Sequence[int]) -> int:
        low, high = span
        if low > high:
            raise InputError(
                f"the generator's range [{low}, {high}] is empty. Write [{high}, {low}]."
            )
        return self.randint(low, high)

    def cast_sizes(self, casts: int, span: Sequence[int], charges: int | None = None) -> list[int]:
        """Sizes within `span`, which add up to `charges` where that is given."""
        sizes = [self.within(span) for _ in range(casts)]
        if charges is None:
            return sizes
        low, high = span
        if not casts * low <= charges <= casts * high:
            raise InputError(
                f"generator.charges is {charges}, but {casts} casts of {low} to {high} charges "
                f"hold {casts * low} to {casts * high}. Change it, generator.casts or "
                "generator.cast_size."
            )
        while lacking := charges - sum(sizes):
            cast = self.randrange(casts)
            sizes[cast] = min(high, max(low, sizes[cast] + (1 if lacking > 0 else -1)))
        return sizes


def machines_of(stage: str, machines: int) -> tuple[str, ...]:
    joint = "-" if stage[-1].isdigit() else ""
    return tuple(f"{stage}{joint}{number + 1}" for number in range(machines))


def stage_names(stages: int) -> list[str]:
    """A converter, refining stages and a caster."""
    return ["LD", *(f"RF{number}" for number in range(1, stages - 1)), "CC"]


def numbered(casts: Iterable[tuple[Iterable[Charge], int]]) -> tuple[Cast, ...]:
    """Name casts, given as their charges and setup, C1, C2, ... and the charges 1, 2, ..."""
    names = map(str, count(1))
    return tuple(
        Cast(f"C{number}", tuple(replace(c, name=next(names)) for c in charges), setup)
        for number, (charges, setup) in enumerate(casts, 1)
    )
