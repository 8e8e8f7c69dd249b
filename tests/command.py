"""Runs the `sliceplan` command."""

import json
import sys
from pathlib import Path

from typer.testing import CliRunner

from app.cli.main import app

SLICEPLAN = str(Path(sys.executable).with_name("sliceplan"))


def sliceplan(*arguments, stdin=None):
    """Run it in this process. An uncaught exception fails the test."""
    return CliRunner().invoke(app, list(map(str, arguments)), input=stdin, catch_exceptions=False)


def write_json(path, data):
    path.write_text(json.dumps(data))
    return path
