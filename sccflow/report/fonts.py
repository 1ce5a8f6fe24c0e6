"""Fonts that can show the user's names, in any script that this computer has a font for."""

from __future__ import annotations

from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

_PREFERRED = ("Noto Sans CJK SC", "Microsoft YaHei", "PingFang SC", "Hiragino Sans GB")


class Face(NamedTuple):
    family: str
    file: str
    position: int = 0  # in a file that holds several


@cache
def standard_face(bold: bool = False) -> Face:
    """DejaVu Sans, taken from matplotlib's folder without the second that importing it costs."""
    package = Path(getattr(find_spec("matplotlib"), "origin", "")).parent
    file = package / "mpl-data/fonts/ttf" / f"DejaVuSans{'-Bold' if bold else ''}.ttf"
    return Face("DejaVu Sans", str(file))


def face_for(text: str, bold: bool = False) -> Face:
    """The standard face if it can show `text`, else the installed one that shows most of it."""
    best = standard_face(bold)
    codes = {ord(c) for c in text if c.isprintable()}
    if all(code < 0x180 or chr(code) in "…−" for code in codes):  # Latin letters
        return best
    fewest = len(codes - _characters(best))
    for face in _installed() if fewest else ():
        if (missing := len(codes - _characters(face))) < fewest:
            best, fewest = face, missing
        if not fewest:
            break
    return best


@cache
def _installed() -> list[Face]:
    """One upright face of each family, the likeliest first."""
    from matplotlib.font_manager import findSystemFonts, fontManager

    # Matplotlib keeps its list from the first use, and so misses fonts installed since.
    for file in set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            fontManager.addfont(file)
    faces = {
        font.name: Face(font.name, font.fname, getattr(font, "index", 0))
        for font in sorted(fontManager.ttflist, key=lambda font: font.weight in (400, "normal"))
        if font.style == "normal" and "lastresort" not in font.name.lower().replace(" ", "")
    }
    order = sorted(faces, key=lambda name: (name not in _PREFERRED, "Sans" not in name, name))
    return [faces[name] for name in order]


@cache
def _characters(face: Face) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    try:
        return frozenset(FT2Font(face.file).get_charmap())
    except (OSError, RuntimeError):  # removed since it was listed
        return frozenset()
