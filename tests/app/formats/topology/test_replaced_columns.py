"""An import tells how it read a column only if the column's figures reach the snapshot."""

import re

import pytest

from app.formats.topology.entry import File, import_network
from app.formats.topology.options import ImportOptions
from app.studies.generate.sites import network_for_sites

LINKS = File("links.csv", b"source,target,bandwidth_gbps,delay_ms\ncell,edge,10,0.1\n")
TRAFFIC = "ingress,traffic_type,rate_gbps,sla,fixed_latency,capacity\ncell,video,1,30,2,5\ncell,control,0.1,9,1,5\n"
SITES = File("sites.csv", b"site,latitude,longitude,load,radio_capacity\na,47.07,15.45,0.5,4\nb,47.09,15.46,0.6,4\n")


def with_assumed_units(notes):
    return {match[1] for note in notes if (match := re.match(r'Read "(\w+)" as \S+, since it names no unit', note))}


def notes_for(traffic, **options):
    notes = []
    import_network([LINKS], ImportOptions(**options), File("traffic.csv", traffic.encode()), notes.append)
    return notes


@pytest.mark.parametrize(
    ("options", "replaced"),
    [
        ({}, set()),
        ({"sla": "video=40"}, set()),
        ({"sla": "video=40,control=8"}, {"sla"}),
        ({"fixed_latency": "control=0"}, set()),
        ({"fixed_latency": "0"}, {"fixed_latency"}),
        ({"radio_capacity": "7"}, {"capacity"}),
    ],
)
def test_a_unit_is_not_reported_for_a_column_that_a_flag_replaces(options, replaced):
    assert with_assumed_units(notes_for(TRAFFIC, **options)) == {"sla", "fixed_latency", "capacity"} - replaced


def test_a_unit_is_not_reported_if_the_rows_that_are_kept_name_their_own():
    traffic = TRAFFIC.replace(",9,", ",9 ms,")
    assert "sla" in with_assumed_units(notes_for(traffic, sla="control=8"))
    assert "sla" not in with_assumed_units(notes_for(traffic, sla="video=40"))


def test_a_conversion_is_not_reported_for_a_column_that_a_flag_replaces():
    traffic, note = "ingress,rate_gbps,sla_us\ncell,1,9000\n", 'Converted "sla_us" to ms.'
    assert note in notes_for(traffic)
    assert note not in notes_for(traffic, sla="traffic=8")


@pytest.mark.parametrize(
    ("traffic", "options", "reported"),
    [
        (None, {}, {"load", "radio_capacity"}),
        (None, {"radio_capacity": "7"}, {"load"}),
        (File("traffic.csv", b"ingress,rate_gbps\na,0.2\n"), {}, {"radio_capacity"}),
        (File("traffic.csv", b"ingress,rate_gbps,capacity_gbps\na,0.2,2\nb,0.2,2\n"), {}, set()),
    ],
)
def test_a_table_of_sites_reports_only_the_columns_that_are_kept(traffic, options, reported):
    notes = []
    network_for_sites(SITES, ImportOptions(**options), traffic, notes.append)
    assert with_assumed_units(notes) == reported
    assert ('Read the loads from "load".' in notes) == (traffic is None)
