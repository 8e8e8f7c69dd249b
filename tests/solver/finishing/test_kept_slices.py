"""A warm plan leaves slices alone."""

import numpy as np
import pytest

from app.studies.generate import generate
from app.studies.recipe import Recipe
from benchmarks.applying import changes, rises
from solver import Snapshot, allocate
from solver.allocation.sizing import frugal_slices
from solver.failover.plan import fail_over
from solver.finishing.kept_slices import with_slices_in_force
from solver.model.decisions import Decisions
from solver.problem.clock import Clock
from solver.state.score import moved_shares
from solver.state.start import Start
from tests.samples import decided
from tests.solver.judging import ALGORITHMS, AMPLE_S, changed, fresh_run, levels, planned, routes, slices, with_rates
from tests.solver.protection.networks import ring


def star(cells=30, **fields):
    """Like cells on one hub, whose level of 33 holds them with about 3% to spare. The next costs 1.5% more."""
    names = [f"cell{number:02}" for number in range(cells)]
    return {
        "nodes": [{"id": "hub", "levels_gbps": [33, 34], "fixed_cost": 33}],
        "links": [{"source": name, "target": "hub", "bandwidth_gbps": 100} for name in names],
        "traffic_types": [
            {"id": "video", "max_latency_ms": 20, "message_size_mbit": 0.1},
            {"id": "control", "max_latency_ms": 1, "message_size_mbit": 0.01},
        ],
        "ingresses": [
            {"node": name, "capacity_gbps": 5, "traffic_gbps": {"video": 1, "control": 0.05}} for name in names
        ],
        "compute": {"levels_gbps": [], "unit_cost": 1},
    } | fields


def with_video(document, rate):
    return changed(document, {"ingresses": [{"node": "cell00", "traffic_gbps": {"video": rate}}]})


@pytest.fixture(scope="module")
def before():
    return planned(star())


def test_a_flow_that_outgrows_its_slice_takes_from_one_neighbour(before):
    plan = planned(with_video(star(), 1.05), before)
    assert (plan.replan, changes(before, plan), plan.changed_slices) == ("reslice", 2, 2 / 120)


def test_a_level_rises_within_the_tolerance_where_many_slices_would_have_to_give(before):
    plan = planned(with_video(star(), 1.6), before, replan_tolerance=0.04)
    assert levels(plan) == {"hub": 34}
    assert changes(before, plan) <= 3


def test_a_saving_beyond_the_tolerance_is_worth_many_changes(before):
    plan = planned(with_video(star(), 1.6), before, replan_tolerance=0.01)
    assert levels(plan) == {"hub": 33}
    assert 10 < changes(before, plan) < 30


def with_cloud(hub, cloud, traffic_types):
    """The star with a cloud behind its hub, and one level for each."""
    document = star(nodes=[{"id": "hub", "levels_gbps": [hub]}, {"id": "cloud", "levels_gbps": [cloud]}])
    links = [*document["links"], {"source": "hub", "target": "cloud", "unit_cost": 0.2}]
    return document | {"links": [link | {"bandwidth_gbps": 1000} for link in links], "traffic_types": traffic_types}


def with_control(document, rate):
    return changed(document, {"ingresses": [{"node": "cell00", "traffic_gbps": {"control": rate}}]})


def test_a_full_site_gets_room_by_radio_from_a_flow_whose_own_host_has_room():
    """Otherwise 28 of the hub's 30 slices would change."""
    types = [
        {"id": "video", "max_latency_ms": 2, "message_size_mbit": 1, "hosts": ["cloud"]},
        {"id": "control", "max_latency_ms": 1, "message_size_mbit": 1, "hosts": ["hub"]},
    ]
    first = planned(with_cloud(62, 51, types))
    plan = planned(with_control(with_cloud(62, 60, types), 0.2), first)
    assert routes(plan) == routes(first)
    assert changes(first, plan) <= 6


