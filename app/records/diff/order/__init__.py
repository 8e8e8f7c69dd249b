"""Puts tasks in an order in which each finds the room that it takes. It knows nothing of plans.

Finding one is as hard as packing bins, but only where tasks wait for each other in a cycle.
"""

from app.records.diff.order.room import AtomicChange, Firmness, Resource, SpareCapacity
from app.records.diff.order.sequence import in_order

__all__ = ["AtomicChange", "Firmness", "Resource", "SpareCapacity", "in_order"]
