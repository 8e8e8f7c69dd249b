from app.metrics.nodes import node_metrics
from app.store import keys
from app.store.networks import all_networks
from tests.samples import mast_and_hub, mast_rate


def with_a_spare():
    """The spare is named by a link alone, and the mast cannot host."""
    snapshot = mast_and_hub()
    snapshot["links"].append({"source": "hub", "target": "spare", "bandwidth_gbps": 100})
    return snapshot


def scrape(store):
    levels, pools, omitted = node_metrics(store, all_networks(store))
    return {tuple(sample.labels.values()): sample.value for sample in levels.samples + pools.samples}, omitted.samples[
        0
    ].value


def test_every_node_that_can_host_has_its_level_even_while_it_is_down(by_hand, api):
    by_hand.plan("snapshot", with_a_spare())
    assert scrape(by_hand.store) == ({("net", "hub"): 30, ("net", "spare"): 0}, 0)
    by_hand.plan("telemetry", mast_rate(42, nodes=[{"id": "spare", "up": False}]))
    assert scrape(by_hand.store) == ({("net", "hub"): 50, ("net", "spare"): 0}, 0)
    assert 'sliceplan_plan_node_capacity_gbps{network="net",node="hub"} 50.0' in api.get("/metrics").text


def test_a_restored_plan_has_its_levels_too(by_hand):
    by_hand.plan("snapshot", with_a_spare())
    by_hand.store.redis.delete(keys.outline("net"))
    assert scrape(by_hand.store)[0] == {("net", "hub"): 30, ("net", "spare"): 0}


def test_a_pooled_type_has_a_series_on_every_node_that_can_host_and_the_cap_counts_them(by_hand, api):
    snapshot = with_a_spare()
    [kind] = snapshot["traffic_types"]
    kind["pooled"] = True
    by_hand.plan("snapshot", snapshot)
    [size] = (
        pool["compute_gbps"] for node in api.get("/v1/networks/net/plan").json()["nodes"] for pool in node["pools"]
    )
    on = {("net", "hub"): 30, ("net", "hub", kind["id"]): size}
    assert scrape(by_hand.store) == (on | {("net", "spare"): 0, ("net", "spare", kind["id"]): 0}, 0)
    assert f'_pool_gbps{{network="net",node="spare",traffic_type="{kind["id"]}"}} 0.0' in api.get("/metrics").text
    by_hand.store.settings.max_node_series = 2
    assert scrape(by_hand.store) == (on, 2)


def test_the_cap_drops_nodes_that_are_off_and_then_the_newest_networks(by_hand):
    for name in "old", "new":
        by_hand.plan("snapshot", with_a_spare(), name)
    by_hand.store.settings.max_node_series = 3
    assert scrape(by_hand.store) == ({("old", "hub"): 30, ("new", "hub"): 30, ("old", "spare"): 0}, 1)
    by_hand.store.settings.max_node_series = 1
    assert scrape(by_hand.store) == ({("old", "hub"): 30}, 3)
