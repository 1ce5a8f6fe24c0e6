"""JSON and YAML as plain trees. Numbers stay text, so that a name such as 007 is kept as typed."""

from __future__ import annotations

import json
from collections import Counter
from pathlib import Path
from typing import Any

from sccflow.formats.cells.text import decode, read_bytes
from sccflow.model import limits
from sccflow.model.errors import InputError
from sccflow.model.faults import Faults, brief

YAML_SUFFIXES = (".yaml", ".yml")


def read_document(
    path: Path, faults: Faults, encoding: str | None = None, limit: int = limits.FILE_BYTES
) -> Any:
    """Repeated keys go to `faults`; what stops the parser is raised."""
    text = decode(read_bytes(path, limit), path, encoding)
    suffix = path.suffix.lower()
    if suffix == ".json" or (suffix not in YAML_SUFFIXES and text.lstrip().startswith("{")):
        return _parse_json(text, faults)
    from sccflow.formats.cells.yaml_tree import parse_yaml

    return parse_yaml(text, faults)


def _parse_json(text: str, faults: Faults) -> Any:
    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            name = found.get("name", found.get("charge"))
            place = f"in '{brief(name)}'" if isinstance(name, str) else ""
            for key, count in Counter(key for key, _ in pairs).items():
                if count > 1:
                    faults.add(place, f"the key '{brief(key)}' is repeated. Keep one.")
        return found

    too_deep = InputError(f"{faults.source} is nested too deeply: the limit is {limits.DEPTH}.")
    if text.count("{") + text.count("[") > limits.JSON_COLLECTIONS:
        raise InputError(
            f"{faults.source} is too large or nested too deeply: the limit is "
            f"{limits.JSON_COLLECTIONS:,} lists and objects."
        )
    try:
        return json.loads(
            text, object_pairs_hook=mapping, parse_int=str, parse_float=str, parse_constant=str
        )
    except RecursionError:
        raise too_deep from None
    except json.JSONDecodeError as error:
        near = brief(text[max(0, error.pos - 20) : error.pos + 20].strip())
        raise InputError(
            f"{faults.source}: line {error.lineno}, column {error.colno}: not valid JSON near "
            f"'{near}': {error.msg}. JSON has double quotes, no comments and no comma after a "
            "last item."
        ) from None


def json_lines(tree: dict[str, Any]) -> str:
    """JSON with a line for each stage, charge or operation: short, and easy to edit."""

    def text(value: Any, indent: str) -> str:
        inner = f"{indent} "
        if _is_records(value):
            return "[\n" + ",\n".join(inner + text(item, inner) for item in value) + f"\n{indent}]"
        if isinstance(value, dict) and (value is tree or any(map(_is_records, value.values()))):
            pairs = (f"{inner}{encode(key)}: {text(item, inner)}" for key, item in value.items())
            return "{\n" + ",\n".join(pairs) + f"\n{indent}}}"
        return encode(value)

    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    return text(tree, "") + "\n"


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)
