"""Temperature drop: each minute that a heat waits before the ladle furnace lengthens its stay."""

from dataclasses import dataclass
from typing import Annotated

from msgspec import Meta

from sccflow.engine.rule import Case, ShopRule, Variables, Visit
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
