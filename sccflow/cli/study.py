"""The verbs bench, tune and reproduce."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from sccflow.app.requests import Bench, Monitor, Reproduce, Tune
from sccflow.cli.command import Command
from sccflow.model.errors import InputError

DIFFERS = 1
_QUIET_SECONDS = 30  # between lines, where there is no terminal


def run_bench(command: Command) -> None:
    from sccflow.app.bench import bench

    with _counter("runs") as tell:
        done = bench(command.request(Bench, command=command.line), Monitor(count=tell))
    print(*done.heading, "", done.findings.ranking().plain(), *done.notes, sep="\n")
    print(f"Tables, tests and plots: {Path(done.folder or '', 'report.md')}")


def run_tune(command: Command) -> None:
    from sccflow.app.tune import tune

    with _counter("trials") as tell:
        done = tune(command.request(Tune, command=command.line), Monitor(count=tell))
    print(f"{done.table().plain()}\n{done.verdict}")
    print(f"The winner, as an option: algo={Path(done.folder or '', 'tuned.yaml')}")


def run_reproduce(command: Command) -> int:
    from sccflow.app.reproduce import reproduce
    from sccflow.config.repeating import request_from

    for key in command.overrides.keys:
        if key.partition(".")[0] not in (*Reproduce.keys(), "tracking"):
            raise InputError(f"reproduce takes the study's own settings. Leave out {key}=.")
    request = command.request(Reproduce, rebuild=request_from)
    with _counter("runs or trials") as tell:
        done = reproduce(request, Monitor(lambda lines: print(*lines, sep="\n"), count=tell))
    width = max(map(len, done.tables))
    print("", *(f"{name:<{width}}  {outcome}" for name, outcome in done.tables.items()), sep="\n")
    print(f"\n{done.verdict} The new ones are in {done.folder}.")
    return 0 if done.agrees else DIFFERS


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
