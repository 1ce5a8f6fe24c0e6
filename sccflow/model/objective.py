"""The objective's weights, and the measures of a plan that its terms are made of."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, make_dataclass
from functools import cache
from itertools import pairwise
from math import inf
from typing import Any, ClassVar

from sccflow.model.instance import Charge, Instance
from sccflow.model.schedule import Operation, Schedule
from sccflow.model.term import NamedTerm

GOALS = ("makespan", "waiting", "transit", "earliness", "tardiness", "energy")  # in every plan
OF_BOOKS = ("casts", "mixing", "width_changes", "postponed")  # where an instance has loose heats

Paths = Mapping[str, list[Operation]]


@dataclass(frozen=True)
class Weights:
    makespan: float = 0
    waiting: float = 0
    transit: float = 0
    earliness: float = 0
    tardiness: float = 0
    energy: float = 0
    # Every problem has these. They count only where an instance has the rule behind them.
    stretch: float = 2
    overwait: float = 50
    breaks: float = 10_000
    shifted: float = 0.2
    reassigned: float = 3
    casts: float = 100
    mixing: float = 1
    width_changes: float = 15
    postponed: float = 1

    plugins: ClassVar[tuple[NamedTerm, ...]] = ()  # each has a field: see `having`

    @staticmethod
    @cache
    def having(plugins: tuple[NamedTerm, ...]) -> type[Weights]:
        """The class with a further field for each of these terms, 0 by default.

        A term that has the name of an order book's keeps it, and that one becomes `book_NAME`.
        """
        fields = [(named.name, float, 0) for named in plugins]
        fields += [(f"book_{n}", float, getattr(Weights, n)) for n, *_ in fields if n in OF_BOOKS]
        namespace = {"plugins": plugins, "__reduce__": _by_value}
        return make_dataclass("Weights", fields, bases=(Weights,), namespace=namespace, frozen=True)

    def weighted(self) -> list[tuple[NamedTerm, float]]:
        """The plugins' terms that count."""
        return [(named, weight) for named in self.plugins if (weight := getattr(self, named.name))]

    def of_book(self, terms: Mapping[str, float]) -> dict[str, float]:
        """A grouping's terms under the names that they have among these weights."""
        taken = {named.name for named in self.plugins}
        return {f"book_{term}" if term in taken else term: x for term, x in terms.items()}

    def objective(self, terms: Mapping[str, float]) -> float:
        return sum(weight * terms.get(term, 0) for term, weight in asdict(self).items())


def book_price(weights: Weights, terms: Mapping[str, float]) -> float:
    """What a grouping's terms, under the names in `OF_BOOKS`, add to the objective."""
    return weights.objective(weights.of_book(terms))


def book_terms(weights: Weights) -> list[str]:
    """`OF_BOOKS`, under the names that they have among these weights."""
    return list(weights.of_book(dict.fromkeys(OF_BOOKS, 0)))


def usual_weights(weights: Weights) -> dict[str, float]:
    """The defaults of all but the plugins' terms, under the names among these weights."""
    usual = asdict(Weights())
    of_book = weights.of_book({term: usual.pop(term) for term in OF_BOOKS})
    return usual | of_book


def listed_weights(weights: Weights, of_book: bool) -> dict[str, float]:
    """As a record has them. An order book's come last, and only where there is a book."""
    always = [term for term in asdict(Weights()) if term not in OF_BOOKS]
    terms = [*always, *(named.name for named in weights.plugins), *book_terms(weights) * of_book]
    return {term: getattr(weights, term) for term in terms}


def _by_value(weights: Weights) -> tuple[Any, ...]:
    """Pickle cannot find a class by its name if it was made at run time."""
    return _rebuilt, (weights.plugins, asdict(weights))


def _rebuilt(plugins: tuple[NamedTerm, ...], values: dict[str, float]) -> Weights:
    return Weights.having(plugins)(**values)


def paths_of(instance: Instance, schedule: Schedule) -> Paths:
    """Each charge's operations in processing order. The schedule must hold them all."""
    found = {(op.charge, op.stage): op for op in schedule.operations}
    return {c.name: [found[c.name, s.name] for s in instance.route(c)] for c in instance.charges}


def waits(instance: Instance, charge: Charge, path: list[Operation]) -> list[float]:
    """The wait before each operation of `path`; 0 before the first."""
    return [0.0] + [
        op.start - before.end - left.buffer - instance.travel(before.machine, op.machine, stage)
        for (left, before), (stage, op) in pairwise(zip(instance.route(charge), path))
    ]


def ladle_trips(
    instance: Instance, schedule: Schedule, paths: Paths
) -> dict[str, list[tuple[float, float, str]]]:
    """Each used ladle's trips as (tap, time freed, charge): those begun, then the rest."""
    trips, facts = defaultdict(list), instance.facts
    for charge, path in paths.items():
        if instance.ladles and charge in schedule.ladles:
            freed = path[-1].end if instance.ladles_held_until == "cast_end" else path[-1].start
            trips[schedule.ladles[charge]].append(
                ((charge, path[0].stage) not in facts, path[0].end, freed, charge)
            )
    return {ladle: [use[1:] for use in sorted(uses)] for ladle, uses in trips.items()}


def ladle_turns(
    instance: Instance, paths: Paths, trips: list[tuple[float, float, str]]
) -> Iterator[tuple[float, str, float, str]]:
    """For each trip but a ladle's first: when it was freed, by whom, the tap, and whose."""
    freed, holder = -inf, ""
    for tap, until, charge in trips:
        if holder:
            yield freed, holder, tap, charge
        # Begun trips may overlap, and the ladle is then away until the last of them ends.
        if until > freed or (charge, paths[charge][0].stage) not in instance.facts:
            freed, holder = until, charge


def energy_split(instance: Instance, schedule: Schedule, paths: Paths) -> dict[str, float]:
    power = {step: instance.stage_of(step).power for step in {o.stage for o in schedule.operations}}
    split = dict.fromkeys(("processing", "idle", "baking", "startup"), 0.0)
    split["processing"] += sum(power[op.stage] * (op.end - op.start) for op in schedule.operations)
    trips = ladle_trips(instance, schedule, paths)
    for ladle in instance.ladles:
        uses = trips.get(ladle.name, [])
        for tap, _, charge in uses:
            path = paths[charge]
            refining = sum(op.end - op.start for op in path[1:-1])
            split["idle"] += ladle.bake * (path[-1].start - tap - refining)
        turns = ladle_turns(instance, paths, uses)
        split["baking"] += ladle.bake * sum(max(0, tap - freed) for freed, _, tap, _ in turns)
        split["startup"] += ladle.startup if uses else 0
    return split
