from datetime import UTC, datetime

import pytest

from solver import Snapshot
from solver.model.errors import MAX_PROBLEMS, InputError, parse
from tests.samples import mast_and_hub


def link(source="mast", target="hub", **fields):
    return {"source": source, "target": target, "bandwidth_gbps": 1} | fields


def ingress(**fields):
    return {"node": "mast", "capacity_gbps": 1, "traffic_gbps": {}} | fields


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"cost_wieght": 1}, 'cost_wieght: unknown field "cost_wieght". Did you mean "cost_weight"?'),
        ({"links": [link(delay=1)]}, 'links[0].delay: unknown field "delay". Did you mean "delay_ms"?'),
        (
            {"ingresses": [ingress(traffic_gbps={"vidoe": 1})]},
            'ingresses[0].traffic_gbps: unknown traffic type "vidoe". Did you mean "video"?',
        ),
        ({"ingresses": [ingress(node="mats")]}, 'ingresses[0].node: unknown node "mats". Did you mean "mast"?'),
        ({"ingresses": [ingress(), ingress()]}, "ingresses[1]: duplicate of ingresses[0]"),
        ({"nodes": [{"id": 7}, {"id": "7"}]}, "nodes[1]: duplicate of nodes[0]"),
        ({"links": [link(), link("hub", "mast")]}, "links[1]: duplicate of links[0]"),
        ({"links": [link(directed=True), link("hub", "mast")]}, "links[1]: duplicate of links[0]"),
        ({"links": [link("hub", "hub")]}, 'links[0]: self-loop at "hub"'),
        ({"links": [link(bandwidth_gbps=-1)]}, "links[0].bandwidth_gbps: should be greater than or equal to 0"),
        ({"cost_weight": float("inf")}, "cost_weight: should be a finite number"),
        ({"cost_weight": True}, "cost_weight: should be a valid number, not true"),
        ({"cost_weight": "0,1"}, "cost_weight: should be a number without quotes"),
        ({"nodes": [{"id": "x" * 129}]}, "nodes[0].id: should have at most 128 characters"),
        ({"nodes": [{"id": "hub", "levels_gbps": [1] * 17}]}, "nodes[0].levels_gbps: has more than the limit of 16"),
        ({"observed_at": "yesterday"}, "observed_at: should be an RFC 3339 time"),
        ({"pins": [{"ingress": "hub", "traffic_type": "video", "nodes": []}]}, "pins[0].ingress: unknown ingress"),
        ({"pins": [{"ingress": "mast", "traffic_type": "video", "nodes": ["x"]}]}, "pins[0].nodes[0]: unknown node"),
    ],
)
def test_bad_input_is_refused_with_its_place(fields, message):
    with pytest.raises(InputError) as refusal:
        parse(Snapshot, mast_and_hub(**fields))
    assert str(refusal.value).startswith(message)


def test_a_refusal_is_short_and_printable_whatever_the_input():
    with pytest.raises(InputError) as refusal:
        parse(Snapshot, mast_and_hub(**{f"\x1b[2J{index}" + "x" * 999: 1 for index in range(999)}))
    assert len(refusal.value.problems) == MAX_PROBLEMS
    assert len(str(refusal.value)) < 10_000
    assert "\x1b" not in str(refusal.value)


def test_two_directed_links_may_join_the_same_nodes():
    links = [link(directed=True), link("hub", "mast", directed=True)]
    assert len(parse(Snapshot, mast_and_hub(links=links)).links) == 2


def test_whole_numbers_are_ids_and_a_time_without_a_zone_is_utc():
    snapshot = parse(Snapshot, mast_and_hub(links=[link(1, 2.0)], observed_at="2026-01-02T03:04:05"))
    assert (snapshot.links[0].source, snapshot.links[0].target) == ("1", "2")
    assert snapshot.observed_at == datetime(2026, 1, 2, 3, 4, 5, tzinfo=UTC)


def test_output_omits_unset_fields():
    assert parse(Snapshot, mast_and_hub()).to_dict() == mast_and_hub()


def test_an_ingress_that_is_down_has_no_flows():
    assert parse(Snapshot, mast_and_hub(nodes=[{"id": "mast", "up": False}])).flow_rates() == {}
