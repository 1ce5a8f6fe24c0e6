from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from shifts import mid_shift_instance
from shops import random_instance

from sccflow.model.errors import InputError, InputWarning
from sccflow.model.instance import Cast, Charge, Fact, Instance, Ladle, Pin, Stage, Supply
from sccflow.model.validation import validate

LD, CC = Stage("LD", ("LD1",)), Stage("CC", ("CC1", "CC2"))
HEAT = Charge("1", {"LD": 30, "CC": 40})
SMALL = Instance("small", (LD, CC), (Cast("A", (HEAT,)),))


def charge(**changes):
    return {"casts": (Cast("A", (replace(HEAT, **changes),)),)}


def cast(**changes):
    return {"casts": (Cast("A", (HEAT,), **changes),)}


def begun(*others, **changes):
    return {"now": 50, "begun": (replace(Fact("1", "LD", "LD1", 0, 30), **changes), *others)}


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
        ({"time_zone": "Europe/Berln"}, "Did you mean 'Europe/Berlin'"),
        ({"time_zone": "Europe"}, "unknown time zone"),
        ({"time_zone": "Europe/Berlin", "start": datetime(2026, 3, 29, 2, 30)}, "skip 02:30"),
        (charge(route=("CC", "LD")), "CC is out of place"),
        (charge(route=("LD",)), "must end with casting"),
        (charge(route=("CC",)), "leaves out LD"),
        (charge(route=("LD", "LD", "CC")), "A second visit is the step LD#2"),
        (charge(route=("LD", "LD#2", "CC")), "LD#2 has no time"),
        (charge(route=("LDD", "CC")), "route: unknown stage 'LDD'. Did you mean 'LD'"),
        (charge(route=()), "must be a list of 1 to"),
        (charge(times={"LD": 3, "LD#2": 3, "CC": 4}), "only a route says where"),
        (charge(times={"CC#2": 3, "CC": 4}, route=("CC#2", "CC")), "CC#2 is out of place"),
        (charge(stretch={"LF": (1, 1)}), "stretch: unknown step 'LF'"),
        (charge(stretch={"LD": (-1, 1)}), "stretch.LD: must not be negative"),
        (charge(stretch={"LD": (30, 1)}), "times.LD: is 30 min, and its stretch"),
        ({"stages": (replace(LD, stretch=(35, 0)), CC)}, "lets it be 35 min shorter"),
        ({"stages": (replace(LD, stretch=5), CC)}, "stage LD, stretch: must be a pair"),
        (charge(weight=-1), "weight: must not be negative"),
        (cast(setup={"CC1": 5}), "setup: has none for CC2"),
        (cast(setup={"CC1": 5, "CC2": 5, "CC3": 5}), "unknown caster 'CC3'"),
        (cast(after=("a",)), "cast A, after: unknown cast 'a'. Did you mean 'A'"),
        (cast(latest=-5), "latest: must not be negative"),
        (cast(family=3), "family: a name must be text"),
        ({"changeover": {"a": {"b": -1}}}, "changeover.a.b: must not be negative"),
        ({"pinned": (Pin("2", "LD", "LD1"),)}, "unknown charge '2'"),
        ({"pinned": (Pin("1", "LF", "LD1"),)}, "has no step 'LF'"),
        ({"pinned": (Pin("1", "LD", "LD2"),)}, "unknown machine 'LD2'"),
        ({"pinned": (Pin("1", "LD"),)}, "pins nothing"),
        ({"pinned": (Pin("1", "LD", start=3),) * 2}, "1 at LD: is listed twice"),
        ({"soft": ("max-wait",)}, "Did you mean 'max_wait'"),
        ({"now": -1}, "now: must not be negative"),
        (begun(end=0), "must end after it starts"),
        (begun(start=-5), "start: must not be negative"),
        (begun(start=51, end=60), "starts at minute 51, and `now` is 50"),
        (begun(stage="CC"), "comes after LD, which must be listed as begun too"),
        (begun(machine="X"), "unknown machine 'X'"),
        (begun(ladle="L"), "unknown ladle 'L'"),
        (begun(draw=0), "only a casting in a shop with `supply`"),
        (begun() | {"ladles": (Ladle("L"),)}, "names no `ladle`"),
        (
            begun(Fact("1", "CC", "CC1", 30, 70, "M"), ladle="L")
            | {"ladles": (Ladle("L"), Ladle("M"))},
            "was tapped into L",
        ),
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
    drawn = [draw(seed) for draw in (random_instance, mid_shift_instance) for seed in range(50)]
    for instance in (replace(SMALL, casts=(apart,)), *drawn):
        assert validate(instance) is None


def test_a_family_that_the_changeovers_lack_is_probably_a_slip():
    with pytest.warns(InputWarning, match="no family 'peritectik'.*Did you mean 'peritectic'"):
        validate(replace(SMALL, changeover={"peritectic": {"IF": 5}}, **cast(family="peritectik")))


def test_the_clock_follows_summer_time():
    spring = replace(SMALL, start=datetime(2026, 3, 29, 1), time_zone="Europe/Berlin")
    assert spring.clock(90) == datetime(2026, 3, 29, 3, 30)
    assert replace(spring, time_zone=None).clock(90) == datetime(2026, 3, 29, 2, 30)
    autumn = replace(spring, start=datetime(2026, 10, 25, 1))
    assert [(c.hour, c.fold) for c in map(autumn.clock, (90, 150, 210))] == [(2, 0), (2, 1), (3, 0)]
