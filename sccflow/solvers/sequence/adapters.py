"""Let an algorithm of one encoding use a decoder of another, by way of a charge order."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sccflow.engine.decoder import Decoder
from sccflow.engine.moves import copy, fill, rank
from sccflow.engine.plugin import Encoding
from sccflow.engine.shop import Shop
from sccflow.jit.arrays import Ints, Reals
from sccflow.jit.callback import Callback
from sccflow.jit.compiler import hot
from sccflow.jit.structs import Struct


class Adapter(Struct):
    shop: Shop
    inner: Callback
    ints: Ints  # the inner decoder's candidate
    reals: Reals
    place: Ints  # [charge]
    cursor: Ints  # [cast]
    offset: Ints


def adapt(decoder: Decoder, encoding: Encoding) -> Decoder:
    if decoder.encoding == encoding:
        return decoder
    if decoder.encoding == Encoding.KEYS and decoder.decode_order is not None:
        ordered = replace(decoder, encoding=Encoding.ORDER, decode=decoder.decode_order)
        return adapt(ordered, encoding)
    if encoding != Encoding.ORDER:
        decoder = adapt(decoder, Encoding.ORDER)
    shop = decoder.plan.shop
    state = Adapter(
        shop=shop,
        inner=decoder.callback(),
        ints=np.zeros(decoder.size),
        reals=np.zeros(decoder.size),
        place=np.zeros(shop.charges),
        cursor=np.zeros(shop.casts),
        offset=np.zeros(shop.casts),
    )
    converters: dict[tuple[Encoding, Encoding], Callable[..., float]] = {
        (Encoding.ORDER, Encoding.LISTS): _order_as_lists,
        (Encoding.ORDER, Encoding.KEYS): _order_as_keys,
        (Encoding.LISTS, Encoding.ORDER): _lists_as_order,
        (Encoding.KEYS, Encoding.ORDER): _keys_as_order,
    }
    convert = converters[encoding, decoder.encoding]
    return Decoder(encoding, convert, state, decoder.plan, keys=shop.charges)


@hot
def _order_as_lists(state: Adapter, order: Ints) -> float:
    """Casts are listed in the order in which their first charges appear."""
    shop, listed = state.shop, state.shop.charges
    fill(state.cursor, 0)
    for i in range(shop.charges):
        cast = state.ints[i] = shop.cast_of[order[i]]
        if not state.cursor[cast]:
            state.cursor[cast] = 1
            state.ints[listed] = cast
            listed += 1
    return state.inner.call(state.ints)


@hot
def _lists_as_order(state: Adapter, lists: Ints) -> float:
    """The n-th cast of the cast list moves to where the charge list's n-th cast begins."""
    shop, begun = state.shop, 0
    copy(shop.first_charge[: shop.casts], state.cursor)
    fill(state.offset, 0)
    for i in range(shop.charges):
        cast = lists[i]
        if state.cursor[cast] == shop.first_charge[cast]:
            state.offset[cast] -= i
            state.offset[lists[shop.charges + begun]] += i
            begun += 1
        state.place[state.cursor[cast]] = i
        state.cursor[cast] += 1
    for charge in range(shop.charges):
        state.place[charge] += state.offset[shop.cast_of[charge]]
    rank(state.place, state.ints)
    return state.inner.call(state.ints)


@hot
def _keys_as_order(state: Adapter, keys: Reals) -> float:
    """Random keys (Bean, 1994): a key per charge, the least first."""
    rank(keys, state.ints)
    return state.inner.call(state.ints)


@hot
def _order_as_keys(state: Adapter, order: Ints) -> float:
    charges = len(order)
    for i in range(charges):
        state.place[order[i]] = i
    for key in range(len(state.reals)):
        state.reals[key] = (state.place[key * charges // len(state.reals)] + 0.5) / charges
    return state.inner.call(state.reals)
