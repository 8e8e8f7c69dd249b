import pytest

from app.formats.documents import read_snapshot
from app.studies.generate import generate
from app.studies.recipe import Recipe
from tests.command import sliceplan


def test_it_prints_the_recipes_network_and_writes_its_day(tmp_path):
    result = sliceplan("generate", "--nodes", 12, "--delays", "--seed", 3, "--trace", tmp_path / "day.csv")
    assert read_snapshot(result.stdout_bytes) == generate(Recipe(nodes=12, delays=True, seed=3))
    assert len((tmp_path / "day.csv").read_text().splitlines()) == 1 + 144 * 2 * 5


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--nodes", 5, "--links", 2], "--links: should be from 4 to 10"),
        (["--nodes", 5, "--ingresses", 6], "--ingresses: should be from 1 to 5"),
        (["--nodes", 10**6], "--nodes: should be less than or equal to 50000"),
        (["--host-share", "nan"], "--host-share: "),
        (["--sites", "sites.csv", "--cells", 9], "--cells: does not apply to --sites"),
        (["--preset", "xr"], "--preset: applies only to a table of sites"),
        (["--trace", "no/such/folder.csv"], "no/such/folder.csv: cannot be written"),
    ],
)
def test_an_impossible_request_names_its_flag(flags, message):
    result = sliceplan("generate", *flags)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_it_makes_up_links_between_sites_and_says_so(tmp_path):
    (sites := tmp_path / "sites.csv").write_text("site,lat,lon,load\na,48,11,300\nb,48.1,11,200\n")
    result = sliceplan("generate", "--sites", sites, "--traffic-unit", "Mb/s", "--ring-bandwidth", 1, "--pooled")
    snapshot = read_snapshot(result.stdout_bytes)
    assert snapshot.flow_rates() == {("a", "traffic"): 0.3, ("b", "traffic"): 0.2}
    assert (snapshot.links[0].bandwidth_gbps, snapshot.traffic_types[0].pooled) == (1, True)
    assert result.stderr.startswith("warning: the links are made up.")
