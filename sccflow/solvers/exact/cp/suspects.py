"""Each rule that can leave no plan, in a planner's words, with the instance without it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from sccflow.model.instance import Cast, Instance
from sccflow.solvers.infeasibility.wording import listed, moment

Suspects = Iterator[tuple[str, Instance]]


def suspects(instance: Instance) -> Suspects:
    """Those that come first are the first to be cleared."""
    # Without a deadline a plan may begin after every date, and leave any gap between its casts.
    windows = any(cast.latest is not None for cast in instance.casts)
    if (
        windows
        or instance.rules
        or instance.begun
        or any(pin.start is not None for pin in instance.pinned)
    ):
        yield from _dates(instance)
        yield from _gaps(instance)
    yield from _pools(instance)
    yield from _stages(instance)
    yield from _decisions(instance)
    for named in instance.rules:
        others = tuple(other for other in instance.rules if other is not named)
        yield f"the rule {named.name}", replace(instance, rules=others)


def _edited(items: tuple[Any, ...], item: Any, **changes: Any) -> tuple[Any, ...]:
    return tuple(replace(item, **changes) if other is item else other for other in items)


def _recast(instance: Instance, cast: Cast, **changes: Any) -> Instance:
    return replace(instance, casts=_edited(instance.casts, cast, **changes))


def _dates(instance: Instance) -> Suspects:
    for cast in instance.casts:
        for charge in cast.charges:
            if charge.release:
                yield (
                    f"charge {charge.name} is released at {moment(instance, charge.release)}",
                    _recast(instance, cast, charges=_edited(cast.charges, charge, release=0)),
                )
            for step, minute in charge.not_before.items():
                rest = {other: t for other, t in charge.not_before.items() if other != step}
                yield (
                    f"charge {charge.name} at {step} is delayed until {moment(instance, minute)}",
                    _recast(instance, cast, charges=_edited(cast.charges, charge, not_before=rest)),
                )
    for ladle in instance.ladles:
        for span in ladle.out:
            others = tuple(other for other in ladle.out if other != span)
            low, high = (moment(instance, minute) for minute in span)
            yield (
                f"ladle {ladle.name} is out from {low} to {high}",
                replace(instance, ladles=_edited(instance.ladles, ladle, out=others)),
            )
    for machine, opens in instance.available.items():
        if opens:
            yield (
                f"{machine} is available from {moment(instance, opens)}",
                replace(instance, available={**instance.available, machine: 0}),
            )
    for machine, spans in instance.downtime.items():
        for span in spans:
            others = tuple(other for other in spans if other != span)
            low, high = (moment(instance, minute) for minute in span)
            yield (
                f"{machine} is down from {low} to {high}",
                replace(instance, downtime={**instance.downtime, machine: others}),
            )
    if instance.now:
        yield (
            f"nothing more starts before {moment(instance, instance.now)}",
            replace(instance, now=0),
        )
    for charge in instance.charges:
        if facts := [fact for fact in instance.begun if fact.charge == charge.name]:
            last = max(facts, key=lambda fact: fact.end)
            yield (
                f"charge {charge.name} has begun, and leaves {last.machine} "
                f"at {moment(instance, last.end)}",
                replace(instance, begun=tuple(f for f in instance.begun if f not in facts)),
            )


def _gaps(instance: Instance) -> Suspects:
    for cast in instance.casts:
        setups = cast.setup if isinstance(cast.setup, Mapping) else {"": cast.setup}
        if needs := [f"{x:g} min" + (f" on {m}" if m else "") for m, x in setups.items() if x]:
            text = f"cast {cast.name} needs a setup of {listed(needs)}"
            yield text, _recast(instance, cast, setup=0)
    families = {cast.family for cast in instance.casts}
    for a, row in instance.changeover.items():
        for b, minutes in row.items():
            if minutes and {a, b} <= families:
                yield (
                    f"the changeover from {a} to {b} takes {minutes:g} min",
                    replace(instance, changeover={**instance.changeover, a: {**row, b: 0}}),
                )


def _pools(instance: Instance) -> Suspects:
    for resource in instance.resources:
        users = listed(dict.fromkeys(m for use in resource.uses for m in use.machines))
        yield (
            f"resource {resource.name} has a capacity of {resource.capacity:g} for {users}",
            replace(instance, resources=tuple(r for r in instance.resources if r is not resource)),
        )
    if (supply := instance.supply) is not None:
        yield (
            f"the supply gives {supply.quantity:g} every {supply.period:g} min, "
            f"within a window of {supply.window:g} min",
            replace(instance, supply=None),
        )
    if instance.ladles:
        suited = {x.name: x for c in instance.charges for x in instance.suitable_ladles(c)}
        yield (
            f"each charge needs a suitable ladle among {listed(suited)}",
            replace(instance, ladles=()),
        )
        if lives := [f"{x.name} {x.life}" for x in suited.values() if x.life is not None]:
            lasting = tuple(replace(ladle, life=None) for ladle in instance.ladles)
            yield f"ladle life is limited ({listed(lives)})", replace(instance, ladles=lasting)


def _stages(instance: Instance) -> Suspects:
    for stage in instance.stages:
        if stage.buffer:
            yield (
                f"charges rest {stage.buffer:g} min after {stage.name}",
                replace(instance, stages=_edited(instance.stages, stage, buffer=0)),
            )
        if stage.max_wait is not None and "max_wait" not in instance.soft:
            yield (
                f"charges may wait {stage.max_wait:g} min before {stage.name}",
                replace(instance, stages=_edited(instance.stages, stage, max_wait=None)),
            )


def _decisions(instance: Instance) -> Suspects:
    for cast in instance.casts:
        for other in cast.after:
            yield (
                f"cast {cast.name} comes after cast {other}",
                _recast(instance, cast, after=tuple(z for z in cast.after if z != other)),
            )
        if cast.earliest:
            text = f"cast {cast.name} may not start before {moment(instance, cast.earliest)}"
            yield text, _recast(instance, cast, earliest=0)
        if cast.latest is not None:
            text = f"cast {cast.name} must start by {moment(instance, cast.latest)}"
            yield text, _recast(instance, cast, latest=None)
    for pin in instance.pinned:
        place = f"to {pin.machine}" if pin.machine else f"at {pin.stage}"
        start = "" if pin.start is None else f" to start at {moment(instance, pin.start)}"
        yield (
            f"charge {pin.charge} is pinned {place}{start}",
            replace(instance, pinned=tuple(other for other in instance.pinned if other != pin)),
        )
