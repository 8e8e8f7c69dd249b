"""Pooled types, from a cold plan through failures and later slots."""

import numpy as np
import pytest

from solver import Snapshot, allocate, verify
from solver.allocation.failure_evaluation import FailureEvaluation
from solver.allocation.plan_check import PlanCheck
from solver.failover.plan import fail_over
from solver.model.decisions import Decisions
from solver.model.plan import changed_slices
from solver.problem.reading import read_network
from solver.state.start import Start
from solver.verifier.audit import Audit
from solver.verifier.breaches import breached_flows
from solver.verifier.losses import loss_of
from solver.verifier.needs import NodeNeeds
from tests.solver.judging import ALGORITHMS, changed, levels, planned
from tests.solver.protection.networks import exposure, ring


def star(cells, *, pooled=True, levels_gbps=(1, 2, 3, 6, 12, 24), **fields):
    """Each cell sends 0.1 Gb/s to the hub, where it needs a headroom of 0.5 Gb/s and a trifle."""
    names = [f"cell{number}" for number in range(cells)]
    return {
        "nodes": [{"id": "hub", "levels_gbps": list(levels_gbps)}],
        "links": [{"source": name, "target": "hub", "bandwidth_gbps": 1000} for name in names],
        "traffic_types": [{"id": "game", "max_latency_ms": 2, "pooled": pooled}],
        "ingresses": [{"node": name, "capacity_gbps": 1000, "traffic_gbps": {"game": 0.1}} for name in names],
        "compute": {"levels_gbps": [], "unit_cost": 1},
    } | fields


def with_rate(document, node, **rates):
    return changed(document, {"ingresses": [{"node": node, "traffic_gbps": rates}]})


def pooled_ring(cells=4, rate=1.0):
    document = ring(cells, rate, pooled=True, max_latency_ms=0.8)
    return changed(document, {"traffic_types": [{"id": "video", "pooled": True}]})


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_pool_needs_one_headroom_where_slices_need_one_each(algorithm):
    assert levels(planned(star(4, pooled=False), algorithm=algorithm)) == {"hub": 3}
    plan = planned(star(4, levels_gbps=[1, 2]), algorithm=algorithm)
    assert plan.pools() == {("hub", "game"): pytest.approx(1)}


@pytest.mark.parametrize("fields", [{}, {"cost_weight": 10}])
def test_many_flows_share_one_headroom_too(fields):
    plan = planned(star(24, **fields), time_limit_s=2)
    assert levels(plan) == {"hub": 3}
    assert plan.gap < 0.02


def test_the_facility_program_gathers_a_type_in_one_pool():
    """Each hub has room for all 24 flows of one type, but not for a second pool."""
    document = star(24, nodes=[{"id": hub, "levels_gbps": [3, 7]} for hub in ("hub", "other")])
    document["links"] += [link | {"target": "other"} for link in document["links"]]
    document["traffic_types"].append({"id": "chat", "max_latency_ms": 2, "pooled": True})
    for ingress in document["ingresses"]:
        ingress["traffic_gbps"]["chat"] = 0.1
    plan = planned(document)
    assert (plan.cost, len(plan.pools())) == (6, 2)


@pytest.mark.filterwarnings("error")
def test_a_flow_with_only_a_peak_joins_a_pool_on_a_site_that_its_cap_fills():
    document = star(24, max_utilisation={"nodes": 0.5})
    document["ingresses"][0] |= {"traffic_gbps": {}, "peak_gbps": {"game": 0.1}}
    document["nodes"].append({"id": "cell1", "levels_gbps": [1, 2], "unit_cost": 1.1})
    assert planned(document, time_limit_s=2).cost == pytest.approx(5.2)


def test_the_verifier_judges_the_sum_and_not_the_parts():
    snapshot, plan = Snapshot.model_validate(star(3)), planned(star(3))
    first, second = (flow.pieces[0] for flow in plan.flows[:2])
    first.compute_gbps, second.compute_gbps = 0.0, first.compute_gbps + second.compute_gbps
    assert verify(snapshot, plan).faults == []
    second.compute_gbps -= 0.3
    assert verify(snapshot, plan).faults == ['pool of "game" on "hub": reports 1 Gb/s, but its pieces have 0.7']
    plan.nodes[0].pools[0].compute_gbps = 0.7
    assert sum("breaks the SLA" in fault for fault in verify(snapshot, plan).faults) == 3


def test_a_pool_lends_what_one_flow_leaves_to_another():
    plan = planned(star(4))
    later = with_rate(with_rate(star(4), "cell0", game=0), "cell1", game=0.28)
    snapshot = Snapshot.model_validate(later)
    assert breached_flows(snapshot, plan) == {}
    assert PlanCheck(snapshot, plan, snapshot.flow_rates()).broken == set()
    kept = planned(later, plan)
    assert (kept.replan, kept.pools()) == ("keep", pytest.approx(plan.pools()))
    assert len(breached_flows(Snapshot.model_validate(with_rate(later, "cell1", game=0.4)), plan)) == 3


