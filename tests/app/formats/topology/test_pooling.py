"""Pooled types from a flag or a column, and what an import may be told to assume."""

import json

import pytest

from solver.model.errors import InputError
from tests.app.formats.topology.sources import CSV, imported

TRAFFIC = "ingress,type,rate,Pooled\nBern,a,1,TRUE\nBern,b,1,no\nBern,c,1,\nBern,d,1,yes"


def pooled(snapshot):
    return "".join(sorted(kind["id"] for kind in snapshot["traffic_types"] if kind.get("pooled")))


@pytest.mark.parametrize(
    ("options", "types"),
    [({}, "ad"), ({"pooled": "d=no"}, "a"), ({"pooled": "yes"}, "abcd"), ({"assume": "pools"}, "acd")],
)
def test_a_flag_comes_before_the_table_and_that_before_an_assumption(options, types):
    assert pooled(imported(CSV, TRAFFIC, **options)[0]) == types


def test_what_is_assumed_is_told_and_gives_way_to_an_option_or_a_snapshot():
    snapshot, notes = imported(CSV, TRAFFIC, assume="pools,cheapest")
    assert "cost_weight" not in snapshot
    assert 'one pool of compute at each site for "c"' in notes
    assert "the cheapest plan" in notes
    assert imported(CSV, TRAFFIC, assume="cheapest", cost_weight=2)[0]["cost_weight"] == 2
    weighted, _ = imported(CSV, TRAFFIC)
    assert imported(json.dumps(weighted), assume="pools,cheapest")[0] == weighted


@pytest.mark.parametrize(
    ("row", "message"), [("Bern,e,1,maybe", '"maybe" should be yes or no'), ("Bern,a,1,no", 'gives "a" yes')]
)
def test_a_bad_cell_is_refused_with_its_line(row, message):
    with pytest.raises(InputError, match=f"line 6.*{message}"):
        imported(CSV, f"{TRAFFIC}\n{row}")
