import csv
import io
import json
import math
from itertools import product
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.formats.export import export
from solver import Plan, Snapshot, solve, verify
from solver.model.errors import InputError
from solver.verifier import meets_sla
from tests.command import sliceplan, write_json
from tests.samples import mast_and_hub

COMPUTE_MS = 0.01
PLMNS = (), ("--plmn", "001-01"), ("--plmn", "1")
LATENCIES_MS = {
    "control": math.log(1000) * 0.01 * (1 / 0.14 + 4 / 1),
    "xr": math.log(100) * 0.1 * (1 / 0.26 + 3 / 4 + 1 / 94),
    "web": 0.1 * (1 / 2.6 + 1 / 6 + 1 / 94),
}


def one_site(flows, node="mast", capacity=100):
    """A snapshot and a valid plan that processes at the ingress. `flows` is (type, rate, slice, SLA, sst) each."""
    snapshot = {
        "nodes": [{"id": node}],
        "links": [],
        "traffic_types": [
            {"id": kind, "max_latency_ms": sla} | ({"snssai": {"sst": sst}} if sst else {})
            for kind, *_, sla, sst in flows
        ],
        "ingresses": [{"node": node, "capacity_gbps": capacity, "traffic_gbps": {flow[0]: flow[1] for flow in flows}}],
        "compute": {"levels_gbps": [1000], "budget_gbps": 1000, "unit_cost": 0},
        "cost_weight": 0,
    }
    planned = [
        {
            "ingress": node,
            "traffic_type": kind,
            "rate_gbps": rate,
            "slice_gbps": size,
            "latency_ms": 1 / (size - rate) + COMPUTE_MS,
            "pieces": [{"node": node, "share": 1, "compute_gbps": rate + 1 / COMPUTE_MS, "path": [node]}],
        }
        for kind, rate, size, *_ in flows
    ]
    total = sum(flow["latency_ms"] for flow in planned)
    figures = {"status": "feasible", "objective": total, "total_latency_ms": total, "cost": 0}
    plan = Plan.model_validate(figures | {"nodes": [{"id": node, "capacity_gbps": 1000}], "flows": planned})
    assert verify(Snapshot.model_validate(snapshot), plan)
    return Snapshot.model_validate(snapshot), plan


def policies(snapshot, plan, **options):
    document = json.loads(export("3gpp", snapshot, plan, **options))
    return document, [
        policy["attributes"]["rRMPolicyMinRatio"] for policy in document["ingresses"][0]["RRMPolicyRatio"]
    ]


def rows(snapshot, plan):
    return list(csv.DictReader(io.StringIO(export("csv", snapshot, plan).removeprefix("\ufeff"))))


def test_csv_has_a_row_for_each_piece_and_for_what_is_turned_away():
    snapshot, plan = one_site([("video", 20, 60, 3, 1)])
    data = plan.to_dict() | {
        "status": "partial",
        "unserved": [{"ingress": "hub", "traffic_type": "iot", "rate_gbps": 2}],
    }
    data["flows"][0]["pieces"] = [
        {"node": "mast", "share": 0.25, "compute_gbps": 6, "path": ["mast"]},
        {"node": "core", "share": 0.75, "compute_gbps": 17, "path": ["mast", "hub", "core"]},
    ]
    columns = "ingress", "rate_gbps", "unserved_gbps", "share", "hops", "path"
    assert [tuple(map(row.get, columns)) for row in rows(snapshot, Plan.model_validate(data))] == [
        ("mast", "20", "0", "0.25", "0", "mast"),
        ("mast", "20", "0", "0.75", "2", "mast > hub > core"),
        ("hub", "0", "2", "", "", ""),
    ]


@pytest.mark.parametrize(
    ("name", "cell"),
    [("=1+1", "'=1+1"), (" @x", "' @x"), ("-1", "'-1"), ("a;+1", "a;'+1"), ("\t=1", "\\t=1"), ('a-b,"c"', 'a-b,"c"')],
)
def test_a_name_stays_text_in_a_spreadsheet(name, cell):
    [row] = rows(*one_site([(name, 20, 60, 3, 1)], node=name))
    assert [row[column] for column in ("ingress", "traffic_type", "node", "path")] == [cell] * 4


def test_only_a_csv_with_accents_has_a_byte_order_mark():
    assert export("csv", *one_site([("video", 20, 60, 3, 1)], node="Città")).startswith("\ufeffingress,")
    assert export("csv", *one_site([("video", 20, 60, 3, 1)])).startswith("ingress,")


