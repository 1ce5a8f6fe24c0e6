"""Progress on standard error, then the summary on standard output."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from math import isfinite
from pathlib import Path

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from sccflow.model.result import Progress, Result
from sccflow.report.files import SIMULATION_NAME, file_names_in
from sccflow.report.wording import (
    count,
    gap_phrase,
    general_remarks,
    number,
    one_line,
    plan_size,
    search_phrase,
    these_casts_phrase,
    weighted_terms,
)
from sccflow.review import book, risk, topics
from sccflow.review.changes import news
from sccflow.review.holdups import holdups
from sccflow.review.plan import Plan, tidy
from sccflow.review.terms import TermReview, term_reviews
from sccflow.review.topics import Topic
from sccflow.review.words import shift_phrase

_LABELS = {
    "changes": "Changes",
    "regrouped": "Regrouped",
    "breaks": "Breaks",
    "overwaits": "Over limit",
    "newly-late": "Newly late",
    "casts": "Casts",
    "postponed": "Postponed",
}
COMPILING = "Compiling the search. This is done once, and does not count against the budget."


@contextmanager
def progress_display() -> Iterator[Callable[[Progress], None]]:
    """A live line in a terminal, gone at the end. Elsewhere, only the notice of compiling."""
    console = Console(stderr=True, highlight=False)
    animated = sys.stderr.isatty() and not console.is_dumb_terminal
    live = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)
    told = False

    def show(progress: Progress) -> None:
        nonlocal told
        if progress.compiling and not told:
            told = True
            console.print(Text(COMPILING), soft_wrap=True)
        if animated:
            live.update(_progress_line(progress), refresh=True)

    if animated:
        live.start()
    try:
        yield show
    finally:
        live.stop()


def _progress_line(progress: Progress) -> Table:
    facts = [f"{progress.seconds:.1f} s"]
    if progress.objective is not None:
        facts.append(f"best {number(progress.objective)}")
    if isfinite(progress.lower_bound):
        facts.append(f"bound {number(progress.lower_bound)}")
    if progress.evaluations:
        facts.append(count(progress.evaluations, "evaluation"))
    line = Table.grid(padding=(0, 1))
    line.add_row(
        "Compiling" if progress.compiling else "Searching",
        ProgressBar(1, progress.spent, width=14, pulse=progress.compiling, complete_style="blue"),
        Text("  ".join(facts), no_wrap=True, overflow="ellipsis"),
    )
    return line


def say(label: str, text: str, style: str = "") -> None:
    console = Console(highlight=False, soft_wrap=True)
    # A console that cannot show a name gets its escapes, and the run does not fail.
    text = one_line(text).encode(console.encoding, "backslashreplace").decode(console.encoding)
    console.print(Text.assemble((f"{label:<11} ", "dim"), (text, style)))


def print_topic(label: str, topic: Topic) -> None:
    say(label, topic.lead, "red" if topic.alarm else "")
    for line in topic.lines[: topic.most_lines]:
        say("", line)
    if (more := len(topic.lines) - topic.most_lines) > 0:
        say("", f"and {more:,} more, in the report and the workbook", "dim")


def print_lines(lines: Sequence[str]) -> None:
    for line in lines:
        print(one_line(line))


def print_plan(plan: Plan, advice: bool = True) -> None:
    """What has changed, a book's casts, and the end; as `advice`, late heats and slack."""
    for topic in news(plan):
        print_topic(_LABELS[topic.key], topic)
    for topic in (book.casts(plan), book.postponed(plan)) if plan.book.loose else ():
        print_topic(_LABELS[topic.key], topic if advice else topic._replace(lines=()))
    if not plan.heats:
        return
    after = f", {number(plan.end)} min after the start" if plan.clock.origin else ""
    ends = [op.end for op in plan.instance.published]
    if ends and (shift := tidy(plan.end - max(ends))):
        after = f", {shift_phrase(shift)} than in the plan before"
    say("Ends", plan.clock.when(plan.end) + after, "bold")
    if advice and any(heat.charge.due is not None for heat in plan.heats):
        print_topic("Late", topics.late(plan, holdups(plan)))
    if advice and plan.simulation:
        print_topic("At risk", risk.risks(plan)[0])
    elif advice and (tight := topics.tight(plan)).rows:
        print_topic("Slack", tight)


def print_reviews(reviews: list[TermReview]) -> None:
    for review in reviews:
        for label, text in review.summary.items():
            say(one_line(label), text)


def print_files(folder: Path) -> None:
    written = [
        name for name in (*file_names_in(folder), SIMULATION_NAME) if (folder / name).is_file()
    ]
    say("Files", str(folder))
    say("", " ".join(written), "dim")
    if "report.html" in written:
        say("Open", str(folder / "report.html"), "bold")


def print_summary(result: Result, folder: Path | None, advice: bool = True) -> None:
    """The plan, then its objective and search, and the files that `folder` holds."""
    plan = Plan.of(result)
    instance = plan.instance
    say("Instance", f"{instance.name}: {plan_size(plan)}, problem {result.problem}")
    if instance.now:
        say("Now", plan.clock.when(instance.now))
    said = [event.text for event in result.history.news]
    for k, text in enumerate(said):
        say("" if k else "Understood", text)
    print_plan(plan, advice)
    bounded = isfinite(result.lower_bound) and not result.optimal
    scope = " for every grouping" if plan.book.loose else ""
    bound = f" (lower bound {number(result.lower_bound)}{scope})" if bounded else ""
    say("Objective", f"{number(result.objective)}, {gap_phrase(result)}{bound}", "bold")
    if proven := these_casts_phrase(result):
        say("", f"with these casts only, {proven}")
    width = len("width_changes") if plan.book.loose else 0
    for term in weighted_terms(result):
        weight = "" if term.weight == 1 else f" (weight {number(term.weight)})"
        say(f"  {term.name:<{width}}", number(term.value) + weight)
    if played := result.simulation:
        say("Expected", risk.expected_phrase(played), "bold")
        say(
            "Reserve" if result.unreserved else "Breaks",
            risk.breaks_phrase(plan, played, result.unreserved),
        )
        if result.unreserved:
            say("", risk.price_phrase(result.objective, result.unreserved))
    print_reviews(term_reviews(instance, result.schedule, result.weights.plugins))
    say("Search", search_phrase(result))
    for name, value in result.figures.items():
        say("", f"{name} {number(value)}")
    if result.interrupted:
        say("Interrupted", "this is the best plan found so far", "yellow")
    for remark in general_remarks(result):
        if remark not in said:
            say("Note", remark)
    if folder is not None:
        print_files(folder)
