"""Book a charge's ladle and its steel, given when it is poured."""

from math import inf

from sccflow.engine.shop import NEVER
from sccflow.jit.compiler import hot, inline
from sccflow.solvers.insertion.board import Board
from sccflow.solvers.insertion.charges import noise


@inline
def hold_ladles(board: Board) -> None:
    """A ladle opens once the charges that have been tapped into it have freed it."""
    works, lanes = board.works, board.lanes
    for ladle in range(works.ladles):
        lanes.end[lanes.first[works.machines + ladle]] = -1
    for charge in range(works.charges if works.ladles else 0):
        if works.begun[works.first_task[charge]]:
            ladle = board.table.ladle[charge]
            edge = lanes.first[works.machines + ladle]
            lanes.end[edge] = max(
                lanes.end[edge], board.table.freed(charge) + works.return_time[ladle]
            )


@hot
def _gap_for(board: Board, charge: int, ladle: int) -> int:
    """Its first gap that lasts until it is back from the charge; 0 if it may not be used."""
    works, table, taken = board.works, board.table, board.wear.taken
    if not (works.suits[charge, ladle] and board.wear.left[ladle]):
        return 0
    if board.wear.limited and not board.wear.take(board.wear_row[charge], ladle):
        return 0
    board.wear.undo(taken)
    back = table.freed(charge) + works.return_time[ladle]
    if works.first_task[charge] == works.casting(charge):
        back = max(back, table.tap(charge))
    return board.lanes.after(works.machines + ladle, back)


@inline
def first_tap(board: Board, charge: int) -> int:
    """From when a ladle is free for the charge."""
    tap = NEVER
    for ladle in range(board.works.ladles):
        gap = _gap_for(board, charge, ladle)
        if gap:
            tap = min(tap, board.lanes.end[gap - 1])
    return tap


@inline
def take_ladle(board: Board, charge: int) -> None:
    """Of those that are free, the one that adds least energy, or else has stood idle least."""
    works, table, lanes = board.works, board.table, board.lanes
    tap, freed, best = table.tap(charge), table.freed(charge), inf
    for ladle in range(works.ladles):
        gap, lane = _gap_for(board, charge, ladle), works.machines + ladle
        if gap == 0 or lanes.end[gap - 1] > tap:
            continue
        price = float(tap - lanes.end[gap - 1])
        if board.style % 3 == 2:
            price = noise(board.style, charge, -1 - ladle)
        elif board.sparing:
            price = -float(board.wear.left[ladle])
        elif works.ladles_priced and lanes.end[lanes.last[lane] - 1] < 0:
            price = works.startup[ladle] + works.bake[ladle] * (freed - tap)
        elif works.ladles_priced:
            price = works.bake[ladle] * max(freed - lanes.end[lanes.last[lane] - 1], 0)
        if price < best:
            best, table.ladle[charge] = price, ladle
    ladle = table.ladle[charge]
    board.wear.take(board.wear_row[charge], ladle)
    lanes.book(works.machines + ladle, tap, max(freed + works.return_time[ladle], tap), 0, charge)


@inline
def drawn_with(board: Board, charge: int, release: int) -> int:
    """What the release gives if the charge draws too. An entry's lead is the running total."""
    lanes = board.lanes
    entry = lanes.after(board.works.machines + board.works.ladles, release)
    return board.works.demand[charge] + (lanes.lead[entry] if lanes.begin[entry] == release else 0)


@hot
def draw(board: Board, charge: int, release: int) -> None:
    lane, board.table.draw[charge] = board.works.machines + board.works.ladles, release
    board.lanes.book(lane, release, release, drawn_with(board, charge, release), charge)


@inline
def draw_steel(board: Board, charge: int) -> int:
    """From the oldest open release that has enough. Returns 0, or a delay that may help."""
    works, table, pour, chosen = board.works, board.table, board.works.casting(charge), -1
    oldest = max(-((works.window - table.end[pour]) // works.period), 0)
    newest = table.start[pour] // works.period
    for release in range(oldest, newest + 1):
        if drawn_with(board, charge, release) <= works.quantity:
            chosen = release
            if noise(board.style, charge, release) < 0.7:
                break
    if chosen >= 0:
        draw(board, charge, chosen)
        return 0
    # Where steel is short, it also helps if an earlier charge of the cast reaches a new release.
    delay, first = NEVER, board.chains.first[board.chains.chain_of[charge]]
    for earlier in range(charge if oldest > newest or board.cut[charge] else first, charge + 1):
        delay = min(delay, works.period - table.start[works.casting(earlier)] % works.period)
    return delay
