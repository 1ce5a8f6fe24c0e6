import json
import re
from dataclasses import replace

import pytest
from outside import SHARED, needs_shared, referee
from shops import random_instance

from sccflow.formats.atomic import write_atomically
from sccflow.formats.instances.instance_file import instance_hash, instance_to_dict, write_instance
from sccflow.formats.load import bundled_names, load_instance
from sccflow.formats.settings import ReadSettings
from sccflow.model.errors import InputError

SMALL = """
setup: 1:00
stages: [{name: NO, machines: [007, 1:30, null]}, {name: CC, machines: [1.10]}]
casts:
  - name: ${oc.env:HOME}
    charges:
      - &first {name: 010, times: {NO: 1:30, CC: 1e1}, due: ~}
      - {<<: *first, name: 2026-03-02}
"""


def refusal(path):
    with pytest.raises(InputError) as caught:
        load_instance(path)
    return str(caught.value)


@pytest.mark.parametrize("suffix", [".json", ".yaml"])
def test_instances_come_back_as_written(tmp_path, suffix):
    for seed in range(25):
        instance, path = random_instance(seed, step=0.1), tmp_path / f"{seed}{suffix}"
        write_instance(instance, path)
        assert instance_to_dict(load_instance(path)) == instance_to_dict(instance)
        assert load_instance(path) == instance


@pytest.mark.parametrize("suffix", [".json", ".yaml"])
def test_notes_and_start_come_back(desk, suffix):
    instance = desk.read(desk.heats.replace("S355", "null").replace("Grade", "<<"))
    write_instance(instance, desk.folder / f"out{suffix}")
    assert load_instance(desk.folder / f"out{suffix}") == instance


def test_yaml_names_stay_as_typed(desk):
    instance = load_instance(desk.save("day one.yaml", SMALL))
    assert instance.name == "day one"
    assert instance.machines == ("007", "1:30", "null", "1.10")
    assert [charge.name for charge in instance.charges] == ["010", "2026-03-02"]
    assert instance.charges[1].times == {"NO": 90, "CC": 10}
    assert (instance.casts[0].name, instance.casts[0].setup) == ("${oc.env:HOME}", 60)


def test_shop_rules_may_be_dates(desk):
    desk.shop = re.sub(r", spread: \d+%", "", desk.shop)  # the bundled shop has none
    desk.shop = desk.shop.replace("[300, 360]", "[2026-03-02 11:00, 2 Mar 2026 12:00 PM]")
    desk.shop = desk.shop.replace("BOF2: 20", "BOF2: 2026-03-02T06:20").replace(": ", ":\xa0")
    assert instance_hash(desk.read(desk.heats)) == instance_hash(load_instance("melt-shop"))


def test_all_faults_come_together_with_the_nearest_key(desk):
    tree = instance_to_dict(load_instance("melt-shop"))
    tree["stages"][1]["max_wiat"] = 30
    tree["available"] = {"BOF3": 1}
    tree["casts"][0]["charges"][0]["times"] = {"BOF": "soon", "LX": 3, "CC": float("nan")}
    tree["casts"][1]["charges"] = []
    text = json.dumps(tree).replace('"name": "H301"', '"name": "H301", "due": 1')
    message = refusal(desk.save("bad.json", text))
    for part in (
        "bad.json has 7 faults",
        "stage LF: unknown key 'max_wiat'. Did you mean 'max_wait'?",
        "available: unknown machine 'BOF3'",
        "charge H101, times.BOF: 'soon' is not a duration",
        "unknown stage 'LX'",
        "times.CC: must be a finite number",
        "cast B: is empty",
        "in 'H301': the key 'due' is repeated",
    ):
        assert part in message


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.yaml", SMALL + "setup: 5\n", "line 9: the key 'setup' is repeated"),
        ("a.yaml", SMALL + "format: sccflow-instance/2\n", "Upgrade sccflow"),
        ("a.yaml", SMALL + "---\n" + SMALL, "a second document"),
        ("a.yaml", SMALL.replace("1:00", "1,250"), "read.decimal"),
        ("a.yaml", "stages:\n\t- a", "line 2.*not tabs"),
        ("a.yaml", "stages: &a [*a]", "refers to nothing"),
        ("a.yaml", "stages: [{name: CC, machines: [A]}]", "use shop="),
        ("a.json", '{"format": "sccflow-schedule/1"}', "the right file"),
        ("a.json", '{"stages": [],\n}', "line 2, column 1"),
        ("a.json", "[]", "no instance"),
        ("a.json", " ", "is empty"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(desk, name, text, cause):
    with pytest.raises(InputError, match=cause):
        load_instance(desk.save(name, text))


def test_a_wrong_name_gets_the_nearest(desk):
    assert "Did you mean 'melt-shop'?" in refusal("meltshop")
    assert "Did you mean 'day.yaml'?" in refusal(desk.save("day.yaml", SMALL).with_name("dy.yaml"))


def test_bad_settings_are_refused_by_name():
    with pytest.raises(InputError, match=r"(?s)read\.setup.*read\.date_order.*read\.encoding"):
        ReadSettings(setup=-1, date_order="ymd", encoding="klingon")


def test_the_hash_follows_the_rules_and_not_the_name():
    instance = load_instance("melt-shop")
    assert instance_hash(replace(instance, name="other")) == instance_hash(instance)
    assert instance_hash(replace(instance, available={})) != instance_hash(instance)


def test_bundled_instances_are_valid():
    assert "melt-shop" in bundled_names()
    assert all(each.charges or each.loose for each in map(load_instance, bundled_names()))


@needs_shared
def test_the_referee_sees_the_same_instance_after_a_round_trip():
    for path in SHARED.glob("instances/*/*.json"):
        theirs, ours = json.loads(path.read_text()), instance_to_dict(load_instance(path))
        assert [c["charges"] for c in ours["casts"]] == [c["charges"] for c in theirs["casts"]]
        assert referee().Verdict(ours, {"operations": []}).faults[0].startswith("operations miss")


def test_nothing_is_overwritten_or_left_behind(tmp_path):
    path = tmp_path / "new" / "plan.txt"
    write_atomically(path, "first")
    with pytest.raises(InputError, match="already exists"):
        write_atomically(path, b"second")
    with pytest.raises(InputError, match="cannot write"):
        write_atomically(path / "below", "third")
    assert (path.read_text(), list(path.parent.iterdir())) == ("first", [path])
