"""Follows docs/how-to/close-the-loop.md, from the system's Prometheus to the example controller."""

import json
import re
import shutil
import signal
import sys
from pathlib import Path

import pytest

from app.records.sources import Source
from app.records.webhooks import WebhookEvent
from tests.real_prometheus import GBPS
from tests.service import Client, free_port, new_name, until

ROOT = Path(__file__).parents[3]


def replayed(steps):
    """The levels and the routes that these steps leave. No flow is ever on a node that is off."""
    levels, routes = {}, {}
    for step in steps:
        if step["kind"] == "level":
            levels[step["node"]] = step["after_gbps"]
        elif step["action"] == "move":
            routes[step["ingress"], step["traffic_type"]] = sorted(route["path"] for route in step["routes"])
        assert all(levels.get(path[-1]) for paths in routes.values() for path in paths), step
    return {node: gbps for node, gbps in levels.items() if gbps}, routes


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_guide_leads_from_prometheus_to_a_controller_that_has_applied_a_plan(prometheus, deployment):
    folder, name, api_port, port = deployment.folder, new_name(), free_port(), free_port()

    def here(text):
        text = text.replace("http://127.0.0.1:9090", prometheus).replace("127.0.0.1:9090", prometheus.split("/")[2])
        text = text.replace(":8000/v1/networks/port", f":{api_port}/v1/networks/{name}")
        return re.sub(r"\b8080\b", str(port), text).replace("curl ", "curl --noproxy '*' ")

    shutil.copytree(ROOT / "examples", folder / "examples")
    (folder / "examples/source.json").write_text(here((ROOT / "examples/source.json").read_text()))
    walk = (ROOT / "docs/how-to/close-the-loop.md").read_text().split("\n## ")[1]
    *offline, serve, connect, pull = map(here, re.findall(r"```sh\n(.*?)```", walk, re.DOTALL))

    def shell(*blocks, **settings):
        return deployment.start(
            "sh", "-ec", f'PATH="{Path(sys.executable).parent}:$PATH"\n' + "".join(blocks), **settings
        )

    server = shell("exec env " + serve, port=api_port, workers=1)
    trial = shell(*offline)
    assert trial.wait(300) == 0, trial.log()
    assert len((folder / "hour.csv").read_text().splitlines()) == 1 + 7 * len(GBPS)
    with Client(api_port) as api, Client(port) as controller:
        server.wait_until(lambda: api.status_of("/readyz") == 200)
        net = f"/v1/networks/{name}"
        # The pause lets version 1 be applied first, as it is for someone who types the commands.
        user = shell(connect, "trap 'kill $!' TERM\nuntil [ -e go ]; do sleep 0.1; done\n", pull, "wait")
        try:
            user.wait_until(lambda: api.get(net).json().get("applied_version") == 1)
            (folder / "go").touch()
            user.wait_until(lambda: api.read(net)["applied_version"] == 2)
            until(lambda: api.read(f"{net}/webhooks")["webhooks"][0]["backlog"] == 0)
            assert controller.post("/", json={"type": "plan.published"}).status_code == 401
        finally:
            user.end(signal.SIGTERM)
        status, plan = api.read(net), api.read(f"{net}/plan")
    assert (status["plan_version"], status["applied_meets_sla"]) == (2, True)
    flows = {(flow["ingress"], flow["traffic_type"]): flow for flow in plan["flows"]}
    assert {key: flow["rate_gbps"] for key, flow in flows.items()} == pytest.approx(GBPS)
    assert replayed(map(json.loads, (folder / "steps.jsonl").read_text().splitlines())) == (
        {node["id"]: node["capacity_gbps"] for node in plan["nodes"]},
        {key: sorted(piece["path"] for piece in flow["pieces"]) for key, flow in flows.items()},
    )


def test_the_guides_source_and_webhook_body_are_valid():
    page = (ROOT / "docs/how-to/close-the-loop.md").read_text()
    source, body = re.findall(r"```json\n(.*?)```", page, re.DOTALL)
    assert Source.model_validate_json(source).links.up_value == 1
    assert WebhookEvent.model_validate_json(body).type == "plan.published"
