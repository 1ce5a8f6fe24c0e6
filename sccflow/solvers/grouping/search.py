"""Propose groupings."""

from __future__ import annotations

import threading
from collections.abc import Collection

from sccflow.engine.job import Budget
from sccflow.model.grouping import (
    Grouping,
    cast_names,
    grouping_faults,
    new_cast,
    sequencing_faults,
)
from sccflow.model.instance import Charge, Instance, Sequencing
from sccflow.model.objective import Weights


def propose(
    book: Instance,
    weights: Weights,
    budget: Budget,
    seed: int,
    workers: int = 1,
    initial: Grouping | None = None,
    extensible: Collection[str] = (),
    stop: threading.Event | None = None,
) -> list[Grouping]:
    """Groupings that keep the rules of `sequencing`, best first; none if it finds none.

    Loose heats may be added to the end of the given casts in `extensible`, and then stand under
    that cast's name.
    """
    rules = book.sequencing or Sequencing()
    casts: list[list[Charge]] = []
    for heat in sorted(book.loose, key=lambda c: (c.grade or "", -(c.width or 0), c.due or 0)):
        for own in casts:
            longer = [*own, heat]
            faults = [f for f in sequencing_faults(rules, longer) if "the least" not in f]
            if not faults and book.casters(new_cast(book, "", longer)):
                own.append(heat)
                break
        else:
            casts.append([heat])
    kept = [
        [heat.name for heat in own]
        for own in casts
        if any(heat.postpone is None for heat in own)
        or (
            len(own) >= rules.shortest
            and weights.postponed * sum(heat.postpone or 0 for heat in own) > weights.casts
        )
    ]
    found = [*([initial] if initial else []), dict(zip(cast_names(book), kept))]
    return [grouping for grouping in found if not any(grouping_faults(book, grouping))]