def test_a_policy_names_its_slice_and_follows_the_plan():
    document, ratios = policies(*one_site([("video", 20, 60.2, 3, 1), ("control", 5, 39.8, 1, 2)]), plmn="001-01")
    assert (ratios, document["meets_sla"], document["warnings"]) == ([60, 40], True, [])
    assert document["ingresses"][0]["RRMPolicyRatio"][1] == {
        "id": "control",
        "attributes": {
            "resourceType": "PRB",
            "rRMPolicyMemberList": [{"plmnId": {"mcc": "001", "mnc": "01"}, "snssai": {"sst": 2}}],
            "rRMPolicyDedicatedRatio": 0,
            "rRMPolicyMinRatio": 40,
            "rRMPolicyMaxRatio": 100,
        },
    }


def test_a_slice_on_its_sla_is_rounded_up_at_the_expense_of_one_with_room():
    document, ratios = policies(*one_site([("video", 20, 89.8, 3, 1), ("control", 9.2, 10.2, 1 + COMPUTE_MS, 2)]))
    assert (ratios, document["meets_sla"]) == ([89, 11], True)


def test_an_sla_that_no_rounding_can_keep_is_reported():
    tight = 1 + COMPUTE_MS
    snapshot, plan = one_site([("video", 49.5, 50.5, tight, 1), ("control", 48.5, 49.5, tight, 2)])
    notes = []
    document, ratios = policies(snapshot, plan, report=notes.append)
    assert (ratios, document["meets_sla"]) == ([51, 49], False)
    assert document["ingresses"][0]["flows"][1]["latency_ms"] == pytest.approx(2 + COMPUTE_MS)
    assert '"control" at "mast" takes 2.01 ms, which breaks its SLA of 1.01 ms' in notes[0]


def test_types_that_share_an_snssai_share_a_policy_and_one_with_none_is_reported():
    document, ratios = policies(
        *one_site([("video", 20, 30, 3, 1), ("web", 5, 20, 3, 1), ("other", 5, 50, 3, None)]), plmn="001-01"
    )
    assert ratios == [50, 50]
    assert [policy["id"] for policy in document["ingresses"][0]["RRMPolicyRatio"]] == ["video+web", "other"]
    shared, lacking = document["warnings"]
    assert '"video" and "web" share the S-NSSAI 1,' in shared
    assert "`import --snssai web=1-000001`" in shared
    assert '"other" has no snssai' in lacking
    assert document["meets_sla"]


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.floats(1, 40), st.floats(0.3, 2), st.floats(1, 1.5)), min_size=2, max_size=3))
def test_slas_are_kept_whenever_any_whole_percentages_keep_them(draws):
    capacity = sum(rate + headroom for rate, headroom, _ in draws)
    flows = [
        (f"t{index}", rate, rate + headroom, slack / headroom + COMPUTE_MS, index + 1)
        for index, (rate, headroom, slack) in enumerate(draws)
    ]
    snapshot, plan = one_site(flows, capacity=capacity)

    def holds(ratios):
        pairs = zip(plan.flows, ratios, strict=True)
        rounded = [flow.model_copy(update={"slice_gbps": ratio * capacity / 100}) for flow, ratio in pairs]
        return meets_sla(snapshot, plan.model_copy(update={"flows": rounded}))

    document, ratios = policies(snapshot, plan)
    nearby = product(*(range(max(0, ratio - 3), ratio + 4) for ratio in ratios))
    assert sum(ratios) <= 100
    assert document["meets_sla"] == holds(ratios) == any(holds(other) for other in nearby if sum(other) == 100)


def test_a_plan_for_another_snapshot_or_a_bad_plmn_is_refused():
    snapshot, plan = one_site([("video", 20, 60, 3, 1)])
    with pytest.raises(InputError, match="does not fit the snapshot"):
        export("3gpp", one_site([("voice", 20, 60, 3, 1)])[0], plan)
    with pytest.raises(InputError, match="as in 001-01"):
        export("3gpp", snapshot, plan, plmn="1-1")


def test_the_command_exports_only_a_valid_plan(tmp_path):
    snapshot, plan = one_site([("video", 20, 60, 3, None)])
    snapshot_file = write_json(tmp_path / "snapshot.json", snapshot.to_dict())
    done = sliceplan("export", snapshot_file, "-", "--format", "3gpp", stdin=plan.to_json())
    assert (done.stdout, "has no snssai" in done.stderr) == (export("3gpp", snapshot, plan), True)
    for other, code in (one_site([("video", 21, 60, 3, None)])[1], 1), (Plan(status="unknown"), 3):
        refused = sliceplan("export", snapshot_file, "-", stdin=other.to_json())
        assert (refused.exit_code, refused.stdout) == (code, "")


