"""What-ifs on single things, and replays, in Chromium."""

import re

import pytest
from playwright.sync_api import expect

from tests.app.api.routes.test_replays import priced, trace
from tests.app.web.driving import (
    PHONE,
    assert_accessible,
    await_marks,
    button,
    figure,
    file,
    point_at,
    tab,
    two_hubs,
    visit,
)

pytestmark = pytest.mark.slow


def test_bandwidth_an_sla_levels_and_one_sites_traffic_add_up_in_a_what_if(page, service):
    name = service.planned(two_hubs())
    visit(page, service, name)

    def attempt(title, label, text, **target):
        page.get_by_label("What changes").select_option(label=title)
        for noun, key in target.items():
            page.get_by_role("combobox", name=noun, exact=True).select_option(key)
        page.get_by_label(label).fill(text)
        button(page, "Try this change").click()

    point_at(page, "edge.loaded")
    button(page, "What if it changes?").click()
    expect(page.get_by_label("Bandwidth (Gb/s)")).to_have_value("100")
    attempt("A link’s bandwidth", "Bandwidth (Gb/s)", "0.1")
    attempt("A site’s compute levels", "Levels (Gb/s)", "35, 12", Node="spare")
    attempt("An SLA", "SLA (ms)", "2")
    attempt("One ingress’s traffic", "video (Gb/s)", "7")
    page.get_by_role("slider").fill("200")
    expect(page.get_by_text(re.compile("What-if: .* traffic at 200%. Nothing is published"))).to_be_visible()
    expect(page.get_by_role("tabpanel")).to_contain_text("every SLA is met")
    await_marks(page, "node.on", ["spare"])
    expect(figure(page, "Compute")).to_contain_text("12 Gb/s")
    expect(figure(page, "Traffic")).to_contain_text("−13 Gb/s from live")
    assert_accessible(page)
    expect(tab(page, "Overview")).to_contain_text("of 2 ms")
    assert service.read(f"/v1/networks/{name}")["snapshot"]["revision"] == 1


def test_a_trace_is_replayed_and_its_saving_outlasts_a_reload(page, service):
    name = service.planned(priced() | {"units": {"cost": "EUR/h"}})
    visit(page, service, name)
    panel = tab(page, "Replay")
    page.get_by_label("Trace of traffic").set_input_files(file("day.csv", trace([5000, 5000, 20000, 5000], "rate")))
    button(page, "Replay the trace").click()
    expect(panel.get_by_role("alert")).to_contain_text("as in “Traffic unit” Mb/s")
    page.get_by_label("Traffic unit").fill("Mb/s")
    button(page, "Replay the trace").click()
    saving = "No fair saving: replanning cost 50.0% less than the baseline, but breached more than the risk allows"
    expect(panel).to_contain_text(saving)
    expect(panel).to_contain_text(re.compile("in EUR.*video10.0020.0010.0033.33% .too many.0.00%none"))
    with page.expect_download() as saved:
        button(page, "Save as CSV").click()
    assert ",EUR,10,20,10,0.5,breaches," in saved.value.path().read_text()
    expect(panel.get_by_role("img")).to_have_count(2)
    assert_accessible(page)
    page.reload()
    expect(tab(page, "Replay")).to_contain_text(saving)


def test_a_replay_shows_its_progress_can_be_cancelled_and_calls_no_shed_traffic_a_saving(page, service):
    name = service.planned(priced())
    service.put(f"/v1/networks/{name}/options", json={"shed": True, "replan": "cold"})
    page.set_viewport_size(PHONE)
    visit(page, service, name)
    panel = tab(page, "Replay")
    page.get_by_label("Trace of traffic").set_input_files(file("weeks.csv", trace([5, 20] * 1000)))
    button(page, "Replay the trace").click()
    expect(panel.get_by_text(re.compile(r"Planned [\d,]+ of 2,000 slots"))).to_be_in_viewport()
    button(page, "Cancel the replay").click()
    expect(panel).to_contain_text("The replay was cancelled.")
    page.get_by_label("Trace of traffic").set_input_files(file("flood.csv", trace([5, 45])))
    button(page, "Replay the trace").click()
    expect(panel).to_contain_text(re.compile("no saving to tell.*Traffic was shed in 1 slot"))
    assert_accessible(page)
