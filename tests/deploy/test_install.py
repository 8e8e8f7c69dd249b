"""The package as users install it, away from the checkout."""

import os
import shutil
import subprocess
import sys
from importlib.metadata import requires, version
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

import app
import solver
from tests.deploy.compose import ROOT
from tests.samples import mast_and_hub

UV = Path(sys.executable).with_name("uv")


@pytest.mark.skipif("TEST_INSTALLED_IN" not in os.environ, reason="only .ci/run tests the wheel")
def test_ci_tests_the_wheel_and_not_the_checkout():
    assert all(Path(package.__file__).is_relative_to(os.environ["TEST_INSTALLED_IN"]) for package in (app, solver))


@pytest.mark.skipif("TEST_LOWEST" not in os.environ, reason="only `make test-lowest` installs the floors")
def test_each_floor_can_be_installed_beside_the_others():
    for need in map(Requirement, requires("sliceplan")):
        [floor] = (each.version for each in need.specifier if each.operator == ">=")
        assert version(need.name) in SpecifierSet(f"=={floor}.*"), need


def run(*command, cwd):
    subprocess.run(command, cwd=cwd, check=True)


def wheel(source):
    """Built from the source archive, so that is tried too."""
    run(UV, "build", "--quiet", "--python", sys.executable, cwd=source)
    return next(source.glob("dist/*.whl"))


def git_url(source):
    identity = "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"
    for command in ["init", "--quiet"], ["add", "."], [*identity, "commit", "--quiet", "--message", "All"]:
        run("git", *command, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.slow
@pytest.mark.parametrize("package", [wheel, git_url])
def test_once_installed_it_serves_the_page_the_demo_and_a_plan(deployment, package):
    folder, unwanted = deployment.folder, shutil.ignore_patterns(".*", "__pycache__", "node_modules", "dist")
    source = shutil.copytree(ROOT, folder / "source", symlinks=True, ignore=unwanted)
    run(UV, "venv", "--quiet", "--python", os.path.realpath(sys.executable), "venv", cwd=folder)
    run(UV, "pip", "install", "--quiet", "--python", "venv/bin/python", package(source), cwd=folder)
    shutil.rmtree(source)

    deployment.program = folder / "venv/bin/sliceplan"
    client = deployment.serve("--demo", time_limit_s=2)
    assert client.read(f"/v1/networks/{client.planned(mast_and_hub())}")["plan_meets_sla"]
    client.process.wait_until(lambda: client.status_of("/v1/networks/demo/plan") == 200)
    assert [client.status_of(path) for path in ("/", "/static/page.js", "/docs")] == [200] * 3
