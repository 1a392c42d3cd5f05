import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from reference import FREQUENCY, K, gauss

import hydro
from hydro import Array, Beam, Errors, direction, lobes, monte_carlo, steer
from hydro._analyses.errors.mean import rice_quantile
from hydro.layouts import grid, line

X = [1, 0, 0]
TEN = steer(line(10, 0.5, "z"), FREQUENCY, X)
TOWED = steer(line(64, 0.25, "y"), 3000, X, hydro.window(("chebwin", 30), 64))
E2 = Errors(0.1, np.degrees(0.3))


def test_reference_variances():
    uniform = Errors.from_limits(0.15, 10)
    assert uniform.amplitude**2 + np.radians(uniform.phase_deg) ** 2 == approx(0.0176539139929)
    assert uniform.variance() == approx(0.0177926961329, rel=1e-11)
    assert E2.variance() == approx(0.105116026542, rel=1e-11)
    assert Errors(0.1, np.degrees(0.3), 0.1).variance() == approx(0.227906696158, rel=1e-11)
    spreads = [1 / Errors.from_limits(1, probability=p).amplitude for p in (0.9, 0.99, 0.999)]
    assert spreads == approx([1.6449, 2.5758, 3.2905], abs=5e-5)


def test_reference_means():
    units = direction(0, [0, 20])
    assert_allclose(
        hydro.mean_power_pattern(TEN, E2, units), [0.923538066744, 0.0313827198867], rtol=1e-11
    )
    book = np.abs(hydro.pattern(TEN, units)) ** 2 + 0.1 * hydro.sensitivity(TEN, units)
    assert_allclose(book, [1.01, 0.0338265623985], rtol=1e-11)
    assert hydro.mean_power_pattern(TEN, Errors(0.1, np.degrees(0.3), 0.1), units[1]) == approx(
        0.0345100031082, rel=1e-11
    )
    assert hydro.directivity(TEN, errors=E2) == approx(9.14394125489, rel=1e-11)


def test_reference_rice_quantiles():
    level, deviation = np.array(0.1), np.array(0.0297101952138)
    found = [rice_quantile(level, deviation, p) for p in (0.5, 0.95, 0.99)]
    assert found == approx([0.104383045731, 0.152450382293, 0.172462617580], rel=1e-10)
    ends = 0.5 ** np.arange(1, 40, 2)
    chances, steps = gauss(np.unique([*ends, *(1 - ends)]), 12)
    assert steps @ [rice_quantile(level, deviation, p) for p in chances] == approx(
        0.104530527438, rel=1e-9
    )


def test_rice_at_a_null_and_without_errors():
    null = [0.84**0.5, 0, 0.4]
    scattered = hydro.mean_power_pattern(TEN, E2, null)
    assert hydro.pattern_quantile(TEN, E2, null, 0.99) == approx(np.sqrt(-scattered * np.log(0.01)))
    units = direction(0, np.arange(0, 90, 9))
    for errors in (Errors(), Errors(1e-9)):
        assert_allclose(
            hydro.pattern_quantile(TEN, errors, units, 0.9),
            np.abs(hydro.pattern(TEN, units)),
            atol=1e-8,
        )


@pytest.mark.parametrize("law", ["normal", "uniform"])
def test_means_equal_an_independent_simulation(law, rng):
    array, errors, count = line(6, 0.4, "z"), Errors(0.2, 25, 0.15, law, 0.05), 200_000
    beam, units = (
        steer(array, FREQUENCY, direction(0, 20), [1, 2, 3, 3, 2, 1]),
        direction(0, [20, 55, -30]),
    )
    draws = (
        rng.normal(size=(2, count, 6))
        if law == "normal"
        else rng.uniform(-1, 1, (2, count, 6)) * 3**0.5
    )
    gains = (
        (1 + 0.2 * draws[0])
        * np.exp(1j * np.radians(25) * draws[1])
        * (rng.random((count, 6)) > 0.15)
    )
    places = array.positions + 0.05 * rng.normal(size=(count, 6, 3))
    powers = (
        np.abs(np.einsum("tn,tnm->tm", gains * beam.weights, np.exp(1j * K * places @ units.T)))
        ** 2
    )
    means = powers.mean(axis=0) / 144
    assert_allclose(hydro.mean_power_pattern(beam, errors, units), means, rtol=0.01)
    gain = hydro.array_gain_db(beam, hydro.noise.PlaneWave(units[1]), errors)
    assert gain == approx(10 * np.log10(means[0] / means[1]), abs=0.04)


