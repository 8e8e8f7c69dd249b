"""The commands' help, from which docs/reference/commands.md is made. tests/test_manual.py runs its examples."""

import shlex

import pytest
import typer

from app.cli.catalogue import JOBS, SUBCOMMANDS
from app.cli.importing import DEFAULTS
from app.cli.main import app
from app.formats.topology.options import ImportOptions
from tests.command import sliceplan
from tools.reference import commands

COMMANDS = typer.main.get_command(app).commands


def flags(name):
    return [each for each in COMMANDS[name].params if each.param_type_name == "option" and not each.hidden]


@pytest.mark.parametrize("name", SUBCOMMANDS)
def test_a_command_has_a_summary_and_help_for_every_flag(name):
    assert not COMMANDS[name].get_short_help_str(80).endswith("...")
    assert [flag.opts for flag in flags(name) if len((flag.help or "").split()) < 3] == []


@pytest.mark.parametrize("name", SUBCOMMANDS)
def test_a_commands_examples_have_only_its_own_flags(name):
    used = {word for example in SUBCOMMANDS[name].examples for word in shlex.split(example) if word.startswith("--")}
    assert used <= {spelling for flag in flags(name) for spelling in flag.opts}


def test_the_page_has_every_flag_under_its_command():
    sections = {text.split()[0]: text for text in commands.page().split("\n## ")}
    assert [
        (name, flag.opts) for name in COMMANDS for flag in flags(name) if f"`{flag.opts[0]}" not in sections[name]
    ] == []
    assert "Default: 10." in next(line for line in sections["plan"].splitlines() if line.startswith("- `--time-limit"))


def test_the_help_groups_commands_by_job_and_gives_examples():
    text = sliceplan("--help").stdout
    assert all(f"\n{job}:\n  {next(iter(names))} " in text for job, names in JOBS.items())
    assert "\n  sliceplan verify examples/small.json plan.json\n" in sliceplan("verify", "--help").stdout


def test_the_defaults_in_the_help_of_import_are_for_its_options():
    assert [name for name in DEFAULTS if ImportOptions.model_fields[name].default is not None] == []
