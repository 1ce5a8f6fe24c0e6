"""Edited files change the future only: fit them to what has begun, and say what that took."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

from sccflow.model.calendar import without_calendar
from sccflow.model.errors import InputError
from sccflow.model.history import AnyEvent, Cut, Scrap
from sccflow.model.instance import Cast, Charge, Fact, Instance
from sccflow.model.notices import Notice
from sccflow.replanning.casts import ended_name, has_ended, split
from sccflow.replanning.heats import Heats, Key
from sccflow.replanning.standing import with_machine_held, with_wear
from sccflow.solvers.infeasibility.wording import listed, moment


def check_calendar(old: Instance, edited: Instance) -> None:
    if (old.start, old.stages[-1].name) == (edited.start, edited.stages[-1].name):
        return
    start = f"`start: {old.start:%Y-%m-%d %H:%M}`" if old.start else "no `start`"
    raise InputError(
        f"the edited files must keep what the plan in force has: {start}, and "
        f"{old.stages[-1].name} as the last stage. For another day, make a new plan."
    )


def differences(
    old: Instance, edited: Instance, past: Mapping[Key, Fact], now: float
) -> Iterator[Notice]:
    """Neither instance has the dispatcher's outages."""
    before, after = ({c.name: replace(c, notes={}) for c in i.charges} for i in (old, edited))
    unpoured = [name for name in before if (name, old.stages[-1].name) not in past]
    for verb, names in (
        ("added", [name for name in after if name not in before]),
        ("dropped", [name for name in unpoured if name not in after]),
        ("changed", [name for name in unpoured if after.get(name, before[name]) != before[name]]),
    ):
        if names:
            yield Notice(f"Heats {verb}: {listed(names)}.", "edited")
    for machine, spans in without_calendar(old).downtime.items():
        for low, high in spans:
            kept = edited.downtime.get(machine, ())
            if high > now and not any(a < high and low < b for a, b in kept):
                span = f"from {moment(old, low)} to {moment(old, high)}"
                text = f"{machine} is no longer down {span}, as the edited shop does not say so."
                yield Notice(text, "edited", machine)


