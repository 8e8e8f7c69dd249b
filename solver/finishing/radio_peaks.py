"""Lets each radio slice hold its flow's own peak, with the radio that the others can spare. No compute changes."""

from dataclasses import replace

import numpy as np

from solver.allocation.resizing import resized_slices
from solver.allocation.solution import Solution
from solver.problem.arrays import Floats
from solver.problem.equations import headrooms_for

_MOST_FILL = 0.9
"""Radio peaks that do not fit share this much of the spare radio.

The rest is slack, so slices need not change each slot.
"""


def with_radio_peaks(solution: Solution, peak: Floats) -> Solution:
    """The solution with radio slices large enough for each flow's `peak`, as far as its radio has room.

    At its peak, a flow is then as quick on the radio as its SLA needs at the reserved rates.
    """
    network, had = solution.network, solution.radio_slice
    ingress, rest = network.flow_ingress, solution.flow_latency - solution.radio_latency
    least = np.minimum(network.rate + headrooms_for(network.flow_size, network.flow_sla - rest), had)
    wanted = least + np.maximum(peak - network.rate, 0.0)
    if network.latency_weight:  # No type may get slower.
        slowest = solution.type_latency[network.flow_type]
        least = np.minimum(network.rate + headrooms_for(network.flow_size, slowest - rest), had)
    more, spare = np.maximum(wanted - least, 0.0), np.maximum(network.radio - network.by_ingress(least), 0.0)
    fitting = spare / np.maximum(network.by_ingress(more), 1e-300)
    least += more * np.where(fitting < 1, _MOST_FILL * fitting, 1.0)[ingress]
    if np.all(had >= least):
        return solution
    ample = least * (network.radio / network.by_ingress(least))[ingress]
    return replace(solution, radio_slice=resized_slices(had, least, ample, ingress, network.radio))
