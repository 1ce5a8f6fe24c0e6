"""The verbs init, convert, generate and export."""

from __future__ import annotations

from pathlib import Path

from sccflow.app import files
from sccflow.app.requests import Convert, Export, Generate, Init, Monitor
from sccflow.cli.command import Command
from sccflow.model.instance import Instance
from sccflow.report.terminal import print_lines
from sccflow.report.wording import count
from sccflow.review.words import size_phrase
from sccflow.system import pasteable


def run_init(command: Command) -> None:
    request = command.request(Init)
    shop, heats = files.init(request, Monitor(print_lines))
    words = pasteable([f"shop={shop}", f"instance={heats}"])
    if request.settings.instance is None:
        rows = "orders" if request.book else "heats"
        print(f"Wrote {shop} (stages and machines) and {heats} ({rows}).")
        print(f"Edit them, then plan with:\n\n  sccflow {words}")
    else:
        words = " ".join([words, *request.settings.read.words()])
        print(
            f"Wrote {shop}, a draft: a heat list does not show all machines, transport or setups."
        )
        print(f"Complete it, then plan with:\n\n  sccflow {words}")


def run_convert(command: Command) -> None:
    _print(*files.convert(command.request(Convert), Monitor(print_lines)))


def run_generate(command: Command) -> None:
    _print(*files.generate(command.request(Generate)))


def run_export(command: Command) -> None:
    instance, path = files.export(request := command.request(Export))
    print(f"Wrote {path}: {instance.name} as problem {request.settings.problem.name}.")


def _print(instance: Instance, path: Path | None) -> None:
    sizes = size_phrase(instance, "charge")
    print(f"Wrote {path}: {sizes}, {count(len(instance.stages), 'stage')}.")
