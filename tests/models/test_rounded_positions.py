"""Faces that touch in a plane, and overlap a little once their positions are rounded."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from reference import RHO_C, gauss

import hydro
from hydro import Array, CircularPiston, EllipticPiston, RectangularPiston, Strip, impedance_matrix
from hydro.layouts import grid, line, ring, triangular_grid

PLANE, FREQUENCY, UP = hydro.RigidPlane(), 1e4, [0, 0, 1]
DISC, PITCH = CircularPiston(0.03), 0.2 / 3
TOUCHING = {
    "close-packed discs": triangular_grid(5, 5, 0.06, element=DISC, baffle=PLANE),
    "a ring of discs": ring(17, 0.03 / np.sin(np.pi / 17), element=DISC, baffle=PLANE),
    "ellipses": grid(3, 2, (PITCH, 0.04), element=EllipticPiston(PITCH, 0.04), baffle=PLANE),
    "turned tiles": grid(
        4, 3, (PITCH, 0.02), element=RectangularPiston(PITCH, 0.02), baffle=PLANE
    ).rotated(UP, 25),
    "strips": line(9, PITCH, element=Strip(PITCH), baffle=PLANE),
}


def mutual_impedance(radius, distance, k):
    """Rayleigh's integral over the lags between two discs, weighted by the area they share."""
    closer = 2.0 ** np.arange(-40, -3)
    graded = np.concatenate([[0], closer, np.linspace(1 / 8, 7 / 8, 13), 1 - closer[::-1], [1]])
    edges = np.append(distance * graded, distance + (2 * radius - distance) * graded[1:])
    (lags, steps), (angles, turns) = gauss(edges, 12), gauss(np.pi * graded, 12)
    halves = np.minimum(lags / (2 * radius), 1)
    shared = 2 * radius**2 * (np.arccos(halves) - halves * np.sqrt(1 - halves**2))
    r = np.hypot(lags - distance, 2 * np.sqrt(lags * distance) * np.sin(angles[:, None] / 2))
    return 1j * k * RHO_C / np.pi * turns @ (np.exp(-1j * k * r) / r) @ (shared * lags * steps)


@pytest.mark.parametrize("overlap", [1e-8, 1e-5, 1.4e-4])
@pytest.mark.parametrize("ka", [0.05, 1, 10])
def test_overlapping_discs_against_rayleigh_s_integral(overlap, ka):
    k, distance = ka / DISC.radius, 2 * DISC.radius - overlap
    pair = Array([[0, 0, 0], hydro.direction(53) * distance], DISC, PLANE)
    matrix = impedance_matrix(pair, k * 1500 / (2 * np.pi))
    expected = mutual_impedance(DISC.radius, distance, k)
    assert abs(matrix[0, 1] - expected) < 1e-10 * abs(matrix[0, 0])


@pytest.mark.parametrize("decimals", [4, 5])
@pytest.mark.parametrize("exact", TOUCHING.values(), ids=TOUCHING)
def test_touching_faces_from_a_drawing(exact, decimals):
    drawn = Array(
        exact.positions.round(decimals), exact.element, PLANE, width_axes=exact.width_axes
    )
    matrix, ideal = impedance_matrix(drawn, FREQUENCY), impedance_matrix(exact, FREQUENCY)
    assert_allclose(matrix, ideal, rtol=0, atol=50 * 10.0**-decimals * abs(ideal[0, 0]))
    velocities = hydro.solve_velocities(drawn, FREQUENCY, 1, 1e3)
    assert_allclose(matrix @ velocities + 1e3 * velocities, 1, rtol=1e-9)
    power = np.vdot(velocities, matrix.real @ velocities).real / 2
    assert hydro.radiated_power(drawn, FREQUENCY, velocities) == approx(power, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("element", "cell"),
    [
        (DISC, 0.06 * hydro.direction([7, 67])[:, :2]),
        (RectangularPiston(PITCH / 2, 0.02), np.diag([PITCH / 2, 0.02])),
    ],
)
def test_an_endless_lattice_from_a_drawing(element, cell):
    drawn, exact = (hydro.scan_impedance(element, c, FREQUENCY, UP) for c in (cell.round(5), cell))
    assert drawn == approx(exact, rel=1e-3)


@pytest.mark.parametrize(("size", "overlap"), [(0.06, 1.6e-4), (1e-3, 2e-5)])
@pytest.mark.parametrize(
    "shape", [lambda size: CircularPiston(size / 2), lambda size: RectangularPiston(size, 1), Strip]
)
def test_more_overlap_than_rounding_explains_is_refused(shape, size, overlap):
    with pytest.raises(ValueError, match="elements 0 and 1 overlap"):
        line(2, size - overlap, element=shape(size), baffle=PLANE)
