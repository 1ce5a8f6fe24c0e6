"""The CP-SAT model's ladles.

A ladle burns gas from its first tap until it is last freed, except while its charge is being
refined or poured. That is the sum of the idle and the baking energy. Trips that have begun may
overlap, so they are priced one by one, and the ladle's span begins where they end.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from math import floor, inf
from typing import Any

from sccflow.model.constraints import Fleet
from sccflow.solvers.exact.cp.model import Expression, total
from sccflow.solvers.exact.cp.routes import Routes, Step

Uses = Mapping[int, list[tuple[float, float, int]]]  # ladle -> (tap, freed, charge) in order
_CLEAR = 2e-6  # minutes: a tap nearer to an outage is within the checker's tolerance of it


@dataclass(frozen=True)
class Trip:
    on: dict[int, Any]  # ladle -> literal
    tap: Expression
    freed: Expression
    least: int  # from tap to freed; negative for a charge that only casts and frees at its start
    away: dict[int, tuple[Expression, Expression]]  # return time -> (length, end)


class Ladles:
    """Ladles and charges go by their numbers. The trips in `kept` keep their ladle and order.

    A real tap may come any moment before its ladle's outage. So a bound needs a `lenient` model,
    in which it may come just as the outage starts; in a valid plan it comes a tick sooner.
    """

    def __init__(self, routes: Routes, fleet: Fleet, kept: Uses, lenient: bool) -> None:
        self.routes, self.fleet, self.model, self.lenient = routes, fleet, routes.model, lenient
        self.backs = [self.model.grid.down(ladle.return_time) for ladle in fleet.ladles]
        given = {charge: (x,) for x, uses in kept.items() for *_, charge in uses}
        self.begun: dict[int, list[list[Step]]] = defaultdict(list)
        self.trips: dict[int, Trip] = {}
        for charge, path in enumerate(routes.paths):
            if path[0].task.begun:
                self.begun[fleet.suitable[charge][0]].append(path)
            else:
                self.trips[charge] = self._trip(path, given.get(charge, fleet.suitable[charge]))
        self.ready = {x: self._add_begun(x, paths) for x, paths in self.begun.items()}
        self.used: dict[int, Any] = {}
        self.lit: dict[int, Any] = {}
        self.spans: dict[int, Any] = {}
        self.ties: list[tuple[Expression, list[Any]]] = []  # a lead on the last tap, and when
        self.kinds: dict[object, list[int]] = defaultdict(list)  # alike but for their lives
        for x in sorted(range(len(fleet.ladles)), key=self._life, reverse=True):
            if suited := tuple(c for c, trip in self.trips.items() if x in trip.on):
                self._add_ladle(x, [self.trips[c] for c in suited])
                ladle = fleet.ladles[x]
                kind = suited, ladle.return_time, ladle.bake, ladle.startup, ladle.out
                self.kinds[x if x in self.ready else kind].append(x)
        for group in self._groups():
            self._add_group(group, [t for t in self.trips.values() if t.on.keys() <= group])
        self._break_symmetry()
        self._avoid_outages(lenient)
        for x, uses in kept.items():
            for first, second in pairwise(self.trips[c] for *_, c in uses if c in self.trips):
                self.model.sat.add(second.tap >= first.away[self.backs[x]][1])

    def read(self, value: Callable[[Expression], int]) -> list[int]:
        """Each charge's ladle."""
        trips = self.trips.items()
        chosen = {c: next(x for x, on in trip.on.items() if value(on)) for c, trip in trips}
        return [chosen.get(c, suitable[0]) for c, suitable in enumerate(self.fleet.suitable)]

    def part_ties(self) -> None:
        """Keep each last tap a tick apart, and each tap a tick before an outage.

        Plans are then valid and cost what the model says; bounds are void.
        """
        if self.lenient:
            self._avoid_outages(lenient=False)
        for lead, literals in self.ties:
            self.model.sat.add(lead >= 1).only_enforce_if(literals)

    def hints(self, known: Uses) -> Iterator[tuple[Any, int]]:
        """The known plan's ladles, renamed so that they keep the model's order."""
        uses = {x: [use for use in known.get(x, []) if use[2] in self.trips] for x in self.used}
        for ladles in self.kinds.values():
            busiest = sorted(ladles, key=lambda x: -len(uses[x]))
            rank = {old: -self._life(x) for old, x in zip(busiest, ladles)}
            busiest.sort(key=lambda x: (rank[x], uses[x][0][0] if uses[x] else inf))
            for old, x in zip(busiest, ladles):
                yield self.used[x], bool(own := uses[old])
                if own and x not in self.ready:
                    scale = self.model.grid.scale
                    yield self.spans[x], round(own[-1][1] * scale) - round(own[0][0] * scale)
                yield from ((self.trips[charge].on[x], 1) for *_, charge in own)

    def _avoid_outages(self, lenient: bool) -> None:
        grid = self.model.grid
        for x, ladle in enumerate(self.fleet.ladles):
            spans = []
            for low, high in ladle.out:
                last = grid.up(low) if lenient else floor((low - _CLEAR) * grid.scale)
                spans += [(last + 1, grid.down(high) - 1)] * (last + 1 < grid.down(high))
            for trip in self.trips.values() if spans else ():
                if x in trip.on:
                    self.model.bar(trip.tap, spans, trip.on[x])

    def _life(self, x: int) -> int:
        """Its uses from now on, as far as they can matter."""
        most, life = sum(x in trip.on for trip in self.trips.values()), self.fleet.ladles[x].life
        return most if life is None else min(max(0, life - len(self.begun.get(x, ()))), most)

    def _freed(self, path: list[Step]) -> Expression:
        return path[-1].end if self.fleet.held_to_end else path[-1].start

    def _add_begun(self, x: int, paths: list[list[Step]]) -> Expression:
        """Pay for the trips that have begun, and return when the last of them frees the ladle."""
        model, objective, ladle = self.model, self.routes.objective, self.fleet.ladles[x]

        def order(path: list[Step]) -> tuple[float, float]:
            start, (time,) = path[0].task.earliest, path[0].task.durations.values()
            return round(start + time.least, 9), start if len(path) == 1 else inf

        objective.pay(ladle.startup, 1)
        freed = None
        for path in sorted(paths, key=order):
            refining = total([step.size for step in path[1:-1]])
            objective.pay_minutes(ladle.bake, path[-1].start - path[0].end - refining)
            if freed is not None and ladle.bake:
                objective.pay_minutes(ladle.bake, model.excess(path[0].end - freed))
            own = self._freed(path)
            freed = own if freed is None else model.extreme(max, [freed, own])
        return freed

    def _trip(self, path: list[Step], suitable: tuple[int, ...]) -> Trip:
        model, until_end = self.model, self.fleet.held_to_end
        model.checkpoint()
        on, tap, freed = model.choice(suitable), path[0].end, self._freed(path)
        busy = path[1:-1] + path[-1:] * until_end
        least = sum(step.least for step in busy) + sum(step.least_move for step in path)
        if len(path) == 1:
            least = 0 if until_end else -path[0].most
        self._credit(busy, on)
        away = {}
        for back in sorted({self.backs[x] for x in on}):
            length = model.number(max(0, least + back), model.horizon + back)
            end = freed + back
            if least + back < 0:
                end = model.extreme(max, [tap, end])
            model.sat.add(tap + length == end)
            away[back] = length, end
        return Trip(on, tap, freed, least, away)

    def _credit(self, busy: list[Step], on: dict[int, Any]) -> None:
        """Take off the gas that is saved while the charge is refined or poured."""
        model, pay = self.model, self.routes.objective.pay_minutes
        bakes = {x: self.fleet.ladles[x].bake for x in on}
        size = total([step.size for step in busy])
        if len(rates := sorted(set(bakes.values()))) == 1:
            pay(-rates[0], size)
            return
        least, most = sum(step.least for step in busy), sum(step.most for step in busy)
        for x, bake in bakes.items():
            pay(-bake, least * on[x])
        if most > least:
            shares = [model.number(0, most - least) for _ in rates]
            model.sat.add(least + total(shares) == size)
            for rate, share in zip(rates, shares):
                chosen = total([on[x] for x in on if bakes[x] == rate])
                model.sat.add(share <= (most - least) * chosen)
                pay(-rate, share)

    def _add_ladle(self, x: int, trips: list[Trip]) -> None:
        model, sat, objective = self.model, self.model.sat, self.routes.objective
        model.checkpoint()
        ladle, back = self.fleet.ladles[x], self.backs[x]
        least = min(0, *(trip.least for trip in trips))
        used, span = model.literal(), model.number(least, model.horizon)
        if x in self.ready:
            lit, first_tap = self.ready[x], self.ready[x] + back
        else:
            lit = first_tap = model.moment()
            sat.add(lit == model.horizon).only_enforce_if(~used)
            objective.pay(ladle.startup, used)
        self.used[x], self.lit[x], self.spans[x] = used, lit, span
        objective.pay_minutes(ladle.bake, span)
        literals = [trip.on[x] for trip in trips]
        sat.add_max_equality(used, literals)
        sat.add(total(literals) <= self._life(x) * used)
        sat.add(span == 0).only_enforce_if(~used)
        sat.add_no_overlap(
            sat.new_optional_interval_var(trip.tap, *trip.away[back], on, "")
            for trip, on in zip(trips, literals)
        )
        held = total([(trip.least + back) * on for trip, on in zip(trips, literals)])
        sat.add(span >= held - back * used)
        lasts = self._tapped_last(x, trips, used) if least < 0 else literals
        for trip, on, last in zip(trips, literals, lasts):
            sat.add(trip.tap >= first_tap).only_enforce_if(on)
            sat.add(lit + span >= trip.freed).only_enforce_if(last)

    def _tapped_last(self, x: int, trips: list[Trip], used: Any) -> list[Any]:
        """Where a trip is freed before its tap, the last tap need not be the last to be freed.

        Taps that tie in ticks may be a moment apart in a real plan, so either may be the last.
        """
        sat, last_tap = self.model.sat, self.model.moment()
        lasts = [self.model.literal() for _ in trips]
        sat.add_bool_or([*lasts, ~used])
        for trip, last in zip(trips, lasts):
            on, (_, back) = trip.on[x], trip.away[self.backs[x]]
            sat.add_implication(last, on)
            sat.add(trip.tap == last_tap).only_enforce_if(last)
            sat.add(back <= last_tap).only_enforce_if(on, ~last)
            self.ties.append((last_tap - trip.tap, [on, ~last]))
        return lasts

    def _groups(self) -> list[set[int]]:
        """The smallest sets of ladles such that no trip has a choice between two sets."""
        groups: list[set[int]] = []
        for suitable in dict.fromkeys(tuple(trip.on) for trip in self.trips.values()):
            touched = [group for group in groups if not group.isdisjoint(suitable)]
            groups = [group for group in groups if group not in touched]
            groups.append(set(suitable).union(*touched))
        return groups

    def _add_group(self, group: set[int], trips: list[Trip]) -> None:
        """What follows for the group as a whole. This only speeds up proofs."""
        sat, ladles, count = self.model.sat, sorted(group), self.model.number(1, len(group))
        sat.add(count == total([self.used[x] for x in ladles]))
        intervals = [sat.new_interval_var(t.tap, *t.away[min(t.away)], "") for t in trips]
        sat.add_cumulative(intervals, [1] * len(trips), count)
        back = min(self.backs[x] for x in ladles)
        held = total([trip.freed - trip.tap + back for trip in trips])
        sat.add(total([self.spans[x] for x in ladles]) >= held - back * count)

    def _break_symmetry(self) -> None:
        for ladles in self.kinds.values():
            for a, b in pairwise(ladles):
                self.model.sat.add_implication(self.used[b], self.used[a])
                if self._life(a) == self._life(b):
                    self.model.sat.add(self.lit[a] <= self.lit[b])
