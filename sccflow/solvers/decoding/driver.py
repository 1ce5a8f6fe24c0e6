"""Join an algorithm to a decoder, and run it within a job's budget."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from math import inf

import numpy as np

from sccflow.engine.archive import Archive
from sccflow.engine.candidates import MALFORMED, MALFORMED_PART, CandidateError
from sccflow.engine.decoder import Decoder
from sccflow.engine.job import Budget, Job
from sccflow.engine.plan import INVALID, Shortcuts
from sccflow.engine.plugin import DecoderChoice, Encoding, Plugin
from sccflow.engine.search import Search
from sccflow.engine.shop import Shop
from sccflow.jit.arrays import Reals
from sccflow.jit.compiler import compile_times
from sccflow.jit.foreign import python_errors
from sccflow.model.checker import Verdict, judge
from sccflow.model.errors import InputError
from sccflow.model.named import Named
from sccflow.model.result import FrontPlan, Improvement
from sccflow.model.schedule import Schedule, plain
from sccflow.solvers.decoding.adapters import adapt, built
from sccflow.solvers.decoding.meter import SearchMeter
from sccflow.solvers.decoding.partial import partial_decoder
from sccflow.solvers.decoding.plan_functions import PythonTime, with_plan_functions
from sccflow.solvers.decoding.remarks import python_share, replacement, shortcut_shares
from sccflow.solvers.terms import audit_terms
from sccflow.solvers.terms.trading import non_dominated, refuse_unmeasured, weighed_terms
from sccflow.solvers.watchdog import blamed, report_overrun, watch


def choose_decoder(job: Job, choice: DecoderChoice) -> Plugin:
    """The chosen decoder if it honours the instance's rules, else the one that honours all."""
    lacking = choice.plugin.lacks(job.instance)
    if not lacking:
        return choice.plugin
    reason = (
        f"decoder {choice.plugin.name} cannot handle what instance {job.instance.name} has: "
        + ", ".join(sorted(lacking))
    )
    if choice.fallback is None or choice.fallback.lacks(job.instance):
        raise InputError(reason + ".")
    if choice.named_by_user:
        raise InputError(f"{reason}. Use decoder={choice.fallback.name}, which can.")
    job.remarks.append(replacement(choice.fallback.name, reason))
    return choice.fallback


def search(job: Job, algorithm: Plugin, decoder: Plugin, timing: str = "paper") -> Schedule | None:
    """The best schedule that `algorithm` finds, or None if no candidate gave a valid one.

    Where terms are traded off, it also fills `job.front`.
    """
    shortcuts: list[Shortcuts] = []  # partial orders have decoders of their own

    in_python, encoding = PythonTime(), getattr(algorithm.function, "encoding", None)

    def prepared(shop: Shop) -> Decoder:
        with blamed(decoder=decoder):
            made = prepare(decoder, shop, encoding, timing, in_python)
        if not job.expectation:
            return made
        from sccflow.solvers.decoding.expected_cost import with_expected_cost

        return with_expected_cost(made, job.scenarios, job.seed)

    def build(shop: Shop) -> Decoder:
        made = prepared(shop)
        shortcuts.append(made.plan.shortcuts)
        return made

    adapted = build(shop := Shop(job.instance, job.weights))
    budget = replace(job.budget, by_iterations=False)
    if job.budget.by_iterations and getattr(algorithm.function, "counts_iterations", False):
        budget = Budget(by_iterations=True)
    searched, archive = _with_archive(job, algorithm, adapted)
    state = Search(
        searched, budget, job.seed, lambda: partial_decoder(shop, build, decoder.name), archive
    )
    meter = SearchMeter(state, decoder, lambda: prepared(Shop(job.instance, job.weights)))
    try:
        with blamed(algorithm=algorithm, decoder=decoder):
            was_stopped = _run(job, algorithm, state, meter)
    except CandidateError as error:
        raise _malformed(error, algorithm, decoder, state) from None
    if was_stopped:
        report_overrun(job, algorithm, "search.running()", state.best < INVALID)
        adapted = build(Shop(job.instance, job.weights))  # the old one may still be in use
    for label, seconds in in_python.seconds.items():
        job.remarks.append(python_share(label, seconds / max(seconds, job.elapsed)))
    if state.best >= INVALID:
        return None
    _report_shortcuts(job, decoder, shortcuts, state.evaluations)
    schedule = _schedule_of(state.best_candidate, state, adapted, decoder)
    if job.expectation:  # the search's own days flatter its plans, so they make no trace
        _checked(job, decoder, schedule)
    elif _is_true(job, decoder, schedule, state.best * shop.cost_unit):
        # The kernel's clock counts a stall that the job's may have excused.
        job.trace += [
            Improvement(min(seconds, job.elapsed), int(evaluations), cost * shop.cost_unit)
            for seconds, evaluations, cost in state.trace[: state.traced].tolist()
            if cost < INVALID
        ]
    if archive:
        # A full archive may have dropped the best by the weights.
        kept = archive.candidates[: archive.count]
        schedules = [schedule, *(_schedule_of(one, state, adapted, decoder) for one in kept)]
        plans = [FrontPlan(one, _checked(job, decoder, one).terms) for one in schedules]
        job.front = non_dominated(plans, job.terms)
    return schedule


