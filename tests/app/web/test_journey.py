"""From a table of links to a priced plan, a failure study and a replay, on the page alone."""

import re

import pytest
from playwright.sync_api import expect

from tests.app.web.driving import assert_accessible, button, figure, file, tab
from tests.service import new_name

LINKS = """source,target,bandwidth_gbps,length_km
harbour,exchange,40,4
stadium,exchange,100,2
stadium,campus,40,5
exchange,datacentre,100,30
campus,datacentre,100,28
"""


@pytest.mark.slow
def test_a_table_of_links_is_enough(page, service):
    name = new_name()
    page.goto(service.url)
    button(page, "Add a network").click()
    page.get_by_label("Topology or snapshot").set_input_files(file(f"{name}.csv", LINKS))
    button(page, "Use sample traffic").click()
    page.get_by_label("Sample ingresses").fill("2")
    page.locator("summary", has_text="Traffic types").click()
    page.get_by_role("checkbox", name="eMBB").check()
    for label, text in ("Priority", "embb=2"), ("Breach risk", "5%"), ("Protected", "yes"):
        page.get_by_role("textbox", name=label).fill(text)
    page.locator("summary", has_text="Prices").click()
    for label, text in ("Unit cost", "0.5"), ("Costs are in", "EUR/h"):
        page.get_by_role("textbox", name=label).fill(text)
    button(page, "Add and plan").click()
    expect(figure(page, "Cost")).to_contain_text(re.compile(r"\d EUR/h"))
    [kind] = service.read(f"/v1/networks/{name}/snapshot")["traffic_types"]
    assert (kind["priority"], kind["breach_risk"], kind["protected"]) == (2, 0.05, True)

    tab(page, "Failures")
    button(page, "Try every failure").click()
    expect(page.get_by_text(re.compile(r"\d+ of 10 failures would cut traffic"))).to_be_visible()

    panel = tab(page, "Replay")
    page.locator("summary", has_text="time limit").click()
    page.get_by_label("Time limit").fill("0.6")
    button(page, "Replay a made-up day").click()
    expect(panel).to_contain_text(re.compile(r"Totals for 24 h, in EUR.*144 slots"), timeout=240_000)
    assert_accessible(page)
