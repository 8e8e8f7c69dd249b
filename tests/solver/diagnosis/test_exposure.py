"""Why a flow is exposed: the proofs are true, and the cures work."""

import pytest

from solver import Options, Snapshot, solve
from solver.diagnosis.exposure import explain_exposure
from solver.diagnosis.exposure.proofs import ExposureProver
from solver.diagnosis.exposure.search import BackupSearch
from solver.failover.plan import fail_over
from solver.model.change import apply_change
from solver.problem.clock import Clock
from solver.problem.reading import read_network
from solver.schedule import finishing
from tests.solver.diagnosis.exposed_networks import Enumeration, short_of_something
from tests.solver.failover.networks import changed, down, two_sites

QUICK = Options(algorithm="greedy", time_limit_s=120)
ONLY_CONTROL = {"ingresses": [{"node": "mast", "traffic_gbps": {"video": 0}}]}


def link(**fields):
    return {"links": [{"source": "mast", "target": "far", **fields}]}


def control(**fields):
    return {"traffic_types": [{"id": "control", **fields}]}


def far(**fields):
    return {"nodes": [{"id": "far", **fields}]}


def behind(name):
    """The mast's traffic enters at a farm, whose one link leads to this node."""
    return {
        "links": [{"source": "farm", "target": name, "bandwidth_gbps": 50, "delay_ms": 0.1}],
        "nodes": [{"id": "farm", "levels_gbps": []}],
        "ingresses": [
            {"node": "mast", "remove": True},
            {"node": "farm", "capacity_gbps": 60, "traffic_gbps": {"control": 5}},
        ],
    }


def control_flow(plan):
    return next(flow for flow in plan.flows if flow.traffic_type == "control")


DUCT = {"links": [{"source": "mast", "target": name, "risks": ["duct"]} for name in ("near", "far")]}
PIN = {"pins": [{"ingress": "mast", "traffic_type": "control", "nodes": ["near"]}]}
VIDEO_AT_FAR = {"pins": [{"ingress": "mast", "traffic_type": "video", "nodes": ["far"]}]}
WAYPOINT = {
    "nodes": [{"id": "point", "levels_gbps": [], "waypoint": True}],
    "links": [
        {"source": "mast", "target": "far", "remove": True},
        *({"source": name, "target": "point", "bandwidth_gbps": 100} for name in ("mast", "far")),
    ],
}
NO_NEAR = {"nodes": [{"id": "near", "levels_gbps": []}]}
CASES = {
    "site by a waypoint": ([WAYPOINT, NO_NEAR], "single_host", True, 'Build a second site, such as at "mast"'),
    "spur": (
        [behind("mast")],
        "unreachable",
        True,
        'Add a second link from "farm", such as 50 Gb/s to "far" at 0.1 ms',
    ),
    "spur on a host": (
        [behind("near")],
        "unreachable",
        True,
        'Add a second link from "farm", such as 50 Gb/s to "mast"',
    ),
    "duct": (
        [DUCT],
        "unreachable",
        True,
        'Separate the link "mast–far" from the shared risk "duct"',
    ),
    "cut link": ([link(up=False)], "unreachable", True, 'Bring the link "mast–far" back into service'),
    "site down": ([down("far")], "single_host", True, 'Bring "far" back into service'),
    "one site": (
        [far(levels_gbps=[])],
        "single_host",
        True,
        'Build a second site, such as at "mast", with a compute level of 5.',
    ),
    "hosts": ([control(hosts=["near"])], "pins", True, 'Add "far" to the hosts of "control"'),
    "pin": ([PIN], "pins", True, 'Add "far" to the pin of "control" at "mast"'),
    "slow": ([ONLY_CONTROL, link(delay_ms=7)], "latency", True, 'Relax the SLA of "control" to 7.7 ms'),
    "narrow": ([link(bandwidth_gbps=5)], "link_capacity", True, 'Widen the link "mast–far" to 6.3 Gb/s'),
    "small": ([far(levels_gbps=[4])], "compute_capacity", True, 'Give "far" a compute level of 5.'),
    "poor": (
        [ONLY_CONTROL, {"compute": {"budget_gbps": 15}}],
        "compute_budget",
        True,
        "Raise the compute budget to 20 ",
    ),
    "busy link": (
        [VIDEO_AT_FAR, link(bandwidth_gbps=24)],
        "link_capacity",
        False,
        'Widen the link "mast–far" to 32 Gb/s',
    ),
    "busy host": (
        [VIDEO_AT_FAR, far(levels_gbps=[22])],
        "compute_capacity",
        False,
        'Give "far" a compute level of 27.',
    ),
    "spent": ([{"compute": {"budget_gbps": 45}}], "compute_budget", False, "Raise the compute budget to 50 Gb/s"),
}


