"""The examples in the OpenAPI file.

They show one cell, whose control traffic needs the site next to it, and whose video does not.
"""

_UNITS = {"cost": "EUR/h", "gbps_per_vcpu": 0.25}
_SNAPSHOT = {
    "nodes": [
        {"id": "harbour", "levels_gbps": []},
        {"id": "exchange", "levels_gbps": [0.25, 4], "fixed_cost": 6.5, "unit_cost": 2},
    ],
    "links": [
        {"source": "harbour", "target": "exchange", "bandwidth_gbps": 10, "delay_ms": 0.05},
        {"source": "exchange", "target": "cloud", "bandwidth_gbps": 100, "delay_ms": 8, "unit_cost": 0.1},
    ],
    "traffic_types": [
        {"id": "control", "max_latency_ms": 2, "percentile": 99.9, "message_size_mbit": 0.002, "compute_factor": 4},
        {"id": "video", "max_latency_ms": 50, "percentile": 95, "message_size_mbit": 0.5, "direction": "downlink"},
    ],
    "ingresses": [{"node": "harbour", "capacity_gbps": 5, "traffic_gbps": {"control": 0.05, "video": 2}}],
    "compute": {"levels_gbps": [4, 8], "unit_cost": 0.3},
    "max_utilisation": {"links": 0.8, "nodes": 0.9},
    "units": _UNITS,
}
_PLAN = {
    "status": "feasible",
    "objective": 8.4,
    "total_latency_ms": 10.921556,
    "cost": 8.4,
    "compute_cost": 8.2,
    "transit_cost": 0.2,
    "units": _UNITS,
    "nodes": [{"id": "cloud", "capacity_gbps": 4, "cost": 1.2}, {"id": "exchange", "capacity_gbps": 0.25, "cost": 7}],
    "flows": [
        {
            "ingress": "harbour",
            "traffic_type": "control",
            "rate_gbps": 0.05,
            "slice_gbps": 1,
            "latency_ms": 1.171172,
            "pieces": [{"node": "exchange", "share": 1, "compute_gbps": 0.25, "path": ["harbour", "exchange"]}],
            "cheaper_hosts": [{"node": "cloud", "kept_by": "sla"}],
        },
        {
            "ingress": "harbour",
            "traffic_type": "video",
            "rate_gbps": 2,
            "slice_gbps": 4,
            "latency_ms": 9.750384,
            "pieces": [{"node": "cloud", "share": 1, "compute_gbps": 4, "path": ["harbour", "exchange", "cloud"]}],
        },
    ],
    "links": [
        {"source": "cloud", "target": "exchange", "load_gbps": 2, "utilisation": 0.02, "cost": 0.2},
        {"source": "exchange", "target": "harbour", "load_gbps": 2, "utilisation": 0.2},
        {"source": "harbour", "target": "exchange", "load_gbps": 0.05, "utilisation": 0.005},
    ],
}
_TIME = "2026-03-02T08:00:00Z"

EXAMPLES = {
    "Snapshot": _SNAPSHOT,
    "Decisions": {
        "flows": [
            {
                "ingress": "harbour",
                "traffic_type": kind,
                "pieces": [{"node": "exchange", "share": 1, "path": ["harbour", "exchange"]}],
            }
            for kind in ("control", "video")
        ]
    },
    "Study": {
        "periods": [{"id": "2027", "growth": 1.5}, {"id": "2028", "growth": {"control": 2, "video": 3}}],
        "discount_rate": 0.08,
        "upgrades": [
            {"id": "25G", "links": [["harbour", "exchange"]], "bandwidth_gbps": 25, "cost": 5000},
            {"id": "carrier", "ingresses": "all", "capacity_gbps": 10, "cost": 6000},
        ],
    },
    "Options": {"time_limit_s": 5, "traffic_margin": 0.1},
    "Source": {
        "url": "http://prometheus:9090",
        "traffic": {
            "query": "sum by (cell, slice) (rate(user_bytes_total[5m]))",
            "unit": "byte/s",
            "ingress_label": "cell",
            "traffic_type_label": "slice",
        },
    },
    "WebhookRequest": {"url": "http://controller:8080/plans"},
    "AppliedReport": {"version": 1},
    "Plan": _PLAN,
    "PublishedPlan": {**_PLAN, "version": 1, "job": "9f2c" * 8, "created_at": _TIME, "updated_at": _TIME},
}
