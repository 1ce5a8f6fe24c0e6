"""A timetable in the making: what is booked, and the style in which more is."""

import numpy as np

from sccflow.jit.arrays import Flags, Ints
from sccflow.jit.structs import Struct
from sccflow.solvers.insertion.chains import Chains
from sccflow.solvers.insertion.lanes import Lanes
from sccflow.solvers.timetable import Timetable
from sccflow.solvers.wear import Needs, Wear
from sccflow.solvers.works import Works


class Board(Struct):
    works: Works
    table: Timetable
    chains: Chains
    lanes: Lanes  # an entry's owner is a charge; on a caster, the first of a run
    wear: Wear
    wear_row: Ints  # [charge]
    horizon: int  # after this, nothing is booked

    laid: Flags  # [charge]: whether its casting has its times
    floor: Ints  # [charge]: its casting starts no sooner
    cut: Flags  # [charge]: whether its cast breaks before it

    style: int  # 0 makes the greedy choices, and any other disturbs them in a repeatable way
    early: float  # the share of charges that run as early as they may, not as late
    patience: int  # the longest wait before a task, for a charge that is not anchored
    elastic: bool  # whether times may stretch
    hurried: float  # the share of castings that are then as short as they may be
    lenient: bool  # whether soft waiting limits may be exceeded
    sparing: bool  # if so, ladles are worn evenly, whatever energy that takes

    def __init__(self, table: Timetable) -> None:
        works = table.works
        tasks, lanes = np.nonzero(works.time)
        visits = np.bincount(works.base[tasks] + lanes, minlength=works.machines)
        uses = [*visits, *works.suits.sum(0), works.charges]
        tapped = works.begun[works.first_task[:-1]]
        spent = np.bincount(table.ladle[tapped], minlength=works.ladles)[: works.ladles]
        super().__init__(
            works=works,
            table=table,
            chains=Chains(works),
            lanes=Lanes(uses, works.opens, works.first_outage, works.outages, works.rest.max()),
            wear=Wear(Needs(works.suits[~tapped], (works.life - spent).clip(0))),
            wear_row=np.cumsum(~tapped) - 1,
            **{name: np.zeros(works.charges) for name in ("laid", "floor", "cut")},
        )
