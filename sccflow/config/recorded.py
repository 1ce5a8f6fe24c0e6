"""A config file as the base of a command. Mostly it is a run's config.yaml, to be run again."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from sccflow.app.requests import Replan
from sccflow.config.hydra_internals import load
from sccflow.config.terms import replayable
from sccflow.formats.cells.table import is_table
from sccflow.model.errors import InputError
from sccflow.settings.in_memory import IN_MEMORY
from sccflow.settings.keys import keys_of
from sccflow.settings.legacy import as_meant
from sccflow.system import pasteable


def read_base(file: Path) -> dict[str, Any]:
    if not file.is_file():
        raise InputError(
            f"{file}: no such file. To repeat a run, give its folder: -cp RUN -cn config."
        )
    config: Any = OmegaConf.to_container(load(file))
    if not isinstance(config, dict):
        raise InputError(f"{file} must hold keys with their values, as in seed: 2.")
    return config


def to_replay(file: Path, config: dict[str, Any], verb: str, given: Collection[str]) -> Any:
    """`config` as settings that repeat its run. `given` are the keys that the user changes."""
    if (file.parent / "journal.jsonl").exists():
        raise InputError(
            f"{file} is a study's, and does not hold each algorithm's settings. The study's own "
            "command repeats it, with another out=. Each of a bench's runs/ can be replayed."
        )
    nodes = {k: x.get("_target_") if isinstance(x, dict) else x for k, x in config.items()}
    if lost := [key for key, value in nodes.items() if value == IN_MEMORY and key not in given]:
        raise InputError(
            f"{file}: a program gave this run its {lost[0]} in memory, so no file holds it. Run "
            "that program again."
        )
    if config.get("terms") and verb == "solve":
        raise InputError(f"{file} trades off two terms. Run it with `sccflow front -cp ...`.")
    budget = config.get("budget")
    if not isinstance(budget, dict) or "by_iterations" not in budget:
        return config  # only a single run's record has that key
    if config.get("now") is not None:
        raise InputError(
            f"{file} is a replan's, and does not hold the plan in force and the actuals that it "
            f"began with. If those are unchanged, this repeats it:\n  {_replan_command(config)}"
        )
    if "code" not in config:  # a record of release 0.2 or earlier
        config = config | {x: as_meant(config[x]) for x in ("algo", "decoder") if x in config}
    limits = {key: budget.get(key) for key in ("seconds", "evaluations")}
    config = replayable(config) | {"budget": {} if budget["by_iterations"] else limits}
    rereads = any(key.partition(".")[0] in ("instance", "shop", "read") for key in given)
    if not rereads and (own := file.parent / "instance.json").is_file():
        # The files that the run read may have moved or changed. This one is what it solved.
        config |= {"instance": str(own), "shop": None}
        return config if config.get("initial") else config | {"read": {}}
    return config


def _replan_command(config: dict[str, Any]) -> str:
    named = {key: config.get(key) for key in config if key in (*keys_of(Replan), "seed", "workers")}
    named = {key: ",".join(map(str, v)) if isinstance(v, list) else v for key, v in named.items()}
    named["algo"] = config["algo"]["name"]
    named |= {f"budget.{key}": config["budget"].get(key) for key in ("seconds", "evaluations")}
    words = [f"{key}={'true' if v is True else v}" for key, v in named.items() if v or v == 0]
    words = [word for word in words if not word.endswith("=False")]
    more = " [and any instance=, shop=, problem or algo keys that it was given]"
    return pasteable(["sccflow", "replan", *words]) + more


def without_stale_shop(config: dict[str, Any], instance: object) -> dict[str, Any]:
    """The recorded shop goes with another heat list, but not with a whole instance."""
    return config if is_table(instance) else config | {"shop": None}
