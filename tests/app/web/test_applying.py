"""What a plan asks of the network, on the page."""

import re

import pytest
from playwright.sync_api import expect

from tests.app.web.driving import assert_accessible, await_marks, button, link_key, tab, visit
from tests.samples import busy_link, mast_and_hub, pinned

pytestmark = pytest.mark.slow


def test_steps_that_overbook_are_shown_unasked_and_the_order_is_not_said_to_fit(page, service):
    name = service.planned(pinned(chat="hub", web="depot"))
    service.finish(name, "snapshots", pinned(chat="depot", web="hub"))
    visit(page, service, name)
    panel = tab(page, "History")
    expect(panel).to_contain_text("2 steps overbook a site.")
    steps = page.get_by_role("list", name="Steps that overbook").get_by_role("listitem")
    expect(steps).to_contain_text(["Make the slice of chat at mast on depot", "Move chat at mast to depot"])
    expect(panel).to_contain_text(re.compile(r"slices changed \(\d+% of all\)"))
    expect(panel).not_to_contain_text("order that fits")
    assert_accessible(page)


def test_a_type_is_pooled_by_a_what_if_and_its_pool_is_then_shown_and_has_one_step(page, service):
    name = service.planned(mast_and_hub())
    visit(page, service, name)
    panel = tab(page, "What-if")
    page.get_by_label("What changes").select_option("pooled")
    button(page, "Try this change").click()
    expect(panel).to_contain_text("1 slice and 1 pool changed")
    page.get_by_text("Make it real").click()
    button(page, "Post to the live network").click()
    tab(page, "Slices")
    button(page, "video: a pool of 30 for 20 Gb/s in 1 flow").click()
    expect(page.get_by_role("complementary")).to_contain_text("Pool of video20 of 30 Gb/s, 1 flow")
    button(page, "video: a slice of").click()
    expect(page.get_by_role("complementary")).to_contain_text("Processing in a pool of 30 Gb/s")
    assert_accessible(page)
    expect(tab(page, "History")).to_contain_text("Make the pool of video on hub: 30 Gb/s")


def test_the_links_that_need_queues_are_told_and_marked_and_so_are_flows_that_are_late_even_so(page, service):
    name = service.planned(busy_link(dscp=46, fixed_latency_ms=0.25))
    visit(page, service, name)
    panel = page.get_by_role("tabpanel")
    expect(panel).to_contain_text("The SLAs hold only with priority queues on 1 link.")
    expect(panel).to_contain_text("Fixed 0.25 ms")
    expect(page.get_by_role("table", name="Queues").get_by_role("row")).to_contain_text(["control046", "video1–"])
    await_marks(page, "edge.queued", [link_key("mast", "hub")])
    page.get_by_role("list", name="Links that need queues").get_by_role("button").click()
    expect(page.get_by_role("complementary")).to_contain_text("needed towards hub")
    expect(panel).not_to_contain_text("may miss the SLA")
    assert_accessible(page)
    service.finish(name, "telemetry", {"traffic_types": [{"id": "control", "queue": 7}]})
    expect(page.get_by_role("list", name="Flows that may be late")).to_contain_text("control at mast")


def test_routing_policies_are_refused_with_the_cure_and_saved_once_nodes_have_addresses(page, service):
    name = service.planned(pinned(chat="hub"))
    visit(page, service, name)
    button(page, "Export").click()
    page.get_by_label("Head end").fill("mast")
    button(page, "FRRouting policies").click()
    expect(page.locator("#exports")).to_contain_text(re.compile("have no address, which .* has no sid", re.DOTALL))
    routers = [{"id": node, "address": f"192.0.2.{at}", "sid": 16000 + at} for at, node in ((1, "mast"), (2, "hub"))]
    service.finish(name, "telemetry", {"nodes": routers})
    with page.expect_download() as saved:
        button(page, "FRRouting policies").click()
    assert saved.value.suggested_filename == f"{name}-mast-frr.conf"
    assert "endpoint 192.0.2.2" in saved.value.path().read_text()
