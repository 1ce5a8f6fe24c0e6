"""Steelmaking and continuous-casting schedules with a proven gap."""

from pathlib import Path as _Path

__version__ = "0.1.0"

# A wheel holds conf/, plugins/ and instances/ inside the package; a checkout holds them beside it.
if not (_Path(__file__).parent / "conf").is_dir():
    __path__.append(str(_Path(__file__).parent.parent))
