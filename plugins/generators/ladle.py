"""The instances of Han, Tang, Zhang and Cao (2020): diverse routes, each with its own ladles."""

from dataclasses import replace

from sccflow.model.instance import Instance, Ladle

from .diverse_routes import diverse_routes
from .draws import CastSizes, Dice, Durations, Machines, Minutes, Share, Size


def ladle(
    seed: int,
    casts: Size,
    charges: Size | None,
    cast_size: CastSizes,
    machines: tuple[Machines, Machines, Machines, Machines],
    steelmaking: Durations,
    refining: Durations,
    casting: Durations,
    degassed: Share,
    setup: Minutes,
    ladles: Size | None,
    life: Durations,
    return_time: Minutes,
) -> Instance:
    routes = diverse_routes(
        seed, casts, charges, cast_size, machines, steelmaking, refining, casting, degassed, setup
    )
    dice, total = Dice(f"ladles {seed}"), len(routes.charges)
    fleets = []
    for rh, kind in enumerate("AB"):
        trips = sum(("RH" in charge.times) == rh for charge in routes.charges)
        lives = [dice.within(life) for _ in range(ladles or max(4, total // 12))]
        while _trips_in_threes(lives) < trips:
            lives.append(dice.within(life))
        fleets.append([Ladle(f"{kind}{i}", n, return_time) for i, n in enumerate(lives, 1)])
    names = [tuple(ladle.name for ladle in fleet) for fleet in fleets]
    plan = tuple(
        replace(z, charges=tuple(replace(c, ladles=names["RH" in c.times]) for c in z.charges))
        for z in routes.casts
    )
    return Instance(
        f"ladle-{casts}x{total}-seed{seed}", routes.stages, plan, ladles=(*fleets[0], *fleets[1])
    )


def _trips_in_threes(lives: list[int]) -> int:
    """Three ladles that take turns keep a cast going, until the first of them is worn out."""
    return 3 * sum(sorted(lives, reverse=True)[2::3])
