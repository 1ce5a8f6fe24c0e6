"""A decoder for any mix of rules: casts go into the machines' gaps in order of priority."""

import numpy as np

from sccflow.engine.arrays import Ints, Reals
from sccflow.engine.callback import Callback
from sccflow.engine.compiler import hot
from sccflow.engine.decoder import Decoder
from sccflow.engine.plan import Plan
from sccflow.engine.plugin import Encoding, honours_constraints
from sccflow.engine.shop import Shop
from sccflow.engine.structs import Struct
from sccflow.methods.builder import KEYS, keyed_builder
from sccflow.methods.insertion import keyed_insertion
from sccflow.model.rules import rules_of
from sccflow.model.rules.base import CLASSIC

from .cast_keys import read_cast_keys


class General(Struct):
    shop: Shop
    insertion: Callback  # by address, so that the large kernel is compiled only once
    place: Ints
    keys: Reals


@honours_constraints
def general(shop: Shop) -> Decoder:
    if rules_of(shop.instance) <= CLASSIC:
        plan = Plan(shop)
        callback = keyed_insertion(plan)
    else:
        callback, plan = keyed_builder(shop)
    keys = KEYS * shop.casts
    state = General(
        shop=shop,
        insertion=callback,
        place=np.zeros(shop.charges),
        keys=np.zeros(keys),
    )
    return Decoder(Encoding.KEYS, decode, state, plan, keys, decode_order)


@hot
def decode(state: General, keys: Reals) -> float:
    return state.insertion.call(keys)


@hot
def decode_order(state: General, order: Ints) -> float:
    read_cast_keys(state.shop, order, state.place, state.keys)
    return state.insertion.call(state.keys)
