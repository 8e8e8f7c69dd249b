"""A store that cannot be used is named for what it is, with the cure."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from app.store.causes import ACL_RULES
from app.worker.worker import Worker
from tests.command import sliceplan
from tests.real_redis import needs_redis, start_redis
from tests.samples import mast_and_hub, mast_rate
from tests.service import Deployment, free_port

pytestmark = [needs_redis, pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")]
MANUAL = (Path(__file__).parents[3] / "docs/how-to/run-the-service.md").read_text()
USERS = {
    "deaf": "~* +@all",
    "narrow": "~sliceplan:* &* +@all",
    "scriptless": "~* &* +@all -eval -lpos",
    "reader": "~* &* +@read",
}


@pytest.fixture(autouse=True)
def no_worker_runs_here(monkeypatch):
    monkeypatch.setattr(Worker, "run", lambda _: pytest.fail("The worker started."))


@pytest.fixture(scope="module")
def servers():
    with Deployment() as deployment:
        key, certificate = deployment.folder / "key", deployment.folder / "certificate"
        request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=store -addext subjectAltName=IP:127.0.0.1"
        subprocess.run(["openssl", *request.split(), "-keyout", key, "-out", certificate], check=True)
        tls = "--tls-cert-file", certificate, "--tls-key-file", key, "--tls-ca-cert-file", certificate
        ports = {"tls": free_port(), "mutual": free_port()}
        redis = start_redis(deployment, *tls, "--tls-port", ports["tls"], "--tls-auth-clients", "no")
        start_redis(deployment, *tls, "--tls-port", ports["mutual"])
        cluster = start_redis(deployment, "--cluster-enabled", "yes", "--cluster-port", free_port())
        for user, rules in USERS.items():
            redis.execute_command("ACL", "SETUSER", user, "on", ">hush", *rules.split())
        deployment.redis = redis
        deployment.words = ports | {"plain": redis.port, "cluster": cluster.port, "ca": certificate, "key": key}
        yield deployment


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("redis://deaf:hush@127.0.0.1:{plain}", ["PUBLISH on the channel", "SUBSCRIBE on", ACL_RULES]),
        ("redis://narrow:hush@127.0.0.1:{plain}", ["does not allow the keys rq:*.", ACL_RULES]),
        ("redis://scriptless:hush@127.0.0.1:{plain}", ["does not allow EVAL, LPOS.", ACL_RULES]),
        ("redis://reader:hush@127.0.0.1:{plain}", ["ACL refuses", ACL_RULES]),
        ("redis://127.0.0.1:{plain}/99", ["no database of that number"]),
        ("redis://127.0.0.1:{cluster}", ["is a Redis cluster"]),
        ("redis://127.0.0.1:{cluster}/2", ["is a Redis cluster"]),
        ("redis://:hush@127.0.0.1:{tls}", ["speaks TLS", "with rediss://"]),
        ("rediss://127.0.0.1:{plain}", ["speaks no TLS", "with redis://"]),
        ("rediss://127.0.0.1:{tls}", ["not trusted: self", "ssl_ca_certs"]),
        ("rediss://localhost:{tls}?ssl_ca_certs={ca}", ["for another host"]),
        ("rediss://127.0.0.1:{tls}?ssl_ca_certs={ca}.absent", ["cannot be read"]),
        ("rediss://127.0.0.1:{mutual}?ssl_ca_certs={ca}", ["wants a client certificate", "ssl_certfile"]),
    ],
)
def test_a_store_that_can_never_work_is_refused_at_start_up(servers, url, words):
    result = sliceplan("worker", "--redis-url", url.format(**servers.words))
    assert (result.exit_code, [word for word in words if word not in result.stderr]) == (1, []), result.stderr
    assert "hush" not in result.output


@pytest.mark.parametrize("command", ["api", "serve", "worker --check", "backup -"])
def test_every_command_names_the_cause(servers, command):
    result = sliceplan(*command.split(), "--redis-url", f"{servers.redis.url}/99")
    assert (result.exit_code, "no database of that number" in result.stderr) == (1, True)


def test_the_cure_for_a_client_certificate_works(servers):
    url = "rediss://127.0.0.1:{mutual}?ssl_ca_certs={ca}&ssl_certfile={ca}&ssl_keyfile={key}".format(**servers.words)
    assert sliceplan("backup", "-", "--redis-url", url).exit_code == 0


@pytest.mark.slow
def test_the_manuals_user_can_do_everything_over_tls_and_a_right_taken_away_is_named(servers, deployment):
    command = re.search(r"^ACL SETUSER .*", MANUAL, re.MULTILINE)[0]
    assert command.endswith(ACL_RULES)
    servers.redis.execute_command(*command.split())
    url = "rediss://sliceplan:PASSWORD@127.0.0.1:{tls}/3?ssl_ca_certs={ca}".format(**servers.words)
    servers.redis.acl_log_reset()
    client = deployment.serve(redis_url=url)
    name = client.planned(mast_and_hub())
    client.finish(name, "what-if", mast_rate(42))
    assert "sliceplan_store_used_bytes" in client.get("/metrics").text
    assert sliceplan("backup", "-", "--redis-url", url).exit_code == 0
    assert client.delete(f"/v1/networks/{name}").status_code == 204
    assert servers.redis.execute_command("ACL", "LOG") == []

    servers.redis.execute_command("ACL", "SETUSER", "sliceplan", "resetchannels")
    for reply in client.get("/readyz"), client.post(f"/v1/networks/{name}/snapshots", json=mast_and_hub()):
        assert (reply.status_code, ACL_RULES in reply.json()["detail"]) == (503, True)


def test_a_store_that_waits_for_its_replicas_says_so(servers):
    servers.redis.config_set("min-replicas-to-write", 1)
    backup = Path(__file__).with_name("samples") / "format-1.jsonl"
    result = sliceplan("restore", backup, "--redis-url", f"{servers.redis.url}/4")
    servers.redis.config_set("min-replicas-to-write", 0)
    assert (result.exit_code, "Bring its replicas back" in result.stderr) == (1, True)
