"""Seeded random shared resources and ladle outages, to add to any shop."""

import random
from dataclasses import replace

from sccflow.model.instance import Resource, Use


def with_resources(instance, seed, step=1):
    rng = random.Random(f"resources {seed}")

    def minutes(low, high):
        return round(step * rng.randint(round(low / step), round(high / step)), 6)

    def uses(capacity):
        machines = rng.sample(instance.machines, rng.randint(1, len(instance.machines)))
        if rng.random() < 0.5:
            machines = rng.choice(instance.stages).machines
        cut = rng.randint(1, len(machines))
        for some in filter(None, (machines[:cut], machines[cut - (rng.random() < 0.1) :])):
            after = rng.choice([0, minutes(-6, 0), minutes(0, 12)])
            length = rng.choice([None, minutes(1, 8), minutes(1, 25)])
            yield Use(tuple(some), rng.randint(1, capacity), after, length)

    capacities = [rng.choice([1, 1, 2, 5]) for _ in range(rng.randint(1, 2))]
    resources = (Resource(f"R{k}", most, tuple(uses(most))) for k, most in enumerate(capacities))
    return replace(instance, resources=tuple(resources))


def with_outages(instance, seed):
    rng = random.Random(f"outages {seed}")

    def out():
        starts = (round(instance.now) + rng.randint(0, 90) for _ in range(rng.randint(0, 2)))
        return tuple((start, start + rng.randint(1, 40)) for start in starts)

    return replace(instance, ladles=tuple(replace(x, out=out()) for x in instance.ladles))
