"""The grid as a method of the public calls."""

import numpy as np
import pytest
from geometries import used_by
from reference import FREQUENCY, K, random_weights, unscattered

import hydro
from hydro import Array, CircularPiston, PulsatingSphere, RigidPlane, SoftPlane
from hydro._basics import memory
from hydro._operators.coupling.kernel_pairs import Pairs
from hydro._operators.grid import product
from hydro_core import PairKernel, _threads, pair_product

pytestmark = unscattered

SPHERE = PulsatingSphere(0.05)


def jittered(*counts, pitch=0.5, start=(0, 0, 0)):
    sites = np.indices([*counts, 1, 1][:3]).reshape(3, -1).T
    jitter = np.random.default_rng(counts).uniform(-0.1, 0.1, sites.shape) * (np.ptp(sites, 0) > 0)
    return (sites + jitter) * pitch + start


def discs(*counts, radius=0.16, pitch=0.5):
    return Array(jittered(*counts, pitch=pitch), CircularPiston(radius), RigidPlane())


def resonant(array, loss):
    own = array.at(FREQUENCY).impedance().diagonal()
    return loss * own.real - 1j * own.imag


def residual(array, velocities, loads, forces):
    active = hydro.active_impedance(array, FREQUENCY, velocities, method="direct")
    return np.linalg.norm((active + loads) * velocities - forces) / np.linalg.norm(forces)


ARRAYS = {
    "tilted discs in survey coordinates": discs(20, 15).rotated([1, 2, 3], 40).moved([5e5, 6e6, 0]),
    "large discs": discs(9, 9, radius=1.2, pitch=3.1),
    "touching discs": hydro.layouts.grid(
        9, 9, 0.3, element=CircularPiston(0.15), baffle=RigidPlane()
    ),
    "a line of discs": discs(200),
    "one disc": discs(1),
    "a block of spheres": Array(jittered(7, 6, 5), SPHERE),
    "spheres off a plane": Array(jittered(14, 14), SPHERE, RigidPlane(point=(0, 0, -0.3))),
    "a curtain of spheres": hydro.beside(
        Array(jittered(12, 12), SPHERE), SoftPlane((1, 0, 0), (-0.2, 0, 0))
    ),
}


@pytest.mark.parametrize("array", ARRAYS.values(), ids=ARRAYS)
@pytest.mark.parametrize(("frequency", "tolerance"), [(FREQUENCY, 1e-12), (0.01, 1e-6)])
def test_products_equal_the_matrix(array, frequency, tolerance, rng):
    matrix = hydro.impedance_matrix(array, frequency)
    velocities = random_weights(rng, 2, len(matrix))
    options = {"method": "grid", "tolerance": tolerance}
    active, used = used_by(hydro.active_impedance, array, frequency, velocities, **options)
    assert used == ["grid"]
    forces = velocities @ matrix
    assert np.abs(active * velocities - forces).max() < tolerance * np.abs(forces).max()


def test_a_large_irregular_array_is_solved_on_a_grid_with_the_same_bits_on_any_threads(rng):
    array, before, results = discs(60, 60), _threads.count(), []
    loads, forces = resonant(array, 0.3), random_weights(rng, len(array))
    try:
        for count in (1, 3):
            _threads.set_count(count)
            velocities, used = used_by(hydro.solve_velocities, array, FREQUENCY, forces, loads)
            results.append(velocities)
    finally:
        _threads.set_count(before)
    assert used == ["grid"]
    assert np.array_equal(*results)
    assert residual(array, velocities, loads, forces) < 1e-12


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6])
def test_a_sharp_resonance_does_not_amplify_the_grids_error(tolerance, rng):
    """The load cancels a reactance that is 1,000 times the resistance."""
    array = discs(18, 18, radius=2.7e-4)
    loads, forces = resonant(array, 0.05), random_weights(rng, len(array))
    velocities = hydro.solve_velocities(
        array, FREQUENCY, forces, loads, method="grid", tolerance=tolerance
    )
    assert residual(array, velocities, loads, forces) < tolerance


def test_a_grid_is_refused_with_the_reason(monkeypatch):
    unlike = Array(jittered(3, 3), hydro.RectangularPiston(0.2, 0.1), RigidPlane())
    with pytest.raises(ValueError, match="neither equal spheres nor equal discs"):
        hydro.solve_velocities(unlike, FREQUENCY, 1, 1e4, method="grid")
    with pytest.raises(ValueError, match="larger than ka"):
        hydro.active_impedance(discs(3, 3), 100 * FREQUENCY, 1, method="grid")
    with pytest.raises(ValueError, match="cells"):
        hydro.active_impedance(Array(jittered(3, 3, 3) * 1e6, SPHERE), FREQUENCY, 1, method="grid")
    monkeypatch.setattr(memory, "available_bytes", lambda: 10**9)
    with pytest.raises(MemoryError, match='"grid" needs'):
        hydro.active_impedance(Array(jittered(3, 3, 3) * 300, SPHERE), FREQUENCY, 1, method="grid")


