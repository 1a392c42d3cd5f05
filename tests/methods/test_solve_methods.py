import numpy as np
import pytest
from geometries import anywhere, irregular_points, lattice_points, ring_points, used_by
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from reference import FREQUENCY, K, random_weights, unscattered

import hydro
from hydro import (
    Array,
    CircularPiston,
    PulsatingSphere,
    RectangularPiston,
    RigidPlane,
    solve_velocities,
)
from hydro._operators.solvers import structured
from hydro.layouts import cylinder, grid, line, ring

pytestmark = unscattered

SEEDS = st.integers(0, 2**32)
PISTON = {"element": CircularPiston(0.15), "baffle": RigidPlane()}
SPHERE = {"element": PulsatingSphere(0.12)}
OFF_A_PLANE = SPHERE | {"baffle": RigidPlane(point=(0, 0, -0.4))}
LOADS = st.sampled_from(["equal", "spread", "clamped", "lossless"])


def loads_of(rng, own, kind):
    loads = own.real * 0.3 * (kind != "lossless") - 1j * own.imag
    if kind == "spread":
        loads = loads + 0.5j * own.imag * rng.normal(size=len(own))
    if kind == "clamped":
        loads[rng.integers(len(own), size=2)] = [1e200, 1e12j]
    return loads


def assert_equals_numpy(array, rng, method, kind="equal", rtol=1e-10, n_sides=3):
    matrix = hydro.impedance_matrix(array, FREQUENCY)
    loads, forces = loads_of(rng, matrix.diagonal(), kind), random_weights(rng, n_sides, len(array))
    velocities, used = used_by(solve_velocities, array, FREQUENCY, forces, loads, method=method)
    assert used == [method]
    residuals = velocities @ matrix + loads * velocities - forces
    assert np.linalg.norm(residuals) < rtol / 50 * np.linalg.norm(forces)
    expected = np.linalg.solve(matrix + np.diag(loads), forces.T).T
    assert np.abs(velocities - expected).max() < rtol * np.abs(expected).max()
    if method in ("lattice", "circulant"):
        return hydro.active_impedance(
            array, FREQUENCY, forces, method=method
        ) * forces, forces @ matrix
    return None


IRREGULAR = (SEEDS, st.integers(1, 3), st.sampled_from([PISTON, SPHERE, OFF_A_PLANE]), LOADS)


def assert_solves_irregular(method, seed, dimension, options, kind):
    rng = np.random.default_rng(seed)
    points = irregular_points(rng, dimension, most=[22, 26, 12][dimension - 1])
    array = anywhere(rng, points, **(options if dimension < 3 else SPHERE))
    assert_equals_numpy(array, rng, method, kind, n_sides=rng.choice([1, 3, 10]))


@pytest.mark.parametrize("method", ["dense", "iterative"])
@given(*IRREGULAR)
def test_irregular_arrays(method, seed, dimension, options, kind):
    assert_solves_irregular(method, seed, dimension, options, kind)


@settings(max_examples=12)
@given(*IRREGULAR)
def test_irregular_arrays_on_a_grid(seed, dimension, options, kind):
    assert_solves_irregular("grid", seed, dimension, options, kind)


@given(
    SEEDS,
    st.integers(1, 3),
    st.sampled_from(["whole", "holes", "round"]),
    st.sampled_from([PISTON, SPHERE, OFF_A_PLANE]),
    LOADS,
)
def test_lattices(seed, rank, outline, options, kind):
    rng = np.random.default_rng(seed)
    array = anywhere(
        rng, lattice_points(rng, rank, outline=outline), **(options if rank < 3 else SPHERE)
    )
    product, expected = assert_equals_numpy(array, rng, "lattice", kind)
    assert_allclose(product, expected, atol=1e-12 * np.abs(expected).max())


@given(SEEDS, st.sampled_from([PISTON, SPHERE, OFF_A_PLANE]), LOADS)
def test_rings(seed, options, kind):
    rng = np.random.default_rng(seed)
    array = anywhere(rng, ring_points(rng, flat=options is PISTON), **options)
    product, expected = assert_equals_numpy(array, rng, "circulant", kind)
    assert_allclose(product, expected, atol=1e-12 * np.abs(expected).max())


@given(SEEDS, st.integers(1, 2))
def test_rings_with_elements_missing(seed, missing):
    rng = np.random.default_rng(seed)
    points = ring_points(rng, flat=bool(seed % 2), missing=missing)
    points = np.vstack([points, [0, 0, -0.1]]) if seed % 3 == 0 else points
    assert_equals_numpy(anywhere(rng, points, **SPHERE), rng, "circulant")


def test_a_cylinder_whose_moments_show_no_axis(rng):
    array = cylinder(48, 12, np.sqrt(2 * np.var(np.arange(12))) * 0.8, 0.8)
    assert_equals_numpy(anywhere(rng, array.positions, **SPHERE), rng, "circulant")


