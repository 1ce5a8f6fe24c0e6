"""Book what tasks hold of the shared resources.

Holdings overlap, so a resource's calendar has each as a moment: its begin. The entry's lead is
the holding's end, and its owner the amount.
"""

from sccflow.engine.shop import NEVER
from sccflow.jit.compiler import hot, inline
from sccflow.solvers.construct.insertion.partial_solution import PartialSolution
from sccflow.solvers.core.resources import TO_END


@inline
def _calendar(partial: PartialSolution, use: int) -> int:
    data = partial.data
    return data.machines + data.ladles + 1 + data.resources.resource[use]


@hot
def book_holdings(partial: PartialSolution, task: int) -> None:
    resources, solution = partial.data.resources, partial.solution
    for use in resources.uses(solution.machine[task]):
        begin, end = resources.span(use, solution.start[task], solution.end[task])
        if begin < end:
            partial.calendars.book(
                _calendar(partial, use), begin, begin, end, resources.amount[use]
            )


@hot
def _first_full(partial: PartialSolution, use: int, begin: int, end: int) -> tuple[int, int]:
    calendars, calendar, load = partial.calendars, _calendar(partial, use), partial.load
    load.look_at(use, begin, end)
    first = calendars.after(calendar, begin - partial.longest_holding)
    for entry in range(first, calendars.after(calendar, end)):
        load.add(calendars.begin[entry], calendars.lead[entry], calendars.owner[entry])
    return load.first_full()


@hot
def first_fit(partial: PartialSolution, machine: int, start: int, time: int) -> int:
    """The first start from this one on at which a task of this length finds room."""
    resources, tried = partial.data.resources, start - 1
    while tried < start:
        tried = start
        for use in resources.uses(machine):
            begin, end = resources.span(use, start, start + time)
            freed = _first_full(partial, use, begin, end)[1]
            start += freed - begin if freed < NEVER else 0
    return start


@hot
def leeway(
    partial: PartialSolution, machine: int, start: int, last: int, closes: int
) -> tuple[int, int]:
    """For a task that fits at `start`: its last start up to `last`, and end up to `closes`."""
    resources = partial.data.resources
    for use in resources.uses(machine):
        begin, end = start + resources.after[use], resources.span(use, last, closes)[1]
        full = _first_full(partial, use, begin, end)[0]
        if full < NEVER and resources.length[use] == TO_END:
            closes = full
        elif full < NEVER:
            last -= end - full
    return last, closes
