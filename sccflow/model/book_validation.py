"""Are the fields of an order book well formed?"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from sccflow.model import limits
from sccflow.model.faults import brief
from sccflow.model.grouping import has_no_caster
from sccflow.model.instance import Charge, Instance, Sequencing
from sccflow.model.rules.audit import Audit, Locator, count_fault, name_fault, number_fault


def check_sequencing(audit: Audit) -> None:
    if (rules := audit.instance.sequencing) is None:
        return
    if not isinstance(rules, Sequencing):
        audit.add("sequencing", f"must be a Sequencing, not '{brief(rules)}'.")
        return
    counts = {"shortest": rules.shortest, "longest": rules.longest}
    for key, value in {**counts, "width_changes": rules.width_changes}.items():
        if value is not None or key == "shortest":
            fault = count_fault(value) or (
                "must be 1 or more." if key in counts and not value else None
            )
            audit.add(f"sequencing.{key}", fault)
    if not audit.has_faults and rules.longest is not None and rules.longest < rules.shortest:
        audit.add("sequencing.longest", f"is below `shortest`, {rules.shortest}. Change one.")
    audit.number("sequencing.narrower", rules.narrower, limits.AMOUNT)
    audit.number("sequencing.wider", rules.wider, limits.AMOUNT)
    audit.size("grades under sequencing.mixing", len(rules.mixing), limits.CHARGES)
    for grade, row in rules.mixing.items():
        audit.add("sequencing.mixing", name_fault(grade))
        if not isinstance(row, Mapping):
            audit.add(f"sequencing.mixing.{brief(grade)}", "must give each next grade its price.")
            continue
        for following, price in row.items():
            audit.add(place := f"sequencing.mixing.{brief(grade)}", name_fault(following))
            audit.number(f"{place}.{brief(following)}", price, limits.AMOUNT)


def with_stand_in_times(book: Instance, locate: Locator | None) -> tuple[Instance, Locator | None]:
    """A loose heat without a caster gets a casting time, so that its other fields are tested."""
    originals: dict[int, Charge] = {}

    def timed(heat: Charge) -> Charge:
        if not has_no_caster(book, heat):
            return heat
        time = None if heat.postpone is None else limits.LONGEST  # none: it is refused as untimed
        times = {**heat.times, book.stages[-1].name: time}
        stand_in = replace(heat, times={step: x for step, x in times.items() if x is not None})
        originals[id(stand_in)] = heat
        return stand_in

    loose = tuple(map(timed, book.loose))
    if not originals:
        return book, locate
    located = locate and (lambda heat, field: locate(originals.get(id(heat), heat), field))
    return replace(book, loose=loose), located


def check_heats(audit: Audit, book: Instance) -> None:
    """`audit` is of `singly(book)`."""
    for charge in audit.instance.charges:
        for key in "grade", "family":
            if (name := getattr(charge, key)) is not None:
                audit.of_charge(charge, (key,), name_fault(name))
        for key in "width", "postpone":
            if (value := getattr(charge, key)) is not None:
                audit.of_charge(charge, (key,), number_fault(value, limits.AMOUNT))
    loose = {charge.name for charge in book.loose}
    for key, entries in ("begun", book.begun), ("pinned", book.pinned):
        for heat in dict.fromkeys(entry.charge for entry in entries if entry.charge in loose):
            audit.add(f"{key}, charge {brief(heat)}", "is in no cast yet. Give it its cast first.")
