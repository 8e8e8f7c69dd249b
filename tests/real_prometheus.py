"""The system's Prometheus on loopback, with counters of traffic written into its storage."""

import json
import shutil
import subprocess
import time

import pytest

from tests.service import Client, free_port

GBPS = {("harbour", "control"): 6, ("harbour", "video"): 14, ("stadium", "control"): 5, ("stadium", "video"): 41}
LINKS = {("stadium", "exchange"): 1, ("campus", "stadium"): 0}
_BEFORE_SECONDS, _AFTER_SECONDS, _SCRAPE_SECONDS = 26 * 3600, 3600, 60
"""Samples go on into the future, so that the present has some for as long as the tests last."""

_IS_INSTALLED, _ABSENT = all(map(shutil.which, ["prometheus", "promtool"])), "the prometheus package is not installed"
needs_prometheus = pytest.mark.skipif(not _IS_INSTALLED, reason=_ABSENT)


def start_prometheus(deployment, gateways="ab", **configuration):
    """Its URL, which has a path. Each flow has a counter at each of two gateways, of which it holds those named."""
    if not _IS_INSTALLED:
        pytest.skip(_ABSENT)
    folder, now = deployment.folder, int(time.time())
    times = range(now - _BEFORE_SECONDS, now + _AFTER_SECONDS, _SCRAPE_SECONDS)
    lines = [
        f'user_bytes_total{{cell="{cell}",slice="{kind}",upf="{upf}"}} {gbps * 1e9 / 8 / 2 * (at - times[0])} {at}'
        for (cell, kind), gbps in GBPS.items()
        for upf in gateways
        for at in times
    ]
    lines += [f'link_up{{a="{a}",b="{b}"}} {up} {at}' for (a, b), up in LINKS.items() for at in times]
    (folder / "samples").write_text("\n".join([*lines, "# EOF\n"]))
    (folder / "prometheus.yml").write_text(json.dumps(configuration))
    fill = ["promtool", "tsdb", "create-blocks-from", "openmetrics", "--max-block-duration=200h", "samples", "blocks"]
    subprocess.run(fill, cwd=folder, check=True, capture_output=True)
    port = free_port()
    url = f"http://127.0.0.1:{port}/prom"
    flags = "--config.file=prometheus.yml", "--storage.tsdb.path=blocks", f"--web.external-url={url}"
    process = deployment.start("prometheus", *flags, f"--web.listen-address=127.0.0.1:{port}")
    with Client(port) as client:
        process.wait_until(lambda: client.status_of("/prom/-/ready") == 200)
    return url
