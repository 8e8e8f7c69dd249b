import re
import shlex
from pathlib import Path

import pytest
import typer

from app.cli.main import app
from tests.command import sliceplan

ROOT = Path(__file__).parents[3]
MANUAL = (ROOT / "docs/reference/commands.md").read_text()


@pytest.mark.slow
def test_the_manuals_commands_run(service, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    lines = re.findall(r"^sliceplan (.+)$", MANUAL.replace("http://127.0.0.1:8000", service.url), re.MULTILINE)
    assert len(lines) > 10
    for line in lines:
        command, _, target = line.partition(" > ")
        result = sliceplan(*shlex.split(command))
        assert (result.exit_code, bool(result.stdout)) == (0, True), f"{line}\n{result.stderr}"
        if target:
            Path(target).write_text(result.stdout)


def test_the_manual_has_each_flag_of_its_commands_and_no_other():
    commands = typer.main.get_command(app).commands
    names = re.findall(r"^## (\w+)$", MANUAL, re.MULTILINE)
    options = [option for name in names for option in commands[name].params]
    flags = {flag for option in options for flag in option.opts if flag[:2] == "--"}
    negations = {flag for option in options for flag in option.secondary_opts}
    assert set(re.findall(r"`(--[a-z-]+)", MANUAL)) - negations == flags | {"--help"}


def test_the_manual_has_the_solvers_defaults():
    for option in typer.main.get_command(app).commands["plan"].params:
        if default := re.search(r"\[default: (.+?)(\.0)?\]", getattr(option, "help", None) or ""):
            assert re.search(rf"^\| `{option.opts[0]}` \| `?{default[1]}`? \|", MANUAL, re.MULTILINE), option.opts
