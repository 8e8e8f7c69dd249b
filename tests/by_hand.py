"""Takes the steps of an API and a worker one at a time, on a real store, so that a test decides their order."""

import json

from app.service.calendars import serve_calendars
from app.service.claims import claim
from app.service.inputs import input_of
from app.service.intake import Submission, submit
from app.service.recovery import replace_lost_tickets, serve_timers
from app.service.results import deliver
from app.store import keys, tickets
from app.store.jobs import get_job
from app.store.networks import get_network
from app.store.plans import unpack_plan
from solver import Options, solve


class ByHand:
    def __init__(self, store):
        self.store = store

    def post(self, kind, document, network="net", key=None, **options):
        return submit(self.store, Submission(network, kind, json.dumps(document).encode(), Options(**options), key))

    def ticket(self):
        return tickets.take_ticket(self.store)

    def take(self):
        """The claim on the next job, or None."""
        serve_calendars(self.store)
        serve_timers(self.store)
        replace_lost_tickets(self.store)
        while ticket := self.ticket():
            if held := claim(self.store, ticket, "by-hand:1"):
                return held
        return None

    def solve(self, held):
        """Returns a function that delivers the result."""
        previous = held.previous and unpack_plan(held.previous)
        scheduled = input_of(held, previous)
        plan = scheduled.label(solve(scheduled.snapshot, held.job.options, previous))
        return lambda: deliver(held, plan, previous)

    def finish(self, held=None):
        return self.solve(held or self.take())()

    def plan(self, *arguments, **options):
        self.post(*arguments, **options)
        return self.finish()

    def let_the_lease_run_out(self, held):
        self.store.redis.zadd(keys.TIMERS, {held.job.id: 0}, xx=True)
        serve_timers(self.store)

    def stored_keys(self):
        """Without those that an API writes of its own accord."""
        return {key.decode() for key in self.store.redis.scan_iter()} - {keys.COUNTERS, keys.PROBE}

    def job(self, job):
        return get_job(self.store, job.id)

    def network(self, name="net"):
        return get_network(self.store, name)
