"""Random delays, each known by its first three cumulants: its mean, its variance and its third central moment.

The cumulants of independent delays add up, so a path's delay is the sum of its parts'. The first axis of every array
here counts the cumulants, or the moments.
"""

import numpy as np
from scipy.special import gammainccinv

from solver.problem.arrays import Floats

_NEGLIGIBLE = 1e-100


def exponential(mean: Floats) -> Floats:
    """The cumulants of an exponential delay, such as the time in a slice or the time to send one message."""
    return np.array([mean, mean**2, 2 * mean**3])


def sometimes(chance: Floats, time: Floats) -> Floats:
    """The cumulants of a delay that is `time` with this chance, and otherwise zero."""
    variance = chance * (1 - chance) * time**2
    return np.array([chance * time, variance, variance * (1 - 2 * chance) * time])


def work_moments(load: Floats, size: Floats) -> Floats:
    """λ·E[Sⁿ] for n from 1 to 4, of Poisson messages whose sizes S are exponential. They add up over flows."""
    return np.array([load, 2 * load * size, 6 * load * size**2, 24 * load * size**3])


def in_time(moments: Floats, bandwidth: Floats) -> Floats:
    """Convert `work_moments` from sizes to sending times on a link. The first moment is then a utilisation."""
    return np.array([moment / bandwidth**order for order, moment in enumerate(moments, start=1)])


def backlog(moments: Floats) -> Floats:
    """The cumulants of the work that a message finds in an M/G/1 queue, by the Pollaczek–Khinchine transform."""
    first, second, third = (moments[order] / ((order + 1) * (1 - moments[0])) for order in (1, 2, 3))
    return np.array([first, second + first**2, third + 3 * first * second + 2 * first**3])


def interrupted(work: Floats, urgent: Floats) -> Floats:
    """The time to do this work while messages with the `urgent` moments go first: a delay busy period.

    With a backlog as the work, its mean is Cobham's formula.
    """
    stretch = 1 / (1 - urgent[0])
    spread = urgent[1] * stretch**3
    skew = urgent[2] * stretch**4 + 3 * urgent[1] ** 2 * stretch**5
    mean, variance, third = work
    return np.array(
        [
            stretch * mean,
            spread * mean + stretch**2 * variance,
            skew * mean + 3 * stretch * spread * variance + stretch**3 * third,
        ]
    )


def figure(delay: Floats, late_share: Floats) -> Floats:
    """The time that only this share of messages exceeds, or the mean where the share is 1.

    It is read from the shifted gamma distribution with these cumulants, which is exact for one exponential delay.
    """
    result: Floats = delay[0].copy()
    tails = late_share < 1
    mean, variance, third = np.maximum(delay[:, tails], _NEGLIGIBLE)
    scale = np.maximum(third / (2 * variance), variance / mean)  # The distribution must not start below zero.
    shape = variance / scale**2
    result[tails] = mean + scale * (gammainccinv(shape, late_share[tails]) - shape)
    return result
