"""Matplotlib figures in one style, in which any name is plain, readable text."""

from __future__ import annotations

import io
import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from sccflow.report.fonts import face_for
from sccflow.report.palette import INK, MUTED, RULE
from sccflow.system import DRAWING

DPI = 144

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
    "legend.frameon": False,
}


@contextmanager
def picture(
    width: int, height: int, texts: Iterable[str] = (), kind: type[Figure] = Figure
) -> Iterator[Figure]:
    """A figure of that many pixels, with fonts for `texts`. Call `png` within the block."""
    with DRAWING, ExitStack() as stack:
        fonts = list(dict.fromkeys(face_for(text).family for text in ("", *texts)))
        style: Any = {**matplotlib.rcParamsDefault, **_STYLE, "font.family": fonts}
        del style["backend"]
        stack.enter_context(matplotlib.rc_context(style))
        log = logging.getLogger("matplotlib.font_manager")  # tells of a fallback without bold
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.ERROR)
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
        yield kind(figsize=(width / DPI, height / DPI), dpi=DPI)


def png(figure: Figure) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png")
    return file.getvalue()
