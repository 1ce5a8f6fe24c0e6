"""The base of a plugin's compiled state."""

from sccflow.jit.structs import Struct

__all__ = ["Struct"]
