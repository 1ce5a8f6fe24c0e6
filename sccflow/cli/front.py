"""The verb front."""

from __future__ import annotations

import sys

from sccflow.cli.command import Command
from sccflow.cli.solve import tell
from sccflow.report.terminal import progress_display, say
from sccflow.report.wording import count, size_phrase
from sccflow.study.front.study import FILE_NAMES, Front
from sccflow.study.front.sums import Exploration


def front(command: Command) -> None:
    study, settings = Front(command.composer, command.overrides), command.settings
    tell(study.described)

    def announce(exploration: Exploration) -> None:
        found = count(len(exploration.archive.front), "plan")
        line = f"Search {exploration.searches} of at most {settings.trials}; {found} so far"
        print(line, file=sys.stderr)

    with progress_display() as show:
        done = study.trace(announce, show)
    findings, instance = done.findings, study.instance
    print(f"\n{findings.table().plain()}")
    say("Instance", f"{instance.name}: {size_phrase(instance)}, problem {settings.problem.name}")
    for label, text in findings.lines():
        say(label, text, "bold" if label == "Front" else "")
    more = "" if done.exhausted or done.interrupted else "; a higher trials= may find more plans"
    say("Searches", f"{findings.exploration.searches}, seed {settings.seed}{more}")
    if done.interrupted:
        say("Interrupted", "these are the plans found so far", "yellow")
    for remark in findings.exploration.remarks:
        say("Note", remark)
    say("Files", str(done.folder))
    say("", f"{' '.join(FILE_NAMES)}, and a folder for each plan", "dim")
