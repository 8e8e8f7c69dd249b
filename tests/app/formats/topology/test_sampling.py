import pytest

from app.formats.topology import greedy_placement
from solver.model.errors import InputError
from tests.app.formats.topology.sources import imported
from tests.app.formats.topology.test_completion import has_plan

LINE = "source,target,bandwidth_gbps\n" + "".join(f"n{node},n{node + 1},100\n" for node in range(30))


def test_a_star_of_ten_thousand_spokes_takes_a_thousand_ingresses():
    star = "source,target,bandwidth_gbps\n" + "".join(f"hub,m{mast},100\n" for mast in range(10_000))
    snapshot, _ = imported(star, sample_traffic=1000)
    totals = [sum(ingress["traffic_gbps"].values()) for ingress in snapshot["ingresses"]]
    assert (len(totals), min(totals) > 25) == (1000, True)


def test_once_the_search_has_had_its_share_flows_go_straight_to_the_nearest_host(monkeypatch):
    monkeypatch.setattr(greedy_placement, "_THOROUGH_STEPS", 5)
    assert has_plan(imported(LINE, sample_traffic=4, hosts="n0")[0])


def test_a_search_that_runs_out_does_not_blame_the_slas(monkeypatch):
    monkeypatch.setattr(greedy_placement, "_THOROUGH_STEPS", 5)
    monkeypatch.setattr(greedy_placement, "_MAX_STEPS", 10)
    with pytest.raises(InputError, match="reached its own limit"):
        imported(LINE, sample_traffic=4, hosts="n0")
