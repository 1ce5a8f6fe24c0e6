"""Try a plugin on small shops, and report what is wrong with it."""

from __future__ import annotations

from sccflow.settings.schema import Settings
from sccflow.verify.algorithms import try_algorithm
from sccflow.verify.decoders import try_decoder
from sccflow.verify.findings import Finding, Kind, Report
from sccflow.verify.generators import try_generator
from sccflow.verify.terms import try_term

__all__ = ["GROUPS", "Finding", "Kind", "Report", "title", "verify"]

_TRIALS = {"generator": try_generator, "decoder": try_decoder, "algo": try_algorithm}
GROUPS = tuple(_TRIALS)


def verify(settings: Settings, group: str, name: str | None = None) -> Report:
    """Try the plugin that the settings choose in this group. A term or a rule needs its `name`."""
    report = Report(title(settings, group, name))
    if name and group == "rule":
        from sccflow.verify.rules import try_rule

        try_rule(settings, name, report)
    elif name:
        try_term(settings, name, report)
    else:
        _TRIALS[group](settings, report)
    return report


def title(settings: Settings, group: str, name: str | None) -> str:
    return f"{group} {name or getattr(settings, group)['name']}"
