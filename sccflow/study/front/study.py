"""A front from its settings to its files and its runs in MLflow."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from sccflow.config.checks import unknown
from sccflow.config.composer import Composer
from sccflow.config.overrides import Overrides
from sccflow.config.request import as_yaml, described_instance, record_of, request_of
from sccflow.formats.atomic import write_atomically
from sccflow.formats.instances.instance_file import instance_hash
from sccflow.model.checker import judge
from sccflow.model.errors import InputError
from sccflow.model.instance import Instance
from sccflow.model.result import Progress, Result
from sccflow.model.rules.plugin_terms import priced
from sccflow.report.files import write_run
from sccflow.runner import Request
from sccflow.solvers.bounds import lower_bound
from sccflow.solvers.terms import least_of_functions, plan_functions, refuse_functions
from sccflow.study.folders import claimed, new_folder
from sccflow.study.front.findings import Findings
from sccflow.study.front.proofs import Proof, Proofs
from sccflow.study.front.sums import Exploration, search_sums
from sccflow.study.outcome import Outcome
from sccflow.study.tracking.tracker import Run, Tracker

FILE_NAMES = ("front.csv", "front.png", "front.svg", "config.yaml")
_PROVABLE = 100  # operations up to which CP-SAT searches the gaps
_ENDS = 4  # searches: each term alone, and each before the other


@dataclass(frozen=True)
class Traced:
    folder: Path
    findings: Findings
    exhausted: bool  # whether the searches ended because nothing was left to try
    interrupted: bool


class Front:
    """`described` has lines on what was read from a heat list."""

    def __init__(self, composer: Composer, overrides: Overrides) -> None:
        self.settings = composer.settings(overrides)
        self.weights = asdict(self.settings.problem.weights)
        self.terms = self._terms(composer)
        # With a weight on both, the instance is read with all that either term needs.
        both = composer.settings(overrides | {f"problem.weights.{term}": 1 for term in self.terms})
        instance, self.described = described_instance(both)
        self._request = request_of(both, instance, decoder_named="decoder" in overrides.values)
        self.instance = self._request.instance
        refuse_functions(self._request.algorithm, self._weighed(1, 1).weights)

    def trace(
        self, on_search: Callable[[Exploration], None], on_progress: Callable[[Progress], None]
    ) -> Traced:
        """Ctrl-C ends the searches, and what they have found is written."""
        settings, instance, terms = self.settings, self.instance, self.terms
        exploration = Exploration(
            terms, self._weighed, on_search, on_progress, Proofs(terms), settings.trials
        )
        record = record_of(settings, instance) | {"terms": list(self.terms)}
        params = record | {"instance_name": instance.name, "instance_hash": instance_hash(instance)}
        folder = Path(settings.out) if settings.out else new_folder(instance.name, "front")
        name = f"front of {' and '.join(self.terms)} on {instance.name}"
        with (
            claimed(folder, [*FILE_NAMES, *(path.name for path in folder.glob("plan-*"))]),
            Tracker(settings.tracking) as tracker,
            tracker.run(name, params | {"trials": settings.trials}) as parent,
        ):
            try:
                exhausted, interrupted = _explore(exploration), False
            except KeyboardInterrupt:
                if not exploration.archive.front:
                    raise
                exhausted, interrupted, parent.status = False, True, "KILLED"
            others = {t: w for t, w in self.weights.items() if w and t not in self.terms}
            findings = Findings(exploration, others)
            write_atomically(folder / "config.yaml", as_yaml(record | {"trials": settings.trials}))
            self._write_plans(findings, folder, tracker, parent, params)
            self._write_front(findings, folder, tracker, parent)
        return Traced(folder, findings, exhausted, interrupted)

    def _terms(self, composer: Composer) -> tuple[str, str]:
        terms = self.settings.terms
        if len(terms) != 2 or terms[0] == terms[1]:
            raise InputError("front needs two different terms, as in terms=makespan,energy.")
        for term in terms:
            if term not in self.weights:
                raise unknown("term", term, [*self.weights, *composer.catalogue.options("term")])
        return terms[0], terms[1]

    def _weighed(self, first: float, second: float) -> Request:
        weights = dict.fromkeys(self.weights, 0.0) | dict(zip(self.terms, (first, second)))
        only = replace(self._request.weights, **weights)
        return replace(self._request, instance=priced(self.instance, only), weights=only)

    def _write_plans(
        self,
        findings: Findings,
        folder: Path,
        tracker: Tracker,
        parent: Run,
        params: dict[str, Any],
    ) -> None:
        """Each is scored by the problem's own weights, as `check` and `replan` will score it."""
        settings, weights = self.settings, self.settings.problem.weights
        instance = priced(self.instance, weights)
        config = as_yaml(record_of(settings, instance) | {"terms": list(self.terms)})
        bound = lower_bound(instance, weights) + least_of_functions(instance, weights)
        for index, (point, proof) in enumerate(zip(findings.points, findings.proofs)):
            verdict, name = judge(instance, point.schedule, weights), findings.folder(index)
            assert verdict.objective is not None
            result = Result(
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
            )
            files = write_run(result, folder / name, config, full=False)
            for named in weights.plugins:
                with named.blamed():
                    told = [f"{name}: {x}" for x in named.term.warnings(instance, point.schedule)]
                findings.exploration.remarks |= dict.fromkeys(told)
            figures = {**result.terms, "objective": result.objective}
            outcome = Outcome(figures | {"proven": proof is Proof.FULL}, decoder=point.decoder)
            own = params | {"plan": name, "found_by": point.algorithm}
            tracker.child(parent, name, f"{name} on {instance.name}", own, outcome, files)

    def _write_front(self, findings: Findings, folder: Path, tracker: Tracker, parent: Run) -> None:
        write_atomically(folder / "front.csv", findings.table().csv())
        from sccflow.study.front.plot import pictures

        for name, content in pictures(findings, self.instance.name).items():
            write_atomically(folder / name, content)
        points = findings.points
        figures: dict[str, float] = {
            "plans": len(points),
            "proven": findings.proofs.count(Proof.FULL),
            "complete": int(findings.complete),
            "searches": findings.exploration.searches,
            **{f"least.{term}": points[-k].values[k] for k, term in enumerate(self.terms)},
        }
        tracker.log(parent, Outcome(figures), [folder / name for name in FILE_NAMES])


def _explore(exploration: Exploration) -> bool:
    """Returns whether more searches would be of no use."""
    request, most = exploration.request(1, 1), exploration.most
    # The front of an algorithm with a decoder stays its own, so that it can be compared.
    small = _operations(request.instance) <= _PROVABLE
    if not (request.algorithm.is_solver and small) or plan_functions(request.weights):
        return search_sums(exploration, most)
    search_sums(exploration, min(most, max(_ENDS, most // 2)))
    if exploration.proofs.is_complete(exploration.archive.front):
        return True
    from sccflow.study.front.gaps import search_gaps

    return search_gaps(exploration) and search_sums(exploration, most)


def _operations(instance: Instance) -> int:
    return sum(len(charge.times) for charge in instance.charges) - len(instance.begun)