def prepare(
    plugin: Plugin,
    shop: Shop,
    encoding: Encoding | None,
    timing: str,
    in_python: PythonTime | None = None,
) -> Decoder:
    """The plugin's decoder for candidates of `encoding`; None is LISTS or ORDER, as it prefers."""
    decoder = built(plugin, shop)
    if encoding is None:
        encoding = Encoding.LISTS if decoder.encoding == Encoding.LISTS else Encoding.ORDER
    decoder = adapt(decoder, encoding)
    is_kept: Callable[[Named], bool] = plugin.declares
    if timing == "exact" and not decoder.plan.retimed:
        from sccflow.solvers.decoding.exact_timing import with_exact_timing

        if shop.book.loose:
            raise InputError(
                f"exact timing cannot see the casts that decoder {plugin.name} forms. "
                "Use decoder.timing=paper."
            )
        lengthening = (named for named in shop.instance.rules if named.lengthens)
        for named in filter(plugin.declares, (*lengthening, *shop.instance.terms)):
            raise named.error(
                "exact timing would undo the decoder's work. Use decoder.timing=paper."
            )
        decoder, is_kept = with_exact_timing(decoder), lambda _: False
    return with_plan_functions(decoder, is_kept, in_python or PythonTime())


def differs(cost: float, objective: float) -> bool:
    """By more than adding in another order can explain."""
    return not abs(cost - objective) <= 1e-4 + 1e-7 * abs(objective)


def _with_archive(job: Job, algorithm: Plugin, decoder: Decoder) -> tuple[Decoder, Archive | None]:
    """Any algorithm gets one where the job names terms, and a multi-objective one always."""
    if job.terms:
        refuse_unmeasured(job.instance, job.weights, job.terms)
    elif algorithm.is_multi_objective:
        job.terms = weighed_terms(job.instance, job.weights)
        job.remarks.append(_on_weighed_terms(algorithm, job.terms))
    else:
        return decoder, None
    from sccflow.solvers.decoding.measuring import with_archive

    archive = Archive(len(job.terms), decoder.size)
    return with_archive(decoder, job.terms, archive), archive


def _on_weighed_terms(algorithm: Plugin, terms: tuple[str, ...]) -> str:
    if len(terms) == 1:
        return f"The problem weighs only {terms[0]}, so {algorithm.name} had nothing to trade off."
    return (
        f"Algorithm {algorithm.name} traded off the terms that the problem weighs, and this plan "
        f"is its best by the weights. `sccflow front terms={','.join(terms)}` with the same keys "
        "writes all its plans."
    )


