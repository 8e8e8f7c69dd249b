"""Traces as vendors' performance counters export them."""

import json
import re
from datetime import UTC, datetime, timedelta

import pytest

from app.formats.table import LimitError
from app.formats.trace import read_trace
from app.formats.units import RATE
from solver import Snapshot
from solver.model.errors import InputError
from tests.app.formats.field import FIELD, field_text
from tests.command import sliceplan

CELLS = Snapshot.model_validate_json(field_text("two-cells.json"))
SITES = Snapshot.model_validate_json(field_text("three-sites.json"))


def read(text, snapshot=CELLS, **options):
    """Each slot's rates in Mb/s by its day and time in UTC, and the notes."""
    notes = []
    slots = read_trace(text.encode(), snapshot, report=notes.append, **options)
    rates = {
        f"{slot.time:%m-%d %H:%M}": [round(1e3 * gbps, 6) for own in slot.rates.values() for gbps in own.values()]
        for slot in slots
    }
    return rates, "\n".join(notes)


def mbps(text, **options):
    return [rate for rates in read(text, **options)[0].values() for rate in rates]


def table(header, *rows):
    """Each row starts with its time of day on 14 March."""
    return "\n".join([header, *(f"2026-03-14 {row}" for row in rows)])


def volumes(*clocks):
    return table("time,site,Traffic (GB)", *(f"{clock},harbour,0.9" for clock in clocks))


@pytest.mark.parametrize(
    ("name", "rates", "note"),
    [
        ("volume-as-rate.csv", {"03-14 06:00": [2], "03-14 07:00": [6]}, "its period of 1 h, by the spacing"),
        ("sector-rows.csv", {"03-14 06:00": [900]}, "Added up"),
        ("dotted-month-first.csv", {"03-13 23:00": [100], "03-14 00:00": [200]}, "as month-first"),
        ("hour-stamp.csv", {"03-14 06:00": [100], "03-14 07:00": [200]}, "as YYYYMMDDhh."),
        ("pm-gap.csv", {"03-14 06:00": [300], "03-14 06:30": [200]}, "Kept the last rate for 1 cell"),
    ],
)
def test_a_file_from_the_field_is_read_right_and_the_guess_is_told(name, rates, note):
    found, notes = read(field_text(name))
    assert (found, note in notes) == (rates, True)


