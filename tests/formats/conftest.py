import csv
import io
from pathlib import Path

import openpyxl
import pytest

from sccflow.formats.load import load_instance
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
