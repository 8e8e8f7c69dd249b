"""The runway, a study of growth and its purchases, on the page."""

import json
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from app.studies.demo import demo_network
from tests.app.web.driving import PHONE, assert_accessible, await_marks, button, figure, file, link_key, tab, visit
from tests.samples import harbour, mast_and_hub
from tests.service import until

pytestmark = pytest.mark.slow

EXAMPLE = Path(__file__).parents[3] / "examples" / "operator.study.json"
PIER = {
    "nodes": [{"id": "pier", "levels_gbps": []}],
    "links": [{"source": "pier", "target": "exchange", "bandwidth_gbps": 0}],
    "ingresses": [{"node": "pier", "capacity_gbps": 5, "traffic_gbps": {"video": 0.2}}],
}
STUDY = {
    "periods": [
        {"id": "2027", "growth": 1.2},
        {"id": "2028", "growth": 2.6},
        {"id": "2029", "growth": 3, "change": PIER},
    ],
    "hours": 8760,
    "discount_rate": 0.07,
    "upgrades": [
        {"id": "<b>carrier</b>", "ingresses": "all", "capacity_gbps": 10, "cost": 6000},
        {"id": "fibre", "links": [["exchange", "pier"]], "bandwidth_gbps": 10, "cost": 18000},
    ],
}


def open_part(page, name):
    page.get_by_role("group", name="Part of the growth study").get_by_role("button", name=name).click()


def step_to(page, period):
    page.get_by_role("group", name="Period on the map").get_by_role("button", name=period).click()


def load(page, name, text):
    with page.expect_file_chooser() as chooser:
        button(page, "Load a study or a price list").click()
    chooser.value.set_files(file(name, text))


def saved(page, label):
    with page.expect_download() as download:
        button(page, label).click()
    return download.value.path().read_text()


def test_a_weighted_network_has_a_runway_on_the_map_and_is_told_why_it_has_no_study(page, service):
    visit(page, service, service.planned(mast_and_hub()))
    panel = tab(page, "Growth")
    button(page, "Find the runway").click()
    expect(panel).to_contain_text(re.compile(r"grow to 2\.4\d?× today’s\. At 30% a period, that is 3\.\d periods"))
    expect(panel).to_contain_text("Radio at mast")
    assert_accessible(page)
    open_part(page, "Study")
    expect(panel).to_contain_text("only a runway. It has a cost weight")
    await_marks(page, ".limit", [])


def test_a_loaded_study_is_planned_and_each_period_shows_on_the_map(page, service):
    name = service.planned(harbour())
    visit(page, service, name)
    panel = tab(page, "Growth")
    open_part(page, "Study")
    load(page, "study.json", json.dumps(STUDY | {"discount": 1}))
    expect(panel.get_by_role("alert")).to_contain_text('unknown field "discount"')
    load(page, "study.json", json.dumps(STUDY))
    expect(panel).to_contain_text("3 periods and 2 upgrades")
    assert json.loads(saved(page, "Save the study")) == STUDY
    button(page, "Plan the purchases").click()
    expect(page.get_by_role("table", name="Purchases in 2028")).to_contain_text("<b>carrier</b>Radio at harbourNeeded")
    step_to(page, "2028")
    await_marks(page, ".bought", ["harbour"])
    step_to(page, "2029")
    await_marks(page, ".bought", [link_key("pier", "exchange")])
    await_marks(page, ".owned", ["harbour"])
    await_marks(page, ".ingress", ["harbour", "pier"])
    expect(figure(page, "Traffic")).to_contain_text("6.75")
    assert "2029,fibre,link" in saved(page, "Save as CSV")
    assert len(json.loads(saved(page, "Save as JSON"))["periods"]) == 3
    assert_accessible(page)

    tab(page, "Overview")
    await_marks(page, ".ingress", ["harbour"])
    service.finish(name, "telemetry", {"ingresses": [{"node": "harbour", "traffic_gbps": {"video": 1}}]})
    expect(tab(page, "Growth")).to_contain_text("The network has changed since, in its traffic")
    expect(figure(page, "Traffic")).to_contain_text("6.75")
    service.finish(name, "telemetry", {"ingresses": [{"node": "harbour", "peak_gbps": {"video": 900}}]})
    open_part(page, "Runway")
    expect(page.locator("main > header")).to_contain_text("Peaks do not fit")
    open_part(page, "Purchases")
    expect(page.locator("main > header")).not_to_contain_text("Peaks do not fit")
    page.set_viewport_size(PHONE)
    assert page.evaluate("() => document.documentElement.scrollWidth") == PHONE["width"]


def test_a_typed_study_is_refused_by_its_labels_and_says_which_period_has_no_plan(page, service):
    visit(page, service, service.planned(harbour()))
    panel = tab(page, "Growth")
    open_part(page, "Study")
    page.get_by_label("Growth per period").fill("100")
    page.get_by_label("First period").fill("Q1")
    load(page, "prices.csv", "upgrade,kind,where,gbps,price\n25G,link,all,25,5000\n")
    where = page.get_by_role("group", name="Upgrade 1").get_by_label("Where")
    where.fill("harbor-exchange")
    button(page, "Plan the purchases").click()
    expect(panel.get_by_role("alert")).to_have_text(re.compile(r'Upgrade 1 \(25G\), Where: unknown node "harbor"'))
    expect(where).to_have_attribute("aria-invalid", "true")
    assert_accessible(page)
    where.fill("harbour-exchange")
    page.reload()
    tab(page, "Growth")
    open_part(page, "Study")
    button(page, "Plan the purchases").click()
    expect(panel.get_by_role("alert")).to_contain_text(re.compile("stops before Q2.*radio"))
    expect(page.get_by_role("table", name="Purchases in Q1")).to_contain_text("nothing to buy")


def test_the_example_network_offers_its_study_and_stop_keeps_the_best_so_far(page, service):
    visit(page, service, service.planned(demo_network().to_dict(), time_limit_s=2))
    panel = tab(page, "Growth")
    open_part(page, "Study")
    button(page, "Use the example study").click()
    assert json.loads(saved(page, "Save the study")) == json.loads(EXAMPLE.read_text())
    with page.expect_response("**/growth?*") as posted:
        button(page, "Plan the purchases").click()
    expect(panel).to_contain_text("The best total so far")
    until(lambda: service.get(f"/v1/jobs/{posted.value.json()['id']}/purchases").is_success)
    button(page, "Stop").click()
    expect(panel).to_contain_text(re.compile(r"It was stopped, so this is the best so far.*EUR over \d period"))


def test_a_period_is_12_months_if_costs_are_by_the_month(page, service):
    visit(page, service, service.planned(harbour(units={"cost": "EUR/month"})))
    panel = tab(page, "Growth")
    open_part(page, "Study")
    expect(page.get_by_label("Months in a period")).to_have_value("12")
    load(page, "study.json", json.dumps({"periods": [{"id": "2027"}], "hours": 8760}))
    expect(page.get_by_label("Months in a period")).to_have_value("8760")
    button(page, "Plan the purchases").click()
    expect(panel).to_contain_text("set “Months in a period” to 12.")
