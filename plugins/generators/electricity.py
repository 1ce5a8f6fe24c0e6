"""An electric melt shop with room to choose when it melts, and a tariff for its whole horizon."""

from dataclasses import replace
from datetime import datetime
from math import ceil, exp
from typing import Annotated

from msgspec import Meta

from sccflow.model.instance import Charge, Instance, Stage

from .draws import CastSizes, Dice, Machines, Minutes, Positive, Size, machines_of, numbered

_TIMES = {"EAF": (70, 85), "AOD": (60, 75), "LF": (25, 45), "CC": (60, 72)}
_LEAD = 240  # minutes from a furnace's tap to the end of casting, generously
_SWINGS = ((3.5, -0.45), (8, 0.5), (13, -1.05), (19, 1.1))  # hour, and share of the usual price


def electricity(
    seed: int,
    casts: Size,
    cast_size: CastSizes,
    lines: Machines,
    megawatts: tuple[Minutes, Minutes, Minutes, Minutes],
    utilisation: Annotated[float, Meta(ge=0.05, le=1)],
    price: Positive,
    interval: Annotated[int, Meta(ge=5, le=1440)],
) -> Instance:
    dice = Dice(seed)
    shop = tuple(
        Stage(name, machines_of(name, lines), extras={"megawatts": drawn})
        for name, drawn in zip(_TIMES, megawatts)
    )
    shop = (shop[0], *(replace(stage, transport=8, max_wait=90) for stage in shop[1:]))
    times = [
        [{name: dice.within(span) for name, span in _TIMES.items()} for _ in range(size)]
        for size in dice.cast_sizes(casts, cast_size)
    ]
    melting = [sum(heat["EAF"] for heat in cast) for cast in times]
    due = 60 * ceil((max(sum(melting) / lines, *melting) / utilisation + _LEAD) / 60)
    plan = numbered(([Charge("", heat, due=due) for heat in cast], 60) for cast in times)
    tariff = tuple(
        (minute, round(price * (_shape(minute / 60) + dice.within((0, 20)) / 100 - 0.1)))
        for minute in range(0, 1440 * ceil(due / 1440), interval)
    )
    name, start = f"electricity-n{casts}-seed{seed}", datetime(2026, 5, 4)
    return Instance(name, shop, plan, start, extras={"tariff": tariff})


def _shape(hour: float) -> float:
    return 1 + sum(share * exp(-(((hour - at + 12) % 24 - 12) ** 2) / 7) for at, share in _SWINGS)
