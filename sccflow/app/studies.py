"""What a bench and a tuning share: their session, and resuming a study of an earlier release."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar

from sccflow.app.requests import Monitor, Study
from sccflow.app.runs import scratch_unless_kept
from sccflow.model.notices import collecting, warn
from sccflow.settings.run import as_yaml, recorded
from sccflow.study.design import Case, has_book
from sccflow.study.roster import OtherStudyError, began_before_0_3
from sccflow.study.session import Session, session

Kind = TypeVar("Kind", bound=Study)
Done = TypeVar("Done")


def study_verb(verb: Callable[[Kind, Monitor], Done]) -> Callable[[Kind, Monitor], Done]:
    """Give the result its warnings. Where the folder refuses today's defaults, try earlier ones."""

    def resumed(request: Kind, monitor: Monitor) -> Any:
        try:
            return verb(request, monitor)
        except OtherStudyError as refusal:
            folder = refusal.folder
            for earlier in request.as_earlier(folder) if began_before_0_3(folder) else ():
                with suppress(OtherStudyError):
                    return verb(earlier, monitor)
            raise

    @wraps(verb)
    def with_warnings(request: Kind, monitor: Monitor) -> Done:
        with collecting() as warnings:
            return replace(resumed(request, monitor), notices=tuple(warnings))

    return with_warnings


@contextmanager
def opened(
    name: str,
    request: Study,
    cases: Sequence[Case],
    particulars: Any = None,
    separable: bool = False,
) -> Iterator[Session]:
    """The study's folder, workers and tracker, with its config.yaml written."""
    with scratch_unless_kept(request) as scratch:
        settings = replace(request.settings, out=str(scratch)) if scratch else request.settings
        design = request.contenders, cases, request.config_dirs, particulars, separable
        with session(name, settings, *design) as study:
            for kept in request.kept_defaults:
                warn(kept, "study", category=RuntimeWarning)
            keys = request.own_keys
            for key in keys.keys() & {"instances", "holdout"}:
                keys[key] = [x.instance if isinstance(x, Case) else x for x in keys[key]]
            config = recorded(vars(request.settings) | keys, has_book(cases))
            study.publish({"config.yaml": as_yaml(config)}, {})
            yield study


def kept_folder(study: Session) -> Path | None:
    """Once the session is closed."""
    return study.folder if study.folder.exists() else None
