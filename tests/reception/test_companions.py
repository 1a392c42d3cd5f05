"""The co-array and the adaptive step."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from reference import FREQUENCY, K, gauss, random_directions, random_weights

import hydro
from hydro import Array, coarray, direction
from hydro.adaptive import Canceller, PowerMinimiser
from hydro.layouts import grid, line

RULER = Array(np.outer([0, 1, 4, 6], [0, 0.5, 0]))


def test_a_perfect_ruler_has_no_holes():
    found = coarray.spectrum(RULER)
    assert_allclose(found.lags[:, 1], np.arange(-6, 7) / 2, atol=1e-14)
    assert_allclose(found.values, [1] * 6 + [4] + [1] * 6, atol=1e-14)
    assert (found.holes.shape, found.longest) == ((0, 3), approx(3))
    assert_allclose(found.band, [[0, 3]])


def test_holes_and_the_band():
    found = coarray.spectrum(
        Array(np.outer([0, 1, 2, 9], [0.3, 0, 0])).rotated([1, 2, 3], 40).positions.round(4)
    )
    assert_allclose(
        np.sort(np.linalg.norm(found.holes, axis=1)), np.repeat([3, 4, 5, 6], 2) * 0.3, atol=1e-3
    )
    assert_allclose(found.band, [[0, 0.6], [2.1, 2.7]], atol=1e-3)
    assert_allclose(coarray.spectrum(line(3, 1), [1, 1, -1]).band, [[0, 0], [2, 2]])
    assert not len(coarray.spectrum(grid(4, 4, 1).without([5, 6, 9, 10])).holes)
    cross = coarray.spectrum([[0, 0, 0], [1, 0, 0], [-1, 0, 0], [0, 1, 0], [3, 0, 0]])
    assert {tuple(hole) for hole in cross.holes.round(9)} == {(2, -1, 0), (-2, 1, 0)}


@given(st.integers(0, 2**32), st.booleans())
def test_the_spectrum_gives_back_the_power_pattern(seed, regular):
    rng = np.random.default_rng(seed)
    positions = rng.integers(0, 5, (9, 3)) * 0.4 if regular else rng.normal(size=(9, 3))
    weights, units = random_weights(rng, 9), random_directions(rng, 5)
    found = coarray.spectrum(positions, weights, tolerance=0)
    expected = np.abs(np.exp(1j * K * units @ positions.T) @ weights) ** 2
    assert_allclose(np.exp(1j * K * units @ found.lags.T) @ found.values, expected, atol=1e-11)
    assert found.counts.sum() == 81


def test_equal_baselines_merge_off_a_lattice():
    assert len(coarray.spectrum(hydro.layouts.ring(10, 1.3).moved([100, 7, 0])).lags) == 51


def test_the_compound_interferometer():
    assert_allclose(
        coarray.compound_spectrum([0.1, 0.5, 1.1, -1.5, 2.1], 1, 0.8, 1.1), [0, 0.25, 0.5, 0.25, 0]
    )
    assert_allclose(coarray.compound_band(1, 1.2, 1.25), [[0.15, 1.15], [1.35, 2.35]])
    for base, offset in ((1, 1), (2, 0.5)):
        assert_allclose(coarray.compound_band(1, base, offset), [[0, 2]])
        assert_allclose(coarray.compound_spectrum(np.arange(0, 2, 0.125), 1, base, offset), 0.25)
    baselines, steps = gauss([0.2, 1, 1.2, 2])
    sines = np.linspace(-1, 1, 9)
    transform = (
        2
        * np.cos(2 * np.pi * np.outer(sines, baselines))
        @ (steps * coarray.compound_spectrum(baselines, 1, 0.8, 1.1))
    )
    assert_allclose(coarray.compound_pattern(sines, 1, 0.8, 1.1), transform, atol=1e-13)


def density(sines):
    return 2 + np.cos(np.pi * sines - 1) + 0.5 * np.sin(5 * np.pi * sines)


def scan_of(array, sines, sources=density):
    places, steps = gauss(np.linspace(-1, 1, 5))
    offsets = np.subtract.outer(sines, places)[..., None] * array.positions[:, 1]
    return np.abs(np.exp(1j * K * offsets).sum(axis=2)) ** 2 @ (steps * sources(places))


def test_restoration_gives_what_lies_in_the_band(rng):
    for sines in (np.arange(-16, 16) / 16, rng.uniform(-1, 1, 60)):
        scan = scan_of(RULER, sines, lambda u: density(u) + np.cos(8 * np.pi * u))
        assert_allclose(coarray.restore(RULER, FREQUENCY, sines, scan), density(sines), atol=1e-11)


def test_regularised_restoration():
    sines = np.arange(-16, 16) / 16
    found = coarray.restore(RULER, FREQUENCY, sines, scan_of(RULER, sines), regularisation=0.1)
    assert_allclose(found, 2 / 1.1 + (density(sines) - 2) / (1 + 1.6), atol=1e-12)
    with pytest.warns(hydro.AccuracyWarning, match="regularisation="):
        coarray.restore(RULER, FREQUENCY, sines[:9], np.ones(9))
    with pytest.raises(ValueError, match="along a line"):
        coarray.restore(grid(2, 2, 1), FREQUENCY, sines, sines)


@pytest.mark.usefixtures("each_simd_level")
def test_reference_steps():
    n, q = np.arange(1, 4), np.arange(3)[:, None]
    snapshots = np.exp(0.37j * n**2 * (q + 1)) * (1 + 0.5 * np.cos(n + q))
    state = Canceller(np.zeros(3), 0.75).run(snapshots, np.array([1, -0.5j, 0.25]) @ snapshots)[1]
    expected = [
        0.839260851406 - 0.096659307345j,
        0.116634993352 - 0.410051131448j,
        0.265110703474 - 0.012678282721j,
    ]
    assert_allclose(state.weights, expected, atol=1e-12)


@given(
    st.integers(0, 2**32),
    st.integers(2, 40),
    st.booleans(),
    st.sampled_from([0, 0.7]),
    st.sampled_from("CF"),
)
def test_the_loop_equals_plain_numpy_and_resumes_to_the_bit(seed, count, minimise, decay, order):
    rng = np.random.default_rng(seed)
    snapshots, start = (
        np.array(random_weights(rng, count, 150), order=order),
        random_weights(rng, count),
    )
    snapshots[:, 17] = 0
    reference = np.zeros(150) if minimise else random_weights(rng, 150)
    state = (PowerMinimiser if minimise else Canceller)(start, 0.6, decay=decay)
    weights, outputs = state.weights.copy(), []
    for n, (x, y) in enumerate(zip(snapshots.T, reference, strict=True), 1):
        outputs.append(y - weights @ x)
        weights += 0.6 / n**decay * outputs[-1] * x.conj() / (np.vdot(x, x).real or 1)
        weights /= np.linalg.norm(weights) if minimise else 1

    def run(state, part):
        return state.run(snapshots[:, part], *([] if minimise else [reference[part]]))

    whole, last = run(state, slice(None))
    assert_allclose(-whole if minimise else whole, outputs, atol=1e-10)
    assert_allclose(last.weights, weights, atol=1e-10)
    first, middle = run(state, slice(71))
    second, resumed = run(pickle.loads(pickle.dumps(middle)), slice(71, None))
    assert_array_equal(np.append(first, second), whole)
    assert_array_equal(resumed.weights, last.weights)


def test_the_learning_curve(rng):
    wanted, misses = np.eye(8)[0], []
    for _ in range(1500):
        snapshots = random_weights(rng, 8, 200) / 2**0.5
        reference = snapshots[0] + 0.1 * random_weights(rng, 200) / 2**0.5
        early = Canceller(np.zeros(8), 0.75).run(snapshots[:, :50], reference[:50])[1]
        late = early.run(snapshots[:, 50:], reference[50:])[1]
        misses.append([np.linalg.norm(state.weights - wanted) ** 2 for state in (early, late)])
    assert np.mean(misses, axis=0) == approx([0.00880894331348, 0.00685714285714], rel=0.04)


def test_two_jammers_are_nulled_in_about_eight_steps(rng):
    waves, firsts = hydro.response(line(8, 0.5, "y"), FREQUENCY, direction([-15, 50])), []
    for _ in range(200):
        snapshots = waves.T * np.sqrt([5, 10]) @ random_weights(
            rng, 2, 60
        ) + 0.005**0.5 * random_weights(rng, 8, 60)
        state = PowerMinimiser(np.eye(8)[0], 0.75)
        while (np.abs(waves @ state.weights) ** 2).max() / 8 >= 1e-3:
            state = state.run(snapshots[:, [state.n_snapshots]])[1]
        firsts.append(state.n_snapshots)
    assert np.median(firsts) == approx(8, abs=1)


def test_optimal_weights_from_snapshots_tend_to_the_model(rng):
    array, jammer = line(8, 0.5, "y"), direction(20)
    snapshots = np.outer(
        hydro.response(array, FREQUENCY, jammer), 10 * random_weights(rng, 5000)
    ) + random_weights(rng, 8, 5000)
    model = 100 * hydro.noise.PlaneWave(jammer) + hydro.noise.Uncorrelated()
    beams = [
        hydro.optimal_beam(array, FREQUENCY, [1, 0, 0], field)
        for field in (hydro.noise.Measured.from_snapshots(snapshots), model)
    ]
    recorded, best = (hydro.array_gain_db(beam, model) for beam in beams)
    assert best - 0.03 < recorded < best


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Canceller([0, 0], 2), "strictly between 0 and 2"),
        (lambda: Canceller(3), r"shape \(N,\)"),
        (lambda: PowerMinimiser([0, 0]), "all zero"),
        (lambda: Canceller([0, 0]).run(np.ones((5, 2)), 0), r"shape \(2, T\)"),
        (lambda: Canceller([0, 0]).run(np.ones((2, 5)), np.ones(4)), "reference must have shape"),
        (lambda: Canceller([0, 0]).run([[1, 1, np.nan], [1, 1, 1]], 0), r"snapshots\[:, 2\]"),
        (lambda: Canceller([0, 0]).run(np.full((2, 3), 1e-200), 0), r"snapshots\[:, 0\]"),
        (lambda: PowerMinimiser([1], 1).run([[1, 1]]), "zeroed"),
        (lambda: coarray.spectrum(hydro.layouts.ring(7, 1)).holes, "along a lattice"),
        (lambda: coarray.compound_band(0, 1, 1), "width is 0"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
