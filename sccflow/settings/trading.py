"""The settings of a run that trades terms off."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace

from sccflow.settings.schema import Settings


def trading(settings: Settings, terms: Sequence[str]) -> Settings:
    """Only these terms count, each with the problem's weight or else 1. Without any, all stays."""
    if not terms:
        return settings
    weights = settings.problem.weights
    only = {term: (weight or 1.0) * (term in terms) for term, weight in asdict(weights).items()}
    return replace(settings, problem=replace(settings.problem, weights=replace(weights, **only)))
