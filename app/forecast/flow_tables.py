"""A snapshot's flows as arrays, with a row for each ingress and a column for each traffic type."""

import numpy as np

from app.forecast.grid import Grid, Rates
from solver.model.snapshot import Snapshot


class FlowTables:
    """A snapshot's rates, radios and traffic types, as arrays on a `Grid`. `kinds` has the type of each column."""

    def __init__(self, snapshot: Snapshot, grid: Grid) -> None:
        self.snapshot, self.grid = snapshot, grid
        kinds = {kind.id: kind for kind in snapshot.traffic_types}
        radios = {ingress.node: ingress.capacity_gbps for ingress in snapshot.ingresses}
        down = {node.id for node in snapshot.nodes if not node.up}
        self.kinds = [kinds[kind] for kind in grid.types]
        self.pooled = np.array([kind.pooled for kind in self.kinds], bool)
        self.rate = grid.table(snapshot.flow_rates().items())
        self.radio: Rates = np.array([radios[name] for name in grid.ingresses], np.float32)[:, None]
        self.plausible = np.minimum(self.rate, self.radio)
        """The rates, capped at their radios' capacity. A rate that no radio could carry is probably a wrong figure."""
        self.up = np.array([name not in down for name in grid.ingresses], bool)[:, None]
        own = grid.flags((ingress.node, kind) for ingress in snapshot.ingresses for kind in ingress.peak_gbps or ())
        self.wanted = self.up & ~own & np.array([bool(kind.breach_risk) for kind in self.kinds], bool)
        """The flows whose peaks are to be forecast."""
