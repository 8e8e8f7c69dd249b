import math
from statistics import fmean

import pytest
from scipy.stats import gamma

from app.studies.simulation import run
from app.studies.simulation.settings import SimulationSettings
from solver.model.errors import InputError
from tests.simulating import flow, near, simulated, traffic


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
@pytest.mark.parametrize("slices", [{"radio": 10}, {"compute": 30}])
def test_a_slice_with_exponential_sizes_is_an_m_m_1_queue(slices, direction):
    kind = {"message_size_mbit": 2, "compute_factor": 3, "percentile": 99, "direction": direction}
    (result,) = simulated(flow(6, **slices, **kind), messages=500_000)
    assert result.mean_ms == near(2 / (10 - 6))
    assert result.percentile_ms == near(math.log(100) * 2 / (10 - 6))
    assert result.late_share == near(math.exp(-2))


@pytest.mark.parametrize("use", [0.2, 0.7])
def test_a_slice_with_fixed_sizes_is_an_m_d_1_queue(use):
    (result,) = simulated(flow(10 * use, radio=10), sizes="fixed")
    assert result.mean_ms == near(0.1 * (1 + use / (2 * (1 - use))), 0.02)
    assert result.percentile_ms is None


@pytest.mark.parametrize("sizes", ["exponential", "fixed"])
def test_on_a_shared_link_a_message_takes_time_in_proportion_to_its_size(sizes):
    small, large = simulated(flow(1, path="ab", message_size_mbit=0.4), flow(5, path="ab"), bandwidth=10, sizes=sizes)
    assert (small.mean_ms, large.mean_ms) == (near(0.4 / 4), near(1 / 4))


def test_queues_in_series_add_their_means_and_delays():
    (result,) = simulated(flow(4, radio=8, compute=9, path="abc"), bandwidth=10, delay=0.05)
    assert result.mean_ms == near(1 / 4 + 1 / 5 + 2 / 6 + 2 * 0.05, 0.02)


def test_two_like_slices_in_series_have_an_erlang_tail():
    (result,) = simulated(flow(4, radio=8, compute=8, percentile=99))
    assert result.percentile_ms == near(gamma.ppf(0.99, 2) / 4)


def test_a_message_that_keeps_its_size_is_slow_in_every_queue_at_once():
    (result,) = simulated(flow(0.001, radio=8, compute=8, path="ab", percentile=99), bandwidth=8, sizes="kept")
    assert result.percentile_ms == near(math.log(100) * 3 / 8)


def test_downlink_messages_load_the_direction_from_the_host():
    up, down, up_from_b = simulated(
        flow(2, path="ab"), flow(3, path="ab", direction="downlink"), flow(3, path="ba"), bandwidth=10
    )
    assert (up.mean_ms, down.mean_ms, up_from_b.mean_ms) == (near(1 / 8), near(1 / 4), near(1 / 4))


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_a_split_flow_shares_one_radio_and_divides_its_messages_by_the_shares(direction):
    (result,) = simulated(flow(4, radio=8, pieces=[(0.25, 2, "ab"), (0.75, 8, "ac")], direction=direction))
    assert result.mean_ms == near(1 / 4 + 0.25 / (2 - 1) + 0.75 / (8 - 3))


@pytest.mark.parametrize("sizes", ["exponential", "fixed"])
def test_flows_a_million_times_apart_in_message_rate_both_get_the_right_mean(sizes):
    flows = flow(2, path="ab", message_size_mbit=1e-6), flow(3, path="ab")
    tiny, large = simulated(*flows, bandwidth=10, messages=5_000, sizes=sizes)
    assert (tiny.mean_ms, large.mean_ms) == (near(1e-6 / 5, 0.08), near(1 / 5, 0.08))


@pytest.mark.parametrize("sizes", ["exponential", "fixed"])
def test_bands_give_the_tails_of_a_run_that_follows_every_message(sizes, monkeypatch):
    flows = flow(1, path="ab", message_size_mbit=0.02, percentile=95), flow(4, path="ab", percentile=95)
    banded = simulated(*flows, bandwidth=10, sizes=sizes, messages=100_000)
    monkeypatch.setattr(run, "_MOST_SENT_PER_MEASURED", math.inf)
    whole = simulated(*flows, bandwidth=10, sizes=sizes, messages=100_000)
    assert banded != whole
    assert [flow.percentile_ms for flow in banded] == [near(flow.percentile_ms, 0.04) for flow in whole]


def test_a_short_run_of_a_nearly_full_slice_does_not_start_empty():
    results = [
        result for seed in range(10) for result in simulated(*[flow(0.98, radio=1)] * 30, messages=20, seed=seed)
    ]
    assert fmean(result.mean_ms for result in results) == near(1 / 0.02, 0.15)


def test_short_delays_are_not_lost_between_messages_that_are_years_apart():
    (result,) = simulated(flow(1e-11, radio=1e3, compute=1e3, path="ab"), bandwidth=1e3, sizes="fixed", messages=1000)
    assert result.mean_ms == near(3e-3, 1e-6)


def test_a_miss_is_clear_only_beyond_sampling_error():
    broken, roomy, *at_the_limit = simulated(
        *(flow(1, radio=2, max_latency_ms=sla * math.log(20), percentile=95) for sla in [0.8, 1.2, *[1] * 20]),
        messages=20_000,
    )
    assert (broken.meets_sla, broken.clear_miss, roomy.meets_sla, roomy.clear_miss) == (False, True, True, False)
    assert 3 < sum(result.meets_sla for result in at_the_limit) < 17
    assert not any(result.clear_miss for result in at_the_limit)
    assert all(result.meets_sla == (result.late_share <= 0.05) for result in at_the_limit)


def test_the_seed_decides_the_result():
    first, again, other = (simulated(flow(4, radio=8), messages=100, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def test_a_stopped_run_reports_the_messages_that_it_has():
    heard = [0]
    outcome = run.simulate(
        traffic([flow(4, radio=8, percentile=90)]),
        SimulationSettings(messages=10**7),
        heard.append,
        lambda: heard[-1] > 0,
    )
    assert not outcome.complete
    assert 0 < outcome.flows[0].messages == heard[-1] < 10**7
    assert outcome.flows[0].percentile_ms == near(math.log(10) / 4)


def test_more_messages_than_memory_allows_are_refused():
    with pytest.raises(InputError, match="at most 500,000,000 a flow"):
        simulated(flow(1), flow(1), messages=10**9)


@pytest.mark.parametrize("links", ["shared", "priority"])
@pytest.mark.parametrize("path", ["a", "abc"])
def test_a_types_fixed_latency_adds_to_every_message(links, path):
    plain, slowed = (
        simulated(flow(4, radio=8, path=path, percentile=99, fixed_latency_ms=fixed), links=links, messages=100)[0]
        for fixed in (0, 0.75)
    )
    assert slowed.mean_ms == pytest.approx(plain.mean_ms + 0.75)
    assert slowed.percentile_ms == pytest.approx(plain.percentile_ms + 0.75)
    assert slowed.late_share > plain.late_share
