"""The calendar, in Chromium."""

from datetime import datetime

import pytest
from playwright.sync_api import expect

from tests.app.web.driving import assert_accessible, await_marks, button, figure, tab, visit
from tests.samples import STORIES, at, event, three_hosts

pytestmark = pytest.mark.slow


def local(time):
    """As the browser, which has this machine's zone, takes it."""
    return f"{datetime.fromisoformat(at(time)).astimezone():%Y-%m-%dT%H:%M}"


@pytest.mark.parametrize(
    ("story", "kind", "target", "numbers", "cost"),
    [
        ("maintenance", "Maintenance of nodes", "near", {}, "20"),
        ("match", "A match, or another crowd", "mast", {"Peak of video": "30"}, "40"),
        ("tariff", "A tariff", "far", {"Cost per Gb/s": "0.5"}, "5"),
    ],
)
def test_an_event_is_added_tried_planned_and_removed(page, service, story, kind, target, numbers, cost):
    name = service.planned(three_hosts() | {"observed_at": at("00:00")})
    path, shown_cost = f"/v1/networks/{name}", figure(page, "Cost").get_by_text(cost, exact=True)
    visit(page, service, name)
    panel = tab(page, "Calendar")
    button(panel, "Add an event").click()
    panel.get_by_label("Kind").select_option(kind)
    panel.get_by_role("listbox").select_option(target)
    for label, text in {"Name": story, "Start": local("02:00"), "End": local("02:00"), **numbers}.items():
        panel.get_by_label(label).fill(text)
    button(panel, "Save").click()
    expect(panel.get_by_role("alert")).to_contain_text("End: should be after the start")
    assert_accessible(page)
    panel.get_by_label("End").fill(local("04:00"))
    button(panel, "Save").click()
    expect(panel.get_by_role("listitem")).to_contain_text("To come")
    assert service.read(f"{path}/calendar") == {"events": [event(story)]}

    button(panel, "Try it").click()
    expect(shown_cost).to_be_visible()
    expect(page.get_by_label("Time in the calendar")).to_have_value(local("02:00"))
    button(page, "Back to the live plan").click()
    expect(shown_cost).to_have_count(0)

    service.finish(name, "telemetry", {"observed_at": at("02:00")})
    expect(page.get_by_text(f"Planned with the calendar: {story}")).to_be_visible()
    expect(shown_cost).to_be_visible()
    await_marks(page, "node.down", ["near"] if story == "maintenance" else [])
    expect(tab(page, "Calendar").get_by_role("listitem")).to_contain_text("In the plan")
    assert_accessible(page)
    button(panel, "Remove it").click()
    button(panel, "Remove it for good").click()
    expect(page.get_by_text("Planned with the calendar")).to_have_count(0)
    assert service.status_of(f"{path}/calendar") == 404


def test_an_event_keeps_its_place_when_it_is_changed_and_its_name_stays_text(page, service):
    name = service.planned(three_hosts())
    events = [event("<b>x</b>", change=STORIES["tariff"]), event("match")]
    service.put(f"/v1/networks/{name}/calendar", json={"events": events})
    visit(page, service, name)
    panel = tab(page, "Calendar")
    first = panel.get_by_role("listitem").first
    expect(first).to_contain_text("<b>x</b>Overfar costs 0.5")
    button(first, "Change it").click()
    panel.get_by_label("Repeats").select_option("Every day")
    panel.get_by_label("Its change").fill('{"cost_weight": 1}')
    button(panel, "Save").click()
    expect(first).to_contain_text("cost_weight 1")
    changed = events[0] | {"every_seconds": 86_400, "change": {"cost_weight": 1}}
    assert service.read(f"/v1/networks/{name}/calendar")["events"] == [changed, events[1]]
