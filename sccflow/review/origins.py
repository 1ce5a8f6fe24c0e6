"""Which rule set each constraint. The rules are lowered one by one, and each is watched."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import replace
from operator import lt, ne
from typing import Any

from sccflow.model.constraints import Constraints, Fleet
from sccflow.model.instance import Instance
from sccflow.model.lowering import unconstrained
from sccflow.model.objective import Weights
from sccflow.model.rules import RULES
from sccflow.model.rules.plugin_rules import PluginRules

Key = tuple[str, Hashable]  # a kind of limit, and the task, machine or entry that has it
Settings = dict[str, dict[Any, Any]]  # by kind and subject

# Whether a new setting counts as the rule's, given the old. For other kinds, any change does.
_COUNTS: dict[str, Callable[[Any, Any], bool]] = {
    "length": lambda new, old: new.least > old.least or new.most > old.most,
    "slowing": lt,
}


def origins(
    instance: Instance, machines: Mapping[int, str], ahead: Mapping[int, int]
) -> dict[Key, str]:
    """The name of the last rule to change each.

    `machines` has each task's in the plan, and `ahead` the task before it there.
    """
    found: dict[Key, str] = {}
    earlier = _settings(model := unconstrained(instance), machines, ahead)
    for rule in _lowering(instance, model):
        for kind, values in (current := _settings(model, machines, ahead)).items():
            old, counts = earlier.get(kind, {}), _COUNTS.get(kind, ne)
            for subject, new in values.items() if values != old else ():
                if subject not in old or counts(new, old[subject]):
                    found[kind, subject] = rule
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


def _settings(
    model: Constraints, machines: Mapping[int, str], ahead: Mapping[int, int]
) -> Settings:
    """For each kind of limit, all that the constraints say of it in this plan."""
    tasks = [(t, model.tasks[t], machine) for t, machine in machines.items()]
    lags = [(t, task.arrival, machine) for t, task, machine in tasks if task.arrival]
    lengths = {t: task.durations[m] for t, task, m in tasks if m in task.durations}
    lasts = {path[-1] for path in model.paths.values()}
    castings = [(t, task, machine) for t, task, machine in tasks if t in lasts]
    return {
        "earliest": {t: task.earliest for t, task, _ in tasks},
        "latest": {t: task.latest for t, task, _ in tasks},
        "arrival": {t: lag.least + model.trip(machines[lag.before], m) for t, lag, m in lags},
        "wait": {t: lag.most_wait for t, lag, _ in lags},
        "length": lengths,
        "slowing": {t: lengths[t].most for t in lasts if t in lengths},
        "machines": {t: len(task.durations) for t, task, _ in tasks},
        "joint": {t: task.joint.before for t, task, _ in castings if task.joint},
        "caster": {
            t: model.gap(model.tasks[ahead[t]], task, m) for t, task, m in castings if t in ahead
        },
        "follows": {
            (t, lag.before): lag.least
            for t, task, _ in castings
            for lag in sorted(task.follows, key=lambda lag: lag.least)
        },
        "opens": {name: machine.opens for name, machine in model.machines.items()},
        "rest": {name: machine.rest for name, machine in model.machines.items()},
        "blocked": {(name, *x): True for name, own in model.machines.items() for x in own.blocked},
        "resource": {resource.name: resource for resource in model.resources},
        "supply": {"": (model.steel.supply, [*model.steel.demands])} if model.steel else {},
        **(_of_ladles(model.fleet) if model.fleet else {}),
    }


def _of_ladles(fleet: Fleet) -> Settings:
    lives = [ladle.life for ladle in fleet.ladles]
    return {
        "ladle": {ladle.name: (ladle.return_time, fleet.held_to_end) for ladle in fleet.ladles},
        "ladle out": {(ladle.name, *span): True for ladle in fleet.ladles for span in ladle.out},
        "ladles": {charge: (own, lives) for charge, own in enumerate(fleet.suitable)},
    }
