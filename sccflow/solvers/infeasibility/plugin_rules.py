"""What a plugin's rule lowers to may leave an operation no machine or no time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from math import inf

from sccflow.model.instance import Instance
from sccflow.model.lowering import lower
from sccflow.model.objective import Weights
from sccflow.solvers.infeasibility.wording import MARGIN, Conflict


def ruled_out(instance: Instance) -> Iterator[Conflict]:
    for named in (named for named in instance.rules if named.has("lower")):
        model, rule = lower(replace(instance, rules=(named,)), Weights()), f"the rule {named.name}"
        for cast in instance.casts:
            pours = [model.casting(charge.name) for charge in cast.charges]
            joined = all(not pour.joint or pour.joint.break_price == inf for pour in pours)
            casters = [set(pour.durations) for pour in pours if not pour.begun]
            if not all(casters) or (joined and casters and not set.intersection(*casters)):
                yield Conflict(f"{rule} leaves cast {cast.name} no caster", "Change the cast.")
                continue
            for charge in cast.charges:
                for task in model.path(charge.name):
                    if not task.durations or task.earliest > task.latest + MARGIN:
                        lack = "no time to start" if task.durations else "no machine"
                        finding = f"{rule} leaves charge {charge.name} {lack} at {task.step}"
                        yield Conflict(finding, "Change the charge.")
