"""What a title says that its column means, and whether the cells bear it out."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sccflow.formats.cells.table import label
from sccflow.formats.heat_lists import looks
from sccflow.formats.heat_lists.looks import Cells
from sccflow.formats.heat_lists.shop_names import ShopNames, Where, ladle_lister, lister
from sccflow.formats.heat_lists.spans import edge
from sccflow.formats.heat_lists.titles import MEANINGS, MOMENTS, OF_BOOKS, is_quantity, meaning
from sccflow.formats.instances.instance_reader import ShopFile
from sccflow.formats.settings import ReadSettings
from sccflow.formats.tables.reader import named_titles
from sccflow.formats.tables.titles import Rank, Title, split_unit
from sccflow.model.faults import Faults, brief, suggestion

_MOST_PRIORITY, _LEAST_TONNES, _LEAST_MINUTES = 10, 20, 10
# The shop's `columns` also serves actuals and logs.
_OF_OTHER_TABLES = "stage step machine start end date duration".split()


@dataclass(frozen=True)
class Machines:
    """The meaning of a column that lists the machines allowed at a stage."""

    stage: str


Meaning = str | Where | Machines


class Claim(NamedTuple):
    rank: Rank
    title: Title
    meaning: Meaning


def own_titles(shop: ShopFile, names: ShopNames, settings: ReadSettings) -> dict[str, str]:
    """The meanings that the shop's `columns` and `read.columns` give, by the titles' keys."""

    def is_known(text: str) -> bool:
        found = field_named(text) or meaning(text) or names.place(text) or names.later_visit(text)
        return bool(found or edge(text, names))

    faults = Faults(shop.source)
    for title, text in shop.columns.items():
        if not (is_known(text) or text in _OF_OTHER_TABLES):
            hint = suggestion(text, (*MEANINGS, *names.stages))
            faults.add(f"columns.{brief(title)}", f"unknown meaning '{brief(text)}'. {hint}")
    faults.raise_any()
    faults, others = Faults("read.columns"), (*_OF_OTHER_TABLES, "price", "area")
    for title, text in named_titles(settings).items():
        if not (is_known(text) or text in others):
            hint = suggestion(text, (*MEANINGS, *names.stages, *others))
            faults.add(brief(title), f"unknown meaning '{brief(text)}'. {hint}")
    faults.raise_any()
    return {
        key: text for key, text in named_titles(settings, shop.columns).items() if is_known(text)
    }


def field_named(text: str) -> str | None:
    word = label(split_unit(text)[0])
    return next((key for key in MEANINGS if word in (label(key), f"{key}s")), None)


def claim_of(
    title: Title, cells: Cells, names: ShopNames, steps: Collection[str], header: Sequence[str]
) -> Claim | None:
    """`steps` are those of the routes that visit a stage again."""
    found = [_read(text, cells, names, steps, header) for text in title.readings if text]
    if any(found):
        what, rank = min(filter(None, found), key=lambda pair: pair[1])
        return Claim(rank if title.own else Rank.WEAK, title, what)
    if title.upper and not (title.spans or title.in_group):
        if above := _read(title.upper, cells, names, steps, header):
            return Claim(Rank.WEAK, title, above[0])
    return None


def named_claim(title: Title, text: str, cells: Cells, names: ShopNames) -> Claim | None:
    """`text` is the meaning that the shop's `columns` gives."""
    if (key := field_named(text)) and key != "caster" and text not in names.exact:
        return Claim(Rank.NAMED, title, "note" if key in OF_BOOKS else key)
    if (stage := text.removesuffix(" machine")) != text and stage in names.stages:
        return Claim(Rank.NAMED, title, Machines(stage))
    found = _read(text, cells, names, [names.later_visit(text) or ""], ())
    return Claim(Rank.NAMED, title, found[0]) if found else None


def _read(
    text: str, cells: Cells, names: ShopNames, steps: Collection[str], header: Sequence[str]
) -> tuple[Meaning, Rank] | None:
    if text not in names.exact and (step := names.later_visit(text)) and step in steps:
        return (step,), Rank.FIRM
    field, place = meaning(text), names.place(text)
    if field and place:
        if place[1] == Rank.FIRM:  # "Cast" beside a stage named CAST
            is_field = text != place[0][-1] and place[0][-1] in header
        elif field[0] == "caster":
            in_minutes = cells.typical and not lists_machines(cells, names, names.casting, True)
            is_field = not (in_minutes and (cells.typical or 0) >= _LEAST_MINUTES)
        else:  # "Cast time"
            is_field = field[0] != "cast" or label(text).endswith(("cast", "no", "nr"))
        place = None if is_field else place
    if not place:
        is_caster = field and field[0] == "caster"
        return (Machines(names.casting), field[1]) if field and is_caster else field
    where, rank = place
    if len(where) == 1 and lists_machines(cells, names, where[0], by_number=rank != Rank.FIRM):
        return Machines(where[0]), Rank.LIKELY
    return place


