"""The verb learn."""

from __future__ import annotations

from statistics import fmean

from sccflow.app.learn import FILES, learn
from sccflow.app.requests import Learn, Monitor
from sccflow.cli.command import Command
from sccflow.report.terminal import print_lines, say
from sccflow.report.wording import count

_MOST_ROWS = 5


def run_learn(command: Command) -> None:
    done = learn(command.request(Learn), Monitor(print_lines))
    say("Grades", f"{len(done.times):,}")
    for name, stage in done.stages.items():
        text = (
            f"{stage.mean:.1f} ± {stage.spread:.1f} min in {count(stage.operations, 'operation')}"
        )
        if stops := done.stops.get(name):
            every, lasts = stops.every / 60, fmean(stops.lasts)
            text += f"; a machine stops every {every:,.1f} h for {lasts:.0f} min"
        say(name, text)
    say("Set aside", count(len(done.set_aside), "row"))
    for file, row, reason in done.set_aside[:_MOST_ROWS]:
        say("", f"{file}, row {row}: {reason}")
    if len(done.set_aside) > _MOST_ROWS:
        say("", f"and {len(done.set_aside) - _MOST_ROWS:,} more, in set-aside.csv", "dim")
    if folder := done.folder:
        say("Files", str(folder))
        say("", " ".join(name for name in FILES if (folder / name).is_file()), "dim")
