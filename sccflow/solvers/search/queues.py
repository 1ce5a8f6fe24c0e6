"""Each layer's tasks in the order of their turns, and the stretch that a move has touched."""

import numpy as np

from sccflow.engine.moves import copy, mend_order
from sccflow.engine.pool import REGISTERS
from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Ints, Ints2, Reals
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct

from .layers import Layers
from .tables import Tables

_LOWEST, _HIGHEST = -(1 << 63) + 1, (1 << 63) - 1


class Places(Struct):
    """All queues, one after another, each from early to late. They are served from the late end."""

    entries: Ints  # [place]: turn << bits | task
    # [place, column]: by when a machine must be free, once this task is served; see `Layers`.
    # A pooled layer holds these times negated and in order, and does not say whose they are.
    free: Ints2
    flat_free: Ints
    costs: Reals
    excess: Ints

    def __init__(self, layers: Layers) -> None:
        places = layers.first_place[-1]
        entries = np.zeros(places, np.int64)
        free = np.full((places, max([REGISTERS, *layers.width])), NEVER)
        for layer in range(layers.count):
            own = slice(layers.first_place[layer], layers.first_place[layer + 1])
            entries[own] = _LOWEST, *np.flatnonzero(layers.layer_of == layer), _HIGHEST
            free[own] *= -1 if layers.pooled[layer] else 1
        super().__init__(
            entries=entries,
            free=free,
            flat_free=free.ravel(),
            costs=np.zeros(places),
            excess=np.zeros(places),
        )


class Queues(Struct):
    """A move's stretches are written beside the old ones, and copied over them if it is kept."""

    layers: Layers
    mask: int  # of the task in an entry
    kept: Places
    new: Places
    place: Ints  # [task]: in `kept`
    low: Ints  # [layer]: the touched stretch
    high: Ints
    move: int  # counts the moves
    touched_in: Ints  # [task]: the last move that touched it

    def __init__(self, tables: Tables) -> None:
        layers, kept = tables.layers, Places(tables.layers)
        place = np.zeros(len(layers.layer_of), int)
        queued = np.flatnonzero(abs(kept.entries) < len(place))
        place[kept.entries[queued]] = queued
        super().__init__(
            layers=layers,
            mask=(1 << tables.bits) - 1,
            kept=kept,
            new=Places(layers),
            place=place,
            low=np.full(layers.count + 1, NEVER),
            high=np.full(layers.count + 1, -1),
            move=1,
            touched_in=np.zeros(len(place)),
        )

    @inline
    def task_at(self, place: int) -> int:
        return self.kept.entries[place] & self.mask

    @inline
    def ends(self, layer: int) -> tuple[int, int]:
        """The places of a layer's first and last task."""
        return self.layers.first_place[layer] + 1, self.layers.first_place[layer + 1] - 2

    @inline
    def touch(self, task: int) -> None:
        """Have a task scheduled again, with its charge's earlier ones in the same layer."""
        layer = self.layers.layer_of[task]
        for own in range(self.layers.entry_task[task], task + 1):
            self.low[layer] = min(self.low[layer], self.place[own])
            self.high[layer] = max(self.high[layer], self.place[own])
            self.touched_in[own] = self.move

    @inline
    def is_touched(self, layer: int) -> bool:
        return self.low[layer] <= self.high[layer]

    @inline
    def sort(self, layer: int, least: int, most: int) -> None:
        """Order the stretch's new entries, from `least` to `most`, and widen it to hold them."""
        old, new, low, high = self.kept.entries, self.new.entries, self.low[layer], self.high[layer]
        while old[low - 1] > least:
            low -= 1
            new[low] = old[low]
        while old[high + 1] < most:
            high += 1
            new[high] = old[high]
        new[low - 1] = _LOWEST
        mend_order(new, low, high)
        self.low[layer], self.high[layer] = low, high

    @inline
    def rejoins(self, place: int, width: int) -> bool:
        """Whether the machines are as they were at this place, so that the rest stays the same."""
        differences = 0
        for machine in range(width):
            differences |= self.new.free[place, machine] ^ self.kept.free[place, machine]
        return differences == 0

    @inline
    def last_place_by(self, layer: int, entry: int) -> int:
        """The last place whose entry is no greater; the sentinel's if there is none."""
        first, last = self.ends(layer)
        place, count = first - 1, last - first + 2
        while count > 1:
            half = count >> 1
            place += half if self.kept.entries[place + half] <= entry else 0
            count -= half
        return place

    @hot
    def keep(self) -> None:
        old, new, width = self.kept, self.new, self.kept.free.shape[1]
        for layer in range(self.layers.count):
            if not self.is_touched(layer):
                continue
            low, stop = self.low[layer], self.high[layer] + 1
            for place in range(low, stop):
                entry = old.entries[place] = new.entries[place]
                old.costs[place], old.excess[place] = new.costs[place], new.excess[place]
                self.place[entry & self.mask] = place
            rows = slice(low * width, stop * width)
            copy(new.flat_free[rows], old.flat_free[rows])

    @inline
    def forget(self) -> None:
        self.move += 1
        for layer in range(len(self.low)):
            self.low[layer], self.high[layer] = NEVER, -1