@pytest.mark.parametrize(("changes", "reason", "unavoidable", "cure"), CASES.values(), ids=CASES)
def test_each_cause_is_named_and_each_cure_covers_the_flow(changes, reason, unavoidable, cure):
    snapshot = changed(two_sites(), *changes)
    flow = control_flow(solve(snapshot, QUICK))
    first = flow.exposure[0]
    assert (first.reason, first.unavoidable) == (reason, unavoidable)
    assert first.cures[0].description.startswith(cure)
    explained = [failure for each in flow.exposure for failure in each.failures]
    assert sorted(map(repr, explained)) == sorted(map(repr, flow.exposed_to))
    for each in flow.exposure:
        for remedy in each.cures:
            left = control_flow(solve(apply_change(snapshot, remedy.change), QUICK)).exposed_to or []
            assert not [failure for failure in each.failures if failure in left]


@pytest.mark.parametrize(("split", "proof"), [(True, None), (False, "link_capacity")])
def test_a_flow_that_could_be_divided_over_two_narrow_links_has_no_proof(split, proof):
    third = {"links": [{"source": "mast", "target": "third", "bandwidth_gbps": 4}]}
    network = read_network(changed(two_sites(), ONLY_CONTROL, link(bandwidth_gbps=4), third, control(split=split)))
    assert ExposureProver(BackupSearch(network), 0).proof(network.node_number["near"]) == proof


def test_no_choice_of_paths_covers_what_is_proven():
    reasons = set()
    for seed in range(130):
        document = short_of_something(seed)
        network, choices = read_network(Snapshot.model_validate(document)), Enumeration(document, "a")
        prover = ExposureProver(BackupSearch(network), 0)
        for failure in set(range(len(network.failures))) - set(network.failures.of_node[0]):
            reasons.add(proof := prover.proof(failure))
            assert not (proof and choices.survives(network.failures.name(failure))), (seed, failure, proof)
            assert proof or choices.kind["split"] or choices.survives(network.failures.name(failure)), (seed, failure)
        if prover.is_beyond_budget():
            reasons.add("compute_budget")
            assert not choices.survives_its_hosts(), seed
    assert len(reasons - {None}) == 7


@pytest.mark.slow
def test_cures_work_on_seeded_networks():
    options, tried = Options(time_limit_s=2), 0
    for seed in range(25):
        snapshot = Snapshot.model_validate(short_of_something(seed))
        for place, flow in enumerate(solve(snapshot, options).flows):
            for each in flow.exposure or ():
                for change in filter(None, (cure.change for cure in each.cures)):
                    left = solve(apply_change(snapshot, change), options).flows[place].exposed_to or []
                    assert not [failure for failure in each.failures if failure in left], (seed, each)
                    tried += 1
    assert tried >= 20


def test_a_kept_plan_is_explained_anew_and_a_failover_not_at_all():
    snapshot = changed(two_sites(), behind("mast"))
    first = solve(snapshot, QUICK)
    kept = solve(snapshot, Options(replan="keep"), first)
    assert control_flow(kept).exposure == control_flow(first).exposure
    cut = control_flow(fail_over(apply_change(snapshot, down("near")), first, Options()))
    assert (len(cut.exposed_to), cut.exposure) == (4, None)


def test_with_no_time_nothing_is_called_unavoidable(monkeypatch):
    monkeypatch.setattr(finishing, "explain_exposure", lambda *given: explain_exposure(*given[:2], Clock(0)))
    (late,) = control_flow(solve(changed(two_sites(), behind("mast")), QUICK)).exposure
    assert (late.reason, late.unavoidable, len(late.failures)) == ("time_limit", False, 2)


def test_a_new_link_leads_to_a_real_node_and_not_to_a_waypoint():
    tolled = {"links": [{"source": "mast", "target": "near", "unit_cost": 9}]}
    flow = control_flow(solve(changed(two_sites(), WAYPOINT, behind("mast"), tolled), Options(time_limit_s=120)))
    assert flow.pieces[0].path == ["farm", "mast", "point", "far"]
    assert flow.exposure[0].cures[0].change["links"][0]["target"] == "far"
