import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from reference import (
    FREQUENCY,
    RHO_C,
    K,
    gauss,
    piston_mutual_impedance,
    piston_mutual_resistance,
    random_weights,
    unscattered,
)

import hydro
from hydro import Array, CircularPiston, PulsatingSphere, RigidPlane
from hydro.layouts import grid, line, triangular_grid

PISTONS = triangular_grid(5, 4, 0.4, element=CircularPiston(0.2), baffle=RigidPlane())


def piston_row(ka, distances):
    """z / ρcS from the first piston to itself and to one at each distance, in radii."""
    radius = ka / K
    pairs = (
        line(2, d * radius, element=CircularPiston(radius), baffle=RigidPlane()) for d in distances
    )
    matrices = np.array([hydro.impedance_matrix(pair, FREQUENCY) for pair in pairs])
    matrices /= RHO_C * np.pi * radius**2
    return matrices[0, 0, 0], matrices[:, 0, 1]


@pytest.mark.parametrize(
    ("element", "distance", "own", "mutual"),
    [
        (CircularPiston(0.25), 0.5, 241158.934 + 196823.948j, 17171.0981 - 59719.8653j),
        (CircularPiston(0.25), 1.2, 241158.934 + 196823.948j, 23175.2206 + 10037.0750j),
        (PulsatingSphere(0.03), 0.3, 582.080368 + 3088.03226j, 293.689320 - 95.4254448j),
    ],
)
def test_reference_impedances(element, distance, own, mutual):
    baffle = RigidPlane() if isinstance(element, CircularPiston) else None
    matrix = hydro.impedance_matrix(line(2, distance, element=element, baffle=baffle), FREQUENCY)
    assert_allclose(matrix, [[own, mutual], [mutual, own]], rtol=3e-9)


@pytest.mark.usefixtures("each_simd_level")
@pytest.mark.parametrize("ka", [1e-10, 1e-5, 0.06, 0.99, 1.0, 3.8317059702, 7.7, 19, 100])
def test_piston_impedance_from_contact_outwards(ka):
    distances = [2, 2 + 1e-9, 2.001, 2.2, 3, 8, 19.999, 20.001, 25]
    own, mutual = piston_row(ka, distances)
    with mpmath.workdps(50):
        x = 2 * mpmath.mpf(ka)
        expected = complex(1 - 2 * mpmath.besselj(1, x) / x, 2 * mpmath.struveh(1, x) / x)
    assert (own.real, own.imag) == approx((expected.real, expected.imag), rel=1e-12, abs=0)
    assert_allclose(mutual, [piston_mutual_impedance(ka, d) for d in distances], rtol=1e-10)
    resistances = [piston_mutual_resistance(ka, d) for d in distances]
    assert_allclose(mutual.real, resistances, rtol=0, atol=1e-13 * own.real)


@given(st.floats(-8, 4), st.floats(2, 30))
def test_piston_resistance_at_any_size(log_ka, distance):
    own, mutual = piston_row(10**log_ka * 0.999, [distance])
    expected = piston_mutual_resistance(10**log_ka * 0.999, distance)
    assert abs(mutual[0].real - expected) < 1e-13 * own.real


def test_mutual_impedance_is_the_force_of_the_near_field():
    pair = line(2, 0.7, element=CircularPiston(0.25), baffle=RigidPlane())
    radii, widths = gauss([0, 0.25])
    face = pair.positions[1] + radii[:, None, None] * hydro.direction(np.arange(0, 360, 5))
    pressures = hydro.near_field(hydro.Beam(pair, FREQUENCY, [0, 0, 1], [1, 0]), face)
    force = 2 * np.pi * (radii * widths) @ pressures.mean(axis=1)
    assert force == approx(hydro.impedance_matrix(pair, FREQUENCY)[1, 0], rel=1e-12)


def test_impedance_does_not_depend_on_where_the_plane_is():
    moved = PISTONS.rotated([1, 2, 3], 50).moved([5e5, 6e6, -80])
    expected = hydro.impedance_matrix(PISTONS, FREQUENCY)
    # Coordinates this large are themselves rounded to a nanometre.
    assert_allclose(hydro.impedance_matrix(moved, FREQUENCY), expected, rtol=1e-7)


