"""Shops for the rules in plugins/variants/."""

from dataclasses import replace
from typing import Annotated

from msgspec import Meta

from sccflow.model.instance import Charge, Instance, Stage

from .draws import CastSizes, Dice, Durations, Machines, Minutes, Size, machines_of, numbered

Layout = tuple[Machines, Machines, Machines]
Rate = Annotated[float, Meta(ge=0.1, le=100)]


def tundish_life(
    seed: int, casts: Size, cast_size: CastSizes, machines: Layout, times: Durations, setup: Minutes
) -> Instance:
    """The first caster takes any cast. The others' tundishes last for fewer heats."""
    dice = Dice(seed)
    shop = _shop(
        f"tundish-life-z{casts}-seed{seed}", dice, casts, cast_size, machines, times, setup
    )
    first, *others = shop.stages[-1].machines
    low, high = cast_size
    lives = {caster: dice.randint(low, max(low, high - 1)) for caster in others}
    return replace(shop, extras={"tundish_life": {first: high, **lives}})


def temperature_drop(
    seed: int,
    casts: Size,
    cast_size: CastSizes,
    machines: Layout,
    times: Durations,
    setup: Minutes,
    cooling: tuple[Rate, Rate],
) -> Instance:
    dice, name = Dice(seed), f"temperature-drop-z{casts}-seed{seed}"
    shop = _shop(name, dice, casts, cast_size, machines, times, setup)

    def cooled(charge: Charge) -> Charge:
        return replace(charge, extras={"cooling": round(dice.uniform(*cooling), 1)})

    return replace(
        shop, casts=tuple(replace(z, charges=tuple(map(cooled, z.charges))) for z in shop.casts)
    )


def _shop(
    name: str,
    dice: Dice,
    casts: int,
    cast_size: CastSizes,
    machines: Layout,
    times: Durations,
    setup: int,
) -> Instance:
    stages = tuple(
        Stage(stage, machines_of(stage, count), transport=5 * (stage != "BOF"))
        for stage, count in zip(("BOF", "LF", "CC"), machines)
    )
    charges = (
        [Charge("", {stage.name: dice.within(times) for stage in stages}) for _ in range(size)]
        for size in dice.cast_sizes(casts, cast_size)
    )
    return Instance(name, stages, numbered((own, setup) for own in charges))
