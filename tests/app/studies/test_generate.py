import hashlib

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.cli.snapshot_text import snapshot_text
from app.studies.generate import generate, generate_with_witness
from app.studies.recipe import Recipe
from solver.model.errors import InputError, parse
from solver.verifier import meets_sla
from tests.witness import witness_plan


@st.composite
def recipes(draw):
    nodes = draw(st.integers(2, 70))
    ingresses = draw(st.integers(1, min(nodes, 12)))
    return Recipe(
        topology=draw(st.sampled_from(["metro", "erdos-renyi"])),
        nodes=nodes,
        links=draw(st.integers(nodes - 1, 2 * nodes - 3)),
        ingresses=ingresses,
        types=draw(st.sampled_from([1, 2, 5, 32])),
        host_share=draw(st.sampled_from([0.01, 0.2, 1.0])),
        large_flows=draw(st.integers(0, ingresses)),
        seed=draw(st.integers(0, 1000)),
        **{flag: draw(st.booleans()) for flag in ("mixed_bandwidths", "mixed_costs", "mixed_levels", "delays")},
    )


operator_recipes = st.builds(
    Recipe,
    topology=st.just("operator"),
    cells=st.sampled_from([1, 2, 7, 40, 130, 300]),
    ring_cells=st.sampled_from([1, 3, 6, 40]),
    ring_bandwidth=st.sampled_from([0.01, 2.5, 10.0]),
    spur_share=st.sampled_from([0.0, 0.2, 0.9]),
    seed=st.integers(0, 1000),
)


def graph_of(snapshot):
    graph = nx.Graph((link.source, link.target) for link in snapshot.links)
    graph.add_nodes_from(snapshot.node_ids())
    return graph


@settings(derandomize=True, deadline=None, max_examples=80)
@given(recipes())
def test_every_network_is_connected_has_the_asked_size_and_has_a_plan(recipe):
    snapshot, witness = generate_with_witness(recipe)
    graph = graph_of(snapshot)
    assert nx.is_connected(graph)
    assert (len(graph), len(snapshot.links), len(snapshot.ingresses)) == (recipe.nodes, recipe.links, recipe.ingresses)
    assert len(snapshot.flow_rates()) == recipe.ingresses * recipe.types
    assert meets_sla(snapshot, witness_plan(snapshot, witness))


def test_a_large_network_with_hosts_far_apart_has_a_plan():
    snapshot, witness = generate_with_witness(Recipe(nodes=1500, host_share=0.002, delays=True))
    assert meets_sla(snapshot, witness_plan(snapshot, witness))


def test_a_metro_network_is_planar_and_on_the_map():
    snapshot = generate(Recipe(nodes=200, links=450))
    assert nx.is_planar(graph_of(snapshot))
    assert len({(node.latitude, node.longitude) for node in snapshot.nodes}) == 200


def test_a_random_graph_can_be_complete():
    assert nx.density(graph_of(generate(Recipe(topology="erdos-renyi", nodes=12, links=66)))) == 1


def test_more_links_than_a_plane_holds_are_refused():
    with pytest.raises(InputError, match="at most"):
        generate(Recipe(nodes=12, links=66))


@pytest.mark.parametrize("topology", ["metro", "erdos-renyi", "operator"])
def test_the_seed_decides_the_network(topology):
    first, again, other = (generate(Recipe(topology=topology, seed=seed)) for seed in (1, 1, 2))
    assert first == again
    assert first.links != other.links


def test_each_option_changes_its_own_aspect_only():
    plain = generate(Recipe())
    mixed = generate(Recipe(mixed_bandwidths=True, mixed_costs=True, delays=True, host_share=0.5))
    assert graph_of(plain).edges == graph_of(mixed).edges
    assert plain.ingresses == mixed.ingresses
    assert len({link.bandwidth_gbps for link in mixed.links}) > 3
    assert all(link.delay_ms > 0 for link in mixed.links)
    assert sum(node.levels_gbps == [] for node in mixed.nodes) == 20
    assert len({node.unit_cost for node in mixed.nodes}) > 5


def test_a_large_flow_fits_on_no_node():
    snapshot = generate(Recipe(large_flows=2, mixed_levels=True))
    top = max(max(node.levels_gbps or snapshot.compute.levels_gbps) for node in snapshot.nodes)
    assert sum(rate > top for rate in snapshot.flow_rates().values()) == 2


@pytest.mark.parametrize(
    ("fields", "digest"),
    [
        ({}, "4194c5e2a5fe"),
        ({"topology": "erdos-renyi", "nodes": 80, "seed": 7, "large_flows": 2}, "ca6fc77c7918"),
        (
            {
                "nodes": 300,
                "host_share": 0.02,
                "mixed_bandwidths": True,
                "mixed_costs": True,
                "mixed_levels": True,
                "delays": True,
                "types": 8,
            },
            "c27090270634",
        ),
    ],
)
def test_a_recipe_gives_the_network_that_it_gave_in_the_first_release(fields, digest):
    assert hashlib.sha256(snapshot_text(generate(Recipe(**fields))).encode()).hexdigest().startswith(digest)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(operator_recipes)
def test_every_operator_network_is_connected_has_the_asked_cells_and_has_a_plan(recipe):
    snapshot, witness = generate_with_witness(recipe)
    assert nx.is_connected(graph_of(snapshot))
    assert len(snapshot.ingresses) == recipe.cells
    assert meets_sla(snapshot, witness_plan(snapshot, witness))


def test_an_operators_network_asks_for_the_cheapest_plan_unless_it_is_given_a_weight():
    snapshot = generate(Recipe(topology="operator"))
    assert (snapshot.cost_weight, snapshot.compute.budget_gbps) == (None, None)
    assert generate(Recipe(topology="operator", cost_weight=5)) == snapshot.model_copy(update={"cost_weight": 5})


@pytest.mark.parametrize(("share", "spurs"), [(0, 0), (0.25, 20)])
def test_only_cells_on_spurs_hang_on_a_single_link(share, spurs):
    graph = graph_of(generate(Recipe(topology="operator", cells=80, spur_share=share)))
    assert len(list(nx.bridges(graph))) == spurs


def test_price_factors_change_prices_alone():
    plain, free = (generate(Recipe(topology="operator", site_price=price, transit_price=price)) for price in (1, 0))
    assert plain.nodes != free.nodes
    assert plain.links != free.links
    assert [node.model_copy(update={"fixed_cost": node.fixed_cost and 0}) for node in plain.nodes] == free.nodes
    assert [link.model_copy(update={"unit_cost": 0}) for link in plain.links] == free.links
    assert plain.ingresses == free.ingresses


@pytest.mark.parametrize(
    ("fields", "cure"), [({"cells": 9}, "Add --topology operator"), ({"topology": "operator", "nodes": 9}, "--cells")]
)
def test_a_flag_of_another_topology_is_refused(fields, cure):
    with pytest.raises(InputError, match=cure):
        parse(Recipe, fields)


def test_risks_join_the_rings_at_a_hub_and_a_data_centre_with_its_hub_and_change_nothing_else():
    plain, risky = (generate(Recipe(topology="operator", cells=40, risks=risks)).to_dict() for risks in (False, True))
    for link in risky["links"]:
        hub, cell = sorted((link["source"], link["target"]))
        assert link.pop("risks", None) == ([f"{hub}-duct"] if "hub" in hub and "ring" in cell else None)
    powered = [node["id"] for node in risky["nodes"] if "r1-dc1-power" in node.pop("risks", ())]
    assert [name.rstrip("0123456789") for name in powered] == ["r1-hub", "r1-dc"]
    assert risky == plain
