"""The KEDA examples' queries, put to a real Prometheus that scrapes the service."""

import pytest
import yaml

from app.studies.demo import demo_network
from solver import Plan
from tests.deploy.compose import ROOT, Stack, needs_servers
from tests.service import until


def query_of(example, node):
    """Of an example that must have pods for this node's highest level."""
    spec = yaml.safe_load((ROOT / "deploy/keda" / example).read_text())["spec"]
    trigger = spec["triggers"][0]["metadata"]
    [site] = (each for each in demo_network().nodes if each.id == node)
    assert spec["maxReplicaCount"] * float(trigger["threshold"]) == max(site.levels_gbps)
    return trigger["query"]


@pytest.mark.slow
@needs_servers
def test_each_reads_one_value_which_is_the_planned_level_or_pool_and_has_pods_for_the_highest(deployment):
    of_site, of_pool = query_of("edge-site.yaml", "kagran"), query_of("pool.yaml", "cloud")
    stack = Stack(deployment)
    stack.up()

    def values(query):
        return [float(series["value"][1]) for series in stack.query(query)]

    assert values(of_site) == values(of_pool) == []
    plan = Plan.model_validate(
        stack.api.finish("demo", "snapshots", demo_network().to_dict(), time_limit_s=3)["result"]
    )
    assert until(lambda: values(of_site)) == [sum(node.capacity_gbps for node in plan.nodes if node.id == "kagran")]
    assert until(lambda: values(of_pool)) == [pytest.approx(plan.pools().get(("cloud", "video"), 0))]
