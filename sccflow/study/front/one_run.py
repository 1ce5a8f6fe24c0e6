"""The front of a multi-objective algorithm, which finds it in one run."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from math import inf

from sccflow.model.errors import InputWarning
from sccflow.model.result import Progress
from sccflow.runner import Request, run
from sccflow.study.front.archive import Point
from sccflow.study.front.findings import Findings
from sccflow.study.outcome import remarks_on_search


def search_once(
    request: Request, dropped: Mapping[str, float], on_progress: Callable[[Progress], None] | None
) -> tuple[Findings, bool]:
    """Also returns whether it was interrupted."""
    with warnings.catch_warnings():
        # What a term says of a plan is told later, for each one on the front.
        warnings.filterwarnings("ignore", category=InputWarning, module=run.__module__)
        # A bound on one weighted sum would say little of the front.
        result = run(replace(request, strong_bounds={True: -inf, False: -inf}), on_progress)
    made = result.algorithm, result.decoder, result.evaluations, result.seconds
    points = [
        Point(tuple(terms.get(term, 0) for term in request.terms), terms, schedule, *made)
        for schedule, terms in result.front or [(result.schedule, result.terms)]
    ]
    remarks = dict.fromkeys(remarks_on_search(result))
    return Findings(request.terms, points, dropped, remarks), result.interrupted
