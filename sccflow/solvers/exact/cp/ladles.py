"""The CP-SAT model's ladles.

A ladle burns gas from its first tap until it is last freed, except while its charge is being
refined or poured. That is the sum of the idle and the baking energy.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import inf
from typing import Any

from sccflow.model.instance import Charge, Ladle
from sccflow.model.objective import Paths, ladle_trips
from sccflow.model.schedule import Schedule
from sccflow.solvers.bounds.fleet import ladle_groups
from sccflow.solvers.exact.cp.routes import Expression, Routes, Step, total


@dataclass(frozen=True)
class Trip:
    on: dict[str, Any]  # ladle -> literal
    tap: Expression
    freed: Expression
    least: int  # from tap to freed; negative for a charge that only casts and frees at its start
    away: dict[float, tuple[Expression, Expression]]  # return time -> (length, end)


class Ladles:
    def __init__(self, routes: Routes, known: Schedule | None) -> None:
        self.routes, instance = routes, routes.instance
        self.energy: list[Expression] = []
        self.trips = {charge.name: self._trip(charge, known) for charge in instance.charges}
        self.used: dict[str, Any] = {}
        self.lit: dict[str, Any] = {}
        self.spans: dict[str, Any] = {}
        self.kinds: dict[object, list[Ladle]] = defaultdict(list)  # alike but for their lives
        for ladle in sorted(instance.ladles, key=self._life, reverse=True):
            if suited := tuple(c for c, trip in self.trips.items() if ladle.name in trip.on):
                self._add_ladle(ladle, [self.trips[c] for c in suited])
                kind = suited, ladle.return_time, ladle.bake, ladle.startup
                self.kinds[kind].append(ladle)
        for group in ladle_groups(instance)[0]:
            ladles = [ladle for ladle in group.ladles if ladle.name in self.used]
            self._add_group(ladles, [self.trips[instance.charges[c].name] for c in group.charges])
        self._break_symmetry()
        if known is not None:
            self._keep_sequences(known)

    def read(self, value: Callable[[Expression], int]) -> dict[str, str]:
        trips = self.trips.items()
        return {c: next(x for x, on in trip.on.items() if value(on)) for c, trip in trips}

    def hints(self, known: Schedule, paths: Paths) -> Iterator[tuple[Any, int]]:
        """The known plan's ladles and their spans, renamed so that they keep the model's order."""
        trips = ladle_trips(self.routes.instance, known, paths)
        counts = Counter(known.ladles.values())
        for ladles in self.kinds.values():
            busiest = sorted((ladle.name for ladle in ladles), key=lambda name: -counts[name])
            rank = {name: -self._life(ladle) for name, ladle in zip(busiest, ladles)}
            busiest.sort(key=lambda x: (rank[x], trips[x][0][0] if x in trips else inf))
            for old, ladle in zip(busiest, ladles):
                uses, ticks = trips.get(old, []), self.routes.ticks
                yield self.used[ladle.name], bool(uses)
                yield self.spans[ladle.name], ticks(uses[-1][1] - uses[0][0]) if uses else 0
                yield from ((self.trips[charge].on[ladle.name], 1) for *_, charge in uses)

    def _life(self, ladle: Ladle) -> int:
        """Its uses, as far as they can matter."""
        most = sum(ladle.name in trip.on for trip in self.trips.values())
        return most if ladle.life is None else min(ladle.life, most)

    def _trip(self, charge: Charge, known: Schedule | None) -> Trip:
        routes, instance, model = self.routes, self.routes.instance, self.routes.model
        routes.checkpoint()
        path, ladles = routes.paths[charge.name], instance.suitable_ladles(charge)
        if known is not None and charge.name in routes.kept:
            ladles = [ladle for ladle in ladles if ladle.name == known.ladles[charge.name]]
        on = routes.choice(ladle.name for ladle in ladles)
        until_end = instance.ladles_held_until == "cast_end"
        tap, freed = path[0].end, path[-1].end if until_end else path[-1].start
        busy = path[1:-1] + path[-1:] * until_end
        least = sum(min(step.times.values()) for step in busy)
        least += sum(routes.least_move(before, after) for before, after in pairwise(path))
        if len(path) == 1:
            least = 0 if until_end else -max(path[0].times.values())
        self._credit(busy, ladles, on)
        away = {}
        for minutes in sorted({ladle.return_time for ladle in ladles}):
            back = routes.ticks(minutes)
            length = model.new_int_var(max(0, least + back), routes.horizon + back, "")
            end = freed + back
            if least + back < 0:
                end = model.new_int_var(0, routes.horizon + back, "")
                model.add_max_equality(end, [tap, freed + back])
            model.add(tap + length == end)
            away[minutes] = length, end
        return Trip(on, tap, freed, least, away)

    def _credit(self, busy: list[Step], ladles: list[Ladle], on: dict[str, Any]) -> None:
        """Take off the gas that is saved while the charge is refined or poured."""
        routes, bakes = self.routes, sorted({ladle.bake for ladle in ladles})
        least = sum(min(step.times.values()) for step in busy)
        most = sum(max(step.times.values()) for step in busy)
        self.energy += [-ladle.bake / routes.scale * least * on[ladle.name] for ladle in ladles]
        if most > least:
            shares = [routes.model.new_int_var(0, most - least, "") for _ in bakes]
            routes.model.add(least + total(shares) == total([step.size for step in busy]))
            for bake, share in zip(bakes, shares):
                chosen = total([on[ladle.name] for ladle in ladles if ladle.bake == bake])
                routes.model.add(share <= (most - least) * chosen)
                self.energy.append(-bake / routes.scale * share)

    def _add_ladle(self, ladle: Ladle, trips: list[Trip]) -> None:
        routes, model, name = self.routes, self.routes.model, ladle.name
        routes.checkpoint()
        least = min(0, *(trip.least for trip in trips))
        used, lit = model.new_bool_var(""), routes.moment()
        span = model.new_int_var(least, routes.horizon, "")
        self.used[name], self.lit[name], self.spans[name] = used, lit, span
        self.energy.append(ladle.startup * used + ladle.bake / routes.scale * span)
        literals = [trip.on[name] for trip in trips]
        model.add_max_equality(used, literals)
        model.add(total(literals) <= self._life(ladle) * used)
        model.add(span == 0).only_enforce_if(~used)
        model.add(lit == routes.horizon).only_enforce_if(~used)
        model.add_no_overlap(
            model.new_optional_interval_var(trip.tap, *trip.away[ladle.return_time], on, "")
            for trip, on in zip(trips, literals)
        )
        back = routes.ticks(ladle.return_time)
        held = total([(trip.least + back) * on for trip, on in zip(trips, literals)])
        model.add(span >= held - back * used)
        lasts = self._tapped_last(trips, literals, used) if least < 0 else literals
        for trip, on, last in zip(trips, literals, lasts):
            model.add(lit <= trip.tap).only_enforce_if(on)
            model.add(lit + span >= trip.freed).only_enforce_if(last)

    def _tapped_last(self, trips: list[Trip], literals: list[Any], used: Any) -> list[Any]:
        """Where a trip is freed before its tap, the last tap need not be the last to be freed."""
        model, last_tap = self.routes.model, self.routes.moment()
        lasts = [model.new_bool_var("") for _ in trips]
        model.add_bool_or([*lasts, ~used])
        for trip, on, last in zip(trips, literals, lasts):
            model.add_implication(last, on)
            model.add(trip.tap == last_tap).only_enforce_if(last)
            model.add(trip.tap < last_tap).only_enforce_if(on, ~last)
        return lasts

    def _add_group(self, ladles: list[Ladle], trips: list[Trip]) -> None:
        """What follows for the group as a whole. This only speeds up proofs."""
        model, count = self.routes.model, self.routes.model.new_int_var(1, len(ladles), "")
        model.add(count == total([self.used[ladle.name] for ladle in ladles]))
        intervals = [model.new_interval_var(t.tap, *t.away[min(t.away)], "") for t in trips]
        model.add_cumulative(intervals, [1] * len(trips), count)
        back = self.routes.ticks(min(ladle.return_time for ladle in ladles))
        held = total([trip.freed - trip.tap + back for trip in trips])
        model.add(total([self.spans[ladle.name] for ladle in ladles]) >= held - back * count)

    def _break_symmetry(self) -> None:
        for ladles in self.kinds.values():
            for a, b in pairwise(ladles):
                self.routes.model.add_implication(self.used[b.name], self.used[a.name])
                if self._life(a) == self._life(b):
                    self.routes.model.add(self.lit[a.name] <= self.lit[b.name])

    def _keep_sequences(self, known: Schedule) -> None:
        trips = ladle_trips(self.routes.instance, known, self.routes.kept)
        for ladle in self.routes.instance.ladles:
            for (*_, first), (*_, second) in pairwise(trips.get(ladle.name, [])):
                _, back = self.trips[first].away[ladle.return_time]
                self.routes.model.add(self.trips[second].tap >= back)
