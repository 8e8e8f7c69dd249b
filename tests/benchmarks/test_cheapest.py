import pytest

from app.studies.generate import generate
from app.studies.recipe import Recipe
from benchmarks.cheapest import main
from benchmarks.peer import cheapest_plan
from solver import Snapshot, verify
from tests.command import write_json
from tests.samples import mast_and_hub


def edge_and_cloud(sla_ms=50, toll=0.1, **fields):
    """Edge compute costs 2 + 4 × 1, and the cloud's 4 × 0.25 and the toll on 2 Gb/s."""
    return {
        "nodes": [{"id": "cell", "fixed_cost": 2, "unit_cost": 1}, {"id": "cloud"}],
        "links": [{"source": "cell", "target": "cloud", "bandwidth_gbps": 100, "delay_ms": 8, "unit_cost": toll}],
        "traffic_types": [{"id": "video", "max_latency_ms": sla_ms, "percentile": 95, "direction": "downlink"}],
        "ingresses": [{"node": "cell", "capacity_gbps": 10, "traffic_gbps": {"video": 2}}],
        "compute": {"levels_gbps": [2, 4, 8], "unit_cost": 0.25},
    } | fields


@pytest.mark.parametrize(
    ("document", "cost"),
    [
        (edge_and_cloud(), 1.2),
        (edge_and_cloud(sla_ms=5), 6),
        (edge_and_cloud(toll=3), 6),
        (edge_and_cloud(max_utilisation={"nodes": 0.4}), 2.2),
        (edge_and_cloud(pins=[{"ingress": "cell", "traffic_type": "video", "nodes": ["cell"]}]), 6),
        (edge_and_cloud(links=[]), 6),
        (edge_and_cloud(ingresses=[]), 0),
    ],
)
def test_the_peer_finds_the_cheapest_plan_of_a_tiny_network(document, cost):
    snapshot = Snapshot.model_validate(document)
    assert verify(snapshot, cheapest_plan(snapshot, 5)).objective == pytest.approx(cost)


@pytest.mark.parametrize(("pooled", "cost"), [(False, 8), (True, 4)])
def test_the_peer_buys_one_headroom_for_a_pool(pooled, cost):
    """Each of three flows of 0.5 Gb/s needs about 1.1 Gb/s more to meet its SLA."""
    document = {
        "nodes": [{"id": "hub", "levels_gbps": [2, 4, 8]}],
        "links": [{"source": cell, "target": "hub", "bandwidth_gbps": 1000} for cell in "abc"],
        "traffic_types": [{"id": "video", "max_latency_ms": 1, "pooled": pooled}],
        "ingresses": [{"node": cell, "capacity_gbps": 20, "traffic_gbps": {"video": 0.5}} for cell in "abc"],
        "compute": {"levels_gbps": [], "unit_cost": 1},
    }
    snapshot = Snapshot.model_validate(document)
    assert verify(snapshot, cheapest_plan(snapshot, 5)).objective == pytest.approx(cost)


def test_the_peer_admits_that_it_has_no_plan():
    assert cheapest_plan(Snapshot.model_validate(edge_and_cloud(sla_ms=0.1)), 5).status == "unknown"


@pytest.mark.parametrize(
    "fields", [{"seed": 1}, {"ring_bandwidth": 1, "spur_share": 0.3}, {"cost_weight": 10}, {"pooled": True}]
)
def test_the_peers_plans_of_generated_networks_are_valid(fields):
    snapshot = generate(Recipe(topology="operator", cells=10, **fields))
    assert verify(snapshot, cheapest_plan(snapshot, 20)).faults == []


def test_the_table_has_both_costs_and_when_auto_matched_the_peer(tmp_path, capsys):
    write_json(tmp_path / "cloud.json", edge_and_cloud())
    write_json(tmp_path / "paper.json", mast_and_hub())
    main([tmp_path], seconds=5)
    cloud, paper = (
        [cell.strip() for cell in line.split("|")[1:-1]] for line in capsys.readouterr().out.splitlines()[-2:]
    )
    assert (cloud[0], cloud[2], cloud[4], paper[0]) == ("cloud", "1.20000", "1.20000", "paper")
    assert 0 <= float(cloud[7]) <= float(cloud[6]) + 0.01
