import subprocess
import sys
from importlib.metadata import version

from tests.command import SLICEPLAN


def test_the_installed_command_tells_its_version():
    result = subprocess.run([SLICEPLAN, "--version"], capture_output=True, text=True, check=True)
    assert result.stdout == f"sliceplan {version('sliceplan')}\n"


def test_starting_up_loads_no_heavy_library():
    code = "import sys, app.cli.main; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "app.cli.main" in loaded
    assert not {"numpy", "numba", "pyscipopt", "matplotlib", "networkx", "fastapi", "redis", "httpx"} & set(loaded)
