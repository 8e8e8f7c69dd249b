from app.service.reasons import diff_of_versions
from app.store.networks import snapshot_document, unpack_snapshot
from app.store.plans import current_document, unpack_plan
from solver import verify
from tests.solver.failover.networks import down, one_duct, two_sites


def three_sites():
    document = two_sites()
    document["nodes"].append({"id": "third", "unit_cost": 3})
    document["links"].append({"source": "mast", "target": "third", "bandwidth_gbps": 100})
    return document


def current(by_hand):
    """The plan, which must be valid for the last snapshot."""
    plan = unpack_plan(current_document(by_hand.store, by_hand.network()))
    assert verify(unpack_snapshot(snapshot_document(by_hand.store, "net")), plan).faults == []
    return plan


def test_the_post_of_a_failure_publishes_the_backups_and_its_job_restores_protection(by_hand):
    by_hand.plan("snapshot", three_sites())
    job, network = by_hand.post("telemetry", down("near")), by_hand.network()
    assert (job.failover_version, current(by_hand).occasion.failover) == (2, True)
    assert (network.plan_meets_sla, network.plan.exposed_flows) == (True, 1)
    assert {flow.why for flow in diff_of_versions(by_hand.store, network, 1, 2).flows_moved} == {"failure"}
    assert (by_hand.finish().plan_version, current(by_hand).flows[0].exposed_to) == (3, None)
    restoring = diff_of_versions(by_hand.store, by_hand.network(), 2, 3)
    assert [change.why for change in restoring.nodes_on + restoring.backups_changed] == ["protection"] * 2
    assert by_hand.post("telemetry", down("near")).failover_version is None


def test_a_whole_snapshot_can_report_a_failure_too(by_hand):
    by_hand.plan("snapshot", three_sites())
    document = three_sites()
    document["links"][0]["up"] = False
    assert (by_hand.post("snapshot", document).failover_version, current(by_hand).version) == (2, 2)


def test_a_failure_takes_the_place_of_running_and_waiting_jobs(by_hand):
    by_hand.plan("snapshot", three_sites())
    running = by_hand.post("telemetry", {}, replan="cold")
    deliver = by_hand.solve(by_hand.take())
    waiting = by_hand.post("telemetry", {})
    job = by_hand.post("telemetry", down("near"))
    assert [by_hand.job(other).superseded_by for other in (running, waiting)] == [job.id] * 2
    assert (deliver(), current(by_hand).version) == (None, 2)
    assert (by_hand.finish().id, current(by_hand).version) == (job.id, 3)


def test_a_result_that_a_failure_has_cut_meanwhile_is_published_failed_over(by_hand):
    by_hand.post("snapshot", three_sites())
    deliver = by_hand.solve(by_hand.take())
    by_hand.post("telemetry", down("near"))
    job = deliver()
    assert (job.plan_version, job.revision, "failure was reported" in job.warning) == (1, 2, True)
    assert [node.id for node in current(by_hand).nodes] == ["far"]


def test_a_failure_that_cuts_nothing_and_a_what_if_publish_nothing(by_hand):
    by_hand.plan("snapshot", three_sites())
    jobs = by_hand.post("telemetry", down("third")), by_hand.post("what-if", down("near"))
    assert ([job.failover_version for job in jobs], current(by_hand).version) == ([None, None], 1)


def test_the_post_of_a_risk_publishes_the_backups_outside_it(by_hand):
    by_hand.plan("snapshot", one_duct())
    job, plan = by_hand.post("telemetry", down(risk="duct")), current(by_hand)
    assert (job.failover_version, [node.id for node in plan.nodes]) == (2, ["third"])
    assert [failure.link for failure in plan.occasion.down] == [["far", "mast"], ["mast", "near"]]
    assert {flow.why for flow in diff_of_versions(by_hand.store, by_hand.network(), 1, 2).flows_moved} == {"failure"}


def test_a_duct_that_becomes_known_moves_the_backup_out_of_it(by_hand):
    by_hand.plan("snapshot", three_sites())
    links = [{"source": "mast", "target": name, "risks": ["duct"]} for name in ("near", "far")]
    by_hand.plan("telemetry", {"links": links})
    plan, diff = current(by_hand), diff_of_versions(by_hand.store, by_hand.network(), 1, 2)
    assert ([node.id for node in plan.nodes], plan.occasion.changed) == (["near", "third"], ["topology"])
    assert [change.why for change in diff.nodes_on + diff.backups_changed] == ["protection"] * 2
