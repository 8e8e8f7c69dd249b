from solver import Snapshot
from solver.model.change import apply_change
from solver.problem.reading import read_network


def line(direction="uplink", change=None):
    """a - b - c, with one flow that enters at c."""
    document = {
        "links": [{"source": one, "target": other, "bandwidth_gbps": 10} for one, other in ("ab", "cb")],
        "traffic_types": [{"id": "video", "max_latency_ms": 5, "direction": direction}],
        "ingresses": [{"node": "c", "capacity_gbps": 10, "traffic_gbps": {"video": 1}}],
        "compute": {"levels_gbps": [10], "unit_cost": 1},
    }
    return read_network(apply_change(Snapshot.model_validate(document), change or {}))


def test_a_path_is_cut_by_its_links_and_nodes_in_order_but_not_by_its_ingress():
    for network in line("uplink"), line("downlink"):
        cutting = network.failures.cutting(network.node_number["c"], network.path_through(0, ["c", "b", "a"]))
        names = [name.node or name.link for name in map(network.failures.name, cutting)]
        assert names == [["b", "c"], "b", ["a", "b"], "a"]


def test_a_node_takes_its_arcs_with_it_and_a_link_takes_both_its_directions():
    network = line()
    nodes, arcs = network.failures.taken_by(network.node_number["b"])
    assert nodes.tolist() == [False, True, False]
    assert arcs.all()
    nodes, arcs = network.failures.taken_by(network.failures.links[0])
    assert not nodes.any()
    assert list(zip(network.tail[arcs], network.head[arcs], strict=True)) == [(0, 1), (1, 0)]


RISKS = {
    "nodes": [{"id": "a", "risks": ["flood", "power"]}, {"id": "c", "risks": ["power"]}],
    "links": [
        {"source": "a", "target": "b", "risks": ["duct", "duct"]},
        {"source": "c", "target": "b", "risks": ["duct"]},
    ],
}


def test_a_risk_takes_all_that_name_it_and_the_arcs_of_its_nodes():
    failures = line(change=RISKS).failures
    taken = {failures.name(risk).risk: [part.tolist() for part in failures.taken_by(risk)] for risk in failures.risks}
    assert taken == {
        "duct": [[False] * 3, [True] * 4],
        "flood": [[True, False, False], [True, True, False, False]],
        "power": [[True, False, True], [True] * 4],
    }
    assert (len(failures), failures.matrix.max()) == (8, 1)


def test_a_path_is_cut_once_by_each_risk_that_spares_its_ingress():
    network = line(change=RISKS)
    cutting = network.failures.cutting(network.node_number["c"], network.path_through(0, ["c", "b", "a"]))
    assert [name.risk for name in map(network.failures.name, cutting) if name.risk] == ["duct", "flood"]
