"""The packing bound where each thing that it counts decides the gap. `test_exact.py` has it against enumeration."""

from itertools import product

import numpy as np
import pytest

from app.studies.generate import generate
from app.studies.recipe import Recipe
from solver.bound.packing import crowds, hosts
from solver.bound.packing.parts import Parts
from tests.samples import mast_and_hub
from tests.solver.bound.every import all_bounds
from tests.solver.judging import fresh_run, planned


def star(rates, bandwidth, levels):
    """One mast, whose only link leads to a hub with three hosts."""
    links = [("mast", "hub", bandwidth), *(("hub", host, 400) for host in "abc")]
    return {
        "nodes": [{"id": name, "levels_gbps": []} for name in ("mast", "hub")],
        "links": [{"source": source, "target": target, "bandwidth_gbps": size} for source, target, size in links],
        "traffic_types": [{"id": f"t{index}", "max_latency_ms": 5} for index in range(len(rates))],
        "ingresses": [
            {
                "node": "mast",
                "capacity_gbps": sum(rates) + 30,
                "traffic_gbps": {f"t{index}": rate for index, rate in enumerate(rates)},
            }
        ],
        "compute": {"levels_gbps": levels, "unit_cost": 0.1},
        "cost_weight": 0.1,
    }


@pytest.mark.parametrize(
    "document", [star([8, 8, 8], 35, [50]), star([20, 20, 20], 400, [36])], ids=["a crowded link", "whole levels"]
)
def test_it_closes_most_of_the_gap_that_the_located_bound_leaves(document):
    best = planned(document).objective
    bounds = all_bounds(document, best, work_s=1)
    assert bounds["located"] < 0.97 * best
    assert 0.99 * best < bounds["packing"] <= best


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_no_bound_exceeds_a_plan_for_a_generated_network(seed):
    mixed = dict.fromkeys(["mixed_bandwidths", "mixed_costs", "mixed_levels", "delays"][: seed + 1], True)
    document = generate(Recipe(nodes=24, ingresses=3, large_flows=seed % 2, seed=seed, **mixed)).to_dict()
    best = planned(document, time_limit_s=3).objective
    assert max(all_bounds(document, best, work_s=1).values()) <= best * (1 + 1e-6)


@pytest.mark.parametrize(("steps", "bandwidth"), list(product([4, 8], [3, 12, 21, 100])))
def test_between_two_parts_the_link_latency_is_never_above_the_true_one(steps, bandwidth):
    document = mast_and_hub()
    document["links"] = [{"source": "mast", "target": "hub", "bandwidth_gbps": bandwidth}]
    network = fresh_run(document).network
    parts = Parts.of(network, steps)
    latency = parts.link_latency(network)[:, 0]
    assert latency.min() >= 0
    large, small = slice(1, steps + 2), slice(steps + 2, None)
    for own, start in (large, []), (small, [0.0]):
        shares = np.linspace(0, parts.share[own][-1], 201)
        shares = shares[shares * network.rate[0] < network.bandwidth[0]]
        mixed, weight = (
            np.interp(shares, [*start, *parts.share[own]], [*start, *of[own]]) for of in (latency, parts.weight)
        )
        assert np.all(mixed <= weight * network.size[0] / (network.bandwidth[0] - shares * network.rate[0]) + 1e-12)


@pytest.mark.parametrize("most_sets", [5, 10_000])
@pytest.mark.parametrize("seed", range(10))
def test_no_set_of_parts_earns_a_host_more_than_its_bound(monkeypatch, seed, most_sets):
    monkeypatch.setattr(hosts, "_MOST_SETS", most_sets)
    random, flows, each = np.random.default_rng(seed), 6, 2
    load, root = random.uniform(0, 20, flows * each), random.uniform(0.05, 0.6, flows * each)
    reward = (0.01 * load + 0.2 * root) * random.uniform(0.5, 2.5, (3, flows * each))
    level, spare = np.tile([30.0, 50.0], (3, 1)), random.uniform(0.001, 0.012)
    subproblem = hosts.HostSubproblem(reward, load, root, each, level, 0.01 * level, 0.9, spare, np.zeros(3))
    best = np.zeros(3)
    for choice, size in product(product([None, *range(each)], repeat=flows), level[0]):
        own = [flow * each + part for flow, part in enumerate(choice) if part is not None]
        if load[own].sum() < 0.9 * size:
            room, roots = size - load[own].sum(), root[own].sum()
            headroom = min(room, roots / spare**0.5)
            cost = 0.01 * size + (roots**2 / headroom if own else 0) - spare * (room - headroom)
            best = np.maximum(best, reward[:, own].sum(axis=1) - cost)
    bound = hosts.best_packs(subproblem, 1e-12)[0]
    assert np.all(bound >= best - 1e-9)
    assert most_sets < 100 or bound == pytest.approx(best)


@pytest.mark.parametrize(("seed", "count"), list(product(range(5), [5, 10])))
def test_no_crowd_earns_a_link_more_than_its_bound(seed, count):
    load, weight, fare = np.random.default_rng(seed).uniform([[2], [0.01], [0]], [[15], [0.5], [0.02]], (3, count))
    chosen = np.array(list(product([0, 1], repeat=count)))
    chosen = chosen[chosen @ load <= 50]
    best = (chosen @ (fare + weight / (60 - load)) - chosen @ weight / (60 - chosen @ load)).max()
    on_link = list(map(crowds.PartOnLink, range(count), np.ones(count), load, weight, fare))
    bound, earning, _, _ = crowds.best_crowd(on_link, 60, 50)
    assert earning - 1e-12 <= best <= bound + 1e-12 < 1.3 * best
