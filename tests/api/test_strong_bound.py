"""Every algorithm's run ends with the strong bound."""

from dataclasses import replace

import sccflow
import sccflow.runner as runner
from sccflow.config.composer import Composer
from sccflow.config.overrides import Overrides
from sccflow.settings.run import request_of
from sccflow.solvers.bounds import lower_bound


def test_a_heuristics_run_gets_it_and_a_study_works_it_out_once():
    day = sccflow.load("works-day")
    settings = Composer().settings(Overrides(values={"algo": "lpt", "budget.evaluations": 1}))
    request = replace(request_of(settings, day, decoder_named=False), strong_bounds={})
    result = runner.run(request)
    assert lower_bound(day, result.weights) < result.lower_bound < result.objective
    assert request.strong_bounds == {True: result.lower_bound}
    kept = result.lower_bound + 1
    assert runner.run(replace(request, strong_bounds={True: kept})).lower_bound == kept
