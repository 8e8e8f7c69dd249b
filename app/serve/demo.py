"""`serve --demo`: an example network, and a day of its traffic played as live telemetry."""

import json
import time
from collections import deque

from app.errors import NotFoundError
from app.logs import log
from app.service.intake import Submission, submit
from app.store.connection import Store
from app.store.networks import find_network
from app.studies.day import day_of_traffic
from app.studies.demo import demo_network
from solver.model.change import apply_change
from solver.model.errors import InputError

_SLOT_SECONDS = 5
"""The real time in which the demo plays one ten-minute slot."""
_MORNING = 6 * 6
"""The slot to start from: traffic is about to rise, so there is something to see."""


class Demo:
    """Posts the example network, and then its traffic slot after slot, as `advance` is called."""

    name = "demo"

    def __init__(self, store: Store) -> None:
        busiest = demo_network()
        self._day = deque(day_of_traffic(busiest))
        self._day.rotate(-_MORNING)
        self._store, self._network = store, apply_change(busiest, self._day[-1])
        self._posted = False
        self._next = 0.0

    def planned(self) -> bool:
        """Whether the demo's first job has given a result."""
        network = find_network(self._store, self.name)
        return network is not None and network.last_status is not None

    def advance(self) -> None:
        """Post the snapshot, or the next slot if it is due. Posting ends once the network is deleted or replaced."""
        if not self._posted:
            submit(self._store, Submission(self.name, "snapshot", self._network.to_json().encode()))
            self._posted = True
        elif not self._day:
            return
        elif not self._next:
            self._next = time.monotonic() + _SLOT_SECONDS if self.planned() else 0.0
        elif time.monotonic() >= self._next:
            self._next = time.monotonic() + _SLOT_SECONDS
            self._post_slot()

    def _post_slot(self) -> None:
        try:
            submit(self._store, Submission(self.name, "telemetry", json.dumps(self._day[0]).encode()))
            self._day.rotate(-1)
        except (NotFoundError, InputError):
            log.info("demo telemetry stopped", network=self.name, cause="the network was deleted or replaced")
            self._day.clear()