VENDORS = {
    "Huawei's results": """Result Time,Granularity Period,Object Name,Reliability,L.Thrp.bits.DL,L.Traffic.User.Avg
,Minutes,,,bit,None
2026-03-14 06:00,15,"harbour/Cell:Local Cell ID=1, Cell Name=H1",Reliable,900000000,4
2026-03-14 06:00,15,"harbour/Cell:Local Cell ID=2, Cell Name=H2",Reliable,900000000,5
2026-03-14 06:15,15,"harbour/Cell:Local Cell ID=1, Cell Name=H1",Reliable,1800000000,6
2026-03-14 06:15,15,"harbour/Cell:Local Cell ID=2, Cell Name=H2",Unreliable,NIL,NIL
""",
    "Huawei's query": """\n\nKPIs\nSave Time :2026-03-15 10:51:53\n
Time,eNodeB Name,Cell FDD TDD Indication,Cell Name,LocalCell Id,Integrity,4G Data Volume (GB),DL PRB Usage(%)
2026-03-14 06:00,harbour,CELL_FDD,H1,1,100%,0.1125,60
2026-03-14 06:00,harbour,CELL_FDD,H2,2,100%,0.1125,61
2026-03-14 06:15,harbour,CELL_FDD,H1,1,100%,0.225,62
2026-03-14 06:15,harbour,CELL_FDD,H2,2,100%,/0,63
Total 4 Records
""",
    "Nokia": """PERIOD_START_TIME;MRBTS name;LNBTS name;LNCEL name;PDCP SDU Volume, DL (MB);Average CQI
;;;;LTE_5212A;LTE_5427A
03.14.2026 06:00:00;M1;harbour;H1;112,5;9
03.14.2026 06:00:00;M1;harbour;H2;112,5;9
03.14.2026 06:15:00;M1;harbour;H1;225;9
03.14.2026 06:15:00;M1;harbour;H2;;
""",
    "Ericsson": """DATE_ID,HOUR_ID,MIN_ID,ERBS,EUtranCellFDD,PERIOD_DURATION,pmPdcpVolDlDrb [kbit]
2026-03-14 00:00:00,6,0,harbour,H1,15,900000
2026-03-14 00:00:00,6,0,harbour,H2,15,900000
2026-03-14 00:00:00,6,15,harbour,H1,15,1800000
""",
    "ZTE": """Index,Begin Time,End Time,Granularity,Managed Element,E-UTRAN FDD Cell Name,DL Traffic(MByte)
1,2026-03-14 06:00:00,2026-03-14 06:15:00,15 Minutes,harbour,H1,112.5
2,2026-03-14 06:00:00,2026-03-14 06:15:00,15 Minutes,harbour,H2,112.5
3,2026-03-14 06:15:00,2026-03-14 06:30:00,15 Minutes,harbour,H1,225
4,2026-03-14 06:15:00,2026-03-14 06:30:00,15 Minutes,harbour,H2,112.5
""",
    "a column for each site": "Date,Hour,harbour (MB)\n20260314,06:00,225\n20260314,06:15,337.5",
    "series with sectors": 'Time,"{site=""harbour"", sector=""1""}","{site=""harbour"", sector=""2""}"\n'
    "2026-03-14 06:00,1 Mb/s,1 Mb/s\n2026-03-14 06:15,2 Mb/s,",
    "cells that are the ingresses": "time,site,cell,rate_mbps\n202603140600,X,harbour,2\n202603140615,X,harbour,3",
}


@pytest.mark.parametrize("vendor", VENDORS)
def test_an_export_in_a_vendors_layout_gives_each_sites_rate(vendor):
    assert read(VENDORS[vendor])[0] == {"03-14 06:00": [2], "03-14 06:15": [3]}


@pytest.mark.parametrize(
    ("title", "cell", "rate"),
    [
        ("Traffic (MB)", "900", 2),
        ("DL Traffic\N{FULLWIDTH LEFT PARENTHESIS}MB\N{FULLWIDTH RIGHT PARENTHESIS}", "900", 2),
        ("Traffic {MB}", "900", 2),
        ("PMPDCPVOLDLDRB [KBIT]", "7.2e6", 2),
        ("traffic_gb", "0.9", 2),
        ("VOLUME_KB", "900000", 2),
        ("Traffic [GiB]", "0.9", 2.147484),
        ("dl_bytes", "9e8", 2),
        ("Payload MBytes", "900", 2),
        ("Traffic (Gbit)", "7.2", 2),
        ("Volume (Gb)", "7.2", 2),
        ("rate_gbps", "900 MB", 2),
        ("traffic", "7200 Mbit", 2),
        ("value,unit", "900,MB", 2),
        ("Rate (Mbit)", "900", 900),
        ("DL Traffic (Mbit/s)", "900", 900),
        ("Traffic (Mbyte/s)", "100", 800),
    ],
)
def test_bytes_and_bits_of_an_hour_become_rates_and_rates_stay(title, cell, rate):
    assert mbps(table(f"time,site,{title}", f"06:00,harbour,{cell}", f"07:00,harbour,{cell}")) == [rate, rate]


def test_a_volumes_unit_may_come_from_a_flag_or_a_title_above_the_table():
    bare = volumes("06:00", "07:00").replace(" (GB)", "")
    assert mbps(bare, unit="GB") == mbps(f"Hourly volumes in GB\n{bare}") == [2, 2]
    assert mbps(bare, unit="Mbit") == [0.9, 0.9]
    assert mbps(bare.replace("Traffic", "Volume"), unit="Gbit") == [0.25, 0.25]


