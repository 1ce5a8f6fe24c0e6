"""Join an algorithm to a decoder, and run it within a job's budget."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from sccflow.engine.decoder import Decoder
from sccflow.engine.job import Budget, Job
from sccflow.engine.plan import INVALID
from sccflow.engine.plugin import DecoderChoice, Encoding, Plugin
from sccflow.engine.search import Search
from sccflow.engine.shop import Shop
from sccflow.jit.compiler import compile_times
from sccflow.model.errors import InputError
from sccflow.model.result import Improvement
from sccflow.model.rules import rules_of
from sccflow.model.schedule import Schedule
from sccflow.solvers.sequence.adapters import adapt


@dataclass(frozen=True)
class _Meter:
    """A search's progress in the objective's own unit."""

    search: Search

    @property
    def evaluations(self) -> int:
        return self.search.evaluations

    @property
    def best(self) -> float:
        cost = self.search.best
        return cost * self.search.shop.cost_unit if cost < INVALID else inf


def choose_decoder(job: Job, choice: DecoderChoice) -> Plugin:
    """The chosen decoder if it honours the instance's rules, else the one that honours all."""
    lacking = rules_of(job.instance) - getattr(choice.plugin.function, "rules", frozenset())
    if not lacking:
        return choice.plugin
    reason = (
        f"decoder {choice.plugin.name} cannot handle what instance {job.instance.name} has: "
        + ", ".join(sorted(lacking))
    )
    if choice.fallback is None:
        raise InputError(reason + ".")
    if choice.named_by_user:
        raise InputError(f"{reason}. Use decoder={choice.fallback.name}, which can.")
    job.remarks.append(f"Used decoder {choice.fallback.name}, since {reason}.")
    return choice.fallback


def search(job: Job, algorithm: Plugin, decoder: Plugin, timing: str = "paper") -> Schedule | None:
    """The best schedule that `algorithm` finds, or None if no candidate gave a valid one."""
    adapted = _prepare(decoder(Shop(job.instance, job.weights)), algorithm, timing)
    budget = replace(job.budget, by_iterations=False)
    if job.budget.by_iterations and getattr(algorithm.function, "counts_iterations", False):
        budget = Budget(by_iterations=True)
    state = Search(adapted, budget, job.seed)
    _run(job, algorithm, state)
    if state.best >= INVALID:
        return None
    job.trace += [
        Improvement(seconds, int(evaluations), cost * state.shop.cost_unit)
        for seconds, evaluations, cost in state.trace[: state.traced].tolist()
        if cost < INVALID
    ]
    adapted.plan.wanted = True
    kind = np.float64 if state.real_keys else np.int64
    state.decoder.call(state.best_candidate.astype(kind))
    return adapted.plan.schedule()


def _prepare(decoder: Decoder, algorithm: Plugin, timing: str) -> Decoder:
    discrete = Encoding.LISTS if decoder.encoding == Encoding.LISTS else Encoding.ORDER
    decoder = adapt(decoder, getattr(algorithm.function, "encoding", discrete))
    if timing == "exact":
        from sccflow.solvers.timing import with_exact_timing

        return with_exact_timing(decoder)
    return decoder


def _run(job: Job, algorithm: Plugin, state: Search) -> None:
    def excuse(seconds: float) -> None:
        job.excuse(seconds)
        state.began += seconds

    def halt() -> None:
        state.halted = True

    state.began = state.clock.now()
    job.begin()
    meter = _Meter(state)
    job.meters.append(meter)
    try:
        with job.stoppable(halt), compile_times(excuse):
            algorithm(state)
    finally:
        job.end()
        job.meters.remove(meter)
        job.evaluations += state.evaluations
