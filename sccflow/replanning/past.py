"""What has begun by now: the reported operations, and those taken to have run as planned."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from math import floor

from sccflow.model.history import Outage
from sccflow.model.instance import Fact
from sccflow.model.rules.case import TOLERANCE, before, differ, flows
from sccflow.replanning.actuals import Actuals
from sccflow.replanning.heats import Heats, Key


def past_of(
    heats: Heats, actuals: Actuals, now: float, complete: bool, outages: Sequence[Outage]
) -> dict[Key, Fact]:
    """Each heat's facts come in the order of its route. With `complete`, nothing is assumed."""
    past = _Past(heats, actuals, now, complete, outages)
    past.run_forward()
    for heat in reversed(heats.routes):
        past.fill_in(heat)
    actuals.faults.raise_any()
    return past.facts()


class _Past:
    def __init__(
        self, heats: Heats, actuals: Actuals, now: float, complete: bool, outages: Sequence[Outage]
    ) -> None:
        self.heats, self.actuals, self.now = heats, actuals, now
        self.complete, self.outages = complete, outages
        self.times = dict(actuals.begun)  # of what has not begun too, for it holds up others
        self.begun = set(actuals.begun)
        self.reported = defaultdict(list)
        for fact in sorted(actuals.begun.values(), key=lambda fact: fact.start):
            self.reported[fact.machine].append(fact)
        old = heats.plan.instance
        self.cast_of = {charge.name: cast for cast in old.casts for charge in cast.charges}
        pours = ([(c.name, old.stages[-1].name) for c in cast.charges] for cast in old.casts)
        self.poured_after = {b: a for keys in pours for a, b in pairwise(keys)}
        self.poured_before = {a: b for b, a in self.poured_after.items()}

    def run_forward(self) -> None:
        last: dict[str, Key] = {}  # on each machine
        for key, op in sorted(self.heats.planned.items(), key=lambda item: item[1].start):
            if key not in self.times:
                self.times[key] = fact = self._as_forced(key, last)
                stands = key in self.heats.standing and key not in self.actuals.waiting
                if before(fact.start, self.now) or (stands and fact.start == op.start):
                    self.begun.add(key)
            if self.times[key].machine == op.machine or key not in self.actuals.begun:
                last[self.times[key].machine] = key

    def _as_forced(self, key: Key, last: dict[str, Key]) -> Fact:
        """As planned, and later only as far as those before it have come to end later."""
        heats, op, stands = self.heats, self.heats.planned[key], key in self.heats.standing
        machine, length, start = op.machine, op.end - op.start, op.start
        leaders: list[tuple[Key, float]] = []
        if (mate := self.poured_after.get(key)) in self.times:
            leaders.append((mate, 0))
            caster = self.times[mate].machine
            if not stands and caster != machine and flows(heats.planned[mate], op):
                machine, length = caster, heats.standard(*key, caster)
        route = heats.routes[op.charge]
        for earlier in ((op.charge, step) for step in route[: route.index(op.stage)]):
            if earlier in self.times:
                leaders.append((earlier, heats.lead(self.times[earlier].machine, machine)))
        if (ahead := last.get(machine)) and (not stands or ahead in self.begun):
            leaders.append((ahead, self._setup(ahead, key, machine)))
        for leader, least in leaders:
            least = 0 if stands else least
            if planned := heats.planned.get(leader):
                least = min(least, op.start - planned.end)
            if before(start, forced := self.times[leader].end + least):
                start = forced
        if key in self.actuals.waiting or (self.complete and not stands):
            start = max(start, self.now)
        if not stands or start != op.start:
            start = self._when_free(key, machine, start, length)
        end = op.end if (start, machine) == (op.start, op.machine) else start + length
        return Fact(op.charge, op.stage, machine, start, end)

    def _setup(self, ahead: Key, key: Key, machine: str) -> float:
        casts = self.cast_of.get(ahead[0]), self.cast_of.get(key[0])
        if key[1] != self.heats.casting or not (casts[0] and casts[1]) or casts[0] is casts[1]:
            return 0
        return self.heats.plan.instance.gap(casts[0], casts[1], machine)

    def _when_free(self, key: Key, machine: str, start: float, length: float) -> float:
        """Past the outages, and past the reported operations that have taken its place."""
        planned = self.heats.planned
        spans = [(o.start, o.end, True) for o in self.outages if o.name == machine]
        for fact in self.reported[machine]:
            its = planned.get((fact.charge, fact.stage))
            follows = its is not None and its.machine == machine and its.start > planned[key].start
            spans.append((fact.start, fact.end, follows))
        for low, high, may_follow in sorted(spans):
            meets = not before(start, low) if may_follow else before(low, start + length)
            if meets and before(start, high):
                start = high
        return start

    def fill_in(self, heat: str) -> None:
        """What comes before a begun operation has begun too, and in time for it."""
        heats, later = self.heats, None
        is_new = not any((heat, step) in heats.planned for step in heats.routes[heat])
        for key in ((heat, step) for step in reversed(heats.routes[heat])):
            op = heats.planned.get(key)
            if key not in self.actuals.begun and (op or is_new):
                if later:
                    self._fit_before(key, later, is_route=True)
                elif op and (mate := self.actuals.begun.get(self.poured_before.get(key, key))):
                    # If the next heat has been cast in this one's own slot, the two have swapped.
                    in_turn = mate.start > (op.start + op.end) / 2
                    if in_turn and not self.complete and key not in self.actuals.waiting:
                        self._fit_before(key, mate, is_route=False)
            later = self.times[key] if key in self.begun else later

    def _fit_before(self, key: Key, later: Fact, is_route: bool) -> None:
        heats, op = self.heats, self.heats.planned.get(key)
        if key in self.actuals.waiting or (self.complete and key not in heats.standing):
            places = self.actuals.places
            if place := places.get(key) or places.get((later.charge, later.stage)):
                why = "has no start" if key in places else "is not in the complete table"
                fault = f"heat {key[0]} has begun on {later.machine}, but its step {key[1]} {why}."
                self.actuals.faults.add(place, fault)
                return
        if fact := self.times.get(key):
            machine, length = fact.machine, fact.end - fact.start
        else:
            machine, length = next(iter(heats.options(*key).items()))
        latest = later.start - length - (heats.lead(machine, later.machine) if is_route else 0)
        start = min(fact.start, max(op.start, latest)) if fact and op else latest
        if start >= later.start and not (op and key in heats.standing and start == op.start):
            start = latest
        if not fact or start != fact.start:
            start = max(0, start)
            self.times[key] = Fact(*key, machine, start, start + length)
        self.begun.add(key)

    def facts(self) -> dict[Key, Fact]:
        heats, facts = self.heats, {}
        for heat, route in heats.routes.items():
            for k, key in enumerate(key for step in route if (key := (heat, step)) in self.begun):
                fact = self.times[key]
                earlier = heats.standing.get(key)
                if key not in self.actuals.begun and (earlier is None or earlier.running):
                    fact = self._with_assumed_end(key, fact)
                if not k and heats.shop.ladles:
                    fact = replace(fact, ladle=self._ladle(key))
                if fact.stage == heats.casting:
                    fact = replace(fact, draw=self._draw(fact))
                facts[key] = fact
        return facts

    def _with_assumed_end(self, key: Key, fact: Fact) -> Fact:
        """Within its stretch, a casting whose end nobody gave lasts until the next one begins."""
        heats, fact = self.heats, replace(fact, running=before(self.now, fact.end))
        following = self.poured_before.get(key)
        if following is None or not flows(heats.planned[key], heats.planned[following]):
            return fact
        charge = next(c for c in self.cast_of[key[0]].charges if c.name == key[0])
        shorter, longer = charge.leeway(heats.plan.instance.stages[-1])
        standard = fact.start + charge.standard(key[1], fact.machine)
        if following not in self.begun:
            may_wait = longer > 0 and not before(standard + longer, self.now)
            return replace(fact, running=fact.running or may_wait)
        then = self.times[following]
        fits = not (before(then.start, standard - shorter) or before(standard + longer, then.start))
        if then.machine == fact.machine and fits and differ(then.start, fact.end):
            return replace(fact, end=then.start, running=False)
        return fact

    def _ladle(self, key: Key) -> str:
        """As reported, or as planned, or else the first that no other heat has at the tap."""
        heats, heat = self.heats, key[0]
        chosen = {**heats.plan.schedule.ladles, **self.actuals.ladles}
        if heat not in self.actuals.ladles and (fact := heats.standing.get(key)) and fact.ladle:
            return fact.ladle
        if heat not in chosen:
            tap, tapped = self.times[key].end, {other for other, _ in self.begun}
            pours = {other: self.times.get((other, heats.casting)) for other in chosen}
            held = {chosen[h] for h in tapped & pours.keys() if not (p := pours[h]) or p.end > tap}
            charge = next((c for c in heats.shop.charges if c.name == heat), None)
            fleet = heats.shop.suitable_ladles(charge) if charge else heats.shop.ladles
            chosen[heat] = min((ladle.name for ladle in fleet), key=held.__contains__)
            self.actuals.ladles[heat] = chosen[heat]
        return chosen[heat]

    def _draw(self, fact: Fact) -> int | None:
        if (supply := self.heats.shop.supply) is None:
            return None
        if (release := self.heats.plan.schedule.draws.get(fact.charge)) is not None:
            opens = release * supply.period
            if not before(fact.start, opens) and before(fact.start, opens + supply.window):
                return release
        return floor((fact.start + TOLERANCE) / supply.period)
