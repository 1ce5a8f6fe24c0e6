"""The verbs solve and replan."""

from __future__ import annotations

from sccflow.app.replan import replan
from sccflow.app.requests import Monitor, Replan, Solve
from sccflow.app.solve import solve
from sccflow.cli.command import Command
from sccflow.model.result import Result
from sccflow.report.terminal import print_lines, print_summary, progress_display


def run_solve(command: Command) -> None:
    solved(command.request(Solve))


def solved(request: Solve) -> Result:
    with progress_display() as show:
        result = solve(request, Monitor(print_lines, show))
    # Who runs an algorithm on a decoder studies the method, and not the plan.
    advice = result.decoder is None if request.advice is None else request.advice
    print_summary(result, result.folder, advice)
    return result


def run_replan(command: Command) -> None:
    request = command.request(Replan)
    with progress_display() as show:
        result = replan(request, Monitor(print_lines, show))
    print_summary(result, result.folder)