@pytest.mark.parametrize("element", [CircularPiston(0.18), RectangularPiston(0.3, 0.2)])
@pytest.mark.parametrize("offset", [3e3, 6e6])
def test_a_lattice_in_survey_coordinates(element, offset, rng):
    array = (
        grid(7, 6, 0.37, element=element, baffle=RigidPlane())
        .rotated([1, 2, 3], 40)
        .moved([offset / 9, offset, -80])
    )
    product, expected = assert_equals_numpy(array, rng, "lattice")
    assert_allclose(product, expected, atol=1e-12 * np.abs(expected).max())


def test_a_table_that_cannot_fit_names_the_tolerance_that_spares_it():
    positions = hydro.layouts.triangular_grid(300, 300, 0.37).positions.round(4)
    with pytest.raises(ValueError, match=r"GB.*needs a tolerance above"):
        solve_velocities(
            Array(positions, RectangularPiston(0.2, 0.2), RigidPlane()), FREQUENCY, 1, 1e4
        )


STAVES = cylinder(16, 5, 1, 0.4, element=RectangularPiston(0.3, 0.3), baffle=hydro.RigidCylinder(1))
AROUND = hydro.direction(np.arange(12) * 30)
NINE = hydro.direction(np.arange(9) * 40 + 7)
CAPS = hydro.direction(np.arange(10)[:, None] * 36, [-30, 5, 40]).reshape(-1, 3)
MODELS = {
    "rectangles": (
        grid(5, 4, 0.5, element=RectangularPiston(0.5, 0.3), baffle=RigidPlane()).rotated(
            [1, 2, 3], 40
        ),
        "lattice",
    ),
    "turned ellipses": (
        Array(
            grid(4, 4, 0.5).positions,
            hydro.EllipticPiston(0.4, 0.2),
            RigidPlane(),
            width_axes=[1, 1, 0],
        ).without([5]),
        "lattice",
    ),
    "a square": (grid(6, 6, 0.5, **PISTON).rotated([1, 2, 3], 40), "circulant"),
    "an oblong": (
        grid(5, 3, 0.5, element=RectangularPiston(0.4, 0.2), baffle=RigidPlane()).without(7),
        "circulant",
    ),
    "strips": (line(30, 0.5, element=hydro.Strip(0.4), baffle=RigidPlane()), "lattice"),
    "tubes": (grid(4, 5, 0.5, element=hydro.LineElement(0.4, 0.01)), "lattice"),
    "patches": (STAVES, "lattice"),
    "a sector": (STAVES.sector([-1, 0, 0], 60), "lattice"),
    "staves": (STAVES, "circulant"),
    "staves with dead ones": (STAVES.without([0, 1, 2, 3, 4, 17]), "circulant"),
    "long staves": (
        ring(16, 1, element=hydro.Strip(0.3), baffle=hydro.RigidCylinder(1)),
        "circulant",
    ),
    "unlike caps": (
        Array(
            CAPS, [CircularPiston(a) for a in (0.1, 0.2, 0.15)] * 10, hydro.RigidSphere(1)
        ).rotated([1, 1, 0], 30),
        "circulant",
    ),
    "radial rectangles": (
        Array(AROUND, RectangularPiston(0.4, 0.2), RigidPlane(), width_axes=AROUND),
        "circulant",
    ),
    "a cage of tubes": (
        Array(AROUND, hydro.LineElement(0.4, 0.01), width_axes=[0, 0, 1]),
        "circulant",
    ),
}


@pytest.mark.parametrize(("array", "method"), MODELS.values(), ids=MODELS)
def test_every_model_uses_its_structure(array, method, rng):
    for each in (method, "dense", "iterative"):
        assert_equals_numpy(array, rng, each, rtol=2e-8)


@pytest.mark.parametrize(
    ("array", "method"),
    [
        (
            Array(NINE, RectangularPiston(0.4, 0.2), RigidPlane()),
            "circulant",
        ),
        (Array(NINE, hydro.LineElement(0.4, 0.01)), "circulant"),
        (Array(NINE[:, ::-1], PulsatingSphere(0.1), RigidPlane(point=(0, 0, -2))), "circulant"),
        (
            line(8, 0.5, "z", element=PulsatingSphere(0.1), baffle=RigidPlane(point=(0, 0, -3))),
            "lattice",
        ),
        (
            line(
                4, 0.5, element=[CircularPiston(0.1), CircularPiston(0.2)] * 2, baffle=RigidPlane()
            ),
            "lattice",
        ),
    ],
)
def test_regular_positions_are_not_enough(array, method):
    with pytest.raises(ValueError, match=f'"{method}" does not suit'):
        solve_velocities(array, FREQUENCY, 1, 1e4, method=method)


@pytest.mark.parametrize("decimals", [3, 5])
@pytest.mark.parametrize(
    ("regular", "method"),
    [(hydro.layouts.triangular_grid(15, 15, 0.47), "lattice"), (ring(60, 4.1), "circulant")],
)
def test_rounded_positions_are_solved_as_they_are(regular, method, decimals, rng):
    array = Array(regular.positions.round(decimals), **PISTON)
    matrix = hydro.impedance_matrix(array, FREQUENCY) + 3e4 * np.eye(len(array))
    forces = random_weights(rng, len(array))
    velocities = solve_velocities(array, FREQUENCY, forces, 3e4, method=method)
    assert np.linalg.norm(matrix @ velocities - forces) < 1.1e-12 * np.linalg.norm(forces)
    with pytest.raises(ValueError, match="regular only to"):
        hydro.active_impedance(array, FREQUENCY, forces, method=method)


