"""docs/reference/api.md and docs/how-to/run-the-service.md hold for the service as it is."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from app.settings import Settings
from tests.service import new_name

ROOT = Path(__file__).parents[3]
API, OPERATIONS = ((ROOT / "docs" / name).read_text() for name in ("api.md", "operations.md"))


def script(page):
    return re.search(r"```sh\n(.*?)```", page, re.DOTALL)[1]


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_apis_example_runs(service):
    name = new_name()
    commands = script(API).replace("http://127.0.0.1:8000/v1/networks/port", f"{service.url}/v1/networks/{name}")
    commands = commands.replace("curl ", r"curl --noproxy '*' -w '\n' ")
    output = subprocess.run(["sh", "-ec", commands], cwd=ROOT, capture_output=True, check=True).stdout
    first, second, plan, diff, what_if, options = map(json.loads, output.splitlines())
    assert (first["plan_version"], second["plan_version"], plan["version"], diff["to_version"]) == (1, 2, 2, 2)
    assert what_if["state"] == "done"
    assert options == service.read(f"/v1/networks/{name}/options")


def test_every_route_is_listed():
    paths = json.loads((ROOT / "openapi" / "openapi.json").read_text())["paths"]
    assert [path for path in paths if f" {path}`" not in API] == []


def test_every_setting_is_listed_with_its_default():
    table = OPERATIONS.partition("## Settings")[2].partition("## ")[0]
    listed = dict(re.findall(r"^\| `([A-Z_]+)` \| ?([^|]*?) \|", table, re.MULTILINE))
    fields = Settings.model_fields.items()
    assert listed == {name.upper(): "" if f.default is None else str(f.default).lower() for name, f in fields}
