"""Cut a shop down to some of its charges in place, which is far quicker than building one."""

from collections.abc import Callable

from sccflow.engine.plugin import Function
from sccflow.engine.shop import NUMBER_BITS, Shop
from sccflow.jit.arrays import Ints, Ints2
from sccflow.jit.compiler import hot


def refitted_by(refit: Callable[..., float]) -> Callable[[Function], Function]:
    """Mark a `decode` that goes by `shop.charges` and `shop.casts`, and not by arrays' lengths.

    The kernel `refit(state, kept)` renews what the state took from its shop, after `narrow`.
    """

    def marked(decode: Function) -> Function:
        vars(decode)["refit"] = refit
        return decode

    return marked


@hot
def narrow(whole: Shop, kept: Ints, part: Shop) -> None:
    """`part` was built like `whole`, and now gets only the charges `kept`, which are in order."""
    casts, previous = 0, -1
    for charge in range(len(kept)):
        source = kept[charge]
        if whole.cast_of[source] != previous:
            previous = whole.cast_of[source]
            part.first_charge[casts], part.setup[casts] = charge, whole.setup[previous]
            casts += 1
        part.cast_of[charge], part.first_stage[charge] = casts - 1, whole.first_stage[source]
        part.release[charge], part.due[charge] = whole.release[source], whole.due[source]
        part.demand[charge] = whole.demand[source]
        for machine in range(whole.machines):
            part.time_on[charge, machine] = whole.time_on[source, machine]
        for ladle in range(whole.ladles):
            part.suits[charge, ladle] = whole.suits[source, ladle]
        for stage in range(whole.stages):
            part.duration[stage, charge] = whole.duration[stage, source]
            part.lag[stage, charge] = whole.lag[stage, source]
            part.next_stage[stage, charge] = whole.next_stage[stage, source]
    part.casts, part.charges, part.first_charge[casts] = casts, len(kept), len(kept)


@hot
def shift_times(shop: Shop, duration: Ints2, lag: Ints2, into_cast: Ints, length: Ints) -> None:
    """Fill the times that list scheduling needs, shifted like a machine pool's entries."""
    for stage in range(shop.stages):
        for charge in range(shop.charges):
            duration[stage, charge] = shop.duration[stage, charge] << NUMBER_BITS
            lag[stage, charge] = shop.lag[stage, charge] << NUMBER_BITS
    for cast in range(shop.casts):
        length[cast] = 0
        for charge in range(shop.first_charge[cast], shop.first_charge[cast + 1]):
            into_cast[charge] = length[cast]
            length[cast] += duration[shop.stages - 1, charge]