@pytest.mark.parametrize(
    "clocks", [("06:00", "09:00", "10:00", "12:00"), ("07:00", "06:00"), ("06:00:02", "06:59:58", "08:00:01")]
)
def test_gaps_order_and_late_polls_do_not_change_the_period(clocks):
    assert mbps(volumes(*clocks)) == [2] * len(clocks)


def test_a_period_with_no_count_still_shows_the_spacing():
    assert mbps(volumes("06:00", "06:15", "06:30").replace("15,harbour,0.9", "15,harbour,NIL")) == [8, 8]


@pytest.mark.parametrize(("wrap", "warns"), [(24, True), (12, False)])
def test_volumes_that_look_like_running_totals_get_a_warning(wrap, warns):
    text = table("time,site,volume_gb", *(f"{hour:02}:00,harbour,{hour % wrap}" for hour in range(24)))
    assert ("running totals" in read(text)[1]) is warns


def test_each_site_has_its_own_period():
    hourly = "".join(f"\n2026-03-14 0{hour}:05,stadium,0.9" for hour in (6, 7, 8))
    assert mbps(volumes("06:00", "06:15") + hourly) == [8, 2, 8, 2, 2]


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        *(("period", cell) for cell in ("15", "1.5E+01", "900", "PT900S", "00:15:00", "15 Minutes", "0.25 h")),
        ("Period (min)", "15"),
        ("duration_s", "900"),
        ("End Time", "2026-03-14 06:14:59"),
        ("End Time", "06:15"),
    ],
)
def test_a_stated_period_holds_for_one_row_and_overrules_the_spacing(title, cell):
    assert mbps(table(f"time,site,{title},Traffic (GB)", f"06:00,harbour,{cell},0.9")) == [8]
    second = f"07:00,harbour,{cell.replace('06:1', '07:1')},0.9"
    assert mbps(table(f"time,site,{title},Traffic (GB)", f"06:00,harbour,{cell},0.9", second)) == [8, 8]


def test_the_day_on_which_the_clocks_go_forward_has_23_hours():
    text = "date,site,volume_gb\n2026-03-28,harbour,10.8\n2026-03-29,harbour,10.35\n2026-03-30,harbour,10.8"
    assert mbps(text, timezone="Europe/Rome") == [1, 1, 1]


@pytest.mark.slow
def test_replay_takes_the_flags_and_tells_what_it_converted(tmp_path):
    (trace := tmp_path / "trace.csv").write_text("time,site,DL (GB),UL (GB)\n03/04/2026 06:00,Aldmoor,900,1")
    flags = "--traffic-column", "DL", "--traffic-type", "video", "--period", "30min", "--date-order", "month-first"
    done = sliceplan("replay", FIELD / "three-sites.json", trace, "--json", *flags)
    plan = json.loads(done.stdout)
    assert (plan["time"], plan["flows"][0]["rate_gbps"]) == ("2026-03-04T06:00:00Z", 4)
    assert "period of 30 min" in done.stderr


def test_a_counter_of_any_name_can_be_chosen():
    text = table("time,site,M8012C20", "06:00,harbour,900", "07:00,harbour,900")
    with pytest.raises(InputError, match="--traffic-column"):
        read(text)
    assert mbps(text, column="M8012C20", unit="MB") == [2, 2]


