"""Shared risks in the failover, the survey and `allocate`."""

import runpy
from functools import cache

import pytest

from solver import allocate, survey_failures, verify
from solver.failover.plan import fail_over
from solver.model.outages import Outages
from solver.model.plan import Failure
from tests.reference import reference_path
from tests.solver.failover.networks import changed, down, one_duct, risky_mesh
from tests.solver.judging import AMPLE_S, levels, planned

SEEDS = range(4)


@pytest.fixture(scope="module")
def before():
    plan = planned(one_duct())
    assert (levels(plan), plan.flows[0].exposed_to) == ({"near": 40, "third": 10}, None)
    return plan


@cache
def mesh(seed):
    """A snapshot, its plan, and the snapshot after each of its risks."""
    snapshot = changed(document := risky_mesh(seed))
    risks = sorted({risk for part in (*snapshot.nodes, *snapshot.links) for risk in part.risks})
    return snapshot, planned(document, algorithm="greedy"), {risk: changed(snapshot, down(risk=risk)) for risk in risks}


def routes_left(outages, flow, piece):
    return [route.path for route in (piece, *(piece.backups or ())) if not outages.cut(flow.traffic_type, route.path)]


def test_a_cut_duct_sends_flows_to_the_site_outside_it(before):
    plan = fail_over(changed(one_duct(), down(risk="duct")), before)
    assert (plan.status, levels(plan)) == ("feasible", {"third": 40})


def test_a_failover_that_loses_the_backup_is_exposed_to_the_risk(before):
    plan = fail_over(changed(one_duct(), down("third")), before)
    assert [failure for failure in plan.flows[0].exposed_to if failure.risk] == [Failure(risk="duct")]


def test_given_hosts_and_paths_get_a_backup_outside_their_duct(before):
    flows = [
        {"ingress": "mast", "traffic_type": kind, "pieces": [{"node": "far", "share": 1, "path": ["mast", "far"]}]}
        for kind in ("control", "video")
    ]
    plan = allocate(changed(one_duct()), {"flows": flows})
    assert (levels(plan), plan.flows[0].exposed_to) == ({"far": 40, "third": 10}, None)


@pytest.mark.parametrize("seed", SEEDS)
def test_when_a_risk_strikes_each_covered_piece_takes_the_promised_backup(seed):
    _, previous, struck = mesh(seed)
    for risk, after in struck.items():
        plan, outages = fail_over(after, previous), Outages(after)
        assert verify(after, plan).faults == []
        paths = {flow.ingress: flow.pieces[0].path for flow in plan.flows if flow.traffic_type == "control"}
        for flow in previous.flows:
            if flow.traffic_type == "control" and flow.ingress not in outages.nodes:
                left = routes_left(outages, flow, flow.pieces[0])
                assert (Failure(risk=risk) in (flow.exposed_to or ())) == (not left)
                assert not left or paths[flow.ingress] == left[0]


@pytest.mark.parametrize("seed", SEEDS)
def test_members_that_are_reported_one_by_one_leave_covered_flows_served(seed):
    snapshot, previous, struck = mesh(seed)
    for risk, after in struck.items():
        reports = [down(node.id) for node in after.nodes if not node.up]
        reports += [down(link=(link.source, link.target)) for link in after.links if not link.up]
        current, plan = snapshot, previous
        for report in reports:
            current = changed(current, report)
            plan = fail_over(current, plan)
            assert verify(current, plan).faults == []
        exposed = {flow.ingress for flow in previous.flows if Failure(risk=risk) in (flow.exposed_to or ())}
        assert {cut.ingress for cut in plan.unserved if cut.traffic_type == "control"} <= exposed


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_the_reference_checker_accepts_the_failover_of_each_risk(seed):
    check, (_, previous, struck) = runpy.run_path(str(reference_path("check_plan.py")))["check"], mesh(seed)
    for after in struck.values():
        assert check(after.to_dict(), fail_over(after, previous).to_dict())[1] == []


def test_a_survey_lists_each_risk_and_counts_those_that_touch_nothing(before):
    snapshot = changed(one_duct(), {"nodes": [{"id": "far", "risks": ["power", "flood"]}]})
    survey = survey_failures(snapshot, before, time_limit_s=AMPLE_S)
    risks = [
        (one.risk, one.cut_gbps, one.covered_gbps, one.lost_gbps, one.won_back_gbps)
        for one in survey.failures
        if one.risk
    ]
    assert risks == [("duct", 20, 5, 0, 20), ("power", 0, 0, 25, 0)]
    assert (len(survey.failures), survey.harmless) == (5, 5)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_survey_s_figures_for_a_risk_are_those_of_its_failure(seed):
    snapshot, plan, struck = mesh(seed)
    impacts = {one.risk: one for one in survey_failures(snapshot, plan, should_stop=lambda: True).failures}
    for risk, after in struck.items():
        outages, lost = Outages(after), sum(after.lost_rates().values())
        pieces = ((flow, piece) for flow in plan.flows for piece in flow.pieces)
        gone = sum(flow.rate_gbps * piece.share for flow, piece in pieces if not routes_left(outages, flow, piece))
        figures = (impacts[risk].cut_gbps, impacts[risk].lost_gbps) if risk in impacts else (0, 0)
        assert figures == pytest.approx((gone - lost, lost))


@pytest.mark.slow
def test_the_whole_solve_for_a_risk_does_without_all_its_members(before):
    snapshot = changed(one_duct(), {"nodes": [{"id": "third", "levels_gbps": [10]}]})
    [duct] = (one for one in survey_failures(snapshot, before, time_limit_s=6).failures if one.risk == "duct")
    assert duct.replanned == "full"
    assert 2.5 <= duct.won_back_gbps < 5
