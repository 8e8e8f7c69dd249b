"""The API, the page and the API's browser behind nginx, as the manual sets it up."""

import os
import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.samples import mast_and_hub, mast_rate
from tests.service import Client, free_port

NGINX = shutil.which("nginx", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
[LOCATION] = re.findall(
    r"```nginx\n(.*?)```", (Path(__file__).parents[3] / "docs/how-to/run-the-service.md").read_text(), re.S
)
SILENT = re.sub(r".*X-Forwarded-Prefix.*", "", LOCATION)

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not NGINX, reason="the nginx package is not installed")]


def proxy(deployment, api, location):
    """A client of nginx, in front of `api`."""
    port, folder = free_port(), deployment.folder
    paths = "".join(f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    server = f"server {{ listen 127.0.0.1:{port}; {location.replace('http://127.0.0.1:8000', api.url)} }}"
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}} http {{ access_log off; {paths} {server} }}"
    )
    client = deployment.enter_context(Client(port))
    process = deployment.start(NGINX, "-e", "stderr", "-c", folder / "nginx.conf")
    process.wait_until(lambda: client.status_of("/sliceplan/healthz") == 200)
    return client


@pytest.mark.parametrize("by_setting", [False, True])
def test_paths_in_replies_lead_back_through_the_proxy(deployment, api, by_hand, by_setting):
    if by_setting:
        front = proxy(deployment, deployment.api(redis_url=by_hand.store.url, root_path="sliceplan/"), SILENT)
    else:
        front = proxy(deployment, api, LOCATION)
    reply = front.post("/sliceplan/v1/networks/net/snapshots", json=mast_and_hub())
    assert front.read(reply.headers["Location"])["id"] == by_hand.finish().id
    by_hand.plan("telemetry", mast_rate(42))
    first = front.read("/sliceplan/v1/networks/net/plans", limit=1)
    assert [plan["version"] for plan in front.read(first["next"])["plans"]] == [1]
    assert front.read("/sliceplan/openapi.json")["servers"] == [{"url": "/sliceplan"}]


def test_the_page_and_the_api_browser_need_not_be_told_the_prefix(page, deployment, service):
    front, name = proxy(deployment, service, SILENT), service.planned(mast_and_hub())
    strays = []
    page.on("response", lambda reply: reply.status >= 400 and strays.append(reply.url))
    page.goto(f"{front.url}/sliceplan/#{name}")
    expect(page.locator("main > header")).to_contain_text("version 1")
    service.finish(name, "telemetry", mast_rate(42))
    expect(page.locator("main > header")).to_contain_text("version 2")
    page.get_by_role("tab", name="What-if").click()
    page.get_by_role("slider").fill("50")
    expect(page.get_by_role("tabpanel")).to_contain_text("every SLA is met")

    page.get_by_role("link", name="API", exact=True).click()
    page.get_by_text("/healthz").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table tbody .response-col_status")).to_have_text("200")
    expect(page.locator(".request-url")).to_contain_text(f"{front.url}/sliceplan/healthz")
    assert strays == []
