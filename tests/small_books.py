"""Seeded small order books, and their optimum by brute force."""

import random
from dataclasses import replace
from itertools import pairwise, permutations
from math import inf

import pytest
from shifts import FAMILIES, mid_shift_instance, mixed_instance
from shops import random_instance, random_weights

import sccflow
from sccflow.engine.job import Budget, Job
from sccflow.model.errors import InfeasibleError
from sccflow.model.instance import Cast, Sequencing
from sccflow.model.rules import Rule
from sccflow.solvers.bounds.books.entry import book_bound
from sccflow.solvers.bounds.books.groupings import Groupings
from sccflow.solvers.exact.cpsat import solve_cpsat


def drawn(seed, heats):
    """A book and its weights. Every third has a given cast, and every sixth is in mid-shift."""
    rng = random.Random(f"book {seed}")
    rules = frozenset(Rule) - {
        Rule.AFTER,
        *rng.sample([Rule.SUPPLY, Rule.LADLES, Rule.UPSTREAM], seed % 3),
    }
    draw = mid_shift_instance if seed % 6 == 0 else (random_instance, mixed_instance)[seed % 2]
    shop = draw(seed, rules, heats + 2, 2, rng.choice([1, 1, 0.5]), rng.choice([0.2, 0.4, 0.7]))
    given = shop.casts[: seed % 3 == 0]
    names = {charge.name for cast in given for charge in cast.charges}
    loose = []
    for k, charge in enumerate([c for cast in shop.casts[1:] for c in cast.charges][:heats]):
        traits = {
            "grade": rng.choice("AABC"),
            "width": rng.choice([1000, 1000, 1100, 1200]),
            "family": rng.choice(FAMILIES),
            "postpone": rng.choice([None, None, None, 15, 60, 200]),
            "due": rng.choice([None, rng.randint(10, 15 * heats)]),
        }
        heat = rng.choice(loose) if loose and rng.random() < 0.3 else replace(charge, **traits)
        loose.append(replace(heat, name=f"N{k}"))
    shortest = rng.choice([1, 1, 1, 2])
    sequencing = Sequencing(
        shortest,
        rng.choice([None, shortest + 1, shortest + 2]),
        {a: {b: rng.choice([0, 5, 30]) for b in "ABC" if rng.random() < 0.5} for a in "ABC"},
        narrower=rng.choice([0, 100, 200]),
        wider=rng.choice([0, 100]),
        width_changes=rng.choice([None, 0, 1]),
    )
    book = replace(
        shop,
        casts=given,
        loose=tuple(loose),
        sequencing=sequencing,
        setup=shop.casts[-1].setup,
        pinned=tuple(pin for pin in shop.pinned if pin.charge in names),
        begun=tuple(fact for fact in shop.begun if fact.charge in names),
    )
    prices = {"casts": rng.choice([100, 100, 10, 0]), "postponed": rng.choice([1, 1, 2.5])}
    prices |= {"breaks": rng.choice([10_000, 5]), "stretch": rng.choice([2, 0.2])}
    return book, replace(random_weights(seed), **prices)


def cast_price(rules, weights, heats):
    """Infinite where the heats may not form a cast. It shares no code with the product."""
    steps = [a.width - b.width for a, b in pairwise(heats) if a.width != b.width]
    pairs = [(a.grade, b.grade) for a, b in pairwise(heats) if a.grade != b.grade]
    if (
        not rules.shortest <= len(heats) <= (rules.longest or inf)
        or any(step > rules.narrower or -step > rules.wider for step in steps)
        or (rules.width_changes is not None and len(steps) > rules.width_changes)
        or any(b not in rules.mixing.get(a, {}) for a, b in pairs)
    ):
        return inf
    mixing = sum(rules.mixing[a][b] for a, b in pairs)
    return weights.casts + weights.mixing * mixing + weights.width_changes * len(steps)


def groupings(book, weights, heats):
    """Each as its price and its casts."""
    if not heats:
        yield 0, []
        return
    first, *others = heats
    if first.postpone is not None:
        for price, casts in groupings(book, weights, others):
            yield price + weights.postponed * first.postpone, casts
    for size in range(1, len(heats) + 1):
        for cast in permutations(heats, size):
            if first in cast and (own := cast_price(book.sequencing, weights, cast)) < inf:
                for price, casts in groupings(book, weights, [h for h in heats if h not in cast]):
                    yield own + price, [cast, *casts]


def optima(book, weights, effort=5):
    """Each grouping's optimum by CP-SAT, infinite if it has no plan."""
    found = {}
    for price, casts in groupings(book, weights, list(book.loose)):
        new = (Cast(f"K{k}", heats, book.setup, heats[0].family) for k, heats in enumerate(casts))
        instance = replace(book, casts=(*book.casts, *new), loose=())
        key = frozenset(tuple(heat.name for heat in heats) for heats in casts)
        found[key] = price + (_optimum(instance, weights, effort) if instance.casts else 0)
    return found


def _optimum(instance, weights, effort):
    job = Job(instance, weights, Budget())
    job.begin()
    try:
        solve_cpsat(job, effort=effort)
    except InfeasibleError:
        return inf
    assert job.proven, "CP-SAT needs more effort than a test can give: take a smaller book"
    return job.objective


def assert_agrees_with_brute_force(book, weights, found):
    """Neither the book's bound nor any grouping's is false, and a run proves the optimum."""
    best = min(found.values(), default=inf)
    assert book_bound(book, weights, effort=1) <= best + 1e-6
    queue = Groupings(book, weights)
    while queue.bound < inf:
        if step := queue.step():
            assert step[0] <= found[frozenset(step[1].values())] + 1e-6
    given = {"weights": vars(weights), "workers": 1, "evaluations": 5_000_000}
    if best == inf:
        with pytest.raises(InfeasibleError):
            sccflow.solve(book, **given)
        return
    result = sccflow.solve(book, **given)
    assert result.objective == pytest.approx(best)
    assert result.optimal
