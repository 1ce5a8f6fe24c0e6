"""The columns of a heat list that are titled as a term's field of a charge."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from sccflow.formats.cells.dates import Clock
from sccflow.formats.cells.table import is_blank, label
from sccflow.formats.heat_lists.shop_names import ShopNames
from sccflow.formats.heat_lists.titles import FIRM
from sccflow.formats.tables.titles import Title, split_unit
from sccflow.formats.term_fields import TermFields
from sccflow.model.faults import Faults, brief
from sccflow.model.instance import Charge, Instance
from sccflow.model.validation import Locator


class TermColumns:
    """They are read as notes first, and then given their types."""

    def __init__(self, titles: Sequence[Title], names: ShopNames, faults: Faults) -> None:
        self.of_terms = TermFields(faults)
        # Looking for terms imports the plugins, which may be slow.
        usual = all(label(t.text) in (*FIRM, "grade") or names.own(t.text) for t in titles)
        self.kinds = {} if usual else self.of_terms.declared["charge"]
        keys = {label(key): key for key in self.kinds}
        self.fields: dict[str, Title] = {}
        for title in titles if keys else ():
            if key := keys.get(label(title.text)) or keys.get(label(split_unit(title.text)[0])):
                if (first := self.fields.setdefault(key, title)) is not title:
                    both = f"'{brief(first.text)}' and '{brief(title.text)}'"
                    faults.add("", f"the columns {both} both mean {key}. Rename one.")
        self.titles = [title.text for title in self.fields.values()]

    def read(self, instance: Instance, clock: Clock, locate: Locator) -> Instance:
        def typed(charge: Charge) -> Charge:
            notes, extras = dict(charge.notes), dict(charge.extras)
            for key, title in self.fields.items():
                extras.pop(key, None)
                if not is_blank(text := notes.pop(title.text, "")):
                    place = locate(charge, ("notes", title.text))
                    extras[key] = self.of_terms.cell(text, self.kinds[key], place, clock)
            return replace(charge, notes=notes, extras=extras)

        if not self.fields:
            return instance
        casts = (replace(c, charges=tuple(map(typed, c.charges))) for c in instance.casts)
        return replace(instance, casts=tuple(casts), loose=tuple(map(typed, instance.loose)))
