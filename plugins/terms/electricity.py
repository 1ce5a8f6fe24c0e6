"""What the machines' electricity costs under a tariff that changes through the day."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import accumulate, pairwise
from math import inf
from typing import Annotated

from msgspec import Meta

from sccflow import Instance, Schedule
from sccflow.engine.term import Curve, OnEnd, OnStart, Plot, Series, Term

Use = tuple[float, float, float]  # from, to, MW


class Electricity(Term):
    instance_fields = {"tariff": Series}  # prices per MWh
    stage_fields = {"megawatts": Annotated[float, Meta(ge=0, le=1e6)]}

    def faults(self, instance: Instance) -> Iterator[str]:
        if not instance.extras.get("tariff"):
            yield "there are no prices. Add tariff=prices.csv, or `tariff` to the shop."
        if not any("megawatts" in stage.extras for stage in instance.stages):
            yield "no stage draws any power. Give each that does its `megawatts`."

    def costs(self, instance: Instance) -> Iterator[OnStart]:
        """An operation costs what a meter reads at its end, less what it read at its start."""
        tariff = instance.extras["tariff"]
        spent = (price * (end - start) / 60 for (start, price), (end, _) in pairwise(tariff))
        knots = tuple(start for start, _ in tariff)
        meter = Curve(knots, (0, *accumulate(spent)), before=0, after=tariff[-1][1] / 60)
        for charge in instance.charges:
            for step in instance.route(charge):
                if megawatts := step.extras.get("megawatts"):
                    yield OnStart(charge.name, step.name, meter, -megawatts)
                    yield OnEnd(charge.name, step.name, meter, megawatts)

    def value(self, instance: Instance, schedule: Schedule) -> float:
        return _bill(instance, _load(instance, schedule))

    def warnings(self, instance: Instance, schedule: Schedule) -> Iterator[str]:
        tariff, load = instance.extras["tariff"], _load(instance, schedule)
        if load and (early := tariff[0][0] - load[0][0]) > 0:
            yield f"The plan begins {early:g} min before the tariff, and pays nothing until then."
        if load and (late := load[-1][1] - _end(instance)) > 0:
            yield (
                f"The plan runs {late:g} min past the end of the tariff. Its last price, "
                f"{tariff[-1][1]:g}, is taken to hold. Give later prices if they are known."
            )

    def summary(self, instance: Instance, schedule: Schedule) -> Mapping[str, str]:
        if not (load := _load(instance, schedule)):
            return {}
        bill, hours = _bill(instance, load), (load[-1][1] - load[0][0]) / 60
        used = sum(megawatts * (end - start) / 60 for start, end, megawatts in load)
        level = _bill(instance, [(load[0][0], load[-1][1], 1)]) / hours
        return {
            "Bill": f"{bill:,.2f} for {used:,.1f} MWh",
            "Mean price": f"{bill / used:,.2f} per MWh; an even load would pay {level:,.2f}",
            "Peak load": f"{max(megawatts for _, _, megawatts in load):,g} MW",
        }

    def plots(self, instance: Instance, schedule: Schedule) -> Iterator[Plot]:
        yield Plot("Price per MWh", instance.extras["tariff"])
        if load := _load(instance, schedule):
            steps = [(start, megawatts) for start, _, megawatts in load]
            yield Plot("Load, MW", [*steps, (load[-1][1], 0)])


def _load(instance: Instance, schedule: Schedule) -> list[Use]:
    """What the whole shop draws, from when it first does to when it last does."""
    changes: dict[float, float] = defaultdict(float)
    for op in schedule.operations:
        if megawatts := instance.stage_of(op.stage).extras.get("megawatts"):
            changes[op.start] += megawatts
            changes[op.end] -= megawatts
    times = sorted(changes)
    return list(zip(times, times[1:], accumulate(changes[time] for time in times)))


def _bill(instance: Instance, load: list[Use]) -> float:
    prices = [(-inf, 0), *instance.extras["tariff"], (inf, 0)]
    total, k = 0.0, 0
    for start, end, megawatts in load:
        while start < end:
            while prices[k + 1][0] <= start:
                k += 1
            until = min(end, prices[k + 1][0])
            total, start = total + megawatts * prices[k][1] * (until - start), until
    return total / 60


def _end(instance: Instance) -> float:
    """The last price is known for as long as the one before it. A single one is a flat rate."""
    starts = [start for start, _ in instance.extras["tariff"][-2:]]
    return 2 * starts[1] - starts[0] if len(starts) == 2 else inf
