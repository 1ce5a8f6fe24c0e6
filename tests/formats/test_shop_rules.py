"""The rules of a running shop in instance and shop files."""

import json
from dataclasses import replace

import pytest
from outside import SHARED, needs_shared
from shifts import mid_shift_instance, mixed_instance

from sccflow.formats.instances.instance_file import instance_hash, instance_to_dict, write_instance
from sccflow.formats.load import load_instance
from sccflow.model.errors import InputError
from sccflow.model.instance import Fact, Pin
from sccflow.model.schedule import Operation

SHIFT = """
start: 2026-03-02 06:00
now: 2026-03-02 07:00
setup: {CC1: 50, CC2: 1:10}
soft: continuity
changeover: {low: {high: 15 min}}
stages:
  - {name: BOF, machines: [BOF1]}
  - {name: LF, machines: [LF1], stretch: [0, 0:10]}
  - {name: CC, machines: [CC1, CC2]}
pinned: [{charge: 2, stage: CC, start: 2026-03-02 12:00}]
begun: [{charge: 1, stage: BOF, machine: BOF1, start: 2026-03-02 06:10, end: 02.03.2026 06:50}]
published: [{charge: 1, stage: CC, machine: CC1, start: 9 am, end: 2026-03-02 09:40}]
casts:
  - name: A
    family: low
    earliest: 2026-03-02 08:00
    latest: 2026-03-02 10:00
    charges:
      - {name: 1, route: [BOF, LF, LF, CC], times: {BOF: 40, LF: 30, LF#2: 9, CC: 40}, weight: 2}
  - name: B
    setup: {CC2: 90}
    after: A
    charges: [{name: 2, times: {BOF: 40, CC: 40}, stretch: {CC: [2, 5]}}]
"""


def test_every_rule_with_clock_times(desk):
    instance = load_instance(desk.save("shift.yaml", SHIFT))
    first, second = instance.casts
    assert (instance.now, instance.soft, first.earliest, first.latest) == (
        60,
        ("continuity",),
        120,
        240,
    )
    assert (first.setup, second.setup) == ({"CC1": 50, "CC2": 70}, {"CC1": 50, "CC2": 90})
    assert (first.family, second.after, instance.changeover) == (
        "low",
        ("A",),
        {"low": {"high": 15}},
    )
    assert (first.charges[0].route, first.charges[0].weight) == (("BOF", "LF", "LF#2", "CC"), 2)
    assert (instance.stages[1].stretch, second.charges[0].stretch) == ((0, 10), {"CC": (2, 5)})
    assert instance.pinned == (Pin("2", "CC", None, 360),)
    assert instance.begun == (Fact("1", "BOF", "BOF1", 10, 50),)
    assert instance.published == (Operation("1", "CC", "CC1", 180, 220),)


@pytest.mark.parametrize(
    ("right", "wrong", "fault"),
    [
        ("latest: 2026-03-02", "latest: 2026-03-01", "cast A, latest: is before the shop's start"),
        ("03-02 12:00", "03-01 12:00", "pinned, no. 1, start: is before the shop's start"),
        ("{CC1: 50,", "{CC1: 50, CC3: 5,", "setup: unknown caster 'CC3'"),
        ("[0, 0:10]", "10", r"stage LF, stretch: expected minutes as \[shorter, longer\]"),
        ("machine: BOF1, ", "", "begun, no. 1: 'machine' is missing"),
        ("now:", "time_zone: Berlin\nnow:", "time_zone: .* Did you mean 'Europe/Berlin'"),
    ],
)
def test_a_fault_is_told_once(desk, right, wrong, fault):
    with pytest.raises(InputError, match=f"shift.yaml: {fault}"):
        load_instance(desk.save("shift.yaml", SHIFT.replace(right, wrong)))


@pytest.mark.parametrize("suffix", [".json", ".yaml"])
@pytest.mark.parametrize("draw", [mixed_instance, mid_shift_instance])
def test_all_rules_come_back_as_written(tmp_path, draw, suffix):
    for seed in range(15):
        write_instance(instance := draw(seed, step=0.5), path := tmp_path / f"{seed}{suffix}")
        assert load_instance(path) == instance


def test_the_hash_of_an_instance_without_them_is_as_released():
    assert instance_hash(load_instance("melt-shop")) == "3d08410bf90ef5a2"


@needs_shared
def test_a_run_s_instance_says_what_its_source_did():
    for path in (*SHARED.glob("works/rules/day*.json"), *SHARED.glob("works/replan/*.json")):
        assert instance_to_dict(load_instance(path)) == json.loads(path.read_text())


def test_a_shop_s_setups_and_pins_serve_its_heat_list(desk):
    desk.shop = desk.shop.replace("setup: 60", "setup: {CC1: 50, CC2: 70}")
    desk.shop += "pinned: [{charge: H201, stage: CC, start: 2026-03-02 13:00}]\n"
    instance = desk.read(desk.heats)
    assert all(cast.setup == {"CC1": 50, "CC2": 70} for cast in instance.casts)
    assert instance.pinned == (Pin("H201", "CC", None, 420),)
    with pytest.raises(InputError, match="pinned.*unknown charge 'H201'"):
        desk.read(desk.heats.replace("H201", "H200"))


def due_in_berlin(desk, start, due, **settings):
    desk.shop = f"start: {start}\ntime_zone: Europe/Berlin\nstages: [{{name: CC, machines: [A]}}]"
    return desk.told(f"Cast,Heat,CC,Due\nA,1,40,{due}", **settings)[0]


@pytest.mark.parametrize(
    ("start", "due", "minute"),
    [
        ("2026-03-28 22:00", "2026-03-29 06:00", 420),
        ("2026-03-28 22:00", "06:00", 420),
        ("2026-03-28 21:00Z", "2026-03-29 04:00Z", 420),
        ("2026-10-24 22:00", "2026-10-25 06:00", 540),
        ("2026-10-24 22:00", "46320.25", 540),
        ("2026-10-24 22:00", "2026-10-25 02:30+01:00", 330),
    ],
)
def test_minutes_are_right_across_a_change_of_the_clocks(desk, start, due, minute):
    instance = due_in_berlin(desk, start, due, bare_times="clock", serial_dates=True)
    assert (instance.charges[0].due, instance.start.hour) == (minute, 22)
    write_instance(instance, desk.folder / "out.json")
    assert load_instance(desk.folder / "out.json") == instance
    assert instance_hash(instance) != instance_hash(replace(instance, time_zone=None))


@pytest.mark.parametrize(
    ("due", "fault"), [("2026-03-29 02:30", "go forward"), ("2026-10-25 02:30", r"02:30\+02:00")]
)
def test_an_hour_that_is_skipped_or_repeated_is_refused(desk, due, fault):
    with pytest.raises(InputError, match=f"cell D2.*{fault}"):
        due_in_berlin(desk, "2026-03-28 22:00", due)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark(desk, encoding):
    marked = load_instance(desk.save("shift.yaml", SHIFT.lstrip().encode(encoding)))
    assert marked == load_instance(desk.save("shift.yaml", SHIFT))
