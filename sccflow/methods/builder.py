"""Build a plan under every rule, from `KEYS` blocks of one key per cast."""

from sccflow.solvers.construct.insertion.keys import KEYS
from sccflow.solvers.decoding.keyed_builder import keyed_builder

__all__ = ["KEYS", "keyed_builder"]
