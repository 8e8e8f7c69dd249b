import json
import re
import stat
import subprocess
from datetime import UTC, datetime
from itertools import product

import pytest
import yaml

from app.metrics.loop import loop_metrics
from app.settings import Settings
from tests.deploy.compose import ROOT, Stack, draw_secrets, needs_servers, read_compose
from tests.peers import source
from tests.samples import mast_and_hub
from tests.service import until

DASHBOARD = json.loads((ROOT / "deploy/grafana/dashboards/sliceplan.json").read_text())
RULES = [
    rule
    for group in yaml.safe_load((ROOT / "deploy/prometheus/alerts.yml").read_text())["groups"]
    for rule in group["rules"]
]


@needs_servers
def test_each_alert_fires_when_it_should_and_only_then():
    cases = ROOT / "tests/deploy/alerts_test.yml"
    result = subprocess.run(["promtool", "test", "rules", cases], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert set(re.findall(r"alertname: (\w+)", cases.read_text())) == {rule["alert"] for rule in RULES}


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule["alert"])
def test_no_alert_drops_the_labels_that_route_it(rule):
    groupings = re.findall(r"\b(?:by|on) \((.*?)\)", rule["expr"])
    assert groupings
    assert all({"job", "cluster", "namespace"} <= set(labels.split(", ")) for labels in groupings)


def test_each_alert_links_to_its_own_section_of_the_manual():
    manual = (ROOT / "docs/reference/alerts.md").read_text()
    for rule in RULES:
        assert rule["annotations"]["runbook"] == f"docs/reference/alerts.md#{rule['alert'].lower()}"
        assert f"\n## {rule['alert']}\n" in manual


def test_the_dashboard_shows_each_metric_of_the_loop():
    shown = set(re.findall(r"(sliceplan_\w+?)(?:_total)?{", json.dumps(DASHBOARD["panels"])))
    assert {metric.name for metric in loop_metrics([], datetime.now(UTC))} <= shown


def test_each_panel_has_an_id_and_a_place_of_its_own():
    panels = DASHBOARD["panels"]
    cells = [
        cell
        for at in (panel["gridPos"] for panel in panels)
        for cell in product(range(at["x"], at["x"] + at["w"]), range(at["y"], at["y"] + at["h"]))
    ]
    assert len({panel["id"] for panel in panels}) == len(panels)
    assert sorted(cells) == list(product(range(24), range(len(cells) // 24)))


def test_secrets_are_random_private_and_never_drawn_twice(tmp_path):
    secrets = draw_secrets(tmp_path)
    assert len(set(secrets.values())) == len(secrets) == 4
    assert stat.S_IMODE((tmp_path / ".env").stat().st_mode) == 0o600
    assert draw_secrets(tmp_path) == secrets


def test_only_loopback_is_published_and_the_store_not_at_all(tmp_path):
    services = read_compose(draw_secrets(tmp_path))["services"]
    published = {name: service["ports"] for name, service in services.items() if "ports" in service}
    assert published.keys() == {"api", "prometheus", "grafana"}
    assert all(port.startswith("127.0.0.1:") for ports in published.values() for port in ports)


def test_a_worker_has_time_to_drain_the_longest_job(tmp_path):
    grace = read_compose(draw_secrets(tmp_path))["services"]["worker"]["stop_grace_period"]
    settings = Settings()
    assert 60 * int(grace.removesuffix("m")) > settings.max_time_limit_s + settings.overrun_seconds


def test_grafana_finds_its_dashboard_and_its_prometheus(tmp_path):
    services = read_compose(draw_secrets(tmp_path))["services"]
    mounts = {
        target: ROOT / source for source, target, *_ in (each.split(":") for each in services["grafana"]["volumes"])
    }
    provisioning = mounts["/etc/grafana/provisioning"]
    [provider] = yaml.safe_load((provisioning / "dashboards/sliceplan.yml").read_text())["providers"]
    [source] = yaml.safe_load((provisioning / "datasources/prometheus.yml").read_text())["datasources"]
    assert (mounts[provider["options"]["path"]] / "sliceplan.json").is_file()
    assert source["url"] == "http://prometheus:" + services["prometheus"]["ports"][0].split(":")[-1]


@pytest.mark.slow
@needs_servers
def test_the_stack_plans_and_its_prometheus_answers_the_dashboard_and_raises_alerts(deployment, peer):
    stack = Stack(deployment, slot_seconds=86_400, outbound_hosts=f"127.0.0.1:{peer.port}")
    assert not any(map(stack.is_healthy, ["redis", "api", "worker"]))
    stack.up()
    assert all(map(stack.is_healthy, ["redis", "api", "worker"]))
    video = {"id": "video", "max_latency_ms": 3, "breach_risk": 0.01, "pooled": True}
    name = stack.api.planned(mast_and_hub(units={"cost": "EUR/h"}, traffic_types=[video]))
    stack.api.put(f"/v1/networks/{name}/source", json=source(peer.url)).raise_for_status()
    stack.api.post(f"/v1/networks/{name}/webhooks", json={"url": peer.url}).raise_for_status()
    stack.api.put(f"/v1/networks/{name}/applied", json={"version": 1}).raise_for_status()
    stack.api.finish(name, "telemetry", {"ingresses": [{"node": "mast", "traffic_gbps": {"video": 60}}]})

    for panel in DASHBOARD["panels"]:
        for target in panel.get("targets", []):
            expression = target["expr"].replace("$network", name).replace("$__rate_interval", "1m")
            [series, *_] = until(lambda expression=expression: stack.query(expression))
            assert set(re.findall(r"{{(\w+)}}", target["legendFormat"])) <= series["metric"].keys(), panel["title"]
    metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", DASHBOARD["templating"]["list"][1]["query"]).groups()
    assert [series["metric"][label] for series in stack.query(metric)] == [name]

    for metric in re.findall(r"sliceplan_\w+", " ".join(rule["expr"] for rule in RULES)):
        assert stack.query(metric), f"an alert reads {metric}, which the service lacks"
    until(lambda: len(stack.query(f'ALERTS{{network="{name}", alertname=~"SliceplanSlaBroken|SliceplanNoPlan"}}')) == 2)

    stack.api.queue(stack.api.planned(mast_and_hub()), "telemetry", {})
    until(lambda: stack.query("sliceplan_queue_depth == 1 and sliceplan_queue_due == 0"))

    exported = set(re.findall(r"^# TYPE sliceplan_(\w+)", stack.api.get("/metrics").text, re.MULTILINE))
    assert exported <= set(re.findall(r"^`(\w+)", (ROOT / "docs/reference/metrics.md").read_text(), re.MULTILINE))
