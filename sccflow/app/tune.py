"""The verb tune: search for parameters, then judge the winner on instances that it did not see."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass, field
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from optuna.trial import FrozenTrial, TrialState

from sccflow.app.recording import recording
from sccflow.app.requests import Monitor, Tune
from sccflow.app.studies import kept_folder, opened, study_verb
from sccflow.model.errors import InputError
from sccflow.model.notices import Notice
from sccflow.report.notebook import frame, page
from sccflow.report.wording import count
from sccflow.settings.run import as_yaml, recorded
from sccflow.settings.schema import Draw
from sccflow.sources import is_bundled
from sccflow.study import plots
from sccflow.study.caveats import lacking_rules
from sccflow.study.design import Case, Contender, cases_of, digest
from sccflow.study.folders import slug
from sccflow.study.front_findings import INDICATORS, indicator_named
from sccflow.study.holdout import Holdout
from sccflow.study.outcome import Outcome
from sccflow.study.plots import Files
from sccflow.study.session import Session
from sccflow.study.shared_store import SharedStore
from sccflow.study.space import DECODER, Space, by_plugin
from sccflow.study.strategy import Strategy, in_memory
from sccflow.study.tables import Table
from sccflow.study.tracking.store import BEST
from sccflow.study.trials import Scorer, Trials

_DRAWN = Draw(count=4)
_UNSEEN = Draw(count=12)  # enough for Wilcoxon's test to bear a few ties and losses
_ENOUGH_TRIALS = 50  # PED-ANOVA looks at the best tenth, and wants five there


@dataclass(frozen=True)
class Tuned:
    """A finished tuning. `parameters` are the winner's, and `trials` is a pandas DataFrame."""

    folder: Path | None
    parameters: dict[str, Any]
    defaults: dict[str, Any]
    verdict: str
    _trials: Table = field(repr=False)
    notices: tuple[Notice, ...] = ()  # its warnings

    @property
    def trials(self) -> Any:
        return frame(self._trials.names, self._trials.rows)

    def table(self) -> Table:
        rows = [
            [k, json.dumps(self.defaults[k]), json.dumps(x)] for k, x in self.parameters.items()
        ]
        return Table(["parameter", "default", "tuned"], rows)

    def _repr_html_(self) -> str:
        return page(frame(self.table().names, self.table().rows), self.verdict)


@study_verb
def tune(request: Tune, monitor: Monitor) -> Tuned:
    settings, (contender,) = request.settings, request.contenders
    space, (seen, unseen) = Space(settings.algo, settings.decoder), _split(request)
    if any(name.startswith(DECODER) for name in space.dimensions):
        _refuse_fallback(contender, [*seen, *unseen])
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    strategy = Strategy(request.sampler, request.pruner, settings.seed)
    seeds = range(settings.seed, settings.seed + request.seeds)
    rank_by = indicator_named(request.rank_by, INDICATORS[:1]) if request.terms else request.rank_by
    scoring = [settings.algo["space"], request.seeds, rank_by, *strategy.identity]
    # Their order is that of earlier releases, whose folders must resume.
    particulars = [*scoring[:3], request.batch, *scoring[3:], *["shared"] * bool(request.storage)]
    name = f"tune {contender.label} {settings.problem.name}"
    with opened(name, request, seen, particulars) as study:
        record = recording(request, {"instances": seen, "holdout": unseen})
        budget = asdict(contender.settings.budget)
        study.tracker.log(study.parent, Outcome(), params={"budget": budget})
        scorer = Scorer(study, contender, rank_by)
        with _shared(request, study, name, [scoring, [case.hash for case in seen]]) as shared:
            trials = Trials(scorer, space, strategy, seen, seeds, shared).run(
                request.trials, request.batch, monitor.count
            )
        best = min(_in_state(trials, TrialState.COMPLETE), key=_score)
        winner = best.user_attrs["parameters"]
        values, _ = scorer.values([{}, winner], unseen, range(seeds.stop, seeds.stop + len(seeds)))
        holdout = Holdout([case.instance.name for case in unseen], values)
        verdict, figures = _verdict(best, holdout)
        about = f"{contender.label} on {settings.problem.name}, {count(len(trials), 'trial')}"
        if request.leaves_record:
            files: Files = {"tuned.yaml": _as_option(contender, winner, f"{about}. {verdict}")}
            files |= {
                "holdout.csv": holdout.table().csv(),
                "trials.csv": _table(trials, space).csv(),
            }
            files |= _history(trials, about) | _importance(in_memory(trials), space, about)
            _track(study, best, figures | {"trials": len(trials)}, scorer.rank_by)
            study.publish(files, {})
            if record:  # an earlier start may have asked for more trials
                record.keep(study, files, trials=len(trials))
    defaults = {key: space.defaults[key] for key in winner}
    return Tuned(kept_folder(study), winner, defaults, verdict, _table(trials, space))


def _refuse_fallback(contender: Contender, cases: Sequence[Case]) -> None:
    if lacking_rules(contender, cases):
        raise InputError(
            f"decoder {contender.settings.decoder['name']} lacks a rule of these instances, so its "
            "parameters would have no say. Give a decoder= that honours them."
        )


