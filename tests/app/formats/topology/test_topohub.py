from pathlib import Path

import pytest
import topohub

from app.formats.topology.topohub import topohub_file
from solver.model.errors import InputError
from tests.app.formats.topology.sources import imported

DATA = Path(topohub.__file__).with_name("data")


@pytest.mark.parametrize(("collection", "least"), [("topozoo", 200), ("sndlib", 26)])
def test_every_network_imports_with_all_its_nodes_and_links(collection, least):
    names = [f"{collection}/{path.stem}" for path in (DATA / collection).glob("*.json")]
    assert len(names) >= least
    for name in names:
        snapshot, _ = imported(topohub_file(name).read_bytes(), default_bandwidth="10")
        stats = topohub.get(name)["graph"]["stats"]
        ends = {link[end] for link in snapshot["links"] for end in ("source", "target")}
        assert (len(ends), len(snapshot["links"])) == (stats["nodes"], stats["links"]), name


def test_lengths_measured_on_a_drawing_give_no_delay():
    drawn, real = (
        imported(topohub_file(name).read_bytes(), default_bandwidth="10")[0] for name in ("atlanta", "polska")
    )
    assert not any("delay_ms" in link for link in drawn["links"])
    assert all(0.3 < link["delay_ms"] < 2 for link in real["links"])


@pytest.mark.parametrize(
    ("name", "message"),
    [("abilene", "Use sndlib/abilene or topozoo/Abilene"), ("polsak", '"polska"'), ("../__init__", "has no network")],
)
def test_an_unclear_name_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        topohub_file(name)
