"""An order book's loose heats, and the casts that a schedule forms of them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count, pairwise

from sccflow.model.instance import Cast, Charge, Instance, Sequencing
from sccflow.model.notices import Notice

Grouping = Mapping[str, Sequence[str]]  # each new cast's heats, in order


def formed(book: Instance, grouping: Grouping) -> Instance:
    """With the new casts in place of the loose heats. It may be left without any cast."""
    if not book.loose:
        return book
    left = {charge.name: charge for charge in book.loose}
    own = {name: [left.pop(h) for h in heats if h in left] for name, heats in grouping.items()}
    casts = (new_cast(book, name, charges) for name, charges in own.items() if charges)
    return replace(book, casts=(*book.casts, *casts), loose=())


def new_cast(book: Instance, name: str, charges: Sequence[Charge]) -> Cast:
    return Cast(name, tuple(charges), book.setup, charges[0].family)


def singly(book: Instance) -> Instance:
    """With each castable loose heat as a cast of its own, for what concerns heats one by one."""
    alone = ([charge.name] for charge in book.loose if not has_no_caster(book, charge))
    return formed(book, dict(zip(cast_names(book), alone)))


def has_no_caster(shop: Instance, charge: Charge) -> bool:
    """Its casting time names no caster. Such a heat is loose, and postponed in every plan."""
    return bool(shop.stages) and charge.times.get(shop.stages[-1].name) == {}


def why_no_caster(charge: Charge) -> str:
    return "no caster takes it" + (f" at a width of {charge.width:g} mm" if charge.width else "")


def castable(book: Instance) -> Instance:
    """Without the loose heats that have no caster. Solvers see only this."""
    kept = tuple(charge for charge in book.loose if not has_no_caster(book, charge))
    return book if len(kept) == len(book.loose) else replace(book, loose=kept)


def cast_names(book: Instance) -> Iterator[str]:
    """C1, C2 and so on, but for those that are taken."""
    taken = {cast.name for cast in book.casts}
    return (name for k in count(1) if (name := f"C{k}") not in taken)


def postponed(book: Instance, grouping: Grouping) -> list[Charge]:
    made = {heat for heats in grouping.values() for heat in heats}
    return [charge for charge in book.loose if charge.name not in made]


def mixing_price(rules: Sequencing, before: Charge, charge: Charge) -> float | None:
    """None where its grade may not follow."""
    if before.grade == charge.grade:
        return 0
    return rules.mixing.get(before.grade or "", {}).get(charge.grade or "")


def width_step(before: Charge, charge: Charge) -> float:
    """Millimetres by which it is wider. As in `mixing`, one without a width differs from any."""
    return (charge.width or 0) - (before.width or 0)


def clash(rules: Sequencing, before: Charge, charge: Charge) -> str | None:
    """Why `charge` may not follow `before` in a cast."""
    if mixing_price(rules, before, charge) is None:
        grades = [f"{c.grade or 'no grade'} ({c.name})" for c in (charge, before)]
        return f"{grades[0]} may not follow {grades[1]}"
    step = width_step(before, charge)
    if not -rules.narrower <= step <= rules.wider:
        side, most = ("wider", rules.wider) if step > 0 else ("narrower", rules.narrower)
        return (
            f"{charge.name} is {abs(step):g} mm {side} than {before.name}, and {most:g} is the most"
        )
    return None


def width_changes(charges: Sequence[Charge]) -> int:
    return sum(width_step(a, b) != 0 for a, b in pairwise(charges))


def sequencing_faults(rules: Sequencing, charges: Sequence[Charge]) -> Iterator[str]:
    size = len(charges)
    if size < rules.shortest:
        yield f"it has {size} heat{'s' * (size != 1)}, and {rules.shortest} is the least"
    if rules.longest is not None and size > rules.longest:
        yield f"it has {size} heats, and {rules.longest} is the most"
    yield from filter(None, (clash(rules, a, b) for a, b in pairwise(charges)))
    if (
        rules.width_changes is not None
        and (changes := width_changes(charges)) > rules.width_changes
    ):
        yield f"it changes width {changes} times, and {rules.width_changes} is the most"


def grouping_faults(book: Instance, grouping: Grouping) -> Iterator[str]:
    left, given = {charge.name: charge for charge in book.loose}, {z.name for z in book.casts}
    for name, heats in grouping.items():
        if name in given:
            yield f"new cast {name}: a given cast has this name"
        if not heats:
            yield f"new cast {name}: it has no heats"
        charges = []
        for heat in heats:
            if heat in left:
                charges.append(left.pop(heat))
            else:
                yield f"new cast {name}: {heat} is no loose heat, or is listed twice"
        for charge in charges:
            if has_no_caster(book, charge):
                yield f"new cast {name}: it has {charge.name}, but {why_no_caster(charge)}"
        if charges:
            rules = book.sequencing or Sequencing()
            yield from (f"new cast {name}: {fault}" for fault in sequencing_faults(rules, charges))
    for charge in left.values():
        if charge.postpone is None:
            yield f"heat {charge.name} is in no cast, and may not be postponed"


def grouping_terms(book: Instance, grouping: Grouping) -> dict[str, float]:
    """Under the names in `objective.OF_BOOKS`; see `Weights.of_book`."""
    charges, rules = {c.name: c for c in book.loose}, book.sequencing or Sequencing()
    casts = [[charges[heat] for heat in heats] for heats in grouping.values()]
    return {
        "casts": len(casts),
        "mixing": sum(mixing_price(rules, a, b) or 0 for own in casts for a, b in pairwise(own)),
        "width_changes": sum(map(width_changes, casts)),
        "postponed": sum(charge.postpone or 0 for charge in postponed(book, grouping)),
    }


def given_cast_warnings(instance: Instance) -> Iterator[Notice]:
    """The planner may know better, so these are no faults. Heats that say nothing are let be."""
    if (rules := instance.sequencing) is None:
        return
    for cast in instance.casts:
        if (cast.charges[-1].name, instance.stages[-1].name) in instance.facts:
            continue
        charges = cast.charges
        if any(charge.grade is None for charge in charges):
            charges = tuple(replace(charge, grade=None) for charge in charges)
        if any(charge.width is None for charge in charges):
            charges = tuple(replace(charge, width=None) for charge in charges)
        if faults := list(sequencing_faults(rules, charges)):
            text = (
                f"cast {cast.name} breaks `sequencing`, and is kept as given: {'; '.join(faults)}."
            )
            yield Notice(text, "sequencing", cast.name, is_warning=True)
