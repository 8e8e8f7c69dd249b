"""Routing policies, as text and as a real pathd reads them."""

import json
import re
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import pytest

from app.formats.export import export
from app.formats.frr.policies import colour_of
from solver import Options, Plan, Snapshot, solve
from solver.model.change import apply_change
from solver.model.errors import InputError
from tests.app.formats.topology.sources import imported
from tests.command import sliceplan, write_json
from tests.real_pathd import Pathd
from tests.samples import mast_and_hub
from tests.service import Deployment

EXAMPLE = Path(__file__).parents[3] / "examples/routers.json"
UP, DOWN = colour_of("up"), colour_of("down")
AWKWARD = ["a\nexit\nhostname hacked\n!", "! a | include ?", "Città", "東京", "大阪", "x" * 127 + "1", "x" * 127 + "2"]
AWKWARD += ["📡" * 128, "a b", "a-b", "exit"]


def routed(flows, nodes="abcde", **changes):
    """A snapshot and a plan. `flows` has each flow's paths by its type; the first is planned and the rest are backups.

    The node at position n has the address 10.0.0.n and the SID 100 + n, unless `changes` has other fields for it.
    """
    routers = {name: {"address": f"10.0.0.{n}", "sid": 100 + n} for n, name in enumerate(nodes, start=1)}
    kinds = dict.fromkeys(kind for kind, _ in flows)
    snapshot = {
        "nodes": [{"id": name} | router | changes.get(name, {}) for name, router in routers.items()],
        "links": [],
        "traffic_types": [
            {"id": kind, "max_latency_ms": 1, "direction": "downlink" if kind == "down" else "uplink"} for kind in kinds
        ],
        "ingresses": [],
        "compute": {"levels_gbps": [1], "unit_cost": 1},
    }
    planned = [
        {"ingress": paths[0][0], "traffic_type": kind, "rate_gbps": 1, "slice_gbps": 2, "latency_ms": 1}
        | {"pieces": [piece(*paths)]}
        for kind, paths in flows
    ]
    return Snapshot.model_validate(snapshot), Plan.model_validate({"status": "feasible", "flows": planned})


def piece(path, *backups):
    spares = [{"node": backup[-1], "path": list(backup)} for backup in backups]
    return {"node": path[-1], "share": 1, "compute_gbps": 2, "path": list(path), "backups": spares}


def policies_in(text):
    """Of one router's configuration: by colour and endpoint, the labels of each candidate path, the best first."""
    lists = {
        name: [int(label) for label in re.findall(r"label (\d+)", body)]
        for name, body in re.findall(r"^  segment-list (\S+)\n((?:   .*\n)*)", text, re.MULTILINE)
    }
    policies = {}
    for colour, endpoint, body in re.findall(
        r"^  policy color (\d+) endpoint (\S+)\n((?:   .*\n)*)", text, re.MULTILINE
    ):
        candidates = re.findall(r"preference (\d+) name \S+ explicit segment-list (\S+)", body)
        policies[int(colour), endpoint] = [lists[name] for _, name in sorted(candidates, key=lambda c: -int(c[0]))]
    return policies


def by_head_end(text):
    _, *parts = re.split(r'^! head end (".*") at \S+\n', text, flags=re.MULTILINE)
    return {json.loads(name): policies_in(body) for name, body in zip(parts[::2], parts[1::2], strict=True)}


def test_uplink_starts_at_the_ingress_and_downlink_at_the_host():
    text = export("frr", *routed([("up", ["abc"]), ("down", ["abc"]), ("down", ["dc"])]))
    assert by_head_end(text) == {
        "a": {(UP, "10.0.0.3"): [[102, 103]]},
        "c": {(DOWN, "10.0.0.1"): [[102, 101]], (DOWN, "10.0.0.4"): [[104]]},
    }


