import pytest

from app.records.diff import compare
from app.records.diff.explain import explain
from app.records.diff.whys import Whys
from solver import Snapshot
from solver.model.change import apply_change
from tests.app.records.diff.plans import plan, pooled

STAR = Snapshot.model_validate(
    {
        "links": [{"source": "a", "target": name, "bandwidth_gbps": 100} for name in "bcd"],
        "traffic_types": [{"id": kind, "max_latency_ms": 1} for kind in ("video", "voice")],
        "ingresses": [{"node": "a", "capacity_gbps": 100, "traffic_gbps": {"video": 10, "voice": 10}}],
        "compute": {"levels_gbps": [15, 30, 45], "unit_cost": 1},
    }
)


def on(video, voice, levels=None, rate=10, reserved=None):
    """Each flow whole on a path, with all of its node."""
    levels = levels or {path[1]: 15 for path in (video, voice)}
    return plan(
        levels,
        video=(rate, 50, {video: (1, levels[video[1]])}, reserved),
        voice=(10, 50, {voice: (1, levels[voice[1]])}),
    )


def traffic(**rates):
    return {"ingresses": [{"node": "a", "traffic_gbps": rates}]}


def video_type(**fields):
    return {"traffic_types": [{"id": "video", **fields}]}


def told(diff):
    """By node, and by the traffic type of each flow."""
    levels = {level.id: level.why for level in diff.nodes_on + diff.nodes_off + diff.nodes_resized}
    flows = diff.flows_moved + diff.flows_added + diff.flows_removed + diff.backups_changed
    return levels | {flow.traffic_type: flow.why for flow in flows}


B_DOWN = {"nodes": [{"id": "b", "up": False}]}
BEFORE = on("ab", "ac")
VOICE_ALONE = plan({"c": 15}, voice=(10, 50, {"ac": (1, 15)}))


@pytest.mark.parametrize(
    ("change", "after", "whys"),
    [
        ({}, on("ad", "ac"), {"video": "cost", "b": "cost", "d": "cost"}),
        (B_DOWN, on("ad", "ac"), {"video": "failure", "b": "failure", "d": "failure"}),
        (
            {"links": [{"source": "b", "target": "a", "up": False}]},
            on("ad", "ac"),
            {"video": "failure", "b": "cost", "d": "failure"},
        ),
        (B_DOWN, on("ac", "ad"), {"video": "failure", "voice": "failure", "b": "failure", "d": "failure"}),
        (B_DOWN, VOICE_ALONE, {"video": "failure", "b": "failure"}),
        (traffic(video=20), on("ab", "ac", {"b": 30, "c": 15}, rate=20), {"b": "sla"}),
        (
            traffic(video=20),
            on("ab", "ad", {"b": 30, "d": 15}, rate=20),
            {"b": "sla", "voice": "cost", "c": "cost", "d": "cost"},
        ),
        (traffic(video=20), on("ad", "ac", {"d": 30, "c": 15}, rate=20), {"video": "sla", "b": "cost", "d": "sla"}),
        (traffic(video=20), VOICE_ALONE, {"video": "sla", "b": "cost"}),
        (traffic(video=0), VOICE_ALONE, {"video": "cost", "b": "cost"}),
        (video_type(max_latency_ms=0.15), on("ab", "ac", {"b": 30, "c": 15}), {"b": "request"}),
        ({"max_utilisation": {"nodes": 0.5}}, on("ab", "ac", {"b": 30, "c": 30}), {"b": "request", "c": "request"}),
        (video_type(hosts=["d"]), on("ad", "ac"), {"video": "request", "b": "cost", "d": "request"}),
        ({"nodes": [{"id": "b", "levels_gbps": [20]}]}, on("ab", "ac", {"b": 20, "c": 15}), {"b": "request"}),
        ({}, on("ab", "ac", {"b": 30, "c": 15}, reserved=20), {"b": "peak"}),
        ({}, on("ad", "ac", {"d": 30, "c": 15}, reserved=20), {"video": "peak", "b": "cost", "d": "peak"}),
        (
            video_type(protected=True),
            on("ab ad", "ac", {"b": 15, "c": 15, "d": 15}),
            {"video": "protection", "d": "protection"},
        ),
        (
            video_type(protected=True),
            on("ab ac", "ad", {"b": 15, "c": 15, "d": 15}),
            {"video": "protection", "voice": "protection", "d": "protection"},
        ),
    ],
)
def test_each_change_has_the_reason_that_called_for_it(change, after, whys):
    assert told(compare(BEFORE, after, explain(STAR, BEFORE, apply_change(STAR, change), after))) == whys


@pytest.mark.parametrize(
    ("change", "after", "whys"),
    [
        ({}, on("ad", "ac"), {"b": "cost", "d": "cost"}),
        (B_DOWN, on("ad", "ac"), {"b": "failure", "d": "failure"}),
        (traffic(video=20), on("ab", "ac", {"b": 30, "c": 15}, rate=20), {"b": "sla"}),
        ({}, on("ab", "ac", {"b": 30, "c": 15}, reserved=20), {"b": "peak"}),
        (video_type(hosts=["d"]), on("ad", "ac"), {"b": "request", "d": "request"}),
        (video_type(max_latency_ms=0.15), on("ab", "ac", {"b": 30, "c": 15}), {"b": "request"}),
    ],
)
def test_a_pool_has_the_reason_of_the_flows_that_it_grows_or_shrinks_for(change, after, whys):
    earlier, before, after = (
        apply_change(STAR, video_type(pooled=True)),
        pooled(BEFORE, "video"),
        pooled(after, "video"),
    )
    diff = compare(before, after, Whys.across([explain(earlier, before, apply_change(earlier, change), after)]))
    assert {pool.node: pool.why for pool in diff.pools_changed} == whys
    assert not diff.slices_changed


def test_a_node_that_gives_up_its_level_for_the_budget_has_the_reason_of_what_took_it():
    before = on("ab", "ac", {"b": 15, "c": 30})
    tight = apply_change(STAR, {"compute": {"budget_gbps": 45}})
    after = on("ab", "ac", {"b": 30, "c": 15}, rate=20)
    assert told(compare(before, after, explain(tight, before, apply_change(tight, traffic(video=20)), after))) == {
        "b": "sla",
        "c": "sla",
    }
    tighter = apply_change(STAR, {"compute": {"budget_gbps": 30}})
    assert told(compare(before, BEFORE, explain(tight, before, tighter, BEFORE))) == {"c": "request"}


def test_a_first_plan_serves_and_its_idle_nodes_protect():
    first = on("ab ad", "ac", {"b": 15, "c": 15, "d": 15})
    whys = explain(None, None, apply_change(STAR, video_type(protected=True)), first)
    assert told(compare(None, first, whys)) == {
        "video": "sla",
        "voice": "sla",
        "b": "sla",
        "c": "sla",
        "d": "protection",
    }


def test_across_versions_a_reason_holds_until_the_flow_has_been_back():
    snapshots = [STAR, apply_change(STAR, B_DOWN), STAR, STAR, STAR]
    plans = [BEFORE, on("ad", "ac"), on("ac", "ad"), BEFORE, on("ad", "ac")]
    whys = [explain(snapshots[at], plans[at], snapshots[at + 1], plans[at + 1]) for at in range(4)]
    assert told(compare(BEFORE, plans[2], Whys.across(whys[:2]))) == {
        "video": "failure",
        "voice": "cost",
        "b": "failure",
        "d": "failure",
    }
    assert set(told(compare(BEFORE, plans[4], Whys.across(whys))).values()) == {"cost"}
