"""Form casts of an order book's loose heats."""

from sccflow.solvers.grouping.search import GroupingSearch, propose

__all__ = ["GroupingSearch", "propose"]
