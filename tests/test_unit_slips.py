"""A value in the wrong unit warns and names the unit; an honest one passes in silence."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hydro import AccuracyWarning, noise

ELEVATIONS = np.linspace(-90, 90, 37)


@pytest.mark.parametrize(
    "radians",
    [
        np.radians(ELEVATIONS),
        np.radians(ELEVATIONS).round(2),
        np.radians(ELEVATIONS, dtype=np.float32),
        np.radians([-20, -5, 10, 35]).round(4),
        np.radians([0, 22.5]),
    ],
)
def test_a_table_of_noise_in_radians(radians):
    with pytest.warns(AccuracyWarning, match="elevations .* radians"):
        noise.Tabulated(radians, np.ones(len(radians)))


@given(st.integers(1, 130), st.integers(2, 200))
def test_a_narrow_table_in_degrees_is_honest(twentieths, count):
    noise.Tabulated(np.linspace(-1, 1, count) * twentieths / 20, np.ones(count))


def test_negative_intensities_are_told_of_decibels():
    with pytest.raises(ValueError, match="not in dB"):
        noise.Tabulated([-30, 0, 30], [-10, 0, -10])
