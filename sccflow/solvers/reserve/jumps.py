"""How likely a tick more of delay is to make a day's cost jump, and by how much.

It jumps where a cast breaks, for want of a heat or of a shared resource, and where a task no longer
fits before a downtime. Days on which that happens are too rare to learn from, so every near miss
counts.
"""

from __future__ import annotations

import numpy as np

from sccflow.engine.rng import Random
from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Ints, Ints2, Reals2
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.core.problem_data import NONE
from sccflow.solvers.floor.floor import Floor
from sccflow.solvers.floor.mishaps import Mishaps

BREAK, PAST_DOWNTIME = range(2)
_BINS = 128  # of a density
_MEMORY = 30  # replays of one jump that its mean size is taken over
_REPLAYED = 0.1  # of the near misses, after a jump's first


class Jumps(Struct):
    floor: Floor
    replay: Floor  # with the same orders and mishaps
    rng: Random
    near: int  # ticks within which a downtime counts as narrowly missed
    next_down: Ints  # [task]: the beginning of its machine's next downtime in the plan
    size: Reals2  # [task, kind]: the mean rise in a day's cost
    replays: Ints2
    kind_of: Ints  # [task]: its row of the densities of deviations
    densities: Reals2  # [row, bin]: per tick
    bins: Ints2  # [row]: (the first bin's beginning, the width)
    may_replay: bool  # one replay a day is enough

    def __init__(self, floor: Floor, near: int, rng: Random) -> None:
        tasks = floor.played.data.tasks
        super().__init__(
            floor=floor,
            replay=Floor(floor.orders, floor.mishaps),
            rng=rng,
            near=near,
            next_down=np.zeros(tasks),
            size=np.c_[floor.played.data.break_price, np.zeros(tasks)],
            replays=np.zeros((tasks, 2)),
            **_densities(floor.mishaps, near),
        )

    @hot
    def follow(self) -> None:
        plan, data = self.floor.orders.plan, self.floor.played.data
        self.replay.follow()
        for task in self.floor.orders.sequence:
            machine, self.next_down[task] = plan.machine[task], NEVER
            for row in range(
                data.first_outage[machine + 1] - 1, data.first_outage[machine] - 1, -1
            ):
                if data.outages[row, 0] >= plan.start[task]:
                    self.next_down[task] = data.outages[row, 0]

    @inline
    def break_slope(self, task: int, cost: float) -> float:
        """By conditional Monte Carlo: all is as on this day, but for the heat's last deviation."""
        floor, row = self.floor, self.kind_of[task - 1]
        margin = floor.slowest_end(floor.orders.previous[task]) - floor.arrival(task)
        place = margin + floor.mishaps.deviation[task - 1] - self.bins[row, 0]
        if not 0 <= place < _BINS * self.bins[row, 1]:
            return 0.0
        density = self.densities[row, place // self.bins[row, 1]]
        if density and not floor.played.breaks(task):
            self.learn(task, BREAK, cost)
        return density * self.size[task, BREAK]

    @inline
    def downtime_slope(self, task: int, cost: float) -> float:
        start = self.floor.played.start[task]
        margin = self.next_down[task] - start - self.floor.length(task, start)
        if not 0 <= margin < self.near:
            return 0.0
        return self.near_miss_slope(task, PAST_DOWNTIME, margin, self.near, cost)

    @inline
    def near_miss_slope(self, task: int, kind: int, margin: int, near: int, cost: float) -> float:
        """By a triangular kernel."""
        self.learn(task, kind, cost)
        return (2 * (near - margin) - 1) / near**2 * self.size[task, kind]

    @hot
    def learn(self, task: int, kind: int, cost: float) -> None:
        """Now and then, play the day again as if the near miss had happened."""
        if self.replays[task, kind] and not (self.may_replay and self.rng.unit() < _REPLAYED):
            return
        self.replay.forced_break = task if kind == BREAK else NONE
        self.replay.forced_past_downtime = NONE if kind == BREAK else task
        self.replays[task, kind], self.may_replay = self.replays[task, kind] + 1, False
        error = self.replay.play() - cost - self.size[task, kind]
        self.size[task, kind] += error / min(self.replays[task, kind], _MEMORY)


def _densities(mishaps: Mishaps, near: int) -> dict[str, object]:
    """A task without deviations gets some that are spread evenly, which serve as a kernel."""
    places, rows = np.unique(mishaps.uncertain[:, 1:], axis=0, return_inverse=True)
    kind_of = np.full(len(mishaps.deviation), len(places))
    kind_of[mishaps.uncertain[:, 0]] = rows
    samples = [mishaps.values[first : first + count] for first, count in places]
    densities, bins = [], []
    for sample in *samples, np.rint(np.linspace(-near, near, 2 * min(near, _BINS) + 1)):
        width = max(mishaps.scale, int(np.ptp(sample)) // (_BINS - 4) + 1)
        low = int(sample.min()) - width
        counts = np.bincount(((sample - low) // width).astype(int), minlength=_BINS + 1)
        densities.append((counts[:-1] + counts[1:]) / (2 * width * len(sample)))
        bins.append((low, width))
    return {"kind_of": kind_of, "densities": densities, "bins": bins}