def test_identical_elements_follow_the_closed_form():
    beam = steer(
        line(7, 0.4, "y", element=hydro.Cardioid(), normals=X), FREQUENCY, X, np.hanning(9)[1:-1]
    )
    k, g, variance = hydro.directivity(beam), hydro.sensitivity(beam), E2.variance()
    assert hydro.directivity(beam, errors=E2) == approx(
        k * (1 + variance * g) / (1 + variance * k * g / 3), rel=1e-11
    )


BEAMS = [
    TOWED,
    steer(line(16, 0.5, "y"), FREQUENCY, direction(40)),
    steer(line(16, 0.25), FREQUENCY, X),
    steer(line(8, 1.1, "y"), FREQUENCY, direction(10)),
    steer(line(12, 0.5, "y"), FREQUENCY, X, hydro.window(("chebwin", 70), 12)),
    steer(hydro.layouts.ring(16, 1), FREQUENCY, direction(170)),
    steer(grid(8, 3, 0.6, "yz", baffle=hydro.RigidPlane(X)), FREQUENCY, direction(65)),
    steer(line(2, 0.1, "y"), FREQUENCY, X),
]


@given(
    st.sampled_from(BEAMS),
    st.integers(0, 2**32),
    st.sampled_from([0, 0.001, 0.002]),
    st.sampled_from([0, 0.02, 0.1]),
)
def test_a_trial_equals_the_array_that_it_draws(beam, seed, position, size):
    array, errors = beam.antenna, Errors(size, 50 * size, size / 4, position=position)
    trial = monte_carlo(beam, errors, 1, seed=seed)
    _, gains, shifts = next(errors._draws(len(array), 1, seed, 1))
    places, weights = (
        array.positions + (0 if shifts is None else shifts[0]),
        beam.weights * gains[0],
    )
    if array.baffle is None:
        built = Beam(Array(places), beam.frequency, beam.toward, weights)
    else:
        half = hydro.CosinePower(0)
        built = Beam(Array(places, half, normals=X), beam.frequency, beam.toward, weights)
    found = lobes(built)
    assert_allclose(trial.directivity_index, hydro.directivity_index(built), atol=1e-6)
    if len(array) > 2:
        assert_allclose(trial.sidelobe_db, found.sidelobe_db, atol=0.01)
        assert_allclose(trial.width, found.width, rtol=1e-4)
        turn = np.degrees(np.arcsin(np.cross(lobes(beam).peak, found.peak)[2]))
        assert_allclose(
            np.abs(trial.pointing_error),
            abs(turn),
            atol=2e-3 * found.width + 1.5 * (beam is BEAMS[2]),
        )


@pytest.mark.usefixtures("each_simd_level")
def test_the_seed_alone_fixes_the_trials(set_threads):
    errors, results = Errors(0.1, 5, 0.01, position=0.002), []
    for count, trials in ((1, 700), (3, 1500)):
        set_threads(count)
        results.append(monte_carlo(TOWED, errors, trials, seed=7))
    for name in ("sidelobe_db", "pointing_error", "width", "directivity_index"):
        assert_array_equal(getattr(results[0], name), getattr(results[1], name)[:700])
    assert not np.array_equal(monte_carlo(TOWED, errors, 700, seed=8).width, results[0].width)


@pytest.mark.parametrize(("beam", "size"), [(TOWED, 0.05), (TOWED, 0.2), (BEAMS[4], 0.01)])
def test_a_narrow_lobe_beside_the_main_one_is_not_missed(beam, size):
    errors = Errors(size, np.degrees(size))
    gains = next(errors._draws(len(beam.antenna), 150, 0, 150))[1]
    found = lobes(Beam(beam.antenna, beam.frequency, X, beam.weights * gains))
    assert_allclose(monte_carlo(beam, errors, 150).sidelobe_db, found.sidelobe_db, atol=0.01)


