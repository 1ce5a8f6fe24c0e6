import io
import json
import subprocess
import sys
import zipfile

import pytest

from sccflow.formats.load import load_instance
from sccflow.model import limits
from sccflow.model.errors import InputError

END = b"</sheetData>"
ALIASES = "a0: &a0 [x, x, x]\n" + "".join(
    f"a{k}: &a{k} [{', '.join([f'*a{k - 1}'] * 9)}]\n" for k in range(1, 15)
)


def shop(stages, machines):
    return [
        {"name": f"S{s}", "machines": [f"M{s}.{m}" for m in range(machines)]} for s in range(stages)
    ]


def instance(charges=1, stages=1, machines=1):
    heats = [{"name": f"H{k}", "times": {f"S{stages - 1}": 40}} for k in range(charges)]
    return json.dumps(
        {"stages": shop(stages, machines), "casts": [{"name": "A", "charges": heats}]}
    )


def altered(desk, change):
    data = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(desk.as_xlsx(desk.rows))) as source,
        zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            part = source.read(name)
            target.writestr(name, change(part) if END in part else part)
    return data.getvalue()


def test_the_limits_themselves_are_allowed(desk):
    text = instance(limits.CHARGES, limits.STAGES, limits.MACHINES_PER_STAGE)
    assert len(load_instance(desk.save("full.json", text)).charges) == limits.CHARGES


DOCUMENTS = {
    "charges.json": lambda: instance(charges=limits.CHARGES + 1),
    "stages.json": lambda: instance(stages=limits.STAGES + 1),
    "machines.json": lambda: instance(machines=limits.MACHINES_PER_STAGE + 1),
    "time.json": lambda: instance().replace("40", "1e300"),
    "bytes.json": lambda: " " * (limits.FILE_BYTES + 1),
    "deep.json": lambda: "[" * 100_000,
    "deep.yaml": lambda: "[" * 100_000,
    "indented.yaml": lambda: "- " * 100_000 + "x",
    "aliases.yaml": lambda: ALIASES,
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_a_document_past_a_limit_is_refused(desk, name):
    with pytest.raises(InputError, match="limit"):
        load_instance(desk.save(name, DOCUMENTS[name]()))


@pytest.mark.parametrize("rows", [limits.CHARGES + 1, 10 * limits.CHARGES])
def test_too_long_a_heat_list_is_refused(desk, rows):
    with pytest.raises(InputError, match="the limit is 10,000"):
        desk.read("cast,charge,BOF,LF,RH,CC\n" + "A,1,1,1,1,1\n" * rows)


WORKBOOKS = {
    "MB unpacked": lambda xml: xml + b" " * limits.WORKBOOK_BYTES,
    "400,000 cells": lambda xml: xml.replace(END, b"<row>" + b"<c/>" * 10**6 + b"</row>" + END),
    "rows a sheet": lambda xml: xml.replace(END, b"<row><c><v>1</v></c></row>" * 20_000 + END),
    "spans too many": lambda xml: xml.replace(END, b'<row r="2000000000"><c/></row>' + END),
    "no spreadsheet writes": lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml,
    "not a readable xlsx": lambda xml: xml[:900],
}


@pytest.mark.parametrize("cause", WORKBOOKS)
def test_a_swollen_or_damaged_workbook_is_refused(desk, cause):
    with pytest.raises(InputError, match=cause):
        desk.read(altered(desk, WORKBOOKS[cause]), "heats.xlsx")


def test_a_workbook_one_charge_too_long_is_refused_before_it_is_parsed(desk):
    rows = b"<row><c><v>1</v></c></row>" * (limits.CHARGES + 1 - 12)  # the example has 12
    with pytest.raises(InputError, match="10,000 rows a sheet"):
        desk.read(altered(desk, lambda xml: xml.replace(END, rows + END)), "heats.xlsx")


def test_false_dimensions_and_a_vast_merge_do_no_harm(desk):
    def change(xml):
        merge = b'<mergeCells><mergeCell ref="K1:XFD1048576"/></mergeCells>'
        return xml.replace(b"A1:I13", b"A1:XFD1048576").replace(END, END + merge)

    assert len(desk.read(altered(desk, change), "heats.xlsx").charges) == 12


def test_the_readers_import_no_heavy_library():
    code = "import sccflow.formats.load, sccflow.formats.schedules.schedule_file, sys;"
    code += "print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "numba", "openpyxl", "mlflow"} & set(loaded)
