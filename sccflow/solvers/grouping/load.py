"""What the casts ask of the tight stages, the ladles and the shared resources, as a fluid."""

import numpy as np

from sccflow.engine.moves import fill
from sccflow.jit.arrays import Ints, Ints2, Reals2
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.search.fluid import Fluid, drain, spread

from .casts import Casts

EARLY_BUCKETS = 3.0  # work that would have to be done before now costs so many at the steep price


class Load(Struct):
    casts: Casts
    fluid: Fluid
    heat_work: Reals2  # [heat, resource]
    heat_lead: Reals2
    work: Reals2  # [cast, resource]
    lead: Ints2
    begin: Ints  # [cast]: as it is on the fluid
    finish: Ints  # 0 where it is not on it

    def __init__(self, casts: Casts) -> None:
        fluid, count = Fluid(casts.heats.tables), len(casts.size)
        super().__init__(
            casts=casts,
            fluid=fluid,
            heat_work=np.diff(fluid.done).T,
            heat_lead=fluid.lead.T.copy(),
            **{name: np.zeros((count, fluid.resources)) for name in ("work", "lead")},
            **{name: np.zeros(count) for name in ("begin", "finish")},
        )
        fluid.done[:, 0] = 0  # see `add`

    @inline
    def clear(self) -> None:
        fill(self.finish, 0)
        for r in range(self.fluid.resources):
            fill(self.fluid.load[r], 0.0)
            fill(self.fluid.backlog[r], 0.0)

    @hot
    def move(self, cast: int, begin: int, finish: int) -> None:
        """To these times; off the fluid if `finish` is 0."""
        if finish == self.finish[cast] and begin == self.begin[cast]:
            return
        if self.finish[cast]:
            self.add(cast, self.begin[cast], self.finish[cast], -1.0)
        elif finish:
            self.measure(cast)
        if finish:
            self.add(cast, begin, finish, 1.0)

    @inline
    def measure(self, cast: int) -> None:
        for r in range(self.fluid.resources):
            work, moment = 0.0, 0.0
            for place in range(self.casts.size[cast]):
                heat = self.casts.members[cast, place]
                work += self.heat_work[heat, r]
                moment += self.heat_work[heat, r] * self.heat_lead[heat, r]
            self.work[cast, r], self.lead[cast, r] = work, int(moment / max(work, 1e-9))

    @hot
    def add(self, cast: int, begin: int, finish: int, sign: float) -> None:
        """The fluid reads a run's work from its tables, so the cast is entered as their first."""
        for r in range(self.fluid.resources):
            self.fluid.done[r, 1], self.fluid.lead[r, 0] = self.work[cast, r], self.lead[cast, r]
        spread(self.fluid, 0, 0, begin, finish, sign)

    @inline
    def rise(self) -> float:
        """Of the cost, by the casts that have moved."""
        fluid = self.fluid
        cost = drain(fluid, 0)
        for r in range(fluid.resources):
            if fluid.low[r] == 0:
                more = fluid.new_backlog[r, 0] - fluid.backlog[r, 0]
                cost += EARLY_BUCKETS * fluid.steep_price[r] * more
        return cost