def pressures_of(sources, weights, points):
    distances = np.linalg.norm(points[:, None] - sources, axis=2)
    strength = 1j * K * hydro.Medium().impedance / (4 * np.pi)
    return strength * np.exp(-1j * K * distances) / distances @ weights


@pytest.mark.parametrize(
    ("points", "tolerance"),
    [
        (jittered(130, 130, pitch=0.2, start=[0, 0, 0.3]), 1e-12),
        (jittered(150, 1, 150, pitch=0.1), 1e-5),
    ],
    ids=["parallel", "across"],
)
def test_maps(points, tolerance):
    sources = jittered(70, 70, pitch=0.3)
    beam = hydro.steer(Array(sources), FREQUENCY, hydro.direction(20, 60))
    pressures, used = used_by(hydro.near_field, beam, points, tolerance=tolerance)
    assert used == ["grid"]
    exact = pressures_of(sources, beam.weights, points[::97])
    assert np.abs(pressures[::97] - exact).max() < tolerance * np.abs(pressures).max()


def test_a_map_under_a_soft_plane_keeps_its_tolerance():
    sources, points = jittered(60, 60, pitch=0.3), jittered(100, 100, pitch=0.2) - [0, 0, 2]
    plane = SoftPlane((0, 0, -1), (0, 0, 1e-5))
    beam = hydro.steer(hydro.beside(Array(sources), plane), FREQUENCY, [0, 0, -1])
    pressures, used = used_by(hydro.near_field, beam, points, tolerance=1e-4)
    assert set(used) == {"grid"}
    direct, echo = (
        pressures_of(np.add(sources, [0, 0, z]), beam.weights, points[::97]) for z in (0, 2e-5)
    )
    assert np.abs(pressures[::97] - direct + echo).max() < 1e-4 * np.abs(pressures).max()


def test_weights_that_cancel_are_summed_again_or_warn(monkeypatch):
    """A smoothly shaded wave, slower than sound, leaves next to nothing a few wavelengths off."""
    sources = hydro.layouts.grid(70, 70, 0.2).positions
    points = jittered(90, 90, pitch=0.1, start=[-4, -4, 4])
    weights = np.exp(-2j * K * sources[:, 0] - (sources**2).sum(axis=1) / 3)[None]
    kernel = PairKernel(K, 1, 0)
    exact = pair_product(kernel, points, sources, weights)
    pressures, used = used_by(Pairs(kernel, points, sources).apply_within, weights, 1e-4)
    assert used[0] == "grid"
    assert len(used) > 1
    assert np.abs(pressures - exact).max() < 1e-4 * np.abs(exact).max()
    monkeypatch.setattr(product.GridProduct, "truer", lambda *_: None)
    with pytest.warns(hydro.AccuracyWarning, match="fewer points at a time"):
        Pairs(kernel, points, sources).apply_within(weights, 1e-4)


def test_a_target_on_a_source_gets_the_kernels_own_value(rng):
    sources, points = jittered(70, 70, pitch=0.2), jittered(90, 90, pitch=0.15)
    points[1234] = sources[77]
    kernel, weights = PairKernel(K, 1, 0), random_weights(rng, 1, len(sources))
    pressures, used = used_by(Pairs(kernel, points, sources).apply_within, weights, 1e-6)
    assert used == ["grid", "direct"]
    assert np.array_equal(pressures, pair_product(kernel, points, sources, weights))


@pytest.mark.parametrize("tolerance", [0, 1, np.nan, "fine"])
def test_a_near_field_refuses_a_bad_tolerance(tolerance):
    with pytest.raises((ValueError, TypeError), match="tolerance"):
        hydro.near_field(
            hydro.steer(discs(2), FREQUENCY, [0, 0, 1]), [0, 0, 1], tolerance=tolerance
        )


@pytest.mark.parametrize("array", ARRAYS.values(), ids=ARRAYS)
@pytest.mark.parametrize(("frequency", "tolerance"), [(FREQUENCY, 1e-12), (15.0, 1e-6)])
def test_powers_equal_the_pair_sum(array, frequency, tolerance, rng):
    arguments = (array, frequency, random_weights(rng, 2, len(array.at(frequency).positions)))
    power, used = used_by(hydro.radiated_power, *arguments, method="grid", tolerance=tolerance)
    assert used[0] == "grid"
    assert power == pytest.approx(hydro.radiated_power(*arguments), rel=tolerance, abs=0)
