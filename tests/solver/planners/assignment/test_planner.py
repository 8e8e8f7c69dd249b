"""The cheapest plan, and distant hosts under the weighted objective."""

from functools import cache
from random import Random

import numpy as np
import pytest

from app.studies.generate import generate
from app.studies.recipe import Recipe
from solver.allocation.placement import PlacedPiece, Placement
from solver.model.plan import moved_share
from solver.planners.assignment.first_fit import first_fit, repaired_by_first_fit
from solver.planners.assignment.operating_point import AssignmentRequest
from solver.planners.assignment.planner import Assignment
from solver.planners.assignment.tuning import AssignmentTuning
from tests.solver.drawn import shuffled
from tests.solver.judging import changed, fresh_run, levels, planned, routes, timeless, with_rates


def cells(rates, sites, links, **fields):
    """Cells on one hub, each with a flow of small messages. `sites` has the levels, fixed and unit cost of each."""
    return {
        "nodes": [
            {"id": name, "levels_gbps": own, "fixed_cost": fixed, "unit_cost": unit}
            for name, (own, fixed, unit) in sites.items()
        ],
        "links": [{"source": f"cell{cell}", "target": "hub", "bandwidth_gbps": 100} for cell in range(len(rates))]
        + [{"bandwidth_gbps": 1000} | link for link in links],
        "traffic_types": [{"id": "data", "max_latency_ms": 20, "message_size_mbit": 0.001}],
        "ingresses": [
            {"node": f"cell{cell}", "capacity_gbps": 50, "traffic_gbps": {"data": rate}}
            for cell, rate in enumerate(rates)
        ],
        "compute": {"levels_gbps": [], "unit_cost": 1},
    } | fields


def to(target, source="hub", **fields):
    return {"source": source, "target": target} | fields


def assignment(run):
    return Assignment(run.graph, AssignmentRequest(), AssignmentTuning(), 0)


def assigned(document):
    """The assignment planner's own best plan, with no help from the search."""
    run = fresh_run(document)
    for solution in assignment(run).solutions(run.clock.lasting(6)):
        assert run.offer(solution) or run.objective <= solution.objective * (1 + 1e-6)
    return run.incumbent.best.plan


@cache
def operator(cells=40, **flags):
    return generate(Recipe(topology="operator", cells=cells, seed=3, **flags)).to_dict()


@cache
def operator_plan():
    return planned(operator())


def test_an_operators_network_gets_a_plan_near_its_bound_with_few_pieces_and_no_slivers():
    plan = operator_plan()
    shares = [piece.share for flow in plan.flows for piece in flow.pieces]
    assert plan.objective == plan.cost
    assert plan.gap < 0.05
    assert min(shares) >= 0.01
    assert len(shares) <= len(plan.flows) + len(plan.nodes)
    assert [stage.dropped for stage in plan.stages if stage.dropped] == []


def test_the_plan_does_not_depend_on_the_order_of_the_lists():
    assert timeless(planned(shuffled(operator(), Random(1)))) == timeless(operator_plan())


def test_a_fixed_cost_is_paid_only_where_it_is_earned_back():
    sites = {"near": ([4, 8, 16], 0, 1.0), "large": ([4, 8, 16], 5, 0.5)}
    links = [to("near"), to("large")]
    assert levels(assigned(cells([0.25] * 30, sites, links))) == {"near": 8}
    assert levels(assigned(cells([0.5] * 30, sites, links))) == {"large": 16}


def test_a_cheap_link_is_filled_to_its_cap_and_the_rest_goes_round():
    links = [to("cloud", bandwidth_gbps=10, unit_cost=0.1), to("far"), to("cloud", "far", unit_cost=0.3)]
    plan = assigned(cells([0.5] * 30, {"cloud": ([16], 0, 0.1)}, links, max_utilisation={"links": 0.8}))
    assert plan.transit_cost == pytest.approx(8 * 0.1 + 7 * 0.3)


def test_a_site_is_opened_where_a_full_cheap_link_makes_it_pay():
    links = [to("cloud", bandwidth_gbps=10, unit_cost=0.1), to("far"), to("cloud", "far", unit_cost=3), to("edge")]
    sites = {"cloud": ([10, 20], 0, 0.1), "edge": ([10], 0, 1.0)}
    plan = assigned(cells([0.5] * 30, sites, links, max_utilisation={"links": 0.8}))
    assert levels(plan) == {"cloud": 10, "edge": 10}


def test_a_load_that_meets_the_cap_exactly_fits():
    document = cells([0.25] * 36, {"dc": ([10, 20], 0, 1.0)}, [to("dc")], max_utilisation={"nodes": 0.9})
    assert levels(assigned(document)) == {"dc": 10}


def test_a_flow_larger_than_any_site_is_divided_and_the_others_stay_whole():
    sites = {name: ([10], 1, 0.1) for name in "abc"}
    plan = assigned(cells([12] + [0.5] * 24, sites, [to(name) for name in sites]))
    assert sorted(len(flow.pieces) > 1 for flow in plan.flows) == [False] * 24 + [True]


def test_the_budget_rules_out_a_cheaper_larger_level():
    sites, links = {"large": ([100], 0, 0.01), "small": ([10], 0, 1.0)}, [to("large"), to("small")]
    document = cells([0.25] * 30, sites, links)
    assert levels(assigned(document)) == {"large": 100}
    assert levels(assigned(changed(document, {"compute": {"budget_gbps": 50}}))) == {"small": 10}


