"""A shop with minutes added to its times, so that any plan for it has reserve in the real one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from math import inf, sqrt
from statistics import fmean, pvariance
from typing import Any, NamedTuple

import numpy as np

from sccflow.model.instance import Cast, Charge, Instance, Resource, Stage, Use
from sccflow.model.schedule import Schedule

_MOST_OF_LIMIT = 0.7  # the share of a waiting limit that padding may take
_VARIATION = 0.4  # the standard deviation of the logarithm of a factor


class Delays(NamedTuple):
    """The size of a shop's mishaps, in minutes."""

    bias: float  # the most by which a stage's operations run over on average
    spread: float  # the standard deviation of all stages' times together
    stop: float  # the mean length of one
    may_clash: bool  # whether a casting may find a resource taken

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
        # Without a resource to pad, no random number is drawn for it, so a seed keeps its plan.
        values = astuple(self) if self.resource else astuple(self)[:-1]
        factors = np.exp(rng.normal(0, _VARIATION, len(values)))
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
        """A use that lasts to its operation's end is padded only with that operation."""
        if not _is_used_by_casters(resource, instance):
            return resource
        casting, heats = instance.stages[-1], (*instance.charges, *instance.loose)
        shortest = min((t for heat in heats for t in heat.options(casting).values()), default=0)
        uses = []
        for use in resource.uses:
            period = shortest if _share_a_machine(use, casting) else inf
            more = int(min(self.resource, _gap_after(use, resource, period)))
            uses.append(replace(use, minutes=use.minutes and use.minutes + more))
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
        may_clash=any(_is_used_by_casters(each, instance) for each in instance.resources),
    )


def first_paddings(delays: Delays) -> list[Padding]:
    """The likeliest to be best come first."""
    bias, spread, stop, may_clash = delays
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
            of_uses * delays.typical if may_clash else 0,
        )
        paddings.append(Padding(*map(round, minutes)))
    return paddings


def _is_used_by_casters(resource: Resource, instance: Instance) -> bool:
    """A casting that must wait for it breaks its cast. Any other wait costs less than padding."""
    return any(_share_a_machine(use, instance.stages[-1]) for use in resource.uses)


def _share_a_machine(use: Use, other: Use | Stage) -> bool:
    return not set(use.machines).isdisjoint(other.machines)


def _gap_after(use: Use, resource: Resource, period: float) -> float:
    """Until the same machine's next use, if its operations start `period` minutes apart.

    No plan can widen this gap, so more padding would leave the padded shop without a plan.
    """
    end = use.after + (use.minutes or 0)
    starts = [other.after for other in resource.uses if _share_a_machine(use, other)]
    starts += [start + period for start in starts]
    return min((start - end for start in starts if start >= end), default=0)


def _longer(charge: Charge, minutes: int, casting: str) -> Charge:
    times = {s: t if s == casting else _plus(t, minutes) for s, t in charge.times.items()}
    return replace(charge, times=times)


def _within(minutes: int, stage: Stage) -> int:
    return minutes if stage.max_wait is None else min(minutes, int(_MOST_OF_LIMIT * stage.max_wait))


def _plus(time: Any, minutes: int) -> Any:
    return (
        {m: t + minutes for m, t in time.items()} if isinstance(time, Mapping) else time + minutes
    )
