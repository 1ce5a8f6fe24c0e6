"""Loose heats that no plan can make, each with the rule that stops it."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import NamedTuple

from sccflow.model.grouping import clash, new_cast, width_step
from sccflow.model.instance import Charge, Instance, Sequencing
from sccflow.solvers.infeasibility import Conflict, conflicts_of, no_plan_exists

_MOST_STEPS = 200_000  # in the search for casts that are long enough


def refuse_unmakeable(book: Instance) -> None:
    """Raise InfeasibleError if a heat must be made and cannot. Silence is no proof of a plan."""
    found = unmakeable(book)
    if texts := [
        f"heat {heat.name} must be made, but {conflict.finding}. {conflict.cure}"
        for heat in book.loose
        if heat.postpone is None and (conflict := found.get(heat.name))
    ]:
        raise no_plan_exists(book, texts)


def makeable(book: Instance) -> Instance:
    found = unmakeable(book)
    return replace(book, loose=tuple(heat for heat in book.loose if heat.name not in found))


def unmakeable(book: Instance) -> dict[str, Conflict]:
    """By heat. Each finding goes on from a sentence that has named it."""
    found = dict(_alone(book))
    others = [heat for heat in book.loose if heat.name not in found]
    return found | dict(_without_partners(book, others))


def _alone(book: Instance) -> Iterator[tuple[str, Conflict]]:
    """Those that have no plan even with the shop to themselves."""
    if any(named.lengthens for named in book.rules):
        return
    shop = replace(book, casts=(), loose=(), begun=(), pinned=(), published=(), rules=(), terms=())
    has_spent_ladles = any(ladle.life == 0 for ladle in book.ladles)
    alike = defaultdict(list)
    for heat in book.loose:
        if book.supply or book.repeating_downtime or has_spent_ladles or heat.ladles == ():
            alike[repr((heat.times, heat.stretch, heat.ladles, heat.demand))].append(heat)

    def conflicts(heats: list[Charge]) -> list[Conflict]:
        casts = tuple(new_cast(book, heat.name, [heat]) for heat in heats)
        return conflicts_of(replace(shop, casts=casts)) if casts else []

    if not conflicts([heats[0] for heats in alike.values()]):
        return
    for heats in alike.values():
        for conflict in conflicts([replace(heats[0], name="it")])[:1]:
            text = conflict.text.replace(" of cast it", "").replace("charge it", "it")
            finding, _, cure = text.partition(". ")
            yield from ((heat.name, Conflict(finding, cure)) for heat in heats)


class _Kind(NamedTuple):
    grade: str | None
    width: float | None
    casters: frozenset[str]


def _without_partners(book: Instance, heats: list[Charge]) -> Iterator[tuple[str, Conflict]]:
    """The rules are added one by one, and the first that leaves a heat no cast is named."""
    rules, casting = book.sequencing or Sequencing(), book.stages[-1]
    if rules.shortest == 1:
        return
    anywhere = frozenset(casting.machines)
    kinds = [_Kind(heat.grade, heat.width, frozenset(heat.options(casting))) for heat in heats]
    free = [kind._replace(casters=anywhere) for kind in kinds]
    uncounted = replace(rules, width_changes=None)
    stages = [
        ("the book has too few", rules, [_Kind(None, None, anywhere)] * len(heats)),
        (
            "too few have a grade that `mixing` allows with it",
            rules,
            [k._replace(width=None) for k in free],
        ),
        ("too few have a width that `narrower` and `wider` allow with it", uncounted, free),
        ("these would change width more often than `width_changes` allows", rules, free),
    ]
    if "continuity" not in book.soft:
        stages.append(("too few of those that suit it share a caster with it", rules, kinds))
    named = set()
    for reason, kept, seen in stages:
        stranded = _Partners(kept, Counter(seen)).stranded()
        finding = f"a cast needs {rules.shortest} heats (`shortest`), and {reason}"
        cure = "Add heats that suit it, lower `shortest`, or give it a price under `postpone`."
        for heat, kind in zip(heats, seen):
            if kind in stranded and heat.name not in named:
                named.add(heat.name)
                yield heat.name, Conflict(finding, cure)


class _Partners:
    """A depth-first search. Any longer cast has a part of `shortest` heats around each of them."""

    def __init__(self, rules: Sequencing, counts: Counter[_Kind]) -> None:
        self.rules, self.counts, self.steps = rules, counts, _MOST_STEPS
        self.heats = {kind: Charge("", {}, grade=kind.grade, width=kind.width) for kind in counts}

    def stranded(self) -> set[_Kind]:
        """The kinds that are proven to be in no cast."""
        return {kind for kind in self.heats if not self._is_in_cast(kind)}

    def _is_in_cast(self, kind: _Kind) -> bool:
        if self.counts[kind] >= self.rules.shortest:
            return True
        most = inf if self.rules.width_changes is None else self.rules.width_changes
        # A cast grows at its end, and from some point on at its beginning.
        stack: list[tuple[tuple[_Kind, ...], frozenset[str], int, bool]]
        stack = [((kind,), kind.casters, 0, True)]
        while stack:
            cast, casters, changes, grows_at_end = stack.pop()
            self.steps -= len(self.heats)
            if len(cast) >= self.rules.shortest or self.steps < 0:
                return True
            for other, heat in self.heats.items():
                if cast.count(other) == self.counts[other] or not casters & other.casters:
                    continue
                for at_end in (False, True)[: 1 + grows_at_end]:
                    pair = (self.heats[cast[-1]], heat) if at_end else (heat, self.heats[cast[0]])
                    count = changes + (width_step(*pair) != 0)
                    if count <= most and not clash(self.rules, *pair):
                        longer = (*cast, other) if at_end else (other, *cast)
                        stack.append((longer, casters & other.casters, count, at_end))
        return False
