"""The image's address, `::`, on hosts with IPv4, IPv6 or both. Each host is a network namespace with loopback alone."""

import errno
import os
import shutil
import socket
import subprocess

import pytest

from app.api.listener import listen, local_url
from app.settings import load_settings
from tests.command import SLICEPLAN
from tests.deploy.compose import assignments, instructions

HOST = assignments(instructions("ENV")[-1])["SLICEPLAN_HOST"]
SETUPS = {
    "both": ("true", ["127.0.0.1", "[::1]"]),
    "both, with bindv6only": ("echo 1 > /proc/sys/net/ipv6/bindv6only", ["127.0.0.1", "[::1]"]),
    "IPv4": ("echo 1 > /proc/sys/net/ipv6/conf/all/disable_ipv6", ["127.0.0.1"]),
    "IPv6": ("ip address delete 127.0.0.1/8 dev lo", ["[::1]"]),
}


@pytest.mark.slow
@pytest.mark.parametrize(("setup", "addresses"), SETUPS.values(), ids=SETUPS)
def test_the_api_and_the_workers_probe_answer_at_each_address_of_the_host(deployment, setup, addresses):
    tools = all(map(shutil.which, ["unshare", "nsenter", "ip", "curl"]))
    if not tools or subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode:
        pytest.skip("it takes iproute2, curl, and the right to make a network namespace")
    host = deployment.start("unshare", "--net", "sh", "-ec", f"ip link set lo up; {setup}; echo made; exec sleep 600")
    host.wait_until(lambda: "made" in host.log())
    inside = "nsenter", f"--net=/proc/{host.pid}/ns/net"
    store = "--port", 6379, "--bind", addresses[-1].strip("[]"), "--protected-mode", "no"
    deployment.data.mkdir()
    deployment.start(*inside, *deployment.embedded.command(), *store)
    settings = {"redis_url": f"redis://{addresses[-1]}:6379", "token": "all", "host": HOST}
    api, worker = (deployment.start(*inside, SLICEPLAN, part, **settings) for part in ("api", "worker"))

    def succeeds(*command):
        return deployment.start(*inside, *command, **settings).wait(60) == 0

    worker.wait_until(lambda: "worker ready" in worker.log())
    api.wait_until(lambda: "api listening" in api.log())
    assert succeeds(SLICEPLAN, "worker", "--check")
    for address in addresses:
        assert succeeds("curl", "--fail", "--globoff", "--noproxy", "*", f"http://{address}:8000/readyz"), address


def test_on_a_kernel_without_ipv6_every_address_means_those_of_ipv4(monkeypatch):
    class WithoutIpv6(socket.socket):
        def __init__(self, family, *arguments):
            if family == socket.AF_INET6:
                raise OSError(errno.EAFNOSUPPORT, os.strerror(errno.EAFNOSUPPORT))
            super().__init__(family, *arguments)

    monkeypatch.setattr(socket, "socket", WithoutIpv6)
    with listen("::", 0) as listener:
        assert listener.getsockname()[0] == "0.0.0.0"
    with pytest.raises(OSError, match="Choose another --host"):
        listen("::1", 0)


@pytest.mark.parametrize(("host", "name"), [("[::1]", "[::1]"), ("fd00::2", "[fd00::2]"), ("[::]", "localhost")])
def test_an_ipv6_address_may_come_in_brackets_and_has_them_once_in_a_url(host, name):
    assert local_url(load_settings(host=host).host, 80) == f"http://{name}:80"
