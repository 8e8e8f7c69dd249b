import math

import pytest

from app.studies.simulation import effort, packets, run
from app.studies.simulation.settings import SimulationSettings
from solver.model.errors import InputError
from tests.simulating import flow, near, simulated, traffic

PACKET = 0.012


def residual(*flows):
    """Σ λ·E[S²] / 2 of (load, size) pairs with fixed sizes, on a link of 1 Gb/s."""
    return sum(load * size for load, size in flows) / 2


@pytest.mark.parametrize(("sizes", "spread"), [("fixed", 1), ("exponential", 2), ("kept", 2)])
def test_one_queue_gives_every_type_the_wait_of_pollaczek_and_khinchine(sizes, spread):
    flows = flow(0.05, path="ab", message_size_mbit=0.004), flow(0.55, path="ab", message_size_mbit=0.05)
    small, large = simulated(*flows, bandwidth=1, links="single", sizes=sizes)
    wait = spread * residual((0.05, 0.004), (0.55, 0.05)) / (1 - 0.6)
    assert (small.mean_ms, large.mean_ms) == (near(wait + 0.004), near(wait + 0.05))


def test_priority_queues_give_the_waits_of_cobham():
    kinds = [(0.2, 0.004), (0.3, 0.012), (0.25, 0.008)]
    flows = [
        flow(load, path="ab", message_size_mbit=size, max_latency_ms=sla) for sla, (load, size) in enumerate(kinds, 1)
    ]
    results = simulated(*flows, bandwidth=1, links="priority", sizes="fixed")
    ahead = [0, 0.2, 0.5, 0.75]
    waits = [residual(*kinds) / ((1 - ahead[rank]) * (1 - ahead[rank + 1])) for rank in range(3)]
    assert [result.mean_ms for result in results] == [
        near(wait + size, 0.02) for wait, (_, size) in zip(waits, kinds, strict=True)
    ]


def test_an_urgent_message_waits_for_one_packet_of_a_large_message_and_not_for_all_of_it():
    urgent = flow(0.002, path="ab", message_size_mbit=0.002, percentile=99)
    large = flow(0.6, path="ab", message_size_mbit=0.6, max_latency_ms=50)
    result, _ = simulated(urgent, large, bandwidth=1, links="priority", sizes="fixed", messages=20_000)
    assert result.mean_ms == near(0.002 + residual((0.002, 0.002), (0.6, PACKET)) / (1 - 0.002))
    assert result.percentile_ms == near(0.002 + PACKET * (1 - 0.01 / 0.6))


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_packets_follow_each_other_through_a_path_so_that_only_its_first_link_queues(direction):
    only = flow(0.5, path="abcde", message_size_mbit=10 * PACKET, direction=direction)
    (result,) = simulated(only, bandwidth=1, delay=0.05, links="single", sizes="fixed", messages=50_000)
    assert result.mean_ms == near(residual((0.5, 0.12)) / 0.5 + 0.12 + 3 * PACKET + 4 * 0.05, 0.01)


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_a_split_flow_with_paths_of_unlike_lengths_keeps_the_means_of_its_slices(direction):
    pieces = [(0.25, 2, "a"), (0.25, 4, "ab"), (0.5, 4, "acde")]
    split = flow(4, radio=8, pieces=pieces, direction=direction, message_size_mbit=0.01)
    (result,) = simulated(split, links="priority")
    assert result.mean_ms == near(0.01 * (1 / 4 + 0.25 / 1 + 0.25 / 3 + 0.5 / 2))


def test_a_flow_that_has_had_its_messages_still_loads_the_links_of_a_rarer_one(monkeypatch):
    """The rare flow is measured long after the others. One of them delays it, and is itself paced by a link before."""
    rare = flow(0.0002, path="bc", message_size_mbit=0.004)
    flows = [rare, *(flow(0.6, path=path, message_size_mbit=0.06) for path in ("abc", "cd", "de"))]
    monkeypatch.setattr(effort, "_LEAST_SETTLINGS", 0)
    closing = simulated(*flows, bandwidth=1, links="single", sizes="fixed", messages=3_000)[0]
    assert closing.mean_ms == near(0.004 + 0.6 * PACKET / 2, 0.1)


def test_flows_in_a_ring_delay_each_other_alike():
    flows = [flow(0.3, path=path, message_size_mbit=0.03) for path in ("abc", "bca", "cab")]
    means = [result.mean_ms for result in simulated(*flows, bandwidth=1, links="single", messages=100_000)]
    assert means == [near(means[0])] * 3
    assert 0.03 / 0.4 < means[0] < 2 * 0.03 / 0.4


def test_short_delays_are_not_lost_between_messages_that_are_hours_apart():
    rare = flow(1e-9, path="abc", message_size_mbit=0.01)
    (result,) = simulated(rare, bandwidth=10, links="single", sizes="fixed", messages=1000)
    assert result.mean_ms == near(2e-3, 1e-4)


def test_a_run_does_not_wait_for_a_flow_that_is_far_rarer_than_the_others(monkeypatch):
    monkeypatch.setattr(effort, "_CHEAP_CROSSINGS", 0)
    flows = [flow(rate, path="ab", message_size_mbit=0.01) for rate in (0.1, 0.1, 0.1, 1e-4, 1e-11)]
    outcome = run.simulate(traffic(flows, 1), SimulationSettings(messages=1000, links="single"))
    assert (outcome.complete, outcome.rare_flows) == (True, 2)
    assert [result.messages for result in outcome.flows] == [1000, 1000, 1000, near(100, 0.4)]


@pytest.mark.parametrize(
    ("size", "messages", "cause"),
    [(1e5, 10, 'the link from "a" to "b" could hold'), (100, 10**8, "Ask for about")],
)
def test_a_run_beyond_the_limits_is_refused_before_it_starts(size, messages, cause):
    large = traffic([flow(0.5, path="ab", message_size_mbit=size)], 1)
    with pytest.raises(InputError, match=cause):
        run.simulate(large, SimulationSettings(messages=messages, links="priority"), should_stop=lambda: True)


def test_a_link_that_holds_more_than_was_foreseen_ends_the_run_with_the_cause(monkeypatch):
    monkeypatch.setattr(packets, "MOST_PACKETS_HELD", 10)
    with pytest.raises(InputError, match="far more messages"):
        simulated(flow(0.5, path="ab"), bandwidth=1, links="single")


def test_a_message_of_a_hundred_thousand_packets_is_sent():
    large = flow(1e-6, path="abc", message_size_mbit=1200)
    (result,) = simulated(large, bandwidth=1, links="single", sizes="fixed", messages=5)
    assert math.isclose(result.mean_ms, 1200 + PACKET, rel_tol=1e-6)
