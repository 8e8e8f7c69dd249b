"""The options of an import: what a user can say about a network that its files do not."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from app.formats.numerals import read_alone
from app.formats.topology import option_texts as texts
from app.formats.topology.option_texts import amount, by_type, items
from app.formats.units import DELAY, LENGTH, LOAD, RATE, SIZE, SPEED, compute_dimension
from solver.model.errors import InputError, InputFault, refuse
from solver.model.fields import LEAST_POSITIVE, MAX_NUMBER, Input
from solver.model.snapshot import MAX_INGRESSES, MAX_LEVELS, MAX_QUEUES

SourceFormat = Literal[
    "snapshot", "graphml", "gml", "node-link", "sndlib-xml", "sndlib", "csv", "gexf", "fnss", "pyntm", "netbox", "ietf"
]

_MAX_DSCP = 63

TYPE_FIELDS: dict[str, tuple[str, Callable[[str], Mapping[str, Any]]]] = {
    "sla": ("max_latency_ms", lambda text: by_type(text, lambda value: amount(value, DELAY), "3", or_all=False)),
    "fixed_latency": ("fixed_latency_ms", lambda text: by_type(text, texts.delay, "4")),
    "percentile": ("percentile", lambda text: by_type(text, texts.percentile, "99")),
    "message_size": ("message_size_mbit", lambda text: by_type(text, lambda value: amount(value, SIZE), "1500B")),
    "compute_factor": ("compute_factor", lambda text: by_type(text, amount, "2")),
    "direction": ("direction", lambda text: by_type(text, texts.direction, "downlink")),
    "split": ("split", lambda text: by_type(text, texts.yes_or_no, "no")),
    "pooled": ("pooled", lambda text: by_type(text, texts.yes_or_no, "yes")),
    "priority": ("priority", lambda text: by_type(text, texts.priority, "1")),
    "protected": ("protected", lambda text: by_type(text, texts.yes_or_no, "yes")),
    "breach_risk": ("breach_risk", lambda text: by_type(text, texts.breach_risk, "1%")),
    "type_hosts": ("hosts", texts.hosts_by_type),
    "snssai": ("snssai", lambda text: by_type(text, texts.snssai, "1", or_all=False)),
    "dedicated": ("dedicated", lambda text: by_type(text, texts.yes_or_no, "yes")),
    "queue": ("queue", lambda text: by_type(text, partial(texts.whole_number, most=MAX_QUEUES - 1), "0")),
    "dscp": ("dscp", lambda text: by_type(text, partial(texts.whole_number, most=_MAX_DSCP), "46")),
}
"""By option: the field of a traffic type that it sets, and how to read its values by type."""

_READERS: dict[str, Callable[[str], object]] = {
    "unit": SPEED.factor,
    "traffic_unit": LOAD.factor,
    "delay_unit": DELAY.factor,
    "length_unit": LENGTH.factor,
    "default_bandwidth": lambda text: amount(text, SPEED),
    "radio_capacity": lambda text: amount(text, RATE),
    "hosts": items,
    "shared_risks": texts.members_by_risk,
    "assume": texts.assumptions,
    "preset": texts.presets_by_type,
    "max_link_utilisation": texts.share,
    "max_node_utilisation": texts.share,
    **{option: read for option, (_, read) in TYPE_FIELDS.items()},
}


def _text(description: str, **limits: Any) -> Any:
    return Field(default=None, description=description, **limits)


def _price(description: str) -> Any:
    return Field(default=None, ge=0, le=MAX_NUMBER, description=description)


class ImportOptions(Input):
    """The options of an import. Quantities are text, so that they can carry a unit."""

    format: SourceFormat | None = _text("The source's format, if it is not recognised")
    encoding: str | None = _text("The files' code page, such as cp1250, if not UTF-8")
    unit: str | None = _text("For bandwidths that have no unit, such as Mb/s")
    delay_unit: str | None = _text("For delays that have no unit, such as us")
    length_unit: str | None = _text("For lengths that have no unit, such as m")
    traffic_unit: str | None = _text("For traffic that has no unit, such as Mb/s")
    default_bandwidth: str | None = _text("The bandwidth of links that have none: 10 (Gb/s), or 622Mb/s")
    delay_per_km: float = Field(
        default=0.005, ge=0, le=1, description="The delay in ms for each km of a link. 0 derives no delays"
    )
    sample_traffic: int | None = Field(
        default=None, ge=1, le=MAX_INGRESSES, description="Make traffic that the network can carry, at this many nodes"
    )
    seed: int = Field(default=0, ge=0, description="Another seed gives other sample traffic")
    preset: str | None = _text("Start types from urllc, embb, mmtc or xr: urllc,xr or control=urllc,video=embb")
    sla: str | None = _text("Each traffic type's SLA in ms: control=1,video=3")
    fixed_latency: str | None = _text("The part of an SLA that no capacity shortens, in ms: control=1,video=4")
    percentile: str | None = _text("The share of messages that an SLA holds for: 99, or control=99.9,video=mean")
    message_size: str | None = _text("A message's size in Mbit, or as 1500B. Queueing delay is in proportion to it")
    compute_factor: str | None = _text("The Gb/s of compute that one Gb/s takes: 2, or control=4,video=1")
    direction: str | None = _text("Whether a type is uplink or downlink: video=downlink")
    split: str | None = _text("Whether a flow may be split among hosts and paths: control=no")
    pooled: str | None = _text("Whether a type's flows share one pool of compute at each site: video=yes")
    priority: str | None = _text("Where not all traffic fits, higher is served first: control=2,video=1")
    protected: str | None = _text("Whether a type gets backups against any single failure: control=yes")
    breach_risk: str | None = _text(
        "The usual way to ask for headroom: the share of flows that may outgrow a plan, as 1%"
    )
    type_hosts: str | None = _text("The only nodes that may process a type: control=Lyon,Paris,video=Nice")
    snssai: str | None = _text("For the 3GPP export, each type's SST or SST-SD: control=2,video=1-00000A")
    dedicated: str | None = _text("Whether a type's idle radio slices are kept from other types: control=yes")
    queue: str | None = _text("Each type's queue on links, of which the lowest is served first: control=0,video=1")
    dscp: str | None = _text("The DSCP that marks each type's packets: control=46,video=0")
    radio_capacity: str | None = _text("The radio capacity of each ingress, in Gb/s")
    hosts: str | None = _text("The only nodes that have an edge cloud: Lyon,Paris")
    shared_risks: str | None = _text(
        'Add links and nodes that fail together: "duct-7=Lyon - Paris,Lyon - Nice,feed=Lyon"'
    )
    levels: str | None = _text("Compute levels in Gb/s or cycles: 30,40,50 or 200,400GHz")
    budget: str | None = _text("The most compute that may be on, in Gb/s or cycles. none sets no limit")
    cycles_per_byte: float = Field(
        default=1900, ge=1e-3, le=1e9, description="CPU cycles to process one byte, for compute given in cycles"
    )
    max_link_utilisation: str | None = _text("The most load on a link, over its bandwidth: 0.8 or 80%")
    max_node_utilisation: str | None = _text("The most load on a site, over its level")
    unit_cost: float | None = _price("The cost of each Gb/s of compute that is on")
    fixed_cost: float | None = _price("What a node costs for being on, at any level")
    link_cost: float | None = _price("The cost of each Gb/s of load, for links that have none")
    cost_weight: float | None = _price("Minimise total latency + this × cost, as the paper does")
    cheapest: bool = Field(
        default=False, description="Ask for the cheapest plan that meets every SLA, with no cost weight"
    )
    assume: str | None = _text("pools, cheapest or both: assume these unless an option or a file says otherwise")
    cost_unit: str | None = _text("What costs are in, for display: EUR/h", min_length=1, max_length=32)
    gbps_per_vcpu: float | None = _text("The compute of one vCPU, for display", ge=LEAST_POSITIVE, le=MAX_NUMBER)

    def value(self, option: str) -> Any:
        """What an option's text says, in the snapshot's units, or None if it was not given."""
        text = getattr(self, option)
        readers = _READERS | {"levels": self._levels_gbps, "budget": self._budget_gbps}
        return readers[option](text) if text is not None and option in readers else text

    @property
    def uses_cycles(self) -> bool:
        """Whether the levels or the budget are given in CPU cycles a second."""
        return bool(re.search("hz|cycles|cps", f"{self.levels} {self.budget}", re.IGNORECASE))

    def _budget_gbps(self, text: str) -> float | None:
        return None if text.strip().lower() == "none" else amount(text, compute_dimension(self.cycles_per_byte))

    def _levels_gbps(self, text: str) -> list[float]:
        """Read a list of levels. The last level's unit holds for those that have none."""
        levels, dimension = items(text, MAX_LEVELS), compute_dimension(self.cycles_per_byte)
        unit = read_alone(levels[-1]).unit
        return sorted({amount(level, dimension, dimension.factor(unit) if unit else 1.0) for level in levels})

    @model_validator(mode="after")
    def _check_texts(self) -> Self:
        for option in ImportOptions.model_fields:
            try:
                self.value(option)
            except InputError as error:
                refuse([InputFault((option,), str(error))])
        if self.cheapest and self.cost_weight is not None:
            refuse([InputFault(("cost_weight",), "the cheapest plan has none. Leave it out, or else --cheapest.")])
        return self
