"""Order a state's runs anew, from some time on."""

import numpy as np

from sccflow.solvers.core.problem_data import NONE

from .beam import Beam, search
from .beam_level import FROM, ON, PARENT, RUN
from .cost_to_go import CostToGo, solve_relaxation
from .evaluation import Evaluation
from .start import sequence_runs
from .state import (
    BEGIN,
    BROKEN,
    CASTER,
    FINISH,
    HEAD,
    TARGET,
)

# What a move's time buys: entries of the tables of the cost to go, and partial plans in the beam.
ENTRIES_PER_MOVE, STATES_PER_MOVE = 12.0, 0.6
_MOST_ENTRIES, _MOST_STATES = 1e6, 2e6


def resequence(
    evaluation: Evaluation,
    since: int,
    moves: float,
    caution: float,
    noise: float,
    rng: np.random.Generator,
) -> None:
    """Take about as long as twice `moves` would. Where no order is found, the old one stays.

    Runs that begin before `since`, or are under way, stay. `noise` is in units, on each choice.
    """
    state, data, tables = evaluation.state, evaluation.state.data, evaluation.state.tables
    cells, charges = state.cells, np.arange(data.charges)
    runs = charges[(cells[HEAD, charges] == charges) & ~data.begun[tables.pour]]
    runs = runs[np.argsort(cells[BEGIN, runs], kind="stable")]
    under_way = (data.joint[tables.pour[runs]] != NONE) & (cells[BROKEN, runs] == 0)
    stays = under_way | (cells[BEGIN, runs] < since)
    fixed, items = runs[stays], runs[~stays]
    if len(items) < 2 or moves < 1:
        return
    # A caster's first run needs no setup, which the cost to go learns from an earlier start.
    free = np.maximum(data.opens[data.first_caster :], tables.soonest[items].min(0))
    free -= data.setup.max()
    np.maximum.at(free, cells[CASTER, fixed], cells[FINISH, fixed])
    to_go = CostToGo(state, items, free, caution, min(ENTRIES_PER_MOVE * moves, _MOST_ENTRIES))
    if to_go.slot > (cells[FINISH, items] - cells[BEGIN, items]).mean() / 2 + tables.typical / 2:
        return  # too coarse to tell one order from another
    solve_relaxation(to_go, min(400, 60 + 8 * len(items)))
    unit = tables.price * tables.typical
    urgent = np.argsort((to_go.regret.min(0) <= unit).sum(0), kind="stable")
    states = min(STATES_PER_MOVE * moves, _MOST_STATES) / max(1, tables.casters / 3) ** 2
    offsets = noise * unit * rng.standard_normal(to_go.length.shape)
    beam = Beam(to_go, evaluation.fluid, fixed, urgent, 1 + int(states / len(items)), offsets, rng)
    if (step := search(beam)) == NONE:
        return
    before = cells.copy()
    sequences: list[list[int]] = [[] for _ in free]
    while step:
        run = beam.steps[step, RUN]
        sequences[beam.steps[step, ON]].append(run)
        if beam.item_of[run] != NONE:
            cells[TARGET, run] = beam.steps[step, FROM]
        step = beam.steps[step, PARENT]
    sequence_runs(state, [sequence[::-1] for sequence in sequences])
    if not evaluation.refresh():
        cells[:] = before
        evaluation.refresh()
