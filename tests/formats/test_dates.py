from datetime import datetime

import pytest

from sccflow.formats.cells.dates import Clock, date_time
from sccflow.formats.cells.values import Unreadable, duration
from sccflow.formats.settings import ReadSettings


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-14T14:30:00",
        "2026/3/14 14:30",
        "14.03.2026 14.30",
        "14/03/26, 14:30",
        "14-03-2026 14h30",
        "3/14/2026 2:30:00 PM",
        "Sat, 14 Mar 2026 14:30",
        "March 14th, 2026 at 2:30 p.m.",
        "2026年3月14日14:30",
        "２０２６-０３-１４ １４:３０",
    ],
)
def test_spellings_of_a_date(text):
    assert date_time(text) == datetime(2026, 3, 14, 14, 30)


@pytest.mark.parametrize("text", ["14.03.26", "14.03.2026", "14-Mar-2026", "2026-03-13 24:00"])
def test_a_date_alone_is_its_midnight(text):
    assert date_time(text) == datetime(2026, 3, 14)


@pytest.mark.parametrize("text", ["2026-02-30", "14/14/2026", "14 Foo 2026", "2026-03-14 25:00"])
def test_impossible_dates(text):
    with pytest.raises(Unreadable, match="is not a date"):
        date_time(text)


@pytest.mark.parametrize("text", ["90", "90,0", "1:30", "01:30:00", "90 min", "1.5 h", "1h30"])
def test_spellings_of_a_duration(text):
    assert duration(text) == 90


def test_time_zones_count_only_where_both_sides_have_one():
    zoned = Clock(date_time("2026-03-02 06:00+01:00"), ReadSettings())
    assert (zoned.minute("2026-03-02 06:00Z"), zoned.minute("2026-03-02 06:00")) == (60, 0)
    with pytest.raises(Unreadable, match="time zone"):
        Clock(datetime(2026, 3, 2), ReadSettings()).minute("2026-03-02 06:00Z")


def test_a_time_of_day_is_its_next_occurrence():
    clock = Clock(datetime(2026, 3, 2, 22), ReadSettings(bare_times="clock"))
    assert [clock.minute(text) for text in ("23:00", "1:00", "1 am")] == [60, 180, 180]
