import runpy
from copy import deepcopy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver import Plan, Snapshot, verify
from solver.verifier import meets_sla
from tests.reference import reference_path
from tests.solver.drawn import numbers, replaced, seeded
from tests.solver.judging import changed, planned

SNAPSHOT = {
    "nodes": [{"id": "east", "levels_gbps": [8, 12]}, {"id": "west", "levels_gbps": [3, 4, 12]}],
    "links": [
        {"source": "mast", "target": "east", "bandwidth_gbps": 10},
        {"source": "mast", "target": "tower", "bandwidth_gbps": 10},
        {"source": "tower", "target": "east", "bandwidth_gbps": 10},
        {"source": "tower", "target": "west", "bandwidth_gbps": 10},
    ],
    "traffic_types": [{"id": "control", "max_latency_ms": 2, "protected": True}, {"id": "video", "max_latency_ms": 2}],
    "ingresses": [
        {"node": "mast", "capacity_gbps": 10, "traffic_gbps": {"control": 3}},
        {"node": "tower", "capacity_gbps": 10, "traffic_gbps": {"video": 5}},
    ],
    "compute": {"levels_gbps": [], "unit_cost": 1},
}
ROUND, WEST = {"node": "east", "path": ["mast", "tower", "east"]}, {"node": "west", "path": ["mast", "tower", "west"]}
CONTROL_MS, VIDEO_MS = 1 / 5 + 1 / 7 + 1 / 2, 1 / 5 + 1 / 5 + 1 / 1


def flow(ingress, kind, rate, compute, latency, **more):
    piece = {"node": "east", "share": 1, "compute_gbps": compute, "path": [ingress, "east"], **more}
    key = {"ingress": ingress, "traffic_type": kind}
    return key | {"rate_gbps": rate, "slice_gbps": rate + 5, "latency_ms": latency, "pieces": [piece]}


PLAN = {
    "status": "feasible",
    "objective": 16,
    "cost": 16,
    "total_latency_ms": CONTROL_MS + VIDEO_MS,
    "nodes": [{"id": "east", "capacity_gbps": 12}, {"id": "west", "capacity_gbps": 4}],
    "flows": [
        flow("mast", "control", 3, 5, CONTROL_MS, backups=[ROUND, WEST]),
        flow("tower", "video", 5, 6, VIDEO_MS),
    ],
}
CONTROL, VIDEO = ("flows", 0), ("flows", 1)
BACKUPS = *CONTROL, "pieces", 0, "backups"
ALONE = replaced(PLAN, BACKUPS, [ROUND]) | {"nodes": PLAN["nodes"][:1], "objective": 12, "cost": 12}
IDLE = flow("mast", "video", 0, 1, 1 / 2 + 1 / 7 + 1) | {"slice_gbps": 2, "reserved_gbps": 0.1}
WITH_IDLE = PLAN | {"flows": [*PLAN["flows"], IDLE], "total_latency_ms": CONTROL_MS + IDLE["latency_ms"]}


def with_field(plan, flow, **field):
    return replaced(plan, flow, plan["flows"][flow[1]] | field)


def faults(snapshot=SNAPSHOT, plan=PLAN):
    return "\n".join(verify(Snapshot.model_validate(snapshot), Plan.model_validate(plan)).faults)


def test_a_node_may_be_on_only_to_stand_by():
    assert faults() == ""
    assert "on with nothing to process" in faults(plan=replaced(PLAN, BACKUPS, [ROUND]))


@pytest.mark.parametrize(
    ("backup", "fault"),
    [
        ({"node": "west", "path": ["tower", "west"]}, "no simple path"),
        ({"node": "west", "path": ["mast", "west"]}, "is missing or down"),
        ({"node": "tower", "path": ["mast", "tower"]}, 'backup on "tower": that node is off'),
    ],
)
def test_a_backup_keeps_the_rules_of_a_route(backup, fault):
    assert fault in faults(plan=replaced(PLAN, BACKUPS, [ROUND, WEST, backup]))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"pins": [{"ingress": "mast", "traffic_type": "control", "nodes": ["east"]}]}, 'does not allow "west"'),
        ({"nodes": [{"id": "tower", "transit": False}]}, "takes no transit"),
        ({"links": [{"source": "tower", "target": "west", "up": False}]}, "is missing or down"),
        (
            {"links": [{"source": "tower", "target": "west", "delay_ms": 0.6}]},
            'if node "east" fails, node "west" needs',
        ),
        ({"links": [{"source": "tower", "target": "west", "bandwidth_gbps": 3}]}, "too slow or saturated"),
    ],
)
def test_a_broken_cover_is_a_fault_but_breaks_no_sla(change, fault):
    snapshot = changed(SNAPSHOT, change)
    assert fault in faults(snapshot)
    assert meets_sla(Snapshot.model_validate(snapshot), Plan.model_validate(PLAN))


