import pytest

from app.studies.parameters import find_parameter, read_values
from solver import Snapshot
from solver.model.errors import InputError
from tests.samples import mast_and_hub

OWN_LEVELS = [{"id": "hub", "levels_gbps": [60, 10]}, {"id": "mast", "levels_gbps": []}]
SNAPSHOT = Snapshot.model_validate(mast_and_hub(nodes=OWN_LEVELS))


def figures(snapshot):
    return {
        "B": snapshot.links[0].bandwidth_gbps,
        "C": snapshot.ingresses[0].capacity_gbps,
        "P": snapshot.compute.budget_gbps,
        "D": (snapshot.compute.levels_gbps, sorted(snapshot.nodes[0].levels_gbps)),
        "λ": snapshot.ingresses[0].traffic_gbps["video"],
        "τ": snapshot.traffic_types[0].max_latency_ms,
        "w": snapshot.cost_weight,
    }


@pytest.mark.parametrize(
    ("name", "changed"),
    [
        ("B", {"B": 50}),
        ("radio", {"C": 25}),
        ("p", {"P": 150}),
        ("D", {"D": ([15, 20, 25], [5, 30])}),
        ("D1", {"D": ([15, 40, 50], [5, 60])}),
        ("level3", {"D": ([30, 40, 25], [10, 60])}),
        ("λ", {"λ": 10}),
        ("tau", {"τ": 1.5}),
        ("w", {"w": 0.5}),
    ],
)
def test_a_parameter_changes_its_own_figures_only(name, changed):
    before = figures(SNAPSHOT)
    assert figures(find_parameter(name, SNAPSHOT).apply(SNAPSHOT, 0.5)) == before | changed
    assert figures(SNAPSHOT) == before


def test_a_range_includes_its_end_without_rounding_errors():
    assert read_values("0.1:0.3:0.1, 2,0.2") == [0.1, 0.2, 0.3, 2]


@pytest.mark.parametrize("text", ["", "a", "1:2", "-1", "nan", "inf", "2:1:1", "0:1:0", "0:1:1e-300"])
def test_values_that_make_no_sweep_are_refused(text):
    with pytest.raises(InputError, match="--values"):
        read_values(text)
