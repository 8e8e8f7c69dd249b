import re
from datetime import UTC, datetime

import pytest

from app.formats.trace import read_trace
from solver.model.errors import InputError, parse
from solver.model.snapshot import Snapshot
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
        ("2026-03-01,a,video,1\n\n2026-03-02,a,video,NaN", 'line 4, column "rate_gbps": "NaN" is not a number'),
        ("2026-03-01,a,video,", "Write 0 for no traffic"),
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


def test_the_reference_day_has_144_slots():
    slots = read_trace(reference_path("cases/citta-day.csv").read_bytes())
    assert len(slots) == 144
    assert slots[0].rates["0"]["t3"] == 12
