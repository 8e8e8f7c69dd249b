"""The peak bound, held to the enumeration of tiny networks."""

import math
from dataclasses import replace

import pytest

from solver.bound.peaks import peak_bound
from solver.problem.graph import Graph
from tests.solver.enumeration import optimum, tiny
from tests.solver.judging import fresh_run, with_rates


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 7])
def test_it_is_at_most_the_least_cost_at_the_peaks_plus_the_least_latency_at_the_measured_rates(seed):
    """No plan that reserves the peaks is below that sum. These networks have no tolls or caps."""
    at_peaks = tiny(seed)
    document, weight = with_rates(at_peaks, 0.8), at_peaks["cost_weight"]
    cost = optimum({field: value for field, value in at_peaks.items() if field != "cost_weight"})
    least = weight * cost + optimum(document | {"cost_weight": 0})
    assert least < math.inf
    for ingress, peaks in zip(document["ingresses"], at_peaks["ingresses"], strict=True):
        ingress["peak_gbps"] = peaks["traffic_gbps"]
    run = fresh_run(document)
    reserved, unit = replace(run.incumbent.problem.at_peaks, latency_weight=0.0), run.network.objective_unit
    bound = peak_bound(Graph(reserved, run.clock), run.graph, 2 * least / unit, 0.5, run.clock) * unit
    assert 0.6 * least < bound <= least * (1 + 1e-6)
