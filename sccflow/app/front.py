"""The verb front."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import sccflow.runner as runner
from sccflow.app.requests import Front, Monitor
from sccflow.app.runs import folder_for, scratch_unless_kept
from sccflow.formats.atomic import write_atomically
from sccflow.formats.instances.instance_file import instance_hash
from sccflow.model.checker import judge
from sccflow.model.errors import InputError
from sccflow.model.instance import Instance
from sccflow.model.notices import Notice, collecting
from sccflow.model.objective import listed_weights
from sccflow.model.result import Result
from sccflow.model.rules.plugin_terms import priced
from sccflow.report.files import write_run
from sccflow.report.notebook import frame, page
from sccflow.settings.run import as_yaml, described_instance, record_of, request_of
from sccflow.settings.schema import Settings
from sccflow.settings.trading import trading
from sccflow.solvers.terms import plan_functions, refuse_functions, term_warnings
from sccflow.solvers.terms.trading import ALL_MADE, for_trading, refuse_unmeasured
from sccflow.study.folders import claimed
from sccflow.study.front.findings import Findings
from sccflow.study.front.one_run import search_once
from sccflow.study.front.proofs import Proof, Proofs
from sccflow.study.front.sums import Exploration, search_sums
from sccflow.study.outcome import Outcome
from sccflow.study.tracking.tracker import Run, Tracker

FILE_NAMES = ("front.csv", "front.png", "front.svg", "config.yaml")
_PROVABLE = 100  # operations up to which CP-SAT searches the gaps
_ENDS = 4  # searches: each term alone, and each before the other


@dataclass(frozen=True)
class Traced:
    """A front. Each of its `plans` is scored by the problem's own weights, as `check` would."""

    folder: Path | None
    plans: list[Result] = field(repr=False)
    findings: Findings = field(repr=False)
    exhausted: bool  # whether the searches ended because nothing was left to try
    interrupted: bool
    notices: tuple[Notice, ...] = ()  # its warnings

    @property
    def hypervolume(self) -> float:
        return self.findings.hypervolume

    @property
    def reference_point(self) -> dict[str, float]:
        return dict(zip(self.findings.terms, self.findings.reference.tolist()))

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each plan."""
        table = self.findings.table()
        return frame(table.names, table.rows)

    def _repr_html_(self) -> str:
        lines = (f"{label}: {text}" if label else text for label, text in self.findings.lines())
        return page(self.to_frame(), *lines, *self.findings.remarks)


def front(request: Front, monitor: Monitor) -> Traced:
    """Ctrl-C or `monitor.stop` ends the searches, and what they have found is kept."""
    with collecting() as warnings:
        traced = _traced(request, monitor)
    # What a term says of a plan on the front is among the remarks.
    return replace(traced, notices=tuple(each for each in warnings if each.code != "term"))


def _traced(request: Front, monitor: Monitor) -> Traced:
    settings, run = request.settings, replace(_run_request(request, monitor), stop=monitor.stop)
    instance, terms = run.instance, request.terms
    weights = listed_weights(settings.problem.weights, bool(instance.loose))
    dropped = {term: weight for term, weight in weights.items() if weight and term not in terms}
    record = record_of(settings, instance) | request.own_keys
    params = record | {"instance_name": instance.name, "instance_hash": instance_hash(instance)}
    with (
        scratch_unless_kept(request) as scratch,
        _claimed(scratch or folder_for(request, instance.name, "front")) as folder,
        Tracker(settings.tracking) as tracker,
        tracker.run(f"front of {' and '.join(terms)} on {instance.name}", params) as parent,
    ):
        if run.algorithm.is_multi_objective:
            findings, interrupted = search_once(run, dropped, monitor.progress)
            exhausted = True
            if "trials" in request.given:
                findings.remarks[f"trials has no effect: {run.algorithm.name} runs once."] = None
        else:
            findings, exhausted, interrupted = _search_often(request, run, dropped, monitor)
        if interrupted:
            parent.status = "KILLED"
        plans = list(_plans(findings, settings, run))
        if request.leaves_record:
            write_atomically(folder / "config.yaml", as_yaml(record))
            _write_plans(findings, plans, folder, tracker, parent, params)
            _write_front(findings, instance, folder, tracker, parent)
    return Traced(None if scratch else folder, plans, findings, exhausted, interrupted)


def _claimed(folder: Path) -> AbstractContextManager[Path]:
    return claimed(folder, [*FILE_NAMES, *(path.name for path in folder.glob("plan-*"))])


def _run_request(request: Front, monitor: Monitor) -> runner.Request:
    """With a weight on each term, so that the instance is read with all that any of them needs."""
    settings = trading(request.settings, request.terms)
    instance, lines = described_instance(settings)
    run = request_of(settings, instance, decoder_named="decoder" in request.given)
    if len(request.terms) > 2 and not run.algorithm.is_multi_objective:
        raise InputError(
            f"with algo={run.algorithm.name}, front needs two different terms. For more, choose a "
            "multi-objective algorithm, as in algo=nsga2."
        )
    refuse_functions(run.algorithm, run.weights)
    refuse_unmeasured(run.instance, run.weights, request.terms)
    monitor.read(lines)
    return replace(
        run, instance=priced(run.instance, run.weights), terms=tuple(request.terms), reserve=False
    )


def _search_often(
    request: Front, run: runner.Request, dropped: dict[str, float], monitor: Monitor
) -> tuple[Findings, bool, bool]:
    """By weighted sums. Also returns whether nothing was left to try, and if Ctrl-C ended it."""
    terms = run.terms[0], run.terms[1]
    instance = for_trading(run.instance, run.weights, terms)

    def weighed(first: float, second: float) -> runner.Request:
        only = replace(run.weights, **dict(zip(terms, (first, second))))
        return replace(run, instance=priced(instance, only), weights=only, terms=())

    def announce(exploration: Exploration) -> None:
        monitor.count(exploration.searches, request.trials)

    on_progress = monitor.progress or (lambda _: None)
    exploration = Exploration(terms, weighed, announce, on_progress, Proofs(terms), request.trials)
    if instance is not run.instance:
        exploration.remarks[ALL_MADE.text] = None
    try:
        exhausted, interrupted = _explore(exploration), False
    except KeyboardInterrupt:
        if not exploration.archive.front:
            raise runner.interruption(run) from None
        exhausted, interrupted = False, True
    findings = Findings(terms, exploration.archive.front, dropped, exploration.remarks, exploration)
    return findings, exhausted, interrupted


def _plans(findings: Findings, settings: Settings, run: runner.Request) -> Iterator[Result]:
    weights = settings.problem.weights
    instance = priced(run.instance, weights)
    config = record_of(settings, instance) | {"terms": list(findings.terms)}
    bound = runner.quick_bound(replace(run, instance=instance, weights=weights))
    for index, point in enumerate(findings.points):
        verdict = judge(instance, point.schedule, weights)
        assert verdict.objective is not None
        for _, warning in term_warnings(instance, weights, point.schedule):
            findings.remarks[f"{findings.folder(index)}: {warning}"] = None
        yield Result(
            instance=instance,
            schedule=point.schedule,
            problem=settings.problem.name,
            weights=weights,
            algorithm=point.algorithm,
            decoder=point.decoder,
            seed=settings.seed,
            objective=verdict.objective,
            terms=verdict.terms,
            lower_bound=min(bound, verdict.objective),
            evaluations=point.evaluations,
            seconds=point.seconds,
            config=config,
        )


def _write_plans(
    findings: Findings,
    plans: list[Result],
    folder: Path,
    tracker: Tracker,
    parent: Run,
    params: dict[str, Any],
) -> None:
    for index, (plan, proof) in enumerate(zip(plans, findings.proofs)):
        name = findings.folder(index)
        files = write_run(plan, folder / name, as_yaml(plan.config), full=False)
        figures = {**plan.terms, "objective": plan.objective, "proven": proof is Proof.FULL}
        outcome = Outcome(figures, decoder=plan.decoder)
        own = params | {"plan": name, "found_by": plan.algorithm}
        tracker.child(parent, name, f"{name} on {plan.instance.name}", own, outcome, files)


def _write_front(
    findings: Findings, instance: Instance, folder: Path, tracker: Tracker, parent: Run
) -> None:
    write_atomically(folder / "front.csv", findings.table().csv())
    from sccflow.study.front.plot import pictures

    for name, content in pictures(findings, instance.name).items():
        write_atomically(folder / name, content)
    figures: dict[str, float] = {
        "plans": len(findings.points),
        "proven": findings.proofs.count(Proof.FULL),
        "complete": int(findings.complete),
        "searches": findings.searches,
        "hypervolume": findings.hypervolume,
    }
    for term, values, reference in zip(findings.terms, findings.values.T, findings.reference):
        figures |= {f"least.{term}": float(values.min()), f"reference.{term}": float(reference)}
    tracker.log(parent, Outcome(figures), [folder / name for name in FILE_NAMES])


def _explore(exploration: Exploration) -> bool:
    """Returns whether more searches would be of no use."""
    request, most = exploration.request(1, 1), exploration.most
    # The front of an algorithm with a decoder stays its own, so that it can be compared.
    small = _operations(request.instance) <= _PROVABLE and not request.instance.loose
    if not (request.algorithm.is_solver and small) or plan_functions(request.weights):
        return search_sums(exploration, most)
    search_sums(exploration, min(most, max(_ENDS, most // 2)))
    if exploration.proofs.is_complete(exploration.archive.front):
        return True
    from sccflow.study.front.gaps import search_gaps

    return search_gaps(exploration) and search_sums(exploration, most)


def _operations(instance: Instance) -> int:
    return sum(len(charge.times) for charge in instance.charges) - len(instance.begun)
