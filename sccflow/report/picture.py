"""Boxes, lines and text on a Pillow image. Lengths are pixels, from the top left.

Every run draws two charts, and matplotlib would add about two seconds of processor time to it.
"""

from __future__ import annotations

import io
from functools import cache, lru_cache
from math import ceil, floor
from typing import NamedTuple

from PIL import Image, ImageDraw, ImageFilter, ImageFont

from sccflow.report.fonts import Face, face_for
from sccflow.report.palette import INK, MUTED
from sccflow.report.wording import one_line

Point = tuple[float, float]

MARGIN = 28
HEADING = 112  # the height that the title and subtitle take
_FINER = 3  # Pillow does not smooth edges, so slanted shapes are drawn larger and scaled down


class Type(NamedTuple):
    size: int
    bold: bool = False


class Paint(NamedTuple):
    fill: str
    edge: str | None = None
    hatch: str | None = None


class Picture:
    def __init__(self, width: int, height: int, title: str, subtitle: str) -> None:
        self.width, self.height = width, height
        self._image = Image.new("RGB", (width, height), "white")
        self._pen = ImageDraw.Draw(self._image)
        room = width - 2 * MARGIN
        self.text((MARGIN, 38), shortened(title, Type(26, True), room), Type(26, True))
        self.text((MARGIN, 76), shortened(subtitle, Type(18), room), Type(18), MUTED)

    def box(self, left: float, top: float, right: float, bottom: float, paint: Paint) -> None:
        """At least one pixel each way."""
        x, y = round(left), round(top)
        width, height = max(1, round(right) - x), max(1, round(bottom) - y)
        corners = x, y, x + width - 1, y + height - 1
        self._pen.rectangle(corners, paint.fill, paint.edge)
        if paint.hatch and min(width, height) > 2:
            self._pen.bitmap((x + 1, y + 1), _hatching(width - 2, height - 2), paint.hatch)

    def line(self, start: Point, end: Point, colour: str) -> None:
        """Thin and smooth, at any slant."""
        (x0, y0), (x1, y1) = start, end
        left, top = floor(min(x0, x1)) - 1, floor(min(y0, y1)) - 1
        size = ceil(abs(x1 - x0)) + 3, ceil(abs(y1 - y0)) + 3
        mask = Image.new("L", (_FINER * size[0], _FINER * size[1]))
        ends = [(_FINER * (x - left), _FINER * (y - top)) for x, y in (start, end)]
        ImageDraw.Draw(mask).line(ends, 170, _FINER + 1)
        self._pen.bitmap((left, top), mask.reduce(_FINER), colour)

    def marker(self, tip: Point, size: int, colour: str) -> None:
        """A triangle that points up at `tip`."""
        corner = round(tip[0] - size / 2), round(tip[1])
        self._pen.bitmap(corner, _triangle(size, 0), INK)
        self._pen.bitmap(corner, _triangle(size, 1), colour)

    def text(self, at: Point, text: str, type: Type, colour: str = INK, anchor: float = 0) -> None:
        """Centred on `at` in height. An `anchor` of 0 starts the text there, and 1 ends it."""
        if text:
            left = at[0] - anchor * width_of(text, type) - type.size
            self._pen.bitmap((round(left), round(at[1]) - type.size), _stamp(text, type), colour)

    def upright(self, centre: Point, text: str, type: Type, colour: str, halo: bool) -> None:
        """Text that reads upwards. A white `halo` keeps it legible beyond its bar."""
        mask = _stamp(text, type).transpose(Image.Transpose.ROTATE_90)
        corner = round(centre[0] - mask.width / 2), round(centre[1] - mask.height / 2)
        if halo:
            self._pen.bitmap(corner, mask.filter(ImageFilter.MaxFilter(3)), "white")
        self._pen.bitmap(corner, mask, colour)

    def frame(self, left: float, top: float, right: float, bottom: float, colour: str) -> None:
        """Around a box, and clear of it."""
        corners = round(left) - 4, round(top) - 4, round(right) + 3, round(bottom) + 3
        self._pen.rectangle(corners, None, colour, 3)

    def corner(self, at: Point, size: float, colour: str) -> None:
        """A triangle that fills the top right corner `at`."""
        x, y = round(at[0]) - 1, round(at[1])
        self._pen.polygon([(x - size, y), (x, y), (x, y + size)], colour)

    def pin(self, tip: Point) -> None:
        x, y = round(tip[0]), round(tip[1])
        self._pen.rectangle((x - 2, y - 8, x + 1, y + 1), INK, "white")
        self._pen.ellipse((x - 7, y - 18, x + 6, y - 5), INK, "white")

    def veil(self, left: float, top: float, right: float, bottom: float) -> None:
        """Mute what has been drawn there."""
        size = max(1, round(right - left)), max(1, round(bottom - top))
        self._pen.bitmap((round(left), round(top)), Image.new("L", size, 160), "#E9ECF0")

    def png(self) -> bytes:
        file = io.BytesIO()
        self._image.save(file, "png", compress_level=3)
        return file.getvalue()


@lru_cache(maxsize=8192)
def width_of(text: str, type: Type) -> float:
    return _font(face_for(text, type.bold), type.size).getlength(one_line(text))


def shortened(text: str, type: Type, room: float) -> str:
    """`text`, cut in the middle until it fits: names tend to differ at their ends."""
    keep, cut = min(len(text) // 2, 80), text
    while width_of(cut, type) > room and keep > 1:
        keep -= 1
        cut = f"{text[:keep]}…{text[-keep:]}"
    return cut


@cache
def _font(face: Face, size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(face.file, size, face.position)


@lru_cache(maxsize=512)
def _stamp(text: str, type: Type) -> Image.Image:
    """The text as a mask with a margin. A charge's name is stamped at each of its stages."""
    size, font = type.size, _font(face_for(text, type.bold), type.size)
    mask = Image.new("L", (ceil(width_of(text, type)) + 2 * size, 2 * size))
    ImageDraw.Draw(mask).text((size, round(1.36 * size)), one_line(text), 255, font, "ls")
    return mask


@lru_cache(maxsize=64)
def _hatching(width: int, height: int) -> Image.Image:
    mask = Image.new("L", (width, height))
    pen = ImageDraw.Draw(mask)
    for x in range(0, width + height, 8):
        for shift, strength in ((-1, 70), (0, 255), (1, 70)):
            pen.line([(x + shift, 0), (x + shift - height, height)], strength)
    return mask


@cache
def _triangle(size: int, inset: int) -> Image.Image:
    side, rim = _FINER * size, _FINER * inset
    mask = Image.new("L", (side, side))
    corners = [
        (side / 2, 2.2 * rim),
        (1.6 * rim, side - rim - 1),
        (side - 1.6 * rim, side - rim - 1),
    ]
    ImageDraw.Draw(mask).polygon(corners, 255)
    return mask.reduce(_FINER)
