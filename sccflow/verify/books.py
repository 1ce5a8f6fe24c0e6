"""Small order books, made by loosening the casts of the small shops."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from random import Random

from sccflow.model.instance import Cast, Instance, Sequencing
from sccflow.model.rules import Rule
from sccflow.verify.shops import small_shops

_MIXING: dict[str, dict[str, float]] = {"A": {"B": 20, "C": 150}, "B": {"A": 7.5}}


def small_books(seed: int) -> Iterator[Instance]:
    """Of the simplest shops, and of those with most rules."""
    shops = list(small_shops(frozenset(Rule), seed))
    for shop in *shops[:3], *shops[-2:]:
        if (book := loosened(shop, Random(f"{seed} {shop.name}"))).loose:
            yield book


def loosened(shop: Instance, dice: Random) -> Instance:
    """A cast stays given where the past, a pin, a window or another cast refers to it."""
    fixed = {entry.charge for entry in shop.begun} | {pin.charge for pin in shop.pinned}
    awaited = {name for cast in shop.casts for name in cast.after}

    def stays(cast: Cast) -> bool:
        is_bound = cast.after or cast.name in awaited or cast.earliest or cast.latest is not None
        return bool(is_bound) or any(charge.name in fixed for charge in cast.charges)

    loose = tuple(
        replace(
            charge,
            grade=dice.choice("AAABC"),
            width=dice.choice((1000, 1000, 1100, 1200)),
            family=cast.family,
            postpone=dice.choice((None, None, 40, 400)),
        )
        for cast in shop.casts
        if not stays(cast)
        for charge in cast.charges
    )
    return replace(
        shop,
        name=f"a book with {shop.name}",
        casts=tuple(filter(stays, shop.casts)),
        loose=loose,
        sequencing=Sequencing(1, dice.choice((2, 4, None)), _MIXING, 100, dice.choice((0, 200)), 1),
        setup=shop.casts[-1].setup,
    )
