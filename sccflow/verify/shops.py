"""Small shops with one rule each, so that a finding names its cause, and some with many."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from random import Random
from typing import Any

from sccflow.model.instance import (
    Cast,
    Charge,
    Fact,
    Instance,
    Ladle,
    Pin,
    Resource,
    Stage,
    Supply,
    Use,
)
from sccflow.model.rules import Rule, rules_of
from sccflow.model.rules.base import CLASSIC
from sccflow.model.schedule import Operation


def small_shops(rules: Collection[Rule], seed: int) -> Iterator[Instance]:
    """Shops with no rule but these. Each one's name says what it has."""
    dice = Random(seed)
    plain = _plain(rules, dice, 1)
    first = plain.casts[0]
    yield plain
    yield replace(plain, name="one charge", casts=(replace(first, charges=first.charges[:1]),))
    yield replace(_plain(rules, dice, 0.25), name="fractions of minutes")
    together = replace(plain, name="many rules")
    for rule, add in _ADD.items():
        shop = add(plain, dice)
        if rule in rules_of(shop) and rules_of(shop) <= set(rules):
            yield replace(shop, name=rule.value)
            if rule in CLASSIC - {Rule.LONG_BUFFERS, Rule.SUPPLY}:
                together = add(together, dice)
    if rules_of(together) <= set(rules):
        yield together


def _plain(rules: Collection[Rule], dice: Random, step: float) -> Instance:
    names = ("BOF", "LF", "CC") if Rule.UPSTREAM in rules else ("CC",)
    sizes = (2, 3, 1, 2) if Rule.LONG_CASTS in rules else (1,) * 6

    def minutes(low: int, high: int) -> float:
        return low + step * dice.randint(0, round((high - low) / step))

    def charge(name: str) -> Charge:
        times = {stage: minutes(20, 30) if stage == "CC" else minutes(10, 25) for stage in names}
        return Charge(name, times, due=minutes(40, 160))

    stages = tuple(
        Stage(name, (f"{name}1", f"{name}2"), transport=minutes(1, 4) if s else 0, power=3 - s)
        for s, name in enumerate(names)
    )
    casts = tuple(
        Cast(f"C{z}", tuple(charge(f"{z}.{k + 1}") for k in range(size)), minutes(5, 15))
        for z, size in enumerate(sizes, 1)
    )
    return Instance("plain", stages, casts)


def _casts(shop: Instance, changes: Callable[[int], dict[str, Any]]) -> Instance:
    return replace(shop, casts=tuple(replace(c, **changes(z)) for z, c in enumerate(shop.casts)))


def _charges(shop: Instance, changes: Callable[[Charge], dict[str, Any]]) -> Instance:
    def changed(cast: int) -> dict[str, Any]:
        return {"charges": tuple(replace(c, **changes(c)) for c in shop.casts[cast].charges)}

    return _casts(shop, changed)


def _stages(shop: Instance, places: slice, **changes: Any) -> Instance:
    chosen = shop.stages[places]
    return replace(
        shop, stages=tuple(replace(s, **changes) if s in chosen else s for s in shop.stages)
    )


def _skips(shop: Instance, _: Random) -> Instance:
    def times(charge: Charge) -> dict[str, Any]:
        skipped = {"1.2": "LF", "2.1": "LF", "4.1": "BOF"}.get(charge.name)
        return {"times": {stage: t for stage, t in charge.times.items() if stage != skipped}}

    return _charges(shop, times)


def _machine_times(shop: Instance, dice: Random) -> Instance:
    def uneven(stage: str, time: Any) -> dict[str, float]:
        second = {f"{stage}2": time + dice.randint(1, 5)}
        return {f"{stage}1": time} | (second if dice.random() < 0.8 else {})

    return _charges(shop, lambda c: {"times": {s: uneven(s, t) for s, t in c.times.items()}})


def _transport(shop: Instance, dice: Random) -> Instance:
    casters, others = shop.stages[-1].machines, shop.machines[:-2]
    return replace(shop, transport={m: {c: dice.randint(0, 9) for c in casters} for m in others})


def _ladles(shop: Instance, _: Random) -> Instance:
    ladles = tuple(Ladle(f"L{i}", 2 + i, 5 + i, 1 + i % 2, 30) for i in range(4))
    shop = _charges(shop, lambda c: {"ladles": ("L1", "L2", "L3") if c.name < "2" else None})
    return replace(shop, ladles=ladles)


