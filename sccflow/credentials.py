"""Keep passwords and tokens out of all that is shown or stored.

People paste them into addresses unescaped, so they may hold any character, / and @ too.
"""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, unquote

HIDDEN = "***"
_ADDRESS = re.compile(r"([a-z][\w+.-]*://)(?!/)(.+)", re.I | re.S)
_SECRET_KEY = re.compile(r"[?&;][\w.-]*(?:pass|pwd|token|secret|key|sig|auth|odbc)[\w.-]*=", re.I)
_VARIABLES = "MLFLOW_TRACKING_PASSWORD", "MLFLOW_TRACKING_TOKEN", "DATABRICKS_TOKEN"


def public(address: str, mark: str = "") -> str:
    """An address with `mark` for its credentials. Any other text stays as it is."""
    if not (match := _ADDRESS.fullmatch(address)):
        return address
    scheme, rest = match.groups()
    key = _SECRET_KEY.search(rest)
    if key and "@" in rest[key.end() :]:  # there is no telling which part is the host
        return scheme + HIDDEN
    _, at, place = rest[: key.start() if key else None].rpartition("@")
    return scheme + (mark and at and mark + at) + place + (key[0] + mark if key and mark else "")


def escaped(address: str) -> str:
    """The address as libraries need it, which would take a part of the password for the host."""
    if not (match := _ADDRESS.fullmatch(address)):
        return address
    scheme, rest = match.groups()
    key = _SECRET_KEY.search(rest)
    login = rest[: key.start() if key else None].rpartition("@")[0]
    if not re.match(r"[^/]*:", login):
        return address
    safe = quote(re.sub(r"%(?![0-9a-fA-F]{2})", "%25", login), safe="%:", errors="surrogateescape")
    return scheme + safe + rest[len(login) :]


def public_config(node: Any) -> Any:
    """A config whose addresses show where their credentials were."""
    if isinstance(node, Mapping):
        return {key: public_config(value) for key, value in node.items()}
    if isinstance(node, list | tuple):
        return (list if isinstance(node, list) else tuple)(map(public_config, node))
    return public(node, HIDDEN) if isinstance(node, str) else node


def scrubbed(message: str) -> str:
    """Libraries quote a secret whole or in pieces, escaped or not."""
    uri = os.environ.get("MLFLOW_TRACKING_URI", "")
    if uri != public(uri):
        message = message.replace(uri, public(uri)).replace(escaped(uri), public(uri))
    secrets = [os.environ.get(name, "") for name in _VARIABLES]
    for address in uri, escaped(uri):
        if match := _ADDRESS.fullmatch(address):
            login = match[2].rpartition("@")[0]
            secrets += [login.split(":", 1)[-1], *_SECRET_KEY.split(match[2])[1:]]
    forms = {form for s in secrets for form in (s, unquote(s), repr(s)[1:-1], ascii(s)[1:-1])}
    forms |= {piece for form in forms for piece in re.findall(r"[^\W_]{3,}", form)}
    for form in sorted(filter(None, forms), key=len, reverse=True):
        edge = r"(?<![^\W_]){}(?![^\W_])" if len(form) < 6 else "{}"  # not within other words
        message = re.sub(edge.format(re.escape(form)), HIDDEN, message, flags=re.I)
    return without_logins(message)


def without_logins(message: str) -> str:
    """For the addresses within a text."""
    message = re.sub(r"(?<=://)(?:[^/\s:]*:.*|[^/\s]\S*)@", "", message)
    return re.sub(rf"(://\S*?{_SECRET_KEY.pattern})\S+", rf"\1{HIDDEN}", message, flags=re.I)
