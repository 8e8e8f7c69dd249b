"""Resizing few slices."""

from itertools import combinations

import numpy as np
import pytest

from solver.allocation.resizing import resized_slices


def resized(had, least, ample, capacity):
    return resized_slices(
        *map(np.array, (had, least, ample)), np.zeros(len(had), np.int64), np.array([capacity])
    ).tolist()


def test_a_slice_grows_from_free_capacity_and_gets_some_more():
    assert resized([1.0, 2.0], [1.5, 1.0], [2.0, 2.0], 10.0) == [2.0, 2.0]


def test_the_neighbour_with_the_most_to_spare_gives_and_shares_what_is_left():
    assert resized([1.0, 2.0, 3.0], [1.5, 1.2, 1.5], [3.0, 9.0, 9.0], 6.0) == pytest.approx([2.0, 2.0, 2.0])


@pytest.mark.parametrize("seed", range(20))
def test_the_slices_fit_and_no_fewer_could_have_changed(seed):
    random = np.random.default_rng(seed)
    had, least, owner = random.uniform(0, 3, 12), random.uniform(0.5, 1.5, 12), random.permutation(12) % 2
    capacity = np.bincount(owner, least) * random.uniform(1, 1.5, 2)
    size = resized_slices(had, least, 2 * least, owner, capacity)
    assert np.all(size >= least)
    assert np.all(np.bincount(owner, size) <= capacity * (1 + 1e-9))
    for each, most in enumerate(capacity):
        own = np.flatnonzero(owner == each)
        subsets = (np.isin(own, chosen) for count in range(7) for chosen in combinations(own, count))
        sizes = (np.where(changes, least[own], had[own]) for changes in subsets)
        fewest = next(trial for trial in sizes if np.all(trial >= least[own]) and trial.sum() <= most)
        assert np.count_nonzero(size[own] != had[own]) == np.count_nonzero(fewest != had[own])
