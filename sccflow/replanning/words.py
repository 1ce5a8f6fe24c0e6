"""A dispatcher's words. Each changes the shop or what is expected of it, and leaves an event."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import isfinite
from typing import NamedTuple

from sccflow.formats.cells.values import Unreadable, duration
from sccflow.model import history, limits
from sccflow.model.errors import InputError
from sccflow.model.faults import brief
from sccflow.model.grouping import has_no_caster, why_no_caster
from sccflow.model.history import AnyEvent, Outage
from sccflow.model.instance import Cast, Charge, Fact, Instance
from sccflow.model.notices import Notice, warn
from sccflow.model.rules.case import before
from sccflow.replanning import casts
from sccflow.replanning.heats import Key
from sccflow.replanning.in_force import InForce
from sccflow.replanning.logs.cells import Names
from sccflow.replanning.moments import Moments, read_span
from sccflow.replanning.order_book import in_casts, is_alone, orders_of
from sccflow.replanning.outages import replacing, spans_of
from sccflow.solvers.infeasibility.wording import listed, moment

OF_EQUIPMENT = ("down", "up")
_NOT_YET = "If it has not, give it a row without times in the actuals."


class Word(NamedTuple):
    key: str
    value: str | Instance  # only `add` takes an instance


class Dispatch:
    """The shift as the words so far have left it. A word that cannot hold is an InputError."""

    def __init__(self, plan: InForce, shop: Instance, now: float, moments: Moments) -> None:
        """`shop` is without the dispatcher's outages."""
        self.plan, self.shop, self.now, self.moments = plan, shop, now, moments
        self.outages = list(plan.history.outages)
        self.past: dict[Key, Fact] = {}  # words on heats need it
        self.events: list[AnyEvent] = []
        self.remarks: list[Notice] = []
        self.casting = shop.stages[-1]

    def take(self, word: Word, added: Instance | None = None) -> list[AnyEvent]:
        """`added` is what the file of an `add` holds. No event means that nothing changes."""
        text = word.value if isinstance(word.value, str) else word.value.name
        try:
            event = getattr(self, f"_{word.key}")(added or text.strip())
        except Unreadable as error:
            raise InputError(f'{word.key}="{brief(text)}": {error}') from None
        events = event if isinstance(event, list) else [event] if event else []
        self.events += events
        return events

    def _down(self, text: str) -> AnyEvent:
        name, span = self._equipment(text)
        outage = Outage(name, *read_span(name, span, self.now, self.moments))
        self.outages, replaced = replacing(self.outages, outage, self.now)
        told = f"{name} is down" if name in self.shop.machines else f"Ladle {name} is out"
        instead = "".join(f", and no longer {self._span(old)}" for old in replaced if old != outage)
        return history.Down(self.now, f"{told} {self._span(outage)}{instead}.", outage)

    def _up(self, text: str) -> AnyEvent | None:
        name, rest = self._equipment(text)
        if rest:
            raise Unreadable(f'give only the name. For another end, use down="{name} until TIME".')
        own = [end for start, end in spans_of(self.shop, name) if start <= self.now < end]
        if own or self.now < self.shop.available.get(name, 0):
            until = self._at(max(own) if own else self.shop.available[name])
            cure = "To end that too, edit the shop and give shop=."
            warn(f"the shop itself keeps {name} down until {until}. {cure}", "up", name)
        coming = sorted(o for o in self.outages if o.name == name and self.now < o.end)
        if not coming or (own and self.now < coming[0].start):
            self.remarks.append(Notice(f"{name} has no outage of down= to end.", "up", name))
            return None
        self.outages.remove(outage := coming[0])
        if outage.start < self.now:
            self.outages.append(outage._replace(end=self.now))
            told = f"{name} is back at {self._at(self.now)}, and not at {self._at(outage.end)}."
        else:
            told = f"{name} stays up: its outage {self._span(outage)} is called off."
        return history.Up(self.now, told, name)

    def _delay(self, text: str) -> AnyEvent:
        charge, rest = self._heat(text, 1)
        heat, minutes = charge.name, _minutes(rest, f"{charge.name} 15")
        later = f"{minutes:g} min later"
        for key, fact in self.past.items():
            if fact.charge == heat and (fact.running or before(self.now, fact.end)):
                self.past[key] = replace(fact, end=(end := fact.end + minutes), running=False)
                told = f"{_subject(heat)} ends on {fact.machine} at {self._at(end)}, {later}."
                return history.Delay(self.now, told, heat, fact.stage, end, True)
        steps = [s.name for s in self.shop.route(charge) if (heat, s.name) not in self.past]
        if not steps or self._pour(heat):
            raise Unreadable(f"{heat} has been cast. To correct its times, give them as actuals.")
        key, planned = (heat, steps[0]), self.plan.schedule.operations
        starts = [op.start for op in planned if (op.charge, op.stage) == key]
        ends = [fact.end for fact in self.past.values() if fact.charge == heat]
        held = charge.not_before.get(steps[0], 0)
        until = max(self.now, charge.release, held, *starts, *ends) + minutes
        told = f"{_subject(heat)} starts {steps[0]} at {self._at(until)} or after, {later}."
        return self._applied(history.Delay(self.now, told, heat, steps[0], until, False))

    def _again(self, text: str) -> AnyEvent:
        charge, rest = self._heat(text, 2)
        stages = {name: s for s in self.shop.stages for name in (*s.machines, s.name)}
        example = f"{charge.name} {self.shop.stages[-2:][0].name} 20"
        if len(rest.split()) < 2:
            raise Unreadable(f'give the heat, the stage and the minutes, as in "{example}".')
        where, rest = _named(rest, Names("stage", stages), 1)
        minutes, stage = _minutes(rest, example), stages[where]
        if stage is self.casting:
            raise Unreadable("a heat is cast only once. For a longer casting, use delay= or slow=.")
        self._check_open(charge.name)
        visits = (stage.name, *(f"{stage.name}#{k}" for k in range(2, len(charge.times) + 2)))
        step = next(visit for visit in visits if visit not in charge.times)
        time = minutes if where == stage.name else {where: minutes}
        told = (
            f"{_subject(charge.name)} goes to {where} for {minutes:g} more minutes "
            "before it is cast."
        )
        return self._applied(history.Again(self.now, told, charge.name, step, time))

    def _drop(self, text: str) -> list[AnyEvent]:
        """A heat's name goes before an order's."""
        orders, known = self._orders(), Names("heat", (c.name for c in self.shop.charges))
        order = None if known.get(text) else Names("order", orders).get(text)
        named = orders[order] if order else [self._only_heat(text)]
        if not (heats := [heat for heat in named if not self._pour(heat)]):
            self._check_open(named[-1])
        if all(c.name in heats or has_no_caster(self.shop, c) for c in self.shop.charges):
            raise Unreadable("the plan would be left without a heat.")
        if poured := [heat for heat in named if heat not in heats]:
            remark = f"These heats of order {order} stay, as their casting has begun"
            self.remarks.append(Notice(f"{remark}: {listed(poured)}.", "drop", order or ""))
        elif not order and (others := orders.get(heats[0])):
            remark = f"{heats[0]} names a heat, so the order's other heats stay: {listed(others)}."
            self.remarks.append(Notice(remark, "drop", heats[0]))
        return list(map(self._dropped, heats))

    def _dropped(self, heat: str) -> AnyEvent:
        cast = self._cast(heat)
        home = "the order book" if is_alone(cast) else f"cast {cast.name}"
        told = f"{_subject(heat)} is dropped from {home}."
        self.shop = casts.without_heats(self.shop, [heat])
        return history.Drop(self.now, told, heat)

    def _move(self, text: str) -> AnyEvent:
        parts = re.split(r"\s+(after|behind|before)\s+", text, maxsplit=1, flags=re.I)
        if len(parts) != 3:
            raise Unreadable(
                'name the heat and its place, as in "H103 after H207" or "… before …".'
            )
        charge, other = self._heat(parts[0], 0)[0], self._only_heat(parts[2])
        heat, behind = self._only_heat(parts[0]), parts[1].lower() != "before"
        if heat == other:
            raise Unreadable("name two different heats.")
        self._check_open(heat)
        for each in charge, self._heat(other, 0)[0]:
            if has_no_caster(self.shop, each):
                raise Unreadable(f"{each.name} is postponed, since {why_no_caster(each)}.")
        target = self._cast(other)
        if self._has_ended(target):
            raise Unreadable(f"cast {target.name} has ended. Name a heat of another cast.")
        self.shop = casts.placed(self.shop, charge, other, behind)
        heats = casts.heats_of(target := self._cast(heat))
        if poured := [name for name in heats[heats.index(heat) :] if self._pour(name)]:
            raise Unreadable(f"{poured[-1]} has begun pouring. Put {heat} after it, or later.")
        self._check_caster(target, charge)
        pins = [p for p in self.shop.pinned if (p.charge, p.stage) != (heat, self.casting.name)]
        unpinned = " Its casting is no longer pinned." * (len(pins) < len(self.shop.pinned))
        self.shop = replace(self.shop, pinned=tuple(pins))
        home = "a new cast" if is_alone(target) else f"cast {target.name}"
        place = f"{'after' if behind else 'before'} {other}, in {home}"
        return history.Move(self.now, f"{_subject(heat)} is cast {place}.{unpinned}", heat)

    def _cut(self, text: str) -> AnyEvent | None:
        cast = self._cast(heat := self._only_heat(text))
        place = (heats := casts.heats_of(cast)).index(heat) + 1
        if not (rest := heats[place:]):
            remark = f"Cast {cast.name} ends with {heat} already."
            if is_alone(cast):
                remark = f"{_subject(heat)} has no cast yet, so there is none to cut."
            self.remarks.append(Notice(remark, "cut", heat))
            return None
        for later in rest:
            self._check_open(later)
        name = casts.free_name(self.shop, cast.name)
        self.shop = casts.split(self.shop, cast, place, (cast.name, name))
        told = f"Cast {cast.name} ends with {heat}. The rest is cast {name}: {listed(rest)}."
        return history.Cut(self.now, told, name, heat)

    def _slow(self, text: str) -> AnyEvent | None:
        caster, rest = _named(text, Names("caster", self.casting.machines), 1)
        minutes = _minutes(rest, f"{caster} 5")
        last = max((f for f in self.past.values() if f.machine == caster), key=_start, default=None)
        cast = last and casts.cast_of(self.shop, last.charge)
        if not cast or self._has_ended(cast):
            raise Unreadable(f"no cast is under way on {caster} at {self._at(self.now)}.")
        waiting = (c for c in cast.charges if not self._pour(c.name))
        options = {charge.name: charge.options(self.casting) for charge in waiting}
        times = {heat: own[caster] + minutes for heat, own in options.items() if caster in own}
        if not times:
            remark = f"Cast {cast.name} has no heat left to slow. For the last one, use delay=."
            self.remarks.append(Notice(remark, "slow", caster))
            return None
        told = f"{caster} takes {minutes:g} min longer for each of {listed(times)}."
        return self._applied(history.Slow(self.now, told, caster, times))

    def _freeze(self, text: str) -> AnyEvent:
        minutes = 0 if text == "0" else _minutes(text, "30")
        told = f"What starts by {self._at(self.now + minutes)} keeps its machine, order and ladle."
        return history.Freeze(self.now, told, minutes)

    def _add(self, added: Instance) -> AnyEvent:
        heats = [charge.name for charge in (*added.charges, *added.loose)]
        if twice := [name for name in heats if casts.cast_of(self.shop, name)]:
            raise Unreadable(
                f"the plan has these heats already: {listed(twice)}. Leave them out, or give them "
                "other names. To change them, give the whole list as instance=."
            )
        freed = ""
        for old in [z for z in self.shop.casts if z.name in {new.name for new in added.casts}]:
            if not self._has_ended(old):
                raise Unreadable(f"cast {old.name} has not ended. Give the new one another name.")
            name = casts.ended_name(self.shop, old.name)
            self.shop = casts.renamed(self.shop, old.name, name)
            freed += f" The cast {old.name} that has ended is now called {name}."
        if made := [name for name in heats if name in self.plan.history.gone]:
            remark = f"heats of these names have been cast before: {listed(made)}."
            warn(f"{remark} They are made again. If that is wrong, undo this replan.", "add")
        pins = (*self.shop.pinned, *(pin for pin in added.pinned if pin.charge in heats))
        joined = *self.shop.casts, *in_casts(added).casts
        self.shop = replace(self.shop, casts=joined, pinned=pins)
        sizes = listed(f"{cast.name} ({listed(casts.heats_of(cast), 3)})" for cast in added.casts)
        told = [f"These casts join the plan: {sizes}.{freed}"] if added.casts else []
        if added.loose:
            told.append(f"These heats join the order book: {listed(c.name for c in added.loose)}.")
        return history.Add(self.now, " ".join(told), tuple(heats))

    def _applied(self, event: history.Again | history.Delay | history.Slow) -> AnyEvent:
        self.shop = casts.with_event(self.shop, event)
        return event

    def _equipment(self, text: str) -> tuple[str, str]:
        names = (*self.shop.machines, *(ladle.name for ladle in self.shop.ladles))
        kind = "machine or ladle" if self.shop.ladles else "machine"
        return _named(text, Names(kind, names), len(text.split()) - 1)

    def _heat(self, text: str, more_words: int) -> tuple[Charge, str]:
        charges = {charge.name: charge for charge in self.shop.charges}
        drops = (*self.plan.history.events, *self.events)
        left = dict.fromkeys(self.plan.history.gone, "has been cast")
        left |= {e.heat: "has been dropped" for e in drops if isinstance(e, history.Drop)}
        if (found := _split(text, Names("heat", charges))) is None:
            if gone := _split(text, Names("heat", left)):
                raise Unreadable(f"{gone[0]} {left[gone[0]]}.")
            orders = self._orders()
            if order := _split(text, Names("order", orders)):
                own = listed(orders[order[0]])
                raise Unreadable(f"{order[0]} is an order. Name one of its heats: {own}.")
            if order := _split(text, Names("order", self._orders(left))):
                raise Unreadable(f"the heats of order {order[0]} have been cast or dropped.")
        heat, rest = found or _named(text, Names("heat", charges), more_words)
        return charges[heat], rest

    def _orders(self, heats: Iterable[str] | None = None) -> dict[str, list[str]]:
        """Of these heats, or else of the shop's. Only an order book has orders."""
        names = (charge.name for charge in self.shop.charges) if heats is None else heats
        return orders_of(names if self.shop.sequencing else ())

    def _only_heat(self, text: str) -> str:
        charge, rest = self._heat(text, 0)
        if rest:
            raise Unreadable(f"'{brief(rest)}' is left over after {charge.name}. Name one heat.")
        return charge.name

    def _cast(self, heat: str) -> Cast:
        cast = casts.cast_of(self.shop, heat)
        assert cast is not None
        return cast

    def _pour(self, heat: str) -> Fact | None:
        return self.past.get((heat, self.casting.name))

    def _has_ended(self, cast: Cast) -> bool:
        return casts.has_ended(cast.charges, self.past, self.casting.name, self.now)

    def _check_open(self, heat: str) -> None:
        if pour := self._pour(heat):
            began = f"began pouring on {pour.machine} at {self._at(pour.start)}"
            raise Unreadable(f"{heat} {began}. {_NOT_YET}")

    def _check_caster(self, cast: Cast, charge: Charge) -> None:
        pours = sorted(filter(None, map(self._pour, casts.heats_of(cast))), key=_start)
        others = replace(cast, charges=tuple(c for c in cast.charges if c is not charge))
        casters = [pours[-1].machine] if pours else self.shop.casters(others)
        if not set(casters) & set(own := charge.options(self.casting)):
            home = others.charges[0].name if is_alone(cast) else f"cast {cast.name}"
            raise Unreadable(
                f"{charge.name} may only be cast on {listed(own)}, and {home} on {listed(casters)}."
            )

    def _at(self, minute: float) -> str:
        return moment(self.shop, minute)

    def _span(self, outage: Outage) -> str:
        return f"from {self._at(outage.start)} to {self._at(outage.end)}"


