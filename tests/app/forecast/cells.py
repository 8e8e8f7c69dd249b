"""Cells that send video, with a plan that holds exactly what it is asked to."""

from datetime import UTC, datetime, timedelta

import numpy as np

from app.forecast.forecaster import Forecaster
from app.forecast.track_record import TrackRecord
from solver import Plan, Snapshot
from solver.model.change import apply_change

MIDNIGHT = datetime(2026, 3, 2, tzinfo=UTC)
_SLA_MS = 1e6
"""So lax that a flow breaches just when it outgrows its slice."""


def traffic(slots, cells, noise=0.2, seed=0):
    """By slot and cell: a daily swing, with noise that has a long tail."""
    random = np.random.default_rng(seed)
    day = 1 + 0.5 * np.sin(np.arange(slots)[:, None] * 2 * np.pi / 144 + random.uniform(0, 2, cells))
    return random.lognormal(0, 1, cells) * day * random.lognormal(0, noise, (slots, cells))


class Cells:
    def __init__(self, count, risk=0.05, slack=1.0, pooled=False, radio=1000, lead_seconds=0):
        """A plan's slices are `slack` times the peaks. A pooled type is all at the first cell, unless `hosts` says."""
        self.names, self.slack = [f"cell{index:02}" for index in range(count)], slack
        self.snapshot = Snapshot.model_validate(
            {
                "nodes": [{"id": name} for name in self.names],
                "links": [],
                "traffic_types": [{"id": "video", "max_latency_ms": _SLA_MS, "breach_risk": risk, "pooled": pooled}],
                "ingresses": [{"node": name, "capacity_gbps": radio, "traffic_gbps": {}} for name in self.names],
                "compute": {"levels_gbps": [1000], "unit_cost": 1},
            }
        )
        self.forecaster, self.record, self.plan, self.time = Forecaster(), TrackRecord(), None, MIDNIGHT
        self.peaks, self.radio_peaks, self.pooled, self.lead_seconds = {}, {}, pooled, lead_seconds
        self.hosts = dict.fromkeys(self.names, self.names[0]) if pooled else {}

    def change(self, change, minutes=0):
        self.snapshot = apply_change(self.snapshot, change)
        return self.post([], minutes)

    def post(self, rates, minutes=10, first=0):
        """Report the rates of some cells in a row, and plan. Returns what came of the plan before."""
        new = dict(zip(self.names[first:], map(float, rates), strict=False))
        ingresses = [
            ingress.model_copy(update={"traffic_gbps": {"video": new[ingress.node]}})
            if ingress.node in new
            else ingress
            for ingress in self.snapshot.ingresses
        ]
        self.snapshot = self.snapshot.model_copy(update={"ingresses": ingresses})
        self.time += timedelta(minutes=minutes)
        outcome = self.forecaster.learn(self.snapshot, self.plan, self.time, self.lead_seconds)
        self.record.note(self.snapshot, outcome)
        asked = self.forecaster.with_peaks(self.snapshot, self.plan, self.lead_seconds)
        self.peaks = {node: peak for (node, _), peak in asked.peak_rates().items()}
        self.radio_peaks = {
            each.node: each.radio_peak_gbps["video"] for each in asked.ingresses if each.radio_peak_gbps
        }
        self.plan = Plan(status="feasible", flows=[self._flow(node, peak) for node, peak in self.peaks.items()])
        return outcome

    def play(self, slots, minutes=10):
        """The share of flows that breached."""
        outcomes = [outcome for rates in slots if (outcome := self.post(rates, minutes))]
        return np.mean([outcome.breached for outcome in outcomes]) if outcomes else 0.0

    @property
    def reserved(self):
        return sum(self.peaks.values())

    def _flow(self, node, peak):
        """Its path has no links, wherever its host is."""
        compute, radio = (peak, self.radio_peaks.get(node, peak)) if self.pooled else (1000, peak)
        piece = {"node": self.hosts.get(node, node), "share": 1, "compute_gbps": compute, "path": [node]}
        figures = {"rate_gbps": 0, "latency_ms": 0, "peak_gbps": peak, "reserved_gbps": peak}
        return {
            "ingress": node,
            "traffic_type": "video",
            "slice_gbps": self.slack * radio,
            "pieces": [piece],
            **figures,
        }
