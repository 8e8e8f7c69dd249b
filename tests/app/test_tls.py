"""Whom the outbound clients trust, what they present, and how they name a failed handshake."""

import json
import os
import shutil
import ssl
import subprocess
from datetime import UTC, datetime
from pathlib import Path

import certifi
import pytest
from cryptography.hazmat.primitives import serialization

from app.tls import CERT_FILE, KEY_FILE, KEY_PASSWORD, client_context
from tests.certificates import Authority
from tests.command import sliceplan
from tests.peers import Reply, flow, source, vector
from tests.real_prometheus import needs_prometheus
from tests.real_redis import needs_redis, start_redis
from tests.samples import mast_and_hub
from tests.service import free_port, until

pytestmark = pytest.mark.slow
EXAMPLES = Path(__file__).parents[2] / "examples"
GOOD = vector(flow("harbour", "video", 3))
EXPIRED = {"not_before": datetime(2020, 1, 1, tzinfo=UTC), "not_after": datetime(2021, 1, 1, tzinfo=UTC)}
NGINX = shutil.which("nginx", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("tls"))


@pytest.fixture(autouse=True)
def trusted(authority, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(authority.file))
    monkeypatch.delenv("SSL_CERT_DIR", raising=False)


@pytest.fixture
def present(monkeypatch):
    """This is a function that sets the client certificate, its key and its password, as far as they are given."""

    def present(*values):
        for name, value in zip((CERT_FILE, KEY_FILE, KEY_PASSWORD), values, strict=False):
            monkeypatch.setenv(name, str(value))

    return present


def pull(url, *flags):
    return sliceplan("pull", EXAMPLES / "small.json", "-", *flags, stdin=json.dumps(source(url)))


def replay(url):
    return sliceplan("replay", EXAMPLES / "small.json", EXAMPLES / "small-evening.csv", "--url", url, "--network", "n")


def encrypt(file, password):
    key = serialization.load_pem_private_key(file.read_bytes(), None)
    lock = serialization.BestAvailableEncryption(password.encode())
    file.write_bytes(key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, lock))


def test_a_private_authority_is_trusted_beside_the_public_ones(authority):
    public = ssl.create_default_context(cafile=certifi.where()).get_ca_certs(binary_form=True)
    own = ssl.PEM_cert_to_DER_cert(authority.file.read_text())
    assert set(client_context().get_ca_certs(binary_form=True)) == {*public, own}


@pytest.mark.parametrize("command", [pull, replay])
@pytest.mark.parametrize(
    ("server", "words"),
    [
        ({"host": "other.test"}, "is for another host name"),
        (EXPIRED, "has expired"),
        ({"not_before": datetime(2999, 1, 1, tzinfo=UTC), "not_after": datetime(3000, 1, 1, tzinfo=UTC)}, "valid yet"),
        ({"mutual": True, "version": ssl.TLSVersion.TLSv1_2}, f"demands a client certificate. Name one in {CERT_FILE}"),
    ],
)
def test_each_fault_is_named_as_such_and_not_blamed_on_the_authority(authority, command, server, words):
    with authority.peer(GOOD, **server) as peer:
        result = command(peer.url)
    assert (result.exit_code, words in result.stderr, "SSL_CERT" in result.stderr) == (1, True, False), result.stderr


@pytest.mark.parametrize("command", [pull, replay])
def test_an_unknown_authority_is_named(tmp_path, command):
    with Authority(tmp_path, "stranger").peer(GOOD) as peer:
        assert "its authority is unknown" in command(peer.url).stderr


def test_a_client_certificate_is_demanded_refused_and_taken_as_its_files_change(authority, present, tmp_path):
    with authority.peer(GOOD, mutual=True) as peer:
        assert "demands a client certificate" in pull(peer.url).stderr
        files = authority.issue("client", **EXPIRED)
        present(*files)
        assert "the client certificate has expired" in pull(peer.url).stderr
        for new, old in zip(Authority(tmp_path, "stranger").issue("client"), files, strict=True):
            shutil.copy(new, old)
        assert "refuses the client certificate" in pull(peer.url).stderr
        assert (authority.issue("client"), peer.requests) == (files, [])
        assert pull(peer.url).exit_code == 0
        pull(peer.url, "--start", 0, "--end", 0, "--step", 1)
        replay(peer.url)
    assert [request.path.rpartition("/")[2] for request in peer.requests] == ["query", "query_range", "snapshots"]


def test_the_demand_is_named_even_when_a_posted_body_loses_the_servers_alert(authority):
    """That is a race, which about one post in three loses."""
    with authority.peer(GOOD, mutual=True) as peer:
        document = json.dumps(source(peer.url, traffic={"query": "traffic" + " " * 3000}))
        for _ in range(30):
            assert "demands a client" in sliceplan("pull", EXAMPLES / "small.json", "-", stdin=document).stderr


def test_a_key_may_have_a_password_and_share_the_certificates_file(authority, present):
    certificate, key = authority.issue("client")
    encrypt(key, "hush")
    certificate.write_text(certificate.read_text() + key.read_text())
    present(certificate, "", "hush")
    with authority.peer(GOOD, mutual=True) as peer:
        assert pull(peer.url).exit_code == 0


