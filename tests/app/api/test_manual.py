"""docs/reference/api.md holds for the service as it is."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.service import new_name

ROOT = Path(__file__).parents[3]
API = (ROOT / "docs/reference/api.md").read_text()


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


def test_the_table_has_every_route_and_no_other():
    paths = json.loads((ROOT / "openapi" / "openapi.json").read_text())["paths"]
    table = API.partition("## Routes")[2].partition("\n## ")[0].replace("…", "/v1/networks/{network}")
    listed = {
        (method, path) for methods, path in re.findall(r"`([A-Z/]+) (/\S+)`", table) for method in methods.split("/")
    }
    assert listed == {(method.upper(), path) for path, methods in paths.items() for method in methods}
