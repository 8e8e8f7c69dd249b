"""What the options refuse."""

import pytest

from solver import Options
from solver.model.errors import InputError, parse


@pytest.mark.parametrize("name", ["move_budget", "hold_seconds", "lead_seconds", "threads"])
def test_a_flag_is_no_number(name):
    assert getattr(parse(Options, {name: "1"}), name) == 1
    with pytest.raises(InputError, match=f"{name}.*not true or false"):
        parse(Options, {name: False})
