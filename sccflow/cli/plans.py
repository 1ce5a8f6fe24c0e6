"""The verbs show, undo, adopt and compare."""

from __future__ import annotations

from sccflow.app import plans
from sccflow.app.requests import Adopt, Compare, Show, Undo
from sccflow.cli.command import Command
from sccflow.model.result import Result
from sccflow.report.in_force import plan_text
from sccflow.report.terminal import print_files, say
from sccflow.review.clock import WallClock


def run_show(command: Command) -> None:
    shown = plans.show(command.request(Show))
    print(plan_text(shown.result), end="\n\n")
    when = WallClock(shown.result.instance).when
    for entry in shown.entries if len(shown.entries) > 1 else ():
        facts = ["the first plan" if entry.parent is None else f"as of {when(entry.now)}"]
        if entry.number == shown.in_force:
            facts.append("in force")
        elif entry.trial:
            facts.append(f"a trial on version {entry.parent}")
        elif entry.number in shown.undone:
            facts.append("undone")
        told = " ".join([f"{', '.join(facts)}.", *(event.text for event in entry.events)])
        say(f"Version {entry.number}", told, "bold" if entry.number == shown.in_force else "")
    if shown.result.folder:
        print_files(shown.result.folder)


def run_undo(command: Command) -> None:
    _print_new(plans.undo(command.request(Undo)))


def run_adopt(command: Command) -> None:
    _print_new(plans.adopt(command.request(Adopt)))


def run_compare(command: Command) -> None:
    compared = plans.compare(command.request(Compare))
    print(compared.text)
    if compared.page:
        say("Open", str(compared.page), "bold")


def _print_new(result: Result) -> None:
    print(*result.remarks, "", plan_text(result), sep="\n")
