"""Which rule set each constraint. The rules are lowered one by one, and each is watched."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

from sccflow.model.constraints import Constraints
from sccflow.model.instance import Instance
from sccflow.model.lowering import unconstrained
from sccflow.model.objective import Weights
from sccflow.model.rules import RULES
from sccflow.model.rules.plugin_rules import PluginRules

Key = tuple[str, Hashable]  # a kind of constraint, and the task, machine or entry that has it


def origins(instance: Instance, machines: Sequence[str]) -> dict[Key, str]:
    """The name of the last rule to change each. `machines` has each task's in the plan."""
    found: dict[Key, str] = {}
    earlier = _values(model := unconstrained(instance), machines)
    for rule in _lowering(instance, model):
        for kind, values in (current := _values(model, machines)).items():
            if values != earlier[kind]:
                subjects = model.machines if kind in ("opens", "rest") else range(len(values))
                for subject, old, new in zip(subjects, earlier[kind], values):
                    if old != new:
                        found[kind, subject] = rule
        for key in _entries(model):
            found.setdefault(key, rule)
        earlier = current
    return found


def _lowering(instance: Instance, model: Constraints) -> Iterator[str]:
    """Bundled rules go by their class, as `Release`, and plugins as `rule deadline`."""
    weights = Weights()
    for rule in RULES:
        if isinstance(rule, PluginRules):
            for named in instance.rules:
                rule.lower(replace(instance, rules=(named,)), weights, model)
                yield f"rule {named.name}"
        else:
            rule.lower(instance, weights, model)
            yield type(rule).__name__


def _values(model: Constraints, machines: Sequence[str]) -> dict[str, list[object]]:
    tasks = model.tasks
    return {
        "earliest": [task.earliest for task in tasks],
        "latest": [task.latest for task in tasks],
        "arrival": [task.arrival and task.arrival.least for task in tasks],
        "length": [task.durations.get(machine) for task, machine in zip(tasks, machines)],
        "caster": [task.setups.get(machine) for task, machine in zip(tasks, machines)],
        "opens": [machine.opens for machine in model.machines.values()],
        "rest": [machine.rest for machine in model.machines.values()],
    }


def _entries(model: Constraints) -> Iterator[Key]:
    for name, machine in model.machines.items():
        yield from (("blocked", (name, *span)) for span in machine.blocked)
    yield from (("resource", resource.name) for resource in model.resources)
    for t in (path[-1] for path in model.paths.values()):
        for lag in model.tasks[t].follows:
            yield "follows", (t, lag.before)
