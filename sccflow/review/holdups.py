"""What keeps a cast from starting sooner.

A cast is moved forward in thought, with all its heats' operations, while every other cast and
every choice of machine stays. The first thing that it meets is what holds it back.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from sccflow.model.schedule import Operation
from sccflow.review.plan import Heat, Plan, Run, Step, tidy
from sccflow.review.words import number


class Obstacle(NamedTuple):
    room: float  # minutes until it is met
    text: str


def holdups(plan: Plan) -> dict[Run, str]:
    """A clause for each run that has a late heat, the latest first."""
    late = sorted((run for run in plan.runs if run.lateness), key=lambda run: -run.lateness)
    return dict(zip(late, map(_Shop(plan).holdup, late))) if late else {}


class _Shop:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.instance, self.when = plan, plan.instance, cache(plan.clock.when)
        self.ends = {heat.cast.name: heat.pour.end for heat in plan.heats}
        self.fixed = {(p.charge, p.stage) for p in self.instance.pinned if p.start is not None}
        self.ahead: dict[Operation, tuple[Heat, Step]] = {}
        for queue in plan.queues.values():
            for earlier, (_, step) in pairwise(queue):
                longest = self.ahead.get(earlier[1].op, earlier)  # begun work may overlap
                self.ahead[step.op] = max(earlier, longest, key=lambda work: work[1].op.end)
        self.ladles = {
            heat: (ladle.name, holder, freed + ladle.return_time)
            for ladle in self.instance.ladles
            for (_, freed, holder), (_, _, heat) in pairwise(plan.trips.get(ladle.name, ()))
        }

    def holdup(self, run: Run) -> str:
        if run.begun:
            return f"it began at {self.when(run.start)}"
        met: dict[Operation, Obstacle] = {}
        names = {heat.name for heat in run.heats}
        work = [(heat, k) for heat in run.heats for k in range(len(heat.steps) - 1)]
        for heat, k in sorted(work, key=lambda pair: pair[0].steps[pair[1]].op.start):
            near = [*self._on_machine(heat, k, met), *self._of_heat(heat, k, met, names)]
            met[heat.steps[k].op] = _first(near)
        near = [*self._on_caster(run)]
        for heat in run.heats:
            near += self._of_heat(heat, len(heat.steps) - 1, met, names)
        room, text = _first(near)
        return f"it could start at most {number(room)} min sooner: {text}" if room else text

    def _on_caster(self, run: Run) -> Iterator[Obstacle]:
        cast, start, when = run.cast, run.start, self.when
        if earlier := run.follows:
            gap = run.setup + run.changeover
            needs = "setup and changeover" if run.changeover else "setup"
            text = f"{run.caster} pours cast {earlier.name} until {when(earlier.end)}"
            text += f", then needs {number(gap)} min of {needs}" if gap else ""
            yield Obstacle(start - earlier.end - gap, text)
        yield from self._outages(run.heats[0].pour)
        if run.resumes:
            end = run.resumes.pour.end
            yield Obstacle(start - end, f"the cast breaks after heat {run.resumes.name}")
            return
        if cast.earliest:
            yield Obstacle(start - cast.earliest, f"it may not start before {when(cast.earliest)}")
        for other in (name for name in cast.after if name in self.ends):
            end = self.ends[other]
            yield Obstacle(start - end, f"it must follow cast {other}, which ends at {when(end)}")

    def _on_machine(self, heat: Heat, k: int, met: dict[Operation, Obstacle]) -> Iterator[Obstacle]:
        op = heat.steps[k].op
        if heat.steps[k].begun:
            yield Obstacle(0, f"heat {heat.name} is on {op.machine} until {self.when(op.end)}")
        yield from self._outages(op)
        if op in self.ahead:
            other, step = self.ahead[op]
            room = op.start - step.op.end
            if step.op in met:
                yield Obstacle(room + met[step.op].room, met[step.op].text)
            else:
                busy = f"busy with heat {other.name} of cast {other.cast.name}"
                until = self.when(step.op.end)
                yield Obstacle(room, f"heat {heat.name} needs {op.machine}, {busy} until {until}")

    def _outages(self, op: Operation) -> Iterator[Obstacle]:
        for _, high in self.instance.downtime.get(op.machine, ()):
            if high < op.end:
                yield Obstacle(op.start - high, f"{op.machine} is down until {self.when(high)}")
        if opens := self.instance.available.get(op.machine, 0):
            text = f"{op.machine} is not available until {self.when(opens)}"
            yield Obstacle(op.start - opens, text)

    def _of_heat(
        self, heat: Heat, k: int, met: dict[Operation, Obstacle], moving: set[str]
    ) -> Iterator[Obstacle]:
        instance, when, who = self.instance, self.when, f"heat {heat.name}"
        op = heat.steps[k].op
        if (op.charge, op.stage) in self.fixed:
            yield Obstacle(0, f"{who} is pinned to start on {op.machine} at {when(op.start)}")
        if k and (earlier := met.get(heat.steps[k - 1].op)):
            yield Obstacle(heat.steps[k].wait + earlier.room, earlier.text)
        if k == 0 and (release := heat.charge.release):
            yield Obstacle(op.start - release, f"{who} is not released until {when(release)}")
        if k == 0 and heat.name in self.ladles:
            ladle, holder, back = self.ladles[heat.name]
            if holder not in moving:
                text = f"{who} needs ladle {ladle}, back from heat {holder} at {when(back)}"
                yield Obstacle(op.end - back, text)
        if (
            op is heat.pour
            and instance.supply
            and (draw := self.plan.schedule.draws.get(op.charge))
        ):
            opens = draw * instance.supply.period
            yield Obstacle(op.start - opens, f"{who} draws on steel released at {when(opens)}")
        first = "now" if instance.now else "the plan starts"
        yield Obstacle(op.start - instance.now, f"{who} cannot be on {op.machine} before {first}")


def _first(obstacles: list[Obstacle]) -> Obstacle:
    """The nearest; of equals, the one named first."""
    return min((Obstacle(max(0, tidy(room)), text) for room, text in obstacles), key=lambda o: o[0])
