"""Form casts of an order book's loose heats."""

from sccflow.solvers.grouping.search import propose

__all__ = ["propose"]
