"""The width and side lobes of a beam at a finite range."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reference import FREQUENCY, unscattered
from scipy.signal import find_peaks
from scipy.special import j1
from test_radiators import SMALL, UNLIKE_THE_REST, aim, has_window, taper

import hydro
from hydro import Array, apertures, direction, focus, layouts, lobes, steer

pytestmark = unscattered

X, Z = np.array([1.0, 0, 0]), np.array([0, 0, 1.0])
LINE = layouts.line(33, 0.5, "y")
CASES = {name: (one, taper) for table in SMALL[:2] for name, one in table.items()}
CASES |= {name: case[:2] for name, case in UNLIKE_THE_REST.items() if not has_window(case[0])}


def sampled(beam, tangent, distance, count=20_001):
    """Give the width and the highest side lobe of samples on the half circle about `toward`."""
    angles = np.linspace(-np.pi / 2, np.pi / 2, count)[1:-1]
    units = np.outer(np.cos(angles), beam.toward) + np.outer(np.sin(angles), tangent)
    radiator = beam.antenna.at(beam.frequency)
    points, levels = radiator.origin + distance * units, np.zeros(len(angles))
    wet = radiator.in_water(points)
    levels[wet] = np.abs(hydro.near_field(beam, points[wet]))
    tops = find_peaks(levels)[0]
    top = tops[np.abs(angles[tops]).argmin()]
    levels /= levels[top]
    low = np.flatnonzero(levels < 0.5**0.5)
    left, right = low[low < top][-1], low[low > top][0]
    ends = [
        np.interp(0.5**0.5, levels[i], angles[i]) for i in ([left, left + 1], [right, right - 1])
    ]
    return np.degrees(ends[1] - ends[0]), 20 * np.log10(levels[tops[tops != top]].max())


def test_a_focused_disc_has_airys_spot():
    found = lobes(focus(apertures.Disc(10.0), FREQUENCY, 200 * Z), X, distance="focus")
    assert_allclose([found.distance, found.width_metres], [200, 1.029 * 200 / 20], rtol=2e-3)
    assert_allclose(found.sidelobe_db, -17.57, atol=0.03)
    assert_allclose(found.peak, Z, atol=1e-5)


def test_a_bowl_has_airys_spot_at_its_centre():
    across = layouts.grid(21, 21, 1.0).positions
    across = across[np.linalg.norm(across, axis=1) < 10.4]
    places = across - np.sqrt(200**2 - (across**2).sum(axis=1))[:, None] * Z
    bowl = Array(places, hydro.CircularPiston(0.5), hydro.LocalPlanes(), normals=-places)
    found = lobes(focus(bowl, FREQUENCY, [0, 0, 0]), X, distance="focus")
    diameter = 2 * np.sqrt(len(places) / np.pi)
    assert_allclose(found.width_metres, 1.029 * 200 / diameter, rtol=5e-3)
    # Its stepped outline and its elements' own pattern take a little from Airy's first ring.
    phases = 2 * np.pi * np.linspace(1.3, 2, 200) / diameter
    ring = np.cos(np.outer(phases, across[:, 0])).mean(axis=1) * 4 * j1(phases / 2) / phases
    assert_allclose(found.levels_db[0], 20 * np.log10(np.abs(ring).max()), atol=0.03)


def test_a_focused_line_has_the_spot_of_a_sinc_and_a_mirror():
    found = lobes(focus(apertures.Segment(40.0), FREQUENCY, [0, 500, 0]), distance="focus")
    assert_allclose(found.width_metres, 0.886 * 500 / 40, rtol=1e-3)
    assert_allclose(found.sidelobe_db, -13.26, atol=0.03)
    assert (found.kinds == "mirror").sum() == 1
    assert "m at 500 m" in repr(found)


@settings(max_examples=6)
@given(st.floats(12, 60), st.floats(-30, 30), st.floats(0, 2))
def test_the_figures_are_those_of_fine_samples(distance, azimuth, db_per_metre):
    medium = hydro.Medium(absorption=hydro.PowerLaw(db_per_metre, 1, 3000))
    line = Array(LINE.positions, baffle=hydro.RigidPlane(X), medium=medium).moved([0, 40, -7])
    beam = focus(line, FREQUENCY, [0, 40, -7] + distance * direction(azimuth), np.hanning(35)[1:-1])
    found = lobes(beam, distance="focus")
    width, level = sampled(beam, direction(azimuth + 90), distance, 8001)
    assert_allclose(found.width, width, rtol=1e-4)
    assert found.sidelobe_db > level - 1e-6
    assert np.abs(found.levels_db - level).min() < 0.01


def test_far_away_the_figures_are_those_of_the_far_field():
    beam = steer(LINE, FREQUENCY, direction(20))
    near, far = lobes(beam, distance=1e6), lobes(beam)
    assert_allclose(near.width, far.width, rtol=1e-6)
    assert_allclose(near.levels_db, far.levels_db, atol=1e-3)
    assert near.kinds.tolist() == far.kinds.tolist()
    assert far.distance == np.inf
    assert np.isnan(far.width_metres)
    assert "distance" not in vars(far)


def test_a_circle_that_crosses_the_array_passes_by_its_elements():
    beam = focus(layouts.line(129, 0.5, "y"), FREQUENCY, 20 * X)
    found = lobes(beam, distance="focus")
    assert_allclose(found.width, sampled(beam, [0, 1, 0], 20, 4000)[0], rtol=2e-3)
    assert found.sidelobe_db < 0
    gaps = np.linalg.norm(20 * found.directions[:, None] - beam.antenna.positions, axis=2)
    assert gaps.min() > 0.5 - 1e-9


def test_each_beam_of_a_stack_has_its_own_range():
    points, hertz = np.array([[20.0, 0, 0], [30, 5, 0], [16, 12, 0]]), [[1200.0], [1500.0]]
    stack = focus(LINE, hertz, points)
    found = pickle.loads(pickle.dumps(lobes(stack, distance="focus")))
    assert_allclose(lobes(stack, distance=np.linalg.norm(points, axis=1)).width, found.width)
    for i, j in np.ndindex(2, 3):
        single = lobes(focus(LINE, hertz[i][0], points[j]), distance="focus")
        assert_allclose(found.width_metres[i, j], single.width_metres, rtol=1e-9)
        assert_allclose(found.sidelobe_db[i, j], single.sidelobe_db, atol=1e-8)


@pytest.mark.long
@pytest.mark.parametrize(("antenna", "shading"), CASES.values(), ids=CASES)
def test_every_antenna_has_lobes_whose_levels_are_those_of_its_near_field(antenna, shading):
    toward, units = aim(antenna)
    beam = steer(antenna, FREQUENCY, toward, shading)
    found = lobes(beam, units[1], distance=4.0)
    points = beam._excitations[0].radiator.origin + 4 * np.vstack([found.peak, found.directions])
    wet = antenna.at(FREQUENCY).in_water(points, 1e-6)
    levels = np.abs(hydro.near_field(beam, points))
    expected = 10 ** (np.append(0, found.levels_db) / 20)
    assert_allclose((levels / levels[0])[wet], expected[wet], atol=1e-4)


def test_the_far_fields_warning_names_the_keyword():
    with pytest.warns(hydro.AccuracyWarning, match='distance="focus"'):
        lobes(focus(LINE, FREQUENCY, 20 * X))


@pytest.mark.parametrize(
    ("beam", "distance", "message"),
    [
        (steer(LINE, FREQUENCY, X), "focus", "not made by focus"),
        (steer(LINE, FREQUENCY, X), "near", 'must be "focus" or a range in m'),
        (steer(LINE, FREQUENCY, X), -1, "must be positive"),
        (steer(LINE, FREQUENCY, X), np.nan, "must be positive"),
        (steer(LINE, FREQUENCY, X), [10, 20], "one for each beam"),
        (focus(layouts.ring(8, 1.0), FREQUENCY, [0, 0, 0]), "focus", "antenna's middle"),
        (steer(SMALL[2]["own matrix"], FREQUENCY, Z), 10, "has no near field"),
        (steer(Array([X], medium=hydro.Medium(absorption=np.sqrt)), FREQUENCY, X), 1e5, "absorbs"),
    ],
)
def test_a_range_that_means_nothing_is_refused(beam, distance, message):
    with pytest.raises(ValueError, match=message):
        lobes(beam, distance=distance)
