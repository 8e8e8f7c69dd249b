"""Plans in few words. A node's id is one letter."""

from collections import Counter

from solver import Plan


def plan(levels, **flows):
    """Each flow is (rate, radio slice, {path: (share, compute slice)}), and enters at its paths' first letter.

    A path's backups follow it after spaces. A fourth figure is the flow's reserved rate. Digits after a type
    tell its flows apart.
    """
    return Plan(
        status="feasible",
        nodes=[{"id": name, "capacity_gbps": level} for name, level in levels.items()],
        flows=[
            {
                "ingress": next(iter(pieces))[0],
                "traffic_type": kind.rstrip("0123456789"),
                "rate_gbps": rate,
                "reserved_gbps": next(iter(reserved), None),
                "slice_gbps": radio,
                "latency_ms": 1,
                "pieces": [
                    _piece(*paths.split(), share=share, compute=size) for paths, (share, size) in pieces.items()
                ],
            }
            for kind, (rate, radio, pieces, *reserved) in flows.items()
        ],
    )


def pooled(private, *kinds):
    """The same plan, in which the compute slices of these types are parts of pools."""
    document = private.to_dict()
    for node in document["nodes"]:
        parts = Counter()
        for flow in document["flows"]:
            for piece in flow["pieces"]:
                if piece["node"] == node["id"] and flow["traffic_type"] in kinds:
                    parts[flow["traffic_type"]] += piece["compute_gbps"]
        node["pools"] = [{"traffic_type": kind, "compute_gbps": size} for kind, size in parts.items()] or None
    return Plan.model_validate(document)


def _piece(path, *backups, share, compute):
    spares = [{"node": backup[-1], "path": list(backup)} for backup in backups]
    return {"node": path[-1], "path": list(path), "share": share, "compute_gbps": compute, "backups": spares or None}
