"""Progress on standard error, then the summary on standard output."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import isfinite
from pathlib import Path

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from sccflow.model.result import Progress, Result
from sccflow.report.files import FILE_NAMES
from sccflow.report.wording import (
    count,
    gap_phrase,
    number,
    one_line,
    search_phrase,
    size_phrase,
    weighted_terms,
)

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


def print_summary(result: Result, folder: Path | None) -> None:
    """The objective, its terms and its proven gap, and the files that `folder` holds."""
    console = Console(highlight=False, soft_wrap=True)

    def say(label: str, text: str, style: str = "") -> None:
        # A console that cannot show a name gets its escapes, and the run does not fail.
        text = one_line(text).encode(console.encoding, "backslashreplace").decode(console.encoding)
        console.print(Text.assemble((f"{label:<12}", "dim"), (text, style)))

    say("Instance", f"{result.instance.name}: {size_phrase(result)}, problem {result.problem}")
    say("Search", search_phrase(result))
    for name, value in result.figures.items():
        say("", f"{name} {number(value)}")
    if result.interrupted:
        say("Interrupted", "this is the best plan found so far", "yellow")
    for remark in result.remarks:
        say("Note", remark)
    bounded = isfinite(result.lower_bound) and not result.optimal
    bound = f" (lower bound {number(result.lower_bound)})" if bounded else ""
    say("Objective", f"{number(result.objective)}, {gap_phrase(result)}{bound}", "bold")
    for term in weighted_terms(result):
        weight = "" if term.weight == 1 else f" (weight {number(term.weight)})"
        say(f"  {term.name}", number(term.value) + weight)
    if folder is not None:
        written = [name for name in FILE_NAMES if (folder / name).is_file()]
        say("Files", str(folder))
        say("", " ".join(written), "dim")
        if "report.html" in written:
            say("Open", str(folder / "report.html"), "bold")
