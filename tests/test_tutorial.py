"""The tutorials, and the page that goes on from them, on the command line."""

import re
import shlex
import shutil

import pytest

from tests.manual import DOCS, blocks, follow
from tests.service import Client, free_port

PAGES = "tutorial/from-sites-to-purchases.md", "how-to/hand-over.md", "tutorial/watch-it-live.md"


@pytest.mark.slow
def test_a_list_of_sites_leads_to_exports_a_failure_study_a_replay_purchases_and_an_alert(service, deployment):
    port, folder = free_port(), deployment.folder
    text = "".join((DOCS / name).read_text() for name in PAGES).replace(":9090", f":{port}").replace("15s", "1s")
    printed = follow(text, service, folder)
    [saved], [said] = re.findall(r"Replanning saved ([\d.]+)%", printed), re.findall(r"saved about (\d+)%", text)
    assert float(saved) == pytest.approx(float(said), abs=3)
    assert "graz-2 > graz-11 > graz-21 > leibnitz-5" in (folder / "flows.csv").read_text()
    assert (folder / "day.png").stat().st_size
    network = service.read("/v1/networks/styria")
    assert (network["plan_version"], network["diagnosis"]["reason"]) == (2, "radio_capacity")

    if not shutil.which("prometheus"):
        pytest.skip("the tutorial ran, but its alert needs prometheus on the PATH")
    serve, watch = map(shlex.split, blocks(text, "console")[-2:])
    assert serve == ["sliceplan", "serve"]
    prometheus = deployment.enter_context(Client(port))
    query = 'ALERTS{alertname="SliceplanSlaBroken", network="styria"}'
    deployment.start(*watch).wait_until(
        lambda: (
            prometheus.status_of("/-/ready") == 200 and prometheus.read("/api/v1/query", query=query)["data"]["result"]
        )
    )
