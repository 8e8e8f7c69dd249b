import json
import re
from datetime import UTC, datetime

import pytest

from app.formats.documents import read_snapshot
from app.formats.trace import read_trace
from solver.model.errors import InputError, parse
from solver.model.snapshot import Snapshot
from tests.app.formats.field import FIELD, field_text
from tests.command import sliceplan
from tests.reference import reference_path
from tests.samples import ring

HEADER = "time,ingress,traffic_type,rate_gbps\n"
CLEAN = HEADER + "2026-03-14T15:10:00Z,Forlì,video,1200.5\n2026-03-14T15:00:00Z,Forlì,video,2.25\n"
FIRST, SECOND = datetime(2026, 3, 14, 15, tzinfo=UTC), datetime(2026, 3, 14, 15, 10, tzinfo=UTC)


def semicolons(text):
    return text.replace(",", ";")


def test_slots_come_in_time_order_each_as_a_change():
    assert [(slot.time, slot.change) for slot in read_trace(CLEAN.encode())] == [
        (FIRST, {"ingresses": [{"node": "Forlì", "traffic_gbps": {"video": 2.25}}]}),
        (SECOND, {"ingresses": [{"node": "Forlì", "traffic_gbps": {"video": 1200.5}}]}),
    ]


SAVED = {
    "semicolons and decimal commas": semicolons(CLEAN).replace(".", ","),
    "grouped thousands": semicolons(CLEAN).replace("1200.5", "1.200,5").replace("2.25", "2,25"),
    "quoted thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " , "),
    "title": 'sep=,\nThe "north, east" region\nExported, by hand\n\n' + CLEAN,
    "header in words": CLEAN.replace(HEADER, "Time (UTC),INGRESS,Traffic Type,Rate (Gb/s)\n"),
    "header in camel case": CLEAN.replace(HEADER, "timestamp,node,trafficType,rateGbps\n"),
    "other unit": CLEAN.replace("gbps", "mbps").replace("1200.5", "1200500").replace("2.25", "2250"),
    "row of units": CLEAN.replace("_gbps\n", "\n,,,[Mb/s]\n").replace("1200.5", "1200500").replace("2.25", "2250"),
    "units in cells": CLEAN.replace("1200.5", "1.2005 Tb/s").replace("2.25", "2250Mbps"),
    "empty rows and totals": CLEAN.replace("\n", "\n,,,\n \n") + "# checked\nTotal,,,1202.75\n",
    "more columns": "".join(f"x,{line},\n" for line in CLEAN.splitlines()),
    "two files joined": CLEAN + CLEAN,
    "decomposed accents": CLEAN.replace("ì", "i\u0300", 1),
    "date in its own column": CLEAN.replace("time", "date,time").replace("14T", "14,"),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_trace_as_people_save_it_equals_the_clean_one(way):
    assert read_trace(SAVED[way].encode()) == read_trace(CLEAN.encode())


@pytest.mark.parametrize(
    "time",
    [
        "2026-03-14 15:00",
        "2026-03-14t20:30:00.000+0530",
        "2026-03-14 15:00:00 UTC",
        "2026/03/14 15:00:00",
        "14/03/2026 15:00",
        "3/14/26 3:00 PM",
        "14.03.2026 15:00",
        "14-Mar-2026 15:00",
        "March 14, 2026 3:00:00 pm",
        "Sat, 14 Mar 2026 16:00:00 +0100",
        "20260314-1500",
        "20260314T150000Z",
        "1773500400",
        "1773500400000",
        "46095.625",
    ],
)
def test_every_spelling_of_a_time_gives_the_same_instant(time):
    assert read_trace(f'{HEADER}"{time}",a,video,1'.encode())[0].time == FIRST


def test_one_clear_date_settles_the_order_of_day_and_month_for_the_rest():
    slots = read_trace(f"{HEADER}01/03/2026,a,video,1\n13/03/2026,a,video,1".encode())
    assert [(slot.time.month, slot.time.day) for slot in slots] == [(3, 1), (3, 13)]


def test_whole_numbers_from_a_data_frame_are_ids():
    assert read_trace(f"{HEADER}2026-03-14,10.0,video,1".encode())[0].rates == {"10": {"video": 1}}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("01/02/2026 10:00,a,video,1", 'line 2, column "time": "01/02/2026 10:00" could have the day or the month'),
        ("2026-02-30,a,video,1", "not a date and time"),
        ("2026-03-01 10:00 CET,a,video,1", "not a date and time"),
        ('2026-03-01,a,video,"1,234"', "Write 1234 or 1.2340"),
        ("2026-03-01,a,video,1,5", "line 2: has more cells than the header"),
        ("2026-03-01,a,video,1\n\n2026-03-02,a,video,much", 'line 4, column "rate_gbps": "much" is not a number'),
        ("2026-03-01,a,video,", "the table has no rates"),
        ("2026-03-01,a,video,-1", "should be from 0"),
        ("2026-03-01,a,video,1e999", "too large"),
        ("2026-03-01,a,video,1.2.3", "not a number"),
        ("2026-03-01,a,video,5 MB/s", "bytes or bits"),
        ("2026-03-01,a,video,5 km", 'unknown unit "km"'),
        ("2026-03-01,a,vidoe,1", 'unknown traffic type "vidoe". Did you mean "video"?'),
        ("2026-03-01,b,video,1", 'unknown ingress "b"'),
        ("2026-03-01,a,video,1\n2026-03-01,a,video,2", 'line 3, column "rate_gbps": is a second rate'),
        ('2026-03-01,a,video,"1\n2026-03-02,a,video,2', "line 2: a quote is never closed"),
        ("", "no rows"),
    ],
)
def test_a_bad_or_ambiguous_row_is_refused_with_its_line_and_cause(rows, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_trace((HEADER + rows).encode(), parse(Snapshot, ring()))


def test_points_that_may_group_thousands_are_refused_in_a_file_with_semicolons():
    with pytest.raises(InputError, match="decimals or thousands"):
        read_trace(semicolons(HEADER + "2026-03-01,a,video,1.200\n2026-03-02,a,video,900").encode())


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("time,ingress,rate_gbps", 'line 1: the header has no column "traffic_type"'),
        ("time,ingress,type,rate_mbps,rate_kbps", "could both be rate_gbps"),
        ("a,b,c", "found no header"),
    ],
)
def test_a_bad_header_is_refused(header, message):
    with pytest.raises(InputError, match=message):
        read_trace(f"{header}\n1,2,3\n".encode())


