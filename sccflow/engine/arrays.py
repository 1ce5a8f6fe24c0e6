"""The types of a struct's arrays: whole numbers, reals and flags, with their dimensions."""

from sccflow.jit.arrays import Flags, Flags2, Ints, Ints2, Ints3, Reals, Reals2

__all__ = ["Flags", "Flags2", "Ints", "Ints2", "Ints3", "Reals", "Reals2"]
