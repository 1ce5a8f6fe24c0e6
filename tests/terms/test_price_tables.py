"""Tables in the layouts that exchanges use. The prices are made up: each is its row's number."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from sccflow.formats.prices.tariff import read_prices
from sccflow.formats.settings import ReadSettings
from sccflow.model.errors import InputError, InputWarning
from sccflow.model.instance import Instance

BERLIN = ZoneInfo("Europe/Berlin")
SHOP = Instance("shop", (), (), datetime(2026, 3, 2))
DAYS = {24: datetime(2026, 3, 2), 23: datetime(2026, 3, 29), 25: datetime(2026, 10, 25)}


def labelled(moment):
    return f"{moment:%d/%m/%Y %H:%M:%S}" + (f" ({moment:%Z})" if moment.hour in (2, 3) else "")


def lettered(moment):
    twice = moment.replace(fold=0).utcoffset() != moment.replace(fold=1).utcoffset()
    return f"{moment.hour}{'AB'[moment.fold] * twice}:{moment:%M}"


LAYOUTS = {
    "MTU (CET/CEST),Day-ahead Price [EUR/MWh],Currency": (
        lambda a, b, p: f"{a:%d.%m.%Y %H:%M} - {b:%d.%m.%Y %H:%M},{p}.50,EUR"
    ),
    "MTU (CET/CEST),Area,Day-ahead Price (EUR/MWh),Intraday Period,Intraday Price (EUR/MWh)": (
        lambda a, b, p: f"{labelled(a)} - {labelled(b)},BZN|AT,{p}.5,,"
    ),
    "Datum von;Datum bis;Deutschland/Luxemburg [€/MWh] Originalauflösungen": (
        lambda a, b, p: f"{a:%d.%m.%Y %H:%M};{b:%d.%m.%Y %H:%M};{p},50"
    ),
    "Datum;von;Zeitzone von;bis;Zeitzone bis;Spotmarktpreis in ct/kWh": (
        lambda a, b, p: (
            f"{a:%d.%m.%Y;%H:%M;%Z};{b:%H:%M;%Z};{str((p + 0.5) / 10).replace('.', ',')}"
        )
    ),
    "Delivery day;Hours;Price (€/MWh);Volume (MWh)": (
        lambda a, b, p: f"{a:%Y-%m-%d};{lettered(a)}-{lettered(b)};{p},5;1.200,0"
    ),
    "start_time,price": lambda a, b, p: f"{a.isoformat()},{p}.5",
    "Time,Price": lambda a, b, p: f"{a:%Y-%m-%d %H:%M},{p}.5",
    "Interval,Price": lambda a, b, p: f"{a.isoformat()} - {b.isoformat()},{p}.5",
}


@pytest.fixture
def read(tmp_path):
    def call(text, shop=SHOP, earlier=None):
        (path := tmp_path / "prices.csv").write_text(text, encoding="utf-8")
        return read_prices(path, shop, ReadSettings(), earlier)

    return call


@pytest.mark.parametrize("header", LAYOUTS)
@pytest.mark.parametrize("hours", DAYS)
def test_every_layout_gives_the_same_minutes_on_days_of_any_length(read, header, hours):
    midnight = DAYS[hours].replace(tzinfo=BERLIN).astimezone(UTC)
    for step in (60, 15):
        count = hours * 60 // step
        at = [(midnight + timedelta(minutes=k * step)).astimezone(BERLIN) for k in range(count + 1)]
        text = "\n".join([header, *map(LAYOUTS[header], at, at[1:], range(count))])
        for zone in (None, "Europe/Berlin"):
            shop = replace(SHOP, start=DAYS[hours], time_zone=zone)
            assert read(text, shop) == tuple((k * step, k + 0.5) for k in range(count))
            evening = replace(shop, start=DAYS[hours].replace(hour=22))
            assert read(text, evening)[0] == (0, count - 120 // step + 0.5)


def test_titles_footers_signs_and_unpublished_rows(read):
    text = "Day-ahead auction\n\nHour;Price\n00 - 01;−5,25\n01 - 02;1.234,5\n02 - 03;-\nBaseload;9"
    with pytest.warns(InputWarning, match="no dates"):
        assert read(text) == ((0, -5.25), (60, 1234.5))


def test_a_row_of_units_counts(read):
    text = "From;Price\nTime;ct/kWh\n02.03.2026 00:00;8,1\n02.03.2026 01:00;-0,3"
    assert read(text) == ((0, 81), (60, -3))


def test_utc_needs_the_shop_s_zone(read):
    text = "Time (UTC),Price\n2026-03-01 22:00,1\n2026-03-01 23:00,2\n2026-03-02 00:00,3"
    assert read(text, replace(SHOP, time_zone="Europe/Berlin")) == ((0, 2), (60, 3))
    with pytest.raises(InputError, match="time_zone: Europe/Berlin"):
        read(text)


def test_in_mid_shift_the_old_prices_serve_until_the_table_begins(read):
    text = "Time,Price\n2026-03-02 02:00,7\n2026-03-02 03:00,8"
    old = ((0, 1), (60, 2), (120, 3))
    assert read(text, replace(SHOP, now=130), old) == ((0, 1), (60, 2), (120, 7), (180, 8))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("00:00,1 01:00,2 02:00,3 04:00,4", r"cell A5 \(Time\): does not follow on"),
        ("00:00,1 01:00,2 03:00,3", "cell A4.*does not follow on"),
        ("00:00,1 01:00,2 02:00, 03:00,4 04:00,5", "cell A5.*does not follow on"),
        ("00:00,1 02:00,2 02:00,3", "cell A4.*not later than the row above"),
        ("00:00,1 01:00,dear", "cell B3"),
        ("00:00,1,5 01:00,2,5", "more cells than the header"),
        ("01:00,1 02:00,2", "plan starts at 2026-03-02 00:00"),
    ],
)
def test_a_doubtful_table_is_refused(read, rows, message):
    with pytest.raises(InputError, match=message):
        read("Time,Price" + "".join(f"\n2026-03-02 {row}" for row in rows.split()))


def test_it_does_not_guess_the_area_or_how_hours_are_counted(read):
    with pytest.raises(InputError, match="several columns hold prices"):
        read("Time,DE €/MWh,AT €/MWh\n2026-03-02 00:00,1,2")
    with pytest.raises(InputError, match="from 0 or 1"):
        read("Date,Hour,Price\n2026-03-02,1,5\n2026-03-02,2,6")
