"""The two queues of jobs, which RQ keeps: one for planning jobs, and one for what-ifs.

An RQ job is a ticket: it tells a worker where to look, and the job's own record says whether there is work.
So a ticket may be doubled or lost without harm. A network has one ticket for its waiting job, whichever that is,
which is how a superseding job keeps its predecessor's place in the queue.
"""

from hashlib import sha256
from typing import NamedTuple

from rq import Queue
from rq.exceptions import DequeueTimeout
from rq.job import Job as RqJob
from rq.serializers import JSONSerializer

from app.records.jobs import QUEUE_NAMES, JobSummary, QueueName
from app.store import keys
from app.store.connection import Store
from app.store.transaction import Transaction


class Ticket(NamedTuple):
    """An entry in a queue, which tells a worker where to look for a job."""

    network: str
    what_if: str | None
    """The job's id, or None for the network's waiting job."""

    @property
    def id(self) -> str:
        return self.what_if or sha256(self.network.encode()).hexdigest()

    @property
    def queue_name(self) -> QueueName:
        return "what-if" if self.what_if else "plan"


def ticket_for(job: JobSummary) -> Ticket:
    """Return the ticket that stands for a job. All planning jobs of a network share one."""
    return Ticket(job.network, job.id if job.queue_name == "what-if" else None)


def queue(store: Store, queue_name: QueueName) -> Queue:
    """Return the RQ queue of planning jobs, or that of what-ifs."""
    return Queue(f"sliceplan-{queue_name}", connection=store.redis, serializer=JSONSerializer)


def offer(transaction: Transaction, job: JobSummary, *, first: bool = False) -> None:
    """Put the job's ticket in its queue, unless it is there. With `first`, it goes to the front."""
    ticket = ticket_for(job)
    rq_queue = queue(transaction.store, ticket.queue_name)
    transaction.writes.hset(keys.OFFERED, ticket.id, job.id)
    if rq_queue.get_job_position(ticket.id) is None:
        entry = rq_queue.create_job("app.worker.attempt.run_attempt", args=ticket, job_id=ticket.id, timeout=-1)
        rq_queue.enqueue_job(entry, pipeline=transaction.writes, at_front=first)


def take_ticket(store: Store, wait_seconds: float | None = None) -> Ticket | None:
    """Take the first ticket of the most urgent queue that has one, waiting up to `wait_seconds` for one to come."""
    rq_queues = [queue(store, queue_name) for queue_name in QUEUE_NAMES]
    try:
        # RQ annotates the wait as whole seconds, but documents any number above zero.
        found = Queue.dequeue_any(rq_queues, wait_seconds, connection=store.redis, serializer=JSONSerializer)  # type: ignore[arg-type]
    except DequeueTimeout:
        return None
    return Ticket(*found[0].args) if found else None


def withdraw(transaction: Transaction, ticket: Ticket) -> None:
    """Remove a ticket from its queue, as part of the transaction."""
    transaction.writes.hdel(keys.OFFERED, ticket.id)
    transaction.writes.delete(RqJob.key_for(ticket.id))
    queue(transaction.store, ticket.queue_name).remove(ticket.id, pipeline=transaction.writes)


def jobs_with_lost_tickets(store: Store) -> list[str]:
    """Return the ids of the jobs whose ticket a worker has taken without claiming the job.

    That worker may have died.
    """
    offered = store.redis.hgetall(keys.OFFERED)
    waiting = {ticket for queue_name in QUEUE_NAMES for ticket in queue(store, queue_name).job_ids}
    return [job_id.decode() for ticket, job_id in offered.items() if ticket.decode() not in waiting]
