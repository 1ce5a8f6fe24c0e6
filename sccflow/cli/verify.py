"""The verb verify."""

from __future__ import annotations

from textwrap import indent

from sccflow.app.requests import Verify
from sccflow.app.verify import verify
from sccflow.cli.command import Command
from sccflow.config.resolving import weighing
from sccflow.report.wording import count
from sccflow.verify import Finding, Kind, Report

FOUND = 1


def run_verify(command: Command, apart: bool = True) -> int:
    terms = {term: weighing(term, command.composer, command.overrides) for term in command.terms}
    status = 0
    for group, report, shops in verify(command.request(Verify, weighing=terms), apart):
        _print(report, group)
        for path in shops:
            print(f"  Wrote {path}")
        status = FOUND if report.findings else status
    return status


def _print(report: Report, group: str) -> None:
    outcome = count(len(report.findings), "finding") if report.findings else "no findings"
    shops = f" on {count(report.shops, 'shop')}" if report.shops else ""
    print(f"{report.plugin}: {outcome}{shops}.")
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
    for remark in report.remarks:
        print(f"  {remark}")


def _name(finding: Finding) -> str:
    return f'"{finding.shop.name}"' if finding.shop else ""
