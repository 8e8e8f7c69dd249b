import re

from app.cli.report import report
from solver import Plan, Snapshot
from tests.samples import busy_link
from tests.solver.judging import planned


def told(document, plan=None, **layout):
    return report(Snapshot.model_validate(document), plan or planned(document), **layout)


def has_row(text, *cells):
    return bool(re.search(r"^ +" + " +".join(cells) + "( |$)", text, re.MULTILINE))


def test_the_tables_give_each_types_queue_and_the_links_that_need_them():
    text = told(busy_link(dscp=46))
    assert has_row(text, "Queues", "priority queues are needed on 1 of 2 link directions")
    assert has_row(text, "0", "control", "46")
    assert has_row(text, "1", "video", "-")
    assert has_row(text, "mast", "hub", "60%")
    assert "Warning" not in text
    assert "Fixed" not in text


def test_flows_that_are_late_even_with_the_queues_are_listed():
    text = told(busy_link(queue=7))
    assert has_row(text, "Warning", "1 flow may miss the SLA on routers,")
    assert has_row(text.partition("Flows that may be late")[2], "mast", "control", "1")


def test_a_plan_of_an_earlier_release_says_nothing_of_queues():
    old = planned(busy_link()).model_dump(exclude={"traffic_types": {"__all__": {"queue"}}})
    assert "ueue" not in told(busy_link(), Plan.model_validate(old))


def test_fixed_latency_is_a_part_of_the_latency_and_changed_slices_stand_beside_the_moves():
    document = busy_link(fixed_latency_ms=0.25)
    text = told(document, planned(document, planned(document)), all_rows=True)
    assert has_row(text, "control", "1", r"\S+", r"\d+%", "0.250")
    assert has_row(text, "mast", "control", "0.250")
    assert re.search(r"Moved .*\n +Changed +0.0% of the radio and compute slices", text)
