import csv
import json

import pytest

from app.studies.quote import Quote
from app.studies.quote_curve import Price
from solver import Options, Snapshot, verify
from tests.command import sliceplan
from tests.samples import harbour, mast_and_hub, ring, three_hosts
from tests.solver.failover.networks import two_sites


def edge_and_cloud(**xr):
    """Video takes 10 Gb/s of the cloud, for 10. XR adds as much there, or 30 at the edge if 5 ms is too far."""
    return {
        "nodes": [{"id": "mast", "levels_gbps": []}, {"id": "edge", "unit_cost": 3, "levels_gbps": [10]}],
        "links": [
            {"source": "mast", "target": "edge", "bandwidth_gbps": 100, "delay_ms": 1},
            {"source": "mast", "target": "cloud", "bandwidth_gbps": 100, "delay_ms": 5},
        ],
        "traffic_types": [{"id": "xr", "max_latency_ms": 4} | xr, {"id": "video", "max_latency_ms": 50}],
        "ingresses": [{"node": "mast", "capacity_gbps": 60, "traffic_gbps": {"xr": 8, "video": 8}}],
        "compute": {"levels_gbps": [10, 20], "unit_cost": 1},
        "units": {"cost": "EUR/h"},
    }


def sweep(document, *arguments):
    return sliceplan("sweep", "-", *arguments, stdin=json.dumps(document))


def columns(result, *names):
    return [tuple(row[name] for name in names) for row in csv.DictReader(result.stdout.splitlines())]


def test_a_type_costs_less_once_its_sla_reaches_the_cloud():
    document = edge_and_cloud(priority=1) | {
        "cost_weight": 0.001,
        "pins": [{"ingress": "mast", "traffic_type": "xr", "nodes": ["edge", "cloud"]}],
    }
    result = sweep(document, "sla", "--type", "xr", "--values", "0.5,4,8ms")
    assert result.exit_code == 0
    assert columns(result, "sla_ms", "status", "type_cost", "cost", "cost_without", "cost_unit") == [
        ("0.5", "infeasible", "", "", "10", "EUR/h"),
        ("4", "quoted", "30", "40", "10", "EUR/h"),
        ("8", "quoted", "10", "20", "10", "EUR/h"),
    ]
    for words in "cost_weight is left out", "Without xr, the network costs 10.00 EUR/h", "At 0.5 ms: ":
        assert words in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sla", "--type", "vidoe"], '--type: unknown traffic type "vidoe". Did you mean "video"?'),
        (["sla", "--type", "idle"], "has no traffic to quote for"),
        (["traffic", "--type", "xr"], "--type: goes only with the parameter sla"),
        (["sla", "--type", "xr", "--values", "0,1"], "with an SLA of 0 ms"),
        (["sla", "--type", "xr", "--values", "2ms,4"], "--values"),
        (["sla", "--type", "xr", "--algorithms", "auto,nesf"], "one algorithm"),
        (["sla", "--type", "xr", "--instances", 2], "Leave out --instances"),
    ],
)
def test_a_bad_request_for_a_quote_is_refused_before_any_solve(arguments, message):
    document = edge_and_cloud()
    document["traffic_types"].append({"id": "idle", "max_latency_ms": 1})
    result = sweep(document, *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.slow
def test_the_usual_slas_lie_around_the_types_own_and_are_drawn(tmp_path):
    result = sweep(harbour(), "tau", "--type", "control", "--jobs", 2, "-q", "--plot", tmp_path / "quote.svg")
    assert (result.exit_code, len(columns(result, "sla_ms")), result.stderr) == (0, 8, "")
    for words in "Cost of control (EUR/h)", "without control", "proven range", "its SLA now":
        assert words in (tmp_path / "quote.svg").read_text()


@pytest.mark.slow
def test_a_networks_only_type_bears_all_of_its_cost():
    [point] = Quote(Snapshot.model_validate(three_hosts()), "video", [2]).run().points
    assert point.price == Price(10, pytest.approx(10), 10)


@pytest.mark.slow
def test_a_quote_with_no_plan_at_any_sla_exits_with_3(tmp_path):
    result = sweep(mast_and_hub(), "sla", "--type", "video", "--values", 0.001, "--plot", tmp_path / "none.png")
    assert (result.exit_code, columns(result, "status")) == (3, [("infeasible",)])


@pytest.mark.slow
def test_an_sla_too_tight_for_the_standby_is_not_like_for_like():
    document = two_sites()
    document["links"][1]["delay_ms"] = 3
    result = sweep(document, "sla", "--type", "control", "--values", "2,8ms")
    assert columns(result, "status", "exposed_flows", "cost") == [("unlike", "1", "40"), ("quoted", "0", "60")]
    assert "not like for like, 1 flow exposed" in result.stderr


@pytest.mark.slow
def test_an_sla_too_tight_to_reserve_the_peak_is_not_like_for_like():
    document = edge_and_cloud()
    document["ingresses"][0]["peak_gbps"] = {"xr": 15}
    result = sweep(document, "sla", "--type", "xr", "--values", "1,2")
    (tight, lacking), loose = columns(result, "status", "unreserved_gbps")
    assert (tight, float(lacking) > 5, loose) == ("unlike", True, ("quoted", "0"))


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["auto", "nesf"])
def test_every_point_has_a_plan_that_is_valid_at_its_sla(algorithm):
    quote = Quote(Snapshot.model_validate(ring()), "control", [0.8, 1, 2, 8], Options(algorithm=algorithm))
    curve = quote.run()
    assert verify(quote.network(None), curve.without.found.plan)
    assert all(verify(quote.network(point.sla_ms), point.network.found.plan) for point in curve.points)
    costs = [point.price.cost for point in curve.points]
    assert costs == sorted(costs, reverse=True)


@pytest.mark.slow
def test_an_interrupted_quote_keeps_the_slas_that_were_solved():
    def interrupt(sla_ms):
        if sla_ms == 4:
            raise KeyboardInterrupt

    quote = Quote(Snapshot.model_validate(edge_and_cloud()), "xr", [4, 8])
    with pytest.raises(KeyboardInterrupt):
        quote.run(on_solved=interrupt)
    assert [(point.sla_ms, point.price.cost) for point in quote.so_far().points] == [(4, 30)]
