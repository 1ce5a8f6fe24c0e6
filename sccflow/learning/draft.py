"""What was learned, as a shop's file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import yaml

from sccflow.formats.cells.values import Null
from sccflow.model.instance import Stage

Times = Mapping[str, Mapping[str, float]]  # by grade and step


class _Dumper(yaml.SafeDumper):
    """sccflow reads every value as text, so only a name such as `null` needs quotes."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [pair for pair in pairs if pair[0].endswith(":null")]
        for first, pairs in yaml.SafeDumper.yaml_implicit_resolvers.items()
    }


def shop_text(
    shop: Mapping[str, Any] | None, stages: Sequence[Stage], times: Times, sources: str
) -> str:
    """`shop` is the tree of the user's file, which keeps all that was not learned."""
    tree = dict(shop or {"stages": [{"name": s.name, "machines": s.machines} for s in stages]})
    tree["stages"] = [_stage(dict(entry), stage) for entry, stage in zip(tree["stages"], stages)]
    if times:
        tree["grades"] = grades = dict(tree.get("grades") or {})
        for grade, own in times.items():
            kept = dict(grades.get(grade) or {})
            grades[grade] = kept | {"route": [s.partition("#")[0] for s in own], "times": own}
    lines = [f"# Drafted by `sccflow learn` from {' '.join(sources.split())}."]
    if shop is None:
        lines.append("# A log does not show start, setup, transport or max_wait. Add them.")
    style: dict[str, Any] = {"default_flow_style": None, "sort_keys": False, "allow_unicode": True}
    return "\n".join([*lines, yaml.dump(_texts(tree), Dumper=_Dumper, width=100, **style)])


def _stage(entry: dict[str, Any], stage: Stage) -> dict[str, Any]:
    if stage.deviations:
        entry.pop("spread", None)
        entry["deviations"] = stage.deviations
    if stage.stops:
        entry["stops"] = {"every": stage.stops.every, "lasts": stage.stops.lasts}
    return entry


def _texts(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _texts(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [*map(_texts, value)]
    if value is None or isinstance(value, Null):
        return None
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
