"""What a paper must state of a bench: each algorithm's parameters, budget and machine."""

from __future__ import annotations

import json
import platform
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from sccflow.report.wording import count
from sccflow.settings.plugins import load_plugin
from sccflow.settings.run import budget_of
from sccflow.settings.schema import Node
from sccflow.study.design import Case, Contender
from sccflow.study.folders import legible
from sccflow.version import __version__


@cache
def this_machine() -> str:
    from joblib import cpu_count

    processor = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(x for x in lines if x.startswith("model name")).partition(":")[2].strip()
    software = f"{platform.system()}, Python {platform.python_version()}, sccflow {__version__}"
    return f"{processor}, {count(cpu_count(), 'core')} available, {software}"


def parameters_phrase(plugin: Node) -> str:
    return ", ".join(
        f"{name}={legible(value) if isinstance(value, str) else json.dumps(value)}"
        for name, value in plugin.items()
        if name not in ("name", "_target_", "space", "default_budget")
    )


def budget_phrase(contender: Contender, cases: Sequence[Case]) -> str:
    """A run's limits, and what they come to where they grow with the instance."""
    settings = contender.settings
    budgets = [budget_of(settings, case.instance) for case in cases]
    if budgets[0].by_iterations and load_plugin(settings.algo, "algo").counts_iterations:
        return "the iterations that its parameters set"
    chosen = settings.budget
    rule = chosen if chosen.seconds or chosen.evaluations else settings.problem.budget
    limits = []
    for measure, unit in ("seconds", "s"), ("evaluations", "evaluations"):
        if (base := getattr(rule, measure)) is not None:
            amounts = [getattr(budget, measure) for budget in budgets]
            ends = dict.fromkeys(f"{end:,.10g}" for end in (min(amounts), max(amounts)))
            formula = " × ".join([f"{base * chosen.scale:,.10g}", *rule.per])
            limits.append(f"{' to '.join(ends)} {unit}" + (f" ({formula})" if rule.per else ""))
    return f"{' or '.join(limits)} on {count(settings.workers or 1, 'core')}"


def shared_phrase(phrases: Iterable[tuple[str, str]]) -> str:
    """From pairs of a label and its phrase: the one phrase, or each with those that it is of."""
    owners: dict[str, dict[str, None]] = {}
    for label, phrase in phrases:
        owners.setdefault(phrase, {})[label] = None
    if len(owners) == 1:
        return next(iter(owners))
    return "; ".join(f"{phrase} (for {listed(list(own))})" for phrase, own in owners.items())


def listed(names: Sequence[str], most: int = 4) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