def test_the_flags_settle_what_the_file_leaves_open():
    text = "time,site,DL Volume (GB),UL Volume (GB)\n03/04/2026 06:00,Aldmoor,0.9,0.45"
    options = {"column": "ul volume", "traffic_type": "video", "period": "30min", "date_order": "month-first"}
    assert read(text, SITES, **options)[0] == {"03-04 06:00": [2]}
    for name in options:
        with pytest.raises(InputError, match=f"--(traffic-)?{name.replace('_', '-')}"):
            read(text, SITES, **options | {name: None})
    for name in "column", "traffic_type", "period":
        with pytest.raises(InputError, match=f'^--(traffic-)?{name.replace("_", "-")}: .*"other"'):
            read(text, SITES, **options | {name: "other"})


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (volumes("06:00"), "only one time"),
        (volumes("06:00", "06:30", "07:15"), "30 min apart and others 45 min"),
        (volumes("06:00", "07:00", "08:00", "09:00", "09:15"), "15 min apart in one stretch and 1 h in another"),
        ("time,site,Traffic (GB)\n1,harbour,1\n2,harbour,1", "a second apart"),
        (volumes("06:00", "07:00").replace("Traffic (GB)", "Data volume"), "no unit"),
        (volumes("06:00", "07:00").replace("GB", "kb"), "bytes or of bits"),
        (table("time,site,period,volume_gb", "06:00,harbour,1 h,1", "06:15,harbour,1 h,1"), "follows after 15 min"),
        (table("time,site,period,volume_gb", "06:00,harbour,7,1"), "period has no unit"),
    ],
)
def test_a_volume_whose_size_or_period_is_unknown_is_refused(text, reason):
    with pytest.raises(InputError, match=re.escape(reason)) as refusal:
        read(text)
    assert "volume" in str(refusal.value)


@pytest.mark.parametrize("unit", ["GB", "kB", "MiB", "bytes"])
def test_where_only_a_rate_will_do_bytes_are_refused(unit):
    with pytest.raises(InputError, match="volume"):
        RATE.factor(unit)


def sectors(*rows, title="sector"):
    return table(f"time,site,{title},rate_mbps", *(f"0{row[0]}:00,harbour,{row[2:]}" for row in rows))


@pytest.mark.parametrize(
    ("rows", "rates", "note"),
    [
        (["1,A,10", "1,B,10", "1,B,10"], [20], "warning: left out what was given before, in 1 row from line 4"),
        (["1,A,10", "1,B,20", "2,A,11", "3,A,12", "3,B,5"], [30, 31, 17], 'as "B" of "harbour", keeps its last rate'),
        (["1,A,10", "1,B,20", "2,A,11", "2,B,NIL"], [30, 31], "keeps its last rate"),
        (["1,A,10", "2,A,10", "2,B,5"], [10, 15], "Before its first count"),
        (["1,A,10", "1,B,20", "1,Total,30", "2,all,7"], [30, 7], "left out 1 row for a whole site"),
        (["1,old,10", *(f"{hour},new,11" for hour in range(1, 6))], [21, 11, 11, 11, 11], "as removed"),
    ],
)
def test_sectors_that_repeat_miss_or_end_are_counted_once_and_told(rows, rates, note):
    assert (mbps(sectors(*rows)), note in read(sectors(*rows))[1]) == (rates, True)


def test_a_column_that_changes_while_a_site_has_one_row_at_a_time_adds_nothing():
    assert mbps(sectors("1,4G,10", "2,5G,20", title="technology")) == [10, 20]


def test_a_sectors_carriers_add_up_too():
    assert mbps(sectors("1,A,800,1", "1,A,1800,1", "1,B,800,1", title="Sector ID,Band")) == [3]


@pytest.mark.parametrize("rate", [10, 20])
def test_rows_that_only_an_unknown_column_tells_apart_are_refused(rate):
    with pytest.raises(InputError, match=r'line 3.*differ in "KPI".*"sector"'):
        read(sectors("1,A,10", f"1,B,{rate}", title="KPI"))


def test_a_row_that_was_exported_twice_may_differ_in_its_number():
    assert mbps(sectors("1,1,10", "1,2,10", title="Index")) == [10]


