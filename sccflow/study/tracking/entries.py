"""Settings and outcomes in the terms and within the limits of MLflow."""

from __future__ import annotations

import json
import re
import time
from collections.abc import Mapping
from typing import Any

from sccflow.credentials import public_config, without_logins
from sccflow.study.outcome import Outcome
from sccflow.study.tracking.store import Dataset, Point

LONGEST_KEY, LONGEST_VALUE = 250, 5000


def flat(node: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    pairs: dict[str, str] = {}
    for key, value in node.items():
        if isinstance(value, Mapping):
            pairs |= flat(value, f"{prefix}{key}.")
        elif value is not None or prefix in ("algo.", "decoder."):  # there, null is a choice
            shown = without_logins(text(public_config(value)))
            pairs[_key(f"{prefix}{key}")] = shown[:LONGEST_VALUE]
    return pairs


def columns(params: Mapping[str, Any]) -> dict[str, str]:
    """A study's problem and algorithms, in the columns where a single run has them."""
    problem, algos = params.get("problem"), params.get("algos")
    return flat(
        {
            "problem.name": problem if isinstance(problem, str) else None,
            "algo.name": ", ".join(map(str, algos)) if algos else None,
        }
    )


def points(outcome: Outcome, began: int) -> list[Point]:
    return [Point(_key(name), value, now()) for name, value in outcome.figures.items()] + [
        Point("convergence", objective, began + int(1000 * seconds) + place, evaluations)
        for place, (seconds, evaluations, objective) in enumerate(outcome.curve)
    ]


def dataset(params: Mapping[str, str]) -> Dataset | None:
    if not (name := params.get("instance_name")) or not (digest := params.get("instance_hash")):
        return None
    source = json.dumps({"uri": params.get("instance", name)})
    return Dataset(name[:LONGEST_KEY], digest[:8], "local", source)


def best(figures: Mapping[str, float]) -> str | None:
    """The winners of a bench."""
    rpd = {key[4:]: value for key, value in figures.items() if key.startswith("rpd.")}
    if not rpd:
        return None
    least = min(rpd.values())
    return ", ".join(label for label in rpd if rpd[label] == least) + f" (RPD {least:.2f})"


def text(value: object) -> str:
    """A path may hold bytes that are no letters, and a database refuses those."""
    return str(value).encode(errors="backslashreplace").decode()


def now() -> int:
    return int(1000 * time.time())


def _key(name: str) -> str:
    return re.sub(r"[^\w.\- ]", "_", name)[:LONGEST_KEY]
