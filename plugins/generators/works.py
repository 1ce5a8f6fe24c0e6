"""A works with downtime, waiting limits, ladles and due dates, for hours or for weeks.

Due dates, windows, pins and `after` are read off a greedy plan, so a plan always exists.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from itertools import count, permutations
from math import ceil
from typing import Annotated

from msgspec import Meta

from sccflow.model.instance import Cast, Charge, Instance, Ladle, Pin, Resource, Stage, Stops, Use
from sccflow.model.rules.uncertainty import deviations_of, mean_time
from sccflow.model.schedule import Operation

from .draws import CastSizes, Delays, Dice, machines_of
from .greedy_plan import greedy_plan

DAY = 1440
START = datetime(2026, 3, 2, 6)  # noqa: DTZ001 - a works' own clock
BAY = 3  # minutes of transport from one bay to the next
REPAIRS = {"BOF": 90, "RH": 120, "CC": 100}  # each day, on one machine of the stage
BLOWS = {2: (31, 35), 3: (38, 44)}  # by the number of converters
REFINING = {"LF": (30, 45), "RH": (24, 34), "LF#2": (18, 18)}
CASTING = (42, 58)
ROUTES = {("LF",): 5, ("RH",): 3, ("LF", "RH"): 2}  # with their odds
MORE_ROUTES = {("RH", "LF"): 1.3, ("LF", "RH", "LF#2"): 1.3}
STRETCH = {"LF": (3, 12), "CC": (2, 7)}
SPREADS = {"BOF": 0.7, "LF": 1, "RH": 1}  # times `spread`
STOPS = (15, 20, 30, 40, 60, 90)
FAMILIES = ("low-carbon", "peritectic", "alloyed")


def works(
    seed: int,
    days: Annotated[float, Meta(gt=0, le=31)],
    heats_per_day: Annotated[int, Meta(ge=1, le=150)],
    converters: Annotated[int, Meta(ge=2, le=3)],
    cast_size: CastSizes,
    booked: Annotated[float, Meta(ge=0.1, le=10)],
    due_slack: Delays,
    rules: bool,
    spread: Annotated[float, Meta(ge=0, le=0.5)] = 0,
    stops_every: Annotated[float, Meta(ge=0, le=1e7)] = 0,
    resources: bool = False,
) -> Instance:
    dice = Dice(seed)
    shop = shop_of(f"works-{days:g}d-seed{seed}", converters, days, dice)
    casts = tuple(_casts(shop, days * heats_per_day, cast_size, rules, dice))
    instance = with_fleet(replace(shop, casts=casts), sum(len(z.charges) for z in casts), dice)
    if rules:
        instance = with_grade_rules(instance, dice)
    if resources:
        instance = _with_resources(instance)
    castings = {op.charge: op for op in greedy_plan(instance).operations if op.stage == "CC"}

    def with_due_date(cast: Cast) -> Cast:
        due = ceil(castings[cast.charges[-1].name].end / booked) + dice.within(due_slack)
        return replace(cast, charges=tuple(replace(c, due=due) for c in cast.charges))

    instance = replace(instance, casts=tuple(map(with_due_date, instance.casts)))
    if rules:
        instance = _with_decisions(instance, castings, dice)
    # The order of the list must not give the plan away.
    instance = replace(instance, casts=tuple(dice.sample(instance.casts, len(casts))))
    return _with_mishaps(instance, spread, stops_every)


def with_fleet(instance: Instance, heats: int, dice: Dice) -> Instance:
    # With such lives half of the ladles outlast the plan, and they can feed any one cast.
    least = max(20, ceil(heats / 6))
    lives = least, max(90, least + 10)
    ladles = tuple(Ladle(f"L{n}", dice.within(lives), 45) for n in range(1, 13))
    return replace(instance, ladles=ladles, ladles_held_until="cast_end")


def _with_resources(instance: Instance) -> Instance:
    """One blow at a time, two ladle furnaces heating at once, and one crane for the degassers."""
    converters, furnaces, degassers, _ = (stage.machines for stage in instance.stages)
    resources = (
        Resource("oxygen", 1, (Use(converters, after=6, minutes=14),)),
        Resource("power", 50, (Use(furnaces, amount=22, after=2, minutes=15),)),
        Resource("crane", 1, (Use(degassers, after=-5, minutes=7),)),
    )
    return replace(instance, resources=resources)


def _with_mishaps(instance: Instance, spread: float, stops_every: float) -> Instance:
    """They befall the stages before casting."""

    def uncertain(stage: Stage) -> Stage:
        mean = mean_time(instance, stage)
        deviations = deviations_of(mean, mean * spread * SPREADS[stage.name])
        stops = Stops(stops_every, STOPS) if stops_every else None
        return replace(stage, deviations=deviations, stops=stops)

    *upstream, casting = instance.stages
    return replace(instance, stages=(*map(uncertain, upstream), casting))


def shop_of(name: str, converters: int, days: float, dice: Dice) -> Instance:
    stages = (
        Stage("BOF", machines_of("BOF", converters)),
        Stage("LF", machines_of("LF", 3), transport=8, max_wait=30),
        Stage("RH", machines_of("RH", 2), transport=8, max_wait=25),
        Stage("CC", machines_of("CC", 3), transport=10, max_wait=20),
    )
    transport = {
        source: {
            target: later.transport + BAY * abs(bay - other)
            for later in stages[s + 1 :]
            for other, target in enumerate(later.machines)
        }
        for s, stage in enumerate(stages[:-1])
        for bay, source in enumerate(stage.machines)
    }
    downtime: dict[str, tuple[tuple[float, float], ...]] = {}
    for day in range(ceil(days) + 1):
        for stage in stages:
            if minutes := REPAIRS.get(stage.name):
                machine, start = dice.choice(stage.machines), DAY * day + 10 * dice.randint(30, 120)
                downtime[machine] = (*downtime.get(machine, ()), (start, start + minutes))
    return Instance(name, stages, (), START, transport, downtime=downtime)


def _casts(
    shop: Instance, heats: float, cast_size: CastSizes, rules: bool, dice: Dice
) -> Iterator[Cast]:
    """The heats of a cast are of one grade: they share a route, and their times are close."""
    routes = ROUTES | MORE_ROUTES if rules else ROUTES
    spans = {"BOF": BLOWS[len(shop.stages[0].machines)], **REFINING}
    drawn = 0
    for number in count(1):
        (refining,) = dice.choices(list(routes), list(routes.values()))
        usual = {step: dice.within(spans[step]) for step in ("BOF", *refining)}
        casters = sorted(dice.sample(shop.stages[-1].machines, dice.choice((1, 2, 2))))
        pace = dice.randint(CASTING[0] + 2, CASTING[1] - 2)
        paces = {caster: pace + dice.randint(-2, 2) for caster in casters}
        route = (*usual, "CC") if refining in MORE_ROUTES else None
        charges = []
        for _ in range(dice.within(cast_size)):
            drawn += 1
            times = {step: minutes + dice.randint(-2, 2) for step, minutes in usual.items()}
            casting = {caster: minutes + dice.randint(-1, 1) for caster, minutes in paces.items()}
            charges.append(Charge(str(drawn), {**times, "CC": casting}, route=route))
        yield Cast(f"C{number}", tuple(charges), setup=60)
        if drawn + sum(cast_size) / 4 >= heats:
            return


def with_grade_rules(instance: Instance, dice: Dice) -> Instance:
    """Stretch, weights, setups by caster, and families with their changeovers."""
    setups = {caster: 50 + 10 * k for k, caster in enumerate(instance.stages[-1].machines)}
    changeover: dict[str, dict[str, float]] = {family: {} for family in FAMILIES}
    for before, after in permutations(FAMILIES, 2):
        changeover[before][after] = dice.choice((15, 30, 60))

    def graded(cast: Cast) -> Cast:
        weight = dice.choice((1, 1, 1, 3))
        charges = tuple(replace(charge, weight=weight) for charge in cast.charges)
        return replace(cast, charges=charges, setup=setups, family=dice.choice(FAMILIES))

    return replace(
        instance,
        stages=tuple(replace(s, stretch=STRETCH.get(s.name, s.stretch)) for s in instance.stages),
        casts=tuple(map(graded, instance.casts)),
        changeover=changeover,
    )


def _with_decisions(instance: Instance, castings: dict[str, Operation], dice: Dice) -> Instance:
    """A window, an `after` and a pin, all of which the plan with these castings keeps."""
    casts = list(instance.casts)
    firsts = [castings[cast.charges[0].name] for cast in casts]
    z = dice.randrange(len(casts))
    earliest = max(0, firsts[z].start - dice.randint(0, 70))
    casts[z] = replace(casts[z], earliest=earliest, latest=earliest + 70)
    if pairs := [
        (earlier.name, z)
        for earlier in casts
        for z, first in enumerate(firsts)
        if 0 <= first.start - castings[earlier.charges[-1].name].end <= DAY / 2
    ]:
        name, z = dice.choice(pairs)
        casts[z] = replace(casts[z], after=(name,))
    pinned = dice.choice(firsts)
    pin = Pin(pinned.charge, pinned.stage, pinned.machine, pinned.start)
    return replace(instance, casts=tuple(casts), pinned=(pin,))
