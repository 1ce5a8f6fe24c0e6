"""Sequence the runs on a fluid shop, then work the plan out window by window, from early to late.

The budget goes first to whole new plans, and then to short windows of the best ones.
"""

from __future__ import annotations

from math import ceil, exp, inf, log
from typing import NamedTuple

from sccflow.engine.shop import NEVER
from sccflow.jit.compiler import precompile
from sccflow.solvers.core.problem_data import NONE

from .beam import Beam, search
from .cost_to_go import CostToGo, solve_relaxation
from .elite import Elite, Found
from .fluid import EFFICIENCY
from .resequence import resequence
from .worker import Worker

WINDOW = 45  # charges in focus at once, at least
WINDOW_RUNS = 2.5  # and runs on each caster
# Moves per task: for the first plan, for each later one, and for a part of one that is refined.
FIRST_PLAN_MOVES, NEW_PLAN_MOVES, REFINING_MOVES = 100, 400, 200
REFINING_SHARE = 0.35  # of the budget
REFINED_PARTS = 0.15, 1.5  # of a window, at once
# Temperatures, in units. Where there are two, chance picks one between them.
FIRST_TEMPERATURE, LAST_TEMPERATURE, COLD = 0.1, 0.01, 0.004
TEMPERATURES, REHEATS = (0.05, 0.4), (0.01, 0.1)
SURPRISE = 1.5  # units: a window that costs this much more than foreseen is tried in other orders
HOPELESS = 1.0  # units: a plan that is this much behind the best is not worked out any further
# Resources before casting cause many waits of a minute or two. Windows then have this share of
# their temperatures, and of SURPRISE.
RESOURCE_SCALE = 0.3
BALANCE = 0.1  # of the makespan's price
GROWTH = 0.25  # the power of the budget by which the moves for one plan grow
# The chances that a new plan starts from the best one, also in mid-shift, and that it uses a beam.
INHERITS, INHERITS_UNDER_WAY, USES_BEAM = 0.5, 0.85, 0.8
KEPT_SHARES = -0.3, 0.8  # of the best plan, from its start; below 0, none
# The share of a stage's time that the fluid counts on: at first, and where that was too much.
EFFICIENCIES, SAFER_EFFICIENCIES = (0.88, 1), (0.85, 0.97)
CAUTIONS, NOISES = (0, 2), (0.01, 0.3)  # see `resequence`


class Phase(NamedTuple):
    """A round of annealing on the fluid shop."""

    first: float  # temperature
    last: float
    share: float  # of the new plan's moves
    moves_per_run: float = inf  # at most


BEFORE_BEAM, PACED_BEFORE_BEAM = Phase(2, 0.1, 0.05, 200), Phase(0.3, 0.1, 0.05, 200)
AFTER_BEAM, WITHOUT_BEAM = Phase(0.2, 0.02, 0.05, 500), Phase(0.5, 0.05, 0.25)
FIRST_WITHOUT_BEAM = 0.3, 3
BEAM_SHARE = 0.1  # of the new plan's moves


