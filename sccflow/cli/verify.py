"""The verb verify."""

from __future__ import annotations

import re
from pathlib import Path
from textwrap import indent

from sccflow.cli.command import Command
from sccflow.formats.instances.instance_file import write_instance
from sccflow.model.errors import InputError
from sccflow.report.wording import count
from sccflow.verify import GROUPS, Finding, Kind, Report
from sccflow.verify import verify as try_plugin

FOUND = 1


def verify(command: Command) -> int:
    groups = [group for group in GROUPS if group in command.overrides.keys]
    if not groups:
        raise InputError("verify needs algo=, decoder= or generator=: the plugin to try.")
    status, out = 0, command.settings.out
    for group in groups:
        report = try_plugin(command.settings, group)
        _print(report, group)
        if report.findings:
            status = FOUND
            if out:
                _write_shops(report, Path(out))
    return status


def _print(report: Report, group: str) -> None:
    outcome = count(len(report.findings), "finding") if report.findings else "no findings"
    print(f"{report.plugin}: {outcome} on {count(report.shops, 'shop')}.")
    for kind in Kind:
        if found := [finding for finding in report.findings if finding.kind == kind]:
            print(f"  {kind}" + (f", on the shop {_name(found[0])}:" if found[0].shop else ":"))
            print(indent(found[0].text, "    "))
            if others := [_name(finding) for finding in found[1:] if finding.shop]:
                print(f"    Also on {', '.join(others)}.")
    if report.refused:
        print(f"  It refuses {', '.join(map(_name, report.refused))}.")
    unplanned = report.shops - report.planned - len(report.refused)
    if unplanned and group != "generator" and not report.findings:
        print(f"  It found no plan for {count(unplanned, 'shop')}, which is no fault.")


def _name(finding: Finding) -> str:
    return f'"{finding.shop.name}"' if finding.shop else ""


def _write_shops(report: Report, folder: Path) -> None:
    """A file that is there already is kept."""
    folder.mkdir(parents=True, exist_ok=True)
    for shop in (finding.shop for finding in report.findings if finding.shop):
        stem, copies = re.sub(r"\W+", "-", shop.name), 1
        while (path := folder / f"{stem}{f'-{copies}' * (copies > 1)}.json").exists():
            copies += 1
        write_instance(shop, path)
        print(f"  Wrote {path}")
