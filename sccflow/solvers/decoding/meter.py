"""What other threads may read of a running search."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from functools import cached_property
from math import inf

import numpy as np

from sccflow.engine.candidates import CandidateCheck, CandidateError
from sccflow.engine.decoder import Decoder
from sccflow.engine.plan import INVALID
from sccflow.engine.plugin import Plugin
from sccflow.engine.search import Search
from sccflow.jit.foreign import python_errors
from sccflow.model.schedule import Schedule, plain
from sccflow.solvers.watchdog import blamed

_READINGS, _PAUSE = 5, 0.001  # seconds


class SearchMeter:
    """A search's progress in the objective's own unit. `build` makes a decoder like its own."""

    def __init__(self, search: Search, decoder: Plugin, build: Callable[[], Decoder]) -> None:
        self._search, self._plugin, self._build = search, decoder, build
        self._lock = threading.Lock()
        self._schedule: Schedule | None = None
        self._cost = INVALID  # of that schedule

    @property
    def evaluations(self) -> int:
        return self._search.evaluations

    @property
    def best(self) -> float:
        cost = self._search.best
        return cost * self._search.shop.cost_unit if cost < INVALID else inf

    def schedule(self) -> Schedule | None:
        """The best plan so far, which the checker has not seen yet.

        The search takes no lock, so its best candidate may be read while it is half written.
        That one is malformed or has another cost, and is read again.
        """
        with self._lock:
            wanted = self._search.best
            for reading in range(_READINGS):
                if self._cost <= wanted or wanted >= INVALID:
                    break
                time.sleep(reading * _PAUSE)
                self._read()
            return self._schedule

    @cached_property
    def _decoder(self) -> Decoder:
        return self._build()

    def _read(self) -> None:
        search, decoder = self._search, self._decoder
        candidate = search.best_candidate.astype(np.float64 if search.real_keys else np.int64)
        try:
            CandidateCheck(decoder).whole(candidate)
        except CandidateError:
            return
        decoder.plan.wanted = True
        with blamed(decoder=self._plugin), python_errors():
            if (cost := decoder.callback().call(candidate)) < self._cost:
                self._schedule, self._cost = plain(decoder.plan.schedule()), cost
