"""Shops from the problem's own generator, which have the fields of its terms and rules."""

from __future__ import annotations

from dataclasses import replace
from random import Random

from sccflow.model.instance import Instance
from sccflow.settings.run import fitted_to, generated
from sccflow.settings.schema import Settings
from sccflow.solvers.decoding.partial import part_of

_MOST_CHARGES = 10


def drawn_shops(settings: Settings, count: int) -> list[Instance]:
    """Each is cut down to a few whole casts, and a few loose heats."""
    shops = []
    for seed in range(settings.seed, settings.seed + count):
        whole, names = generated(settings, seed), list[str]()
        for cast in Random(seed).sample(whole.casts, len(whole.casts)):
            if not names or len(names) + len(cast.charges) <= _MOST_CHARGES:
                names += [charge.name for charge in cast.charges]
        loose = [charge.name for charge in whole.loose[:_MOST_CHARGES]]
        shop = replace(
            part_of(whole, [*names, *loose]),
            name=f"{settings.generator['name']}, seed {seed}",
            pinned=tuple(pin for pin in whole.pinned if pin.charge in names),
            begun=tuple(fact for fact in whole.begun if fact.charge in names),
        )
        shops.append(fitted_to(settings, shop))
    return shops