def test_a_flow_that_moves_anyway_moves_enough_to_leave_a_full_sites_slices_alone():
    """One flow rises and the others fall a little, so the least move that fits takes from all of them."""
    types = [
        {"id": "video", "max_latency_ms": 20, "message_size_mbit": 1},
        {"id": "control", "max_latency_ms": 1, "message_size_mbit": 0.01, "hosts": ["hub"]},
    ]
    document = with_cloud(28.6, 8, types)
    network = fresh_run(with_control(with_rates(document, 0.997), 0.2)).network
    start = Start.read(planned(document), network)
    old, hub = start.placement_in(network), network.node_ids.index("hub")
    assert np.count_nonzero(old.share < 1) == 2
    moved = (np.where(old.node == hub, -step, step) * (old.share < 1) for step in np.arange(0.001, 0.2, 0.001))
    trials = (frugal_slices(network, old.with_shares(old.share + each)).solution for each in moved)
    just_enough = next(filter(None, trials))

    def changed_with(dearest):
        solution = with_slices_in_force(just_enough, start, dearest, Clock(AMPLE_S), may_raise=False)
        assert solution.valid
        assert solution.objective <= dearest
        assert np.array_equal(moved_shares(start, solution) > 0, moved_shares(start, just_enough) > 0)
        return np.count_nonzero(solution.compute_slice != start.slices_on(network, old).compute_slice)

    assert changed_with(just_enough.objective) > 20
    assert changed_with(just_enough.objective * 1.01) == 2


def test_a_flow_that_ends_or_begins_changes_few_others(before):
    fewer = planned(with_video(star(), 0), before)
    assert changes(before, fewer) == 2
    assert changes(fewer, planned(star(), fewer)) <= 4


def test_a_plan_that_ignores_the_last_one_hands_out_all_capacity_anew(before):
    plan = planned(with_video(star(), 1.05), before, replan="cold")
    assert plan.changed_slices > 0.4
    assert sum(slices(plan)) == pytest.approx(33 + 30 * 5)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_leaves_slices_alone_under_a_cost_weight_too(algorithm):
    document = star(4, cost_weight=0.01, nodes=[{"id": "hub", "levels_gbps": [12]}])
    first = planned(document, algorithm=algorithm)
    plan = planned(with_video(document, 1.15), first, algorithm=algorithm)
    assert plan.replan == "reslice"
    assert plan.changed_slices < 0.7
    assert plan.objective * 0.98 <= planned(with_video(document, 1.15), algorithm=algorithm).objective


@pytest.mark.slow
def test_one_flow_of_an_operators_network_disturbs_few_settings():
    snapshot = generate(Recipe(topology="operator", cells=40, seed=1))
    first = planned(snapshot.to_dict(), time_limit_s=10)
    assert max(changes(first, planned(each.to_dict(), first)) for each in rises(snapshot)) <= 12


def test_a_failover_takes_what_its_moves_need_from_the_fewest_neighbours():
    """Two flows of 1 Gb/s arrive at a site whose four video slices each have about 1.4 to spare."""
    ways = ["cell0 gate-a", "cell1 cell0 gate-a", "cell2 cell3 gate-b", "cell3 gate-b"]
    hosts = {"control": "west", "video": "east"}
    decisions = decided(
        {f"{way.split()[0]} {kind}": {f"{way} {host}": 1} for way in ways for kind, host in hosts.items()}
    )
    first = allocate(Snapshot.model_validate(ring()), Decisions.model_validate(decisions))
    failed = changed(ring(), {"links": [{"source": "gate-a", "target": "west", "up": False}]})
    plan = fail_over(Snapshot.model_validate(failed), first)
    assert plan.moved_flows == 2 / 8
    assert [flow.slice_gbps for flow in plan.flows] == [flow.slice_gbps for flow in first.flows]
    video = ([flow.pieces[0].compute_gbps for flow in each.flows[1::2]] for each in (first, plan))
    assert sum(old != new for old, new in zip(*video, strict=True)) == 2
