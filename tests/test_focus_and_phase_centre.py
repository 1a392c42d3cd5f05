import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from reference import FREQUENCY, RHO_C, K

import hydro
from hydro import Array, Beam, direction
from hydro.layouts import cylinder, grid, line, ring

X, UP, CENTRE = [1, 0, 0], [0, 0, 1], np.array([0.3, -2.0, 1.1])


def test_a_focused_array_adds_in_phase():
    array, points = line(9, 0.5, "y").moved(CENTRE), np.array([[4.0, 1, 0], [2, -2, 3]])
    beam = hydro.focus(array, FREQUENCY, points)
    ranges = np.linalg.norm(points[:, None] - array.positions, axis=2)
    expected = K * RHO_C / (4 * np.pi) * (1 / ranges).sum(axis=1)
    assert_allclose(np.abs(hydro.near_field(beam, points)).diagonal(), expected, rtol=1e-13)
    assert_allclose(np.cross(beam.toward, points - CENTRE), 0, atol=1e-14)


def test_a_distant_focus_is_steering():
    array, toward = grid(4, 3, 0.5).moved(CENTRE), direction(20, 50)
    focused, steered = (
        hydro.focus(array, FREQUENCY, 1e13 * toward),
        hydro.steer(array, 1500, toward),
    )
    assert_allclose(focused.weights, steered.weights, atol=1e-10)


def test_matched_focus_round_a_cylinder():
    array, point = cylinder(8, 2, 0.5, 0.4, baffle=hydro.RigidCylinder(0.5)), [1.5, 0.4, 0.2]
    singles = hydro.near_field(Beam(array, FREQUENCY, X, np.eye(16)), point)
    pressure = hydro.near_field(hydro.focus(array, FREQUENCY, point, phase="matched"), point)
    assert pressure == approx(np.abs(singles).sum(), rel=1e-13)


def test_a_ring_can_focus_on_its_own_middle():
    assert_allclose(hydro.focus(ring(4, 1.25), FREQUENCY, [0, 0, 0]).weights, 1j, atol=1e-14)


@pytest.mark.parametrize(
    ("array", "size"),
    [
        (line(11, 0.5), 5),
        (ring(40, 2), 4),
        (grid(4, 5, 1).rotated([1, 2, 3], 40), 5),
        (Array([[0, 0, 0]], hydro.CircularPiston(1.5), hydro.RigidPlane()), 3),
        (Array([X], baffle=hydro.RigidSphere(1)), 2),
        (Array([X, [1.5, 100, 0]], hydro.Strip(0.5), hydro.RigidPlane()), 1),
    ],
)
def test_far_zone_distance(array, size):
    assert_allclose(hydro.far_zone_distance(array, [1500, 3000]), [2 * size**2, 4 * size**2])


@pytest.mark.parametrize(
    "array",
    [
        line(6, 0.5, "y"),
        grid(4, 4, 0.5, element=hydro.CircularPiston(0.2), baffle=hydro.RigidPlane()),
    ],
)
@pytest.mark.parametrize("plane", [None, "vertical"])
def test_a_symmetric_array_has_its_phase_centre_in_its_middle(array, plane):
    # The dead last element puts the middle of the outline somewhere else.
    shading = np.append(np.ones(len(array)), 0)
    extra = Array([[3, 1, 0]], array.element, array.baffle)
    beam = hydro.steer(
        array.joined(extra).moved(CENTRE), FREQUENCY, direction([20, 70], 40), shading
    )
    offsets = hydro.phase_centre(beam, plane) - CENTRE
    if plane:  # a cut cannot see across itself
        across = direction(np.array([20, 70]) + 90)
        offsets -= np.vecdot(offsets, across)[:, None] * across
    assert_allclose(offsets, 0, atol=1e-7)


def test_a_small_sphere_moves_the_phase_centre_of_a_point_outwards():
    beam = Beam(Array([X], baffle=hydro.RigidSphere(1)), 0.1, X, 1)
    assert_allclose(hydro.phase_centre(beam), [1.5, 0, 0], atol=1e-5)


def test_no_local_centre_in_a_null():
    assert np.isnan(hydro.phase_centre(Beam(line(2, 0.5), FREQUENCY, UP, [1, -1]), X)).all()


def test_the_gain_of_a_focused_beam_warns_unless_the_signal_is_at_the_focus():
    beam = hydro.focus(hydro.layouts.line(32, 0.0025, "y"), 3e5, (0.2, 0, 0))
    for figure in (hydro.directivity_index, hydro.white_noise_gain_db):
        with pytest.warns(hydro.AccuracyWarning, match="focused at a range of 0.2 m"):
            figure(beam)
    source = hydro.noise.Sources([0.2, 0, 0])
    gain = hydro.array_gain_db(beam, hydro.noise.Uncorrelated(), signal=source)
    assert gain == pytest.approx(10 * np.log10(32), abs=0.1)