def test_the_pointing_error_follows_its_first_order_law():
    trials = monte_carlo(steer(line(32, 0.5, "y"), FREQUENCY, X), Errors(phase_deg=3), 20_000)
    expected = 3 / (np.pi * np.sqrt(32 * (32**2 - 1) / 12))
    assert trials.pointing_error.std() == approx(expected, rel=0.02)
    assert trials.quantile(0.6827).pointing_error == approx(expected, rel=0.03)


def test_a_budget_on_the_mean_misleads():
    """Errors that hold the mean side lobe at -27 dB leave the highest one 6 dB above that."""
    size = np.sqrt((10**-2.7 - 10**-3) / hydro.sensitivity(TOWED) / 2)
    median = monte_carlo(TOWED, Errors(size, np.degrees(size)), 4000).quantile(0.5)
    assert median.sidelobe_db == approx(-20.9, abs=0.15)


def test_stacks_and_quantiles():
    stack = steer(TOWED.antenna, [[2000], [3000]], direction([0, 20, 40]))
    trials = monte_carlo(stack, E2, 50)
    assert trials.quantile([0.5, 0.9]).width.shape == (2, 3, 2)
    assert_array_equal(
        trials.sidelobe_db[1, 2],
        monte_carlo(steer(TOWED.antenna, 3000, direction(40)), E2, 50).sidelobe_db,
    )
    assert np.isnan(monte_carlo(TEN, E2, 3).pointing_error).all()  # the cut is level
    dead = monte_carlo(TEN, Errors(failure=1), 3, plane="vertical")
    assert np.isnan([dead.width, dead.sidelobe_db, dead.directivity_index]).all()
    assert np.isnan(
        [dead.quantile(0.5).width, hydro.directivity(TEN, errors=Errors(failure=1))]
    ).all()


@pytest.mark.parametrize(
    "shape",
    [Errors(0.1, 5.7), Errors(position=1), Errors(0.1, failure=0.0005), Errors(failure=0.5)],
)
def test_the_allowed_errors_hold_the_level_on_fresh_trials(shape):
    level = -27 if shape.failure < 0.5 else -21
    errors = hydro.allowed_errors(TOWED, level, 0.8, shape)
    assert np.mean(monte_carlo(TOWED, errors, 4000, seed=1).sidelobe_db <= level) == approx(
        0.8, abs=0.03
    )
    assert errors.amplitude * shape.phase_deg == approx(errors.phase_deg * shape.amplitude)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Errors(-0.1), "amplitude is -0.1"),
        (lambda: Errors(failure=1.5), "failure is 1.5: it must be from 0 to 1"),
        (lambda: Errors(law="gauss"), "law must be"),
        (lambda: Errors(position=np.nan), "position is nan"),
        (lambda: hydro.pattern_quantile(TEN, E2, X, 95), "probability is 95"),
        (lambda: hydro.pattern_quantile(TEN, E2, X, 1), "strictly between"),
        (lambda: monte_carlo(TEN, 0.1), "errors must be an object"),
        (lambda: monte_carlo(TEN, E2, 0), "trials must be"),
        (lambda: monte_carlo(TEN, E2, 10**12), "past the limit"),
        (lambda: hydro.allowed_errors(TEN, -10, 0.999999), "probability of 0.999999 needs 4e"),
        (lambda: monte_carlo(TEN, E2, seed=None), "seed must be"),
        (lambda: monte_carlo(TEN, E2, 5).quantile(50), "probability is 50"),
        (lambda: hydro.allowed_errors(TOWED, -35), "best reachable is -30.00 dB"),
        (lambda: hydro.allowed_errors(TEN, -20), "no side lobes on this cut"),
        (lambda: hydro.allowed_errors(TOWED, 25), "sign"),
        (lambda: hydro.allowed_errors(TOWED, -25, -0.1), "probability is -0.1"),
        (lambda: hydro.allowed_errors(TOWED, -25, 0.999, trials=100), "needs 5000"),
        (lambda: hydro.allowed_errors(TOWED, -25, errors=Errors()), "all zero"),
    ],
)
def test_bad_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()
