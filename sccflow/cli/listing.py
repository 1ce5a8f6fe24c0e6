"""The verb list."""

from __future__ import annotations

from sccflow.app.requests import List
from sccflow.cli.command import Command
from sccflow.config.catalogue import GROUPS, description
from sccflow.formats.load import bundled_names


def run_list(command: Command) -> None:
    command.request(List)  # which refuses a wrong key
    for group in (*GROUPS, "rule", "term"):
        options = command.composer.catalogue.options(group)
        width = max(map(len, options), default=0)
        print(f"{group}=" if group != "term" else "terms of plugins, for problem.weights.NAME=")
        for name, file in options.items():
            print(f"  {name:<{width}}  {description(file)}".rstrip())
        print()
    print("instance=", *bundled_names(), sep="\n  ")
