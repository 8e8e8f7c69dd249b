"""A network's options, its deletion and its exports, in Chromium."""

import json

import pytest
from playwright.sync_api import expect

from solver import Options
from tests.app.web.driving import assert_accessible, button, tab, visit
from tests.samples import mast_and_hub
from tests.service import until

pytestmark = pytest.mark.slow


def test_every_option_can_be_set_and_a_network_is_deleted_only_by_its_name(page, service):
    name = service.planned(mast_and_hub(traffic_types=[{"id": "video", "max_latency_ms": 3, "priority": 1}]))
    path = f"/v1/networks/{name}"
    service.put(f"{path}/options", json={"seed": 7, "replan_tolerance": 0.07})
    visit(page, service, name)
    form = tab(page, "Settings").get_by_role("region", name="Options")
    expect(form.get_by_label("Tolerance")).to_have_value("7")
    expect(form.get_by_label("Shed traffic")).to_contain_text("Default: Yes")
    fields = form.locator("input, select").evaluate_all("(all) => all.map((field) => field.id)")
    assert sorted(fields) == sorted(f"option-{option}" for option in Options.model_fields)
    expect(form.locator("label", has_text="_")).to_have_count(0)
    form.get_by_label("Time limit").fill("601")
    button(form, "Save").click()
    expect(form.get_by_role("alert")).to_contain_text("Time limit: is above this service's cap")
    for label, text in ("Time limit", ""), ("Traffic margin", "12.5"):
        form.get_by_label(label).fill(text)
    form.get_by_label("Shed traffic").select_option("No")
    button(form, "Save").click()
    expect(form).to_contain_text("Saved.")
    own = {"seed": 7, "replan_tolerance": 0.07, "traffic_margin": 0.125, "shed": False}
    assert service.read(f"{path}/options") == own
    button(form, "Plan afresh").click()
    until(lambda: (own | {"replan": "cold"}).items() <= service.read(path)["last_job"]["options"].items())

    button(page, "Delete this network").click()
    page.keyboard.type(name[:-1])
    expect(button(page, "Delete for good")).to_be_disabled()
    assert_accessible(page)
    page.keyboard.type(name[-1])
    page.keyboard.press("Enter")
    expect(page.get_by_role("link", name=name)).to_have_count(0)
    assert service.status_of(path) == 404


def test_the_radio_policies_take_a_plmn(page, service):
    visit(
        page,
        service,
        service.planned(mast_and_hub(traffic_types=[{"id": "video", "max_latency_ms": 3, "snssai": {"sst": 1}}])),
    )
    button(page, "Export").click()
    button(page, "3GPP").click()
    expect(page.get_by_text("Give yours in the field above.")).to_be_visible()
    page.get_by_label("Your PLMN").fill("262-01")
    assert_accessible(page)
    with page.expect_download() as saved:
        page.keyboard.press("Enter")
    assert '"plmnId": {"mcc": "262", "mnc": "01"}' in json.dumps(json.loads(saved.value.path().read_text()))


def test_an_exports_cures_name_the_pages_fields(page, service):
    visit(page, service, service.planned(mast_and_hub()))
    button(page, "Export").click()
    for title, cure in ("3GPP", "“S-NSSAIs” in Add a network"), ("FRRouting", "a column sid of the “Table of nodes”"):
        button(page, title).click()
        expect(page.locator("#exports")).to_contain_text(cure)
        expect(page.locator("#exports")).not_to_contain_text("{")
