import csv
import io
import warnings
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

from sccflow.formats.load import load_described, load_instance
from sccflow.formats.settings import ReadSettings

EXAMPLES = Path(__file__).resolve().parents[2] / "instances"


class Desk:
    """A planner's folder: saves a heat list in some form and reads it with the example shop."""

    def __init__(self, folder):
        self.folder = folder / "März plan, [v2] (final)"
        self.folder.mkdir()
        self.shop = (EXAMPLES / "shop.yaml").read_text()
        self.heats = (EXAMPLES / "heats.csv").read_text()
        self.rows = list(csv.reader(io.StringIO(self.heats)))

    def save(self, name, data):
        path = self.folder / name
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return path

    def read(self, data, name="heats.csv", **settings):
        shop = self.save("shop.yaml", self.shop)
        return load_instance(self.save(name, data), shop, ReadSettings(**settings))

    def told(self, data, name="heats.csv", **settings):
        """The instance, its warnings as one text, and the lines that say what was read."""
        data = self.as_csv(data) if isinstance(data, list) else data
        files = self.save(name, data), self.save("shop.yaml", self.shop)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            instance, lines = load_described(*files, ReadSettings(**settings))
        said = "\n".join(str(each.message) for each in caught)
        return instance, said.replace(str(self.folder), ""), lines

    def is_the_example(self, instance):
        """The same rules as the example, in the same order."""

        def plain(casts):
            return [replace(z, charges=[replace(c, notes={}) for c in z.charges]) for z in casts]

        return plain(instance.casts) == plain(load_instance("melt-shop").casts)

    def edited(self, title, new_title=None, change=lambda cell: cell):
        """The example's rows with one column changed."""
        at, rows = self.rows[0].index(title), [list(row) for row in self.rows]
        rows[0][at] = new_title or title
        for row in rows[1:]:
            row[at] = change(row[at])
        return rows

    def extended(self, title, cells, rows=None):
        """The example's rows with one more column, whose cells repeat if there are few."""
        rows, cells = rows or self.rows, cells.split("|") if isinstance(cells, str) else cells
        body = ([*row, cells[k % len(cells)]] for k, row in enumerate(rows[1:]))
        return [[*rows[0], title], *body]

    @staticmethod
    def as_csv(rows, delimiter=","):
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter).writerows(rows)
        return text.getvalue()

    @staticmethod
    def as_xlsx(rows, edit=lambda sheet: None):
        book, data = openpyxl.Workbook(), io.BytesIO()
        for row in rows:
            book.active.append([None if cell == "" else cell for cell in row])
        edit(book.active)
        book.save(data)
        return data.getvalue()


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)
