from app.service.reasons import diff_of_versions
from app.store import keys
from app.store.plans import summaries
from tests.samples import mast_and_hub, mast_rate


def two_hubs():
    """The second is dearer."""
    snapshot = mast_and_hub()
    snapshot["links"].append({"source": "mast", "target": "spare", "bandwidth_gbps": 100})
    return snapshot


def hub(up):
    return {"nodes": [{"id": "hub", "up": up}]}


def flow_whys(by_hand, since, version):
    return [flow.why for flow in diff_of_versions(by_hand.store, by_hand.network(), since, version).flows_moved]


def test_a_version_keeps_its_reasons_after_their_cause_has_gone(by_hand):
    by_hand.plan("snapshot", two_hubs())
    by_hand.plan("telemetry", hub(up=False))
    assert by_hand.plan("telemetry", hub(up=True), replan="keep").plan_version == 2
    assert (flow_whys(by_hand, 1, 2), by_hand.network().plan.occasion.changed) == (["failure"], ["failure"])
    assert by_hand.plan("telemetry", mast_rate(35), replan="levels").plan_version == 3
    assert (flow_whys(by_hand, 1, 3), flow_whys(by_hand, 3, 1)) == (["failure"], ["request"])


def test_the_history_tells_what_led_to_each_version(by_hand):
    by_hand.plan("snapshot", two_hubs())
    by_hand.plan("telemetry", hub(up=False) | mast_rate(35))
    by_hand.plan("telemetry", hub(up=True) | {"compute": {"unit_cost": 1, "budget_gbps": 200}}, replan="cold")
    occasions = [plan.occasion.model_dump(exclude_defaults=True) for plan in summaries(by_hand.store, "net", None, 9)]
    assert occasions[::-1] == [
        {"posted": "snapshot"},
        {"posted": "telemetry", "changed": ["failure", "traffic"], "down": [{"node": "hub"}]},
        {"posted": "telemetry", "changed": ["repair", "rules", "prices", "options"], "up": [{"node": "hub"}]},
    ]


def test_versions_that_were_stored_without_reasons_are_explained_from_their_snapshots(by_hand):
    by_hand.plan("snapshot", two_hubs())
    by_hand.plan("telemetry", hub(up=False))
    by_hand.store.redis.delete(keys.whys("net"))
    assert flow_whys(by_hand, 1, 2) == ["failure"]