class Fit:
    """`instance` is `shop` with `now` and `begun`. `remarks` say where it had to yield."""

    def __init__(self, heats: Heats, shop: Instance, past: Mapping[Key, Fact], now: float) -> None:
        self.heats, self.shop, self.old = heats, shop, heats.plan.instance
        self.past, self.now = dict(past), now
        self.was = {charge.name: charge for charge in self.old.charges}
        self.remarks: list[str] = []
        self.events: list[AnyEvent] = []
        self.wear = heats.plan.history.wear
        self.keep_poured_heats()
        self.write_off_scrapped_heats()
        self.keep_used_equipment()
        self.free_names()
        casts = tuple(map(self.cast, self.shop.casts))
        steps = {charge.name: charge.times for cast in casts for charge in cast.charges}
        pins = tuple(pin for pin in self.shop.pinned if pin.stage in steps[pin.charge])
        begun = tuple(self.past.values())
        self.instance = replace(self.shop, casts=casts, pinned=pins, now=now, begun=begun)

    def pour(self, charge: Charge) -> Fact | None:
        return self.past.get((charge.name, self.heats.casting))

    def keep_poured_heats(self) -> None:
        """A heat that has left the list since it was cast still holds its caster and ladle."""
        listed_now = {charge.name for charge in self.shop.charges}
        casts, kept = {cast.name: cast for cast in self.shop.casts}, []
        for cast in self.old.casts:
            gone = [c for c in cast.charges if c.name not in listed_now and self.pour(c)]
            if gone:
                home = casts.get(cast.name, Cast(cast.name, (), family=cast.family))
                back = (replace(charge, ladles=None) for charge in gone)
                casts[cast.name] = replace(home, charges=(*back, *home.charges))
                is_over = has_ended(gone, self.past, self.heats.casting, self.now)
                kept += [] if is_over else [charge.name for charge in gone]
        self.shop = replace(self.shop, casts=tuple(casts.values()))
        if kept:
            self.remarks.append(f"Dropped, but kept as casting has begun: {listed(kept)}.")

    def write_off_scrapped_heats(self) -> None:
        """A heat that is dropped on its way keeps its machine to the end, and wears its ladle."""
        listed_now = {charge.name for charge in self.shop.charges}
        facts = [self.past.pop(key) for key in list(self.past) if key[0] not in listed_now]
        trips = Counter(fact.ladle for fact in facts if fact.ladle)
        self.shop, self.wear = with_wear(self.shop, trips), dict(Counter(self.wear) + trips)
        for heat, last in {fact.charge: fact for fact in facts}.items():
            stays = f"keeps {last.machine} until {moment(self.shop, last.end)}"
            where = stays if last.end > self.now else f"was last on {last.machine}"
            text = f"{heat} had begun, and its steel is not cast. It {where}."
            self.events.append(scrap := Scrap(self.now, text, heat, last.machine, last.end))
            self.shop = with_machine_held(self.shop, scrap)

    def free_names(self) -> None:
        """New heats under the name of a cast that has ended are a new cast, and no break."""
        homes = {charge.name: cast.name for cast in self.old.casts for charge in cast.charges}
        for cast in self.shop.casts:
            made = [c for c in cast.charges if self.pour(c) and homes.get(c.name) == cast.name]
            others = [c for c in cast.charges if c not in made]
            if not (made and others) or any(homes.get(c.name) == cast.name for c in others):
                continue
            # A heat that was cast without a gap did go on with it.
            last = max(pour.end for pour in map(self.pour, made) if pour)
            first = min([self.now, *(pour.start for pour in map(self.pour, others) if pour)])
            if has_ended(made, self.past, self.heats.casting, self.now) and last < first:
                names = ended_name(self.shop, cast.name), cast.name
                whole = replace(cast, charges=(*made, *others))
                self.shop = split(self.shop, whole, len(made), names, latest=cast.latest)
                text = f"Cast {cast.name} is a new cast. The one that has ended is now {names[0]}."
                self.events.append(Cut(self.now, text, cast.name))

    def keep_used_equipment(self) -> None:
        for fact in self.past.values():
            if fact.machine not in self.shop.machines:
                raise InputError(
                    f"the edited shop has no {fact.machine}, on which heat {fact.charge} has "
                    f'begun. Keep the machine, and take it out with down="{fact.machine} for 24h".'
                )
        used = {fact.ladle for fact in self.past.values()} - {x.name for x in self.shop.ladles}
        retired = tuple(replace(x, life=0) for x in self.old.ladles if x.name in used)
        self.shop = replace(self.shop, ladles=self.shop.ladles + retired)

    def cast(self, cast: Cast) -> Cast:
        """Heats that have been cast come first, in the order in which they were."""
        charges = list(map(self.charge, cast.charges))
        poured = sorted((pour.start, k) for k, c in enumerate(charges) if (pour := self.pour(c)))
        order = [k for _, k in poured] + [k for k, c in enumerate(charges) if not self.pour(c)]
        if order != sorted(order):
            names = listed(charges[k].name for k in order)
            self.remarks.append(f"Cast {cast.name} follows the order of pouring: {names}.")
        setup = cast.setup
        if isinstance(setup, Mapping):
            # Once it may break, a cast can come to casters for which it names no setup.
            casting = self.shop.stages[-1]
            casters = [m for c in charges for m in c.options(casting)]
            casters += [pour.machine for c in charges if (pour := self.pour(c))]
            longest = max(setup.values(), default=0)
            setup = {**setup, **{m: longest for m in casters if m not in setup}}
        return replace(cast, charges=tuple(charges[k] for k in order), setup=setup)

    def charge(self, charge: Charge) -> Charge:
        """The steps that have begun, then those of its route that are left."""
        name, wanted = charge.name, [step.name for step in self.shop.route(charge)]
        route = [step for step in self.heats.routes.get(name, ()) if (name, step) in self.past]
        route += [] if self.pour(charge) else [step for step in wanted if step not in route]
        if route == wanted:
            return charge
        self.remarks.append(f"Heat {name} takes the route {'-'.join(route)}, as it has begun so.")
        times = {step: charge.times.get(step) or self.was[name].times[step] for step in route}
        stretch = {step: leeway for step, leeway in charge.stretch.items() if step in times}
        return replace(charge, route=tuple(route), times=times, stretch=stretch)
