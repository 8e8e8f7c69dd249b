import itertools

import pytest

from solver.model import partial, snapshot
from solver.model.change import apply_change, merge_change
from solver.model.clocks import Clocks
from solver.model.errors import InputError, parse
from solver.model.partial import Change
from solver.model.snapshot import Snapshot
from tests.samples import mast_and_hub, ring


def changed(document, change):
    return apply_change(parse(Snapshot, document), change).to_dict()


def at(minute, **change):
    return change | {"observed_at": f"2026-03-01T12:{minute:02}:00Z"}


def rates(**traffic):
    return {"ingresses": [{"node": "a", "traffic_gbps": traffic}]}


def in_turn(document, *changes):
    """The last snapshot, and what the last change had skipped."""
    current = parse(Snapshot, document)
    clocks = Clocks.starting_at(current.observed_at)
    for change in changes:
        current, skipped = merge_change(current, parse(Change, change), clocks)
    return current.to_dict(), skipped


@pytest.mark.parametrize("name", ["Node", "Link", "TrafficType", "Ingress", "Compute", "Snssai", "Snapshot"])
def test_every_field_of_a_snapshot_can_be_changed(name):
    change = getattr(partial, name.removeprefix("Snapshot") + "Change")
    actions = {"risks"} if name == "Snapshot" else {"remove"}
    assert change.model_fields.keys() - actions == getattr(snapshot, name).model_fields.keys()


def test_objects_merge_by_key_and_the_original_stays():
    before = parse(Snapshot, ring())
    after = apply_change(before, rates(video=5) | {"compute": {"budget_gbps": 90}}).to_dict()
    expected = ring()
    expected["ingresses"][0]["traffic_gbps"]["video"] = 5
    expected["compute"]["budget_gbps"] = 90
    assert after == expected
    assert before.to_dict() == ring()


def test_an_undirected_link_is_found_by_its_ends_in_either_order():
    after = changed(ring(), {"links": [{"source": "b", "target": "a", "up": False}]})
    assert after["links"] == [ring()["links"][0] | {"up": False}, *ring()["links"][1:]]


def test_a_link_can_become_two_directed_ones():
    back, forth = {"source": "hub", "target": "mast"}, {"source": "mast", "target": "hub"}
    change = {"links": [back | {"directed": True}, forth | {"directed": True, "bandwidth_gbps": 7}]}
    links = changed(mast_and_hub(), change)["links"]
    assert [(link["source"], link["bandwidth_gbps"]) for link in links] == [("hub", 100), ("mast", 7)]


def test_null_resets_and_lists_of_levels_are_replaced():
    change = {"nodes": [{"id": "hub", "unit_cost": None}], "compute": {"levels_gbps": [60]}}
    after = changed(mast_and_hub(), change | {"ingresses": [{"node": "mast", "traffic_gbps": {"video": None}}]})
    assert after["nodes"][0] == {"id": "hub"}
    assert after["compute"]["levels_gbps"] == [60]
    assert after["ingresses"][0]["traffic_gbps"] == {}


def test_entries_are_added_and_removed():
    link = {"source": "a", "target": 7, "bandwidth_gbps": 10}
    change = {"nodes": [{"id": 7, "up": False}], "links": [link], "ingresses": [{"node": "d", "remove": True}]}
    after = changed(ring(), change)
    assert after["nodes"] == [{"id": "7", "up": False}]
    assert after["links"][-1] == link | {"target": "7"}
    assert [ingress["node"] for ingress in after["ingresses"]] == ["a"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"nodes": [{"id": "hubb", "up": False}]}, 'nodes[0].id: unknown node "hubb". Did you mean "hub"?'),
        ({"nodes": [{"id": "hubb", "remove": True}]}, 'nodes[0]: unknown node "hubb"'),
        ({"links": [{"source": "mast", "target": "hubb", "up": False}]}, 'links[0]: unknown node "hubb"'),
        (
            {"links": [{"source": "mast", "target": "hubb", "up": False, "bandwidth_gbps": 1}]},
            'links[0].target: unknown node "hubb"',
        ),
        ({"ingresses": [{"node": "hub", "traffic_gbps": {}}]}, "To add it, also give capacity_gbps."),
        ({"ingresses": [{"node": "mast", "traffic_gbps": {"vidoe": 1}}]}, 'Did you mean "video"?'),
        ({"nodes": [{"id": "mast", "upp": None}]}, 'nodes[0].upp: unknown field "upp". Did you mean "up"?'),
        ({"nodes": [{"id": "hub"}, {"id": "hub"}]}, "nodes[1]: duplicate of nodes[0]"),
        ({"links": [{"source": "hub", "target": "hub", "bandwidth_gbps": 1}]}, "links[0]: self-loop"),
        ({"traffic_types": [{"id": "video", "remove": True}]}, "would break the snapshot's ingresses[0].traffic_gbps"),
        ({"compute": {"unit_cost": None}}, "compute.unit_cost: is missing"),
        ({"compute": {"budget_gbps": -1}}, "compute.budget_gbps: should be greater than or equal to 0"),
        ([], "should be a JSON object"),
    ],
)
def test_a_bad_change_is_refused_with_its_own_path(change, message):
    with pytest.raises(InputError) as refusal:
        changed(mast_and_hub(), change)
    assert message in str(refusal.value)


def test_a_late_value_is_skipped_field_by_field():
    after, skipped = in_turn(ring(), at(10, **rates(video=1)), at(5, **rates(video=2, control=3)))
    assert after["ingresses"][0]["traffic_gbps"] == {"video": 1, "control": 3}
    assert after["observed_at"] == "2026-03-01T12:10:00Z"
    assert skipped == ["ingresses[0].traffic_gbps.video"]


def test_a_snapshots_time_holds_for_all_its_values():
    after, skipped = in_turn(at(10, **ring()), at(5, cost_weight=9))
    assert (after["cost_weight"], skipped) == (0.1, ["cost_weight"])


def test_order_matters_only_between_explicit_times():
    assert in_turn(ring(), at(10, cost_weight=1), {"cost_weight": 2})[0]["cost_weight"] == 2
    assert in_turn(ring(), at(10, cost_weight=1), {"cost_weight": 2}, at(5, cost_weight=3))[0]["cost_weight"] == 3


def test_a_late_report_neither_revives_nor_removes():
    ends = {"source": "b", "target": "a"}
    removal, update = {"links": [ends | {"remove": True}]}, {"links": [ends | {"bandwidth_gbps": 5}]}
    after, skipped = in_turn(ring(), at(10, **removal), at(5, **update))
    assert (len(after["links"]), skipped) == (6, ["links[0]"])
    after, skipped = in_turn(ring(), at(10, **update), at(5, **removal))
    assert (after["links"][0]["bandwidth_gbps"], skipped) == (5, ["links[0]"])


def test_timed_reports_give_one_result_in_any_order():
    reports = [
        at(1, **rates(video=1, control=1)),
        at(2, **rates(video=None), nodes=[{"id": "c", "up": False}]),
        at(3, nodes=[{"id": "c", "up": True, "unit_cost": 2}]),
        at(4, **rates(control=4)),
    ]
    expected = in_turn(ring(), *reports)[0]
    assert all(in_turn(ring(), *order)[0] == expected for order in itertools.permutations(reports))