def test_a_detour_must_leave_room_for_the_unprotected_flows_that_it_meets():
    snapshot = changed(SNAPSHOT, {"links": [{"source": "tower", "target": "east", "bandwidth_gbps": 8.7}]})
    video_ms = 1 / 5 + 1 / 3.7 + 1
    plan = replaced(PLAN, (*VIDEO, "latency_ms"), video_ms) | {"total_latency_ms": CONTROL_MS + video_ms}
    assert faults(snapshot, plan).startswith('if the link between "east" and "mast" fails, node "east" needs')
    assert faults(snapshot, replaced(plan, BACKUPS, [WEST])) == ""


def test_exposure_must_be_reported_exactly():
    assert 'exposed_to leaves out node "east"' in faults(plan=ALONE)
    assert faults(plan=with_field(ALONE, CONTROL, exposed_to=[{"node": "east"}])) == ""
    too_much = with_field(ALONE, CONTROL, exposed_to=[{"node": "east"}, {"link": ["mast", "east"]}])
    assert 'wrongly lists the link between "east" and "mast"' in faults(plan=too_much)


def test_a_solve_reports_what_it_leaves_exposed():
    plan = planned(changed(SNAPSHOT, {"nodes": [{"id": "west", "levels_gbps": []}]}))
    assert {"node": "east"} in plan.to_dict()["flows"][0]["exposed_to"]
    assert plan.flows[1].exposed_to is None


@pytest.mark.parametrize(("reserved", "fault"), [(5.3, ""), (5.5, "at the reserved rates"), (7, "inf ms"), (4, "less")])
def test_the_slas_must_hold_at_the_reserved_rates(reserved, fault):
    found = faults(plan=with_field(PLAN, VIDEO, reserved_gbps=reserved))
    assert fault in found
    assert bool(found) == bool(fault)


def test_a_flow_with_no_rate_may_be_planned_only_with_a_reserve():
    assert faults(plan=WITH_IDLE) == ""
    assert "is not in the snapshot" in faults(plan=replaced(WITH_IDLE, ("flows", 2, "reserved_gbps"), 0))
    assert "at the reserved rates" in faults(plan=replaced(WITH_IDLE, ("flows", 2, "reserved_gbps"), 0.5))


@pytest.mark.parametrize("plan", [PLAN, WITH_IDLE])
def test_the_reference_checker_gives_the_same_verdicts(plan):
    check = runpy.run_path(reference_path("check_plan.py"))["check"]
    documents = {"snapshot": SNAPSHOT, "plan": plan}

    @seeded(150)
    @given(st.sampled_from(list(numbers(documents).items())), st.sampled_from([0.3, 0.36, 0.6, 0.75, 0.9, 1.2, 3]))
    def compare(number, factor):
        snapshot, plan = deepcopy(replaced(documents, number[0], number[1] * factor)).values()
        assert bool(faults(snapshot, plan)) == bool(check(snapshot, plan)[1])

    compare()


def with_risk(*members):
    """A member is a node's id, or the ends of a link."""
    nodes = [{"id": name, "risks": ["shared"]} for name in members if isinstance(name, str)]
    links = [{"source": ends[0], "target": ends[1], "risks": ["shared"]} for ends in members if isinstance(ends, tuple)]
    return changed(SNAPSHOT, {"nodes": nodes, "links": links})


@pytest.mark.parametrize(
    ("members", "is_exposed"),
    [
        ([("mast", "east"), ("mast", "tower")], True),
        (["east", "west"], True),
        (["east", ("west", "tower")], True),
        ([("mast", "east"), ("tower", "east")], False),
        (["east", "west", "mast"], False),
    ],
)
def test_a_risk_exposes_a_flow_if_it_cuts_every_route_and_spares_the_ingress(members, is_exposed):
    snapshot, listing = with_risk(*members), with_field(PLAN, CONTROL, exposed_to=[{"risk": "shared"}])
    right, wrong = (listing, PLAN) if is_exposed else (PLAN, listing)
    assert faults(snapshot, right) == ""
    assert f'{"leaves out" if is_exposed else "wrongly lists"} risk "shared"' in faults(snapshot, wrong)


def test_a_risk_can_overload_a_backup_that_each_of_its_members_leaves_room_on():
    """The second backup is taken only if both the first link and `west` are gone, and its link is too narrow."""
    narrow = {"links": [{"source": "tower", "target": "east", "bandwidth_gbps": 7.9}]}
    slower = VIDEO_MS - 1 / 5 + 1 / 2.9
    plan = with_field(replaced(PLAN, BACKUPS, [WEST, ROUND]), VIDEO, latency_ms=slower)
    plan["total_latency_ms"] = CONTROL_MS + slower
    lone, shared = (faults(changed(with_risk(*each), narrow), plan) for each in (["west"], ["west", ("mast", "east")]))
    assert (lone, 'if risk "shared" fails' in shared) == ("", True)
