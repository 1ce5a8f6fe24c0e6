"""One command line, composed and checked."""

from __future__ import annotations

from collections.abc import Sequence

from sccflow.cli.verbs import VERBS
from sccflow.config.composer import Composer
from sccflow.config.overrides import parse
from sccflow.model.errors import InputError

# Given to another verb, these would be passed over in silence.
_PARTICULAR = (
    "schedule initial plan now actuals complete down port algos instances seeds rank_by trials "
    "batch holdout"
).split()


class Command:
    def __init__(self, verb: str, words: Sequence[str], config_dirs: Sequence[str]) -> None:
        self.overrides = parse(words)
        for key in self.overrides.keys:
            if key in _PARTICULAR and key not in VERBS[verb].keys.split():
                takers = [name for name, each in VERBS.items() if key in each.keys.split()]
                raise InputError(
                    f"{verb} has no use for {key}=. It belongs to `sccflow {takers[0]}`."
                )
        self.composer = Composer(config_dirs)
        self.settings = self.composer.settings(self.overrides)

    def print_config(self) -> None:
        from sccflow.config.request import as_yaml

        print(as_yaml(self.settings), end="")
