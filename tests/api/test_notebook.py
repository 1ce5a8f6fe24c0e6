import subprocess
import sys
import threading
from dataclasses import replace
from functools import partial
from pathlib import Path

import nbformat
import pytest
from commands import ROOT, write
from nbclient import NotebookClient
from plans import shift_result

import sccflow
from sccflow.model.instance import Resource, Use

QUICK = {"problem": "diverse-routes", "evaluations": 50}
SCRIPT = """
import sccflow
from sccflow.engine.compiler import hot, kernel

@hot
def is_better(cost, best):
    return cost < best

@kernel
def sample(search):
    best = search.evaluate(search.initial())
    while search.running():
        cost = search.evaluate(search.initial())
        best = cost if is_better(cost, best) else best

same = {"problem": "diverse-routes", "evaluations": 50}
bench = sccflow.bench([sample], ["han-2020-routes"], seeds=2, workers=1, **same)
print(list(bench.runs["evaluations"]), bench.errors)
"""


def sample(search, draws: int = 5):
    for _ in range(draws):
        search.evaluate(search.initial())


def test_the_example_notebook_runs_and_shows_its_results(tmp_path):
    notebook = nbformat.read(ROOT / "docs/study.ipynb", 4)
    NotebookClient(notebook, resources={"metadata": {"path": str(tmp_path)}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert {output.output_type for output in outputs} == {"execute_result"}
    result, operations, bench, _ = (output.data.get("text/html") for output in outputs)
    assert "<img" in result and "descend" in result
    assert "machine" in operations
    assert "mean RPD" in bench and "descend" in bench
    assert not list(tmp_path.iterdir())


def test_a_scripts_kernel_reaches_the_workers(tmp_path):
    write({tmp_path / "study.py": SCRIPT})
    done = subprocess.run(
        [sys.executable, "study.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "[50.0, 50.0] []\n", done.stderr


def test_any_callable_is_an_algorithm():
    assert sccflow.solve(algo=sample, parameters={"draws": 7}, **QUICK).evaluations == 7
    assert sccflow.solve(algo=partial(sample, draws=3), **QUICK).evaluations == 3
    assert sccflow.solve(algo=lambda search: sample(search), **QUICK).algorithm == "lambda"
    with pytest.raises(sccflow.InputError, match="Did you mean 'draws'"):
        sccflow.solve(algo=sample, parameters={"draw": 7}, **QUICK)


def test_a_changed_function_does_not_resume_its_study(tmp_path):
    settings = {"draws": 5}

    def drawing(search):
        for _ in range(settings["draws"]):
            search.evaluate(search.initial())

    bench = partial(sccflow.bench, [drawing], ["han-2020-routes"], seeds=1, out=tmp_path, **QUICK)
    assert (bench().resumed, bench().resumed) == (0, 1)
    settings["draws"] = 6
    with pytest.raises(sccflow.InputError, match="the function drawing has changed"):
        bench()
    settings["lock"] = threading.Lock()
    with pytest.raises(sccflow.InputError, match="drawing cannot be sent to a worker"):
        bench(out=None)


def test_the_frame_and_the_figure_show_every_operation(tmp_path):
    result = shift_result()
    frame, operations = result.to_frame(), result.schedule.operations
    columns = frame[["charge", "stage", "machine", "start", "end"]]
    assert sorted(map(tuple, columns.to_numpy())) == sorted(
        tuple(vars(x).values()) for x in operations
    )
    (axes,) = (figure := result.plot()).axes
    lanes = [label.get_text() for label in axes.get_yticklabels()]
    boxes = (path.get_extents() for path in axes.collections[0].get_paths())
    drawn = {(lanes[round(box.y0 + box.height / 2)], box.x0, box.x1) for box in boxes}
    assert drawn >= {(op.machine, op.start, op.end) for op in operations}
    figure.savefig(pdf := Path(tmp_path, "gantt.pdf"))
    assert b"/Type3" not in pdf.read_bytes()


def test_the_figure_shows_the_load_of_a_shared_resource():
    result = shift_result()
    oxygen = Resource("oxygen", 2, (Use(result.instance.stages[0].machines),))
    (axes,) = replace(result, instance=replace(result.instance, resources=(oxygen,))).plot().axes
    labels = [label.get_text() for label in axes.get_yticklabels()]
    load = axes.collections[-1].get_paths()[0].get_extents()
    assert labels[round(load.y0)] == labels[-1] == "oxygen"
    assert load.height > 0
