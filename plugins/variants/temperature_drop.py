"""Temperature drop: each minute that a heat waits before the ladle furnace lengthens its stay."""

from dataclasses import dataclass
from math import ceil
from typing import Annotated

import numpy as np
from msgspec import Meta

from sccflow.engine.arrays import Ints, Reals
from sccflow.engine.compiler import hot
from sccflow.engine.decoder import Decoder
from sccflow.engine.plugin import Encoding, honours
from sccflow.engine.rule import Case, Rule, ShopRule, Variables, Visit
from sccflow.engine.shop import Shop
from sccflow.methods.list_scheduling import ListSchedule
from sccflow.model.instance import Charge, Instance


@dataclass
class TemperatureDrop(ShopRule):
    furnace: str  # the stage that reheats
    longest: Annotated[float, Meta(ge=0)]  # minutes of reheating

    # Minutes of reheating for each minute of waiting.
    charge_fields = {"cooling": Annotated[float, Meta(ge=0.01, le=100)]}

    def added_range(self, instance: Instance, charge: Charge, step: str) -> tuple[float, float]:
        return 0, self.longest * (step == self.furnace)

    def added(self, case: Case, visit: Visit) -> float:
        return visit.charge.extras["cooling"] * visit.wait

    def constrain(self, instance: Instance, variables: Variables) -> None:
        for charge in (c for c in instance.charges if self.furnace in c.times):
            wait = variables.operation(charge.name, self.furnace).wait
            variables.lengthen(charge.name, self.furnace, wait, charge.extras["cooling"])

    def longest_idle(self, instance: Instance) -> float:
        return sum(self.longest / charge.extras["cooling"] for charge in instance.charges)

    def refusals(self, instance: Instance) -> list[str]:
        is_known = any(stage.name == self.furnace for stage in instance.stages[:-1])
        return [] if is_known else [f"no stage before casting is its `furnace`, {self.furnace}."]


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
        cooling=np.array([charge.extras.get("cooling", 0) for charge in shop.instance.charges]),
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