def test_a_large_grid_conserves_power_and_meets_its_tolerance():
    array = grid(100, 100, 0.5, **PISTON)
    # Conjugate orthogonal gradients break down on this drive.
    forces, load = np.exp(-0.5j * K * array.positions[:, 0]), 1.2e4 - 6.6e4j
    velocities, used = used_by(solve_velocities, array, FREQUENCY, forces, load)
    assert used == ["lattice"]
    lost = load.real * np.vdot(velocities, velocities).real / 2
    radiated = hydro.radiated_power(array, FREQUENCY, velocities, method="pairs")
    assert_allclose(np.vdot(velocities, forces).real / 2, radiated + lost, rtol=1e-11)
    rough = solve_velocities(array, FREQUENCY, forces, load, tolerance=1e-4)
    loads = hydro.active_impedance(array, FREQUENCY, rough, method="direct") + load
    assert 1e-7 < np.linalg.norm(loads * rough - forces) / np.linalg.norm(forces) < 1e-4


@pytest.mark.parametrize("method", ["auto", "dense", "lattice", "iterative"])
def test_a_load_that_cancels_a_mode_is_never_silent(method):
    array = grid(20, 20, 0.5, **PISTON)
    modes, shapes = np.linalg.eig(hydro.impedance_matrix(array, FREQUENCY))
    mode = np.abs(modes).argmax()
    with pytest.raises(ValueError, match="mechanical_impedance cancels"):
        solve_velocities(array, FREQUENCY, np.arange(400), -modes[mode], method=method)
    # These forces leave the mode alone, so their residual hides how near the system is to it.
    with pytest.raises((ValueError, hydro.AccuracyWarning), match="mechanical_impedance cancels"):
        solve_velocities(
            array, FREQUENCY, shapes[:, mode - 1], -modes[mode] * (1 + 1e-11), method=method
        )


def test_single_precision_falls_back_to_double():
    array = grid(5, 5, 0.5, **PISTON)
    matrix = hydro.impedance_matrix(array, FREQUENCY)
    loads = np.where(np.arange(25), 1e4, -matrix[0, 0])  # the first pivot is zero
    velocities, used = used_by(solve_velocities, array, FREQUENCY, 1, loads, method="dense")
    assert used == ["dense", "double"]
    assert_allclose((matrix + np.diag(loads)) @ velocities, 1, rtol=1e-12)


def test_a_solve_that_does_not_converge_says_so_or_tries_another_way(monkeypatch):
    monkeypatch.setattr(structured, "MOST_STEPS", 2)
    arguments = (grid(40, 40, 0.5, **PISTON), FREQUENCY, 1, 1e4)
    with pytest.raises(ValueError, match=r'did not converge: with method "lattice" the residual'):
        solve_velocities(*arguments, method="lattice")
    velocities, used = used_by(solve_velocities, *arguments)
    assert (used[0], len(used)) == ("lattice", 2)
    assert_allclose(velocities, solve_velocities(*arguments, method="double"), rtol=1e-10)


@pytest.mark.parametrize("method", ["dense", "lattice", "iterative"])
def test_stacks_zeros_and_threads(method, set_threads, rng):
    array = grid(36, 32, 0.5, **PISTON)
    forces = random_weights(rng, 3, len(array)) * [[1e-200], [0], [1e200]]
    results = []
    for count in (1, 3):
        set_threads(count)
        results.append(solve_velocities(array, FREQUENCY, forces, 1e4 - 6e4j, method=method))
    assert_array_equal(*results)
    assert_allclose(
        results[0],
        solve_velocities(array, FREQUENCY, forces, 1e4 - 6e4j, method="double"),
        rtol=1e-9,
    )


@pytest.mark.parametrize("method", ["auto", "dense", "iterative"])
def test_a_radiator_of_ones_own(method, rng):
    array = grid(12, 12, 0.5, **PISTON)

    class Own(hydro.Radiator):
        frequency, medium, positions = FREQUENCY, array.medium, array.positions
        far_field = None

        def at(self, frequency):
            return self

        def impedance(self):
            return hydro.impedance_matrix(array, FREQUENCY)

    forces = random_weights(rng, 144)
    expected = solve_velocities(array, FREQUENCY, forces, 1e4)
    assert_allclose(
        solve_velocities(Own(), FREQUENCY, forces, 1e4, method=method), expected, rtol=1e-9
    )


def test_the_preconditioners_batches_do_not_follow_the_threads(set_threads):
    """Entries round by their batch. In single precision that shows only among a million."""
    from hydro._operators.solvers.neighbourhoods import Neighbourhoods

    set_threads(1)
    alone = Neighbourhoods(128, 256)._batch
    set_threads(5)
    assert Neighbourhoods(128, 256)._batch == alone
