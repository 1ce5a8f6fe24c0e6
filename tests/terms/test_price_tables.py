"""Tables in the layouts that exchanges use. The prices are made up: each is its row's number."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from sccflow.formats.prices.tariff import read_prices
from sccflow.formats.settings import ReadSettings
from sccflow.model.errors import InputError, InputWarning
from sccflow.model.instance import Cast, Charge, Instance
from sccflow.model.notices import collecting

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
    "Od;Do;Cena (Kč/MWh)": lambda a, b, p: f"{a:%d.%m.%Y %H:%M};{b:%d.%m.%Y %H:%M};{p},50",
    "Day,Time,Price": lambda a, b, p: f'"{a:%b %d, %Y}",{a:%I:%M %p},€{p}.50',
}
# These need the shop's zone.
ZONED = {
    "time_utc,price_ct_kwh": lambda a, b, p: f"{utc(a)},{(p + 0.5) / 10}",
    "Local,UTC,Price": lambda a, b, p: f"{a:%F %R},{utc(a)},{p}.5",
    "Time,Price ": lambda a, b, p: f"{utc(a)} GMT,{p}.5",
    "unix_seconds,price": lambda a, b, p: f"{a.timestamp():.0f},{p}.5",
    "end_timestamp,price": lambda a, b, p: f"{b.timestamp():.0f}000,{p}.5",
    "Interval Ending,LMP": lambda a, b, p: f"{b:%m/%d/%Y %H:%M},{p}.5",
    "Date,HourEnding,SPP": lambda a, b, p: f"{a:%m/%d/%Y},{end_on_own_clock(a, b)},{p}.5",
    "Data;Periodo;PUN": lambda a, b, p: f"{a:%Y%m%d};{p + 1};{p},5",
    "Time (UTC − 5),Price": lambda a, b, p: f"{a.astimezone(UTC) - timedelta(hours=5):%F %R},{p}.5",
    "Start (Eastern European Time),Price": (
        lambda a, b, p: f"{a.astimezone(ZoneInfo('Europe/Athens')):%F %R},{p}.5"
    ),
    "From 00:00 to 24:00 (all times UTC)\nTime,Price": lambda a, b, p: f"{utc(a)},{p}.5",
    "Generated (UTC): 2026-03-01 13:00\nTime,Price,Cost,Note": (
        lambda a, b, p: f"{a:%F %R},{p}.5,7,as at 12:00"
    ),
    "Heure de fin,Prix": lambda a, b, p: f"{b:%F %R},{p}.5",
    ",price": lambda a, b, p: f"{a.isoformat()},{p}.5",
    "Time,HOEP": lambda a, b, p: f"{a.astimezone(UTC) - timedelta(hours=5):%F %R},{p}.5",
    "Time,UTC offset,Price": lambda a, b, p: f"{a:%F %R},{a.isoformat()[-6:]},{p}.5",
    "Interval,GMTIntervalEnd,LMP": lambda a, b, p: f"{b:%F %R},{utc(b)},{p}.5",
    "dtime,period,rce_pln,business_date": lambda a, b, p: f"{b:%F %R},{a:%R} - {b:%R},{p}.5,{a:%F}",
    "Date,Time,UTC time,Price": lambda a, b, p: f"{a:%F,%R},{utc(a)[-5:]},{p}.5",
    "Trading day,Delivery day,Time,Price": lambda a, b, p: f"{a - timedelta(1):%F},{a:%F,%R},{p}.5",
    "id,name,value,datetime": lambda a, b, p: f"600,Precio SPOT,{p}.5,{a.isoformat()}",
    "Time,Zone,Price": lambda a, b, p: f"{a:%F %R},{a:%Z},{p}.5",
    "Time (UTC+3),Price": lambda a, b, p: f"{a.astimezone(UTC) + timedelta(hours=3):%F %R},{p}.5",
}
IN_BERLIN = replace(SHOP, time_zone="Europe/Berlin")


def utc(moment):
    return f"{moment.astimezone(UTC):%F %R}"


def end_on_own_clock(start, end):
    minute = start.hour * 60 + start.minute + int(end.timestamp() - start.timestamp()) // 60
    return f"{minute // 60:02}:{minute % 60:02}"


@pytest.fixture
def read(tmp_path):
    def call(text, shop=SHOP, earlier=None, **settings):
        (path := tmp_path / "prices.csv").write_text(text, encoding="utf-8")
        return read_prices(path, shop, ReadSettings(**settings), earlier)

    return call


@pytest.mark.parametrize("header", LAYOUTS | ZONED)
@pytest.mark.parametrize("hours", DAYS)
def test_every_layout_gives_the_same_minutes_on_days_of_any_length(read, header, hours):
    midnight = DAYS[hours].replace(tzinfo=BERLIN).astimezone(UTC)
    for step in (60, 15):
        count = hours * 60 // step
        at = [(midnight + timedelta(minutes=k * step)).astimezone(BERLIN) for k in range(count + 1)]
        rows = list(map((LAYOUTS | ZONED)[header], at, at[1:], range(count)))
        text, latest_first = "\n".join([header, *rows]), "\n".join([header, *rows[::-1]])
        for zone in ["Europe/Berlin"] + [None] * (header in LAYOUTS):
            shop = replace(SHOP, start=DAYS[hours], time_zone=zone)
            assert read(text, shop) == tuple((k * step, k + 0.5) for k in range(count))
            assert read(latest_first, shop) == read(text, shop)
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


def hours(header, line, count=24):
    return "\n".join([header, *map(line, range(count))])


@pytest.mark.parametrize(
    ("text", "step"),
    [
        (hours("Date,Hour,Price", lambda k: f"2026-03-02,{k},{k + 5}"), 60),
        (hours("Den;Hodina;Cena (EUR/MWh)", lambda k: f"2.3.2026;{k + 1};{k + 5}"), 60),
        (hours("Date (HE),Price", lambda k: f"03/02/2026 {k + 1:02},{k + 5}", 5), 60),
        (hours("Date,Time,Price", lambda k: f"2026-03-02,{k + 1}:00,{k + 5}"), 60),
        (hours("From,To,Price", lambda k: f"2026-03-02 {k}:00,2026-03-02 {k}:59:59,{k + 5}"), 60),
        (hours("Datum;Uhrzeit;Preis", lambda k: f"2.3.26;{k}.00 - {k + 1}.00 Uhr;{k + 5}"), 60),
        (hours("Date,Hour ending,Price", lambda k: f"2026-03-02,{(k + 1) % 24}:00,{k + 5}"), 60),
        (hours("Data;Ora;Periodo;PUN", lambda k: f"20260302;{k // 4 + 1};{k + 1};{k + 5}", 96), 15),
        (
            hours("Hour,Minute,Date,Price", lambda k: f"{k // 2},{k % 2 * 30},2.3.26,{k + 5}", 48),
            30,
        ),
        (hours("Start,Price", lambda k: f"{46083 + k / 24:.6f},{k + 5}"), 60),
        (hours("Date,From,To,Price", lambda k: f"2026-03-02,{k},{k + 1},{k + 5}"), 60),
        (
            hours(
                "SettlementDate,SettlementPeriod,Price", lambda k: f"2026-03-02,{k + 1},{k + 5}", 48
            ),
            30,
        ),
        (
            hours(
                "受渡日,時刻コード,システムプライス(円/MWh)",
                lambda k: f"2026/03/02,{k + 1},{k + 5}",
                48,
            ),
            30,
        ),
        (
            hours(
                "Fecha;Periodo;Precio", lambda k: f"2/3/2026;H{k // 4 + 1}Q{k % 4 + 1};{k + 5}", 96
            ),
            15,
        ),
        (
            hours(
                "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointPrice",
                lambda k: f"03/02/2026,{k // 4 + 1},{k % 4 + 1},{k + 5}",
                96,
            ),
            15,
        ),
        (
            hours(
                "Published,Start,Price", lambda k: f"2026-03-01 13:{k:02},2026-03-02 {k}:00,{k + 5}"
            ),
            60,
        ),
    ],
    ids=lambda value: str(value).partition("\n")[0],
)
def test_hours_and_periods_however_they_are_counted(read, text, step):
    assert read(text, IN_BERLIN) == tuple((k * step, k + 5) for k in range(text.count("\n")))


def test_the_user_says_whether_a_time_ends_its_interval(read):
    text = hours("Time,Price", lambda k: f"{datetime(2026, 3, 1, 1) + timedelta(hours=k)},{k}", 48)
    with pytest.warns(InputWarning, match="price_times=end"):
        assert read(text)[0] == (0, 23)
    assert read(text, price_times="end")[0] == (0, 24)
    numbered, at_one = "Date,Hour,Price\n2026-03-02,1,5\n2026-03-02,2,6", datetime(2026, 3, 2, 1)
    assert read(numbered, price_times="end") == ((0, 5), (60, 6))
    assert read(numbered, replace(SHOP, start=at_one), price_times="start") == ((0, 5), (60, 6))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Time,Unit rate (p/kWh)", "8.1"),
        ("Time,Price in pence per kWh", "8.1"),
        ("Tid,Pris (öre/kWh)", "8.1"),
        ("Aika,Hinta (snt/kWh)", "8.1"),
        ("Zeit,Preis [Rp./kWh]", "8.1"),
        ("Zeit,Preis (Cent)", "8.1"),
        ("Heure,Prix (c€/kWh)", "8.1"),
        ("Time,Rate (¢/kWh)", "8.1"),
        ("Time,Price", "8.1 ct/kWh"),
        ("Time,Value,Unit", "8.1,ct/kWh"),
        ("Time,Price (ct),Per", "8.1,kWh"),
        ("Time,Price,Currency,Unit", "8.1,cent,kWh"),
        ("All prices in ct/kWh\nTime,Price", "8.1"),
        ("Time,Price (EURct/kWh)", "8.1"),
        ("Time,Price (GBp/kWh)", "8.1"),
        ("valid_from,value_exc_vat", "8.1"),
        ("Time,GR Price (EUR)", "81"),
        ("Annual use 40 million kWh\nTime,Price", "81"),
        ("Time,Exchange rate,Price", "7.4,81"),
        ("时间,电价(元/kW·h)", "0.081"),
        ("Time,Price ($/kWh)", "$0.081"),
        ("Time,SEK_per_kWh", "0.081"),
        ("时间,电价(元/千瓦时)", "0.081"),
        ("时间,电价(元/度)", "0.081"),
        ("Time,Price (EUR/MWh),Volume (kWh)", "81,4"),
        ("Time,Average price,Price version", "81,1"),
    ],
)
def test_a_unit_counts_wherever_it_stands(read, header, cells):
    assert read(hours(header, lambda k: f"2026-03-02 0{k}:00,{cells}", 2)) == ((0, 81), (60, 81))


def test_prices_that_seem_to_be_in_another_unit_get_a_warning(read):
    with pytest.warns(InputWarning, match="a MWh costs about 0.08"):
        read(hours("Time,Price", lambda k: f"2026-03-02 0{k}:00,0.08", 2))


def test_an_area_and_a_currency_are_chosen_by_their_words(read):
    def line(k):
        return f"2026-03-02 0{k // 2}:00,{('NO1', 'NO2')[k % 2]},{100 + k},{10 + k}"

    text = hours("Start,Area,PriceNOK,PriceEUR", line, 6)
    with collecting() as notices:
        assert read(text, IN_BERLIN, price_area="no2+EUR") == ((0, 11), (60, 13), (120, 15))
    for told in "'PriceEUR' for NO2", "per MWh", "Europe/Berlin", "11 at 2026-03-02 00:00, and 15":
        assert told in notices[0].text
    for wish, message in (
        (None, "'PriceNOK', 'PriceEUR'.*read.price_area=PriceNOK"),
        ("EUR", r"'NO1', 'NO2'.*read.price_area=EUR\+NO1"),
        ("NO3", "'NO3' names no one column or area. Choose from: 'NO1', 'NO2'"),
    ):
        with pytest.raises(InputError, match=message):
            read(text, price_area=wish)


def test_24_numbered_hours_on_a_day_of_23_are_refused(read):
    text = hours("Date,Hour,Price", lambda k: f"2026-03-29,{k + 1},{k + 5}")
    with pytest.raises(InputError, match="24 hours on 2026-03-29"):
        read(text, replace(IN_BERLIN, start=DAYS[23]))


def test_sequence_1_is_the_auction(read):
    def line(k):
        return f"2026-03-02 0{k // 2}:00,Sequence {2 - k % 2},{k + 5}"

    text = hours("MTU,Sequence,Price", line, 4)
    assert read(text) == ((0, 6), (60, 8))
    assert read(text, price_area="Sequence 2") == ((0, 5), (60, 7))


def test_the_user_can_name_a_column(read):
    text = hours("Time,Wert", lambda k: f"2026-03-02 0{k}:00,{k + 5}", 2)
    with pytest.raises(InputError, match="read.columns=Wert:price"):
        read(text)
    assert read(text, columns=("Wert:price",)) == ((0, 5), (60, 6))


# From Friday noon: 9 from 07:00 to 22:00 on weekdays, else 4.
FRIDAY = replace(IN_BERLIN, start=datetime(2026, 3, 6, 12))


@pytest.mark.parametrize(
    "text",
    [
        "Days,From,To,Price\nMon-Fri,7:00,22:00,9\nMon-Fri,22:00,7:00,4\nWeekend,0:00,24:00,4",
        "Tage;Zeit;Preis\nMo - Fr;07:00-21:59;9\n;22:00-06:59;4\nSa, So;ganztags;4\nMittel;;5,7",
        "Days,Hours,Rate\nM-F,7 am to noon,9\nM-F,noon to 4 pm,9\nM-F,4-10 pm,9\nOther,,4",
        "Days,Hours,Rate\nWeekdays,7am-10pm,9\nAll other times,,4",
        "Day,From,Price\nMonday to Friday,07:00,9\nMonday to Friday,22:00,4\nSat & Sun,00:00,4",
        "Months,Days,From,To,Price\nOct-May,Mon-Fri,7,22,9\nJun-Sep,Mon-Fri,7,22,30\nJan-Dec,other,0,24,4",
        hours("Hour,Weekday,Weekend", lambda k: f"{k},{9 if 7 <= k < 22 else 4},4"),
    ],
)
def test_time_of_use_rates_are_spelt_out_for_a_week(read, text):
    tariff = read(text, FRIDAY)
    assert tariff[:4] == ((0, 9), (600, 4), (4020, 9), (4920, 4))
    assert tariff[-1][0] >= 7 * 1440


def test_a_rate_may_end_at_midnight(read):
    text = "Days,From,To,Price\nMon-Fri,7am,midnight,9\nAll other times,,,4"
    assert read(text, FRIDAY)[:2] == ((0, 9), (720, 4))


def test_daily_bands_follow_the_clock_for_as_long_as_the_plan_can_run(read):
    heats = tuple(Charge(str(k), {"CC": 1440}) for k in range(20))
    shop = replace(IN_BERLIN, start=datetime(2026, 3, 28, 6), casts=(Cast("A", heats),))
    tariff = read("From,To,Price\n06:00,22:00,9\n22:00,06:00,4", shop)
    assert tariff[:3] == ((0, 9), (960, 4), (1380, 9))
    assert tariff[-1][0] >= 19.5 * 1440


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Werktags,7:00,22:00,9 Werktags,22:00,7:00,4", "'Werktags' is not understood"),
        ("Mon-Fri,0:00,24:00,9", "no row gives a rate for Saturday 00:00"),
        ("Mon-Sun,0:00,24:00,9 Tue,7:00,9:00,4", "rows 2 and 3 each give a rate for Tuesday 07:00"),
        ("Mon,0:00,24:00,9 Tue,0:00,24:00,9 Payday,0:00,24:00,4", "row 4: 'Payday'"),
    ],
)
def test_rates_with_a_gap_or_an_overlap_are_refused(read, rows, message):
    with pytest.raises(InputError, match=message):
        read("\n".join(["Days,From,To,Price", *rows.split()]), FRIDAY)
