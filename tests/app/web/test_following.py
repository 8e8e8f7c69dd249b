"""Each panel while telemetry arrives and a second user writes, in Chromium."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.app.web.driving import MAP, assert_accessible, button, figure, file, tab, two_hubs, visit
from tests.samples import decided, harbour, mast_and_hub, mast_rate
from tests.service import until

pytestmark = pytest.mark.slow

PRICE = {"nodes": [{"id": "hub", "unit_cost": 0.05}]}


@pytest.mark.parametrize(
    ("title", "after_telemetry", "write", "after_the_write"),
    [
        ("Overview", "hub90%", {"traffic_types": [{"id": "video", "max_latency_ms": 7}]}, "of 7 ms"),
        ("Cost", "50 Gb/s, 90% in use", PRICE, "2.5 cost units"),
        ("Slices", "45 of 50 Gb/s", {"nodes": [{"id": "mast", "name": "Depot"}]}, "Depot"),
        ("Flows", "45", {"nodes": [{"id": "hub", "name": "Depot"}]}, "Depot"),
        ("Quality", "at 4 cost units", PRICE, "at 2.5 cost units"),
        ("History", "traffic changed", {"nodes": [{"id": "hub", "levels_gbps": [60]}]}, "50 → 60 Gb/s"),
    ],
)
def test_a_panel_of_the_plan_follows_the_network(page, service, title, after_telemetry, write, after_the_write):
    name = service.planned(mast_and_hub())
    visit(page, service, name)
    panel = tab(page, title)
    service.finish(name, "telemetry", mast_rate(45))
    expect(panel).to_contain_text(re.compile(after_telemetry))
    service.finish(name, "telemetry", write)
    expect(panel).to_contain_text(after_the_write)


def decide(page):
    page.get_by_label("Decisions or a plan").set_input_files(
        file("mine.json", json.dumps(decided({"mast video": {"mast spare": 1}})))
    )
    button(page, "Give them slices").click()


STUDIES = [
    ("Failures", lambda page: button(page, "Try every failure").click(), "would cut traffic"),
    ("Growth", lambda page: button(page, "Find the runway").click(), "Traffic can grow to"),
    ("Decisions", decide, "Your decisions meet every SLA"),
]


def replay(page, rate):
    rows = f"time,ingress,traffic_type,rate_gbps\n2026-03-02T08:00,mast,video,5\n2026-03-02T09:00,mast,video,{rate}"
    page.get_by_label("Trace of traffic").set_input_files(file("day.csv", rows))
    button(page, "Replay the trace").click()


@pytest.mark.parametrize(
    ("title", "start", "answer"),
    [
        *STUDIES,
        ("Replay", lambda page: replay(page, 6), "2 slots, from"),
        ("Replay", lambda page: replay(page, "plenty"), "plenty"),
    ],
)
def test_a_slow_request_for_a_study_outlasts_a_change_of_panel(page, service, title, start, answer):
    visit(page, service, service.planned(two_hubs()))
    held = []
    page.route(
        "**/v1/networks/*/*", lambda route: held.append(route) if route.request.method == "POST" else route.fallback()
    )
    tab(page, title)
    start(page)
    tab(page, "Flows")
    panel = tab(page, title)
    until(lambda: page.wait_for_timeout(20) or held)[0].continue_()
    expect(panel).to_contain_text(answer)


@pytest.mark.parametrize(("title", "start", "answer"), STUDIES)
def test_a_study_names_what_has_changed_since_also_after_a_reload(page, service, title, start, answer):
    name = service.planned(two_hubs())
    visit(page, service, name)
    panel = tab(page, title)
    start(page)
    expect(panel).to_contain_text(answer)
    service.finish(name, "telemetry", mast_rate(20), replan="keep")
    page.reload()
    expect(panel).to_contain_text(answer)
    expect(panel).not_to_contain_text("Out of date")

    assert service.finish(name, "telemetry", mast_rate(21), replan="keep")["plan_version"] == 1
    expect(panel).to_contain_text(re.compile("Out of date.*in its traffic"))
    service.put(f"/v1/networks/{name}/options", json={"traffic_margin": 0.1}).raise_for_status()
    expect(panel).to_contain_text("its options")
    page.reload()
    expect(panel).to_contain_text(re.compile("Out of date.*its traffic.*its options"))
    assert_accessible(page)


def test_a_plan_that_outlives_its_snapshot_keeps_its_units_and_export_says_that_it_is_broken(page, service):
    name = service.planned(harbour())
    visit(page, service, name)
    service.finish(name, "snapshots", harbour(units={"cost": "USD/day"}, cost_weight=1, links=[]))
    expect(page.locator("main > header")).to_contain_text("SLA broken")
    expect(page.locator(".figures > div").first).to_contain_text(re.compile("^Cost.*8.4 EUR/h"))
    for title in "Cost", "Quality":
        panel = tab(page, title)
        expect(panel).to_contain_text("EUR/h")
        expect(panel).not_to_contain_text("USD")
    button(page, "Export").click()
    expect(page.locator("#exports")).to_contain_text("The live plan, version 1, no longer meets the SLAs")


def test_the_history_tells_each_version_in_its_own_units(page, service):
    name = service.planned(mast_and_hub(units={"cost": "EUR/h"}))
    service.finish(name, "telemetry", mast_rate(45))
    service.finish(name, "telemetry", {"nodes": [{"id": "hub", "levels_gbps": [60]}], "units": {"cost": "USD/h"}})
    visit(page, service, name)
    panel = tab(page, "History")
    expect(panel).to_contain_text("Costs in EUR/h and in USD/h cannot be compared")
    page.get_by_label("To version").select_option("2")
    expect(panel).to_contain_text("cost +1.6 EUR/h")
    expect(panel).not_to_contain_text("USD")


@pytest.mark.parametrize("untimed", [1, 4])
def test_a_report_with_no_time_takes_no_slot_from_the_forecasts_chart(page, service, untimed):
    snapshot = mast_and_hub(observed_at="2024-03-01T10:00:00Z")
    snapshot["traffic_types"][0]["breach_risk"] = 0.2
    name = service.planned(snapshot, algorithm="greedy")
    visit(page, service, name)
    panel = tab(page, "Forecast")
    for slot in range(5):
        time = {} if slot == untimed else {"observed_at": f"2024-03-01T10:{slot + 1}0:00Z"}
        service.finish(name, "telemetry", mast_rate(11 + slot, **time), algorithm="greedy")
    expect(panel.get_by_role("img", name="of 5 slots")).to_be_visible()
    chart = panel.locator(".u-over")
    for slot in range(5):
        chart.hover(position={"x": 2 + slot * (chart.bounding_box()["width"] - 4) / 4, "y": 20})
        expect(panel.locator("figcaption")).to_contain_text(f": {11 + slot} for a peak")


def test_a_margin_that_is_not_reached_is_told(page, service):
    name = service.planned(mast_and_hub(compute={"levels_gbps": [30], "unit_cost": 0.1}), traffic_margin=0.9)
    margin = int(1000 * service.read(f"/v1/networks/{name}/plan")["margin_achieved"]) / 10
    visit(page, service, name)
    expect(page.get_by_role("tabpanel")).to_contain_text(f"A margin of {margin:g}%, of the 90% asked for")
    expect(figure(page, "Traffic")).to_contain_text(f"{margin:g}% margin")


def test_a_network_with_options_alone_can_be_deleted(page, service):
    service.put("/v1/networks/bare/options", json={"seed": 1}).raise_for_status()
    page.goto(f"{service.url}/#bare")
    button(page, "Delete this network").click()
    page.get_by_label("To confirm").fill("bare")
    assert_accessible(page)
    with page.expect_response(lambda reply: reply.request.method == "DELETE"):
        button(page, "Delete for good").click()
    assert service.status_of("/v1/networks/bare") == 404


def test_an_edge_cloud_that_is_on_keeps_its_label_among_nodes_that_are_off(page, service):
    snapshot = mast_and_hub()
    idle = [(east, north) for east in range(-3, 4) for north in range(-3, 4) if east or north]
    snapshot["nodes"] = [
        {"id": "hub", "latitude": 45, "longitude": 5},
        {"id": "mast", "latitude": 46, "longitude": 6, "levels_gbps": []},
        {"id": "far", "latitude": 44, "longitude": 4, "levels_gbps": []},
        *({"id": f"{x},{y}", "latitude": 45 + y / 14, "longitude": 5 + x / 10, "levels_gbps": []} for x, y in idle),
    ]
    visit(page, service, service.planned(snapshot))
    page.wait_for_function(f"() => {MAP}.$('node.on').data('text')?.startsWith('hub')")
