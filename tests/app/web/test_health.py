"""The page is not green while something is wrong, in Chromium."""

import time

import pytest
from playwright.sync_api import expect

from tests.app.web.driving import assert_accessible, button, file, tab, visit
from tests.peers import Reply, flow, vector
from tests.samples import mast_and_hub, mast_rate

pytestmark = pytest.mark.slow


def expect_state(page, text):
    for place in "main > header [role=status]", "nav [aria-current=page]":
        expect(page.locator(f"{place} .badge")).to_have_text(text)


def test_a_source_that_fails_is_told_until_it_answers(page, service, peer):
    name = service.planned(mast_and_hub())
    visit(page, service, name)
    peer.answer = Reply(503)
    traffic = {"query": "q", "unit": "Gbit/s", "ingress_label": "cell", "traffic_type_label": "slice"}
    source = {"url": peer.url, "every_seconds": 1, "traffic": traffic}
    service.put(f"/v1/networks/{name}/source", json=source).raise_for_status()
    expect_state(page, "Source failing")
    assert_accessible(page)
    button(page, "See why").click()
    expect(page.get_by_role("tabpanel")).to_contain_text("answered 503")
    peer.answer = vector(flow("mast", "video", 20))
    expect_state(page, "SLA met")
    service.delete(f"/v1/networks/{name}")


@pytest.mark.parametrize("status", [500, 410])
def test_a_webhook_that_fails_is_told(page, service, peer, status):
    name = service.planned(mast_and_hub())
    visit(page, service, name)
    peer.answer = Reply(status)
    service.post(f"/v1/networks/{name}/webhooks", json={"url": peer.url}).raise_for_status()
    service.finish(name, "telemetry", mast_rate(35))
    expect_state(page, "Webhook failing")
    expect(page.get_by_text("1 webhook fails.")).to_be_visible()
    service.delete(f"/v1/networks/{name}")


def test_an_applied_version_that_breaks_an_sla_is_told_whether_or_not_it_is_the_latest(page, service):
    name = service.planned(mast_and_hub())
    service.put(f"/v1/networks/{name}/applied", json={"version": 1}).raise_for_status()
    visit(page, service, name)
    service.finish(name, "telemetry", mast_rate(60))
    expect(page.get_by_text("On version 1, which breaks an SLA")).to_be_visible()
    service.finish(name, "telemetry", mast_rate(35))
    expect_state(page, "Applied: SLA broken")
    service.put(f"/v1/networks/{name}/applied", json={"version": 2}).raise_for_status()
    expect_state(page, "SLA met")


def test_a_service_that_hangs_is_told_and_what_was_opened_meanwhile_recovers(page, deployment):
    service = deployment.serve()
    name = service.planned(mast_and_hub())
    service.finish(name, "telemetry", mast_rate(35))
    visit(page, service, name)
    expect_state(page, "SLA met")
    parts = [service.process, *service.process.parts("api")]
    for part in parts:
        part.suspend()
    try:
        panel = tab(page, "History")
        expect_state(page, "No contact")
        expect(panel).to_contain_text("The service does not answer")
    finally:
        for part in parts:
            part.resume()
    expect(panel).to_contain_text("What caused each version")
    expect_state(page, "SLA met")


def test_a_read_is_given_up_after_ten_seconds_and_asked_again(page, service):
    visit(page, service, service.planned(mast_and_hub()))
    page.route("**/plans?*", lambda _: None)
    began = time.monotonic()
    panel = tab(page, "History")
    expect(panel).to_contain_text("does not answer within 10 s", timeout=20_000)
    assert time.monotonic() - began >= 10
    page.route("**/plans?*", lambda route: route.continue_())
    expect(panel).to_contain_text("The history begins")


def test_an_event_stream_is_opened_anew_once_it_has_missed_two_heartbeats(page, service):
    """The page's clock jumps ahead, so the service's heartbeats seem to stay away."""
    page.clock.install()
    with page.expect_response("**/events"):
        visit(page, service, service.planned(mast_and_hub()))
    streams = []
    page.on("request", lambda sent: sent.url.endswith("/events") and streams.append(sent))
    page.clock.fast_forward(20_000)
    page.wait_for_timeout(3000)
    assert streams == []
    with page.expect_request("**/events", timeout=15_000):
        page.clock.fast_forward(36_000)


def test_in_a_hang_no_applied_version_is_said_to_hold_and_the_add_dialog_says_why_it_waits(page, service):
    name = service.planned(mast_and_hub())
    service.put(f"/v1/networks/{name}/applied", json={"version": 1}).raise_for_status()
    visit(page, service, name)
    panel = tab(page, "Settings")
    expect(panel).to_contain_text("It holds for the latest traffic")
    page.route("**/v1/**", lambda _: None)
    button(page, "Add a network").click()
    page.get_by_label("Topology or snapshot").set_input_files(file("links.csv", "source,target\na,b"))
    expect(page.get_by_role("dialog")).to_contain_text("The service does not answer")
    page.keyboard.press("Escape")
    expect(panel).to_contain_text("Whether it still holds is not known")
    expect(page.locator(".good")).to_have_count(0)


def test_a_what_if_that_was_asked_in_an_outage_is_planned_after_it(page, service):
    visit(page, service, service.planned(mast_and_hub()))
    page.route("**/v1/**", lambda route: route.abort())
    panel = tab(page, "What-if")
    page.get_by_role("slider").fill("110")
    expect(panel).to_contain_text("The service does not answer")
    page.unroute("**/v1/**")
    expect(panel).to_contain_text("With this change every SLA is met")


def test_a_reader_is_told_before_it_fills_in_a_study(page, deployment):
    service = deployment.serve(token="writer-0123456789abcdef", read_token="reader-0123456789abcdef")
    name = service.planned(mast_and_hub())
    page.add_init_script("sessionStorage.setItem('sliceplan-token', 'reader-0123456789abcdef')")
    visit(page, service, name)
    for title, action in (
        ("What-if", "Try this change"),
        ("Failures", "Try every failure"),
        ("Growth", "Find the runway"),
        ("Decisions", "Give them slices"),
    ):
        expect(tab(page, title)).to_contain_text("Your token may only read")
        expect(button(page, action)).to_be_disabled()
