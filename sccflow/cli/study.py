"""The verbs bench and tune."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from sccflow.app.requests import Bench, Monitor, Tune
from sccflow.cli.command import Command

_QUIET_SECONDS = 30  # between lines, where there is no terminal


def run_bench(command: Command) -> None:
    from sccflow.app.bench import bench

    with _counter("runs") as tell:
        done = bench(command.request(Bench), Monitor(count=tell))
    print(*done.heading, "", done.findings.ranking().plain(), *done.notes, sep="\n")
    print(f"Tables, tests and plots: {Path(done.folder or '', 'report.md')}")


def run_tune(command: Command) -> None:
    from sccflow.app.tune import tune

    with _counter("trials") as tell:
        done = tune(command.request(Tune), Monitor(count=tell))
    print(f"{done.table().plain()}\n{done.verdict}")
    print(f"The winner, as an option: algo={Path(done.folder or '', 'tuned.yaml')}")


@contextmanager
def _counter(noun: str) -> Iterator[Callable[[int, int], None]]:
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=2)
    line, told = bar.add_task(noun, total=None), -float("inf")

    def tell(done: int, total: int) -> None:
        nonlocal told
        bar.update(line, completed=done, total=total)
        if not sys.stderr.isatty() and time.monotonic() > told + _QUIET_SECONDS:
            told = time.monotonic()
            print(f"{done} of {total} {noun} done", file=sys.stderr)

    if sys.stderr.isatty():
        bar.start()
    try:
        yield tell
    finally:
        bar.live.stop()
