import pytest

from tests.samples import mast_and_hub, mast_rate


def test_the_change_between_two_versions_stays_as_the_history_has_it_whatever_comes_later(api, by_hand):
    def changes():
        diff = api.read("/v1/networks/net/plans/2/diff")
        return {name: value for name, value in diff.items() if "_change" in name and isinstance(value, float)}

    by_hand.plan(
        "snapshot", mast_and_hub(links=[{"source": "mast", "target": "hub", "bandwidth_gbps": 100, "unit_cost": 1}])
    )
    by_hand.plan("telemetry", mast_rate(19), replan="keep")
    by_hand.plan("telemetry", mast_rate(45))
    first = changes()
    assert by_hand.plan("telemetry", mast_rate(43), replan="keep").plan_version == 2
    assert changes() == first
    # The hub rises from 30 to 50 Gb/s at 0.08, and the link's load from 20 to 45 Gb/s at 1.
    assert (first["compute_cost_change"], first["transit_cost_change"]) == pytest.approx((1.6, 25))
