"""Lower bounds on the objective of any valid plan. Only `entry` sees more than the constraints.

A cast is bounded alone in the shop by `cast_windows` (when it can start) and `costs` (what it then
costs), which `quick` adds up. `strong` lets the casts compete for casters and stages.
"""

from sccflow.solvers.bounds.entry import can_raise, lower_bound, quick_bound, strong_bound
from sccflow.solvers.bounds.quick import QuickBound

__all__ = ["QuickBound", "can_raise", "lower_bound", "quick_bound", "strong_bound"]
