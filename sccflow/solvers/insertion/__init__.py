"""Build a plan under every rule, by inserting cast after cast into the machines' gaps."""

from sccflow.solvers.insertion.casts import KEYS, Insertion, insert_casts

__all__ = ["KEYS", "Insertion", "insert_casts"]
