from datetime import datetime

import pytest

from app.formats.trace import Slot
from app.studies.replay import local_planner, replay
from solver import Options, Snapshot
from tests.samples import at, three_hosts


@pytest.mark.parametrize(
    ("lead", "breaches", "compute", "costs"),
    [
        (0, [0, 1, 0, 0, 0], [10, 40, 40, 40, 40], [10, 40, 40, 40, 40]),
        (600, [0, 1, 0, 0, 0], [10, 10, 40, 40, 40], [10, 10, 40, 40, 40]),
        (1500, [0, 1, 1, 1, 0], [10, 10, 10, 10, 40], [10, 10, 10, 25, 40]),
    ],
)
def test_the_earlier_plan_stays_in_force_for_the_lead(lead, breaches, compute, costs):
    rates = enumerate([5, 25, 25, 25, 25])
    slots = [Slot(datetime.fromisoformat(at(f"00:{slot}0")), {"mast": {"video": rate}}) for slot, rate in rates]
    planner = local_planner(Options(lead_seconds=lead))
    results = [
        result for result, _ in replay(Snapshot.model_validate(three_hosts()), slots, planner, lead_seconds=lead)
    ]
    assert [result.breaches.total() for result in results] == breaches
    assert [result.compute_gbps for result in results] == compute
    assert [result.cost for result in results] == [result.type_costs["video"] for result in results] == costs
