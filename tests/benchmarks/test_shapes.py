import networkx as nx
import pytest

from benchmarks import shapes
from benchmarks.first_fit import unserved_ingresses
from benchmarks.networks import network
from benchmarks.shapes import MIN_CELLS, SHAPES, VARIANTS, main, next_slot, shaped
from solver import Options, Snapshot, solve, verify
from tests.samples import mast_and_hub


def graph_of(snapshot):
    return nx.Graph((link.source, link.target) for link in snapshot.links)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("cells", [MIN_CELLS, 31])
def test_a_network_is_connected_and_depends_only_on_its_seed(shape, cells):
    snapshot = shaped(shape, "plain", 1, cells)
    assert len(snapshot.ingresses) == cells
    assert nx.is_connected(graph_of(snapshot))
    assert snapshot == shaped(shape, "plain", 1, cells) != shaped(shape, "plain", 2, cells)


def test_variants_add_peaks_protection_or_pools_to_the_same_traffic():
    plain, peaks, protected, pooled = (shaped("mesh", variant, 0) for variant in VARIANTS)
    assert pooled.flow_rates() == plain.flow_rates()
    assert [{kind.pooled for kind in each.traffic_types} for each in (plain, pooled)] == [{False}, {True}]
    assert plain.flow_rates() == peaks.flow_rates() == protected.flow_rates()
    assert not plain.peak_rates()
    assert peaks.peak_rates().keys() == plain.flow_rates().keys()
    assert [kind.id for kind in protected.traffic_types if kind.protected] == ["control", "xr"]


def test_a_network_is_enlarged_where_its_traffic_does_not_fit(monkeypatch):
    monkeypatch.setitem(shapes._SHAPES, "microwave", shapes._SHAPES["microwave"]._replace(traffic=2))
    snapshot = shaped("microwave", "peaks", 0, 16)
    assert max(ingress.capacity_gbps for ingress in snapshot.ingresses) > shapes._SHAPES["microwave"].radio_gbps
    assert unserved_ingresses(snapshot) == []


def test_no_single_cut_divides_a_backbone():
    assert not any(nx.has_bridges(graph_of(shaped("backbone", "plain", seed))) for seed in range(5))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("star", "plain", 0), "unknown shape"),
        (("mesh", "x", 0), "unknown variant"),
        (("mesh", "plain", 0, 2), "cells"),
    ],
)
def test_a_network_that_cannot_be_made_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        shaped(*arguments)


@pytest.mark.parametrize(
    "fields",
    [
        {"ingresses": [{"node": "mast", "capacity_gbps": 20.1, "traffic_gbps": {"video": 20}}]},
        {"links": [{"source": "mast", "target": "hub", "bandwidth_gbps": 20}]},
        {"links": [{"source": "mast", "target": "hub", "bandwidth_gbps": 100, "delay_ms": 50}]},
        {"compute": {"levels_gbps": [20], "unit_cost": 1}},
        {"compute": {"levels_gbps": [30], "unit_cost": 1, "budget_gbps": 25}},
    ],
)
def test_the_first_fit_names_an_ingress_that_has_no_room(fields):
    assert unserved_ingresses(Snapshot.model_validate(mast_and_hub())) == []
    assert unserved_ingresses(Snapshot.model_validate(mast_and_hub() | fields)) == ["mast"]


def test_the_next_slot_changes_only_traffic_and_keeps_each_peak_in_proportion():
    before = shaped("spokes", "peaks", 0)
    after = next_slot(before, 0)
    assert after == next_slot(before, 0) != next_slot(before, 1)
    assert after.model_copy(update={"ingresses": before.ingresses}) == before
    factors = {flow: rate / before.flow_rates()[flow] for flow, rate in after.flow_rates().items()}
    assert 0.55 < sum(factors.values()) / len(factors) < 1.2
    assert after.peak_rates() == pytest.approx(
        {flow: peak * factors[flow] for flow, peak in before.peak_rates().items()}
    )


def test_traffic_rises_only_where_there_is_room():
    def highest(radio_gbps):
        ingresses = [{"node": "mast", "capacity_gbps": radio_gbps, "traffic_gbps": {"video": 20}}]
        snapshot = Snapshot.model_validate(mast_and_hub() | {"ingresses": ingresses})
        return max(next_slot(snapshot, seed).flow_rates()["mast", "video"] for seed in range(40))

    assert highest(20.5) == 20 < highest(50)


def test_a_network_in_the_papers_model_has_a_next_slot():
    snapshot = network("metro-30", 0)
    assert next_slot(snapshot, 0).flow_rates() != snapshot.flow_rates()


def test_the_command_writes_every_variant_of_every_shape(tmp_path):
    main(tmp_path, 3)
    assert len(list(tmp_path.iterdir())) == len(SHAPES) * len(VARIANTS)
    assert Snapshot.model_validate_json((tmp_path / "rings-peaks.json").read_text()) == shaped("rings", "peaks", 3)


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_has_a_plan_in_both_slots(shape):
    first = shaped(shape, "plain", 0)
    for snapshot in first, next_slot(first, 0):
        plan = solve(snapshot, Options(time_limit_s=3, threads=1))
        assert verify(snapshot, plan).faults == []
        assert not plan.unserved
