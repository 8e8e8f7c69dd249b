import sys

import pytest

from tests.service import is_gone, until

FAMILY = """
import os, time
from app import orphans
parent = os.getpid()
if os.fork() == 0:
    orphans.{}(parent)
    print("tied", flush=True)
time.sleep(600)
"""


@pytest.mark.parametrize("way", ["die_with", "watch"])
def test_a_child_dies_with_its_parent_with_or_without_the_kernels_help(deployment, way):
    parent = deployment.start(sys.executable, "-c", FAMILY.format(way))
    parent.wait_until(lambda: "tied" in parent.log())
    [child] = parent.children()
    assert not is_gone(child)
    parent.end()
    until(lambda: is_gone(child))
