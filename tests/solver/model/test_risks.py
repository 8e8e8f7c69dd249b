"""Changes that name shared risks."""

import re

import pytest

from solver import Calendar, apply_calendar
from solver.model.errors import InputError
from solver.model.outages import Outages
from tests.solver.failover.networks import changed, down, one_duct, two_sites
from tests.solver.model.test_change import at, in_turn

NEAR, FAR, THIRD = ("mast", "near"), ("far", "mast"), ("mast", "third")


def out(*changes):
    return Outages(changed(one_duct(), *changes)).elements


def link(ends, **fields):
    return {"links": [{"source": ends[0], "target": ends[1], **fields}]}


def risks(**up):
    return {"risks": [{"id": name, "up": state} for name, state in up.items()]}


def test_a_risk_takes_down_all_that_name_it_and_brings_them_back():
    assert (out(risks(duct=False)), out(risks(power=False))) == ({NEAR, FAR}, {"mast", "far"})
    assert out(risks(duct=False), risks(duct=True)) == set()
    assert changed(one_duct(), risks(duct=False), risks(duct=None)).to_dict() == one_duct()


def test_the_original_snapshot_stays():
    changed(before := changed(one_duct()), risks(duct=False, power=False))
    assert before.to_dict() == one_duct()


def test_a_member_s_own_state_outweighs_its_risk_and_down_outweighs_up():
    assert out(risks(duct=False) | link(NEAR, up=True)) == {FAR}
    both = link(NEAR, risks=["duct", "bridge"])
    assert out(both, risks(duct=True, bridge=False)) == out(both, risks(bridge=False, duct=True)) == {NEAR}


def test_risks_are_replaced_whole_and_count_within_the_same_change():
    assert out(link(THIRD, risks=["duct"]) | risks(duct=False)) == {NEAR, FAR, THIRD}
    assert out(link(NEAR, risks=["bridge"]), risks(duct=False)) == {FAR}
    assert "risks" not in changed(one_duct(), link(NEAR, risks=None)).to_dict()["links"][0]


def test_a_risk_of_a_one_way_link_takes_the_way_back_too():
    back = link(NEAR[::-1], directed=True, bandwidth_gbps=1)
    after = changed(one_duct(), link(NEAR, directed=True), back, risks(duct=False))
    assert [each.up for each in after.links] == [False, False, True, False]


def test_a_late_report_of_a_risk_spares_the_members_that_were_heard_of_since():
    after, skipped = in_turn(one_duct(), at(5, **link(NEAR, up=True)), at(4, **risks(duct=False)))
    assert ([each.get("up") for each in after["links"]], skipped) == ([True, False, None], ["risks[0].up"])
    after, skipped = in_turn(one_duct(), at(5, **risks(duct=False)), at(4, **link(FAR, up=True)))
    assert (after["links"][1]["up"], skipped) == (False, ["links[0].up"])


@pytest.mark.parametrize(
    ("document", "change", "message"),
    [
        (one_duct(), risks(dcut=False), 'risks[0].id: unknown risk "dcut". Did you mean "duct"?'),
        (two_sites(), risks(duct=False), 'unknown risk "duct". No node or link has any "risks" yet.'),
        (one_duct(), {"risks": risks(duct=False)["risks"] * 2}, "risks[1]: duplicate of risks[0]"),
        (one_duct(), {"risks": [{"id": "duct"}]}, "risks[0].up: is missing"),
    ],
)
def test_a_bad_risk_is_refused_with_its_cause(document, change, message):
    with pytest.raises(InputError, match=re.escape(message)):
        changed(document, change)


def test_an_event_can_take_a_risk_out_of_service():
    event = {"id": "dig", "start": "2027-01-12T02:00Z", "end": "2027-01-12T04:00Z", "change": down(risk="duct")}
    calendar = Calendar.model_validate({"events": [event]})
    [applied] = apply_calendar(changed(one_duct()), calendar, calendar.events[0].start).events
    assert [tuple(failure.link) for failure in applied.down] == [FAR, NEAR]
