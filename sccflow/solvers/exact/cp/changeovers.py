"""Gaps that depend on the run before. They bind only neighbours, so a caster's runs form a tour."""

from __future__ import annotations

from typing import Any

from sccflow.solvers.exact.cp.routes import Routes, Run, Step


def add_changeovers(routes: Routes, caster: str, runs: list[Run], kept: list[Run]) -> None:
    """The runs in `kept` stay in that order."""
    model, sat, shop = routes.model, routes.model.sat, routes.shop
    last = shop.machines[caster].last_poured
    places = {run.tasks[0]: place for place, run in enumerate(kept)}
    heads = _heads(routes)

    def arc(before: Step | None, run: Run) -> Any:
        literal = model.literal()
        if before is not None and run.joined is not True:
            gap = model.grid.down(shop.gap(before.task, run.steps[0].task, caster))
            sat.add(run.start >= before.end + gap).only_enforce_if([literal, *run.unless_joined])
        return literal

    def may_follow(a: int, b: int) -> bool:
        if a in places and b in places:
            return places[b] == places[a] + 1
        return a < b or heads[a] != heads[b]

    arcs = [(0, 0, model.literal())]
    for j, run in enumerate(runs, 1):
        model.checkpoint()
        first = arc(None if last is None else routes.steps[last], run)
        arcs += [(0, j, first), (j, 0, model.literal()), (j, j, ~run.on[caster])]
        sat.add_implication(arcs[0][2], ~run.on[caster])
        joint = run.steps[0].task.joint
        for i, before in enumerate(runs, 1):
            if may_follow(before.tasks[0], run.tasks[0]):
                arcs.append((i, j, literal := arc(before.steps[-1], run)))
                if run.joined is True:
                    sat.add_bool_or([~literal])
                elif joint and joint.before == before.tasks[-1]:
                    sat.add_bool_or([literal, ~run.joined, ~run.on[caster]])
                elif joint:
                    sat.add_implication(literal, ~run.joined)
    sat.add_circuit(arcs)


def _heads(routes: Routes) -> list[int]:
    """For each task, the first in its chain of joints."""
    heads: list[int] = []
    for t, task in enumerate(routes.shop.tasks):
        heads.append(heads[task.joint.before] if task.joint else t)
    return heads
