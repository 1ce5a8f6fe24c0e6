"""A charge holds a suitable ladle from its tap until it is poured. A ladle wears, and burns gas."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from sccflow.model import limits
from sccflow.model.constraints import Constraints, Fleet
from sccflow.model.faults import brief
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights, energy_split, ladle_trips, ladle_turns

from .audit import Audit, count_fault, span_fault, unknown
from .base import Rule, ShopRule
from .case import Case, Fault, before


class Ladles(ShopRule):
    def validate_shop(self, audit: Audit) -> None:
        instance = audit.instance
        audit.names("ladle", [ladle.name for ladle in instance.ladles])
        for ladle in instance.ladles:
            place = f"ladle {brief(ladle.name)}"
            if ladle.life is not None:
                audit.add(f"{place}, life", count_fault(ladle.life))
            audit.number(f"{place}, return", ladle.return_time, limits.LONGEST)
            audit.number(f"{place}, bake", ladle.bake, limits.AMOUNT)
            audit.number(f"{place}, startup", ladle.startup, limits.AMOUNT)
            audit.size(f"outages of {place}", len(ladle.out), limits.DOWNTIMES)
            for span in ladle.out:
                audit.add(f"{place}, out", span_fault(span, "outage"))
        if instance.ladles_held_until not in (choices := ("cast_start", "cast_end")):
            audit.add("ladles_held_until", unknown("value", instance.ladles_held_until, choices))

    def validate_casts(self, audit: Audit) -> None:
        instance = audit.instance
        fleet = dict.fromkeys(ladle.name for ladle in instance.ladles)
        for charge in instance.charges:
            if fleet and charge.ladles is not None and not charge.ladles:
                fault = "the list is empty. Leave it out to allow every ladle."
                audit.of_charge(charge, ("ladles",), fault)
            for ladle in charge.ladles or ():
                if ladle not in fleet:
                    audit.of_charge(charge, ("ladles",), unknown("ladle", ladle, fleet))
        for place, fact in audit.entries("begun", instance.begun):
            steps = audit.steps(audit.charges[fact.charge]) if fact.charge in audit.charges else ()
            tap = instance.facts.get((fact.charge, steps[0])) if steps else None
            if fact.ladle is None:
                if fleet and fact is tap:
                    audit.add(place, "names no `ladle`. A charge's first operation needs one.")
            elif fact.ladle not in fleet:
                audit.add(place, unknown("ladle", fact.ladle, fleet))
            elif tap and tap.ladle not in (None, fact.ladle):
                tapped = f"the charge was tapped into {brief(tap.ladle)}"
                audit.add(place, f"names ladle {fact.ladle}, but {tapped}. It keeps one ladle.")

    def carried(self, instance: Instance) -> Mapping[Rule, object]:
        return {
            Rule.LADLES: instance.ladles,
            Rule.LADLE_OUTAGES: any(ladle.out for ladle in instance.ladles),
        }

    def minutes(self, instance: Instance) -> Iterable[float]:
        for ladle in instance.ladles:
            yield ladle.return_time
            yield from (time for span in ladle.out for time in span)

    def faults(self, case: Case) -> Iterator[Fault]:
        instance, paths = case.instance, case.paths
        fleet = [ladle.name for ladle in instance.ladles]
        for charge in instance.charges if fleet else ():
            tap = paths[charge.name][0]
            suitable = charge.ladles if charge.ladles is not None and case.is_open(tap) else fleet
            if case.schedule.ladles.get(charge.name) not in suitable:
                text = f"charge {charge.name} needs one of the ladles {', '.join(suitable)}"
                yield Fault(text, tap)
        trips = ladle_trips(instance, case.schedule, paths)
        for ladle in instance.ladles:
            uses = trips.get(ladle.name, [])
            beyond = [] if ladle.life is None else uses[ladle.life :]
            if worn := [paths[c][0] for *_, c in beyond if case.is_open(paths[c][0])]:
                text = f"carries {len(uses)} charges, and its life is {ladle.life}"
                yield Fault(f"ladle {ladle.name} {text}", *worn)
            for tap in (paths[c][0] for *_, c in uses) if ladle.out else ():
                for low, high in ladle.out:
                    if not before(tap.end, low) and before(tap.end, high) and case.is_open(tap):
                        span = f"from {case.moment(low)} to {case.moment(high)}"
                        text = f"tapped at {case.moment(tap.end)}, but ladle {ladle.name} is out"
                        yield Fault.of(tap, f"{text} {span}")
            for freed, earlier, tap_time, later in ladle_turns(instance, paths, uses):
                back = freed + ladle.return_time
                if before(tap_time, back) and case.is_open(paths[later][0]):
                    yield Fault.of(
                        paths[later][0],
                        f"tapped at {case.moment(tap_time)}, but ladle {ladle.name} is back "
                        f"from charge {earlier} at {case.moment(back)}",
                    )

    def terms(self, case: Case) -> Mapping[str, float]:
        return {"energy": sum(energy_split(case.instance, case.schedule, case.paths).values())}

    def lower(self, instance: Instance, weights: Weights, model: Constraints) -> None:
        if not instance.ladles:
            return
        number = {ladle.name: x for x, ladle in enumerate(instance.ladles)}
        everyone = tuple(number.values())
        model.fleet = Fleet(
            ladles=tuple(
                replace(x, bake=weights.energy * x.bake, startup=weights.energy * x.startup)
                for x in instance.ladles
            ),
            suitable=[
                everyone if c.ladles is None else tuple(sorted({number[x] for x in c.ladles}))
                for c in instance.charges
            ],
            held_to_end=instance.ladles_held_until == "cast_end",
        )
        for fact in instance.begun:
            first = model.tasks[model.paths[fact.charge][0]]
            if fact.ladle is not None and first.step == fact.stage:
                model.fleet.suitable[first.charge] = (number[fact.ladle],)
