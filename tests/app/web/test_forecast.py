"""The Forecast panel in Chromium, against the real service."""

import pytest
from playwright.sync_api import expect

from tests.app.web.driving import assert_accessible, button, figure, tab, visit
from tests.samples import mast_and_hub, mast_rate, two_masts

pytestmark = pytest.mark.slow


def test_reserves_and_breaches_follow_telemetry_for_the_network_and_for_one_ingress(page, service):
    snapshot = two_masts()
    snapshot["ingresses"][0]["traffic_gbps"]["video"] = 4
    name = service.planned(snapshot, algorithm="greedy")
    visit(page, service, name)
    panel = tab(page, "Forecast")
    expect(panel).to_contain_text("This plan reserves nothing above its traffic")

    risk = {"traffic_types": [{"id": "video", "breach_risk": 0.2}]}
    service.finish(name, "telemetry", risk | {"ingresses": [{"node": "tower", "peak_gbps": {"video": 6}}]})
    expect(panel.get_by_role("list", name="Reserves by type")).to_contain_text("9 now")
    for gbps in 4.5, 40:
        service.finish(name, "telemetry", mast_rate(gbps))
    expect(panel.get_by_role("img", name="video: traffic and peaks of 3 slots, with 1 breach")).to_be_visible()
    expect(panel.get_by_role("list", name="Peaks that do not fit")).to_contain_text("video at mast")
    assert_accessible(page)

    button(page, "video at mast").click()
    expect(page.get_by_label("Whose flows")).to_have_value("mast")
    expect(panel).to_contain_text("33.3% of flows breached, for a breach risk of 20%")
    expect(panel.get_by_role("list", name="Reserves by type")).to_contain_text("40 now")


def test_the_figures_and_the_cost_tell_of_reserves_and_a_kept_plan_blames_no_clock(page, service):
    name = service.planned(mast_and_hub())
    visit(page, service, name)
    expect(figure(page, "Traffic")).to_contain_text("in 1 flow")
    expect(tab(page, "Cost")).not_to_contain_text("reserved")

    service.finish(name, "telemetry", {"ingresses": [{"node": "mast", "peak_gbps": {"video": 25}}]}, replan="keep")
    expect(figure(page, "Traffic")).to_contain_text("1 flow, 25 Gb/s reserved")
    expect(tab(page, "Cost")).to_contain_text("sized for 25 Gb/s of reserved traffic")
    expect(tab(page, "Quality")).to_contain_text("It started from the plan before")


def test_a_peak_that_does_not_fit_is_in_the_header_with_a_fix_to_try(page, service):
    snapshot = mast_and_hub()
    snapshot["ingresses"][0]["peak_gbps"] = {"video": 60}
    visit(page, service, service.planned(snapshot))
    expect(page.locator("main > header")).to_contain_text("Peaks do not fit")
    expect(page.get_by_text('Too small: the radio at "mast"')).to_be_visible()
    assert_accessible(page)
    page.get_by_role("button", name="Try: Raise the radio capacity").click()
    expect(tab(page, "Forecast")).to_contain_text("60 Gb/s reserved")
    expect(page.get_by_text("Too small")).to_have_count(0)


def test_a_pooled_flow_is_shown_against_its_part_of_the_pool_and_its_radio_slice(page, service):
    snapshot = two_masts()
    snapshot["traffic_types"][0] |= {"pooled": True, "breach_risk": 0.2}
    name = service.planned(snapshot, algorithm="greedy")
    for gbps in 4, 4.5, 4.2:
        service.finish(name, "telemetry", mast_rate(gbps))
    visit(page, service, name)
    panel = tab(page, "Forecast")
    expect(panel).to_contain_text("Pooled: video. Such peaks are for the sums in pools")
    page.get_by_label("Whose flows").select_option("mast")
    expect(panel.get_by_role("list", name="Reserves by type")).to_contain_text("4.2 now")
    chart = panel.locator(".u-over")
    for x in 20, 60:
        chart.hover(position={"x": x, "y": 20})
    expect(panel).to_contain_text(", radio ")