def test_the_api_exports_each_version_with_the_snapshot_that_it_was_made_for(service):
    name = service.planned(mast_and_hub())
    service.finish(
        name, "telemetry", {"ingresses": [{"node": "mast", "capacity_gbps": 80, "traffic_gbps": {"video": 35}}]}
    )
    path = f"/v1/networks/{name}"
    first, current = (service.read(f"{path}/{plan}", format="3gpp") for plan in ("plans/1", "plan"))
    assert [document["ingresses"][0]["capacity_gbps"] for document in (first, current)] == [50, 80]
    table, plain = service.get(f"{path}/plan?format=csv"), service.get(f"{path}/plan")
    assert table.headers["content-type"] == "text/csv; charset=utf-8"
    assert table.text.split("\n")[1].startswith("mast,video,35,0,")
    for etag, status in (table.headers["etag"], 304), (plain.headers["etag"], 200):
        assert service.get(f"{path}/plan?format=csv", headers={"If-None-Match": etag}).status_code == status
    assert service.get(f"{path}/plan?format=xlsx").status_code == 422


def test_a_missing_plmn_is_reported_and_plan_takes_one(tmp_path):
    snapshot = write_json(tmp_path / "snapshot.json", one_site([("video", 20, 60, 3, 1)])[0].to_dict())
    without, given, bad = (sliceplan("plan", snapshot, "-q", "--format", "3gpp", *flags) for flags in PLMNS)
    assert ("no plmnId" in without.stderr, "no plmnId" in json.loads(without.stdout)["warnings"][0]) == (True, True)
    assert ('"mnc": "01"' in given.stdout, given.stderr) == (True, "")
    assert (bad.exit_code, bad.stdout) == (2, "")


@pytest.mark.parametrize(
    ("change", "holds"),
    [
        ({"traffic_gbps": {"video": 25}}, True),
        ({"traffic_gbps": {"video": 60.3}}, False),
        # The planned slice of 60.4 would still do, but 60% does not.
        ({"traffic_gbps": {"video": 59.9}}, False),
        ({"capacity_gbps": 30}, False),
    ],
)
def test_the_verdict_is_on_the_latest_snapshot(change, holds):
    snapshot, plan = one_site([("video", 20, 60.4, 3, 1), ("control", 5, 39.6, 1, 2)])
    [ingress] = snapshot.to_dict()["ingresses"]
    latest = Snapshot.model_validate(snapshot.to_dict() | {"ingresses": [ingress | change]})
    text = export("3gpp", snapshot, plan, plmn="001-01", latest=latest)
    assert (f'"meets_sla": {json.dumps(not holds)}' in text, "no longer keep" in text) == (False, not holds)


def test_the_api_does_not_vouch_for_a_plan_that_the_network_has_outgrown(service):
    name = service.planned(mast_and_hub())
    path = f"/v1/networks/{name}/plan?format=3gpp"
    etag = service.get(path).headers["etag"]
    for rate, holds in (70, False), (20, True):
        service.finish(name, "telemetry", {"ingresses": [{"node": "mast", "traffic_gbps": {"video": rate}}]})
        reply = service.get(path, headers={"If-None-Match": etag})
        assert reply.json()["meets_sla"] == service.read(f"/v1/networks/{name}")["plan_meets_sla"] == holds


def an_operators_plan():
    """Control stays at the mast. XR comes down from the hub, over a direction that has a price of its own."""
    kinds = [
        {"id": "control", "max_latency_ms": 1, "percentile": 99.9, "message_size_mbit": 0.01, "compute_factor": 4},
        {"id": "xr", "max_latency_ms": 5, "percentile": 99, "direction": "downlink", "compute_factor": 3},
        {"id": "web", "max_latency_ms": 50, "direction": "downlink"},
    ]
    snapshot = Snapshot.model_validate(
        {
            "nodes": [{"id": "hub", "fixed_cost": 7, "unit_cost": 0.5}],
            "links": [
                {"source": source, "target": target, "bandwidth_gbps": 100, "directed": True, "unit_cost": cost}
                for source, target, cost in (("mast", "hub", 9), ("hub", "mast", 0.25))
            ],
            "traffic_types": kinds,
            "ingresses": [{"node": "mast", "capacity_gbps": 10, "traffic_gbps": {"control": 1, "xr": 2, "web": 4}}],
            "compute": {"levels_gbps": [20], "unit_cost": 1, "fixed_cost": 2},
            "message_size_mbit": 0.1,
        }
    )
    hosts = {"control": (1.14, 5, ["mast"]), "xr": (2.26, 10, ["mast", "hub"]), "web": (6.6, 10, ["mast", "hub"])}
    flows = [
        {
            "ingress": "mast",
            "traffic_type": kind,
            "rate_gbps": snapshot.flow_rates()["mast", kind],
            "slice_gbps": radio,
            "latency_ms": LATENCIES_MS[kind],
            "pieces": [{"node": path[-1], "share": 1, "compute_gbps": compute, "path": path}],
        }
        for kind, (radio, compute, path) in hosts.items()
    ]
    figures = {"status": "feasible", "objective": 40.5, "cost": 40.5, "total_latency_ms": sum(LATENCIES_MS.values())}
    nodes = [{"id": name, "capacity_gbps": 20} for name in ("mast", "hub")]
    plan = Plan.model_validate(figures | {"nodes": nodes, "flows": flows})
    assert verify(snapshot, plan).faults == []
    return snapshot, plan


