"""What a controller must change to get from one plan to another, why, and in what order.

`decisions.py` finds what differs, `explain.py` finds the reasons, and `procedure.py` orders the steps. `compare.py`
puts them together as a `Diff`.
"""

from app.records.diff.compare import Diff, compare
from app.records.diff.decisions import same_decisions

__all__ = ["Diff", "compare", "same_decisions"]