def _report_shortcuts(job: Job, decoder: Plugin, counts: list[Shortcuts], evaluations: int) -> None:
    fallback = sum(each.fallbacks for each in counts) / evaluations
    cached = sum(each.cached for each in counts) / evaluations
    if fallback or cached:
        job.figures |= {"fallback_share": fallback, "cached_share": cached}
        job.remarks.append(shortcut_shares(decoder.name, fallback, cached))


def _malformed(
    error: CandidateError, algorithm: Plugin, decoder: Plugin, state: Search
) -> InputError:
    fault = f": {state.candidates.fault()}" if str(error) in (MALFORMED, MALFORMED_PART) else ""
    text = f"algorithm {algorithm.name}, at evaluation {state.evaluations + 1}: {error}{fault}."
    if not decoder.is_bundled:
        text += f" `sccflow verify decoder={decoder.name}` tells if the decoder changed it."
    return InputError(text)


def _schedule_of(kept: Reals, state: Search, adapted: Decoder, decoder: Plugin) -> Schedule:
    candidate = kept.astype(np.float64 if state.real_keys else np.int64)
    try:
        state.check(candidate)  # it was kept after the decoder had had it
    except CandidateError:
        raise InputError(
            f"decoder {decoder.name} changed a candidate, which it must leave as it is: "
            f"{state.candidates.fault()}."
        ) from None
    adapted.plan.wanted = True
    with blamed(decoder=decoder), python_errors():
        adapted.callback().call(candidate)
        return plain(adapted.plan.schedule())


def _advice(decoder: Plugin) -> str:
    return f"`sccflow verify decoder={decoder.name}` tries it on small shops."


def _checked(job: Job, decoder: Plugin, schedule: Schedule) -> Verdict:
    verdict = judge(job.instance, schedule, job.weights)
    if not verdict.valid:
        fault = f"decoder {decoder.name} made a plan that breaks a rule: {verdict.faults[0]}."
        raise InputError(f"{fault} {_advice(decoder)}")
    return verdict


def _is_true(job: Job, decoder: Plugin, schedule: Schedule, cost: float) -> bool:
    """Whether the checker confirms the cost that the search went by."""
    verdict, advice = _checked(job, decoder, schedule), _advice(decoder)
    assert verdict.objective is not None
    if wrong := differs(cost, verdict.objective):
        audit_terms(job.instance, job.weights, schedule)  # the fault may be a term's
        culprit = f"Decoder {decoder.name}"
        if own := [named.name for named, _ in job.weights.weighted() if not named.is_bundled]:
            culprit = f"Term {' or '.join(own)}, on decoder {decoder.name},"
            advice = f"`sccflow verify term={own[0]} decoder={decoder.name}` tries both."
        job.remarks.append(
            f"{culprit} gave this plan the cost {cost:.10g}, but its objective is "
            f"{verdict.objective:.10g}: the search was misled. {advice}"
        )
    return not wrong


def _run(job: Job, algorithm: Plugin, state: Search, meter: SearchMeter) -> bool:
    """Returns whether the algorithm had to be stopped."""

    def excuse(seconds: float) -> None:
        job.excuse(seconds)
        state.began += seconds

    def halt() -> None:
        state.halted = True

    def evict() -> None:
        state.halted = state.evicted = True

    def overdue() -> bool:
        return state.halted or state.closing or job.elapsed >= state.most_seconds

    def work() -> None:
        with python_errors():
            algorithm(state)

    state.began = state.clock.now()
    job.begin()
    job.meters.append(meter)
    try:
        with job.stoppable(halt), compile_times(excuse):
            if not algorithm.is_bundled:
                return watch(job, work, overdue, lambda: state.best < inf, evict)
            work()
            return False
    finally:
        job.end()
        job.meters.remove(meter)
        job.evaluations += state.evaluations
