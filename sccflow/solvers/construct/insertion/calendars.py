"""What occupies each machine and ladle, in order of time."""

from collections.abc import Sequence

import numpy as np

from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Ints, Ints2
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct

NO_ROOM = -16 * NEVER
OUTAGE, EDGE = -1, -2  # owners other than casts


class Calendars(Struct):
    """A calendar for each machine, each ladle, the supply's releases and each shared resource.

    Its entries lie between two edges, and gap i is the one before entry i. An entry's lead is the
    least time since the work before it (a setup, or a long buffer), and may overlap an outage.
    """

    first: Ints  # [resource]: its edges
    last: Ints
    begin: Ints  # [entry]
    end: Ints
    lead: Ints
    owner: Ints
    longest_lead: int
    booked: int
    log_resource: Ints  # [booking]
    log_entry: Ints

    def __init__(
        self,
        uses: Sequence[int],
        available: Ints,
        first_outage: Ints,
        spans: Ints2,
        longest_lead: int,
    ) -> None:
        """`uses` is the most bookings of each resource. The next three are of the machines."""
        entries, first, last = [], [], []
        size = 0
        for resource, count in enumerate(uses):
            opens, outages = -1, []
            if resource < len(available):
                opens = available[resource]
                outages = spans[first_outage[resource] : first_outage[resource + 1]].tolist()
            fixed = [(low, high, OUTAGE) for low, high in outages if high > opens]
            fixed = [(-8 * NEVER, opens, EDGE), *fixed, (8 * NEVER, 8 * NEVER, EDGE)]
            entries += [(size + i, *entry) for i, entry in enumerate(fixed)]
            first.append(size)
            last.append(size + len(fixed) - 1)
            size += len(fixed) + count
        super().__init__(
            first=first,
            last=last,
            longest_lead=longest_lead,
            **{name: np.zeros(size, np.int64) for name in ("begin", "end", "lead", "owner")},
            **{name: np.zeros(size, np.int64) for name in ("log_resource", "log_entry")},
        )
        places, begins, ends, owners = np.array(entries).T
        self.begin[places], self.end[places], self.owner[places] = begins, ends, owners

    @inline
    def after(self, resource: int, time: int) -> int:
        """The first entry that begins at `time` or later."""
        low, count = self.first[resource], self.last[resource] - self.first[resource]
        while count > 1:
            half = count >> 1
            low += half if self.begin[low + half] < time else 0
            count -= half
        return low + 1

    @inline
    def opening(self, gap: int, lead: int) -> int:
        entry = gap - 1
        opens = self.end[entry]
        while self.owner[entry] == OUTAGE and self.end[entry] + lead > opens:
            entry -= 1
        return max(opens, self.end[entry] + lead) if self.owner[entry] >= 0 else opens

    @inline
    def closing(self, gap: int) -> int:
        closes = self.begin[gap]
        while self.owner[gap] == OUTAGE and self.begin[gap] - self.longest_lead < closes:
            gap += 1
        return min(closes, self.begin[gap] - self.lead[gap])

    @hot
    def latest(self, resource: int, length: int, lead: int, low: int, high: int) -> tuple[int, int]:
        """When its gap opens, and the latest start from `low` to `high`, or NO_ROOM."""
        for gap in range(self.after(resource, high + length), self.first[resource], -1):
            start = min(high, self.closing(gap) - length)
            if start < low:
                break
            opens = self.opening(gap, lead)
            if opens <= start:
                return opens, start
        return NO_ROOM, NO_ROOM

    @hot
    def earliest(self, resource: int, length: int, lead: int, low: int) -> int:
        gap = self.after(resource, low + length)
        while True:
            start = max(low, self.opening(gap, lead))
            if start + length <= self.closing(gap):
                return start
            gap += 1

    @hot
    def shortfall(
        self, resource: int, length: int, lead: int, low: int, high: int, release: int, cast: int
    ) -> int:
        """The least delay of `cast` and its entries that makes room, or NEVER if none would."""
        least = NEVER
        for gap in range(self.after(resource, low + length), self.last[resource] + 1):
            opens, start = self.opening(gap, lead), self.closing(gap) - length
            stays = self.owner[gap - 1] != cast or release > opens
            opens, widens = max(opens, release), self.owner[gap] == cast
            if stays and (widens or opens <= start) and opens > min(start, high):
                least = min(least, opens - min(start, high))
            if opens - high >= least or (widens and self.end[gap] > high):
                break
        return least

    @hot
    def book(self, resource: int, begin: int, end: int, lead: int, cast: int) -> None:
        entry = self.last[resource] + 1
        self.last[resource] = entry
        while self.begin[entry - 1] >= end:
            self.move(entry - 1, entry)
            entry -= 1
        self.begin[entry], self.end[entry] = begin, end
        self.lead[entry], self.owner[entry] = lead, cast
        self.log_resource[self.booked], self.log_entry[self.booked] = resource, entry
        self.booked += 1

    @hot
    def undo(self, booked: int) -> None:
        """Cancel all but the first `booked` bookings."""
        for booking in range(self.booked - 1, booked - 1, -1):
            resource = self.log_resource[booking]
            for entry in range(self.log_entry[booking], self.last[resource]):
                self.move(entry + 1, entry)
            self.last[resource] -= 1
        self.booked = booked

    @inline
    def move(self, source: int, target: int) -> None:
        self.begin[target], self.end[target] = self.begin[source], self.end[source]
        self.lead[target], self.owner[target] = self.lead[source], self.owner[source]
