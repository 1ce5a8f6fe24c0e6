"""One core's simulated annealing, from hot to cold, with a penalty on broken rules."""

import math

import numpy as np

from sccflow.engine.moves import copy, fill
from sccflow.engine.rng import Random
from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Ints, Reals
from sccflow.jit.clock import Clock
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.core.annealing import cooled

from .evaluation import Evaluation
from .neighbourhood import Neighbourhood
from .state import CHOICES
from .tables import Tables

BATCH = 128  # moves between looks at the clock and the penalty
LONGEST_BATCH = 0.02  # seconds, so that the budget holds on a huge shop
TRACE_STEPS = 200
VALID_SHARE = 0.3  # of the states, which the penalty is set to keep
LEAST_PENALTY, MILD_PENALTY, HARSH_PENALTY = 0.25, 20.0, 1e4  # in prices
MARGIN, WIDE_MARGIN = 0.3, 3.0  # those of `Evaluation`, in units
LADLE_MARGIN = 2.0  # where ladles are priced: they are matched last, and may repay much
TARGET_PRICE = 0.3  # a run's target costs this many temperatures


class Annealer(Struct):
    """Temperatures are in units: the cost of delaying a task by a typical duration."""

    evaluation: Evaluation
    neighbourhood: Neighbourhood
    rng: Random
    clock: Clock
    unit: float
    # Exceptions that do no harm at first would pile up until no run can move. So each costs this
    # many temperatures, at a round's start and at its end, and repays them when it is dropped.
    exception_price: Reals
    task_share: Reals  # of the moves, likewise
    task_temperature: float  # the highest for a task's moves, which are small beside a run's
    lenient: float  # the share of a round in which the penalty stays at its least
    harsh: bool  # whether a valid state is worth any cost, or the penalty stays mild
    enough: float  # a score that ends the round
    evaluations: int
    valid: int
    best: float  # of whole valid plans, for the job's progress

    lowest: float  # the round's best score without a broken rule
    lowest_cells: Ints
    trace: Reals  # [step of the round]: `lowest` by then

    def __init__(self, tables: Tables, rng: Random) -> None:
        evaluation, rolls = Evaluation(tables), tables.shape.rolls
        rolling_price = 0.3 if tables.timed else 2  # under a tariff, most tasks need a deadline
        rolling_share = [0.55, 0.9] if tables.shape.shares_upstream else [0.3, 0.8]
        super().__init__(
            evaluation=evaluation,
            neighbourhood=Neighbourhood(evaluation, rng),
            rng=rng,
            clock=Clock(),
            unit=tables.price * tables.typical,
            exception_price=[rolling_price] * 2 if rolls else [6, 1.5],
            task_share=rolling_share if rolls else [0.25, 0.6],
            task_temperature=0.04 if rolls else 0.25,
            lenient=0.4 if rolls else 0,
            enough=-math.inf,
            best=math.inf,
            lowest_cells=np.zeros(CHOICES * evaluation.state.cells.shape[1]),
            trace=np.zeros(TRACE_STEPS + 1),
        )
        evaluation.wide_margin = WIDE_MARGIN * self.unit