def test_many_sites_are_decided_a_neighbourhood_at_a_time():
    """Each of the 24 cells has a site of its own, and a toll to each neighbour's. Every third site is cheap."""
    count = 24
    sites = {f"site{cell}": ([10], 1.0 if cell % 3 == 1 else 1.2, 0) for cell in range(count)}
    document = cells([1.0] * count, sites, [])
    document["nodes"] = [node | {"transit": False} for node in document["nodes"]]
    document["links"] = [
        to(f"site{site}", f"cell{cell}", bandwidth_gbps=100, unit_cost=0.3 * (cell - site) ** 2)
        for cell in range(count)
        for site in range(count)
    ]
    document["traffic_types"] += [{"id": f"more{kind}", "max_latency_ms": 20 + kind} for kind in range(2)]
    for ingress in document["ingresses"]:
        ingress["traffic_gbps"] |= {"more0": 0.01, "more1": 0.01}
    assert set(levels(assigned(document))) == {f"site{cell}" for cell in range(1, count, 3)}


@pytest.mark.parametrize(("weight", "host"), [(0.1, "edge"), (10, "cloud")])
def test_a_distant_cheap_cloud_is_used_where_the_weight_makes_it_worth_its_latency(weight, host):
    sites = {"edge": ([4, 8, 12, 16, 20], 0, 1.0), "cloud": ([4, 8, 12, 16, 20], 0, 0.25)}
    plan = planned(cells([0.5] * 30, sites, [to("edge"), to("cloud", delay_ms=8)], cost_weight=weight), time_limit_s=3)
    assert set(levels(plan)) == {host}
    assert plan.gap < 0.05


def test_replanning_a_cheapest_plan_moves_little_and_stays_near_the_bound():
    later = planned(with_rates(operator(), 1.1), operator_plan())
    assert later.replan != "cold"
    assert moved_share(operator_plan(), later) < 0.2
    assert later.gap <= later.reference_gap + 0.02


def test_a_cheapest_plan_is_kept_while_nothing_changes():
    again = planned(operator(), operator_plan())
    assert (again.replan, routes(again)) == ("keep", routes(operator_plan()))


def test_a_site_that_fails_is_replaced():
    busiest = max(operator_plan().nodes, key=lambda node: node.load_gbps).id
    later = planned(changed(operator(), {"nodes": [{"id": busiest, "up": False}]}), operator_plan(), shed=False)
    assert later.usable
    assert busiest not in levels(later)


@pytest.mark.parametrize("flags", [{}, {"ring_cells": 16, "ring_bandwidth": 2}], ids=["roomy", "tight rings"])
def test_a_first_fit_is_a_valid_plan(flags):
    run = fresh_run(operator(**flags))
    assert run.offer(first_fit(assignment(run).point, run.clock))


@pytest.mark.parametrize(
    ("near_levels", "bandwidth", "caps", "expected"),
    [
        ([4, 8], 1000, {}, {"near": 8}),
        ([4], 1000, {}, {"near": 4, "far": 4}),
        ([4, 8], 1000, {"nodes": 0.6}, {"near": 8, "far": 8}),
        ([4, 8], 10, {"links": 0.5}, {"near": 4, "far": 4}),
    ],
    ids=["raised", "at its top level", "over the node's cap", "over the link's cap"],
)
def test_an_overfull_site_is_raised_or_else_its_neediest_flow_leaves(near_levels, bandwidth, caps, expected):
    sites = {"near": (near_levels, 1, 0.1), "far": ([4, 8], 9, 0.1)}
    run = fresh_run(cells([1, 2, 3], sites, [to("near", bandwidth_gbps=bandwidth), to("far")], max_utilisation=caps))
    network, near, links = run.network, run.network.node_ids.index("near"), run.graph.of_flow(0)
    trees = (links.cheapest_from(source, links.idle_latency) for source in network.flow_node)
    pieces = (PlacedPiece(flow, near, tree.path(near)) for flow, tree in enumerate(trees))
    overfull = Placement.of(pieces, np.minimum(network.level_table[:, 0], network.top))
    assert run.offer(repaired_by_first_fit(assignment(run).point, overfull, run.clock))
    assert levels(run.incumbent.best.plan) == expected
    assert [flow.pieces[0].node for flow in run.incumbent.best.plan.flows] == ["near", "near", list(expected)[-1]]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2, 3])
def test_narrow_rings_with_no_cap_are_not_filled_so_far_that_urgent_flows_are_late(seed):
    document = with_rates(generate(Recipe(topology="operator", cells=12, ring_bandwidth=1, seed=seed)).to_dict(), 1.2)
    del document["max_utilisation"]
    for ingress in document["ingresses"]:
        ingress["capacity_gbps"] *= 2
    run = fresh_run(document)
    assert run.offer(next(assignment(run).solutions(run.clock.for_stage(6))))


@pytest.mark.filterwarnings("error")
def test_a_free_site_that_one_flow_cannot_reach_takes_the_other():
    sites = {"free": ([8], 0, 0), "near": ([2, 8], 1, 0.1)}
    document = cells([1, 2], sites, [to("free", delay_ms=15, unit_cost=0.001), to("near")])
    document["links"][0]["delay_ms"] = 10
    run = fresh_run(document)
    assert run.offer(first_fit(assignment(run).point, run.clock))
    assert levels(planned(document)) == {"free": 8, "near": 2}
