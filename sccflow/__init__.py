"""Steelmaking and continuous-casting schedules with a proven gap."""

import sys as _sys
from pathlib import Path as _Path
from typing import TYPE_CHECKING, Any

from sccflow.model.checker import Verdict
from sccflow.model.errors import InfeasibleError, InputError, NoPlanFoundError, SccflowError
from sccflow.model.instance import Instance
from sccflow.model.result import Result
from sccflow.model.schedule import Schedule
from sccflow.moved import Forwarder as _Forwarder
from sccflow.version import __version__ as __version__

if TYPE_CHECKING:
    from sccflow.api import (
        adopt,
        bench,
        check,
        compare,
        front,
        generate,
        learn,
        load,
        load_result,
        replan,
        reproduce,
        simulate,
        solve,
        tune,
        undo,
    )

__all__ = [
    "InfeasibleError",
    "InputError",
    "Instance",
    "NoPlanFoundError",
    "Result",
    "SccflowError",
    "Schedule",
    "Verdict",
    "adopt",
    "bench",
    "check",
    "compare",
    "front",
    "generate",
    "learn",
    "load",
    "load_result",
    "replan",
    "reproduce",
    "simulate",
    "solve",
    "tune",
    "undo",
]

_sys.meta_path.insert(0, _Forwarder())

# A wheel holds conf/, plugins/ and instances/ inside the package; a checkout holds them beside it.
if not (_Path(__file__).parent / "conf").is_dir():
    __path__.append(str(_Path(__file__).parent.parent))

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """The functions bring Hydra and the readers with them, so they load on first use."""
        if name not in __all__:
            raise AttributeError(f"module 'sccflow' has no attribute {name!r}")
        from sccflow import api

        return getattr(api, name)
