import numpy as np
import pytest

from app.studies.simulation.run import simulate
from app.studies.simulation.settings import SimulationSettings
from app.studies.simulation.traffic import traffic_of
from solver import Options, Snapshot, allocate
from solver.allocation.placement import Placement
from solver.allocation.solution import Solution
from solver.failover.plan import fail_over
from solver.model.decisions import Decisions
from solver.model.queues import queue_numbers
from solver.state.problem import Problem
from solver.state.start import Start
from solver.state.writing import write_plan
from tests.samples import busy_link, mast_and_hub
from tests.solver.judging import ALGORITHMS, changed, planned


def numbers(*kinds):
    """Each type is its SLA, or its fields."""
    fields = [kind if isinstance(kind, dict) else {"max_latency_ms": kind} for kind in kinds]
    types = [{"id": f"t{index}"} | kind for index, kind in enumerate(fields)]
    ingresses = [{"node": "mast", "capacity_gbps": 1, "traffic_gbps": {}}]
    queues = queue_numbers(Snapshot.model_validate(mast_and_hub(traffic_types=types, ingresses=ingresses)))
    return [queues[kind["id"]] for kind in types]


def given(sla, queue):
    return {"max_latency_ms": sla, "queue": queue}


def queues(plan):
    return {kind.id: kind.queue for kind in plan.traffic_types}


def needy(plan):
    return [(link.source, link.target) for link in plan.links if link.needs_queues]


def simulated(document, plan, links, messages=30_000):
    traffic = traffic_of(Snapshot.model_validate(document), plan)
    return simulate(traffic, SimulationSettings(messages=messages, links=links)).flows[0]


@pytest.mark.parametrize(
    ("kinds", "expected"),
    [
        ([50, 1, 7], [2, 0, 1]),
        ([5, 5, 9], [0, 0, 1]),
        ([5, {"max_latency_ms": 5, "message_size_mbit": 0.001}], [1, 0]),
        (range(1, 12), [0, 1, 2, 3, 4, 5, 6, 7, 7, 7, 7]),
        ([1, given(7, 4), 50], [0, 4, 5]),
        ([1, 7, 50, given(100, 0)], [0, 1, 2, 0]),
        ([given(1, 7), 50], [7, 7]),
    ],
)
def test_a_type_takes_the_queue_that_it_is_given_or_the_first_behind_all_tighter_types(kinds, expected):
    assert numbers(*kinds) == expected


def test_a_type_keeps_its_queue_while_a_tighter_one_has_no_traffic():
    quiet = changed(busy_link(), {"ingresses": [{"node": "mast", "traffic_gbps": {"control": 0}}]})
    plan = planned(quiet, algorithm="greedy")
    assert (queues(plan), needy(plan)) == ({"video": 1}, [])


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_tells_the_queues_and_the_link_that_needs_them(algorithm):
    plan = planned(busy_link(dscp=46), algorithm=algorithm)
    assert [(kind.queue, kind.dscp, kind.late_flows) for kind in plan.traffic_types] == [(0, 46, None), (1, None, None)]
    assert needy(plan) == [("mast", "hub")]


def test_allocated_kept_and_failover_plans_tell_them_too():
    document = busy_link(protected=True)
    document["links"].append({"source": "hub", "target": "spare", "bandwidth_gbps": 100})
    snapshot, first = Snapshot.model_validate(document), planned(document)
    failed = changed(document, {"nodes": [{"id": first.flows[0].pieces[0].node, "up": False}]})
    for plan in (
        allocate(snapshot, Decisions.model_validate(first.to_dict())),
        planned(document, first),
        fail_over(Snapshot.model_validate(failed), first),
    ):
        assert (queues(plan), needy(plan)) == ({"control": 0, "video": 1}, [("mast", "hub")])


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
@pytest.mark.parametrize(("sla", "is_needed"), [(3, True), (12, False)])
def test_a_link_needs_queues_where_the_simulation_misses_without_them(direction, sla, is_needed):
    document = busy_link(max_latency_ms=sla) | {"cost_weight": 1}
    document["traffic_types"] = [kind | {"direction": direction} for kind in document["traffic_types"]]
    plan = planned(document)
    link = ("mast", "hub") if direction == "uplink" else ("hub", "mast")
    assert needy(plan) == [link] * is_needed
    assert simulated(document, plan, "single").meets_sla != is_needed
    assert simulated(document, plan, "priority").meets_sla


def test_of_two_like_links_in_a_row_only_the_first_needs_queues_as_it_paces_the_packets():
    plan = planned(changed(busy_link(), {"links": [{"source": "hub", "target": "core", "bandwidth_gbps": 1}]}))
    assert needy(plan) == [("mast", "hub")]


def test_a_link_that_needs_queues_only_at_the_reserved_peaks_is_told():
    quiet = changed(busy_link(max_latency_ms=3), {"ingresses": [{"node": "mast", "traffic_gbps": {"video": 0.002}}]})
    quiet["cost_weight"] = 1
    assert needy(planned(quiet)) == []
    peaks = {"ingresses": [{"node": "mast", "peak_gbps": {"video": 0.6}}]}
    assert needy(planned(changed(quiet, peaks))) == [("mast", "hub")]


def test_a_plan_warns_of_a_flow_that_is_late_even_with_its_queues_and_estimates_how_late():
    document = busy_link(queue=7)
    document["traffic_types"][1]["queue"] = 0
    plan = planned(document)
    assert [kind.late_flows for kind in plan.traffic_types] == [1, None]
    assert plan.flows[0].packet_latency_ms == pytest.approx(
        simulated(document, plan, "priority").percentile_ms, rel=0.1
    )
    assert plan.flows[1].packet_latency_ms is None


def test_a_plan_warns_where_bursts_on_a_link_bunch_the_messages_for_a_nearly_full_slice():
    """The link and the slice would each fit the SLA, and so would the sum of their delays."""
    document = busy_link()
    document["traffic_types"] = [
        {"id": "control", "max_latency_ms": 12, "message_size_mbit": 0.002},
        {"id": "video", "max_latency_ms": 7, "message_size_mbit": 0.5},
    ]
    document["ingresses"][0]["traffic_gbps"]["control"] = 0.006
    snapshot, plan = Snapshot.model_validate(document), planned(document)
    problem = Problem(snapshot, Options(), None)
    network, level = problem.at_peaks, np.zeros(problem.at_peaks.node_count)
    level[network.node_number["core"]] = 1 / network.rate_unit
    placement = Placement.of(Start.read(plan, network).pieces, level)
    radio, compute = np.array([[0.1, 1.9], [0.0064, 0.99]]) / network.rate_unit
    plan = write_plan(problem, Solution(network, placement, radio, compute))
    measured = simulated(document, plan, "priority", 600_000)
    assert plan.flows[0].latency_ms < 6
    assert measured.clear_miss
    assert plan.flows[0].packet_latency_ms == pytest.approx(measured.mean_ms, rel=0.3)
