"""Decoders with a fault each. `serial` is plain Python: one operation at a time, cast by cast."""

import numpy as np
from sccflow.plugins.decoders.fifo import RULES, Fifo, decode

from sccflow.engine.compiler import hot
from sccflow.engine.decoder import Decoder
from sccflow.engine.moves import count_up
from sccflow.engine.plan import Plan
from sccflow.engine.plugin import Encoding, honours
from sccflow.model.rules import Rule


@honours({Rule.UPSTREAM, Rule.LONG_CASTS, Rule.SKIPS, Rule.RELEASES})
def serial(shop, fault: str = ""):
    plan, calls = Plan(shop), []

    def lay_out(_, order):
        calls.append(None)
        if fault == "divides":
            return 1 / 0
        now = 0 if fault == "hasty" else shop.release.max()
        now += len(calls) if fault == "drifts" else 0
        for cast in dict.fromkeys(shop.cast_of[order].tolist()):
            charges = range(shop.first_charge[cast], shop.first_charge[cast + 1])
            for stage in range(shop.stages):
                now += shop.setup[cast] + shop.lag.max()
                for charge in charges:
                    plan.machine[stage, charge] = shop.first_machine[stage]
                    plan.start[stage, charge] = now
                    now += shop.duration[stage, charge]
        return None if fault == "silent" else plan.cost()

    return Decoder(Encoding.ORDER, lay_out, None, plan)


@hot
def _makespan_twice(state, order):
    cost = decode(state, order)
    return 2 * cost if state.makespan_only else cost


@honours(RULES)
def doubled(shop):
    state = Fifo(shop)
    return Decoder(Encoding.ORDER, _makespan_twice, state, state.plan)


@hot
def _sorted_after(state, order):
    cost = decode(state, order)
    count_up(order)
    return cost


@honours(RULES)
def sorting(shop):
    state = Fifo(shop)
    return Decoder(Encoding.ORDER, _sorted_after, state, state.plan)


@honours(RULES)
def keyed(shop):
    """Plain Python that reads keys, and orders in a way of its own."""
    state = Fifo(shop)

    def by_keys(state, keys):
        return decode(state, np.argsort(keys))

    return Decoder(Encoding.KEYS, by_keys, state, state.plan, shop.charges, decode)