@given(st.integers(0, 2**32), st.floats(100, 8000))
def test_solve_conserves_power(seed, frequency):
    rng = np.random.default_rng(seed)
    forces, load = random_weights(rng, 20), rng.uniform(1e3, 1e4, 20) - 1e5j * rng.random(20)
    velocities = hydro.solve_velocities(PISTONS, frequency, forces, load)
    matrix = hydro.impedance_matrix(PISTONS, frequency) + np.diag(load)
    assert_allclose(velocities, np.linalg.solve(matrix, forces), rtol=1e-10)

    radiated = hydro.radiated_power(PISTONS, frequency, velocities)
    lost = load.real @ np.abs(velocities) ** 2 / 2
    assert np.vdot(velocities, forces).real / 2 == approx(radiated + lost, rel=1e-12, abs=0)
    active = hydro.active_impedance(PISTONS, frequency, velocities)
    assert_allclose((active + load) * velocities, forces, rtol=1e-10)


def test_stacks(rng):
    frequencies = np.array([2000.0, 900.0, 2000.0])[:, None]
    forces, loads = random_weights(rng, 2, 20), np.array([1e4, 2e4 + 1e5j, 3e4])[:, None, None]
    matrices = hydro.impedance_matrix(PISTONS, frequencies)
    assert_array_equal(matrices[1, 0], hydro.impedance_matrix(PISTONS, 900))
    expected = np.linalg.solve(matrices + loads[..., None] * np.eye(20), forces[..., None])
    velocities = hydro.solve_velocities(PISTONS, frequencies, forces, loads)
    assert_allclose(velocities, expected[..., 0], rtol=1e-11)
    power = np.einsum("fbm,fmn,fbn->fb", velocities.conj(), matrices[:, 0].real, velocities) / 2
    assert_allclose(hydro.radiated_power(PISTONS, frequencies, velocities), power.real, rtol=1e-12)


@pytest.mark.parametrize("band", [(1e3, 1.5e3), (70, 3000), (1.2e4, 2e4), (10, 100)])
def test_a_sweep_of_pistons_equals_its_single_frequencies(band):
    hertz = np.geomspace(*band, 150)
    for index, matrix in list(enumerate(hydro.impedance_matrix(PISTONS, hertz)))[::37]:
        single = hydro.impedance_matrix(PISTONS, hertz[index])
        assert_allclose(matrix, single, rtol=1e-11)
        assert_allclose(matrix.real, single.real, rtol=0, atol=1e-13 * single[0, 0].real)


def test_a_clamped_element_is_an_absent_one():
    load = np.where(PISTONS.channels == 7, 1e30, 1e4)
    velocities = hydro.solve_velocities(PISTONS, FREQUENCY, 1, load)
    expected = hydro.solve_velocities(PISTONS.without(7), FREQUENCY, 1, 1e4)
    assert_allclose(np.delete(velocities, 7), expected, rtol=1e-12)


def test_elements_at_rest():
    assert_array_equal(hydro.solve_velocities(PISTONS, FREQUENCY, 0, 1e4), np.zeros(20))
    assert hydro.radiated_power(PISTONS, FREQUENCY, 0) == 0
    active = hydro.active_impedance(PISTONS, FREQUENCY, np.eye(20)[0])
    assert active[0] == approx(hydro.impedance_matrix(PISTONS, FREQUENCY)[0, 0])
    assert np.isnan(active[1:]).all()


@pytest.mark.parametrize("count", [1, 3])
@unscattered
def test_a_load_that_cancels_a_mode_is_never_silent(count):
    array = line(count, 0.3, element=PulsatingSphere(0.05))
    modes, shapes = np.linalg.eig(hydro.impedance_matrix(array, FREQUENCY))
    with pytest.raises(ValueError, match=r"singular.*mechanical_impedance"):
        hydro.solve_velocities(array, FREQUENCY, np.arange(1, count + 1), -modes[0])
    with pytest.warns(hydro.AccuracyWarning) as caught:
        hydro.solve_velocities(array, FREQUENCY, shapes[:, 0], -modes[0] * (1 + 1e-8))
    assert any("lost digits" in str(each.message) for each in caught)


@unscattered
def test_a_matrix_that_cannot_fit_is_refused():
    array = grid(600, 600, 0.5, element=PulsatingSphere(0.1))
    with pytest.raises(ValueError, match=r"360000 x 360000 needs 2.07e\+03 GB"):
        hydro.impedance_matrix(array, FREQUENCY)
    with pytest.raises(MemoryError, match=r'"double" needs 2.07e'):
        hydro.solve_velocities(array, FREQUENCY, 1, 1, method="double")
    with pytest.raises(ValueError, match="stack of 100000 matrices"):
        hydro.impedance_matrix(Array(array.positions[:2000], array.element), np.arange(1, 100001))
