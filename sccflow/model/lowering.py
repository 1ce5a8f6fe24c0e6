"""An instance and its weights as the constraints that solvers see."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from sccflow.model.constraints import Constraints, Machine, Task
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights
from sccflow.model.rules import RULES

_LOWERED: ContextVar[list[tuple[Instance, Weights, Constraints]]] = ContextVar("lowered")


@contextmanager
def lowering_once() -> Iterator[None]:
    """Within this block, those who lower one instance with equal weights share the result."""
    token = _LOWERED.set(_LOWERED.get([]))
    try:
        yield
    finally:
        _LOWERED.reset(token)


def lower(instance: Instance, weights: Weights) -> Constraints:
    """The constraints may be shared, so the caller must not change them."""
    for seen, weighed, model in (lowered := _LOWERED.get([])):
        if seen is instance and weighed == weights:
            return model
    lowered.append((instance, weights, model := _lower(instance, weights)))
    return model


def _lower(instance: Instance, weights: Weights) -> Constraints:
    model = unconstrained(instance)
    for rule in RULES:
        rule.lower(instance, weights, model)
    return model


def unconstrained(instance: Instance) -> Constraints:
    """The machines and tasks, before any rule."""
    model, facts = Constraints(), instance.facts
    for s, stage in enumerate(instance.stages):
        model.machines |= {machine: Machine(s) for machine in stage.machines}
    for k, charge in enumerate(instance.charges):
        first = len(model.tasks)
        for step in instance.route(charge):
            model.tasks.append(Task(k, step.name, begun=(charge.name, step.name) in facts))
        model.paths[charge.name] = range(first, len(model.tasks))
    return model
