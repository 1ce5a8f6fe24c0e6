"""How often each stage's machines stop, and for how long."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from sccflow.learning.records import Records
from sccflow.learning.times import equally_likely, rounded
from sccflow.model.instance import Stage, Stops
from sccflow.replanning.moments import DAY

_FEW = 10  # stops, below which `every` may well be a third off


def stops_by_stage(delays: Records, stages: Sequence[Stage]) -> dict[str, list[float]]:
    """The minutes of each stop. Delays that overlap on a machine are one stop."""
    spans = defaultdict[str, list[list[float]]](list)
    for record in sorted(delays.used, key=lambda record: record.start or 0):
        start, own = record.start or 0, spans[record.machine]
        end = start + (record.minutes or 0)
        if own and start <= own[-1][1]:
            own[-1][1] = max(own[-1][1], end)
        else:
            own.append([start, end])
    lengths = {s.name: [b - a for m in s.machines for a, b in spans[m]] for s in stages}
    return {stage: own for stage, own in lengths.items() if own}


def watched(delays: Records, operations: Records | None) -> float:
    """The minutes that the delays were logged for. A few stops do not show that by themselves."""
    first, last, count = _period(delays)
    own = (last - first) * (count + 1) / max(1, count - 1)
    if operations is None or bool(delays.origin.start) != bool(operations.origin.start):
        return own
    begin, end, _ = _period(operations)
    if delays.origin.start and operations.origin.start:
        lead = (delays.origin.start - operations.origin.start).total_seconds() / 60
        first, last = first + lead, last + lead
    is_within = begin - DAY <= first and last <= end + DAY
    return end - begin if is_within and (count < _FEW or 1.25 * own > end - begin) else own


def _period(records: Records) -> tuple[float, float, int]:
    """Without the odd row that is dated far from all others."""
    starts = sorted(record.start or 0 for record in records.used)
    low, high = starts[len(starts) // 20], starts[-1 - len(starts) // 20]
    reach = max(DAY, (high - low) / 4)
    starts = [start for start in starts if low - reach <= start <= high + reach]
    return starts[0], starts[-1], len(starts)


def stops_of(stage: Stage, lengths: Sequence[float], span: float, delays: Records) -> Stops | None:
    every = round((len(stage.machines) * span - sum(lengths)) / len(lengths))
    lasts, warn = tuple(map(rounded, equally_likely(lengths))), delays.log.faults.warn
    if every < max(1, fmean(lasts)):
        warn(f"stage {stage.name}", "gets no `stops`: the log is too short to tell how often.")
        return None
    if len(lengths) < _FEW:
        warn(f"stage {stage.name}", f"its `stops` rest on only {len(lengths)}. Give a longer log.")
    return Stops(every, lasts)
