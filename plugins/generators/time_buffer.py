"""The instances of Jiang, Tang and Hu: a charge rests after each upstream stage."""

from sccflow.model.instance import Charge, Instance, Stage

from .draws import CastSizes, Dice, Durations, Machines, Minutes, Size, machines_of, numbered


def time_buffer(
    seed: int,
    casts: Size,
    cast_size: CastSizes,
    machines: tuple[Machines, Machines, Machines, Machines],
    steelmaking: Durations,
    refining: Durations,
    casting: Durations,
    transport: Minutes,
    buffer: Minutes,
    setup: Minutes,
) -> Instance:
    dice = Dice(seed)
    spans = {"LD": steelmaking, "LF": refining, "RH": refining, "CC": casting}
    shop = tuple(
        Stage(name, machines_of(name, count), transport * (name != "LD"), buffer * (name != "CC"))
        for name, count in zip(spans, machines)
    )
    plan = numbered(
        ([Charge("", {s: dice.within(spans[s]) for s in spans}) for _ in range(size)], setup)
        for size in dice.cast_sizes(casts, cast_size)
    )
    return Instance(f"time-buffer-n{casts}-seed{seed}", shop, plan)
