import json
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.api.body import Nesting
from app.formats.documents import MAX_DEPTH
from solver.model.errors import InputError
from solver.model.snapshot import MAX_BYTES
from tests.samples import mast_and_hub
from tests.service import PATIENCE, Deployment, until


@pytest.fixture(scope="module")
def tight():
    """An API with low caps, one network, and no worker."""
    with Deployment() as parts:
        caps = {"max_networks": 1, "max_waiting_requests": 1, "max_event_streams": 1, "upload_seconds": 1}
        client = parts.api(allowed_hosts="planner.test, api", allow_unauthenticated=True, **caps)
        client.queue("net", "snapshots", mast_and_hub())
        yield client


@contextmanager
def unfinished_post(client, header):
    with socket.create_connection(("127.0.0.1", client.port), timeout=PATIENCE) as connection:
        connection.sendall(f"POST /v1/networks/net/snapshots HTTP/1.1\r\nHost: localhost\r\n{header}\r\n\r\n".encode())
        yield connection


def chunk(data):
    return b"%x\r\n%s\r\n" % (len(data), data)


def status(connection):
    return int(connection.recv(12).split()[1])


def test_a_body_that_is_announced_as_too_large_is_refused_unread(api):
    with unfinished_post(api, f"Content-Length: {MAX_BYTES + 1}") as connection:
        assert status(connection) == 413


def test_an_endless_body_is_refused_while_it_is_read(api):
    with unfinished_post(api, "Transfer-Encoding: chunked") as connection:
        for _ in range(MAX_BYTES // 2**20 + 1):
            connection.sendall(chunk(b" " * 2**20))
        assert status(connection) == 413


def test_a_deeply_nested_body_is_refused_while_it_is_read(api):
    with unfinished_post(api, "Transfer-Encoding: chunked") as connection:
        connection.sendall(chunk(b'{"links":' + b"[" * 100))
        assert status(connection) == 422


def test_a_body_that_stops_coming_is_refused(tight):
    with unfinished_post(tight, "Content-Length: 10") as connection:
        assert status(connection) == 408


@settings(derandomize=True, deadline=None)
@given(st.text('[]{}"\\é', max_size=40), st.integers(MAX_DEPTH - 1, MAX_DEPTH + 1), st.integers(1, 9))
def test_nesting_ignores_brackets_in_text_however_the_body_is_cut(text, depth, size):
    value = text
    for _ in range(depth):
        value = [text, value]
    body, nesting, accepted = json.dumps(value, ensure_ascii=False).encode(), Nesting(), False
    with suppress(InputError):
        for start in range(0, len(body), size):
            nesting.feed(body[start : start + size])
        accepted = True
    assert accepted == (depth <= MAX_DEPTH)


def test_an_error_reply_is_small_however_much_is_wrong(api):
    body = mast_and_hub(**{f"{number}" + "x" * 1000: 1 for number in range(1000)})
    reply = api.post("/v1/networks/net/snapshots", json=body)
    assert (reply.status_code, len(reply.json()["errors"])) == (422, 20)
    assert len(reply.content) < 20_000


@pytest.mark.parametrize(("method", "path", "code"), [("GET", "/v2", 404), ("PUT", "/v1/networks", 405)])
def test_a_wrong_route_gets_a_problem_document(api, method, path, code):
    reply = api.request(method, path)
    assert (reply.json()["status"], reply.headers["Content-Type"]) == (code, "application/problem+json")


def test_networks_are_capped(tight):
    reply = tight.post("/v1/networks/second/snapshots", json=mast_and_hub())
    assert (reply.status_code, reply.headers["Retry-After"]) == (429, "2")
    assert tight.put("/v1/networks/second/options", json={}).status_code == 429


def test_waiting_requests_are_capped_and_a_refused_post_queues_nothing(tight):
    job = tight.queue("net", "telemetry", {}, wait=0.01)
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(tight.queue, "net", "telemetry", {}, wait=PATIENCE)
        successor = until(lambda: tight.job(job)["superseded_by"])
        assert tight.get(f"/v1/jobs/{successor}?wait=1").status_code == 429
        assert tight.post("/v1/networks/net/telemetry?wait=1", json={}).status_code == 429
        tight.delete(f"/v1/jobs/{successor}")
        assert waiting.result()["state"] == "cancelled"


def test_event_streams_are_capped_until_a_client_leaves(tight):
    def opens():
        with tight.stream("GET", "/v1/networks/net/events") as reply:
            return reply.status_code == 200

    with tight.events("net"):
        assert not opens()
    until(opens, 10)


@pytest.mark.parametrize(("host", "code"), [("api:8000", 200), ("192.0.2.7", 200), ("example.test", 403)])
def test_a_service_that_was_opened_answers_to_addresses_and_its_listed_names(tight, host, code):
    assert tight.get("/v1/networks", headers={"Host": host}).status_code == code
