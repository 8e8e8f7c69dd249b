import json
import re

import pytest

from tests.command import sliceplan
from tests.samples import mast_and_hub
from tests.service import Deployment, until

TOKEN, READ_TOKEN, PASSWORD = "write-5f1c9a", "read-77b0e2", "pass/word-31d8"
OPEN = {"/", "/healthz", "/readyz", "/openapi.json", "/docs"}


@pytest.fixture(scope="module")
def guarded():
    with Deployment() as parts:
        parts.start_store()
        parts.store().redis.config_set("requirepass", PASSWORD)
        url = f"{parts.embedded.url}?password={PASSWORD.replace('/', '%2F')}"
        client = parts.api(token=TOKEN, read_token=READ_TOKEN, redis_url=url, log_level="debug")
        del client.headers["Authorization"]
        yield client


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def operations(client):
    for path, methods in client.read("/openapi.json")["paths"].items():
        yield from ((method.upper(), re.sub(r"\{.*?\}", "1", path)) for method in methods if path not in OPEN)


@pytest.mark.parametrize(
    "headers", [{}, bearer("wrong"), bearer(TOKEN[:-1]), {"Authorization": TOKEN}, {"Authorization": b"Bearer \xe9"}]
)
def test_every_route_needs_the_token(guarded, headers):
    for method, path in [*operations(guarded), ("GET", "/unknown")]:
        reply = guarded.request(method, path, headers=headers)
        assert (reply.status_code, reply.json()["status"]) == (401, 401), path
        assert reply.headers["WWW-Authenticate"].startswith("Bearer")


def test_the_read_token_only_reads_and_the_other_does_everything(guarded):
    for method, path in operations(guarded):
        assert guarded.request(method, path, headers=bearer(TOKEN)).status_code not in (401, 403)
        status = guarded.request(method, path, headers=bearer(READ_TOKEN)).status_code
        assert status in ((200, 404) if method == "GET" else (403,)), path


def test_a_token_can_ask_whether_it_may_write(guarded):
    replies = [guarded.get("/v1/access", headers=bearer(token)).json() for token in (TOKEN, READ_TOKEN)]
    assert replies == [{"may_write": True}, {"may_write": False}]


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/openapi.json", "/docs"])
def test_health_checks_and_the_description_are_open(guarded, path):
    assert guarded.get(path).status_code == 200


def test_logs_are_json_with_request_job_and_network_ids_and_no_secret(guarded):
    for secret in TOKEN, READ_TOKEN, PASSWORD:
        guarded.get(f"/v1/networks/{secret}?token={secret}", headers=bearer(secret) | {"X-Request-ID": secret})
    headers = bearer(TOKEN) | {"X-Request-ID": "trace-1"}
    reply = guarded.post("/v1/networks/logged/snapshots", json=mast_and_hub(), headers=headers)
    assert reply.headers["X-Request-ID"] == "trace-1"
    until(lambda: "/logged/" in guarded.process.log())
    lines = list(map(json.loads, guarded.process.log().splitlines()))
    ids = {"request_id": "trace-1", "job_id": reply.json()["id"], "network": "logged"}
    assert any(line.items() >= ids.items() for line in lines)
    assert not re.search(f"{TOKEN}|{READ_TOKEN}|word-31d8", guarded.process.log())


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "example.test"},
        {"Host": "localhost.example.test"},
        {"Host": "127.0.0.1.example.test:8000"},
        {"Host": "example.test@localhost"},
        {"Host": "["},
        {"Origin": "http://example.test"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_with_no_token_a_foreign_host_or_origin_is_refused(api, headers):
    assert api.post("/v1/networks/net/snapshots", json=mast_and_hub(), headers=headers).status_code == 403
    assert api.read("/v1/networks") == {"networks": []}


@pytest.mark.parametrize("host", ["localhost:8000", "127.0.0.1", "[::1]:8000", "LOCALHOST"])
def test_with_no_token_the_services_own_page_is_served(api, host):
    assert api.get("/v1/networks", headers={"Host": host, "Origin": f"http://{host}"}).status_code == 200


@pytest.mark.parametrize("command", ["serve", "api"])
def test_with_no_token_it_listens_only_on_loopback(command):
    result = sliceplan(command, "--host", "0.0.0.0")
    assert result.exit_code == 2
    assert "SLICEPLAN_TOKEN" in result.stderr
    assert "--allow-unauthenticated" in result.stderr
