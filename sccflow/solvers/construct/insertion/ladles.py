"""Book a charge's ladle, given when it is poured."""

from math import inf

from sccflow.engine.shop import NEVER
from sccflow.jit.compiler import hot, inline
from sccflow.solvers.construct.insertion.keys import noise
from sccflow.solvers.construct.insertion.partial_solution import PartialSolution


@inline
def hold_ladles(partial: PartialSolution) -> None:
    """A ladle opens once the charges that have been tapped into it have freed it."""
    data, calendars = partial.data, partial.calendars
    for ladle in range(data.ladles):
        calendars.end[calendars.first[data.machines + ladle]] = -1
    for charge in range(data.charges if data.ladles else 0):
        if data.begun[data.first_task[charge]]:
            ladle = partial.solution.ladle[charge]
            edge = calendars.first[data.machines + ladle]
            back = partial.solution.freed(charge) + data.return_time[ladle]
            calendars.end[edge] = max(calendars.end[edge], back)


@hot
def _gap_for(partial: PartialSolution, charge: int, ladle: int) -> int:
    """Its first gap that lasts until it is back from the charge; 0 if it may not be used."""
    data, solution, taken = partial.data, partial.solution, partial.ladle_life.taken
    if not (data.suits[charge, ladle] and partial.ladle_life.left[ladle]):
        return 0
    if partial.ladle_life.limited and not partial.ladle_life.take(partial.life_row[charge], ladle):
        return 0
    partial.ladle_life.undo(taken)
    back = solution.freed(charge) + data.return_time[ladle]
    if data.first_task[charge] == data.casting(charge):
        back = max(back, solution.tap(charge))
    return partial.calendars.after(data.machines + ladle, back)


@inline
def first_tap(partial: PartialSolution, charge: int) -> int:
    """From when a ladle is free for the charge, and in service however late it is tapped."""
    data, solution, tap = partial.data, partial.solution, NEVER
    first, casting = data.first_task[charge], data.casting(charge)
    latest = solution.end[casting]
    if first < casting:
        latest = solution.start[casting] - partial.chains.tail[first + 1] - data.lag[first + 1]
    for ladle in range(data.ladles):
        gap = _gap_for(partial, charge, ladle)
        if gap:
            opens = partial.calendars.end[gap - 1]
            for row in range(data.first_ladle_outage[ladle], data.first_ladle_outage[ladle + 1]):
                if data.ladle_outages[row, 0] <= latest:
                    opens = max(opens, data.ladle_outages[row, 1])
            tap = min(tap, opens)
    return tap


@inline
def take_ladle(partial: PartialSolution, charge: int) -> None:
    """Of those that are free, the one that adds least energy, or else has stood idle least."""
    data, solution, calendars = partial.data, partial.solution, partial.calendars
    tap, freed, best = solution.tap(charge), solution.freed(charge), inf
    for ladle in range(data.ladles):
        gap, resource = _gap_for(partial, charge, ladle), data.machines + ladle
        if gap == 0 or calendars.end[gap - 1] > tap or data.next_tap(ladle, tap) > tap:
            continue
        price = float(tap - calendars.end[gap - 1])
        if partial.random_ladles:
            price = noise(partial.style, charge, -1 - ladle)
        elif partial.sparing:
            price = -float(partial.ladle_life.left[ladle])
        elif data.ladles_priced and calendars.end[calendars.last[resource] - 1] < 0:
            price = data.startup[ladle] + data.bake[ladle] * (freed - tap)
        elif data.ladles_priced:
            price = data.bake[ladle] * max(freed - calendars.end[calendars.last[resource] - 1], 0)
        if price < best:
            best, solution.ladle[charge] = price, ladle
    ladle = solution.ladle[charge]
    partial.ladle_life.take(partial.life_row[charge], ladle)
    calendars.book(data.machines + ladle, tap, max(freed + data.return_time[ladle], tap), 0, charge)
