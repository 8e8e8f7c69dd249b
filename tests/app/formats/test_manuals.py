"""The guide and the page on formats, run as a reader would."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
import typer

from app.cli.main import app
from app.formats.flow_table import COLUMNS
from tests.command import SLICEPLAN, sliceplan
from tests.service import Client, free_port

ROOT = Path(__file__).parents[3]
GUIDE, FORMATS, ROUTERS = ((ROOT / "docs" / name).read_text() for name in ("guide.md", "formats.md", "routers.md"))


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


@pytest.mark.slow
def test_the_guide_leads_from_tables_to_a_priced_plan_a_failure_study_a_replay_and_an_alert(service, deployment):
    port, folder = free_port(), deployment.folder
    guide = GUIDE.replace("127.0.0.1:8000", service.url.removeprefix("http://")).replace(":9090", f":{port}")
    for name in ("deploy", "examples"):
        (folder / name).symlink_to(ROOT / name)
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", "".join(blocks(guide, "sh")).replace("15s", "1s")],
        cwd=folder,
        env=os.environ | {"PATH": f"{Path(SLICEPLAN).parent}{os.pathsep}{os.environ['PATH']}", "no_proxy": "*"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.endswith('sliceplan_plan_meets_sla{network="town"} 0.0\n')
    assert [shown for shown in blocks(guide, "text") if shown not in done.stdout] == []
    assert "node exchange" in done.stdout
    [saved], [said] = re.findall(r"Replanning saved ([\d.]+)%", done.stdout), re.findall(r"saved about (\d+)%", GUIDE)
    assert float(saved) == pytest.approx(float(said), abs=3)
    assert (folder / "day.png").stat().st_size
    network = service.read("/v1/networks/town")
    assert (network["plan_version"], network["diagnosis"]["reason"]) == (2, "radio_capacity")

    if not shutil.which("prometheus"):
        pytest.skip("the guide ran, but its alert needs prometheus on the PATH")
    serve, watch = map(shlex.split, blocks(guide, "console"))
    assert serve == ["sliceplan", "serve"]
    prometheus = deployment.enter_context(Client(port))
    query = 'ALERTS{alertname="SliceplanSlaBroken", network="town"}'
    deployment.start(*watch).wait_until(
        lambda: (
            prometheus.status_of("/-/ready") == 200 and prometheus.read("/api/v1/query", query=query)["data"]["result"]
        )
    )


@pytest.fixture
def beside_the_examples(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)


def run_commands(page):
    lines = "".join(blocks(page, "sh")).splitlines()
    assert lines
    for line in lines:
        command, _, target = line.partition(" > ")
        result = sliceplan(*shlex.split(command)[1:])
        assert (result.exit_code, bool(result.stdout)) == (0, True), f"{line}\n{result.stderr}"
        if target:
            Path(target).write_text(result.stdout)


def test_the_commands_on_formats_run(beside_the_examples):
    run_commands(FORMATS)


def test_the_page_on_routers_shows_what_its_commands_write(beside_the_examples):
    run_commands(ROUTERS)
    [shown] = blocks(ROUTERS, "text")
    assert Path("harbour.conf").read_text().endswith(shown)


def test_every_flag_of_import_and_every_column_is_documented():
    options = typer.main.get_command(app).commands["import"].params
    flags = {flag for option in options for flag in option.opts if flag.startswith("--")}
    assert set(re.findall(r"^\| `(--[a-z-]+)` \|", FORMATS, re.MULTILINE)) == flags
    assert [column for column in COLUMNS if f"`{column}`" not in FORMATS] == []