def test_a_backup_is_a_lesser_candidate_and_one_on_another_host_has_a_standby_policy():
    text = export("frr", *routed([("up", ["abc", "ae", "adc"]), ("down", ["abc", "ae", "adc"])]))
    assert by_head_end(text) == {
        "a": {(UP, "10.0.0.3"): [[102, 103], [104, 103]], (UP, "10.0.0.5"): [[105]]},
        "c": {(DOWN, "10.0.0.1"): [[102, 101], [104, 101]]},
        "e": {(DOWN, "10.0.0.1"): [[101]]},
    }
    assert re.findall(r"preference (\d+) name (\S+)", text)[:3] == [
        ("1000", "primary"),
        ("998", "backup-2"),
        ("999", "backup-1"),
    ]
    assert text.count("! Standby") == 2


def test_a_flow_that_stays_at_its_ingress_needs_no_policy_and_no_address():
    text = export("frr", *routed([("up", ["a"])], a={"address": None, "sid": None}))
    assert [line for line in text.splitlines() if not line.startswith("!")] == []
    assert by_head_end(export("frr", *routed([("up", ["a", "ab"])]))) == {"a": {(UP, "10.0.0.2"): [[102]]}}


def test_types_on_one_path_share_its_list_and_a_colour_outlasts_changes_to_other_types():
    flows = [("up", ["abc"]), ("other", ["abc"])]
    text = export("frr", *routed(flows))
    assert text == export("frr", *routed(flows[::-1]))
    assert (text.count("\n  segment-list"), len(by_head_end(text)["a"])) == (1, 2)
    assert f'! color {UP} is "up"' in text
    # Routers keep colours in their route maps, so they must not change with a release either.
    assert list(by_head_end(export("frr", *routed([("control", ["ab"])])))["a"]) == [(1843080269, "10.0.0.2")]


