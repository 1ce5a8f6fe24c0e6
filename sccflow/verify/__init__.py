"""Try a plugin on small shops, and report what is wrong with it."""

from __future__ import annotations

from sccflow.config.schema import Settings
from sccflow.verify.algorithms import try_algorithm
from sccflow.verify.decoders import try_decoder
from sccflow.verify.findings import Finding, Kind, Report
from sccflow.verify.generators import try_generator

__all__ = ["GROUPS", "Finding", "Kind", "Report", "verify"]

_TRIALS = {"generator": try_generator, "decoder": try_decoder, "algo": try_algorithm}
GROUPS = tuple(_TRIALS)


def verify(settings: Settings, group: str) -> Report:
    """Try the plugin that the settings choose in this group."""
    report = Report(f"{group} {getattr(settings, group)['name']}")
    _TRIALS[group](settings, report)
    return report
