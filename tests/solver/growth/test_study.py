"""A study that cannot be used is refused, with the field at fault."""

import re

import pytest

from solver import Snapshot, Study, grow
from solver.model.change import apply_change
from solver.model.difference import change_between
from solver.model.errors import InputError
from tests.solver.growth.studies import two_sites, years

PORT = {"id": "port", "links": [["cell", "near"]], "bandwidth_gbps": 25, "cost": 1}
RACK = {"id": "rack", "nodes": ["near"], "levels_gbps": [8], "cost": 1}


def changing(change):
    return {"periods": [{"id": "a", "change": change}]}


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (years(), "periods: is empty"),
        (years(*[1] * 21), "periods: has more than the limit of 20"),
        (years("30%"), "periods[0].growth: should be a factor"),
        (years({"video": -1}), "periods[0].growth.video: is not valid"),
        (years({"vido": 2}), 'periods[0].growth.vido: unknown traffic type "vido". Did you mean "video"?'),
        (years(1, discount_rate=8), "discount_rate: should be less than or equal to 1"),
        (years(1, upgrades=[PORT, PORT]), "upgrades[1].id: duplicate of upgrades[0]"),
        (years(1, upgrades=[PORT | {"links": [["cell", "far"]]}]), "upgrades[0].links[0]: there is no link between"),
        (years(1, upgrades=[PORT | {"links": [["cel", "near"]]}]), 'unknown node "cel". Did you mean "cell"?'),
        (years(1, upgrades=[PORT | {"links": ["cell", "near"]}]), "upgrades[0].links[0]: is not valid"),
        (years(1, upgrades=[PORT | RACK]), "upgrades[0]: should have"),
        (years(1, upgrades=[RACK | {"levels_gbps": None}]), "upgrades[0].levels_gbps: is missing"),
        (years(1, upgrades=[RACK | {"nodes": ["nea"]}]), 'upgrades[0].nodes[0]: unknown node "nea"'),
        (years(1, upgrades=[RACK | {"levels_gbps": list(range(5, 21))}]), 'would give "near" 18 levels'),
        (
            years(1, upgrades=[{"id": "c", "ingresses": ["near"], "capacity_gbps": 9, "cost": 1}]),
            'unknown ingress "near"',
        ),
        (changing({"cost_weight": 1}), "periods[0].change.cost_weight: a study weighs"),
        (changing({"ingresses": [{"node": "x", "capacity_gbps": 1}]}), "periods[0].change.ingresses[0]: unknown"),
    ],
)
def test_a_fault_is_named(study, message):
    with pytest.raises(InputError, match=re.escape(message)):
        grow(Snapshot.model_validate(two_sites()), study)


def test_a_cost_weight_is_refused():
    with pytest.raises(InputError, match="Remove the cost weight from the snapshot"):
        grow(Snapshot.model_validate(two_sites(cost_weight=0.1)), years(1))


@pytest.mark.parametrize(
    ("cells", "hosts", "study", "message"),
    [
        (2600, False, years(*[1] * 20), "limit of 50,000 flows"),
        (1500, True, years(1), "limit of 2,000,000"),
        (
            1000,
            False,
            years(1, upgrades=[PORT | {"id": str(number), "links": "all"} for number in range(21)]),
            "limit of 20,000 offers",
        ),
    ],
)
def test_a_study_past_a_limit_is_refused(cells, hosts, study, message):
    network = two_sites(
        links=[{"source": f"c{cell}", "target": "near", "bandwidth_gbps": 10} for cell in range(cells)],
        ingresses=[{"node": f"c{cell}", "capacity_gbps": 5, "traffic_gbps": {"video": 1}} for cell in range(cells)],
        compute={"levels_gbps": [2] * hosts, "unit_cost": 1},
    )
    with pytest.raises(InputError, match=message):
        grow(Snapshot.model_validate(network), study)


def test_a_study_keeps_the_nulls_of_its_changes_and_gains_none():
    study = changing({"compute": {"budget_gbps": None}})
    assert Study.model_validate(study).model_dump(mode="json")["periods"][0]["change"] == study["periods"][0]["change"]


@pytest.mark.parametrize(
    "change",
    [
        {"links": [{"source": "far", "target": "near", "remove": True}], "nodes": [{"id": "far", "remove": True}]},
        {"links": [{"source": "near", "target": "cell", "directed": True, "delay_ms": 1}]},
        {"nodes": [{"id": "near", "unit_cost": None, "transit": False}, {"id": "cell", "levels_gbps": [1]}]},
        {
            "traffic_types": [{"id": "xr", "max_latency_ms": 5}],
            "ingresses": [{"node": "cell", "traffic_gbps": {"xr": 1, "video": None}, "peak_gbps": {"xr": 2}}],
            "pins": [{"ingress": "cell", "traffic_type": "xr", "nodes": ["near"]}],
        },
        {"compute": {"budget_gbps": 9}, "max_utilisation": {"links": 0.5}, "message_size_mbit": 2},
    ],
)
def test_the_change_between_two_snapshots_leads_from_either_to_the_other(change):
    def contents(snapshot):
        document = snapshot.model_dump(exclude_defaults=True)
        for link in document["links"]:
            if not link.get("directed"):
                link["source"], link["target"] = sorted([link["source"], link["target"]])
        return {
            field: sorted(value, key=lambda entry: sorted(map(str, entry.items())))
            if isinstance(value, list)
            else value
            for field, value in document.items()
        }

    before = Snapshot.model_validate(two_sites())
    after = apply_change(before, change)
    for start, end in (before, after), (after, before):
        assert contents(apply_change(start, change_between(start, end))) == contents(end)
