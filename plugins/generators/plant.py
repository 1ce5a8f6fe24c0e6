"""Plants with a caster for each cast, skipped stages and transport from machine to machine."""

from itertools import combinations

from sccflow.model.instance import Charge, Instance, Stage

from .draws import (
    CastSizes,
    Delays,
    Dice,
    Durations,
    Machines,
    Minutes,
    Share,
    Size,
    Stages,
    machines_of,
    numbered,
    stage_names,
)


def plant(
    seed: int,
    stages: Stages,
    casts: Size,
    cast_size: CastSizes,
    machines: tuple[Machines, Machines],
    processing: Durations,
    casting: Durations,
    skipped: Share,
    transport: Delays,
    available: Delays,
    setup: Minutes,
) -> Instance:
    dice = Dice(seed)
    shop = [Stage(name, machines_of(name, dice.within(machines))) for name in stage_names(stages)]
    upstream, casters = shop[:-1], shop[-1].machines

    def charge(caster: str) -> Charge:
        route = [s for s in upstream if dice.random() >= skipped] or [dice.choice(upstream)]
        times = {stage.name: dice.within(processing) for stage in route}
        return Charge("", {**times, "CC": {caster: dice.within(casting)}})

    plan = numbered(
        ([charge(casters[cast * len(casters) // casts]) for _ in range(size)], setup)
        for cast, size in enumerate(dice.cast_sizes(casts, cast_size))
    )
    travel: dict[str, dict[str, float]] = {m: {} for stage in upstream for m in stage.machines}
    for earlier, later in combinations(shop, 2):
        for source in earlier.machines:
            travel[source] |= {target: dice.within(transport) for target in later.machines}
    return Instance(
        f"plant-s{stages}-z{casts}-seed{seed}",
        tuple(shop),
        plan,
        transport=travel,
        available={m: dice.within(available) for stage in shop for m in stage.machines},
    )