@pytest.mark.parametrize("command", ["api", "serve"])
@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["absent", "own.key"], f"{CERT_FILE}: cannot be read: No such file"),
        (["own.crt", "absent"], f"{KEY_FILE}: cannot be read: No such file"),
        (["", "own.key"], f"{CERT_FILE}: is missing"),
        (["own.crt"], f"{CERT_FILE}: should hold a PEM certificate, with its PEM key"),
        (["own.key", "own.crt"], f"{CERT_FILE}: should hold a PEM certificate"),
        (["own.crt", "other.key"], f"{KEY_FILE}: is not the key of"),
        (["locked.crt", "locked.key"], f"{KEY_PASSWORD}: is missing"),
        (["locked.crt", "locked.key", "hush-2"], f"{KEY_PASSWORD}: does not open the key"),
    ],
)
def test_a_certificate_that_cannot_be_used_stops_the_start(authority, present, monkeypatch, command, settings, words):
    monkeypatch.chdir(authority.folder)
    for name in "own", "other", "locked":
        authority.issue(name)
    encrypt(Path("locked.key"), "hush-1")
    present(*settings)
    result = sliceplan(command, "--redis-url", "unix:///absent")
    assert (result.exit_code, words in result.stderr, "hush" in result.output) == (2, True, False), result.stderr


def test_an_unreadable_file_of_authorities_is_named_and_stops_no_plain_call(peer, monkeypatch, tmp_path):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "absent"))
    peer.answer = GOOD
    assert (pull(peer.url).exit_code, "answered 200" in replay(peer.url).stderr) == (0, True)
    for command in pull, replay:
        assert "SSL_CERT_FILE cannot be read" in command(peer.url.replace("http", "https")).stderr


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_a_folder_of_authorities_adds_to_the_file(authority, monkeypatch, tmp_path):
    second = Authority(tmp_path, "second")
    subprocess.run(["openssl", "rehash", tmp_path], check=True)
    monkeypatch.setenv("SSL_CERT_DIR", str(tmp_path))
    for each in authority, second:
        with each.peer(GOOD) as peer:
            assert pull(peer.url).exit_code == 0


@needs_prometheus
def test_a_real_prometheus_demands_the_certificate_and_takes_it(deployment, authority, present):
    certificate, key = map(str, authority.issue("server"))
    tls = {"cert_file": certificate, "key_file": key, "client_ca_file": str(authority.file)}
    web = {"tls_server_config": tls | {"client_auth_type": "RequireAndVerifyClientCert"}}
    (deployment.folder / "web.yml").write_text(json.dumps(web))
    (deployment.folder / "prometheus.yml").write_text("{}")
    address = f"127.0.0.1:{free_port()}"
    flags = "--config.file=prometheus.yml", "--storage.tsdb.path=blocks", "--web.config.file=web.yml"
    server = deployment.start("prometheus", *flags, f"--web.listen-address={address}")
    server.wait_until(lambda: "Server is ready" in server.log())
    assert all("demands a client certificate" in pull(f"https://{address}").stderr for _ in range(20))
    present(*authority.issue("client"))
    assert "gives no series" in pull(f"https://{address}").stderr


@pytest.mark.skipif(not NGINX, reason="the nginx package is not installed")
def test_the_service_pulls_and_delivers_through_nginx_once_its_certificate_is_renewed(deployment, authority, peer):
    (certificate, key), port, folder = authority.issue("server"), free_port(), deployment.folder
    paths = "".join(f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}} http {{ access_log off; {paths} server {{"
        f"listen 127.0.0.1:{port} ssl; ssl_certificate {certificate}; ssl_certificate_key {key};"
        f"ssl_client_certificate {authority.file}; ssl_verify_client on; location / {{ proxy_pass {peer.url}; }} }} }}"
    )
    url, proxy = f"https://127.0.0.1:{port}", deployment.start(NGINX, "-e", "stderr", "-c", folder / "nginx.conf")
    proxy.wait_until(lambda: "connection refused" not in pull(url).stderr)
    for command in pull, replay:
        assert "demands a client certificate" in command(url).stderr

    files = dict(zip(["outbound_cert_file", "outbound_key_file"], authority.issue("client", **EXPIRED), strict=True))
    service, net = deployment.serve(outbound_hosts=f"127.0.0.1:{port}", **files), "/v1/networks/port"
    peer.answer = lambda request: vector(flow("mast", "video", 9)) if "/api/" in request.path else Reply()
    service.put(f"{net}/options", json={}).raise_for_status()
    service.post(f"{net}/webhooks", json={"url": url}).raise_for_status()
    service.finish("port", "snapshots", mast_and_hub())

    def delivery():
        return service.read(f"{net}/webhooks")["webhooks"][0]["last_delivery"]

    for report in until(delivery), service.post(f"{net}/source/preview", json=source(url)).json():
        assert "refuses the client certificate" in report["error"]
    authority.issue("client")
    assert service.post(f"{net}/source/preview", json=source(url)).json()["flows"] == 1
    until(lambda: delivery()["error"] is None)


@needs_redis
@pytest.mark.parametrize("signer", ["public", "private"])
def test_the_stores_authority_may_be_a_public_one_or_that_in_the_file(deployment, authority, monkeypatch, signer):
    """Nobody can have a certificate for loopback from a public authority, so the list of those is exchanged."""
    public, port = Authority(deployment.folder, "public"), free_port()
    monkeypatch.setattr(certifi, "where", lambda: str(public.file))
    certificate, key = (public if signer == "public" else authority).issue("store")
    tls = "--tls-cert-file", certificate, "--tls-key-file", key, "--tls-auth-clients", "no"
    start_redis(deployment, *tls, "--tls-port", port)
    for ending in "", "/1?", "?socket_timeout=9":
        assert sliceplan("backup", "-", "--redis-url", f"rediss://127.0.0.1:{port}{ending}").exit_code == 0
