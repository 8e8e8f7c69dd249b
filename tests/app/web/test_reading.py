"""The page explains itself, and stays readable on a phone, in the dark and for a large network."""

import json
import re
from itertools import pairwise
from pathlib import Path
from typing import get_args

import pytest
from playwright.sync_api import expect

from app.studies.demo import demo_network
from solver.model.options import Rung
from solver.schedule.table import STAGES
from tests.app.web.driving import MAP, PHONE, assert_accessible, await_marks, button, point_at, tab, visit
from tests.samples import harbour, mast_and_hub

ROOT = Path(__file__).parents[3]
CUT_OR_OUTSIDE = """() => [...document.querySelectorAll("main :is(td, th, button, strong, dd)")]
    .filter((part) => part.checkVisibility() && !part.closest(".slices"))
    .filter((part) => part.scrollWidth > part.clientWidth + 1 || part.getBoundingClientRect().right > innerWidth)
    .map((part) => part.textContent)"""

pytestmark = pytest.mark.slow


def rings(count, cells):
    """A network of `count` rings of cells, each between two neighbouring hubs."""
    paths = [
        [f"hub{ring}", *(f"cell{ring}-{cell}" for cell in range(cells)), f"hub{(ring + 1) % count}"]
        for ring in range(count)
    ]
    ends = [pair for path in paths for pair in (*pairwise(path), (path[0], path[-1]))]
    idle = [{"node": cell, "capacity_gbps": 50, "traffic_gbps": {}} for path in paths for cell in path[1:-1]]
    idle[0]["traffic_gbps"] = {"video": 1}
    links = [{"source": source, "target": target, "bandwidth_gbps": 100} for source, target in ends]
    return mast_and_hub(nodes=[{"id": "cell9-1", "up": False}], links=links, ingresses=idle)


def test_every_stage_of_the_solver_has_its_words():
    stages = {stage.name for stage in STAGES} | set(get_args(Rung))
    worded = re.findall(r'^ +"?([a-z-]+)"?: \[', (ROOT / "app/web/source/src/stages.ts").read_text(), re.MULTILINE)
    assert "search" in stages
    assert stages - set(worded) == set()


def test_the_gap_and_the_stages_explain_themselves_and_tell_what_was_dropped(page, service):
    name = service.planned(mast_and_hub())
    # No input is known to make a solver fail. The worker's tests bring a real drop as far as this document.
    plan = service.read(f"/v1/networks/{name}/plan") | {"status": "feasible", "gap": 0.04}
    plan["stages"][0]["dropped"] = [{"source": "scip", "message": "<b>out of memory</b>"}]
    page.route("**/plan", lambda route: route.fulfill(json=plan))
    visit(page, service, name)
    button(page, "gap").click()
    expect(page.get_by_role("note")).to_contain_text("The most by which any plan could beat this one")
    page.keyboard.press("Escape")
    button(page, "See what").click()
    expect(page.get_by_role("tabpanel")).to_contain_text("plus 0.1 ms for each unit of cost")
    first = page.get_by_role("list", name="Stages").get_by_role("listitem").first
    expect(first).to_contain_text(
        re.compile(r"Quick checks bound.* sLooks for.*SCIP failed: <b>out of memory</b>", re.S)
    )
    assert_accessible(page)


def test_on_a_phone_names_are_whole_and_a_tapped_rows_card_opens_in_view(page, service):
    name = service.planned(json.loads(json.dumps(harbour()).replace("harbour", "Rothneusiedl-Oberlaa-3")))
    page.set_viewport_size(PHONE)
    page.emulate_media(color_scheme="dark")
    visit(page, service, name)
    row = tab(page, "Flows").get_by_role("row").last
    row.click()
    expect(page.get_by_role("complementary")).to_be_in_viewport(ratio=1)
    card = page.get_by_role("complementary").bounding_box()
    page.wait_for_function(
        "([row, top]) => row.getBoundingClientRect().bottom <= top", arg=[row.element_handle(), card["y"]]
    )
    assert page.evaluate(CUT_OR_OUTSIDE) == []
    assert_accessible(page)


@pytest.mark.parametrize(("scheme", "size"), [("light", PHONE), ("dark", {"width": 1280, "height": 800})])
def test_every_panel_fits_and_is_accessible(page, service, scheme, size):
    name = service.planned(demo_network().to_dict(), time_limit_s=3)
    page.set_viewport_size(size)
    page.emulate_media(color_scheme=scheme)
    visit(page, service, name)
    for title in page.get_by_role("tab").all_inner_texts():
        expect(tab(page, title).locator(".waiting")).to_have_count(0)
        assert page.evaluate(CUT_OR_OUTSIDE) == [], title
        assert_accessible(page)


def test_a_large_networks_cells_are_grouped_until_there_is_room_or_one_is_chosen(page, service):
    visit(page, service, service.queue("rings", "snapshots", rings(30, 8), algorithm="greedy")["network"])
    service.ended(service.read("/v1/networks/rings")["last_job"])
    assert page.evaluate(f"() => [{MAP}.$('.group').length, {MAP}.nodes().length]") == [30, 60]
    assert page.evaluate(f"() => {MAP}.$('.hurt').map((mark) => mark.data('name'))") == ["8 cells, 1 down"]
    expect(page.locator(".left-out")).to_have_count(0)
    point_at(page, ".hurt")
    await_marks(page, "node.down", ["cell9-1"])
    page.get_by_label("Find a node").fill("cell20-5")
    page.keyboard.press("Enter")
    button(page, "Show all").click()
    await_marks(page, "node.ingress", [f"cell20-{cell}" for cell in range(8)])
    assert_accessible(page)
    page.keyboard.press("Escape")
    await_marks(page, "node.ingress", [])
    service.delete("/v1/networks/rings")
