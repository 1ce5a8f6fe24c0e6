"""What a run is asked to do."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sccflow.engine.job import Budget
from sccflow.engine.plugin import DecoderChoice, Plugin
from sccflow.model.errors import NoPlanFoundError
from sccflow.model.instance import Instance
from sccflow.model.objective import Weights
from sccflow.model.schedule import Schedule


@dataclass(frozen=True)
class Request:
    instance: Instance
    problem: str
    weights: Weights
    algorithm: Plugin
    decoder: DecoderChoice
    budget: Budget
    seed: int = 1
    workers: int = 1
    initial: Schedule | None = None
    lower_bound: float | None = None  # from an earlier run of this instance and these weights
    # Strong bounds by whether they are repeatable, kept for runs of this instance and weights.
    strong_bounds: dict[bool, float] | None = None
    builds_start: bool = False  # start from a plan built anew, where that beats `initial`
    terms: tuple[str, ...] = ()  # to trade off; the result then has a front
    stop: threading.Event | None = None  # once set, the search ends as on Ctrl-C
    reserve: bool = True  # where times are uncertain, minimise the expected cost
    scenarios: int = 200  # the days on which a decoder then plays each candidate

    @property
    def code(self) -> list[Callable[..., Any]]:
        """The plugins' functions and classes that the run may call."""
        plugins = [self.algorithm]
        if not self.algorithm.is_solver:
            plugins += filter(None, (self.decoder.plugin, self.decoder.fallback))
        classes = [type(named.plugin) for named in (*self.weights.plugins, *self.instance.rules)]
        return [*(plugin.function for plugin in plugins), *classes]


class StoppedError(NoPlanFoundError):
    pass


def interruption(request: Request) -> BaseException:
    if request.stop and request.stop.is_set():
        return StoppedError(f"{request.algorithm.name} was stopped before it had a valid plan.")
    return KeyboardInterrupt()