def test_csv_gives_each_piece_its_types_figures_and_its_part_of_the_cost():
    columns = "direction", "percentile", "message_size_mbit", "compute_factor", "compute_cost", "transit_cost"
    assert [tuple(map(row.get, columns)) for row in rows(*an_operators_plan())] == [
        ("uplink", "99.9", "0.01", "4", "22", "0"),
        ("downlink", "99", "0.1", "3", "10.2", "0.5"),
        ("downlink", "", "0.1", "1", "6.8", "1"),
    ]


def test_rounding_follows_each_types_percentile_and_size():
    document, ratios = policies(*an_operators_plan())
    # Control needs 1.0955 Gb/s, and XR 2.099.
    assert (ratios, document["meets_sla"]) == ([11, 23, 66], True)
    control, xr, _ = document["ingresses"][0]["flows"]
    assert control["latency_ms"] == pytest.approx(math.log(1000) * 0.01 * (1 / 0.1 + 4 / 1))
    assert (xr["direction"], xr["percentile"]) == ("downlink", 99)
    assert xr["latency_ms"] == pytest.approx(math.log(100) * 0.1 * (1 / 0.3 + 3 / 4 + 1 / 94))


def shares(document):
    """The dedicated, minimum and maximum ratio of each policy at the first ingress."""
    return {
        policy["id"]: tuple(policy["attributes"][f"rRMPolicy{kind}Ratio"] for kind in ("Dedicated", "Min", "Max"))
        for policy in document["ingresses"][0]["RRMPolicyRatio"]
    }


def dedicating(snapshot, *names):
    kinds = [kind.model_copy(update={"dedicated": kind.id in names}) for kind in snapshot.traffic_types]
    return snapshot.model_copy(update={"traffic_types": kinds})


def test_broadband_may_use_all_of_a_radio_that_a_trickle_of_urllc_leaves_idle():
    snapshot = Snapshot.model_validate_json((Path(__file__).parent / "one-cell.json").read_text())
    document, _ = policies(snapshot, solve(snapshot), plmn="001-01")
    ratios = shares(document)
    assert [(dedicated, most) for dedicated, _, most in ratios.values()] == [(0, 100), (0, 100)]
    # Of 4 Gb/s, broadband's 0.8 are 20%, and those are its own however busy URLLC gets.
    assert (ratios["embb"][1] > 20, ratios["urllc"][1] >= 1, document["meets_sla"]) == (True, True, True)
    assert ratios["embb"][1] + ratios["urllc"][1] <= 100


def test_only_the_slice_of_a_dedicated_type_is_kept_from_others():
    snapshot, plan = one_site([("video", 20, 30, 3, 1), ("web", 5, 20, 3, 1), ("control", 5, 50, 3, 2)])
    alone, both, one = (
        shares(policies(dedicating(snapshot, *names), plan)[0]) for names in (["control"], ["video", "web"], ["web"])
    )
    assert alone == {"video+web": (0, 50, 100), "control": (50, 50, 100)}
    assert both == {"video+web": (50, 50, 100), "control": (0, 50, 100)}
    # Web has its rate of 5, and half of the 25 that its policy has to spare.
    assert one["video+web"] == (18, 50, 100)


def test_the_api_dedicates_in_each_version_what_its_snapshot_did(service):
    name = service.planned(mast_and_hub())
    service.finish(name, "telemetry", {"ingresses": [{"node": "mast", "traffic_gbps": {"video": 35}}]})
    path = f"/v1/networks/{name}"
    etag = service.get(f"{path}/plan?format=3gpp").headers["etag"]
    service.finish(name, "telemetry", {"traffic_types": [{"id": "video", "dedicated": True}]})
    current = service.get(f"{path}/plan?format=3gpp", headers={"If-None-Match": etag}).json()
    assert shares(current) == {"video": (100, 100, 100)}
    assert shares(service.read(f"{path}/plans/1", format="3gpp")) == {"video": (0, 100, 100)}


def test_a_fixed_latency_stays_in_the_rounded_latency():
    snapshot, plan = one_site([("video", 20, 89.8, 3, 1), ("control", 9.2, 10.2, 5 + COMPUTE_MS, 2)])
    snapshot.traffic_types[1] = snapshot.traffic_types[1].model_copy(update={"fixed_latency_ms": 4})
    plan.flows[1].latency_ms += 4
    document, ratios = policies(snapshot, plan)
    assert ratios == [89, 11]
    assert document["ingresses"][0]["flows"][1]["latency_ms"] == pytest.approx(4 + 1 / 1.8 + COMPUTE_MS)
