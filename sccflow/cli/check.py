"""The verb check."""

from __future__ import annotations

from sccflow.app.check import check
from sccflow.app.requests import Check
from sccflow.cli.command import Command
from sccflow.report.terminal import print_files, print_plan, print_reviews, say
from sccflow.report.wording import count, has_energy, number, one_line

BROKEN = 1


def run_check(command: Command) -> int:
    request = command.request(Check)
    done, problem = check(request), request.settings.problem
    plan, objective, shop = done.plan, done.verdict.objective, one_line(done.plan.instance.name)
    if objective is None:
        print(f"{request.schedule} breaks {count(len(plan.faults), 'rule')} of {shop}:")
        print("\n".join(f"  {one_line(fault)}" for fault in plan.faults))
    else:
        print(f"{request.schedule} keeps every rule of {shop}.")
        print_plan(plan)
        say("Objective", f"{number(objective)} (problem {problem.name})")
        width = len("width_changes") if plan.book.loose else 0
        for term, value in done.verdict.terms.items():
            if term != "energy" or has_energy(plan.instance, problem.weights):
                weight = getattr(problem.weights, term, 0)
                weighted = f" (weight {number(weight)})" if weight else ""
                say(f"  {term:<{width}}", number(value) + weighted)
        print_reviews(done.reviews)
    if done.folder:
        print_files(done.folder)
    elif request.settings.out:
        say("Files", "none: no heat has all its operations, so there is nothing to draw")
    return BROKEN if objective is None else 0
