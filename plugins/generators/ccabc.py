"""Pan's (2016) instances: every charge visits every stage."""

from sccflow.model.instance import Charge, Instance, Stage

from .draws import (
    CastSizes,
    Delays,
    Dice,
    Durations,
    Machines,
    Size,
    Stages,
    machines_of,
    numbered,
    stage_names,
)


def ccabc(
    seed: int,
    stages: Stages,
    casts: Size,
    cast_size: CastSizes,
    machines: tuple[Machines, Machines],
    processing: Durations,
    transport: Delays,
    setup: Delays,
) -> Instance:
    dice, names = Dice(seed), stage_names(stages)
    shop = tuple(
        Stage(name, machines_of(name, dice.within(machines)), dice.within(transport) if s else 0)
        for s, name in enumerate(names)
    )

    def charge() -> Charge:
        return Charge("", {name: dice.within(processing) for name in names})

    plan = numbered(
        ([charge() for _ in range(size)], dice.within(setup))
        for size in dice.cast_sizes(casts, cast_size)
    )
    return Instance(f"ccabc-s{stages}-z{casts}-seed{seed}", shop, plan)
