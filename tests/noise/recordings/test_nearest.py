import numpy as np
import pytest
from scipy.ndimage import minimum_filter1d

from scsakit.noise.recordings.nearest import gather_groups
from scsakit.noise.recordings.stretches import unrepeated


@pytest.mark.parametrize("apart", [0, 1, 7, 400])
@pytest.mark.parametrize("size", [1, 12, 500])
def test_members_are_those_that_sorting_gives(size, apart):
    rng = np.random.default_rng(size + apart)
    # Few values, so that there are ties.
    distances = rng.integers(0, 90, (2, 300)).astype(np.float32)
    leaders, covered = np.array([150, 152]), np.zeros(300, bool)
    members, counts = np.empty((2, size), np.intp), np.empty(2, np.intp)
    gather_groups(distances, leaders, covered, 2, apart, members, counts)

    first = distances[0]
    lowest = np.flatnonzero(first == minimum_filter1d(first, 2 * apart + 1))
    expected = lowest[np.argsort(first[lowest], kind="stable")][:size]
    assert expected[0] == 150
    assert members[0, : counts[0]].tolist() == expected.tolist()
    assert (counts[1] == 0) == (len(expected) >= 3)


@pytest.mark.parametrize("total", [72, 79, 80, 81])
def test_a_signal_as_short_as_a_stretch_foretells_what_it_can(total):
    signal = np.sin(np.arange(total) * 2 * np.pi / 40)[None]
    rest = unrepeated(signal, 40)
    assert rest.shape == signal.shape
    assert np.abs(rest).max() < 2
