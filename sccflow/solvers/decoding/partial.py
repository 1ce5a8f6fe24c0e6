"""Decode an order of some of the charges, as the whole order of a shop that has no others."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from sccflow.engine.decoder import Decoder
from sccflow.engine.moves import copy
from sccflow.engine.narrowing import narrow
from sccflow.engine.plan import INVALID
from sccflow.engine.shop import Shop
from sccflow.jit.arrays import Ints
from sccflow.jit.callback import Callback
from sccflow.jit.compiler import hot
from sccflow.jit.foreign import Foreign, call_python
from sccflow.jit.structs import Struct
from sccflow.model.errors import InputError
from sccflow.model.instance import Instance
from sccflow.solvers.decoding.adapters import unadapted


class Part(Struct):
    """A decoder that can be refitted is tried first. Any other is built anew for the charges."""

    shop: Shop
    held: Ints  # charges that are always there
    present: Ints  # [charge]
    number: Ints  # [charge]: in the part, or -1
    kept: Ints  # [charge of the part]: its number in the shop
    order: Ints
    refits: bool
    narrowed: Shop
    refit: Callback
    refitted: Callback
    stale: bool  # whether `rebuilt` is for other charges
    rebuild: Callback  # returns the ratio of the two shops' units of cost
    rebuilt: Callback
    ratio: float


def partial_decoder(shop: Shop, build: Callable[[Shop], Decoder], name: str) -> Callback:
    """`build` makes a decoder of orders."""
    instance = shop.instance
    twin = build(Shop(shop.book, shop.weights))
    inner, rebuilt = unadapted(twin), twin.callback()
    refit = getattr(inner.decode, "refit", None)

    def rebuild(kept: Ints) -> float:
        part = part_of(shop.book, {instance.charges[charge].name for charge in kept})
        try:
            decoder = build(Shop(part, shop.weights))
        except Exception as error:  # someone else's code
            raise InputError(
                f"decoder {name} cannot evaluate a partial sequence: on a shop of {len(kept)} of "
                f"the charges it fails with {type(error).__name__}: {error}. "
                "Choose another decoder, or an algorithm that evaluates only whole candidates."
            ) from error
        made = vars(rebuilt)["made"] = decoder.callback()
        rebuilt.code, rebuilt.state = made.code, made.state
        return decoder.plan.shop.cost_unit / shop.cost_unit

    # Without its neighbours, a charge that has begun or is pinned could not keep its times.
    fixed = {entry.charge for entry in instance.begun} | {pin.charge for pin in instance.pinned}
    held = [any(charge.name in fixed for charge in cast.charges) for cast in instance.casts]
    state = Part(
        shop=shop,
        held=np.flatnonzero(np.array(held)[shop.cast_of]),
        number=np.full(shop.charges, -1),
        **{name: np.zeros(shop.charges) for name in ("present", "kept", "order")},
        refits=refit is not None,
        narrowed=twin.plan.shop,
        refit=Callback(refit, inner.state, reals=False) if refit else rebuilt,
        refitted=twin.callback(),
        rebuild=Callback(call_python, Foreign(rebuild, shop.charges), reals=False),
        rebuilt=rebuilt,
    )
    return Callback(_decode, state, reals=False)


def part_of(instance: Instance, names: Collection[str]) -> Instance:
    """The instance with these charges alone. Each cast closes up, or goes if it has none."""
    cut = [
        replace(cast, charges=tuple(charge for charge in cast.charges if charge.name in names))
        for cast in instance.casts
    ]
    left = {cast.name for cast in cut if cast.charges}
    return replace(
        instance,
        casts=tuple(
            replace(cast, after=tuple(other for other in cast.after if other in left))
            for cast in cut
            if cast.charges
        ),
        loose=tuple(charge for charge in instance.loose if charge.name in names),
        published=tuple(op for op in instance.published if op.charge in names),
    )


@hot
def _decode(state: Part, order: Ints) -> float:
    present, count = state.present, 0
    for charge in range(len(present)):
        present[charge] = 0
    for charge in order:
        present[charge] = 1
    for charge in state.held:  # those that the order leaves out go first
        if not present[charge]:
            present[charge], state.order[count] = 1, charge
            count += 1
    copy(order, state.order[count:])
    count += len(order)
    whole, kept = state.order[:count], state.kept[:count]
    if _renumber(state):
        state.stale = True
        if state.refits:
            narrow(state.shop, kept, state.narrowed)
            state.refit.call(kept)
    for place in range(count):
        whole[place] = state.number[whole[place]]
    cost = state.refitted.call(whole) if state.refits else INVALID
    if cost < INVALID:
        return cost
    if state.stale:
        state.ratio, state.stale = state.rebuild.call(kept), False
    cost = state.rebuilt.call(whole)
    return cost * state.ratio if cost < INVALID else cost


@hot
def _renumber(state: Part) -> bool:
    """Returns whether the charges are others than last time."""
    changes = 0
    for charge in range(len(state.present)):
        changes |= state.present[charge] ^ (state.number[charge] >= 0)
    count = 0
    for charge in range(len(state.present) if changes else 0):
        state.number[charge], state.kept[count] = count if state.present[charge] else -1, charge
        count += state.present[charge]
    return changes != 0
