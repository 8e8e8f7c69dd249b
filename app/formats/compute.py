"""Converts compute from Gb/s to vCPUs, the unit in which operators buy it."""

from solver.model.snapshot import Units


def vcpus(gbps: float, units: Units | None) -> float | None:
    """An amount of compute in vCPUs, or None if the snapshot does not say what one vCPU processes."""
    return gbps / units.gbps_per_vcpu if units and units.gbps_per_vcpu else None
