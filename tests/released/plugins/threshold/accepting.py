"""Threshold accepting: take any neighbour that is not much worse."""

from typing import Annotated

from msgspec import Meta

from sccflow.engine.compiler import kernel
from sccflow.engine.search import Search


@kernel  # without this line it runs as plain Python
def accept(search: Search, tolerance: Annotated[float, Meta(ge=0)]) -> None:
    current, trial = search.initial(), search.blank()
    cost = search.evaluate(current)
    while search.running():
        search.neighbour(current, trial)
        trial_cost = search.evaluate(trial)
        if trial_cost <= cost * (1 + tolerance * (1 - search.spent())):
            current, trial, cost = trial, current, trial_cost
