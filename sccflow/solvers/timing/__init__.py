"""The best times for a plan's machines, sequences, ladle trips and supply releases."""

from sccflow.solvers.timing.constraints import Timing
from sccflow.solvers.timing.retimed import with_exact_timing

__all__ = ["Timing", "with_exact_timing"]
