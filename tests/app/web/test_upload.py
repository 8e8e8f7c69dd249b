"""The dialog that adds a network, in Chromium."""

import json

import pytest
from playwright.sync_api import expect

from tests.app.formats.topology.sources import CSV
from tests.app.web.driving import assert_accessible, button, file
from tests.samples import mast_and_hub
from tests.service import new_name

SECTIONS = "Traffic types and SLAs", "Compute and limits", "Prices", "Units of bare numbers"

pytestmark = pytest.mark.slow


def begin(page, service, traffic):
    """Open the dialog with a table of links, and return the network's name."""
    name = new_name()
    page.goto(service.url)
    button(page, "Add a network").click()
    page.get_by_label("Topology or snapshot").set_input_files(file(f"{name}.csv", CSV))
    page.get_by_role("combobox", name="Traffic").select_option(label=traffic)
    return name


def field(page, label):
    return page.get_by_role("textbox", name=label)


def unfold(page, *titles):
    for title in titles:
        page.locator("summary", has_text=title).click()


def added(page, service, name):
    button(page, "Add and plan").click()
    expect(page.get_by_role("heading", name=name, level=1)).to_be_visible()
    return service.read(f"/v1/networks/{name}/snapshot")


def test_an_empty_field_shows_the_value_that_is_then_used(page, service):
    name = begin(page, service, "Sample traffic")
    page.get_by_label("Sample ingresses").fill("2")
    unfold(page, *SECTIONS)
    page.get_by_role("checkbox", name="Cheapest plan").uncheck()
    expect(page.get_by_text("Assumed a cost weight")).to_be_visible()
    expect(page.get_by_text("2 ingresses and 6 flows")).to_be_visible()
    labels = "Compute levels (Gb/s)", "Compute budget (Gb/s)", "Cost weight", "Message size (Mbit)", "SLAs (ms)"
    levels, budget, weight, size, slas = (field(page, label).get_attribute("placeholder") for label in labels)
    snapshot = added(page, service, name)
    assert [float(level) for level in levels.split(",")] == snapshot["compute"]["levels_gbps"] == [1.5, 2, 2.5]
    assert (float(budget), float(weight), size) == (snapshot["compute"]["budget_gbps"], snapshot["cost_weight"], "1")
    assert slas == ", ".join(f"{kind['id']}={kind['max_latency_ms']:g}" for kind in snapshot["traffic_types"])


@pytest.mark.parametrize("width", [pytest.param(1280, marks=pytest.mark.slow), 390])
def test_presets_prices_and_the_cheapest_plan_reach_the_snapshot(page, service, width):
    page.set_viewport_size({"width": width, "height": 800})
    name = begin(page, service, "Sample traffic")
    page.get_by_label("Sample ingresses").fill("2")
    unfold(page, *SECTIONS)
    for title in "URLLC", "XR":
        page.get_by_role("checkbox", name=title).check()
    for label, text in {
        "Priority": "urllc=1",
        "Fixed cost": "2",
        "Cap on links": "80%",
        "Costs are in": "EUR/h",
    }.items():
        field(page, label).fill(text)
    page.get_by_label("Table of nodes").set_input_files(file("nodes.csv", "node,fixed_cost\nBern,9"))
    expect(field(page, "SLAs")).to_have_attribute("placeholder", "urllc=10, xr=15")
    expect(page.get_by_text("17,000 bytes, downlink*")).to_be_visible()
    assert page.get_by_role("dialog").evaluate("(dialog) => dialog.scrollWidth <= dialog.clientWidth")
    assert_accessible(page)
    snapshot = added(page, service, name)
    assert [(kind["id"], kind["percentile"], kind.get("priority")) for kind in snapshot["traffic_types"]] == [
        ("urllc", 99.99, 1),
        ("xr", 99.99, None),
    ]
    assert (snapshot["compute"]["fixed_cost"], snapshot["nodes"][1]["fixed_cost"]) == (2, 9)
    assert (snapshot["max_utilisation"], snapshot["units"]) == ({"links": 0.8}, {"cost": "EUR/h"})
    assert "cost_weight" not in snapshot
    assert all(kind["pooled"] for kind in snapshot["traffic_types"])


def test_a_snapshot_keeps_its_own_slices_and_weight_until_a_box_is_ticked(page, service):
    name = new_name()
    page.goto(service.url)
    button(page, "Add a network").click()
    pools, cheapest = (page.get_by_role("checkbox", name=title) for title in ("Pools", "Cheapest plan"))
    for box in pools, cheapest:
        expect(box).to_be_checked()
    page.get_by_label("Topology or snapshot").set_input_files(file(f"{name}.json", json.dumps(mast_and_hub())))
    for box in pools, cheapest:
        expect(box).not_to_be_checked()
    pools.check()
    expect(page.get_by_label("Pooled")).to_have_value("yes")
    snapshot = added(page, service, name)
    assert (snapshot["traffic_types"][0]["pooled"], snapshot["cost_weight"]) == (True, 0.1)


def test_an_error_unfolds_the_field_that_cures_it_and_own_types_take_a_preset(page, service):
    name = begin(page, service, "From a CSV file")
    page.get_by_label("CSV of ingress").set_input_files(file("rates.csv", 'ingress,type,rate\nBern,"a, b",12000'))
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("as in “Traffic unit” Mb/s")
    field(page, "Traffic unit").fill("Mb/s")
    unfold(page, SECTIONS[0])
    page.get_by_label("Preset for a, b").select_option("embb")
    expect(field(page, "Direction")).to_have_attribute("placeholder", "downlink")
    snapshot = added(page, service, name)
    assert snapshot["ingresses"][0]["traffic_gbps"] == {"a, b": 12}
    assert [kind["max_latency_ms"] for kind in snapshot["traffic_types"]] == [300]


def test_links_are_made_up_for_a_table_of_sites_and_that_is_said_in_plain_view(page, service):
    name = new_name()
    page.goto(service.url)
    button(page, "Add a network").click()
    sites = "site,latitude,longitude,load_gbps\na,47.07,15.45,0.5\nb,47.09,15.44,0.3\nc,47.05,15.41,0.2"
    page.get_by_label("Topology or snapshot").set_input_files(file(f"{name}.csv", sites))
    messages = page.get_by_role("region", name="Messages")
    expect(messages).to_contain_text("Or have links made up, by ticking “Make up links between these sites”.")
    page.get_by_role("checkbox", name="Make up links").check()
    expect(messages.get_by_text("The links are made up")).to_be_in_viewport(ratio=1)
    expect(page.get_by_role("dialog")).not_to_contain_text("--")
    snapshot = added(page, service, name)
    assert {ingress["node"] for ingress in snapshot["ingresses"]} == {"a", "b", "c"}
    assert snapshot["links"]


def test_a_table_of_links_replaces_those_of_a_snapshot(page, service):
    name, snapshot = new_name(), mast_and_hub()
    page.goto(service.url)
    button(page, "Add a network").click()
    page.get_by_label("Topology or snapshot").set_input_files(file(f"{name}.json", json.dumps(snapshot)))
    unfold(page, "Compute and limits")
    page.get_by_label("Table of links").set_input_files(file("links.csv", "from,to,speed\nmast,r1,9G\nr1,hub,8G"))
    expect(page.get_by_text("list its levels in “Table of nodes”")).to_be_visible()
    relinked = added(page, service, name)
    assert [link["bandwidth_gbps"] for link in relinked["links"]] == [9, 8]
    assert relinked["ingresses"] == snapshot["ingresses"]
