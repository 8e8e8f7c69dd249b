from copy import deepcopy
from functools import cache

import numpy as np
import pytest

from tests.app.forecast.cells import Cells

CALM = np.random.default_rng(0).normal(0.5, 0.02, (310, 6))


@cache
def taught(slots, risk, pooled):
    cells = Cells(6, risk, pooled=pooled, radio=10)
    cells.play(CALM[:slots])
    return cells


def with_and_without(spike, slots, risk, pooled):
    """Six slots after these rates, and after the usual ones in their place."""
    struck, spared = (deepcopy(taught(slots, risk, pooled)) for _ in range(2))
    end = slots + len(spike)
    struck.play([*spike, *CALM[end : end + 6]])
    spared.play(CALM[slots : end + 6])
    return struck, spared


@pytest.mark.parametrize("pooled", [False, True])
def test_a_false_sample_spares_the_other_cells_and_no_peak_is_above_its_radio(pooled):
    glitch = [41, *CALM[24, 1:]]
    cells, before = deepcopy(taught(24, 0.01, pooled)), taught(24, 0.01, pooled)
    cells.post(glitch)
    [first, *_] = cells.forecaster.with_peaks(cells.snapshot, cells.plan).ingresses
    assert first.peak_gbps == {"video": 10}
    own, had = (each.radio_peaks if pooled else each.peaks for each in (cells, before))
    assert [own[name] / had[name] for name in cells.names[1:]] == pytest.approx([1] * 5, abs=0.1)
    struck, spared = with_and_without([glitch], 24, 0.01, pooled)
    assert struck.peaks == pytest.approx(spared.peaks, rel=0.1)


@pytest.mark.parametrize("pooled", [False, True])
@pytest.mark.parametrize(
    ("slots", "length", "factor"), [(0, 1, 5), (0, 1, 2), (3, 1, 5), (3, 1, 0.02), (24, 4, 5), (288, 1, 5)]
)
def test_a_spike_or_a_dip_in_all_cells_has_faded_after_six_slots(slots, length, factor, pooled):
    struck, spared = with_and_without(factor * CALM[slots : slots + length], slots, 0.001, pooled)
    assert struck.reserved == pytest.approx(spared.reserved, rel=0.2 if slots < 24 else 0.1)


@pytest.mark.parametrize("pooled", [False, True])
def test_a_rise_that_lasts_is_followed_at_once_and_kept_through_a_dip(pooled):
    cells = deepcopy(taught(24, 0.01, pooled))
    assert cells.post(5 * CALM[24]).breached.all()
    assert cells.play(5 * CALM[25:45]) <= 0.01
    assert cells.reserved < 2 * 5 * CALM[44].sum()
    cells.post(CALM[45])
    assert cells.reserved > 2 * CALM[45].sum()


@pytest.mark.parametrize("pooled", [False, True])
def test_spikes_that_keep_coming_are_reserved_for(pooled):
    bursts = CALM[:200] * np.where(np.arange(200) % 7 == 6, 1.6, 1)[:, None]
    cells = Cells(6, 0.02, pooled=pooled)
    cells.play(bursts[:130])
    assert cells.play(bursts[130:]) <= 0.02
