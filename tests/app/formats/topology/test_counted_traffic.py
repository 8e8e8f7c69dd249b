"""Counters' exports as the traffic of an import."""

import pytest

from app.formats.text import ignore
from app.formats.topology.traffic import read_traffic_table
from solver.model.errors import InputError
from tests.app.formats.field import field_text


def peak(text):
    return read_traffic_table(text, ["harbour", "stadium"], None, ignore).rates


@pytest.mark.parametrize(
    ("text", "gbps"),
    [
        (field_text("volume-as-rate.csv"), 0.006),
        (field_text("sector-rows.csv"), 0.9),
        (field_text("sector-rows.csv", ",3,", ",Total,"), 0.6),
        (field_text("pm-gap.csv", "stadium", "harbour"), 0.3),
        ("site,type,period,Traffic (GB)\nharbour,video,15 min,0.9", 0.008),
        ("site,type,carrier,rate\nharbour,video,1,2\nharbour,video,2,2\nharbour,video,2,2", 4),
        ("date,hour,site,type,cell,rate\n20260314,6,harbour,video,A,2\n20260314,7,harbour,video,B,3", 3),
    ],
)
def test_a_flow_gets_the_highest_sum_of_its_sectors_rates(text, gbps):
    assert peak(text) == {"harbour": {"video": gbps}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("site,Traffic (GB)\nharbour,1", "volumes.*period is unknown"),
        ("site,traffic_gb\nharbour,1", "volumes.*period is unknown"),
        ("GB,harbour,stadium\nharbour,0,1\nstadium,1,0", "volumes.*period is unknown"),
        ("site,rate\nharbour,NIL", "Write 0 for no traffic"),
        ("site,KPI,rate\nharbour,1,2\nharbour,2,2", 'differ in "KPI"'),
        ("site,type,rate\n" + "".join(f"harbour,t{n},1\n" for n in range(40)), "line 34: is past the limit of 32"),
    ],
)
def test_traffic_that_gives_no_sure_rate_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        peak(text)