SITES = read_snapshot((FIELD / "three-sites.json").read_bytes())
VIDEO, CONTROL = '"{ingress=""Aldmoor"", traffic_type=""video""}"', '"{ingress=""Brinwick"", traffic_type=""control""}"'


def rates_of(text, **options):
    """Each slot's hour and minute in UTC, and its rates."""
    slots = read_trace(text.encode(), SITES, **options)
    return [(f"{slot.time:%H:%M}", *(rate for own in slot.rates.values() for rate in own.values())) for slot in slots]


@pytest.mark.parametrize(
    "changes",
    [
        (),
        ('"{', '"traffic_gbps{job=""ran"", '),
        (VIDEO, "Aldmoor - video", CONTROL, "control/Brinwick"),
        (VIDEO, '"rate.mean {ingress: Aldmoor, traffic_type: video}"'),
        ("8.5,", "8.50 Gb/s,", ",1.75", ",1750 Mb/s"),
        (VIDEO, f'"ran_bits_per_second{VIDEO[1:]}', ",8.5,", ",8.5e9,", ",11.25,", ",11.25e9,", ",14,", ",14e9,"),
        ("2026-03-02 16:00:00", "1772467200000", '"Time"', 'sep=,\n"Time"'),
    ],
)
def test_a_column_for_each_series_is_read_as_grafana_exports_it(changes):
    expected = [("16:00", 8.5, 2), ("16:10", 11.25, 2.5), ("16:20", 14, 1.75)]
    assert rates_of(field_text("grafana-wide.csv", *changes)) == expected