def test_each_sector_has_the_hour_that_comes_twice():
    rows = [f"2025-10-25 23:00,2025-10-25 23:59:59,harbour,{sector},0.45" for sector in "AB"]
    for sector in "AB":
        rows += [f"2025-10-26 02:00,2025-10-26 0{end}:00,harbour,{sector},{gb}" for end, gb in ((2, 0.9), (3, 1.8))]
    text = "\n".join(["Start Time,End Time,site,sector,volume_gb", *rows])
    assert read(text, timezone="Europe/Rome")[0] == {"10-25 21:00": [2], "10-26 00:00": [4], "10-26 01:00": [8]}
    with pytest.raises(InputError, match="--timezone"):
        read(text)


def times(*cells, header="time"):
    return read("\n".join([f"{header},site,rate_mbps", *(f"{cell},harbour,1" for cell in cells)]))


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *(("time", cell) for cell in ("2026031406", "202603140600", "20260314060000", "20260314060000000")),
        *(("time", cell) for cell in ("2026031406.0", "2.026031406E9", "20260314 06", "20260314.0700+0100")),
        ("time", "14.03.2026 06"),
        ("time", "2026-03-14 06:00 DST"),
        *(
            ("date,hour", cell)
            for cell in ("2026-03-14,6", "2026-03-14,6.0", "20260314,06", "3/14/26,6 AM", "46095,06:00-07:00")
        ),
        *(("date,time", cell) for cell in ("20260314,0600", "20260314,60000", "14.03.2026,6", "20260314,07:00+01:00")),
        ("time,hour", "2026-03-14 06:00,6"),
    ],
)
def test_every_stamp_gives_the_same_hour(header, cell):
    assert list(times(cell, header=header)[0]) == ["03-14 06:00"]


def test_hour_24_ends_its_day():
    assert list(times("2026031424")[0]) == list(times("20260314,24", header="date,hour")[0]) == ["03-15 00:00"]


def test_unix_time_stays_so_where_only_a_few_of_its_times_look_like_a_stamp():
    assert list(times("2026031406", "2026031466", "2026031526")[0]) == ["03-15 10:30", "03-15 10:31", "03-15 10:32"]


@pytest.mark.parametrize("gap", "./-")
@pytest.mark.parametrize(
    ("cells", "days", "order"),
    [
        (("03.04.2026 23:00", "03.05.2026 00:00"), ["03-04", "03-05"], "month-first"),
        (("03.04.2026 23:00", "04.04.2026 00:00"), ["04-03", "04-04"], "day-first"),
        (("03.01.26", "03.03.26", "03.05.26"), ["03-01", "03-03", "03-05"], "month-first"),
        (("01.02.2026", "01.13.2026"), ["01-02", "01-13"], "month-first"),
    ],
)
def test_the_whole_file_settles_the_order_of_day_and_month(gap, cells, days, order):
    rates, notes = times(*(cell.replace(".", gap) for cell in cells))
    assert ([time[:5] for time in rates], f"as {order}" in notes) == (days, True)


def test_one_day_with_dots_is_read_day_first_with_a_warning():
    rates, notes = times("03.04.2026 06:00")
    assert list(rates) == ["04-03 06:00"]
    assert re.search("warning: .* day-first.*--date-order", notes)


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("time", ["13.03.2026", "14.03.2026", "03.15.2026"], "line 4.* when read day-first"),
        ("time", ["2026031406", "2026031407", "2026031425"], "line 4.* not a date"),
        ("time", ["2.02603E+11"], "not a date"),
        ("date,hour", ["2026-03-14,25"], "not a time of day"),
        ("day,hour", ["14,6"], "not a whole date"),
    ],
)
def test_a_time_that_does_not_fit_is_refused(header, cells, message):
    with pytest.raises(InputError, match=message):
        times(*cells, header=header)


LAYOUTS = {
    "time,site,rate": "{:%F %R},harbour,1",
    "Time,harbour": "{:%F %R},1",
    "Time,Metric,Value": "{:%F %R},harbour,1",
    "date,hour,min,site,rate": "{:%F,%H,%M},harbour,1",
}


