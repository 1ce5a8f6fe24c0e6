"""The optional rules that an instance may carry and a decoder may honour."""

from collections.abc import Mapping
from enum import StrEnum

from sccflow.model.instance import Instance


class Rule(StrEnum):
    """Setups, a stage's transport time and due dates are not listed: every decoder takes them."""

    UPSTREAM = "stages before casting"
    LONG_CASTS = "casts of several charges"
    SKIPS = "skipped stages"
    MACHINE_TIMES = "machine-dependent times or dedicated machines"
    MACHINE_TRANSPORT = "transport between machines"
    AVAILABLE = "machine availability"
    DOWNTIME = "downtime"
    RELEASES = "release times"
    BUFFERS = "buffers"
    LONG_BUFFERS = "buffers longer than an operation"  # these can hold up a machine
    MAX_WAIT = "waiting limits"
    LADLES = "ladles"
    SUPPLY = "supply"


def rules_of(instance: Instance) -> frozenset[Rule]:
    stages, charges = instance.stages, instance.charges
    sizes = {stage.name: len(stage.machines) for stage in stages}
    carried = {
        Rule.UPSTREAM: len(stages) > 1,
        Rule.LONG_CASTS: len(charges) > len(instance.casts),
        Rule.SKIPS: any(len(charge.times) < len(stages) for charge in charges),
        Rule.MACHINE_TIMES: any(
            isinstance(time, Mapping) and (len(time) < sizes[stage] or len(set(time.values())) > 1)
            for charge in charges
            for stage, time in charge.times.items()
        ),
        Rule.MACHINE_TRANSPORT: any(instance.transport.values()),
        Rule.AVAILABLE: any(instance.available.values()),
        Rule.DOWNTIME: any(instance.downtime.values()),
        Rule.RELEASES: any(charge.release for charge in charges),
        Rule.BUFFERS: any(stage.buffer for stage in stages),
        Rule.LONG_BUFFERS: any(
            time < stage.buffer
            for stage in stages
            if stage.buffer
            for charge in charges
            for time in charge.options(stage).values()
        ),
        Rule.MAX_WAIT: any(stage.max_wait is not None for stage in stages[1:]),
        Rule.LADLES: bool(instance.ladles),
        Rule.SUPPLY: instance.supply is not None,
    }
    return frozenset(rule for rule, present in carried.items() if present)
