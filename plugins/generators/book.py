"""An order book for the shop of `works`: loose heats with grades, widths and due dates.

Any heat may be cast by itself, and the ladles outlast the book, so a plan always exists.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, islice, permutations
from math import ceil, sqrt
from typing import Annotated

from msgspec import Meta

from sccflow.model.errors import InputError
from sccflow.model.instance import Charge, Instance, Sequencing

from .draws import Dice
from .works import BLOWS, DAY, FAMILIES, REFINING, ROUTES, shop_of, with_fleet, with_grade_rules

MOST_HEATS = 2000
SHIFT = 480
WIDTHS = range(950, 1700, 50)
CASTERS = {"CC1": (950, 1350), "CC2": (950, 1650), "CC3": (1200, 1650)}  # their ranges of widths
ORDER_SIZES = (1, 1, 2, 2, 3, 4, 6)
MIXING_PRICES = (10, 25, 50, 90)
POSTPONING_PRICES = (100, 250, 450)


@dataclass(frozen=True)
class _Grade:
    name: str
    family: str
    times: dict[str, int]  # before casting
    pace: int  # minutes of casting, above the usual
    width: int  # around which it is ordered


def book(
    seed: int,
    days: Annotated[float, Meta(gt=0, le=31)],
    heats: Annotated[int, Meta(ge=1, le=MOST_HEATS)] | None,
    heats_per_day: Annotated[int, Meta(ge=1, le=150)],
    booked: Annotated[float, Meta(ge=0.1, le=10)],
    optional: Annotated[float, Meta(ge=0, le=1)],
    longest: Annotated[int, Meta(ge=1, le=20)],
) -> Instance:
    size = heats or ceil(days * heats_per_day)
    if size > MOST_HEATS:
        raise InputError(f"that makes {size} heats, and {MOST_HEATS} is the most. Lower `days`.")
    dice, days = Dice(seed), size / heats_per_day
    shop = with_grade_rules(shop_of(f"book-{size}-seed{seed}", 3, days, dice), dice)
    grades = [_grade(n, dice) for n in range(1, 2 + ceil(1.2 * sqrt(size)))]
    mixing: dict[str, dict[str, float]] = {}
    for before, after in permutations(grades, 2):
        if before.family == after.family and dice.random() < 0.6:
            mixing.setdefault(before.name, {})[after.name] = dice.choice(MIXING_PRICES)
    loose = []
    for k, heat in enumerate(islice(_heats(grades, optional, dice), size)):
        # Heats are due at the end of a shift, and the first shift goes to filling the shop.
        shifts = ceil((k * DAY / heats_per_day + SHIFT) / booked / SHIFT)
        loose.append(replace(heat, due=SHIFT * shifts))
    # The order of the list must not give the plan away.
    loose = [replace(c, name=f"H{n}") for n, c in enumerate(dice.sample(loose, size), 1)]
    return replace(
        with_fleet(shop, size, dice),
        loose=tuple(loose),
        sequencing=Sequencing(1, longest, mixing, narrower=150, wider=50, width_changes=3),
        setup={caster: 50 + 10 * k for k, caster in enumerate(CASTERS)},
    )


def _grade(number: int, dice: Dice) -> _Grade:
    (refining,) = dice.choices(list(ROUTES), list(ROUTES.values()))
    times = {"BOF": dice.within(BLOWS[3])} | {s: dice.within(REFINING[s]) for s in refining}
    family = FAMILIES[(number - 1) % len(FAMILIES)]
    return _Grade(f"G{number}", family, times, dice.randint(-2, 3), dice.choice(WIDTHS))


def _heats(grades: list[_Grade], optional: float, dice: Dice) -> Iterator[Charge]:
    """Order after order. A few grades make most of the tonnage, and a wide heat casts faster."""
    for order in count(1):
        (grade,) = dice.choices(grades, [1 / rank for rank in range(1, len(grades) + 1)])
        width = dice.choice([w for w in WIDTHS if abs(w - grade.width) <= 250])
        minutes = round(47 * sqrt(1300 / width)) + grade.pace
        casting = {m: minutes for m, (least, most) in CASTERS.items() if least <= width <= most}
        price = dice.choice(POSTPONING_PRICES) if dice.random() < optional else None
        weight = 1 if price else dice.choice((1, 1, 1, 3))
        for _ in range(dice.choice(ORDER_SIZES)):
            times = {step: usual + dice.randint(-2, 2) for step, usual in grade.times.items()}
            yield Charge(
                "",
                {**times, "CC": casting},
                notes={"Order": str(order)},
                weight=weight,
                grade=grade.name,
                width=width,
                family=grade.family,
                postpone=price,
            )
