"""A file's bytes and text, whatever it was saved with."""

import codecs
import os
import re
from pathlib import Path

from sccflow.model import limits
from sccflow.model.errors import InputError
from sccflow.model.faults import brief, suggestion
from sccflow.model.notices import warn

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CURE = "Save it as UTF-8, or name its encoding, as read.encoding=cp1251 does."


def user_path(path: str | Path) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111  Path's own raises on ~$heats.xlsx


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        nearby = [other.name for other in path.parent.glob("[!.]*.*")]
        hint = suggestion(path.name, nearby) if nearby else "Check the path."
        raise InputError(f"{path}: no such file. {hint}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    if len(data) > limit:
        raise InputError(f"{path} is too large: the limit is {limit // 2**20} MB a file.")
    return data


def decode(data: bytes, path: Path, encoding: str | None) -> str:
    """`encoding` counts only where the bytes are not plainly Unicode."""
    known = _unicode_form(data) or encoding or _code_page(data, path)
    try:
        text = data.decode(known)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{path}: line {line} is not valid {known} text. {_CURE}") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")  # old programs mark a file's end
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as CSV, xlsx, JSON or YAML.")
    if not text or text.isspace():
        raise InputError(f"{path} is empty.")
    return text


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8" if b"\0" in head or _decodes(data, "utf-8") else None


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _refuse_mixture(data: bytes, path: Path) -> None:
    """Mostly UTF-8 with a few stray bytes: any code page would garble the rest."""
    text = data.decode("utf-8", "replace")
    stray = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) - stray > 2 * stray:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(
            f"{path}: line {line}: a character is not UTF-8, unlike the rest. Retype it."
        )


def _code_page(data: bytes, path: Path) -> str:
    """Windows-1252 or GBK. Statistical detectors fail on a table with three accents in it."""
    _refuse_mixture(data, path)
    foreign = rb"[\x80-\x9f\xa1-\xff]{4}|(?:[\x82\x83].){3}"  # no Western word runs on like this
    western = _decodes(data, "cp1252") and not re.search(foreign, data)
    chinese = False
    if _decodes(data, "gb18030"):
        text = data.decode("gb18030")
        # Accents misread as Chinese give rare characters, in the middle of Latin words.
        signs = re.findall(r"[^\0-\x7f]", text[:1_000_000])
        rare: float = "".join(signs).encode("gb2312", "replace").count(b"?")
        rare += sum(sign.encode("gb18030")[0] > 0xD7 for sign in signs) * 0.6  # as in Cyrillic
        in_word = re.search(r"[a-z][^\0-\x7f]|[^\0-\x7f][a-z]", text[:1_000_000])
        chinese = rare <= len(signs) / 3 and not (western and in_word)
    if not (western or chinese):
        raise InputError(f"{path} is not in UTF-8, UTF-16, Windows-1252 or GBK. {_CURE}")
    encoding, name = ("gb18030", "GBK") if chinese else ("cp1252", "Windows-1252")
    word = re.findall(r"\w{0,12}[^\0-\x7f]\w{0,12}", data.decode(encoding)[:100_000])[:1]
    example = f", which gives '{brief(word[0])}'" if word else ""
    remark = f"{path}: read as {name}{example}. If that is wrong, name its encoding, "
    remark += "as read.encoding=cp1250 does."
    warn(remark, "input", path)
    return encoding
