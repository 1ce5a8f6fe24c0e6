"""Whatever a file holds, reading it ends in an instance or an InputError."""

import json
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from shops import random_instance

from sccflow.formats.heat_lists.draft import draft_shop
from sccflow.formats.instances.instance_file import instance_from_dict, instance_to_dict
from sccflow.formats.load import load_instance
from sccflow.formats.schedules.schedule_file import read_schedule
from sccflow.formats.settings import ReadSettings
from sccflow.model.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::sccflow.model.errors.InputWarning")
seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=list(HealthCheck),
)
PIECES = (
    '0 1 13 007 1,250 1e999 nan 46083 9999 0001 2026 - : / . , ; " Z +01:00 pm h min Mar 年 ² ٣ '
    "CC CC1 due null * & ! [ ] { } <<"
).split()
words = st.lists(st.sampled_from([*PIECES, " ", "\n", "\0"]), max_size=7).map("".join)
texts = words | st.text(max_size=8) | st.datetimes().map(str)
trees = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | texts,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(texts, inner, max_size=3),
    max_leaves=5,
)
SCHEDULE = [
    "charge stage machine start end start_time end_time planned_start ladle draw".split(),
    ["H101", "BOF", "BOF1", "0", "40", "2026-03-02 06:00", "06:40", "0", "L1", "0"],
]
MELT_SHOP = load_instance("melt-shop")


def sound(read):
    """What was read can be written, and reads the same again."""
    try:
        instance = read()
    except InputError as error:
        assert str(error).encode("utf-8", "strict")
    else:
        assert instance_from_dict(json.loads(json.dumps(instance_to_dict(instance)))) == instance


def mutate(tree, data, values):
    """A copy of `tree` with up to three values replaced, at any depth."""

    def slots(node):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield node, key
            if isinstance(node[key], dict | list):
                yield from slots(node[key])

    tree = json.loads(json.dumps(tree))
    places = [slot for slot in slots(tree) if values is trees or slot[0] is not tree]
    for _ in range(data.draw(st.integers(1, 3))):
        node, key = places[data.draw(st.integers(0, len(places) - 1))]
        node[key] = data.draw(values)
    return tree


def splice(content, data):
    at = data.draw(st.integers(0, 9999)) % len(content)  # a workbook's length varies with the clock
    patch = data.draw(st.binary(max_size=4) | words.map(str.encode))
    return content[:at] + patch + content[at + data.draw(st.integers(0, 9)) :]


@seeded
@given(st.integers(0, 20), st.sampled_from(["a.json", "a.yaml"]), st.data())
def test_any_value_in_an_instance(desk, seed, name, data):
    instance = replace(random_instance(seed, casts=1, charges=2), start=datetime(2026, 3, 2, 6))
    tree = mutate(instance_to_dict(instance), data, trees)
    sound(lambda: load_instance(desk.save(name, json.dumps(tree))))


@seeded
@given(st.sampled_from(",;\t"), st.data())
def test_any_cell_in_a_heat_list(desk, delimiter, data):
    rows = mutate(desk.rows[:3], data, texts)
    sound(lambda: desk.read(desk.as_csv(rows, delimiter)))


RICH = [
    "Cast,Heat,Grade,Seq,BOF (h),LF,CCM,Route,Due date,Due time,Cast start,After,Weight,Status",
    "A,H1,IF,2,0.75,30,1,BOF-LF-RH-LF-CC,2026-03-02,11:30,0930,,2,open",
    "A,H2,IF,1,,0,,RH,2026-03-02,12:00,,,1,cancelled",
    "B,H3,IF,1,0.7,31,CC2,,,,,A,1,",
    ",Total,,,1.45,61,,,,,,,,",
]
LIST_WORDS = (
    "Total,min,h,Cast,Heat,Due,Time,Weight,LF#2,BOF1,RH,CC-LF,IF,A,0,1,09.30,storno,".split(",")
)


@seeded
@given(st.data())
def test_any_cell_in_a_list_with_every_column(desk, data):
    desk.shop = desk.shop.partition("grades")[0] + "grades: {IF: {times: {BOF: 4, RH: 2, CC: 5}}}"
    rows = mutate([row.split(",") for row in RICH], data, texts | st.sampled_from(LIST_WORDS))
    sound(lambda: desk.read(desk.as_csv(rows)))
    with suppress(InputError):
        assert draft_shop(desk.folder / "heats.csv", ReadSettings())


@seeded
@given(st.sampled_from(["heats.xls", "heats.ods"]), st.data())
def test_any_damage_to_another_workbook(desk, name, data):
    content = (Path(__file__).parent / "books" / name).read_bytes()
    sound(lambda: desk.read(splice(content, data), name))


@seeded
@given(st.sampled_from(["csv", "yaml", "xlsx"]), st.data())
def test_any_damage_to_a_file(desk, kind, data):
    shop = desk.shop.encode()
    heats = desk.as_xlsx(desk.rows) if kind == "xlsx" else desk.heats.encode()
    shop, heats = (splice(shop, data), heats) if kind == "yaml" else (shop, splice(heats, data))
    sound(lambda: load_instance(desk.save("heats.csv", heats), desk.save("shop.yaml", shop)))


@seeded
@given(st.booleans(), st.data())
def test_any_value_in_a_schedule(desk, as_table, data):
    if as_table:
        path = desk.save("s.csv", desk.as_csv(mutate(SCHEDULE, data, texts)))
    else:
        tree = {"operations": [dict(zip(*SCHEDULE))], "ladles": {"H101": "L"}, "draws": {"H101": 0}}
        path = desk.save("s.json", json.dumps(mutate(tree, data, trees)))
    with suppress(InputError):
        operations = read_schedule(path, MELT_SHOP).operations
        assert all(abs(op.start) + abs(op.end) < float("inf") for op in operations)
