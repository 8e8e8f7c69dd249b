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
        (["--trace", "no/such/folder.csv"], "no/such/folder.csv: cannot be written"),
    ],
)
def test_an_impossible_request_names_its_flag(flags, message):
    result = sliceplan("generate", *flags)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
