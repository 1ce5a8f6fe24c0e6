"""Each search here would run for days, unless it is ended."""

import pickle
import threading
import time

import pytest

import sccflow
from sccflow.engine.plugin import solver

ENDLESS = {"seconds": 1e6, "workers": 1}


@pytest.fixture(scope="module")
def works():
    return sccflow.generate(generator="works", seed=1)


@pytest.mark.parametrize("algo", ["auto", "sa"])
def test_another_thread_gets_the_best_plan_so_far_and_stops_the_search(works, algo):
    stop, seen = threading.Event(), []

    def watch(progress):
        if progress.objective is not None and progress.evaluations > 500 and not seen:
            seen.append((progress, progress.schedule))
            threading.Thread(target=stop.set).start()

    result = sccflow.solve(works, algo=algo, **ENDLESS, on_progress=watch, stop=stop)
    ((progress, schedule),) = seen
    assert result.interrupted
    assert result.objective <= sccflow.check(works, schedule).objective <= progress.objective + 1e-6
    assert pickle.loads(pickle.dumps(progress)) == progress == tuple(progress)[:6]
    replanned = sccflow.replan(result, 300, down="BOF1 310-400", algo=algo, **ENDLESS, stop=stop)
    assert replanned.interrupted
    assert sccflow.check(None, replanned).valid


def test_an_exception_in_on_progress_ends_the_search(works):
    ended = threading.Event()

    def idle(search):
        search.evaluate(search.initial())
        while search.running():
            began.set()
            time.sleep(0.01)
        ended.set()

    def watch(_):
        if began.is_set():
            raise ZeroDivisionError

    began = threading.Event()
    with pytest.raises(ZeroDivisionError):
        sccflow.solve(works, algo=idle, **ENDLESS, on_progress=watch)
    assert ended.wait(60)


def test_a_search_that_is_stopped_without_a_plan_says_so(works):
    @solver
    def idle(job):
        while job.running:
            time.sleep(0.01)

    (stop := threading.Event()).set()
    with pytest.raises(sccflow.NoPlanFoundError, match="stopped before it had a valid plan"):
        sccflow.solve(works, algo=idle, **ENDLESS, stop=stop)
