import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.studies.generate import generate
from app.studies.recipe import Recipe
from solver.planners.assignment.throughput import rates_that_fit
from solver.planners.assignment.tuning import AssignmentTuning
from solver.problem.graph import Graph
from tests.samples import harbour, mast_and_hub, mast_rate, ring, two_masts
from tests.solver.drawn import seeded, snapshots
from tests.solver.judging import ALGORITHMS, changed, fresh_run, levels, planned, routes, serves_all, slices
from tests.solver.protection.networks import ring as protected_ring

pytestmark = pytest.mark.filterwarnings("error")


def with_peaks(document, **peaks):
    return changed(document, {"ingresses": [{"node": node, "peak_gbps": own} for node, own in peaks.items()]})


def cheapest(document):
    return changed(document, {"cost_weight": None})


def reserved(plan):
    return {(flow.ingress, flow.traffic_type): flow.reserved_gbps or flow.rate_gbps for flow in plan.flows}


def two_priorities(**change):
    """Control and video at each of two masts. Every flow has 5 Gb/s and a peak of 12."""
    kinds = [{"id": "control", "max_latency_ms": 3, "priority": 1}, {"id": "video", "max_latency_ms": 3}]
    traffic, peaks = dict.fromkeys(["control", "video"], 5), dict.fromkeys(["control", "video"], 12)
    masts = [
        {"node": name, "capacity_gbps": 50, "traffic_gbps": traffic, "peak_gbps": peaks} for name in ("mast", "tower")
    ]
    compute = {"levels_gbps": [25, 30, 40, 60], "unit_cost": 0.1}
    return changed(two_masts(traffic_types=kinds, ingresses=masts, compute=compute), change)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("objective", [dict, cheapest])
def test_a_peak_is_reserved_and_the_figures_are_at_the_measured_rate(algorithm, objective):
    plan = planned(with_peaks(objective(mast_and_hub()), mast={"video": 35}), algorithm=algorithm)
    (flow,) = plan.flows
    assert (flow.rate_gbps, flow.reserved_gbps, flow.peak_gbps, levels(plan)) == (20, 35, 35, {"hub": 40})
    assert (plan.links[0].load_gbps, plan.nodes[0].load_gbps) == (20, 20)


def test_a_peak_at_or_below_the_rate_has_no_effect():
    plan = planned(with_peaks(mast_and_hub(), mast={"video": 20}))
    assert plan.flows == planned(mast_and_hub()).flows


@pytest.mark.parametrize("objective", [dict, cheapest])
@pytest.mark.parametrize("mast", [15, 0])
def test_a_flow_with_only_a_peak_is_in_the_plan(objective, mast):
    rates = [{"node": "mast", "traffic_gbps": {"video": mast}}, {"node": "tower", "traffic_gbps": {"video": 0}}]
    plan = planned(with_peaks(changed(objective(two_masts()), {"ingresses": rates}), tower={"video": 18}))
    assert (plan.flows[-1].ingress, plan.flows[-1].rate_gbps, plan.flows[-1].reserved_gbps) == ("tower", 0, 18)
    assert levels(plan) == {"hub": 40 if mast else 30}


def test_a_peak_with_no_way_to_a_host_takes_nothing_from_the_others():
    cut = {"ingresses": [{"node": "tower", "traffic_gbps": {"video": 0}}]}
    cut["links"] = [{"source": "tower", "target": "hub", "up": False}]
    plan = planned(with_peaks(changed(two_masts(), cut), mast={"video": 33}, tower={"video": 5}))
    assert serves_all(plan)
    assert reserved(plan) == {("mast", "video"): 33}


def test_caps_and_tolls_count_the_measured_rates():
    change = {
        "max_utilisation": {"links": 0.25, "nodes": 0.55},
        "links": [{"source": "mast", "target": "hub", "unit_cost": 0.01}],
    }
    plan = planned(with_peaks(changed(cheapest(two_masts()), change), mast={"video": 32}))
    assert (reserved(plan)["mast", "video"], levels(plan)) == (32, {"hub": 40})
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(4 + 0.15))


@pytest.mark.parametrize("objective", [dict, cheapest])
@pytest.mark.parametrize(
    ("change", "least"),
    [
        ({"ingresses": [{"node": "mast", "capacity_gbps": 20}]}, 6.8),
        ({"links": [{"source": "mast", "target": "hub", "bandwidth_gbps": 20}]}, 7.4),
    ],
)
def test_peaks_that_do_not_fit_are_cut_there_alone_and_the_lowest_priority_first(objective, change, least):
    plan = planned(objective(two_priorities(**change)))
    got = reserved(plan)
    assert serves_all(plan)
    assert least < got.pop(("mast", "video")) < 8
    assert set(got.values()) == {12}


@pytest.mark.parametrize(("budget", "control", "video"), [(40, 24, 14.3), (30, 18.3, 10)])
def test_a_budget_goes_to_the_higher_priority_and_is_used_up(budget, control, video):
    got = reserved(planned(cheapest(two_priorities(compute={"budget_gbps": budget}))))
    for kind, total in ("control", control), ("video", video):
        assert got["mast", kind] + got["tower", kind] == pytest.approx(total, abs=0.35)


