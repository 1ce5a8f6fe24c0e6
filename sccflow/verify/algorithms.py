"""Run an algorithm twice on a budget of evaluations, and against the clock."""

from __future__ import annotations

from dataclasses import replace
from math import inf

from sccflow.engine.job import Budget, Job
from sccflow.engine.plugin import Plugin
from sccflow.engine.search import Search
from sccflow.honouring import refuse_unhonoured
from sccflow.model.checker import judge
from sccflow.model.errors import InfeasibleError, InputError, NoPlanFoundError
from sccflow.model.grouping import singly
from sccflow.model.instance import Instance
from sccflow.model.rules.base import CLASSIC, Rule
from sccflow.model.rules.plugin_terms import priced
from sccflow.model.schedule import Schedule
from sccflow.runner import Request
from sccflow.seeding import seeded
from sccflow.settings.plugins import load_plugin
from sccflow.settings.run import request_of
from sccflow.settings.schema import Settings
from sccflow.solvers.decoding import driver
from sccflow.solvers.watchdog import OVERRAN, PluginError, run_solver, watch
from sccflow.verify.drawn import drawn_shops
from sccflow.verify.findings import Finding, FoundError, Kind, Report
from sccflow.verify.shops import small_shops

_EVALUATIONS, _DRAWN = 300, 3
_SECONDS, _LEEWAY = 0.05, 0.5
_LONGEST = 60  # seconds for those evaluations


class _Trial(Job):
    """A run that knows no bound, so that only its budget ends it."""

    offers = 0

    def offer(self, schedule: Schedule) -> float:
        self.offers += 1
        if faults := judge(self.instance, schedule, self.weights).faults:
            raise FoundError(Kind.RULE, f"in a plan that it offers, {faults[0]}.")
        return super().offer(schedule)


def try_algorithm(settings: Settings, report: Report) -> None:
    """On the small shops that the problem's decoder takes and its generator's, with its weights."""
    is_solver = load_plugin(settings.algo, "algo").is_solver
    decoder = load_plugin(settings.decoder, "decoder").function
    rules: frozenset[Rule] = getattr(decoder, "rules", frozenset())
    # Rules are the decoder's business, unless the algorithm makes the plans itself.
    shops = list(small_shops(rules if is_solver else rules & CLASSIC, settings.seed))
    shops = shops if is_solver else shops[:3] + shops[3:][-1:]
    if settings.problem.weights.weighted() or settings.rules:  # which need their fields
        shops = drawn_shops(settings, _DRAWN)
    else:
        shops += drawn_shops(settings, 1)
    if is_solver:  # it gets a book only with its casts formed
        shops = [singly(shop) for shop in shops]

    def trial(shop: Instance) -> bool:
        request = request_of(replace(settings, initial=None), shop, decoder_named=False)
        try:
            refuse_unhonoured(request.instance, request.algorithm, request.decoder)
            planned = _try(request, settings)
            if shop is shops[0]:
                _race(request)
        except InputError as error:
            if not is_solver or isinstance(error, PluginError):
                raise
            report.refused.append(Finding(Kind.ERROR, str(error), shop))
            return False
        return planned

    report.try_each(shops, trial)


def _try(request: Request, settings: Settings) -> bool:
    first, second = (_run(request, Budget(evaluations=_EVALUATIONS)) for _ in range(2))
    if first.evaluations > _EVALUATIONS:
        text = f"it made {first.evaluations} evaluations, of {_EVALUATIONS} allowed."
        raise FoundError(Kind.BUDGET, text)
    if first.lower_bound > -inf:
        sampler, decoder = Plugin("sample", _sample), settings.fallback_decoder
        general = replace(request.decoder, plugin=load_plugin(decoder, "decoder"))
        general = request.decoder if general.plugin.lacks(request.instance) else general
        other = _run(replace(request, algorithm=sampler, decoder=general), first.budget)
        least = min(first.objective, second.objective, other.objective)
        if first.lower_bound > least and driver.differs(first.lower_bound, least):
            claim = f"the bound {first.lower_bound:.10g}" if first.lower_bound < inf else "no plan"
            raise FoundError(Kind.BOUND, f"it proves {claim}, but a plan costs {least:.10g}.")
    if _course(first) != _course(second):
        raise FoundError(
            Kind.REPEAT,
            f"two runs with seed {request.seed} and {_EVALUATIONS} evaluations went different "
            "ways. Take random numbers from search.rng or job.seed, and keep nothing between runs.",
        )
    return first.schedule is not None


def _race(request: Request) -> None:
    """A busy machine can delay any run, so only the quickest of three counts."""
    times: list[float] = []
    while min(times, default=inf) > _SECONDS + _LEEWAY:
        if len(times) == 3:
            raise FoundError(Kind.BUDGET, f"given {_SECONDS} s, it took {min(times):.2f} s.")
        times.append(_run(request, Budget(seconds=_SECONDS)).elapsed)


def _sample(search: Search) -> None:
    while search.running():
        search.evaluate(search.initial())


def _course(job: Job) -> object:
    return job.schedule, job.front, job.evaluations, [point[1:] for point in job.trace]


def _run(request: Request, budget: Budget) -> Job:
    job = _Trial(priced(request.instance, request.weights), request.weights, budget, request.seed)

    def endless() -> bool:
        uncounted = job.offers > _EVALUATIONS and not job.evaluations and budget.seconds is None
        return uncounted or job.elapsed > _LONGEST

    with seeded(request.seed):
        was_stopped = watch(job, lambda: _search(job, request), endless, lambda: True, job.stop)
    if was_stopped:
        cure = "" if job.evaluations else " A solver must add to job.evaluations as it goes."
        raise FoundError(
            Kind.BUDGET, f"a budget of {_EVALUATIONS} evaluations did not end it.{cure}"
        )
    for remark in map(str, job.remarks):
        if OVERRAN in remark:
            raise FoundError(Kind.BUDGET, remark)
    return job


def _search(job: Job, request: Request) -> None:
    try:
        if request.algorithm.is_solver:
            run_solver(job, request.algorithm)
        else:
            decoder = driver.choose_decoder(job, request.decoder)
            if plan := driver.search(job, request.algorithm, decoder, request.decoder.timing):
                job.offer(plan)
    except InfeasibleError:
        job.lower_bound = inf
    except NoPlanFoundError as error:
        job.remarks.append(str(error))
    job.end()
