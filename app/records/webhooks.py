"""Webhooks, the events that they carry, and what a controller reports back."""

from base64 import b64encode
from datetime import datetime
from secrets import token_bytes
from typing import Literal
from uuid import uuid4

from pydantic import BaseModel, Field

from app.records.diff.protection import ProtectionChange
from solver.model.fields import Input

SECRET_PREFIX = "whsec_"
EventType = Literal["plan.published", "sla.broken", "sla.restored"]


class WebhookRequest(Input):
    """Where to send a network's events."""

    url: str = Field(description="Its host must be in SLICEPLAN_OUTBOUND_HOSTS")


class EventData(BaseModel):
    """The state of the network just after the event."""

    network: str
    version: int = Field(description="The version of the current plan")
    meets_sla: bool = Field(description="Whether that plan serves the latest traffic within its SLAs")
    revision: int = Field(description="The revision of the latest snapshot, which rises with each report")
    lost_gbps: float | None = Field(
        default=None, description="The latest traffic of ingresses that are down, which `meets_sla` leaves aside"
    )
    exposed_flows: int | None = Field(default=None, description="The protected flows that a single failure can cut")
    protection: ProtectionChange | None = Field(
        default=None,
        description="For `plan.published`: the protection that this version loses and gains, if it has any",
    )


class WebhookEvent(BaseModel):
    """The body of a delivery. A webhook gets each event from its creation on, in order and at least once."""

    type: EventType = Field(
        description="`plan.published`: there is a new version to apply. `sla.broken`: the current plan does not hold "
        "for the latest traffic. `sla.restored`: it holds again, by a new version or because traffic has eased"
    )
    timestamp: datetime = Field(description="When it happened")
    data: EventData


class StoredEvent(BaseModel):
    """An entry of a network's outbox."""

    number: int
    id: str = Field(default_factory=lambda: f"msg_{uuid4().hex}")
    body: WebhookEvent


class Delivery(BaseModel):
    """One attempt to send an event."""

    at: datetime = Field(description="When it ended")
    id: str = Field(description="The event's `webhook-id`")
    type: EventType
    version: int
    status: int | None = Field(description="The receiver's status code; null if it gave none")
    error: str | None = Field(description="Null if the receiver took the event")


class _WebhookState(BaseModel):
    id: str
    url: str = Field(description="A `GET` hides its user and its query's values")
    created_at: datetime
    active: bool = Field(default=True, description="False once the receiver has answered 410")
    failures: int = Field(default=0, description="Attempts that have failed since the last success")
    dropped: int = Field(default=0, description="Events that a full backlog has lost")
    last_delivery: Delivery | None = None
    retry_at: datetime | None = Field(
        default=None,
        description="When the next attempt is due, after a failure. The pause doubles from 2 s to 5 minutes, plus "
        "up to a fifth. A `Retry-After` in seconds lengthens it within that limit",
    )


class Webhook(_WebhookState):
    """A receiver of a network's events, and how deliveries to it go."""

    backlog: int = Field(description="Events that it has yet to take")


class NewWebhook(Webhook):
    """A webhook with its secret, which is shown this once."""

    secret: str = Field(description="The key that signs each delivery, as Standard Webhooks specifies")


class WebhookList(BaseModel):
    """A network's webhooks, oldest first."""

    webhooks: list[Webhook]


class StoredWebhook(_WebhookState):
    """A webhook as it is stored, with its secret and its place in the network's outbox."""

    secret: str = Field(default_factory=lambda: SECRET_PREFIX + b64encode(token_bytes(32)).decode(), repr=False)
    sent: int
    """The number of the last event that needs no sending: it was taken, dropped, or came before the webhook."""

    def backlog(self, last_event: int) -> int:
        return last_event - self.sent if self.active else 0


class AppliedReport(Input):
    """A controller's report that it has applied a version of the plan."""

    version: int = Field(
        ge=1, le=2**53, strict=True, description="The version that is applied. It must still be in the history"
    )


class Applied(BaseModel):
    """The version that the controller has applied to the real network.

    `meets_sla` and `suspects` count only once a newer version is published. Until then, `NetworkRecord`'s own do.
    """

    version: int
    meets_sla: bool = False
    suspects: list[str] | None = None
    """The nodes where this version may not hold, as in `NetworkRecord.suspects`."""
    behind_since: datetime | None = None
    """When the first version after it was published."""
