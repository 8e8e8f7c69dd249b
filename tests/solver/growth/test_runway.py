"""How far traffic can grow, and what runs out."""

import pytest

from benchmarks.shapes import shaped
from solver import Snapshot, grow
from tests.solver.growth.studies import two_sites
from tests.solver.judging import AMPLE_S, has_a_plan, with_rates


def runway(document, **options):
    return grow(Snapshot.model_validate(document), time_limit_s=AMPLE_S, **options)


def named(answer):
    return [limit.ingress or limit.link or limit.node or "budget" for limit in answer.limits]


def test_limits_come_in_the_order_in_which_they_stop_growth():
    network = two_sites(max_utilisation={"links": 0.8})
    network["compute"]["budget_gbps"] = 20
    answer = runway(network)
    assert named(answer) == ["near", "cell", ["cell", "near"], "budget"]
    assert [limit.growth for limit in answer.limits[:3]] == pytest.approx([4, 5, 8], rel=0.01)
    assert [limit.capacity_gbps for limit in answer.limits] == [4, 5, 10, 20]
    assert answer.limits[3].growth == pytest.approx(20, rel=0.02)
    assert answer.growth == answer.limits[0].growth
    assert has_a_plan(with_rates(network, answer.growth))
    assert not has_a_plan(with_rates(network, 1.01 * answer.growth))


def test_a_site_with_a_low_cap_is_lifted_far_enough():
    assert named(runway(two_sites(max_utilisation={"nodes": 0.1}))) == ["near", "cell", ["cell", "near"]]


def test_too_little_time_is_not_taken_for_a_short_runway():
    answer = grow(Snapshot.model_validate(two_sites()), time_limit_s=1e-6)
    assert answer.stopped_by == "time_limit"


def test_two_radios_that_run_out_together_are_both_named():
    network = two_sites()
    network["links"].append({"source": "twin", "target": "near", "bandwidth_gbps": 10})
    network["ingresses"] = [
        {"node": name, "capacity_gbps": 1.5, "traffic_gbps": {"video": 1}} for name in ("cell", "twin")
    ]
    answer = runway(network)
    assert sorted(named(answer)[:2]) == ["cell", "twin"]
    assert answer.limits[0].growth == answer.limits[1].growth == pytest.approx(1.5, rel=0.01)


def test_a_network_that_is_overloaded_today_has_a_growth_below_one():
    assert runway(with_rates(two_sites(cost_weight=0.1), 8)).growth == pytest.approx(0.5, rel=0.01)


def test_where_less_traffic_does_not_help_it_says_why():
    network = two_sites()
    network["links"][0]["delay_ms"] = 60
    answer = runway(network)
    assert (answer.growth, answer.limits, answer.diagnosis.reason) == (0, [], "latency")


def test_a_network_with_no_traffic_is_refused():
    with pytest.raises(ValueError, match="no traffic"):
        runway(with_rates(two_sites(), 0))


def test_stopping_keeps_the_growth_that_was_found():
    heard = []
    answer = runway(two_sites(), on_progress=heard.append, should_stop=lambda: any(each.growth for each in heard))
    assert (answer.growth, answer.stopped_by) == (pytest.approx(4, rel=0.01), "cancel")


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["rings", "microwave"])
def test_a_real_shape_has_a_plan_at_its_growth_and_none_a_little_beyond(shape):
    network = shaped(shape, "plain", 0, cells=16).to_dict()
    heard = []
    answer = runway(
        network, on_progress=heard.append, should_stop=lambda: any("runs out" in each.step for each in heard)
    )
    assert has_a_plan(with_rates(network, answer.growth))
    assert not has_a_plan(with_rates(network, 1.011 * answer.growth))
