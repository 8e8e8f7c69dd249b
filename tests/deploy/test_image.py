"""The Dockerfile's steps as plain processes, in a scratch folder."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.deploy.compose import ROOT, assignments, instructions
from tests.samples import mast_and_hub
from tests.service import Client, free_port

NEEDS_A_CONTAINER = ("pip install", "useradd")


@pytest.mark.slow
def test_the_images_files_install_compile_and_serve_a_plan(deployment, monkeypatch):
    root = deployment.folder
    source, allowed = root / "src", (ROOT / ".dockerignore").read_text().split()
    source.mkdir()
    for *names, _ in (line.split() for line in instructions("COPY") if not line.startswith("--from")):
        for name in names:
            assert f"!{name}" in allowed
            if (ROOT / name).is_dir():
                unwanted = shutil.ignore_patterns("__pycache__", "node_modules")
                shutil.copytree(ROOT / name, source / name, symlinks=True, ignore=unwanted)
            else:
                shutil.copy(ROOT / name, source)

    monkeypatch.setenv("UV_PYTHON", os.path.realpath(sys.executable))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    variables = assignments(" ".join(instructions("ENV")))
    variables = {name: f"{root}{value}" if value[0] == "/" else value for name, value in variables.items()}
    for name, value in variables.items():
        monkeypatch.setenv(name, value.replace("$PATH", path))
    for step in instructions("RUN"):
        if not step.startswith(NEEDS_A_CONTAINER):
            subprocess.run(step, shell=True, check=True, cwd=source if step.startswith("uv ") else root)
    shutil.rmtree(source)
    assert shutil.which("sliceplan").startswith(str(root))

    port = free_port()
    command = [*json.loads(instructions("ENTRYPOINT")[0]), *json.loads(instructions("CMD")[0])]
    process = deployment.start(*command, port=port, data_dir=variables["SLICEPLAN_DATA_DIR"], token="secret")
    with Client(port, "secret") as api:
        process.wait_until(lambda: api.status_of("/readyz") == 200)
        assert api.read(f"/v1/networks/{api.planned(mast_and_hub())}")["plan_meets_sla"]
