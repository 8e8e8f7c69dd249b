"""Against the optimum that enumeration finds."""

import math

import pytest

from benchmarks.planted import small
from solver.bound.proofs import prove_infeasible
from solver.model.errors import InputError
from solver.planners.exact import plan_exact
from tests.samples import mast_and_hub, ring
from tests.solver.bound.every import all_bounds
from tests.solver.enumeration import optimum, tiny, tiny_and_pooled, tiny_and_whole, tiny_in_whole_model
from tests.solver.judging import fresh_run, planned

_DRAWS = tiny, tiny_in_whole_model, tiny_and_whole, tiny_and_pooled
_TINY = [(draw, seed) for draw in _DRAWS for seed in range(12)]


@pytest.fixture(scope="module", params=_TINY, ids=[f"{draw.__name__}-{seed}" for draw, seed in _TINY])
def solved(request):
    draw, seed = request.param
    document = draw(seed)
    return document, optimum(document)


def test_exact_with_no_start_finds_and_proves_the_optimum(solved):
    document, best = solved
    run = fresh_run(document)
    if prove_infeasible(run.graph):
        assert best == math.inf
        return
    plan_exact(run, run.clock)
    assert (run.incumbent.best.plan.objective if run.best else math.inf) == pytest.approx(best, rel=1e-4)
    assert (
        best * (1 - 2e-4) <= (run.bound + run.network.fixed_objective) * run.network.objective_unit <= best * (1 + 1e-6)
    )


def test_no_bound_exceeds_the_optimum(solved):
    document, best = solved
    bounds = all_bounds(document, best, work_s=0.1)
    assert min(bounds.values()) > 0
    assert {name: bound for name, bound in bounds.items() if bound > best * (1 + 1e-6)} == {}


def test_auto_ends_with_the_optimum_or_with_the_proof_that_there_is_no_plan(solved):
    document, best = solved
    plan = planned(document)
    assert plan.status == ("optimal" if best < math.inf else "infeasible")
    assert not plan.usable or plan.lower_bound * (1 - 1e-6) <= best <= plan.objective * (1 + 1e-6)


def test_a_proven_plan_is_called_optimal():
    plan = planned(mast_and_hub(), algorithm="exact")
    assert (plan.status, plan.stopped_by) == ("optimal", "gap")
    assert plan.objective == pytest.approx(1 / 30 + 1 / 80 + 0.02 + 1 / 10 + 0.1 * 0.08 * 30)


def test_a_network_that_is_too_large_is_refused_with_advice():
    chain = [{"source": f"{index}", "target": f"{index + 1}", "bandwidth_gbps": 9} for index in range(200)]
    with pytest.raises(InputError, match=r'too large for "exact".*Use "auto"'):
        planned(ring(links=ring()["links"] + chain), algorithm="exact")


def test_like_nodes_do_not_hold_up_a_proof():
    """Each plan for this ring of eight has many twins, which SCIP alone would have to go through."""
    pairs = [(node, (node + step) % 8) for node in range(8) for step in (1, 2)]
    document = {
        "links": [{"source": source, "target": target, "bandwidth_gbps": 100} for source, target in pairs],
        "traffic_types": [{"id": "control", "max_latency_ms": 1}, {"id": "video", "max_latency_ms": 2}],
        "ingresses": [
            {"node": 0, "capacity_gbps": 50, "traffic_gbps": {"control": 24, "video": 21}},
            {"node": 3, "capacity_gbps": 60, "traffic_gbps": {"control": 14, "video": 36}},
        ],
        "compute": {"levels_gbps": [30, 40, 50], "unit_cost": 0.1},
        "cost_weight": 0.1,
    }
    plan = planned(document, algorithm="exact")
    assert (plan.status, plan.stages[-1].name) == ("optimal", "exact")


@pytest.mark.parametrize("size", [1e-9, 1e-6])
def test_numbers_too_far_apart_for_scip_prove_nothing(size):
    document = {
        "nodes": [{"id": "dear"}, {"id": "relay", "levels_gbps": []}, {"id": "mast", "levels_gbps": [30]}],
        "links": [{"source": end, "target": "relay", "bandwidth_gbps": 100} for end in ("dear", "mast")],
        "traffic_types": [{"id": "video", "max_latency_ms": 2}, {"id": "control", "max_latency_ms": 10}],
        "ingresses": [{"node": "mast", "capacity_gbps": 40.1, "traffic_gbps": {"video": 0.1, "control": 30}}],
        "compute": {"levels_gbps": [60, 10000], "budget_gbps": 300, "unit_cost": 1e4},
        "cost_weight": 0.1,
        "message_size_mbit": size,
    }
    run = fresh_run(document)
    plan_exact(run, run.clock)
    assert run.bound * run.network.objective_unit <= planned(document, algorithm="greedy").objective


@pytest.mark.parametrize("algorithm", ["auto", "exact"])
def test_two_flows_that_must_take_detours_over_nearly_full_links_get_no_false_proof(algorithm):
    """SCIP's presolving, with all its dual reductions, rules out every plan below 38.87 here."""
    plan = planned(small(928).snapshot, algorithm=algorithm)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(29.302, rel=1e-4))
