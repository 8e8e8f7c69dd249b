"""A reader who meets a name in the source can look it up, and finds one thing."""

import re
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_no_two_classes_have_the_same_name():
    homes = defaultdict(list)
    for path in [*(ROOT / "app").rglob("*.py"), *(ROOT / "solver").rglob("*.py")]:
        if "node_modules" not in path.parts:
            for name in re.findall(r"^class _?(\w+)", path.read_text(), re.MULTILINE):
                homes[name].append(str(path.relative_to(ROOT)))
    assert len(homes) > 100
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}