def test_one_head_end_gets_only_its_own_section_whatever_the_others_lack():
    snapshot, plan = routed([("up", ["abc"]), ("up", ["de"])], e={"sid": None})
    assert by_head_end(export("frr", snapshot, plan, head_end="a")) == {"a": {(UP, "10.0.0.3"): [[102, 103]]}}
    assert by_head_end(export("frr", snapshot, plan, head_end="b")) == {}
    with pytest.raises(InputError, match=r'unknown head end "A". Did you mean "a"'):
        export("frr", snapshot, plan, head_end="A")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"c": {"address": None}, "a": {"address": None}}, '"a", "c" have no address'),
        ({"b": {"sid": None}}, 'as in "nodes": [{"id": "b", "sid": 16001}]'),
        ({"e": {"sid": 102}}, '"b", "e" share the sid 102'),
        ({"c": {"address": "2001:DB8::1"}, "e": {"address": "2001:db8:0::1"}}, "share the address 2001:db8::1"),
    ],
)
def test_a_missing_or_shared_address_or_sid_is_refused(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        export("frr", *routed([("up", ["abc"])], **changes))


def test_what_pathd_cannot_say_is_refused_with_the_cure():
    snapshot, plan = routed([("up", ["abc"]), ("up", ["adc"])])
    plan.flows[0].pieces += plan.flows.pop().pieces
    with pytest.raises(InputError, match=r'splits "up" at "a" into 2 pieces.*"split": false'):
        export("frr", snapshot, plan)
    chain = "abcdefghijklmnopqr"
    assert len(by_head_end(export("frr", *routed([("up", [chain[:-1]])], chain)))["a"][UP, "10.0.0.17"][0]) == 16
    with pytest.raises(InputError, match=r"17 hops.*at most 16 labels. Pin"):
        export("frr", *routed([("up", [chain])], chain))
    with pytest.raises(InputError, match=r"same colour. Rename one"):
        export("frr", *routed([("plumless", ["ab"]), ("buckeroo", ["ab"])]))


def test_a_partial_plan_says_so():
    snapshot, plan = routed([("up", ["ab"])])
    cut = {"status": "partial", "unserved": [{"ingress": "a", "traffic_type": "up", "rate_gbps": 1}]}
    notes = []
    text = export("frr", snapshot, Plan.model_validate(plan.to_dict() | cut), report=notes.append)
    assert ("plan is partial" in text, ["plan is partial" in note for note in notes]) == (True, [True])


def awkward_plan():
    """Each awkward id names a type, and a node that the first sends to."""
    flows = [(kind, [[AWKWARD[0], node]]) for kind, node in pairwise(AWKWARD)]
    expected = {(colour_of(kind), f"10.0.0.{n}"): [[100 + n]] for n, (kind, _) in enumerate(flows, start=2)}
    return *routed(flows, AWKWARD), expected


def test_an_id_is_never_read_as_a_command():
    snapshot, plan, expected = awkward_plan()
    text = export("frr", snapshot, plan)
    assert by_head_end(text) == {AWKWARD[0]: expected}
    commands = [line for line in text.splitlines() if not line.lstrip().startswith("!")]
    assert all(re.fullmatch(r"[\w .-]+", line) and max(map(len, line.split())) < 64 for line in commands)
    assert (text.isascii(), max(map(len, text.splitlines())) < 4096) == (True, True)


def with_routers(**hub):
    nodes = [
        {"id": "hub", "address": "10.0.0.2", "sid": 102} | hub,
        {"id": "mast", "levels_gbps": [], "address": "10.0.0.1"},
    ]
    return mast_and_hub(nodes=nodes)


def test_plan_and_export_print_the_same_and_refuse_bad_input(tmp_path):
    snapshot = write_json(tmp_path / "snapshot.json", with_routers())
    plan = sliceplan("plan", snapshot, "-q", "--json").stdout
    flags = "--format", "frr", "--head-end", "mast"
    text = sliceplan("export", snapshot, "-", *flags, stdin=plan).stdout
    assert by_head_end(text) == {"mast": {(colour_of("video"), "10.0.0.2"): [[102]]}}
    assert sliceplan("plan", snapshot, "-q", *flags).stdout == text
    bare = write_json(tmp_path / "bare.json", with_routers(sid=None))
    for arguments, cause in (
        (("export", bare, "-", *flags), '"hub" has no sid'),
        (("export", snapshot, "-", *flags[2:]), "only the format frr"),
        (("plan", snapshot, *flags[2:]), "only the format frr"),
    ):
        refused = sliceplan(*arguments, stdin=plan)
        assert (refused.exit_code, refused.stdout, cause in refused.stderr) == (2, "", True)


def test_the_api_gives_every_version_with_the_routers_as_they_are_now(service):
    name = service.planned(with_routers(sid=None))
    current, first = (f"/v1/networks/{name}/{plan}?format=frr" for plan in ("plan", "plans/1"))
    refused = service.get(current)
    assert (refused.status_code, '"hub" has no sid' in refused.json()["detail"]) == (422, True)
    service.finish(name, "telemetry", {"ingresses": [{"node": "mast", "traffic_gbps": {"video": 35}}]})
    etag = ""
    for sid in 102, 202:
        service.finish(name, "telemetry", {"nodes": [{"id": "hub", "sid": sid}]})
        reply = service.get(first, headers={"If-None-Match": etag})
        etag = reply.headers["etag"]
        assert by_head_end(reply.text) == {"mast": {(colour_of("video"), "10.0.0.2"): [[sid]]}}
    assert (service.get(current).text, reply.headers["content-type"]) == (reply.text, "text/plain; charset=utf-8")
    assert service.get(first, headers={"If-None-Match": etag}).status_code == 304
    assert by_head_end(service.get(f"{first}&head_end=hub", headers={"If-None-Match": etag}).text) == {}


@pytest.mark.slow
def test_the_pathd_of_each_head_end_reads_back_the_paths_of_a_solved_plan():
    snapshot = Snapshot.model_validate_json(EXAMPLE.read_text())
    plan = solve(snapshot, Options(time_limit_s=5))
    nodes, expected = {node.id: node for node in snapshot.nodes}, defaultdict(lambda: defaultdict(list))
    for flow in plan.flows:
        [whole] = flow.pieces
        for route in whole, *(whole.backups or ()):
            start, *hops = reversed(route.path) if flow.traffic_type == "video" else route.path
            key = colour_of(flow.traffic_type), nodes[hops[-1]].address
            expected[start][key].append([nodes[hop].sid for hop in hops])
    assert sum(map(len, expected.values())) >= 4

    for head_end, policies in expected.items():
        with Deployment() as router:
            pathd = Pathd(router)
            pathd.load(export("frr", snapshot, plan, head_end=head_end))
            assert policies_in(pathd.show("running-config")) == policies
            chosen = re.findall(r"\* Preference: \d+  Name: (\S+)", pathd.show("sr-te policy detail"))
            assert (len(chosen), "primary" in chosen) == (len(policies), True)


@pytest.mark.slow
def test_pathd_keeps_awkward_ids_apart(deployment):
    snapshot, plan, expected = awkward_plan()
    pathd, text = Pathd(deployment), export("frr", snapshot, plan)
    pathd.load(text)
    running = pathd.show("running-config")
    assert (policies_in(running), "hostname hacked" in running) == (expected, False)
    assert sorted(re.findall(r"^   name .*", running, re.MULTILINE)) == sorted(re.findall(r"^   name .*", text, re.M))


@pytest.mark.slow
def test_pathd_takes_the_longest_path_an_ipv6_endpoint_and_a_later_plan_on_top(deployment):
    chain, pathd = "abcdefghijklmnopq", Pathd(deployment)
    for paths, labels in ([chain, "abq"], [list(range(102, 118)), [102, 117]]), (["aq", "acq"], [[117], [103, 117]]):
        pathd.load(export("frr", *routed([("up", paths)], chain, q={"address": "2001:db8::17"})))
        assert policies_in(pathd.show("running-config")) == {(UP, "2001:db8::17"): labels}


def test_parallel_links_are_told_apart_by_adjacency_sids_and_a_waypoint_gets_no_label():
    links = "source,target,bw,delay,source_adj_sid,target_adj_sid\na,b,1,1,201,301\na,b,1,2,202,302\nb,c,1,1,,"
    nodes = "node,address,sid\na,10.0.0.1,101\nb,10.0.0.2,\nc,10.0.0.3,103"
    paths = [["a", "a~b~2", "b", "c"], "abc"]
    kinds, plan = routed([("up", paths)])
    snapshot = Snapshot.model_validate(imported(links, nodes=nodes)[0] | {"traffic_types": kinds.traffic_types})
    assert by_head_end(export("frr", snapshot, plan)) == {"a": {(UP, "10.0.0.3"): [[202, 103], [201, 103]]}}

    kinds, plan = routed([("down", [["a", "a~b~2", "b"], "ab"])])
    snapshot.traffic_types = kinds.traffic_types
    assert by_head_end(export("frr", snapshot, plan)) == {"b": {(DOWN, "10.0.0.1"): [[302], [301]]}}

    bare = apply_change(snapshot, {"links": [{"source": "a", "target": "b", "adjacency_sids": {"b": None}}]})
    with pytest.raises(InputError, match=r'a node SID cannot choose.*"target": "a", "adjacency_sids": {"b"'):
        export("frr", bare, plan)
    assert export("frr", bare, plan, latest=snapshot) == export("frr", snapshot, plan)

    twins = apply_change(snapshot, {"links": [{"source": "a", "target": "b", "adjacency_sids": {"b": 302}}]})
    with pytest.raises(InputError, match='from "b" to "a", "a~b~2" share the adjacency SID 302'):
        export("frr", twins, plan)
