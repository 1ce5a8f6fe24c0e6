import pytest
from outside import SHARED, needs_shared

from sccflow.formats.load import load_instance
from sccflow.formats.settings import ReadSettings
from sccflow.model.errors import InputError, InputWarning

HONG = {
    "x_mc_env.json": '{"CC": ["C1"], "EAF": ["E1", "E2"], "stage_seq": ["EAF", "CC"]}',
    "x_cast.json": '{"a": ["1"], "cast_seq": ["a"]}',
    "x_duedate.json": '{"1": 90}',
    "x_pt.csv": "ch_id,mc_id,pt\n1,E2,50\n1,C1,35\n",
}
TABLES = {
    "Machine.csv": "MachineID,StageID\n1,10\n0,9\n",
    "Cast_plan.csv": "ChargeID,CastID,CC,ChargeRoute\n1,1,1,9-10\n",
    "nonCC_Processing_Time.csv": "StageID,ChargeID,Standard_Time\n9,1,30\n",
    "CC_Processing_Time.csv": "CCID,ChargeID,Standard_Time\n1,1,40\n1,2,45\n",
    "Transport_Time.csv": "Transport_line,Transport_Time\n0-1,7\n",
    "Earliest_available_time.csv": "MachineID,EAT\n0,2016-02-16 08:09\n1,2016-02-16 08:02\n",
}


def save(desk, files):
    for name, text in files.items():
        desk.save(name, text)


@pytest.mark.parametrize("name", ["x", "x_", *HONG])
def test_hong_by_any_file_or_the_prefix(desk, name):
    save(desk, HONG)
    instance = load_instance(desk.folder / name, settings=ReadSettings(setup=5, max_wait=9))
    assert instance.charges[0].times == {"EAF": {"E2": 50}, "CC": {"C1": 35}}
    assert (instance.name, instance.casts[0].setup, instance.stages[1].max_wait) == ("x", 5, 9)


def test_settings_left_out_get_a_warning(desk):
    save(desk, HONG)
    with pytest.warns(InputWarning, match="read.setup"):
        load_instance(desk.folder / "x")


def test_hong_faults_name_their_file(desk):
    save(desk, HONG | {"x_pt.csv": HONG["x_pt.csv"] + "1,E3,5\n1,C1,36\n"})
    with pytest.raises(InputError, match="(?s)x_pt.csv, row 4: unknown machine.*row 5: repeats"):
        load_instance(desk.folder / "x")
    (desk.folder / "x_duedate.json").unlink()
    with pytest.raises(InputError, match="x_duedate.json: no such file"):
        load_instance(desk.folder / "x")


def test_plant_tables(desk):
    save(desk, TABLES)
    with pytest.warns(InputWarning, match="CC_Processing_Time.csv.*charge 2"):
        instance = load_instance(desk.folder, settings=ReadSettings(setup=60))
    assert instance.charges[0].times == {"S9": 30, "S10": {"M1": 40}}
    assert (instance.available, instance.transport) == ({"M0": 7, "M1": 0}, {"M0": {"M1": 7}})
    (desk.folder / "Machine.csv").unlink()
    with pytest.raises(InputError, match="lack Machine.csv"):
        load_instance(desk.folder)


@needs_shared
@pytest.mark.parametrize("name", ["sm00", "me00", "pr00", "pr01"])
def test_hong_equals_the_converted_instance(name):
    settings = ReadSettings(setup=30, transport=10, max_wait=30)
    instance = load_instance(SHARED / "public/hong" / name, settings=settings)
    assert instance == load_instance(SHARED / f"instances/just-in-time/{name}.json")


@needs_shared
@pytest.mark.parametrize("number", ["01", "02", "12"])
def test_tables_equal_the_converted_instance(number):
    with pytest.warns(InputWarning, match="has no use for a time"):
        instance = load_instance(
            SHARED / f"public/tables/Instance_{number}", None, ReadSettings(60)
        )
    assert instance == load_instance(SHARED / f"instances/plant/instance-{number}.json")


def test_plant_tables_give_ranges_and_cast_order_on_request(desk):
    ranged = "ChargeID,MinTime,Standard_Time,MaxTime\n"
    more = {
        "Cast_plan.csv": TABLES["Cast_plan.csv"] + "2,7,1,10\n",
        "nonCC_Processing_Time.csv": f"StageID,{ranged}9,1,30,30,30\n",
        "CC_Processing_Time.csv": f"CCID,{ranged}1,1,35,40,48\n1,2,45,45,46\n",
    }
    save(desk, TABLES | more)
    asked = load_instance(desk.folder, None, ReadSettings(60, stretch=True, cast_order=True))
    assert [charge.stretch for charge in asked.charges] == [{"S10": (5, 8)}, {"S10": (0, 1)}]
    assert [cast.after for cast in asked.casts] == [(), ("C1",)]
    plain = load_instance(desk.folder, None, ReadSettings(60))
    assert not any(cast.after or cast.charges[0].stretch for cast in plain.casts)
