"""Spend the ladles' lives so that every charge still to come can have a ladle."""

from sccflow.solvers.core.ladle_life import LadleLife

__all__ = ["LadleLife"]