@pytest.mark.parametrize("header", LAYOUTS)
def test_reading_stops_at_the_first_slot_past_the_limit(header):
    start = datetime(2026, 3, 14, tzinfo=UTC)
    text = "\n".join([header, *(LAYOUTS[header].format(start + timedelta(minutes=15 * n)) for n in range(5))])
    assert len(mbps(text, max_slots=5)) == 5
    with pytest.raises(LimitError, match="line 6"):
        read(text + '\n"a broken row', max_slots=4)


def test_one_instant_in_two_zones_is_one_slot():
    assert mbps(table("time,site,rate_mbps", "06:00Z,harbour,1", "07:00+01:00,stadium,2"), max_slots=1) == [1, 2]


@pytest.mark.parametrize("title", ["Azimuth", "Sektor", "secteur", "Célula", "face", "lcrId", "RU"])
def test_sectors_add_up_under_their_rarer_titles(title):
    assert mbps(table(f"time,site,{title},rate_mbps", *(f"06:00,harbour,{part},300" for part in "123"))) == [900]


@pytest.mark.parametrize("title", ["collector", "prometheus_replica", "instance", "Comment"])
def test_a_row_that_two_collectors_gave_counts_once(title):
    assert mbps(table(f"time,site,{title},rate_mbps", "06:00,harbour,a,300", "06:00,harbour,b,300")) == [300]


@pytest.mark.parametrize(
    ("title", "figure"),
    [
        ("DL Throughput (kbps)", 10_000),
        ("Avg DL Thp (Mbps)", 10),
        ("Mbps", 10),
        ("MByte", 1125),
        ("load_gb", 1.125),
        ("Traffic (GB/h)", 4.5),
        ("Traffic (GB per hour)", 4.5),
        ("Traffic (GB/day)", 108),
        ("Busy Hour Traffic (GB)", 4.5),
        ("BH_DL_VOL_GB", 4.5),
    ],
)
def test_the_title_tells_the_unit_and_the_period(title, figure):
    assert mbps(table(f"time,site,{title}", f"06:00,harbour,{figure}", f"06:15,harbour,{figure}")) == [10, 10]


def test_what_one_user_gets_is_not_the_traffic():
    with pytest.raises(InputError, match="--traffic-column"):
        read(table("time,site,DL User Throughput (Mbps)", "06:00,harbour,30"))


@pytest.mark.parametrize(
    ("title", "warning"),
    [
        ("rx_bytes_total", "running totals"),
        ("traffic_gbit", 'warning: took "gbit" as a volume'),
        ("Traffic (GB/day)", "The peaks are higher"),
    ],
)
def test_a_doubtful_volume_gets_a_warning(title, warning):
    assert warning in read(table(f"time,site,{title}", "06:00,harbour,7", "06:15,harbour,8", "06:30,harbour,9"))[1]


def test_the_first_days_of_months_are_not_taken_for_days_of_january():
    def days(*times):
        return read("time,site,rate_mbps\n" + "".join(f"{time},harbour,1\n" for time in times))

    rates, notes = days("01.03.2026", "01.04.2026", "01.05.2026")
    assert list(rates) == ["03-01 00:00", "04-01 00:00", "05-01 00:00"]
    assert "the month could be first" in notes
    assert list(days("01.03.2026 23:00", "01.04.2026 00:00")[0]) == ["01-03 23:00", "01-04 00:00"]
    with pytest.raises(InputError, match="--date-order"):
        days("3/1/2026", "4/1/2026", "5/1/2026")


def test_each_month_has_its_own_length():
    assert mbps("date,site,volume_gb\n2026-01-01,harbour,3348\n2026-02-01,harbour,3024\n") == [10, 10]


def test_a_stamp_with_a_short_year_is_not_unix_time():
    assert list(read("time,site,rate\n2603140600,harbour,1\n2603140615,harbour,1")[0]) == ["03-14 06:00", "03-14 06:15"]
