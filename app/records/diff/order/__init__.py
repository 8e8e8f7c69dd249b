"""Orders tasks that take and free resources, so that each finds the room that it needs. It knows nothing of plans.

A *task* is an `AtomicChange`, and the *room* is a `SpareCapacity`. Finding an order is as hard as bin packing, but only
where tasks wait for each other in a cycle.
"""

from app.records.diff.order.room import AtomicChange, Firmness, Resource, SpareCapacity
from app.records.diff.order.sequence import in_order

__all__ = ["AtomicChange", "Firmness", "Resource", "SpareCapacity", "in_order"]