def _ladle_outages(shop: Instance, dice: Random) -> Instance:
    ladles = (shop := _ladles(shop, dice)).ladles
    out = (replace(ladle, out=((30 * k, 30 * k + 50),)) for k, ladle in enumerate(ladles))
    return replace(shop, ladles=tuple(out))


def _resources(shop: Instance, _: Random) -> Instance:
    oxygen = Resource("oxygen", 1, (Use(shop.stages[0].machines, after=2, minutes=7),))
    crane = Resource("crane", 1, (Use(shop.machines[-4:], after=-3, minutes=3),))
    return replace(shop, resources=(oxygen, crane))


def _supply(shop: Instance, dice: Random) -> Instance:
    shop = _charges(shop, lambda _: {"demand": dice.randint(1, 3)})
    return replace(shop, supply=Supply(period=60, quantity=7, window=100))


def _second_visit(shop: Instance, _: Random) -> Instance:
    def again(charge: Charge) -> dict[str, Any]:
        route = {"times": {**charge.times, "LF#2": 8}, "route": ("BOF", "LF", "LF#2", "CC")}
        return route if charge.name == "2.2" and "LF" in charge.times else {}

    return _charges(shop, again)


def _changeovers(shop: Instance, _: Random) -> Instance:
    shop = _casts(shop, lambda z: {"family": "ab"[z % 2]})
    return replace(shop, changeover={"a": {"b": 25}, "b": {"a": 10}})


def _first_operation(shop: Instance) -> tuple[str, str, str, float, float]:
    charge, stage = shop.charges[0], shop.stages[0]
    machine = stage.machines[1]
    return charge.name, stage.name, machine, 2, 2 + charge.options(stage)[machine]


_ADD: dict[Rule, Callable[[Instance, Random], Instance]] = {
    Rule.SKIPS: _skips,
    Rule.MACHINE_TIMES: _machine_times,
    Rule.MACHINE_TRANSPORT: _transport,
    Rule.AVAILABLE: lambda s, d: replace(s, available={m: d.randint(5, 70) for m in s.machines}),
    Rule.DOWNTIME: lambda s, _: replace(s, downtime=dict.fromkeys(s.machines[::2], ((15, 70),))),
    Rule.RELEASES: lambda s, d: _charges(s, lambda _: {"release": d.randint(1, 60)}),
    Rule.BUFFERS: lambda s, _: _stages(s, slice(-1), buffer=5),
    Rule.LONG_BUFFERS: lambda s, _: _stages(s, slice(1), buffer=28),
    Rule.MAX_WAIT: lambda s, _: _stages(s, slice(1, None), max_wait=8),
    Rule.LADLES: _ladles,
    Rule.SUPPLY: _supply,
    Rule.ROUTES: _second_visit,
    Rule.STRETCH: lambda s, _: _stages(s, slice(-1, None), stretch=(2, 5)),
    Rule.WEIGHTS: lambda s, d: _charges(s, lambda _: {"weight": d.choice([0.5, 2, 3])}),
    Rule.CASTER_SETUPS: lambda s, _: _casts(s, lambda z: {"setup": {"CC1": 5 * z, "CC2": 30}}),
    Rule.CHANGEOVERS: _changeovers,
    Rule.AFTER: lambda s, _: _casts(s, lambda z: {} if z else {"after": ("C2", "C4")}),
    Rule.WINDOWS: lambda s, _: _casts(s, lambda z: {"earliest": 40 * z, "latest": 40 * z + 150}),
    Rule.PINS: lambda s, _: replace(s, pinned=(Pin("2.1", "CC", "CC2", 120),)),
    Rule.PAST: lambda s, _: replace(s, now=5, begun=(Fact(*_first_operation(s)),)),
    Rule.PUBLISHED: lambda s, _: replace(s, published=(Operation(*_first_operation(s)),)),
    Rule.SOFT_WAITS: lambda s, d: replace(_ADD[Rule.MAX_WAIT](s, d), soft=("max_wait",)),
    Rule.BREAKS: lambda s, _: replace(s, soft=("continuity",)),
    Rule.DELAYS: lambda s, d: _charges(s, lambda _: {"not_before": {"CC": d.randint(1, 150)}}),
    Rule.LADLE_OUTAGES: _ladle_outages,
    Rule.RESOURCES: _resources,
}