class RollingHorizon:
    def __init__(self, worker: Worker, elite: Elite, temperature_factor: float) -> None:
        self.worker, self.elite, self.factor = worker, elite, temperature_factor
        self.job, self.state, self.rng = worker.job, worker.state, worker.rng
        self.annealer, self.evaluation = worker.annealer, worker.evaluation
        tables, data = worker.tables, worker.tables.data
        pours = tables.pour[~data.begun[tables.pour]]
        self.runs = max(1, int((data.joint[pours] == NONE).sum()))
        self.under_way = bool(data.begun.any())
        self.paced = tables.shape.paced  # the beam cannot foresee that casters idle by design
        self.scale = RESOURCE_SCALE if tables.shape.shares_upstream else 1
        self.now = int(data.earliest[~data.begun].min(initial=NEVER))
        # The share of the plan in focus. Ladles' gas links all of it.
        window = max(WINDOW / max(1, len(pours)), WINDOW_RUNS * tables.casters / self.runs)
        self.window = inf if data.ladles_priced else window
        precompile(solve_relaxation, CostToGo.__new__(CostToGo), 1)
        precompile(search, Beam.__new__(Beam))

    def construct(self) -> None:
        """A quick pass for a first plan."""
        worker = self.worker
        self._new_plan(min(worker.moves_left / 8, FIRST_PLAN_MOVES * worker.tasks), plain=True)
        self.elite.exchange()

    def improve(self) -> None:
        """Use what is left. A long budget goes partly to more plans, partly to more care."""
        whole, plain, effort = self.worker.moves_left, True, NEW_PLAN_MOVES * self.worker.tasks
        effort *= max(1, whole / effort / 4) ** GROWTH
        began = self.job.spent
        while (left := self.worker.moves_left) >= 1:
            self.elite.exchange()
            tried = self.annealer.evaluations
            share_left = left / whole if self.worker.allowed else (1 - self.job.spent) / (1 - began)
            before_refining = left * (1 - REFINING_SHARE / max(share_left, 1e-9))
            if not self.elite.plans:
                self._new_plan(min(left, effort), plain)
            elif before_refining > 1.5 * effort:
                self._new_plan(effort, plain)
            elif before_refining > 0.3 * min(effort, whole):
                self._new_plan(before_refining, plain)
            else:
                self._refine(1 - share_left / REFINING_SHARE)
            plain = False
            if self.annealer.evaluations == tried:
                return  # the runs cannot be placed, so there is nothing to search

    def _cool(self, first: float, last: float, moves: float, harsh: bool = True) -> None:
        self.annealer.harsh = harsh
        if (left := self.worker.moves_left) < 1:
            self.evaluation.refresh()
            return
        moves = min(moves, left)
        # Moves may turn out far slower than those so far.
        seconds = min(1, 3 * moves / left + 0.02) * self.job.remaining
        scale = self.scale if self.state.front > 0 else 1
        self.worker.cool(first * self.factor * scale, last * scale, moves, seconds)

    def _phase(self, phase: Phase, moves: float) -> None:
        most = phase.moves_per_run * self.runs
        self._cool(phase.first, phase.last, min(phase.share * moves, most))

    def _between(self, low: float, high: float) -> float:
        return exp(self.rng.uniform(log(low), log(high)))

    def _new_plan(self, moves: float, plain: bool) -> None:
        """A whole plan, or the best one's later part. Unless `plain`, its settings are random."""
        worker, rng, plans, since = self.worker, self.rng, self.elite.plans, 0
        # Where casts are under way, a valid plan knows which of them must break.
        chance = self.under_way if plain else INHERITS_UNDER_WAY if self.under_way else INHERITS
        inherits = bool(plans) and rng.random() < chance and worker.start(plans[0])
        if not inherits and not worker.start(None, front=0):
            if not (inherits := bool(plans) and worker.start(plans[0])):
                return
        if inherits:
            kept = 0 if plain else max(0, rng.uniform(*KEPT_SHARES))
            since = int(self.now + kept * (self.state.totals.makespan - self.now)) if kept else 0
            moves *= 1 - kept
        self.evaluation.balance = BALANCE * worker.tables.data.makespan_price
        self.evaluation.fluid.efficiency = EFFICIENCY if plain else rng.uniform(*EFFICIENCIES)
        worker.focus(0, since)
        last_move = self.annealer.evaluations + moves
        if not inherits:
            self._phase(PACED_BEFORE_BEAM if self.paced else BEFORE_BEAM, moves)
        self._sequence(since, moves, plain)
        temperature = FIRST_TEMPERATURE if plain else self._between(*TEMPERATURES)
        if self._roll(max(since, self.now), temperature, last_move):
            self.elite.add(self._mended())

    def _sequence(self, since: int, moves: float, plain: bool) -> None:
        """Order the runs on the fluid shop, by the beam or by annealing."""
        if not (plain or self.rng.random() < (USES_BEAM / 2 if self.paced else USES_BEAM)):
            self._phase(WITHOUT_BEAM._replace(first=self._between(*FIRST_WITHOUT_BEAM)), moves)
            return
        before, cells = self._penalised(), self.state.cells.copy()
        caution, noise = (1, 0) if plain else (self.rng.uniform(*CAUTIONS), self._between(*NOISES))
        effort = BEAM_SHARE * min(moves, self.worker.moves_left)
        resequence(self.evaluation, since, effort, caution, noise, self.rng)
        self._phase(AFTER_BEAM, moves)
        if self.paced and self._penalised() > before + SURPRISE * self.annealer.unit:
            self.state.cells[:] = cells
            self._phase(WITHOUT_BEAM, moves)

    def _roll(self, since: int, temperature: float, last_move: float) -> bool:
        """Move the front on by half a window at a time. False if the plan proves hopeless."""
        worker, state, annealer = self.worker, self.state, self.annealer
        # Each window evaluates the whole plan anew, which limits their number.
        most_windows = max(1, (last_move - annealer.evaluations) / (3 * worker.tasks))
        share = min(2, max(self.window, 2 / most_windows))
        length = int(share * max(0, state.totals.makespan - self.now)) + 2
        stuck = 0  # windows in a row that have left a rule broken
        while True:
            windows = max(1, round(2 * (state.totals.makespan - since) / length - 1))
            moves = min(last_move - annealer.evaluations, worker.moves_left) / windows
            front = NEVER if windows == 1 or moves < 1 else since + length
            worker.focus(front, since, min(NEVER, front + length // 3))
            last_move += self._work_out(since, temperature, moves)
            if front == NEVER:
                return True
            stuck = stuck + 1 if state.totals.broken() else 0
            behind = state.objective() > self.elite.best + HOPELESS * annealer.unit
            if behind or (stuck > 1 and self.elite.plans):
                return False
            since += length // 2

    def _work_out(self, since: int, temperature: float, moves: float) -> int:
        """Anneal a window, again in other orders if need be. Returns the moves that those took."""
        state, fluid, annealer = self.state, self.evaluation.fluid, self.annealer
        tolerated = state.objective() + self.scale * SURPRISE * annealer.unit
        start, front, efficiency = state.cells.copy(), state.front, fluid.efficiency
        self._anneal(temperature, moves)
        best, best_cells, tried = self._penalised(), state.cells.copy(), annealer.evaluations
        middle = (since + min(front, state.totals.makespan)) // 2
        for cells, later in (best_cells, middle), (start, since):
            if best < tolerated or self.paced or self.worker.moves_left < 3 * moves or moves < 1:
                break
            state.cells[:], state.front = cells, 0
            self.evaluation.refresh()
            fluid.efficiency = self.rng.uniform(*SAFER_EFFICIENCIES)
            resequence(self.evaluation, later, moves / 2, 1, 0.05, self.rng)
            state.front, fluid.efficiency = front, efficiency
            self._anneal(temperature, moves)
            if self._penalised() < best:
                best, best_cells = self._penalised(), state.cells.copy()
        if annealer.evaluations > tried:
            state.cells[:] = best_cells
            self.evaluation.refresh()
        return annealer.evaluations - tried

    def _anneal(self, temperature: float, moves: float) -> None:
        """Under a harsh penalty the first cure is taken, however dear. So that comes last."""
        self._cool(temperature, LAST_TEMPERATURE, moves, harsh=False)
        if self.state.totals.broken():
            self._cool(LAST_TEMPERATURE, LAST_TEMPERATURE, moves / 2)

    def _penalised(self) -> float:
        """The objective with a fixed penalty, by which states of different rounds compare."""
        return self.state.objective() + 10 * self.worker.tables.price * self.state.totals.broken()

    def _mended(self) -> Found | None:
        """The state as a plan, after more annealing if it breaks a rule."""
        self.evaluation.balance = 0
        self.worker.focus(NEVER)
        if (found := self.worker.finish()) is None:
            self._cool(0.03, LAST_TEMPERATURE, 50 * self.worker.tasks)
            return self.worker.finish()
        return found

    def _refine(self, progress: float) -> None:
        """Anneal a window of a good plan; towards the end, or on a long plan, only of the best."""
        worker, rng, plans = self.worker, self.rng, self.elite.plans
        share, openness = min(1.0, self.window), min(1, max(0, 1 - 1.5 * progress))
        parent = plans[rng.integers(max(1, ceil(len(plans) * openness * share**2)))]
        if not worker.start(parent):
            self._new_plan(NEW_PLAN_MOVES * worker.tasks, plain=False)
            return
        span = self.state.totals.makespan - self.now
        share = min(1, share * self._between(*REFINED_PARTS))
        since = int(self.now + span * rng.uniform(-share / 2, 1 - share / 2))
        worker.focus(NEVER, *((since, since + int(span * share)) if share < 1 else ()))
        self.evaluation.balance = 0
        self._cool(self._between(*REHEATS), COLD, REFINING_MOVES * worker.tasks * share)
        found, newest = worker.finish(), self.elite.plans[0]
        if found is None or found.objective > parent.objective:
            return
        self.elite.add(found, parent)
        # Another thread may have improved the same plan meanwhile, most likely elsewhere.
        if parent is plans[0] and newest is not parent and share < 0.5:
            both = newest.with_changes(parent, found, worker.tables.data)
            if worker.start(both) and not self.state.totals.broken():
                self.elite.add(worker.finish())
