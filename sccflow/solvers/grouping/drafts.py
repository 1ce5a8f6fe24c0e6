"""An outline as plain data, and the first one of a search."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Reals
from sccflow.model.grouping import Grouping, cast_names
from sccflow.solvers.core.problem_data import NONE

from .heats import Heats
from .outline import Outline

_BATCH = 25  # typical durations: at first, heats that are due so far apart may share a cast


class Entry(NamedTuple):
    """A cast on its caster."""

    heats: tuple[int, ...]
    caster: int
    target: int = 0
    stretch: int = 0


class Draft(NamedTuple):
    score: float
    entries: tuple[Entry, ...]  # each caster's in order; postponed heats are in none

    @classmethod
    def of(cls, outline: Outline) -> Draft:
        casts, kept = outline.casts, outline.kept
        places = [(c, k) for c, count in enumerate(kept.count) for k in range(count)]
        entries, all_ends = [], dict[int, int]()
        for caster, place in sorted(places, key=lambda at: kept.begin[at]):
            cast = kept.cast[caster, place]
            own = casts.members[cast, : casts.size[cast]]
            ends = kept.begin[caster, place] + outline.heats.time[own, caster].cumsum()
            all_ends |= dict(zip(own.tolist(), ends.tolist()))
            stretch = kept.finish[caster, place] - kept.begin[caster, place] - casts.standard[cast]
            entries.append(
                Entry(tuple(own.tolist()), caster, int(casts.target[cast]), int(stretch))
            )
        heat_in = _in_listed_order(outline.heats, all_ends)
        entries = [e._replace(heats=tuple(heat_in.get(h, h) for h in e.heats)) for e in entries]
        return cls(outline.whole_score(), tuple(entries))

    def grouping(self, heats: Heats) -> dict[str, tuple[str, ...]]:
        """New casts are named in the order of their starts."""
        book, charges, names = heats.book, heats.instance.charges, cast_names(heats.book)
        given = [cast.name for cast in book.casts for _ in cast.charges]
        grouping = {}
        for entry in self.entries:
            if loose := tuple(charges[heat].name for heat in entry.heats if heat >= len(given)):
                first = entry.heats[0]
                grouping[given[first] if first < len(given) else next(names)] = loose
        return grouping


def _in_listed_order(heats: Heats, ends: Mapping[int, int]) -> dict[int, int]:
    """By heat, the one that takes its place: those of one kind go by due date, then as listed."""
    kinds, charges = defaultdict(list), heats.instance.charges
    for heat in sorted(ends, key=ends.__getitem__):
        if heat in heats.kinds:
            kinds[heats.kinds[heat]].append(heat)
    return {
        place: heat
        for own in kinds.values()
        for place, heat in zip(own, sorted(own, key=lambda h: (charges[h].due or 0, h)))
    }


def load(outline: Outline, entries: Sequence[Entry]) -> None:
    heats = outline.heats
    outline.kept.count[:] = 0
    outline.spare[:], outline.spares = np.arange(len(outline.spare)), len(outline.spare)
    made = {heat for entry in entries for heat in entry.heats}
    left = (Entry((heat,), heats.casters) for heat in heats.open.tolist() if heat not in made)
    outline.new_price, outline.new_made, outline.new_squares = 0.0, 0, 0
    for entry in (*entries, *left):
        outline.queued = len(entry.heats)
        outline.queue[: len(entry.heats)] = entry.heats
        outline.append(entry.caster, entry.target, entry.stretch)


def first_entries(heats: Heats, initial: Grouping | None, longest: int) -> list[Entry] | None:
    """The given casts and those of `initial`, and the other heats by date, grade and width.

    The most urgent cast takes the caster that ends it soonest. None if a given one has no caster.
    """
    dates, casts, placed = urgency(heats), [], set[int]()
    for cast in heats.book.casts:
        own = [heats.number[charge.name] for charge in cast.charges]
        if own := [heat for heat in own if not heats.data.begun[heats.pour[heat]]]:
            casts.append(own)
            if heats.extensible[own[-1]]:
                own += _loose(heats, (initial or {}).get(cast.name, ()), placed)
    given = {cast.name for cast in heats.book.casts}
    casts += (
        _loose(heats, own, placed) for name, own in (initial or {}).items() if name not in given
    )
    left = [heat for heat in np.flatnonzero(~heats.given).tolist() if heat not in placed]
    batch = dates // (_BATCH * heats.tables.typical)
    casts.append(sorted(left, key=lambda h: (batch[h], heats.grade[h], -heats.width[h], dates[h])))
    pieces = [piece for own in casts for piece in _pieces(heats, own, longest)]
    planned = _planned_casters(heats)
    free, entries = np.zeros(heats.casters), []
    for own in sorted(pieces, key=lambda own: (heats.continues[own[0]] == NONE, dates[own].min())):
        times = heats.time[own]
        begins = np.maximum(free, heats.soonest[own[0]])
        ends = np.where(times.all(0), begins + times.sum(0), np.inf)
        caster = int(heats.continues[own[0]])
        caster = planned.get(own[0], NONE) if caster == NONE else caster
        if caster == NONE or ends[caster] == np.inf:
            caster = int(ends.argmin())
        if ends[caster] == np.inf:
            return None
        free[caster] = ends[caster] + heats.data.setup[own[0], caster]
        entries.append(Entry(tuple(own), caster, int(heats.tables.aim[own[0]])))
    return entries


def urgency(heats: Heats) -> Reals:
    """For each heat, about when it should be cast; 0 where nothing says."""
    dates = np.minimum(np.where(heats.quiet > 0, heats.quiet, heats.tables.aim), heats.latest)
    dates = np.where(dates < NEVER, dates, dates[dates < NEVER].max(initial=0))
    return np.maximum(dates, heats.data.earliest[heats.pour]).astype(float)


def _planned_casters(heats: Heats) -> dict[int, int]:
    """By heat, under the plan in force."""
    casters = {name: k for k, name in enumerate(heats.book.stages[-1].machines)}
    return {
        heats.number[op.charge]: casters[op.machine]
        for op in heats.book.published
        if op.charge in heats.number and op.machine in casters
    }


def _loose(heats: Heats, names: Iterable[str], placed: set[int]) -> list[int]:
    found = (heats.number[name] for name in dict.fromkeys(names) if name in heats.number)
    own = [heat for heat in found if not heats.given[heat] and heat not in placed]
    placed.update(own)
    return own


def _pieces(heats: Heats, queue: list[int], longest: int) -> list[list[int]]:
    """Cut where a loose heat shares no caster with those before it, or `longest` is reached."""
    pieces: list[list[int]] = []
    for heat in queue:
        last = pieces[-1] if pieces else []
        fits = last and len(last) < longest and heats.time[[*last, heat]].all(0).any()
        if last and (heats.given[heat] or (fits and heats.links(last[-1], heat) < np.inf)):
            last.append(heat)
        else:
            pieces.append([heat])
    return pieces