def test_an_overloaded_site_takes_no_reserve_from_the_rest():
    own_host = {"nodes": [{"id": "tower", "levels_gbps": None}]}
    plan = planned(two_priorities(ingresses=[{"node": "mast", "capacity_gbps": 9}], **own_host))
    got = reserved(plan)
    assert [(cut.ingress, cut.traffic_type) for cut in plan.unserved] == [("mast", "video")]
    assert (got["tower", "control"], got["tower", "video"], got["mast", "control"]) == (12, 12, 5)


def test_with_a_margin_the_higher_rate_is_planned_for_and_only_the_margin_may_be_used_up():
    document = with_peaks(cheapest(two_masts()), tower={"video": 9})
    plan = planned(document, traffic_margin=0.4)
    assert reserved(plan) == {("mast", "video"): 21, ("tower", "video"): 9}
    later = planned(changed(document, mast_rate(21)), plan, traffic_margin=0.4, replan="keep")
    assert serves_all(later)
    assert reserved(later)["tower", "video"] == 9


def test_keep_needs_the_peaks_to_hold():
    document = with_peaks(cheapest(mast_and_hub()), mast={"video": 25})
    plan = planned(document)
    assert planned(with_peaks(document, mast={"video": 27}), plan).replan == "keep"
    higher = planned(with_peaks(document, mast={"video": 36}), plan)
    assert (higher.replan, higher.flows[0].reserved_gbps) == ("levels", 36)


@pytest.mark.parametrize(
    "change",
    [
        {"ingresses": [{"node": "mast", "capacity_gbps": 20}]},
        {"links": [{"source": "mast", "target": "hub", "bandwidth_gbps": 20}]},
        {"compute": {"budget_gbps": 40}},
        {"ingresses": [{"node": "mast", "capacity_gbps": 9}]},
    ],
)
def test_peaks_that_still_do_not_fit_change_nothing(change):
    document = cheapest(two_priorities(**change))
    plan = planned(document)
    again = planned(document, plan)
    assert (again.replan, routes(again), slices(again)) == ("keep", routes(plan), slices(plan))


def test_peaks_cost_what_such_rates_would_where_nothing_counts_the_measured_ones():
    document = changed(harbour(), {"max_utilisation": None})
    for link in document["links"]:
        link.pop("unit_cost", None)
    peaks = {
        each["node"]: {kind: 1.3 * rate for kind, rate in each["traffic_gbps"].items()}
        for each in document["ingresses"]
    }
    raised = changed(document, {"ingresses": [{"node": node, "traffic_gbps": own} for node, own in peaks.items()]})
    assert planned(with_peaks(document, **peaks)).cost == pytest.approx(planned(raised).cost)


@pytest.mark.slow
def test_a_congested_ring_of_an_operators_network_alone_loses_reserve():
    document = generate(Recipe(topology="operator", cells=24, seed=3)).to_dict()
    crowded = document["ingresses"][0]
    for ingress in document["ingresses"]:
        ingress["peak_gbps"] = {kind: 1.2 * rate for kind, rate in ingress["traffic_gbps"].items()}
    lowest = "video"
    for kind in document["traffic_types"]:
        kind |= {"priority": int(kind["id"] != lowest), "protected": False}
    crowded["capacity_gbps"], crowded["peak_gbps"][lowest] = 500, 400
    plan = planned(document, time_limit_s=30)
    short = [flow for flow in plan.flows if flow.reserved_gbps < flow.peak_gbps]
    assert serves_all(plan)
    assert {flow.traffic_type for flow in short} == {lowest}
    assert reserved(plan)[crowded["node"], lowest] > 3 * crowded["traffic_gbps"][lowest]
    assert len(short) <= len(document["ingresses"]) / 3


@pytest.mark.slow
@seeded(8)
@given(snapshots(most_nodes=5, most_ingresses=2), st.integers(0, 1000), st.sampled_from(["auto", "auto", "greedy"]))
def test_peaks_are_wishes_that_change_no_status(document, seed, algorithm):
    random, kinds = np.random.default_rng(seed), [kind["id"] for kind in document["traffic_types"]]
    peaks = {
        each["node"]: {kind: (each["traffic_gbps"][kind] + 1) * random.choice([0, 1.05, 1.3, 3]) for kind in kinds}
        for each in document["ingresses"]
    }
    without, plan = (
        planned(each, algorithm=algorithm, time_limit_s=3) for each in (document, with_peaks(document, **peaks))
    )
    assert serves_all(plan) >= serves_all(without)
    assert plan.usable >= without.usable
    assert not [stage.dropped for stage in plan.stages if stage.dropped]
    if serves_all(plan) and serves_all(without):
        assert without.lower_bound <= plan.objective * (1 + 1e-5)


