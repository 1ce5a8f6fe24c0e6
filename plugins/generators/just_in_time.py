"""Shops with unlike machines, optional refining, waiting limits and a due date for each charge."""

from itertools import accumulate
from math import inf

from sccflow.model.errors import InputError
from sccflow.model.instance import Charge, Instance, Stage

from .draws import (
    CastSizes,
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


def just_in_time(
    seed: int,
    stages: Stages,
    casts: Size,
    cast_size: CastSizes,
    machines: tuple[Machines, Machines, Machines],
    steelmaking: Durations,
    refining: Durations,
    casting: Durations,
    skipped: Share,
    transport: Minutes,
    max_wait: Minutes,
    setup: Minutes,
    first_due: Minutes,
    due_spread: Minutes,
) -> Instance:
    dice, (first, *middle, last) = Dice(seed), stage_names(stages)
    shop = [Stage(first, machines_of(first, machines[0]))] + [
        Stage(name, machines_of(name, machines[1 + (name == last)]), transport, max_wait=max_wait)
        for name in (*middle, last)
    ]
    spans = {first: steelmaking, **dict.fromkeys(middle, refining), last: casting}
    sizes = dice.cast_sizes(casts, cast_size)
    due = first_due, first_due + due_spread * sum(sizes)

    def charge() -> Charge:
        route = [s for s in shop if s.name not in middle or dice.random() >= skipped]
        times = {s.name: {m: dice.within(spans[s.name]) for m in s.machines} for s in route}
        return Charge("", times, due=dice.within(due))

    def cast(size: int) -> list[Charge]:
        for _ in range(200):
            if _can_be_cast(charges := [charge() for _ in range(size)], shop, max_wait):
                return charges
        raise InputError(
            f"with these ranges the shop cannot feed a cast of {size} charges within the waiting "
            "limit. Raise generator.max_wait, generator.machines or generator.casting."
        )

    plan = numbered((cast(size), setup) for size in sizes)
    return Instance(f"just-in-time-s{stages}-z{casts}-seed{seed}", tuple(shop), plan)


def _can_be_cast(charges: list[Charge], shop: list[Stage], max_wait: int) -> bool:
    """Whether planning backwards fits the cast into the empty shop. Casts can then take turns."""
    *upstream, casting = shop
    starts = accumulate((c.options(casting)[casting.machines[0]] for c in charges), initial=0.0)
    needed = [start - casting.transport for start in starts]
    for stage in reversed(upstream):
        taken = dict.fromkeys(stage.machines, inf)
        visitors = [k for k, charge in enumerate(charges) if stage.name in charge.times]
        for k in sorted(visitors, key=lambda k: -needed[k]):
            machine = max(taken, key=taken.__getitem__)
            end = min(needed[k], taken[machine])
            if needed[k] - end > max_wait:
                return False
            taken[machine] = end - charges[k].options(stage)[machine]
            needed[k] = taken[machine] - stage.transport
    return True
