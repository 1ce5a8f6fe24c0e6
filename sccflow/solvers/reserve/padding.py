"""A shop with minutes added to its times, so that any plan for it has reserve in the real one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from math import sqrt
from statistics import fmean, pvariance
from typing import Any, NamedTuple

import numpy as np

from sccflow.model.instance import Cast, Charge, Instance, Resource, Stage
from sccflow.model.schedule import Schedule

_MOST_OF_LIMIT = 0.7  # the share of a waiting limit that padding may take
_VARIATION = 0.4  # the standard deviation of the logarithm of a factor


class Delays(NamedTuple):
    """The size of a shop's mishaps, in minutes."""

    bias: float  # the most by which a stage's operations run over on average
    spread: float  # the standard deviation of all stages' times together
    stop: float  # the mean length of one

    @property
    def typical(self) -> float:
        return max(self.spread, 0.15 * self.stop, 0.5 * self.bias, 1)


@dataclass(frozen=True)
class Padding:
    """In whole minutes."""

    operation: int = 0  # after each one before casting
    refining: int = 0  # the least wait before each later stage
    casting: int = 0  # and before casting
    setup: int = 0
    downtime: int = 0  # before that of a caster; half of it before any other
    ladle: int = 0  # on its return
    resource: int = 0  # after each use of one that a caster shares

    def varied(self, rng: np.random.Generator) -> Padding:
        factors = np.exp(rng.normal(0, _VARIATION, len(values := astuple(self))))
        return Padding(*(round(value * factor) for value, factor in zip(values, factors)))

    def shop(self, instance: Instance) -> Instance:
        after, last = self._after_operations(instance), instance.stages[-1]
        waits = {
            stage.name: max(after, _within(self.casting if stage is last else self.refining, stage))
            for stage in instance.stages
        }
        more = {m: waits[stage.name] - after for stage in instance.stages for m in stage.machines}
        return replace(
            instance,
            stages=tuple(
                replace(
                    stage,
                    transport=stage.transport + waits[stage.name] - after,
                    max_wait=stage.max_wait and stage.max_wait - waits[stage.name],
                )
                for stage in instance.stages
            ),
            transport={
                source: {target: minutes + more[target] for target, minutes in row.items()}
                for source, row in instance.transport.items()
            },
            casts=tuple(self._cast(cast, after, last.name) for cast in instance.casts),
            loose=tuple(_longer(charge, after, last.name) for charge in instance.loose),
            setup=_plus(instance.setup, self.setup) if instance.loose else instance.setup,
            downtime={
                machine: tuple((max(0, begin - margin), end) for begin, end in spans)
                for machine, spans in instance.downtime.items()
                for margin in [self.downtime // (1 if machine in last.machines else 2)]
            },
            ladles=tuple(
                replace(
                    ladle,
                    return_time=ladle.return_time + after + self.ladle,
                    out=tuple((begin, end + after) for begin, end in ladle.out),
                )
                for ladle in instance.ladles
            ),
            resources=tuple(self._resource(each, instance) for each in instance.resources),
        )

    def removed(self, instance: Instance, schedule: Schedule) -> Schedule:
        """A plan for the padded shop as one for `instance`."""
        after, casting = self._after_operations(instance), instance.stages[-1].name
        operations = (
            op
            if op.stage == casting or (op.charge, op.stage) in instance.facts
            else replace(op, end=op.end - after)
            for op in schedule.operations
        )
        return replace(schedule, operations=tuple(operations))

    def _after_operations(self, instance: Instance) -> int:
        """These minutes are a wait too."""
        return min(_within(self.operation, stage) for stage in instance.stages)

    def _resource(self, resource: Resource, instance: Instance) -> Resource:
        """A casting that must wait for it breaks its cast. Any other wait costs less than padding.

        A use that lasts to its operation's end is padded only with that operation.
        """
        casting = instance.stages[-1]
        if not (own := [x for x in resource.uses if set(x.machines) & set(casting.machines)]):
            return resource
        heats = *instance.charges, *instance.loose
        shortest = min((t for heat in heats for t in heat.options(casting).values()), default=0)
        # A casting must still let go before the next one takes it.
        room = int(shortest - sum(use.minutes or 0 for use in own))
        more = max(0, min(self.resource, room))
        uses = (replace(use, minutes=use.minutes and use.minutes + more) for use in resource.uses)
        return replace(resource, uses=tuple(uses))

    def _cast(self, cast: Cast, after: int, casting: str) -> Cast:
        charges = tuple(_longer(c, after, casting) for c in cast.charges) if after else cast.charges
        return replace(cast, charges=charges, setup=_plus(cast.setup, self.setup))


def delays_of(instance: Instance) -> Delays:
    varying = [stage.deviations for stage in instance.stages if stage.deviations]
    stops = [stage.stops for stage in instance.stages if stage.stops]
    lengths, odds = [fmean(each.lasts) for each in stops], [1 / each.every for each in stops]
    return Delays(
        bias=max(0, max(map(fmean, varying), default=0)),
        spread=sqrt(sum(map(pvariance, varying))),
        stop=fmean(lengths, odds) if stops else 0,
    )


def first_paddings(delays: Delays) -> list[Padding]:
    """The likeliest to be best come first."""
    bias, spread, stop = delays
    paddings = []
    shares = (1, 1, 1, 0.6), (0.7, 1, 0.15, 0.3), (1.4, 2, 1, 0.9), (0.7, 0.5, 0.6, 0)
    for of_spread, of_stop, of_gaps, of_uses in shares:
        near, far, gap = of_spread * spread, of_stop * stop, of_gaps * stop
        minutes = (
            bias + 0.5 * near,
            bias + 0.5 * near + 0.1 * far,
            bias + 1.2 * near + 0.05 * far,
            0.5 * near + 1.2 * gap,
            1.6 * near + 0.3 * far + 0.2 * gap,
            1.2 * near + gap,
            of_uses * delays.typical,
        )
        paddings.append(Padding(*map(round, minutes)))
    return paddings


def _longer(charge: Charge, minutes: int, casting: str) -> Charge:
    times = {s: t if s == casting else _plus(t, minutes) for s, t in charge.times.items()}
    return replace(charge, times=times)


def _within(minutes: int, stage: Stage) -> int:
    return minutes if stage.max_wait is None else min(minutes, int(_MOST_OF_LIMIT * stage.max_wait))


def _plus(time: Any, minutes: int) -> Any:
    return (
        {m: t + minutes for m, t in time.items()} if isinstance(time, Mapping) else time + minutes
    )
