"""Networks whose plan is easily missed."""

import json
from pathlib import Path
from random import Random

import pytest

from benchmarks.missed import chase, is_close
from benchmarks.planted import inside_large, small
from solver import Options, Plan, Snapshot, solve, verify
from solver.planners.search.planner import Search
from tests.samples import hard_case, mast_and_hub
from tests.solver.judging import AMPLE_S, changed, fresh_run, has_a_plan, planned, with_rates

BEST = {
    "ring-both-ways": 1.589443,
    "fifth-path": 2.495836,
    "over-budget-host": 1.100807,
    "tiny-host": 0.100853,
    "far-cheap-host": 0.3083336,
    "dear-local-host": 1493.429,
}
EXAMPLE = json.loads((Path(__file__).parents[2] / "examples/small.json").read_text())


def among_a_thousand_nodes(document):
    """A mesh that hosts nothing hangs off the first link's ends, so that there are far too many paths to list."""
    pairs = [(f"x{index}", f"x{index + step}") for index in range(993) for step in (1, 7)]
    pairs += [(document["links"][0]["source"], "x0"), (document["links"][0]["target"], "x999")]
    thin = {"bandwidth_gbps": min(link["bandwidth_gbps"] for link in document["links"]) / 2}
    thin["delay_ms"] = document["traffic_types"][0]["max_latency_ms"] / 100
    return document | {
        "nodes": document["nodes"] + [{"id": f"x{index}", "levels_gbps": []} for index in range(1000)],
        "links": document["links"] + [{"source": one, "target": other} | thin for one, other in pairs],
    }


@pytest.mark.parametrize("name", BEST)
def test_a_small_network_ends_with_its_optimum_proven(name):
    plan = planned(hard_case(name))
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(BEST[name], rel=1e-4))


@pytest.mark.parametrize("name", BEST)
def test_the_search_alone_finds_that_optimum_among_a_thousand_nodes(name):
    run = fresh_run(among_a_thousand_nodes(hard_case(name)))
    search = Search(run)
    search.construct(run.clock)
    assert run.incumbent.best.plan
    search.explore(run.clock)
    assert run.incumbent.best.plan.objective == pytest.approx(BEST[name], rel=1e-3)


@pytest.mark.parametrize("algorithm", ["auto", "nesf", "exact"])
def test_an_sla_may_be_met_exactly(algorithm):
    assert planned(hard_case("exact-sla"), algorithm=algorithm).objective == pytest.approx(0.8)


def test_a_repair_finds_the_other_way_round_the_ring():
    ring = hard_case("ring-both-ways")
    plan = planned(ring, planned(with_rates(ring, 0.2), algorithm="greedy"), replan="repair")
    assert plan.objective == pytest.approx(BEST["ring-both-ways"], rel=1e-4)


@pytest.mark.parametrize("weighted", [True, False])
def test_the_example_ends_optimal_and_its_next_slot_waits_for_no_proof(weighted):
    document = changed(EXAMPLE, {} if weighted else {"cost_weight": None})
    plan = planned(document)
    assert plan.status == "optimal"
    later = planned(with_rates(document, 1.001), plan)
    assert later.replan in ("keep", "reslice")
    assert {"construct", "exact"}.isdisjoint(stage.name for stage in later.stages)


def test_with_no_plan_and_no_proof_auto_goes_on_until_time_is_up():
    """Fifteen flows of 6 Gb/s do not fit through fourteen links of 10, but no relaxation shows that."""
    cells, relays = [f"cell{index}" for index in range(15)], [f"relay{index}" for index in range(14)]
    links = [(cell, "in", 100) for cell in cells] + [(relay, end, 10) for relay in relays for end in ("in", "hub")]
    document = mast_and_hub(
        nodes=[{"id": "hub", "levels_gbps": [500]}],
        links=[{"source": source, "target": target, "bandwidth_gbps": width} for source, target, width in links],
        ingresses=[{"node": cell, "capacity_gbps": 20, "traffic_gbps": {"video": 6}} for cell in cells],
        compute={"levels_gbps": [], "unit_cost": 0.1},
    )
    plan = solve(Snapshot.model_validate(document), Options(time_limit_s=1.5))
    assert (plan.status, plan.stopped_by) == ("unknown", "time_limit")


@pytest.mark.parametrize(
    ("draw", "seed"), [(small, seed) for seed in [*range(40), 53, 94, 111, 136, 182]] + [(inside_large, 53)]
)
def test_a_network_that_is_built_around_a_plan_gets_one_as_good(draw, seed):
    planted = draw(seed)
    assert verify(Snapshot.model_validate(planted.snapshot), Plan.model_validate(planted.plan)).faults == []
    assert is_close(chase(planted, AMPLE_S), planted)


def with_more(document, random):
    """Another host, another link, or more of some capacity, at any scale."""
    rates = [rate for ingress in document["ingresses"] for rate in ingress["traffic_gbps"].values()]
    amount, node = random.choice(rates) * 10 ** random.uniform(-3, 3), random.choice(document["nodes"])
    link, ingress = random.choice(document["links"]), random.choice(document["ingresses"])
    ends = random.sample([each["id"] for each in document["nodes"]], 2)
    linked = any({each["source"], each["target"]} == set(ends) for each in document["links"])
    spur = {"source": node["id"], "target": "new", "bandwidth_gbps": amount}
    return [
        document
        | {"nodes": [*document["nodes"], {"id": "new", "levels_gbps": [amount]}], "links": [*document["links"], spur]},
        document | {"links": document["links"] + [spur | {"source": ends[0], "target": ends[1]}] * (not linked)},
        changed(document, {"nodes": [node | {"levels_gbps": [*node["levels_gbps"], amount]}]}),
        changed(document, {"links": [link | {"bandwidth_gbps": link["bandwidth_gbps"] + amount}]}),
        changed(document, {"ingresses": [ingress | {"capacity_gbps": ingress["capacity_gbps"] + amount}]}),
    ]


@pytest.mark.parametrize("seed", range(100, 112))
def test_adding_a_host_a_link_or_capacity_never_loses_the_plan(seed):
    for document in with_more(small(seed).snapshot, Random(seed)):
        assert has_a_plan(document)


def test_a_large_host_behind_many_small_ones_is_found_for_hundreds_of_flows_at_once():
    """Each flow's nearest hosts hold four times its traffic, but together they hold a fifth of it all."""
    cells, edges = [f"cell{index}" for index in range(300)], [f"edge{index}" for index in range(30)]
    links = [{"source": name, "target": "core", "bandwidth_gbps": 50} for name in cells + edges]
    run = fresh_run(
        mast_and_hub(
            nodes=[{"id": name, "levels_gbps": [2]} for name in edges] + [{"id": "cloud", "levels_gbps": [500]}],
            links=[*links, {"source": "core", "target": "cloud", "bandwidth_gbps": 900, "delay_ms": 1}],
            ingresses=[{"node": cell, "capacity_gbps": 3, "traffic_gbps": {"video": 1}} for cell in cells],
            compute={"levels_gbps": [], "unit_cost": 0.1},
            message_size_mbit=0.012,
        )
    )
    Search(run).construct(run.clock)
    assert run.incumbent.best.plan
