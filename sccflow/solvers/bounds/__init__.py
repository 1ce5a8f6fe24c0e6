"""Lower bounds on the objective of any valid plan."""

from sccflow.solvers.bounds.floor import Floor, floor_of, lower_bound
from sccflow.solvers.bounds.strong import can_raise, strong_bound

__all__ = ["Floor", "can_raise", "floor_of", "lower_bound", "strong_bound"]
