"""A plan for a drawn works, cast after cast, each planned backwards from its casting.

It keeps what `works` draws before due dates: routes, transport, waiting limits, downtime, setups,
changeovers, ladles that suit every heat and are held until its casting ends, and resources that
each have one use of fixed minutes, before casting.
"""

from bisect import bisect_left, insort
from collections.abc import Iterator
from math import inf

from sccflow.model.errors import InputError
from sccflow.model.instance import Cast, Charge, Instance, Ladle, Resource, Stage
from sccflow.model.schedule import Operation, Schedule

STEP = 5  # minutes between the starts that are tried for a cast
LEAD = 600  # more minutes than any heat needs to reach its caster

Span = tuple[float, float]
Holder = str | Ladle | Resource


def greedy_plan(instance: Instance) -> Schedule:
    """The caster that is free first takes the next cast that it may pour, as early as it can."""
    diary, pending = _Diary(instance), list(instance.casts)
    free = dict.fromkeys(instance.stages[-1].machines, 0.0)
    last: dict[str, Cast] = {}
    while pending:
        caster = min(free, key=free.__getitem__)
        cast = next((z for z in pending if caster in instance.casters(z)), None)
        if cast is None:
            del free[caster]
            continue
        start = free[caster] + (instance.gap(last[caster], cast, caster) if caster in last else 0)
        empty = LEAD + max((spans[-1][1] for spans in diary.busy.values() if spans), default=0)
        while (end := diary.book(cast, caster, start)) is None:
            if start > empty:
                raise InputError(
                    f"the works cannot feed a cast of {len(cast.charges)} heats. "
                    "Lower generator.cast_size, or take another seed."
                )
            start += STEP
        free[caster], last[caster] = end, cast
        pending.remove(cast)
    return Schedule(tuple(diary.operations), diary.ladles)


class _Diary:
    """When each machine, ladle and resource is taken."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.busy: dict[Holder, list[Span]] = {x: [] for x in instance.ladles}
        self.busy.update({resource: [] for resource in instance.resources})
        for machine in instance.machines:
            self.busy[machine] = sorted(instance.downtime.get(machine, ()))
        self.operations: list[Operation] = []
        self.ladles: dict[str, str] = {}

    def book(self, cast: Cast, caster: str, start: float) -> float | None:
        """Enter the whole cast and return its end, or enter nothing."""
        casting, castings, end = self.instance.stages[-1], [], start
        for charge in cast.charges:
            begin, end = end, end + charge.options(casting)[caster]
            castings.append(Operation(charge.name, casting.name, caster, begin, end))
        if not self._is_free(caster, start, end):
            return None
        taken: list[tuple[Holder, Span]] = []
        operations, ladles = [], {}
        for charge, poured in zip(reversed(cast.charges), reversed(castings)):
            path = next(self._paths(charge, self.instance.route(charge), [poured]), None)
            ladle = path and self._ladle(path[0].end, poured.end)
            if not path or not ladle:
                for holder, span in taken:
                    self.busy[holder].remove(span)
                return None
            held: list[tuple[Holder, Span]] = [(op.machine, (op.start, op.end)) for op in path]
            held.append((ladle, (path[0].end, poured.end + ladle.return_time)))
            held += [use for op in path for use in self._uses(op.machine, op.start, op.end)]
            for holder, span in held:
                insort(self.busy[holder], span)
            taken += held
            operations += path
            ladles[charge.name] = ladle.name
        self.operations += operations
        self.ladles |= ladles
        return end

    def _paths(
        self, charge: Charge, route: list[Stage], path: list[Operation]
    ) -> Iterator[list[Operation]]:
        """The ways to lead up to `path`, the end of the route: those that wait least come first."""
        if len(path) == len(route):
            yield path
            return
        stage, following = route[-len(path) - 1], route[-len(path)]
        options = []
        for machine, minutes in charge.options(stage).items():
            needed = path[0].start - self.instance.travel(machine, path[0].machine, following)
            end = self._latest_end(machine, needed, minutes)
            while not all(self._has_room(*use) for use in self._uses(machine, end - minutes, end)):
                end = self._latest_end(machine, end - 1, minutes)
            limit = inf if following.max_wait is None else following.max_wait
            if end >= minutes and needed - end <= limit:
                operation = Operation(charge.name, stage.name, machine, end - minutes, end)
                options.append((needed - end, operation))
        for _, operation in sorted(options, key=lambda option: option[0]):
            yield from self._paths(charge, route, [operation, *path])

    def _uses(self, machine: str, start: float, end: float) -> Iterator[tuple[Resource, Span]]:
        for resource in self.instance.resources:
            if machine in (use := resource.uses[0]).machines:
                yield resource, use.span(start, end)

    def _has_room(self, resource: Resource, span: Span) -> bool:
        """It counts every overlap, even of spans that do not overlap each other."""
        spans, (low, high) = self.busy[resource], span
        overlaps = bisect_left(spans, (high, -inf)) - bisect_left(spans, (2 * low - high, inf))
        return (overlaps + 1) * resource.uses[0].amount <= resource.capacity

    def _ladle(self, tap: float, poured: float) -> Ladle | None:
        """The free ladle with the most life left."""
        left = {
            ladle: (ladle.life or inf) - len(self.busy[ladle])
            for ladle in self.instance.ladles
            if self._is_free(ladle, tap, poured + ladle.return_time)
        }
        return max((x for x in left if left[x] > 0), key=left.__getitem__, default=None)

    def _is_free(self, holder: str | Ladle, start: float, end: float) -> bool:
        return self._latest_end(holder, end, end - start) == end

    def _latest_end(self, holder: str | Ladle, end: float, minutes: float) -> float:
        spans = self.busy[holder]
        k = bisect_left(spans, (end, -inf))
        while k and spans[k - 1][1] > end - minutes:
            k -= 1
            end = spans[k][0]
        return end
