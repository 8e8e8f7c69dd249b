"""The reference cases that may lie beside the checkout. Tests that read them skip without them."""

import json
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def reference_path(name):
    if not (SHARED / name).exists():
        pytest.skip(f"the reference file ../shared/{name} is absent")
    return SHARED / name


def reference_case(name):
    return json.loads(reference_path(f"cases/{name}.json").read_text())
