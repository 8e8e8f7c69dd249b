import json

import pytest

from tests.app.formats.topology.sources import imported

RING = "source,target,bandwidth,duct\ncell,hub-1,10G,3\ncell,hub-2,10G,\nhub-1,hub-2,10G,\n"


def members(snapshot):
    parts = [(f"{link['source']} {link['target']}", link) for link in snapshot["links"]]
    return {
        name: part["risks"] for name, part in [*parts, *((n["id"], n) for n in snapshot["nodes"])] if "risks" in part
    }


@pytest.mark.parametrize("link", ["cell - hub-1", "hub-1 - cell", "cell-hub-1", "hub-1 – cell", "cell > hub-1"])
def test_links_and_nodes_join_the_named_risks_and_keep_their_own(link):
    snapshot, notes = imported(RING, shared_risks=f"bridge={link}, cell - hub-2, feed=hub-2, bridge=hub-2")
    assert members(snapshot) == {
        "cell hub-1": ["duct-3", "bridge"],
        "cell hub-2": ["bridge"],
        "hub-2": ["bridge", "feed"],
    }
    assert 'Added the shared risk "bridge" to 2 links and 1 node.' in notes


def test_a_snapshot_gains_the_risk_once_and_changes_in_nothing_else():
    before, _ = imported(RING)
    once, _ = imported(json.dumps(before), shared_risks="duct-3=cell - hub-2")
    assert imported(json.dumps(once), shared_risks="duct-3=cell - hub-2, hub-2 - cell")[0] == once
    assert once["links"][1].pop("risks") == ["duct-3"]
    assert once == before


def test_both_directions_of_a_link_share_its_duct():
    source = "source,target,bandwidth,directed\na,b,10G,yes\nb,a,1G,yes\n"
    assert members(imported(source, shared_risks="duct=a - b")[0]) == {"a b": ["duct"], "b a": ["duct"]}


def test_a_parallel_link_joins_only_when_its_waypoint_is_named():
    source = "source,target,bandwidth,delay_ms\na,b,10G,1\na,b,10G,5\n"
    snapshot, notes = imported(source, shared_risks="duct=a - b")
    assert members(snapshot) == {"a b": ["duct"]}
    assert 'name them too: "a~b~2"' in notes
    snapshot, notes = imported(source, shared_risks="duct=a - b, a~b~2")
    assert members(snapshot) == {"a b": ["duct"], "a~b~2": ["duct"]}
    assert "name them too" not in notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cell - hub-1", "should follow a shared risk"),
        ("duct=", "has no link or node"),
        ("duct=cel", '"cel" is no node.*Did you mean "cell"'),
        ("duct=cell - hub-3", 'unknown node "hub-3"'),
        ("duct=cell - cell", "there is no link between"),
        ("x" * 129 + "=cell", "more than 128 characters"),
    ],
)
def test_a_member_that_the_network_lacks_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        imported(RING, shared_risks=text)
