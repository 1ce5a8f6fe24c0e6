"""A list schedule that lengthens each treatment as the temperature drop requires."""

from math import ceil

from sccflow.engine.arrays import Ints, Reals
from sccflow.engine.compiler import hot
from sccflow.engine.decoder import Decoder
from sccflow.engine.plugin import Encoding, honours
from sccflow.engine.rule import Rule
from sccflow.engine.shop import Shop
from sccflow.methods.list_scheduling import ListSchedule

from .temperature_drop import TemperatureDrop


class Reheated(ListSchedule):
    furnace: int
    longest: int
    cooling: Reals  # [charge]


@honours({Rule.UPSTREAM, Rule.LONG_CASTS, Rule.SKIPS, Rule.MACHINE_TIMES, TemperatureDrop})
def reheating(shop: Shop) -> Decoder:
    stages, rule = [stage.name for stage in shop.instance.stages], shop.rule(TemperatureDrop)
    plan = Reheated(
        shop,
        furnace=stages.index(rule.furnace) if rule else -1,
        longest=round(rule.longest * shop.scale) if rule else 0,
        cooling=[charge.extras.get("cooling", 0) for charge in shop.instance.charges],
    )
    return Decoder(Encoding.ORDER, decode, plan, plan)


@hot
def decode(plan: Reheated, order: Ints) -> float:
    plan.clear()
    for charge in order:
        for stage in range(plan.shop.stages - 1):
            if plan.shop.duration[stage, charge]:
                wait, added = plan.place(stage, charge), 0
                if stage == plan.furnace:
                    added = min(ceil(plan.cooling[charge] * wait - 1e-7), plan.longest)
                plan.finish(stage, charge, added)
    plan.pour(order)
    return plan.cost()