@hot
def cool(annealer: Annealer, first: float, last: float, moves: int, seconds: float) -> None:
    """Cool from `first` to `last` units, within both limits, and end on the best valid state."""
    evaluation, state, clock = annealer.evaluation, annealer.evaluation.state, annealer.clock
    began, last_move, share = clock.now(), annealer.evaluations + moves, 0.0
    least, most = LEAST_PENALTY * state.tables.price, MILD_PENALTY * state.tables.price
    if annealer.harsh:
        most = HARSH_PENALTY * state.tables.price + state.tables.dearest
    annealer.lowest, evaluation.penalty = math.inf, least
    margin = LADLE_MARGIN if state.data.ladles_priced else MARGIN
    evaluation.margin = margin * annealer.unit if state.front > 0 else 0.0
    evaluation.refresh()
    fill(annealer.trace, math.inf)
    _save_if_lowest(annealer)
    size = min(BATCH + state.data.charges // 4, moves // 64 + 1)
    # Until a state is valid, the penalty rises fast enough to reach its top within the round.
    steep_rise = max(1.05, (most / least) ** min(1.0, 2 * size / moves))
    while share < 1 and not state.halted and annealer.lowest > annealer.enough:
        annealer.neighbourhood.survey()
        tried, valid, now = annealer.evaluations, annealer.valid, clock.now()
        _anneal(annealer, cooled(first, last, share), share, min(last_move - tried, size))
        _save_if_lowest(annealer)
        # Rules may be broken cheaply at first. Later the search keeps to the edge of what is valid.
        if share >= annealer.lenient or state.front <= 0:
            too_few = annealer.valid - valid < VALID_SHARE * (annealer.evaluations - tried)
            factor = steep_rise if annealer.lowest == math.inf else 1.05 if too_few else 0.98
            evaluation.penalty = min(max(factor * evaluation.penalty, least), most)
        if seconds < math.inf and clock.now() - now > LONGEST_BATCH:
            size = size // 2 + 1
        share = max(1 - (last_move - annealer.evaluations) / moves, (clock.now() - began) / seconds)
        annealer.trace[int(min(share, 1.0) * TRACE_STEPS)] = annealer.lowest
    if annealer.lowest < math.inf:
        copy(annealer.lowest_cells, state.flat_cells)
        evaluation.refresh()


@inline
def _allowance(temperature: float, rng: Random) -> float:
    """The engine's `accepts`, drawn before the move, so that a poor one can be dropped half-way."""
    return -temperature * math.log(1 - rng.unit())


@inline
def _at(span: Reals, share: float) -> float:
    return span[0] + (span[1] - span[0]) * share


@hot
def _anneal(annealer: Annealer, temperature: float, share: float, moves: int) -> None:
    evaluation, state, rng = annealer.evaluation, annealer.evaluation.state, annealer.rng
    neighbourhood, last_move = annealer.neighbourhood, annealer.evaluations + moves
    task_share = _at(annealer.task_share, share) if neighbourhood.tasks else 0.0
    for_tasks = annealer.unit * min(temperature, annealer.task_temperature)
    for_runs, score = annealer.unit * temperature, evaluation.score()
    for _ in range(8 * moves):  # most draws give a move, but some shops have none to make
        if rng.unit() < task_share:
            neighbourhood.move_task()
            possible, own, exception_price = (
                state.logged > 0,
                for_tasks,
                _at(annealer.exception_price, share),
            )
        else:
            possible = neighbourhood.move_runs() and state.has_changed()
            own, exception_price = for_runs, TARGET_PRICE
        if not possible:
            state.undo()
            continue
        ceiling = score + _allowance(own, rng) - own * exception_price * state.exceptions
        kept = evaluation.evaluate(ceiling, False)
        # A break costs far more than a mild penalty, which would undo it at any excess.
        if kept and not (neighbourhood.mends and state.totals.broken() > state.kept.broken()):
            neighbourhood.timeline.outdated |= state.moved.count > 0
            evaluation.keep()
            score = evaluation.score()
        else:
            evaluation.undo()
        annealer.valid += state.totals.broken() == 0
        annealer.evaluations += 1
        if annealer.evaluations == last_move:
            return
    annealer.evaluations += 1  # so that the round ends


@inline
def _save_if_lowest(annealer: Annealer) -> None:
    evaluation = annealer.evaluation
    if evaluation.state.totals.broken() == 0 and evaluation.score() < annealer.lowest:
        annealer.lowest = evaluation.score()
        copy(evaluation.state.flat_cells[: len(annealer.lowest_cells)], annealer.lowest_cells)
        if evaluation.state.front == NEVER and not evaluation.ladles.is_estimate():
            annealer.best = min(annealer.best, evaluation.state.objective())
