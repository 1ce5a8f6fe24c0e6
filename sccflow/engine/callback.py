"""How one kernel calls another by its address."""

from sccflow.jit.callback import Callback

__all__ = ["Callback"]
