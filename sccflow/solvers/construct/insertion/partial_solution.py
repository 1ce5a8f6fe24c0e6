"""A solution in the making: what is booked, and the style in which more is."""

import numpy as np

from sccflow.jit.arrays import Flags, Ints
from sccflow.jit.structs import Struct
from sccflow.solvers.construct.insertion.calendars import Calendars
from sccflow.solvers.construct.insertion.chains import Chains
from sccflow.solvers.core.ladle_life import LadleLife
from sccflow.solvers.core.problem_data import ProblemData
from sccflow.solvers.core.resources import Load
from sccflow.solvers.core.solution import Solution


class PartialSolution(Struct):
    data: ProblemData
    solution: Solution
    chains: Chains
    calendars: Calendars  # an entry's owner is a charge; on a caster, the first of a run
    ladle_life: LadleLife
    life_row: Ints  # [charge]: its number for `ladle_life`, which knows only those without a ladle
    load: Load  # scratch
    longest_holding: int  # of a shared resource
    horizon: int  # after this, nothing is booked

    placed: Flags  # [charge]: whether its casting has its times
    floor: Ints  # [charge]: its casting starts no sooner
    cut: Flags  # [charge]: whether its cast breaks before it

    style: int  # 0 makes the greedy choices, and any other disturbs them in a repeatable way
    machine_noise: float  # on a machine's score, in mean tasks
    caster_noise: int
    random_ladles: bool
    clears_way: bool  # whether steel in flight runs as early as it may
    early: float  # the share of charges that run as early as they may, not as late
    patience: int  # the longest wait before a task, for a charge that is not anchored
    elastic: bool  # whether times may stretch
    hurried: float  # the share of castings that are then as short as they may be
    lenient: bool  # whether soft waiting limits may be exceeded
    sparing: bool  # if so, ladles are worn evenly, whatever energy that takes

    def __init__(self, solution: Solution) -> None:
        data = solution.data
        tasks, columns = np.nonzero(data.time)
        visits = np.bincount(data.base[tasks] + columns, minlength=data.machines)
        holdings = int(data.resources.most_uses.sum())
        uses = [*visits, *data.suits.sum(0), data.charges, *[holdings] * data.resources.count]
        tapped = data.begun[data.first_task[:-1]]
        spent = np.bincount(solution.ladle[tapped], minlength=data.ladles)[: data.ladles]
        super().__init__(
            data=data,
            solution=solution,
            chains=Chains(data),
            calendars=Calendars(uses, data.opens, data.first_outage, data.outages, data.rest.max()),
            ladle_life=LadleLife(data.suits[~tapped], (data.life - spent).clip(0)),
            load=Load(data.resources, holdings),
            longest_holding=data.most.max() + 2 * data.resources.reach,
            life_row=np.cumsum(~tapped) - 1,
            **{name: np.zeros(data.charges) for name in ("placed", "floor", "cut")},
        )
