"""Follows the tutorial on the page alone, and gets the figures that it gives for the command line."""

import json
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.app.web.driving import button, figure, link_key, tab
from tests.service import new_name, until

ROOT = Path(__file__).parents[3]
TUTORIAL = " ".join((ROOT / "docs/tutorial/from-sites-to-purchases.md").read_text().split())


def written(label):
    """A label of the page, which the reader must have been told."""
    assert f"**{label}**" in TUTORIAL
    return label


def stated(text):
    """A result that the tutorial gives."""
    assert text in TUTORIAL
    return text


def press(page, label):
    button(page, written(label)).click()


def fill(page, section, fields):
    page.locator("summary", has_text=written(section)).click()
    for label, text in fields.items():
        page.get_by_role("textbox", name=written(label)).fill(text)


def saved(page, label):
    with page.expect_download() as download:
        press(page, label)
    return download.value.path().read_text()


def try_change(page, kind, noun, target, typed=None):
    page.get_by_label(written("What changes")).select_option(label=written(kind))
    page.get_by_role("combobox", name=re.compile(f"^{noun}")).select_option(target)
    if typed:
        page.get_by_role("tabpanel").locator("form.fields input").fill(typed)
    press(page, "Try this change")


def make_real(page, service, name):
    revision = service.read(f"/v1/networks/{name}")["snapshot"]["revision"]
    press(page, "Make it real")
    press(page, "Post to the live network")
    until(lambda: service.read(f"/v1/networks/{name}")["snapshot"]["revision"] > revision)
    until(lambda: not any(map(service.read(f"/v1/networks/{name}").get, ("running_job", "waiting_job"))))


@pytest.mark.slow
def test_the_page_leads_from_a_list_of_sites_to_a_schedule_of_purchases(page, service):
    name = new_name()
    page.goto(service.url)
    press(page, "Add a network")
    page.get_by_label("Topology or snapshot").set_input_files(ROOT / "examples/sites.csv")
    page.get_by_label(written("Make up links between these sites")).check()
    page.get_by_role("textbox", name=written("Name"), exact=True).fill(name)
    fill(page, "Traffic types and SLAs", {"Split flows": "no", "Radio capacity": "1.5"})
    fill(page, "Prices", {"Costs are in": "EUR/h"})
    expect(page.get_by_role("dialog")).not_to_contain_text("Sized the radio")
    press(page, "Add and plan")
    expect(figure(page, "Cost")).to_contain_text(stated("16.59 EUR/h"))
    expect(tab(page, written("Slices"))).to_contain_text("leibnitz-5")

    press(page, "Export")
    assert len(saved(page, "Flows and paths as CSV").splitlines()) == 1 + 86
    page.get_by_label(written("Your PLMN")).fill("001-01")
    assert json.loads(saved(page, "3GPP radio policies"))["meets_sla"]
    assert "endpoint 192.0.2.42" in saved(page, "FRRouting policies")
    page.keyboard.press("Escape")

    tab(page, written("What-if"))
    for ends in ("graz-21", "leibnitz-5"), ("leibnitz-5", "voitsberg-3"):
        try_change(page, "A link’s shared risks", "Link", link_key(*ends), "duct-7")
    expect(button(page, "Make it real")).to_be_visible()
    make_real(page, service, name)
    panel = tab(page, written("Failures"))
    press(page, "Try every failure")
    second_worst = panel.get_by_role("listitem").nth(1)
    expect(second_worst).to_contain_text(re.compile(r"duct-7.*19\.4"))
    second_worst.get_by_role("button").first.click()

    tab(page, "What-if")
    try_change(page, "Protection", "Traffic type", "urllc")
    expect(figure(page, "Cost")).to_contain_text(stated("22.38 EUR/h"))
    press(page, "Back to the live plan")

    for kind in "embb", "urllc":
        try_change(page, "A breach risk", "Traffic type", kind, "1")
    make_real(page, service, name)
    panel = tab(page, written("Replay"))
    press(page, "Replay a made-up day")
    expect(panel).to_contain_text("Totals for 24 h, in EUR", timeout=600_000)
    [saving] = re.findall(r"saved ([\d.]+)%", panel.inner_text())
    assert float(saving) == pytest.approx(float(re.search(r"saved about (\d+)%", TUTORIAL)[1]), abs=3)

    panel = tab(page, written("Growth"))
    press(page, "Find the runway")
    expect(panel).to_contain_text("graz-19")
    press(page, "Set growth and prices")
    with page.expect_file_chooser() as chooser:
        press(page, "Load a study or a price list")
    chooser.value.set_files(ROOT / "examples/sites-prices.csv")
    expect(panel).to_contain_text("sites-prices.csv")
    for label, text in ("Growth per period", "25"), ("Periods", "4"), ("First period", "2028"):
        panel.get_by_label(written(label)).fill(text)
    press(page, "Plan the purchases")
    expect(button(page, "Save as CSV")).to_be_visible(timeout=120_000)
    assert {"second-carrier", "second-rack"} <= set(re.findall(r"[\w-]+", saved(page, "Save as CSV")))
