"""The verb simulate."""

from __future__ import annotations

from sccflow.app.requests import Monitor, Simulate
from sccflow.app.simulate import simulate
from sccflow.cli.command import Command
from sccflow.report.terminal import print_files, print_lines, print_topic, say
from sccflow.report.wording import plan_size
from sccflow.review.risk import breaks_phrase, expected_phrase, risks, rounded

_LABELS = {"casts-at-risk": "Casts", "heats-at-risk": "Heats", "causes": "Causes"}


def run_simulate(command: Command) -> None:
    request = command.request(Simulate)
    done, problem = simulate(request, Monitor(print_lines)), request.settings.problem
    played, instance = done.simulation, done.plan.instance
    say("Instance", f"{instance.name}: {plan_size(done.plan)}, problem {problem.name}")
    say("Expected", expected_phrase(played), "bold")
    for term, figures in played.terms.items():
        usual = f"{rounded(figures.low)} to {rounded(figures.high)}"
        say(f"  {term}", f"{rounded(figures.mean)} ({usual})")
    say("Breaks", breaks_phrase(done.plan, played), "bold")
    for topic in risks(done.plan):
        print_topic(_LABELS[topic.key], topic)
    if done.folder:
        print_files(done.folder)
