"""The usual kinds of 5G traffic, with the source of each figure.

3GPP's packet delay budget runs from the device to the user plane function, in either direction. An SLA here also covers
processing, so it is the stricter of the two. The times over the air follow Report ITU-R M.2410, as summarised in table
9.1 of "5G Mobile Communications". A preset sets no compute factor and no priority, and lets flows be split.
"""

from typing import Any

from pydantic import BaseModel, Field

from solver.model.snapshot import Snssai, TrafficType

_TABLE = "3GPP TS 23.501, table 5.7.4-1"
_LATE_IS_LOST = "3GPP TS 23.501, clause 5.7.3.4: a late packet is lost, and the packet error rate is 10⁻⁴"
_SOFT_BOUND = "3GPP TS 23.501, clause 5.7.3.4: 98% of packets keep to the budget"
_SLICE_TYPES = "3GPP TS 23.501, table 5.15.2.2-1"
_OVER_THE_AIR = "Report ITU-R M.2410: the one-way user plane latency that IMT-2020 allows a radio with no load"


class Preset(BaseModel):
    """A traffic type to start from."""

    title: str
    five_qi: int | None = Field(description=f"The row of {_TABLE} that it follows; null if there is none")
    traffic_type: TrafficType = Field(description="Its id is the preset's name")
    sources: dict[str, str] = Field(description="By field, where a standard gives it")
    assumed: list[str] = Field(description="The fields that are sliceplan's own assumption")


def _preset(title: str, five_qi: int | None, sources: dict[str, str], **fields: Any) -> Preset:
    assumed = [name for name in fields if name != "id" and name not in sources]
    return Preset(title=title, five_qi=five_qi, traffic_type=TrafficType(**fields), sources=sources, assumed=assumed)


def _delay_critical(five_qi: int) -> dict[str, str]:
    """The sources of the figures that 3GPP gives for a delay-critical 5QI."""
    return {
        "max_latency_ms": f"{_TABLE}: the packet delay budget of 5QI {five_qi}",
        "percentile": _LATE_IS_LOST,
        "message_size_mbit": f"{_TABLE}: the maximum data burst volume of 5QI {five_qi}",
    }


PRESETS: dict[str, Preset] = {
    "urllc": _preset(
        "URLLC: discrete automation",
        82,
        _delay_critical(82) | {"snssai": _SLICE_TYPES, "fixed_latency_ms": _OVER_THE_AIR},
        id="urllc",
        max_latency_ms=10,
        fixed_latency_ms=1,
        percentile=99.99,
        message_size_mbit=0.00204,  # 255 bytes
        direction="uplink",
        snssai=Snssai(sst=2),
    ),
    "embb": _preset(
        "eMBB: streamed video and the web",
        9,
        {"max_latency_ms": f"{_TABLE}: the packet delay budget of 5QI 9", "percentile": _SOFT_BOUND}
        | {"snssai": _SLICE_TYPES, "fixed_latency_ms": _OVER_THE_AIR},
        id="embb",
        max_latency_ms=300,
        fixed_latency_ms=4,
        percentile=98,
        message_size_mbit=0.012,  # A full packet of 1,500 bytes
        direction="downlink",
        snssai=Snssai(sst=1),
    ),
    "mmtc": _preset(
        "mMTC: meters and sensors",
        None,
        {"snssai": _SLICE_TYPES},
        id="mmtc",
        max_latency_ms=300,
        fixed_latency_ms=4,  # As for eMBB
        percentile=98,
        message_size_mbit=0.001,  # 125 bytes
        direction="uplink",
        snssai=Snssai(sst=3),
    ),
    "xr": _preset(
        "XR: pictures rendered at the edge",
        89,
        _delay_critical(89),
        id="xr",
        max_latency_ms=15,
        fixed_latency_ms=4,  # As for eMBB, whose slice type it has
        percentile=99.99,
        message_size_mbit=0.136,  # 17,000 bytes
        direction="downlink",
        snssai=Snssai(sst=1, sd="000001"),
    ),
}
