"""Each caster's casts in order, with their times."""

import numpy as np

from sccflow.jit.arrays import Ints, Ints2, Reals2
from sccflow.jit.structs import Struct


class Sequences(Struct):
    count: Ints  # [caster]
    cast: Ints2  # [caster, place]
    begin: Ints2
    finish: Ints2
    cost: Reals2  # by the clock, of the casts up to this one

    def __init__(self, casters: int, most: int) -> None:
        tables = {name: np.zeros((casters, most)) for name in ("cast", "begin", "finish", "cost")}
        super().__init__(count=np.zeros(casters), **tables)
