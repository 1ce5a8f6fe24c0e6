"""A stage's identical machines, kept in order of when they fall free, without a branch.

An entry is a time shifted left by NUMBER_BITS with the machine's number beside it, so ties go to
the lowest number. The first five entries travel in registers and any others stay in `spill`.
"""

import numpy as np

from sccflow.engine.shop import NUMBER_BITS, Shop
from sccflow.jit.arrays import Ints, Ints2
from sccflow.jit.compiler import inline

Pool = tuple[int, int, int, int, int]
REGISTERS = 5


@inline
def open_pool(entries: Ints, spill: Ints) -> Pool:
    """`entries` is in order, and padded to at least five."""
    for i in range(REGISTERS, len(entries)):
        spill[i] = entries[i]
    return entries[0], entries[1], entries[2], entries[3], entries[4]


@inline
def requeue(pool: Pool, entry: int, width: int, spill: Ints) -> Pool:
    """Take out the first of `width` machines, and put it back as `entry`."""
    _, b, c, d, e = pool
    if width == 1:
        return entry, b, c, d, e
    a, entry = min(b, entry), max(b, entry)
    if width == 2:
        return a, entry, c, d, e
    b, entry = min(c, entry), max(c, entry)
    if width == 3:
        return a, b, entry, d, e
    c, entry = min(d, entry), max(d, entry)
    if width == 4:
        return a, b, c, entry, e
    d, entry = min(e, entry), max(e, entry)
    if width == REGISTERS:
        return a, b, c, d, entry
    e, entry = min(spill[REGISTERS], entry), max(spill[REGISTERS], entry)
    for i in range(REGISTERS + 1, width):
        spill[i - 1], entry = min(spill[i], entry), max(spill[i], entry)
    spill[width - 1] = entry
    return a, b, c, d, e


def idle_pools(shop: Shop) -> Ints2:
    """[stage]: the entries of machines that are free as soon as they are available."""
    widths = np.diff(shop.first_machine)
    pools = np.zeros((shop.stages, max(REGISTERS, widths.max())), np.int64)
    entries = shop.available << NUMBER_BITS | np.arange(shop.machines)
    for stage, first in enumerate(shop.first_machine[:-1]):
        pools[stage, : widths[stage]] = np.sort(entries[first : first + widths[stage]])
    return pools


def pouring_times(shop: Shop) -> dict[str, Ints]:
    """Each charge's time into its cast, and each cast's length, shifted like entries."""
    poured = np.cumsum([0, *shop.duration[-1]]) << NUMBER_BITS
    into_cast = poured[:-1] - poured[shop.first_charge[shop.cast_of]]
    return {"into_cast": into_cast, "cast_length": np.diff(poured[shop.first_charge])}
