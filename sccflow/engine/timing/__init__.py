"""The best times for a plan's machines, sequences, ladle trips and supply releases."""

from sccflow.engine.timing.constraints import Timing
from sccflow.engine.timing.retimed import with_exact_timing

__all__ = ["Timing", "with_exact_timing"]