def lists_machines(cells: Cells, names: ShopNames, stage: str, by_number: bool) -> bool:
    known = names.stages[stage].machines
    listed = (names.numbered if by_number else names.machines)[stage]

    def fits(text: str) -> bool:
        if not by_number and (len(text) < 2 or looks.is_duration(text)):
            return False  # a machine may be named 1 or A, and so may much else
        return bool(found := listed(text)) and all(name in known for name in found)

    open_choice = cells.share(lambda text: not listed(text))  # "any"
    return cells.share(fits) > (1 - open_choice) / 2


def lists_routes(cells: Cells, names: ShopNames, least: int) -> bool:
    """Most cells name mostly stages, and some name at least `least`."""

    def stages(text: str) -> int:
        if least > 1 and not any(map(str.isalpha, text)):
            return 0  # dates are slow to take apart
        known = [v for v in names.route(text) if v.stage and (least < 2 or not v.word.isdecimal())]
        return len(known) if 2 * len(known) >= len(names.route(text)) + (least > 1) else 0

    return cells.mostly(stages) and max(map(stages, cells.counts)) >= least


class Judge:
    """Tests the claims that only a likely title makes."""

    def __init__(self, shop: ShopFile, names: ShopNames, casts: Sequence[str]) -> None:
        self.shop, self.names, self.casts = shop, names, casts

    def objection(self, claim: Claim, cells: Cells) -> str | None:
        """Why the column is a note after all. It is empty where that needs no word."""
        key, title, shop = claim.meaning, claim.title, self.shop.instance
        if claim.rank <= Rank.FIRM or not cells.counts:
            return None
        if isinstance(key, Machines):
            fits = lists_machines(cells, self.names, key.stage, by_number=True)
            return None if fits else f"its cells name no machines of {key.stage}"
        if key in ("setup", "earliest", "latest") and not cells.alike_within(self.casts):
            return "its cells differ within a cast"
        if isinstance(key, tuple) or key == "setup":
            fits = (cells.typical or 0) * title.minutes > 1
            return None if fits else "its cells are not minutes"
        if key in MOMENTS:
            return self._to_moments(title, cells)
        if key == "position":
            return self._to_positions(title, cells)
        if key == "weight":
            return _to_weights(title, cells)
        if key == "route" and not lists_routes(cells, self.names, least=1):
            spelt = cells.mostly(self.names.initials) and max(map(len, cells.counts)) > 1
            return None if spelt else "its cells name no stages of the shop"
        if key == "after":
            listed = lister(casts := set(self.casts))
            fits = cells.share(lambda text: casts.intersection(listed(text))) > 0
            return None if fits else "its cells name no casts of the list"
        if key == "ladles" and shop.ladles:
            listed, fleet = ladle_lister(shop), {ladle.name for ladle in shop.ladles}
            fits = cells.share(lambda text: fleet.intersection(listed(text))) > 0
            return None if fits else "its cells name no ladles of the shop"
        unused: Mapping[str, bool] = {
            "ladles": not shop.ladles,
            "demand": not (shop.supply and cells.numbers),
            "family": key == "family"
            and not (shop.changeover or shop.sequencing)
            and not cells.alike_within(self.casts),
        }
        return "" if unused.get(key) else None

    def _to_moments(self, title: Title, cells: Cells) -> str | None:
        if cells.mostly(looks.is_dated) and not self.shop.clock.start:
            return "the shop has no `start`"
        numbers = cells.numbers
        if numbers and not (1 < numbers[-1] < 100_000 and not is_quantity(title.text, title.unit)):
            return (
                "" if label(title.text) in ("delivery", "lieferung") else "its cells are no times"
            )
        fits = cells.mostly(lambda text: looks.is_moment(text) or looks.is_duration(text))
        return None if fits else "its cells are no times"

    def _to_positions(self, title: Title, cells: Cells) -> str | None:
        if (places := cells.places(self.casts)) is None:
            return ""
        distinct = all(len(set(each)) == len(each) for each in places)
        if label(title.text) == "pos":  # also an order's item: 10, 20, 30
            distinct = distinct and all(max(each) - min(each) < len(each) for each in places)
        if distinct:
            return None
        in_order = all(each == sorted(each) for each in places)
        return "" if in_order else "its cells do not number each cast's heats"


def _to_weights(title: Title, cells: Cells) -> str | None:
    """A priority is small and round. Tonnes are neither."""
    numbers = cells.numbers
    if not any(numbers) or title.unit:
        return ""
    if label(title.text) not in ("weight", "gewicht"):
        return None
    is_round = all(4 * value % 1 == 0 for value in numbers)
    most = _MOST_PRIORITY if is_round else _MOST_PRIORITY / 2
    if numbers[-1] <= most or cells.share(lambda text: looks.minutes(text) == 1) > 0.2:
        return None
    filled = [value for value in numbers if value]
    return "" if filled[0] >= _LEAST_TONNES else "its cells may be tonnes as well as priorities"
