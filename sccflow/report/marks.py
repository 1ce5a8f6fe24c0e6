"""The paints and marks of gantt.png, and their legend."""

from __future__ import annotations

from sccflow.report.palette import ALERT, CAUTION, INK
from sccflow.report.picture import Paint, Picture, Type, width_of
from sccflow.report.timeline import BLOCK_NAMES, MARK_NAMES

Box = tuple[float, float, float, float]

TYPE, ROW = Type(16), 28
PAINTS = {
    "setup": Paint("white", "#8A94A1", "#8A94A1"),
    "changeover": Paint("#FBE7D7", "#8A3C00", "#B5651D"),
    "return": Paint("#E4E8ED", "#AAB2BD"),
    "supply": Paint("#E1EEF7", "#6E9BBA"),
    "unavailable": Paint("#C9CFD6"),
    "downtime": Paint("#4A535E", "#4A535E", "#C9CFD6"),
}
_SAMPLE = "#AAB2BD"


def draw_mark(picture: Picture, mark: str, box: Box, ink: str = INK, waited: float = 0) -> None:
    """On the bar in `box`, whose text is in `ink`, and whose wait began at `waited`."""
    left, top, right, bottom = box
    if mark == "stretch":
        picture.corner((right, top), min(9, right - left), ink)
    elif mark == "pin":
        picture.pin((left + 4, top + 4))
    elif mark == "overwait":
        for x in range(round(waited), round(left), 6):
            picture.box(x, top - 5, min(x + 4, left), top - 1, Paint(ALERT))
        picture.box(left - 1, top - 5, left + 2, top + 4, Paint(ALERT))
    elif mark == "break":
        picture.box(right, top - 7, right + 5, bottom + 7, Paint(ALERT))
    elif mark == "fault":
        picture.frame(*box, ALERT)
    elif mark == "late":
        picture.box(left, bottom + 1, right, bottom + 5, Paint(ALERT))
    elif mark == "risk":
        picture.box(left, bottom + 1, min(right, left + 12), bottom + 9, Paint(CAUTION, INK))
    elif mark == "cause":
        picture.box(left, bottom + 1, right, bottom + 5, Paint(CAUTION, INK))


class Legend:
    def __init__(self, keys: set[str], left: float, right: float) -> None:
        self.entries: list[tuple[str, str, float, int]] = []
        x, row = left, 0
        for key, name in (BLOCK_NAMES | MARK_NAMES).items():
            if key in keys:
                if x + 40 + width_of(name, TYPE) > right:
                    x, row = left, row + 1
                self.entries.append((key, name, x, row))
                x += 72 + width_of(name, TYPE)
        self.height = ROW * (row + 1)

    def draw(self, picture: Picture, top: float) -> None:
        for key, name, x, row in self.entries:
            y = top + ROW * row
            box = x + 14 * (key == "overwait"), y - 7, x + 30 - 6 * (key == "break"), y + 7
            if key in PAINTS:
                picture.box(*box, PAINTS[key])
            elif key == "ghost":
                picture.box(x, y - 5, x + 30, y + 5, Paint("white", INK))
            elif key == "due":
                picture.marker((x + 22, y - 8), 14, "white")
            else:
                picture.box(*box, Paint(_SAMPLE))
                draw_mark(picture, key, box, waited=x)
            picture.text((x + 40, y), name, TYPE)
