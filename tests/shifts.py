"""Seeded random instances that add a running shop's rules to those of `shops.py`."""

import random
from collections.abc import Mapping
from dataclasses import replace

from shops import random_instance

from sccflow.model.instance import Fact, Pin
from sccflow.model.rules import Rule
from sccflow.model.rules.base import CLASSIC
from sccflow.model.schedule import Operation

FAMILIES = ("a", "b", "c")


def mixed_instance(seed, rules=frozenset(Rule), casts=3, charges=2, step=1, share=0.6):
    """Each of `rules` is present with probability `share`. Some seeds have no plan."""
    instance = random_instance(seed, rules & CLASSIC, casts, charges, step, share)
    rng = random.Random(f"mixed {seed}")
    on = {rule for rule in Rule if rng.random() < share and rule in rules}
    casting = instance.stages[-1]

    def minutes(low, high):
        return round(step * rng.randint(round(low / step), round(high / step)), 6)

    def has(rule, chance=0.5):
        return rng.random() < chance and rule in on

    def leeway():
        return minutes(0, 3), minutes(0, 6)

    def charge(old):
        times, route = dict(old.times), None
        if has(Rule.ROUTES) and len(times) > 1:
            steps = rng.sample(list(times)[:-1], len(times) - 1)
            if rng.random() < 0.5:
                again = rng.choice(steps)
                steps.append(f"{again}#2")
                times[steps[-1]] = minutes(5, 10)
            route = (*steps, casting.name)
        stretch = {name: leeway() for name in times if has(Rule.STRETCH, 0.15)}
        weight = rng.choice([0.5, 2, 3]) if has(Rule.WEIGHTS) else 1
        return replace(old, times=times, route=route, stretch=stretch, weight=weight)

    def cast(old, earlier):
        by_caster = {m: minutes(0, 15) for m in casting.machines}
        earliest = minutes(0, 25 * casts) if has(Rule.WINDOWS, 0.3) else 0
        latest = round(earliest + minutes(70, 70 + 30 * casts), 6)
        return replace(
            old,
            charges=tuple(map(charge, old.charges)),
            setup=by_caster if has(Rule.CASTER_SETUPS) else old.setup,
            family=rng.choice(FAMILIES) if has(Rule.CHANGEOVERS, 0.9) else None,
            after=(rng.choice(earlier).name,) if earlier and has(Rule.AFTER, 0.4) else (),
            earliest=earliest,
            latest=latest if has(Rule.WINDOWS, min(0.3, 1 / casts)) else None,
        )

    # Changeovers of 0 beside long ones break the triangle inequality.
    changeover = {a: {b: rng.choice([0, minutes(1, 45)]) for b in FAMILIES} for a in FAMILIES}
    instance = replace(
        instance,
        stages=tuple(
            replace(s, stretch=leeway()) if has(Rule.STRETCH) else s for s in instance.stages
        ),
        casts=tuple(cast(old, instance.casts[:z]) for z, old in enumerate(instance.casts)),
        changeover=changeover if Rule.CHANGEOVERS in on else {},
    )
    pins = []
    for pinned in rng.sample(instance.casts, min(2, len(instance.casts))):
        if has(Rule.PINS, 0.7):
            chosen = rng.choice(pinned.charges)
            stage = rng.choice(instance.route(chosen))
            casters = instance.casters(pinned) if stage is instance.stages[-1] else None
            machine = rng.choice(casters or list(chosen.options(stage)))
            start = minutes(70, 90 + 30 * casts)
            kept = rng.choice([(machine, None), (None, start), (machine, start)])
            pins.append(Pin(chosen.name, stage.name, *kept))
    return replace(instance, pinned=tuple(pins))


def mid_shift_instance(seed, rules=frozenset(Rule), casts=3, charges=2, step=1, share=0.6):
    """A mixed instance part of the way through a careless plan, whose past may break any rule."""
    instance = mixed_instance(seed, rules, casts, charges, step, share)
    rng = random.Random(f"shift {seed}")
    free, published, ladles = dict.fromkeys(instance.machines, 0), [], {}
    for cast in instance.casts:
        caster = rng.choice(instance.casters(cast) or instance.stages[-1].machines)
        for charge in cast.charges:
            ready = 0
            ladles[charge.name] = rng.choice(instance.ladles).name if instance.ladles else None
            for stage in instance.route(charge):
                time = charge.times[stage.name]
                machine = caster if stage is instance.stages[-1] else rng.choice(stage.machines)
                time = time.get(machine, 9) if isinstance(time, Mapping) else time
                start = max(ready, free[machine] - 2 * (rng.random() < 0.1))
                ready = free[machine] = round(start + time + rng.choice([0, 0, 4]), 6)
                published.append(Operation(charge.name, stage.name, machine, start, ready))
    now = round(step * rng.randint(1, round(0.6 * max(free.values()) / step) + 1), 6)
    begun = [
        Fact(op.charge, op.stage, op.machine, op.start, op.end, ladles.pop(op.charge, None))
        for op in published
        if op.start < now
    ]
    soft = rng.choice([("max_wait", "continuity")] * 4 + [("max_wait",), ("continuity",), ()])
    return replace(instance, now=now, begun=tuple(begun), published=tuple(published), soft=soft)
