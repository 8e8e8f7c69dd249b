"""A plan's pools as a table."""

from collections import defaultdict

from app.cli.report_layout import ReportLayout, naturally, section
from app.cli.tables import ABSENT, Row, number, percent
from app.formats.compute import vcpus
from solver.model.plan import Plan
from solver.model.snapshot import Snapshot


def pool_table(snapshot: Snapshot, plan: Plan, layout: ReportLayout) -> list[str]:
    """The table of a plan's pools, each with its size and its load."""
    sizes, factors = plan.pools(), {kind.id: kind.compute_factor for kind in snapshot.traffic_types}
    loads: dict[tuple[str, str], list[float]] = defaultdict(list)
    for flow in plan.flows:
        for piece in flow.pieces:
            loads[piece.node, flow.traffic_type].append(factors[flow.traffic_type] * piece.share * flow.rate_gbps)
    in_order = sorted(sizes, key=lambda pool: naturally(pool[0]))
    title, pools = layout.pick("Pools", in_order, sizes.__getitem__, "largest")
    rows: list[Row] = [
        (
            *pool,
            f"{len(loads[pool]):,}",
            number(sizes[pool]),
            number(vcpus(sizes[pool], snapshot.units)),
            number(sum(loads[pool])),
            percent(sum(loads[pool]) / sizes[pool], 1),
        )
        for pool in pools
    ]
    header = ["Site", "Type", ">Flows", ">Pool Gb/s", ">vCPUs", ">Load Gb/s", ">Use"]
    return section(title, header, rows, omit={"vCPUs": ABSENT})
