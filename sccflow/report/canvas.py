"""Matplotlib figures in one style, in which any name is plain, readable text."""

from __future__ import annotations

import io
import logging
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from sccflow.report.palette import INK, MUTED, RULE

DPI = 144
POINT = DPI / 72  # in pixels

_FONT = "DejaVu Sans"  # comes with matplotlib
_PREFERRED_FALLBACKS = ("Noto Sans CJK SC", "Microsoft YaHei", "PingFang SC", "Hiragino Sans GB")
_STYLE = {
    "font.size": 9,
    "text.parse_math": False,
    "text.color": INK,
    "axes.edgecolor": RULE,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": RULE,
    "grid.linewidth": 0.5,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "hatch.linewidth": 0.6,
    "legend.frameon": False,
}
_DRAWING = threading.RLock()  # matplotlib's settings are global


@contextmanager
def picture(width: int, height: int, texts: Iterable[str] = ()) -> Iterator[Figure]:
    """A figure of that many pixels, with fonts for `texts`. Call `png` within the block."""
    with _DRAWING, ExitStack() as stack:
        fonts, complete = _fonts_for(set("".join(texts)))
        style: Any = {**matplotlib.rcParamsDefault, **_STYLE, "font.family": fonts}
        del style["backend"]
        stack.enter_context(matplotlib.rc_context(style))
        log = logging.getLogger("matplotlib.font_manager")  # tells of a fallback without bold
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.ERROR)
        if not complete:
            stack.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        yield Figure(figsize=(width / DPI, height / DPI), dpi=DPI)


def png(figure: Figure) -> bytes:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba())
    file = io.BytesIO()
    pixels.convert("RGB").save(file, "png", compress_level=3)
    return file.getvalue()


def add_heading(figure: Figure, title: str, subtitle: str) -> None:
    """Fills the top 110 pixels."""
    width, height = figure.bbox.size
    figure.text(28 / width, 1 - 48 / height, title, size=13, weight="bold")
    figure.text(28 / width, 1 - 82 / height, subtitle, color=MUTED)


def warm_up() -> None:
    """Load the fonts and whatever else matplotlib loads at its first drawing."""
    with picture(120, 120) as figure:
        figure.add_subplot(xticks=[0], yticks=[])
        add_heading(figure, "a", "a")
        png(figure)


def _fonts_for(characters: set[str]) -> tuple[list[str], bool]:
    """Font families that cover `characters` as far as any do, and whether they cover all."""
    fonts = [_FONT]
    missing = {ord(c) for c in characters if c.isprintable()}
    missing -= _covered(font_manager.findfont(_FONT), frozenset(missing))
    if missing:
        for family, file in _installed():
            if found := _covered(file, frozenset(missing)):
                fonts.append(family)
                missing -= found
            if not missing:
                break
    return fonts, not missing and all(c.isprintable() for c in characters)


def _installed() -> list[tuple[str, str]]:
    """Each upright family with a file of it, the likeliest fallbacks first."""
    files = {
        font.name: font.fname
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and "lastresort" not in font.name.lower().replace(" ", "")
    }
    order = sorted(files, key=lambda name: (name not in _PREFERRED_FALLBACKS, "Sans" not in name))
    return [(family, files[family]) for family in order]


@cache
def _covered(file: str, codes: frozenset[int]) -> frozenset[int]:
    try:
        font = font_manager.get_font(file)
    except (OSError, RuntimeError):  # removed since matplotlib listed it
        return frozenset()
    return frozenset(code for code in codes if font.get_char_index(code))
