"""The verb verify."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from sccflow.app.requests import Verify
from sccflow.formats.instances.instance_file import write_instance
from sccflow.model.errors import InputError
from sccflow.model.named import Extension
from sccflow.settings.schema import Settings
from sccflow.sources import is_bundled
from sccflow.verify import GROUPS, Report
from sccflow.verify import verify as try_plugin
from sccflow.verify.isolation import verify_apart


def verify(request: Verify, apart: bool = True) -> Iterator[tuple[str, Report, list[Path]]]:
    """For each plugin: its group, its report, and the shops that show its faults.

    If `apart`, a user's plugin is tried in another process.
    """
    trials: list[tuple[Settings, str, str | None]]
    trials = [(request.settings, group, None) for group in GROUPS if group in request.given]
    trials += [(settings, "term", term) for term, settings in request.weighing.items()]
    if "rules" in request.given or not trials:
        trials += [(request.settings, "rule", named.name) for named in request.settings.rules]
    if not trials:
        raise InputError(
            "verify needs algo=, decoder=, generator=, term= or rule=: the plugin to try."
        )
    for settings, group, name in trials:
        trial = verify_apart if apart and _has_own_kernels(settings, group, name) else try_plugin
        report = trial(settings, group, name)
        yield group, report, list(_write_shops(report, Path(settings.out))) if settings.out else []


def _has_own_kernels(settings: Settings, group: str, name: str | None) -> bool:
    """Whether it may have any. sccflow's own need not be compiled a second time."""
    for named in settings.extensions:
        if (named.group, named.name) == (group, name):
            return not named.is_bundled and named.overrides("compiled", Extension)
    return not is_bundled(str(getattr(settings, group).get("_target_")))


def _write_shops(report: Report, folder: Path) -> Iterator[Path]:
    """A file that is there already is kept."""
    for shop in (finding.shop for finding in report.findings if finding.shop):
        stem, copies = re.sub(r"\W+", "-", shop.name), 1
        while (path := folder / f"{stem}{f'-{copies}' * (copies > 1)}.json").exists():
            copies += 1
        write_instance(shop, path)
        yield path
