"""How long a bound may be worked on."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf

_STEPS = 1e9  # of a kernel's inner loop in a unit of effort, which is roughly a second
_LONGEST = 3600  # seconds, where there is no limit


class Allowance:
    """`effort` is counted and not timed, so that it gives the same bound on every machine."""

    def __init__(self, seconds: float, effort: float | None, stop: Callable[[], bool]) -> None:
        self._seconds = min(seconds, _LONGEST) if effort is None else inf
        self._steps = inf if effort is None else effort * _STEPS
        self._stop, self._begun, self._taken = stop, time.perf_counter(), 0.0

    def take(self, steps: float) -> None:
        self._taken += steps

    @property
    def left(self) -> float:
        """In seconds, or units of effort."""
        if self._stop():
            return 0.0
        seconds = self._seconds - (time.perf_counter() - self._begun)
        return max(0.0, min(seconds, (self._steps - self._taken) / _STEPS))

    @contextmanager
    def compiling(self) -> Iterator[None]:
        """Within this block, the time that is spent on compiling does not count."""
        loading = time.perf_counter()
        from sccflow.jit.compiler import compile_times

        self._excuse(time.perf_counter() - loading)
        with compile_times(self._excuse):
            yield

    def _excuse(self, seconds: float) -> None:
        self._begun += seconds
