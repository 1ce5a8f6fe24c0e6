"""Saved views of MLflow's table of runs, whose own first view shows no metric and no parameter."""

from __future__ import annotations

import json
import time

from sccflow.study.tracking.store import BEST, PARENT

FIRST = "sccflow"
_TAG = "mlflow.sharedViewState."
_COLUMNS = {  # with their widths
    "metrics.`objective`": 100,
    "metrics.`gap`": 90,
    "attributes.`Dataset`": 210,
    "params.`algo.name`": 110,
    "params.`problem.name`": 130,
    "params.`seed`": 70,
    f"tags.`{BEST}`": 180,
}


def standard() -> dict[str, str]:
    """As an experiment's tags. MLflow loads 100 runs at a time, so children bury the rest."""
    first = _view(FIRST, "Runs and studies", f"tags.`{PARENT}` IS NULL")
    return first | _view("sccflow-all", "Every run", "")


def of_children(parent: str, name: str, metric: str) -> dict[str, str]:
    """Best first. In any order but by date, MLflow does not fold them into their parent."""
    title, column = f"{name[:80]}, {time.strftime('%Y-%m-%d %H:%M')}", f"metrics.`{metric}`"
    return _view(parent, title, f"tags.`{PARENT}` = '{parent}'", column)


def page(experiment: object, view: str) -> str:
    return f"#/experiments/{experiment}/runs?workflowType=machine_learning&viewStateShareKey={view}"


def _view(key: str, name: str, search: str, order: str | None = None) -> dict[str, str]:
    widths = {order: 100} | _COLUMNS if order else _COLUMNS
    state: dict[str, object] = {"searchFilter": search, "columnWidths": widths}
    state |= dict.fromkeys(("selectedColumns", "columnOrder"), list(widths))
    if order:
        state |= {"orderByKey": order, "orderByAsc": True}
    view = {"name": name, "createdAt": int(1000 * time.time()), "state": json.dumps(state)}
    return {_TAG + key: json.dumps(view)}