@pytest.mark.parametrize("gap", ["", "undefined", "NaN", "null"])
def test_a_gap_in_a_series_keeps_the_last_rate(gap):
    assert rates_of(field_text("grafana-wide.csv", "11.25", gap))[1] == ("16:10", 2.5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [((VIDEO, "Value #B"), 'column "Value #B" names no ingress'), (("Aldmoor", "Aldmore"), 'Did you mean "Aldmoor"')],
)
def test_a_series_that_is_no_flow_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        rates_of(field_text("grafana-wide.csv", *changes))


def test_bare_rates_take_the_given_unit_and_absurd_ones_are_asked_about():
    assert rates_of(field_text("trace-bare.csv"), unit="bit/s") == [("16:00", 8.5, 2), ("16:10", 11.25, 0.75)]
    assert rates_of(HEADER + "2026-03-02,Aldmoor,video,3", unit="bit/s") == [("00:00", 3)]
    for text in field_text("trace-bare.csv"), "time,ingress,type,rate\n2026-03-02,Aldmoor,video,1200":
        with pytest.raises(InputError, match=r"line 2.*--traffic-unit"):
            rates_of(text)


ORDERS = {
    "by time": lambda rows: rows,
    "by flow": lambda rows: rows[::2] + rows[1::2],
    "by the clock's reading": lambda rows: sorted(rows, key=lambda row: row[:16]),
    "newest first": lambda rows: rows[::-1],
}


@pytest.mark.parametrize("order", ORDERS)
def test_the_hour_that_comes_twice_is_summer_time_first(order):
    rows = ORDERS[order](field_text("trace-local-time.csv").splitlines()[1:])
    slots = rates_of(HEADER + "\n".join(rows), timezone="Europe/Rome")
    times = "23:30", "00:00", "00:30", "01:00", "01:30", "02:00"
    assert [(time, max(rates)) for time, *rates in slots] == list(zip(times, range(10, 4, -1), strict=True))


def test_a_flow_that_misses_the_first_turn_of_the_hour_follows_the_rows_before_it():
    text = field_text("trace-local-time.csv", "2025-10-26 02:00,Aldmoor,video,9\n", "")
    assert rates_of(text, timezone="europe/rome")[1:4] == [("00:00", 3.5), ("00:30", 8, 3), ("01:00", 7, 2.5)]


@pytest.mark.parametrize(
    ("title", "time", "utc"),
    [
        ("time", "46095.625", "14:00"),
        ("time", "2026-03-14 15:00 UTC", "15:00"),
        ("time", "2026-03-14T15:00:00Z", "15:00"),
        ("time", "1773500400", "15:00"),
        ("Time (UTC)", "2026-03-14 15:00", "15:00"),
    ],
)
def test_the_zone_holds_only_for_times_that_have_none(title, time, utc):
    assert rates_of(f"{title},ingress,type,rate\n{time},Aldmoor,video,1", timezone="Europe/Rome") == [(utc, 1)]


@pytest.mark.parametrize(
    ("text", "zone", "message"),
    [
        (field_text("trace-local-time.csv"), None, "line 8.*--timezone"),
        (field_text("trace-local-time.csv"), "Europe/Roma", 'Did you mean "Europe/Rome"'),
        (HEADER + "2026-03-29 02:30,Aldmoor,video,1", "Europe/Rome", "line 2.*the clocks went forward"),
    ],
)
def test_a_local_time_that_cannot_be_placed_is_refused(text, zone, message):
    with pytest.raises(InputError, match=message):
        rates_of(text, timezone=zone)


def test_replay_takes_the_unit_and_the_zone(tmp_path):
    (trace := tmp_path / "trace.csv").write_text(field_text("trace-bare.csv", "Z,", ","))
    flags = "--json", "--traffic-unit", "bit/s", "--timezone", "Asia/Tokyo"
    plan = json.loads(sliceplan("replay", FIELD / "three-sites.json", trace, *flags).stdout.splitlines()[0])
    assert (plan["time"], [flow["rate_gbps"] for flow in plan["flows"]]) == ("2026-03-02T07:00:00Z", [8.5, 2])


def test_the_reference_day_has_144_slots():
    slots = read_trace(reference_path("cases/citta-day.csv").read_bytes())
    assert len(slots) == 144
    assert slots[0].rates["0"]["t3"] == 12
