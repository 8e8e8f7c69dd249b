"""The networks that `record.py` stores with a release, and that the tests go on with after the upgrade."""

from tests.samples import mast_and_hub

PORT = mast_and_hub(
    nodes=[
        {"id": "hub", "name": "Città", "unit_cost": 0.08, "latitude": 45.5, "longitude": 9.2},
        {"id": "mast", "levels_gbps": [], "transit": False},
    ],
    traffic_types=[{"id": "video", "max_latency_ms": 3, "snssai": {"sst": 1, "sd": "00000a"}}],
    pins=[{"ingress": "mast", "traffic_type": "video", "nodes": ["hub"]}],
    message_size_mbit=0.5,
    observed_at="2026-03-01T10:00:00Z",
)
CROWDED = mast_and_hub(links=[PORT["links"][0] | {"bandwidth_gbps": 9}])
GRID = {
    "nodes": [
        {"id": "mast", "levels_gbps": []},
        {"id": "far", "unit_cost": 2, "fixed_cost": 1},
        {"id": "third", "unit_cost": 3},
    ],
    "links": [
        {"source": "mast", "target": site, "bandwidth_gbps": 100, "unit_cost": 0.01}
        for site in ("near", "far", "third")
    ],
    "traffic_types": [
        {"id": "control", "max_latency_ms": 4, "percentile": 99, "protected": True, "priority": 1},
        {"id": "video", "max_latency_ms": 5, "direction": "downlink", "compute_factor": 0.5, "breach_risk": 0.05},
    ],
    "ingresses": [
        {"node": "mast", "capacity_gbps": 90, "traffic_gbps": {"control": 5, "video": 20}, "peak_gbps": {"control": 7}}
    ],
    "compute": {"levels_gbps": [15, 30, 60], "unit_cost": 1},
    "max_utilisation": {"links": 0.9, "nodes": 0.95},
    "units": {"cost": "EUR/h", "gbps_per_vcpu": 2},
    "observed_at": "2026-03-02T00:00:00Z",
}
"""Control is protected and has a given peak, and the peak of video is forecast."""
GRID_OPTIONS = {"hold_seconds": 7200, "move_budget": 0.5, "traffic_margin": 0.1, "replan_tolerance": 0.05, "seed": 3}

PEER_PORT = 21879
"""The source and the webhooks of the network `wired` use this port of loopback, below the ephemeral ones."""
SOURCE_HEADERS = {"Authorization": "Bearer made-up"}


def grid_report(slot, **rates):
    """This is the telemetry of `GRID` for a slot of ten minutes."""
    return {"ingresses": [{"node": "mast", "traffic_gbps": rates}], "observed_at": f"2026-03-02T00:{slot}0:00Z"}