def _subject(heat: str) -> str:
    """A bare number at the start of a sentence would not read as a heat."""
    return f"Heat {heat}" if heat.isdigit() else heat


def _start(fact: Fact) -> float:
    return fact.start


def _split(text: str, names: Names) -> tuple[str, str] | None:
    """The longest name that `text` begins with, and the rest. An exact one goes first."""
    words: Sequence[str] = text.split()
    cuts = [(" ".join(words[:k]), " ".join(words[k:])) for k in range(len(words), 0, -1)]
    exact = ((name, rest) for name, rest in cuts if name in names.names)
    loose = ((found, rest) for name, rest in cuts if (found := names.get(name)))
    return next(exact, None) or next(loose, None)


def _named(text: str, names: Names, more_words: int) -> tuple[str, str]:
    """`more_words` usually follow the name, and are left out of the search for a near one."""
    words = text.split()
    return _split(text, names) or (names.find(" ".join(words[: -more_words or None] or words)), "")


def _minutes(text: str, example: str) -> float:
    try:
        minutes = duration(re.sub(r"^(?:by|for)\s+|^\+", "", text, flags=re.I))
    except Unreadable:
        minutes = 0
    if not (isfinite(minutes) and limits.SHORTEST <= minutes <= limits.LONGEST):
        raise Unreadable(f'give a number of minutes above 0, as in "{example}".')
    return minutes
