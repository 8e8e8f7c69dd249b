"""Runs the manual's commands as a reader would."""

import os
import re
import subprocess
from pathlib import Path

from tests.command import SLICEPLAN

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.MULTILINE | re.DOTALL)


def blocks(text, language):
    return [body for named, body in FENCED.findall(text) if named == language]


def follow(text, service, folder):
    """Runs the `sh` blocks as one script, and returns what it prints.

    Each line of the `text` blocks must be in that, where … stands for anything.
    """
    for name in "deploy", "examples":
        (folder / name).symlink_to(ROOT / name)
    text = text.replace("127.0.0.1:8000", service.url.removeprefix("http://"))
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", "".join(blocks(text, "sh"))],
        cwd=folder,
        env=os.environ | {"PATH": f"{Path(SLICEPLAN).parent}{os.pathsep}{os.environ['PATH']}", "no_proxy": "*"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert done.returncode == 0, done.stdout

    def is_printed(line):
        pattern = re.compile(".*".join(map(re.escape, line.split("…"))))
        return any(map(pattern.search, printed))

    printed = [" ".join(line.split()) for line in done.stdout.splitlines()]
    shown = [" ".join(line.split()) for block in blocks(text, "text") for line in block.splitlines()]
    missing = [line for line in shown if not is_printed(line)]
    assert missing == [], f"{missing}\n{done.stdout}"
    return done.stdout
