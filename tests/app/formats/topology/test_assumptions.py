"""An import reports a default if, and only if, another value in its place would give another network."""

import json

import pytest

from solver import Snapshot
from tests.app.formats.topology.sources import CSV, FOLDER, SNDLIB, imported
from tests.samples import ring

LINKS = "source,target,bandwidth_gbps,delay_ms\ncell,edge,10,0.1\nedge,cloud,100,8\n"
TRAFFIC = "ingress,traffic_type,rate_gbps\ncell,video,1\n"
NODES = 'node,levels_gbps,fixed_cost,unit_cost\ncell,0,,\nedge,"1,2",2,1\ncloud,"4,8",1,0.3\n'
CASES = {
    "links alone": {"source": LINKS},
    "links and traffic": {"source": LINKS, "traffic": TRAFFIC},
    "every node described": {"source": LINKS, "traffic": TRAFFIC, "nodes": NODES},
    "one site with no price": {"source": LINKS, "traffic": TRAFFIC, "nodes": NODES.replace(",0.3", ",")},
    "one site with no levels": {"source": LINKS, "traffic": TRAFFIC, "nodes": NODES.replace('"4,8"', "")},
    "an undescribed site that no type may use": {
        "source": LINKS,
        "traffic": TRAFFIC,
        "nodes": NODES.partition("cloud")[0],
        "type_hosts": "video=edge",
    },
    "nothing has a price": {"source": LINKS, "traffic": TRAFFIC, "unit_cost": 0},
    "a preset": {"source": LINKS, "traffic": TRAFFIC, "preset": "video=embb"},
    "a size for each type": {"source": LINKS, "traffic": TRAFFIC, "message_size": "video=1500B", "sla": "idle=5"},
    "the paper's folder": {"source": FOLDER},
    "the paper's folder with prices": {"source": FOLDER, "unit_cost": 2, "cheapest": True},
    "a snapshot": {"source": json.dumps(ring(message_size_mbit=1))},
    "a snapshot with no message size": {"source": json.dumps(ring())},
}
DEFAULTS = {
    "--levels": ("levels", "7,77"),
    "--unit-cost": ("unit_cost", 7),
    "--message-size": ("message_size", "7"),
    "--cost-weight": ("cost_weight", 7),
    "--radio-capacity": ("radio_capacity", "777"),
}
STATED = {
    "a snapshot": DEFAULTS.keys(),
    "a snapshot with no message size": DEFAULTS.keys() - {"--message-size"},
    "the paper's folder": {"--levels", "--radio-capacity"},
    "the paper's folder with prices": DEFAULTS.keys() - {"--message-size"},
    "nothing has a price": {"--unit-cost"},
    "a size for each type": {"--message-size"},
}
"""The flags that would overrule what a case states, and not a default."""


def effective(document):
    """What a plan depends on, with each default put where it applies."""
    snapshot = Snapshot.model_validate(document)
    used = {kind for ingress in snapshot.ingresses for kind in ingress.traffic_gbps}
    kinds = [kind for kind in snapshot.traffic_types if kind.id in used or not used]
    listed, sites = {node["id"]: node for node in document.get("nodes", ())}, {}
    for name in snapshot.node_ids():
        own = {"fixed_cost": 0} | document["compute"] | listed.get(name, {})
        if own["levels_gbps"] and (not kinds or any(kind.hosts is None or name in kind.hosts for kind in kinds)):
            sites[name] = own["levels_gbps"], own["unit_cost"], own["fixed_cost"]
    is_priced = any(unit or fixed for _, unit, fixed in sites.values())
    return {
        "levels": {name: levels for name, (levels, _, _) in sites.items()},
        "unit_cost": {name: unit for name, (_, unit, _) in sites.items()},
        "message_size": [snapshot.message_size(kind) for kind in kinds] or snapshot.message_size_mbit,
        "cost_weight": snapshot.cost_weight if is_priced else None,
        "radio_capacity": [ingress.capacity_gbps for ingress in snapshot.ingresses],
    }


@pytest.mark.parametrize("case", CASES)
def test_a_default_is_reported_exactly_when_another_value_would_change_the_network(case):
    snapshot, notes = imported(**CASES[case])
    assumed = "\n".join(note for note in notes.split("\n") if note.startswith("Assumed"))
    deciding = {
        flag
        for flag, (option, value) in DEFAULTS.items()
        if flag not in STATED.get(case, ())
        and effective(imported(**CASES[case] | {option: value})[0])[option] != effective(snapshot)[option]
    }
    assert {flag for flag in DEFAULTS if flag in assumed} == deciding


def test_a_note_names_only_the_sites_and_links_that_take_the_default():
    links = "source,target,bandwidth_gbps,delay_ms,unit_cost\ncell,edge,10,0.1,\nedge,cloud,100,8,0.1\n"
    _, notes = imported(links, TRAFFIC, NODES.replace("1,0.3", ","))
    for note in ('of compute at "cloud".', 'no fixed cost at "cloud".', "no cost on 1 link."):
        assert note in notes


def test_a_presets_figure_that_a_flag_overrules_is_not_reported():
    _, notes = imported(LINKS, TRAFFIC, preset="video=urllc", sla="video=30", direction="downlink")
    [note] = (note for note in notes.split("\n") if "preset" in note)
    assert [words in note for words in ("255 bytes", "10 ms", "uplink", "assumes")] == [True, False, False, False]


@pytest.mark.parametrize("form", ["source,target,bw,delay_ms,length\na,b,10,{},40", '{{"links": [{link}]}}'])
@pytest.mark.parametrize("delay", ["", "2"])
def test_the_unit_of_lengths_is_reported_only_if_they_give_a_delay(form, delay):
    link = json.dumps({"source": "a", "target": "b", "bw": 10, "length": 40, "delay_ms": delay})
    assert ("--length-unit" in imported(form.format(delay, link=link))[1]) == (not delay)


def test_the_unit_of_demands_is_reported_only_if_they_are_kept():
    assert "Read the demands as Mb/s" in imported(SNDLIB)[1]
    assert "Read the demands" not in imported(SNDLIB, sample_traffic=1)[1]


def test_a_snapshot_keeps_its_peaks_unless_its_traffic_is_replaced():
    snapshot, _ = imported(CSV, "ingress,rate_gbps\nBern,1")
    snapshot["ingresses"][0] |= {"peak_gbps": {"traffic": 2}, "radio_peak_gbps": {"traffic": 3}}
    assert imported(json.dumps(snapshot))[0] == snapshot
    replaced, notes = imported(json.dumps(snapshot), "ingress,rate_gbps\nBern,5")
    assert ("peak_gbps" in replaced["ingresses"][0], "own traffic and peaks" in notes) == (False, True)
