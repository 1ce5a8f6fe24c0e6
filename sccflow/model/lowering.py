"""An instance and its weights as the constraints that solvers see."""

from sccflow.model.constraints import Constraints, Machine, Task
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights
from sccflow.model.rules import RULES


def lower(instance: Instance, weights: Weights) -> Constraints:
    model, facts = Constraints(), instance.facts
    for s, stage in enumerate(instance.stages):
        model.machines |= {machine: Machine(s) for machine in stage.machines}
    for k, charge in enumerate(instance.charges):
        first = len(model.tasks)
        for step in instance.route(charge):
            model.tasks.append(Task(k, step.name, begun=(charge.name, step.name) in facts))
        model.paths[charge.name] = range(first, len(model.tasks))
    for rule in RULES:
        rule.lower(instance, weights, model)
    return model
