"""Every heat that the past may speak of: those of the plan in force and of the edited files."""

from __future__ import annotations

from sccflow.model.instance import Instance, Stage
from sccflow.model.schedule import Operation
from sccflow.replanning.in_force import InForce

Key = tuple[str, str]  # a heat and one of its steps


class Heats:
    def __init__(self, plan: InForce, shop: Instance) -> None:
        self.plan, self.shop, old = plan, shop, plan.instance
        self.casting = shop.stages[-1].name
        self.stage_of: dict[str, Stage] = {
            machine: stage for stage in (*old.stages, *shop.stages) for machine in stage.machines
        }
        # What an earlier replan took as fact stands, unless it is reported otherwise.
        self.standing = {**old.facts, **shop.facts}
        self.planned = {(op.charge, op.stage): op for op in plan.schedule.operations}
        for key, fact in self.standing.items():
            self.planned[key] = Operation(*key, fact.machine, fact.start, fact.end)
        self._versions = {charge.name: [(old, charge)] for charge in old.charges}
        self.routes = {c.name: [step.name for step in old.route(c)] for c in old.charges}
        for charge in shop.charges:
            self._versions.setdefault(charge.name, []).insert(0, (shop, charge))
            route = [step.name for step in shop.route(charge)]
            for k, step in enumerate(self.routes.get(charge.name, ())):
                if step not in route:
                    route.insert(min(k, len(route) - 1), step)
            self.routes[charge.name] = route

    def visits(self, heat: str, stage: str) -> list[str]:
        return [step for step in self.routes[heat] if stage in (step, step.rpartition("#")[0])]

    def options(self, heat: str, step: str) -> dict[str, float]:
        """The machines for a step, with their standard times."""
        instance, charge = next(pair for pair in self._versions[heat] if step in pair[1].times)
        return dict(charge.options(next(s for s in instance.route(charge) if s.name == step)))

    def standard(self, heat: str, step: str, machine: str) -> float:
        """On a machine that the heat should not have used, the longest of the others."""
        options = self.options(heat, step)
        return options.get(machine, max(options.values(), default=0))

    def lead(self, source: str, target: str) -> float:
        """The rest and the travel between two machines."""
        return self.stage_of[source].buffer + self.shop.travel(
            source, target, self.stage_of[target]
        )
