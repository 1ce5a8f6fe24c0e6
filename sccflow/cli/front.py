"""The verb front."""

from __future__ import annotations

import sys

from sccflow.app.front import FILE_NAMES, front
from sccflow.app.requests import Front, Monitor
from sccflow.cli.command import Command
from sccflow.report.terminal import print_lines, progress_display, say
from sccflow.report.wording import size_phrase


def run_front(command: Command) -> None:
    def announce(search: int, most: int) -> None:
        print(f"Search {search} of at most {most}", file=sys.stderr)

    request = command.request(Front)
    with progress_display() as show:
        done = front(request, Monitor(print_lines, show, announce))
    settings, findings, instance = request.settings, done.findings, done.plans[0].instance
    print(f"\n{findings.table().plain()}")
    say("Instance", f"{instance.name}: {size_phrase(instance)}, problem {settings.problem.name}")
    for label, text in findings.lines():
        say(label, text, "bold" if label == "Front" else "")
    more = "" if done.exhausted or done.interrupted else "; a higher trials= may find more plans"
    if findings.exploration:
        say("Searches", f"{findings.searches}, seed {settings.seed}{more}")
    else:
        run = done.plans[0]
        effort = f"{run.evaluations:,} evaluations in {run.seconds:.2f} s"
        say("Search", f"{run.algorithm} on decoder {run.decoder}, {effort}, seed {run.seed}")
    if done.interrupted:
        say("Interrupted", "these are the plans found so far", "yellow")
    for remark in findings.remarks:
        say("Note", remark)
    say("Files", str(done.folder))
    say("", f"{' '.join(FILE_NAMES)}, and a folder for each plan", "dim")
