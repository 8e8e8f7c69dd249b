import json
import select
import socket
from contextlib import suppress

import pytest

from app.worker.worker import Worker
from tests.command import sliceplan
from tests.real_redis import Address, needs_redis, start_redis
from tests.service import free_port, until

pytestmark = needs_redis


def test_a_setting_that_can_lose_data_is_in_the_log_once_and_in_a_metric_while_it_lasts(deployment):
    redis = start_redis(deployment, "--maxmemory-policy", "allkeys-lru")
    client = deployment.api(redis_url=redis.url)

    def warned():
        lines = map(json.loads, client.process.log().splitlines())
        return [line["setting"] for line in lines if line["event"] == "store may lose data"]

    def unsafe():
        return [line for line in client.get("/metrics").text.splitlines() if line.startswith("sliceplan_store_unsafe")]

    def series(value):
        return [f'sliceplan_store_unsafe{{setting="{name}"}} {value}' for name in ("maxmemory-policy", "appendonly")]

    assert (warned(), unsafe()) == (["maxmemory-policy", "appendonly"], series(1.0))
    assert (client.status_of("/readyz"), len(warned())) == (200, 2)
    redis.config_set("maxmemory-policy", "noeviction", "appendonly", "yes")
    assert (client.status_of("/readyz"), len(warned()), unsafe()) == (200, 2, series(0.0))


class EnterpriseProxy(Address):
    """By its documents, Redis Enterprise's proxy answers MGET across slots. This one does for an empty store."""

    prefix = b"-"

    def finish_request(self, request, client_address):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.target.port)) as server:
            while data := (source := select.select([request, server], [], [])[0][0]).recv(2**16):
                if source is server:
                    request.sendall(data.replace(b"-CROSSSLOT", self.prefix + b"CROSSSLOT"))
                elif data.startswith(b"*3\r\n$4\r\nMGET"):
                    request.sendall(b"*2\r\n$-1\r\n$-1\r\n")
                else:
                    server.sendall(data)


@pytest.mark.slow
@pytest.mark.parametrize("prefix", [b"-", b"-ERR "])
def test_a_cluster_that_allows_mget_across_slots_is_refused_for_its_transactions(deployment, monkeypatch, prefix):
    cluster = start_redis(deployment, "--cluster-enabled", "yes", "--cluster-port", free_port())
    cluster.execute_command("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
    until(lambda: b"cluster_state:ok" in cluster.execute_command("CLUSTER", "INFO"))
    proxy = EnterpriseProxy(deployment, cluster)
    proxy.prefix = prefix
    monkeypatch.setattr(Worker, "run", lambda _: pytest.fail("The worker started."))
    result = sliceplan("worker", "--redis-url", proxy.url)
    assert (result.exit_code, "refuses a transaction over keys in different slots" in result.stderr) == (1, True)
