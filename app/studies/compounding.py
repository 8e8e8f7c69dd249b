"""Converts a growth factor into a time, for traffic that grows at a steady rate."""

import math


def periods_until(growth: float, rate: float) -> float:
    """After how many periods traffic is `growth` times today's, if it rises by the share `rate` in each."""
    return math.log(growth) / math.log1p(rate)