@contextmanager
def _shared(request: Tune, study: Session, name: str, scoring: Any) -> Iterator[SharedStore | None]:
    """Processes share their trials only if all that decides a score is the same."""
    if not request.storage:
        yield None
        return
    (contender,) = request.contenders
    member = study.roster.members[contender.label]
    code = {module: x.split()[-1] for module, x in member.sources.items() if not is_bundled(module)}
    version = digest([member.settings, member.inputs, code, request.settings.seed, scoring])
    with closing(SharedStore(request.storage, slug(name), version[:8])) as store:
        yield store


def _as_option(contender: Contender, winner: dict[str, Any], comment: str) -> str:
    """A file for algo=. Where the decoder was tuned, it brings that along."""
    settings, (own, of_decoder) = contender.settings, by_plugin(winner)
    config, head = settings.algo | own | {"name": f"{contender.label}-tuned"}, f"# {comment}\n"
    if of_decoder:
        head = f"# @package _global_\n{head}"
        alone = [{"override /decoder": None}]  # no key of the problem's own decoder stays
        config = {"defaults": alone, "algo": config, "decoder": settings.decoder | of_decoder}
    return head + as_yaml(recorded(config)).replace("${", "\\${")


def _split(request: Tune) -> tuple[list[Case], list[Case]]:
    """The instances to tune on, and those to judge on."""
    settings = request.settings
    seen = cases_of(request.instances or [settings.instance or _DRAWN], settings, "tune")
    if request.instances and len(seen) > 1 and not request.holdout:
        unseen = seen[1::3]
        seen = [case for place, case in enumerate(seen) if place % 3 != 1]
    else:
        unseen = cases_of(request.holdout or [_UNSEEN], settings, "holdout")
    hashes = {case.hash for case in seen}
    if both := [case.instance.name for case in unseen if case.hash in hashes]:
        raise InputError(f"{both[0]} is tuned on, so it cannot be in the holdout too.")
    return seen, unseen


def _verdict(best: FrozenTrial, holdout: Holdout) -> tuple[str, dict[str, float]]:
    figures = {"best_trial": float(best.number), "best_score": _score(best)}
    if best.number == 0:
        return "No trial beat the defaults: keep them.", figures
    lead = f"Trial {best.number} was {-_score(best):.2f} % better than the defaults in tuning."
    verdict, more = holdout.verdict()
    return f"{lead} {verdict}", figures | more


def _track(study: Session, best: FrozenTrial, figures: dict[str, float], rank_by: str) -> None:
    winner = best.user_attrs["parameters"]
    study.tracker.log(study.parent, Outcome(figures), params={"best": winner, "rank_by": rank_by})
    shown = ", ".join(
        f"{name}={value:.4g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in winner.items()
    )
    told = f"{shown} (trial {best.number}, score {_score(best):.2f} by {rank_by})"
    study.tracker.tag(study.parent, {BEST: told})


def _history(trials: Sequence[FrozenTrial], about: str) -> Files:
    complete, pruned = (
        {trial.number: _score(trial) for trial in _in_state(trials, state)}
        for state in (TrialState.COMPLETE, TrialState.PRUNED)
    )
    return plots.history(complete, pruned, about)


def _table(trials: Sequence[FrozenTrial], space: Space) -> Table:
    rows: list[list[Any]] = [
        [trial.number, trial.state.name.lower(), _score(trial), len(trial.intermediate_values)]
        + [json.dumps(trial.user_attrs["parameters"][name]).strip('"') for name in space.dimensions]
        + [trial.user_attrs.get("error", "")]
        for trial in trials
    ]
    header = ["trial", "state", "score", "instances", *space.dimensions, "error"]
    return Table(header, rows)


def _importance(study: optuna.Study, space: Space, about: str) -> Files:
    """What Optuna itself gives for optuna.db, with a word on how far it can be trusted."""
    scores = [_score(trial) for trial in _in_state(study.trials, TrialState.COMPLETE)]
    shares = dict.fromkeys(space.dimensions, np.nan)
    if len(set(scores)) < 2:
        about += ". No two complete trials differ, so there is nothing to tell"
    else:
        with warnings.catch_warnings(action="ignore"):
            shares = optuna.importance.get_param_importances(study)
        shares = dict(sorted(shares.items(), key=lambda pair: (-pair[1], pair[0])))
        about += f". It rests on the best {ceil(len(scores) / 10)} of {len(scores)} complete ones"
        about += ": too few to rely on" if len(scores) < _ENOUGH_TRIALS else ""
        if bound := [name for name, each in space.dimensions.items() if each.below]:
            about += f". A range that varies can distort the share of {', '.join(bound)}"
    table = Table(["parameter", "importance"], list(shares.items()))
    return {"importance.csv": table.csv(), **plots.importance(shares, about)}


def _in_state(trials: Sequence[FrozenTrial], *states: TrialState) -> list[FrozenTrial]:
    return [trial for trial in trials if trial.state in states]


def _score(trial: FrozenTrial) -> float:
    return np.nan if trial.value is None else trial.value
