from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from shops import random_instance

from sccflow.model.errors import InputError
from sccflow.model.instance import Cast, Charge, Instance, Ladle, Stage, Supply
from sccflow.model.validation import validate

LD, CC = Stage("LD", ("LD1",)), Stage("CC", ("CC1", "CC2"))
HEAT = Charge("1", {"LD": 30, "CC": 40})
SMALL = Instance("small", (LD, CC), (Cast("A", (HEAT,)),))


def charge(**changes):
    return {"casts": (Cast("A", (replace(HEAT, **changes),)),)}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (charge(times={"LDD": 3, "CC": 4}), "charge 1, times: unknown stage 'LDD'. Did you mean"),
        (charge(times={"CC": {"LD1": 4}}), "times.CC: unknown machine 'LD1'"),
        (charge(times={"CC": {}}), "names no machine"),
        (charge(times={"LD": 3}), "Every charge needs the last stage, CC"),
        (charge(times={"CC": 0}), "times.CC: is 0"),
        (charge(times={"CC": -1}), "must not be negative"),
        (charge(times={"CC": "40"}), "must be a number"),
        (charge(times={"CC": True}), "must be a number"),
        (charge(due=float("nan")), "due: must be a finite number"),
        (charge(release=1e12), "the limit is"),
        (charge(ladles=("L1",)), "unknown ladle 'L1'"),
        (charge(name=1), "must be text"),
        (charge(name="a\nb"), "line break"),
        (charge(notes={"grade": 5}), "must be text"),
        ({"casts": (Cast("A", (HEAT, HEAT)),)}, "'1' is repeated"),
        ({"casts": (Cast("A", ()),)}, "cast A: is empty"),
        ({"casts": ()}, "there is no cast"),
        ({"stages": ()}, "there is no stage"),
        ({"stages": (replace(LD, machines=("CC1",)), CC)}, "machine CC1: the name is repeated"),
        ({"stages": (replace(LD, machines=()), CC)}, "needs a list of machines"),
        ({"transport": {"LD1": {"CC3": 5}}}, "transport.LD1: unknown machine 'CC3'"),
        ({"downtime": {"LD1": ((9, 5),)}}, "must end after it begins"),
        ({"ladles": (Ladle("L", life=1.5),)}, "life: must be a whole number"),
        ({"ladles_held_until": "cast-end"}, "Did you mean 'cast_end'"),
        ({"supply": Supply(0, 5, 5)}, "period: must be at least"),
        ({"start": datetime(2026, 1, 1, tzinfo=UTC)}, "must be a local date"),
    ],
)
def test_a_fault_is_named_with_its_place(changes, message):
    with pytest.raises(InputError, match=message):
        validate(replace(SMALL, **changes))


def test_faults_come_together():
    with pytest.raises(InputError, match="instance small has 3 faults"):
        validate(replace(SMALL, available={"X": 1}, **charge(times={"LD": -1})))


def test_well_formed_instances_pass_even_without_a_schedule():
    apart = Cast("A", (Charge("1", {"CC": {"CC1": np.int64(4)}}), Charge("2", {"CC": {"CC2": 4}})))
    for instance in (replace(SMALL, casts=(apart,)), *map(random_instance, range(50))):
        assert validate(instance) is None
