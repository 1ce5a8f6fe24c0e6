import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import hydra
import numpy as np
import pytest
from commands import first_block

import sccflow

QUICK = {"problem": "diverse-routes", "algo": "imbo", "evaluations": 300}


def test_the_documented_example_needs_no_mlflow_and_writes_nothing(tmp_path):
    code = first_block("api.md", "python") + "import sys; assert 'mlflow' not in sys.modules"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.startswith("551"), done.stderr
    assert done.returncode == 0
    assert not list(tmp_path.iterdir())


def test_threads_get_what_a_single_call_gets():
    def schedule(seed):
        return sccflow.solve(seed=seed, **QUICK).schedule

    with ThreadPoolExecutor(4) as threads:
        together = list(threads.map(schedule, np.arange(4)))
    assert together == [schedule(seed) for seed in range(4)]
    assert together[0] != together[1]


def test_another_hydra_application_is_left_alone(tmp_path):
    (tmp_path / "config.yaml").write_text("algo: theirs")
    with hydra.initialize_config_dir(str(tmp_path), version_base="1.3"):
        assert sccflow.solve(**QUICK).evaluations == 300
        assert hydra.compose("config") == {"algo": "theirs"}


def test_parameters_and_weights_take_effect():
    plain = sccflow.solve(**QUICK)
    assert sccflow.solve(parameters={"heuristic_share": 0}, **QUICK).schedule != plain.schedule
    weighted = sccflow.solve(weights={"waiting": 2}, **QUICK)
    assert weighted.objective == weighted.terms["makespan"] + 2 * weighted.terms["waiting"]
    assert sccflow.check(weighted.instance, weighted).objective == weighted.objective
    with pytest.raises(sccflow.InputError, match="Did you mean 'birds'"):
        sccflow.solve(parameters={"bird": 5}, **QUICK)


def test_an_initial_plan_is_never_worsened():
    good = sccflow.solve(**QUICK | {"evaluations": 20_000})
    assert sccflow.solve(**QUICK).objective > good.objective
    assert sccflow.solve(initial=good, **QUICK).objective == good.objective


def test_check_names_broken_rules():
    result = sccflow.solve(**QUICK)
    short = replace(result.schedule, operations=result.schedule.operations[1:])
    verdict = sccflow.check(result.instance, short, problem="diverse-routes")
    assert not verdict.valid
    assert result.schedule.operations[0].charge in verdict.faults[0]


def test_an_instance_built_by_hand_is_validated():
    instance = sccflow.load("pan-2016")
    with pytest.raises(sccflow.InputError):
        sccflow.solve(replace(instance, casts=instance.casts * 2), **QUICK)
