"""The verb solve."""

from __future__ import annotations

import sccflow.runner as runner
from sccflow.app.requests import Monitor, Solve
from sccflow.app.runs import carry_out
from sccflow.model.notices import collecting
from sccflow.model.result import Result
from sccflow.settings.run import described_instance, record_of, request_of


def solve(request: Solve, monitor: Monitor) -> Result:
    settings = request.settings
    with collecting() as warnings:
        instance, lines = described_instance(settings)
        monitor.read(lines)
        run = request_of(settings, instance, decoder_named="decoder" in request.given)
        return carry_out(request, run, runner.run, record_of(settings, instance), monitor, warnings)