def test_a_pool_counts_as_one_changed_setting():
    before = planned(star(4))
    after = planned(with_rate(star(4), "cell0", game=0.5), before)
    assert levels(after) == {"hub": 2}
    assert changed_slices(before, after) == 1 / 5


@pytest.mark.parametrize("pooled", [False, True])
def test_a_plan_is_not_kept_once_its_type_starts_or_stops_being_pooled(pooled):
    before = planned(star(4, pooled=not pooled, levels_gbps=[6]))
    assert planned(star(4, pooled=pooled, levels_gbps=[6]), before).replan == "reslice"


def test_decisions_that_fit_only_as_a_pool_are_given_slices():
    document = star(4, levels_gbps=[1])
    decisions = Decisions.model_validate(planned(document).to_dict())
    assert allocate(Snapshot.model_validate(document), decisions).cost == 1


def test_a_standby_needs_one_headroom_for_all_that_arrive():
    pooled, private = planned(pooled_ring(rate=0.9)), planned(ring(4, 0.9, max_latency_ms=0.8))
    assert exposure(pooled) == exposure(private) == {}
    assert pooled.cost < private.cost


@pytest.mark.parametrize("cells", [3, 6])
def test_the_evaluator_and_the_verifier_agree_on_the_needs_after_each_failure(cells):
    document = pooled_ring(cells)
    snapshot, plan = Snapshot.model_validate(document), planned(document, time_limit_s=1)
    network = read_network(snapshot)
    evaluation = FailureEvaluation(Start.read(plan, network).unchanged(network))
    hosts, failures = [network.node_number[node.id] for node in plan.nodes], evaluation.covered()
    ours = (evaluation.node_need + evaluation.after(failures).node_need.toarray())[:, hosts] * network.rate_unit
    theirs = dict(NodeNeeds(Audit(snapshot, plan, snapshot.flow_rates())).needs())
    names = [loss_of(network.failures.name(each)) for each in failures]
    assert len(names) > cells
    assert ours == pytest.approx(np.array([theirs[name] for name in names]), rel=1e-4, abs=1e-9)


def test_a_failover_fits_the_pool_into_the_standby_as_it_is():
    document = pooled_ring(rate=0.9)
    plan = planned(document)
    host = plan.flows[0].pieces[0].node
    only_protected = {"ingresses": [{"node": f"cell{cell}", "traffic_gbps": {"video": 0}} for cell in range(4)]}
    struck = Snapshot.model_validate(changed(document, {"nodes": [{"id": host, "up": False}]} | only_protected))
    after = fail_over(struck, plan)
    assert after.status == "feasible"
    assert levels(after) == {name: level for name, level in levels(plan).items() if name != host}


def two_types(**radio_peaks):
    document = star(1, levels_gbps=[24])
    document["traffic_types"].append({"id": "chat", "max_latency_ms": 2, "pooled": True})
    document["ingresses"][0] |= {"capacity_gbps": 10, "traffic_gbps": {"game": 0.1, "chat": 3}}
    return changed(document, {"ingresses": [{"node": "cell0", "radio_peak_gbps": radio_peaks}]})


def test_a_radio_slice_holds_its_own_peak_in_a_cold_plan_and_in_one_that_could_be_kept():
    plain, at_peak = planned(two_types()), Snapshot.model_validate(with_rate(two_types(), "cell0", game=4))
    assert plain.flows[1].slice_gbps < 4
    for previous in None, plain:
        plan = planned(two_types(game=4), previous)
        assert plan.cost == plain.cost
        assert plan.flows[1].slice_gbps > 4.5
        assert breached_flows(at_peak, plan).keys() <= {("cell0", "game")}
    assert (plan.replan, planned(two_types(game=4), plan).replan) == ("reslice", "keep")


def test_radio_peaks_that_do_not_fit_share_the_radio_and_break_no_sla():
    plan = planned(two_types(game=8, chat=11))
    chat, game = (flow.slice_gbps - flow.rate_gbps for flow in plan.flows)
    assert chat + game == pytest.approx(6.9)
    assert chat == pytest.approx(game, rel=0.15)


def test_radio_peaks_that_do_not_fit_are_said_aloud_with_a_fix():
    assert planned(two_types(game=4)).peak_shortfall is None
    plan = planned(two_types(game=8))
    shortfall = plan.peak_shortfall
    assert (plan.status, shortfall.flows, shortfall.gbps) == ("feasible", 1, pytest.approx(8 + 3 + 2 * 0.5 - 10))
    assert [(each.kind, each.where) for each in shortfall.bottlenecks] == [("radio", ["cell0"])]
    fixed = planned(changed(two_types(game=8), shortfall.fixes[0].change))
    assert fixed.peak_shortfall is None
    assert fixed.flows[1].slice_gbps > 8.5
