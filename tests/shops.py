"""Seeded random instances that mix any of the papers' rules. `shifts.py` adds a running shop's."""

import random

from sccflow.model.instance import Cast, Charge, Instance, Ladle, Stage, Supply
from sccflow.model.objective import Weights
from sccflow.model.rules import Rule
from sccflow.model.rules.base import CLASSIC


def random_weights(seed):
    rng = random.Random(seed)
    terms = ("makespan", "waiting", "transit", "earliness", "tardiness", "energy")
    return Weights(
        **{t: rng.choice([0.5, 1, 1.5, 10]) for t in rng.sample(terms, rng.randint(1, 4))}
    )


def random_instance(seed, rules=CLASSIC, casts=3, charges=3, step=1, share=0.6):
    """Each of `rules` is present with probability `share`; times are multiples of `step`.

    Waiting limits, ladles and supply can make the instance infeasible.
    """
    rng = random.Random(seed)
    shape = (Rule.UPSTREAM, Rule.LONG_CASTS)
    on = {
        r
        for r in Rule
        if r in CLASSIC and rng.random() < (0.9 if r in shape else share) and r in rules
    }

    def minutes(low, high):
        return round(step * rng.randint(round(low / step), round(high / step)), 6)

    def maybe(rule, value, otherwise):
        return value if rule in on and rng.random() < 0.6 else otherwise

    stages = tuple(
        Stage(
            f"S{s}",
            tuple(f"M{s}{m}" for m in range(rng.randint(1, 3))),
            transport=minutes(0, 4),
            buffer=maybe(
                Rule.BUFFERS, minutes(1, 9 if Rule.LONG_BUFFERS in on and s < count - 1 else 4), 0
            ),
            max_wait=maybe(Rule.MAX_WAIT, minutes(4, 25), None),
            power=rng.choice([1, 2, 0.5]),
        )
        for count in [rng.randint(2, 4) if Rule.UPSTREAM in on else 1]
        for s in range(count)
    )
    machines = [m for stage in stages for m in stage.machines]
    ladles = tuple(
        Ladle(
            f"L{i}",
            life=rng.choice([None, rng.randint(2, casts * charges + 2)]),
            return_time=minutes(0, 5),
            bake=rng.choice([1, 1, 2]),
            startup=rng.choice([10, 40, 120]),
        )
        for i in range(rng.randint(charges, charges + 2) if Rule.LADLES in on else 0)
    )

    def charge(name, casters):
        times = {}
        for stage in stages:
            if stage is not stages[-1] and Rule.SKIPS in on and rng.random() < 0.3:
                continue
            some = rng.sample(stage.machines, rng.randint(1, len(stage.machines)))
            allowed = casters if stage is stages[-1] else some
            uneven = {m: minutes(5, 15) for m in allowed}
            times[stage.name] = maybe(Rule.MACHINE_TIMES, uneven, minutes(5, 15))
        suitable = rng.sample(ladles, max(0, len(ladles) - 1))
        return Charge(
            name,
            times,
            release=maybe(Rule.RELEASES, minutes(0, 40), 0),
            due=rng.choice([None, minutes(20, 40 * casts)]),
            ladles=maybe(Rule.LADLES, tuple(ladle.name for ladle in suitable), None),
            demand=rng.randint(1, 4) if Rule.SUPPLY in on else 0,
        )

    def cast(z):
        casters = rng.sample(stages[-1].machines, rng.randint(1, len(stages[-1].machines)))
        size = rng.randint(1, charges) if Rule.LONG_CASTS in on else 1
        return Cast(
            f"C{z}", tuple(charge(f"H{z}.{i}", casters) for i in range(size)), minutes(0, 12)
        )

    def per_machine(rule, value):
        return {m: value() for m in machines if rule in on and rng.random() < 0.5}

    def outage():
        begin = minutes(0, 30 * casts)
        return ((begin, round(begin + minutes(3, 20), 6)),)

    period = minutes(15, 35)
    return Instance(
        name=f"random-{seed}",
        stages=stages,
        casts=tuple(cast(z) for z in range(rng.randint(max(1, casts - 1), casts))),
        transport={
            source: {m: minutes(0, 8) for later in stages[s + 1 :] for m in later.machines}
            for s, stage in enumerate(stages[:-1])
            for source in stage.machines
            if Rule.MACHINE_TRANSPORT in on and rng.random() < 0.7
        },
        available=per_machine(Rule.AVAILABLE, lambda: minutes(0, 25)),
        downtime=per_machine(Rule.DOWNTIME, outage),
        ladles=ladles,
        ladles_held_until=rng.choice(["cast_start", "cast_end"]),
        supply=Supply(period, rng.randint(6, 12), round(period + minutes(0, 25), 6))
        if Rule.SUPPLY in on
        else None,
    )