def test_cover_comes_before_reserve():
    control = {"id": "control", "protected": True}
    spare = {"links": [{"source": name, "target": "spare", "bandwidth_gbps": 100} for name in ("mast", "tower")]}
    compute = {"levels_gbps": [14, 24, 30], "budget_gbps": 44}
    plan = planned(cheapest(two_priorities(traffic_types=[control], compute=compute, **spare)))
    assert not any(flow.exposed_to for flow in plan.flows)
    assert sorted(levels(plan).values()) == [14, 30]
    assert reserved(plan)["mast", "control"] > 5


def test_the_ring_reserves_as_much_warm_as_cold():
    document = with_peaks(ring(), a={"control": 22, "video": 33}, d={"control": 16})
    first = planned(ring(), time_limit_s=2)
    assert reserved(planned(document, first, time_limit_s=2)) == reserved(planned(document, time_limit_s=2))


@pytest.mark.parametrize(
    ("rung", "least", "most", "sites"),
    [("keep", 25, 25, {"hub": 30}), ("reslice", 29, 30, {"hub": 30}), ("levels", 39, 40, {"hub": 40})],
)
def test_a_rung_that_is_asked_for_is_not_passed_to_reserve_more(rung, least, most, sites):
    larger = {"nodes": [{"id": "hub", "levels_gbps": [30, 40]}, {"id": "far", "levels_gbps": [60]}]}
    larger["links"] = [{"source": "mast", "target": "far", "bandwidth_gbps": 100}]
    document = with_peaks(changed(cheapest(mast_and_hub()), larger), mast={"video": 25})
    plan = planned(with_peaks(document, mast={"video": 45}), planned(document), replan=rung, time_limit_s=10)
    assert (plan.replan, levels(plan)) == (rung, sites)
    assert least <= plan.flows[0].reserved_gbps <= most


def test_the_bound_under_a_cost_weight_counts_the_level_that_a_peak_takes():
    plan = planned(with_peaks(changed(mast_and_hub(), {"cost_weight": 1}), mast={"video": 45}))
    assert levels(plan) == {"hub": 50}
    assert plan.cost < plan.lower_bound < plan.objective


def test_a_bound_from_numpy_is_kept_as_a_plain_number():
    run = fresh_run(mast_and_hub())
    run.raise_bound(np.float64(0.1))
    assert type(run.bound) is float


@pytest.mark.slow
def test_a_reserve_leaves_a_protected_flow_the_radio_that_its_way_round_takes_and_others_keep_theirs():
    spare = [{"source": "mast", "target": "spare", "bandwidth_gbps": 100, "delay_ms": 2.4}]
    spare.append({"source": "tower", "target": "spare", "bandwidth_gbps": 100})
    mast = {"node": "mast", "capacity_gbps": 20, "peak_gbps": {"control": 5, "video": 14}}
    document = two_priorities(traffic_types=[{"id": "control", "protected": True}], links=spare, ingresses=[mast])
    far = {"nodes": [{"id": "tower", "transit": False}, {"id": "hub", "transit": False}]}
    plan = planned(changed(cheapest(document), far))
    assert not any(flow.exposed_to for flow in plan.flows)
    assert (reserved(plan)["tower", "control"], reserved(plan)["tower", "video"]) == (12, 12)


@pytest.mark.slow
def test_a_flow_with_only_a_peak_is_not_left_out_for_being_exposed():
    spur = {"links": [{"source": "farm", "target": "cell0", "bandwidth_gbps": 10}]}
    spur["ingresses"] = [{"node": "farm", "capacity_gbps": 5, "traffic_gbps": {"control": 0}}]
    document = with_peaks(changed(protected_ring(2), spur), cell1={"video": 9})
    plan = planned(with_peaks(document, farm={"control": 0.2}), planned(document))
    assert reserved(plan)["farm", "control"] == 0.2


def test_a_freeze_is_not_passed_for_a_reserve_that_a_higher_level_holds_too():
    document = cheapest(mast_and_hub())
    cheaper = {"nodes": [{"id": "far", "unit_cost": 0.01}]}
    cheaper["links"] = [{"source": "mast", "target": "far", "bandwidth_gbps": 100}]
    later = with_peaks(changed(document, cheaper), mast={"video": 35})
    moving, plan = planned(later), planned(later, planned(document), move_budget=0)
    assert (levels(moving), levels(plan), plan.flows[0].reserved_gbps) == ({"far": 40}, {"hub": 40}, 35)


@pytest.mark.parametrize(("bandwidth", "control", "video"), [(100, 12, 12), (20, 12, 8), (12, 7, 5)])
def test_a_narrow_link_takes_from_the_reserve_of_the_lowest_priority_first(bandwidth, control, video):
    """A link keeps so much free that its queue takes a quarter of the SLA: 1 Mbit in 0.75 ms."""
    link = {"source": "mast", "target": "hub", "bandwidth_gbps": bandwidth + 4 / 3}
    run = fresh_run(cheapest(two_priorities(links=[link])))
    at_peaks = run.incumbent.problem.at_peaks
    rates = rates_that_fit(Graph(at_peaks, run.clock), AssignmentTuning(), run.clock)[0] * at_peaks.rate_unit
    assert rates == pytest.approx([control, video, 12, 12])
