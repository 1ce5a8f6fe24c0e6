"""What the CP-SAT model pays for when and where its tasks run."""

from __future__ import annotations

from fractions import Fraction

from sccflow.model.constraints import Cost
from sccflow.solvers.exact.cp.model import Expression
from sccflow.solvers.exact.cp.routes import Routes, Step
from sccflow.solvers.exact.grid import simplest


def add_costs(routes: Routes) -> None:
    objective = routes.objective
    for path in routes.paths:
        routes.model.checkpoint()
        # A price on a time becomes one on all that lies between it and the end of the route.
        # Opposite prices then cancel, and the solver sees durations and waits, which have a floor.
        carried = Fraction(0)
        for before, step in zip([None, *path], path):
            if before is not None:
                move = step.move if step.task.arrival else step.start - before.end
                objective.pay_minutes(-carried, move)
            carried += _add_curves(routes, step, at_end=False)
            objective.pay_minutes(simplest(step.task.minute_price) - carried, step.size)
            carried += _add_curves(routes, step, at_end=True)
            for machine, on in step.on.items():
                objective.pay(step.task.machine_costs.get(machine, 0), on)
        objective.pay_minutes(carried, path[-1].end)


def add_makespan(routes: Routes, least: float) -> None:
    """No plan ends before minute `least`."""
    model, grid = routes.model, routes.model.grid
    followed = {task.joint.before for task in routes.shop.tasks if task.joint}
    castings = [path[-1] for path in routes.shop.paths.values()]
    makespan = model.number(grid.from_bound(min(least, model.horizon / grid.scale)), model.horizon)
    ends = [routes.steps[t].end for t in castings if t not in followed]
    model.sat.add_max_equality(makespan, ends)
    routes.objective.pay_minutes(routes.shop.makespan_price, makespan)


def _add_curves(routes: Routes, step: Step, at_end: bool) -> Fraction:
    """Returns the slope of the straight ones, which is still to be paid."""
    time = step.end if at_end else step.start
    costs = (cost for cost in step.task.costs if cost.at_end == at_end)
    return sum((_add_curve(routes, cost, time) for cost in costs), Fraction(0))


def _add_curve(routes: Routes, cost: Cost, time: Expression) -> Fraction:
    """From its lowest knot outwards, a curve is a sum of ramps: one for each change of slope."""
    model, objective, grid = routes.model, routes.objective, routes.model.grid
    knots, factor = cost.curve.knots, simplest(cost.factor)
    values = [factor * simplest(value) for value in cost.curve.values]
    slopes = [factor * simplest(cost.curve.slope(piece)) for piece in range(len(knots) + 1)]
    lowest = values.index(min(values))
    objective.pay(values[lowest], 1)
    if len(set(slopes)) == 1:
        objective.pay(-slopes[0] * simplest(knots[lowest]), 1)
        return slopes[0]
    for k, knot in enumerate(knots):
        before, after = slopes[k], slopes[k + 1]
        if k >= lowest and (rise := after - (before if k > lowest else 0)):
            beyond = time - (grid.up(knot) if rise > 0 else grid.down(knot))
            objective.pay_minutes(rise, model.excess(beyond, exactly=rise < 0))
        if k <= lowest and (rise := (after if k < lowest else 0) - before):
            beyond = (grid.down(knot) if rise > 0 else grid.up(knot)) - time
            objective.pay_minutes(rise, model.excess(beyond, exactly=rise < 0))
    return Fraction(0)
