"""The sonar equations against closed forms, and their intervals against dense searches."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import lambertw

import hydro
from hydro import AccuracyWarning, noise, sonar

X, Z = [1, 0, 0], [0, 0, 1]
SEA = hydro.Medium(absorption=hydro.SeaAbsorption(10, 35))
POINT = hydro.Array([[0, 0, 0]], medium=SEA)
ONE = hydro.steer(POINT, 3000.0, X)
QUIET = noise.Isotropic().at_level(40)


def spreading_range(merit, db_per_metre):
    """Solve 20 lg r + αr = merit by Lambert's W."""
    rate = db_per_metre * math.log(10) / 20
    return lambertw(rate * 10 ** (merit / 20)).real / rate


def with_merit(merit, loss, **options):
    return sonar.passive(
        ONE, QUIET, np.add(merit, 40), threshold_db=0, transmission_loss=loss, **options
    )


def test_a_towed_beam_in_a_sea_of_5_metres_a_second():
    line, shading = hydro.layouts.line(64, 0.25, "y"), hydro.window(("chebwin", 30), 64)
    beam, sea = hydro.steer(line, 3000.0, X, shading), noise.Ambient(5)
    job = {"bandwidth": 100, "duration": 10}
    job["transmission_loss"] = lambda r, _: 20 * np.log10(r) + 0.1852e-3 * r
    budget = sonar.passive(beam, sea, 110, statistics="gaussian", **job)
    assert budget.threshold_db == pytest.approx(-9.296, abs=5e-4)
    assert budget.detection_range == pytest.approx(8955, abs=0.5)
    merit = 110 - hydro.noise_level_db(beam, sea) - budget.threshold_db
    assert_allclose(budget.intervals, [[1, spreading_range(merit, 0.1852e-3)]], rtol=1e-13)
    assert sonar.passive(beam, sea, 110, **job).threshold_db == pytest.approx(-9.13, abs=5e-3)


def test_the_default_loss_has_the_mediums_absorption_in_a_stack():
    hertz, levels = np.array([30e3, 1e3, 10e3]), np.array([[100], [120]])
    budget = sonar.passive(hydro.steer(POINT, hertz, X), QUIET, levels, threshold_db=3)
    expected = spreading_range(levels - 43, SEA.absorption(hertz))
    assert_allclose(budget.detection_range, expected, rtol=1e-13)
    by_function = sonar.passive(
        hydro.steer(POINT, hertz, X),
        QUIET,
        levels,
        threshold_db=3,
        transmission_loss=lambda r, f: 20 * np.log10(r) + SEA.absorption(f) * r,
    )
    assert_allclose(by_function.detection_range, expected, rtol=1e-13)
    assert budget.signal_excess_db([10, 100, 1000, 5000]).shape == (2, 3, 4)


@pytest.mark.parametrize(("product", "hit", "false"), [(1, 0.9, 1e-3), (30, 0.5, 1e-8)])
def test_thresholds_give_the_probabilities_asked_for(product, hit, false):
    job = {"duration": 1, "detection_probability": hit, "false_alarm_probability": false}
    ratio = 10 ** (sonar.passive(ONE, QUIET, 90, bandwidth=product, **job).threshold_db / 10)
    energy = stats.chi2(2 * product)
    assert energy.sf(energy.isf(false) / (1 + ratio)) == pytest.approx(hit, rel=1e-10)
    ratio = 10 ** (sonar.active(ONE, ONE, QUIET, 180, 0, **job).threshold_db / 10)
    envelope = stats.rice(math.sqrt(2 * ratio))
    assert envelope.sf(stats.rayleigh.isf(false)) == pytest.approx(hit, rel=1e-7)


@pytest.mark.parametrize("half_width", [2000, 30, 1])
def test_finds_a_convergence_zone_even_between_samples(half_width):
    def loss(r, _):
        return np.minimum(20 * np.log10(r), 80 + 0.01 * (((r - 61234.5) / half_width) ** 2 - 1))

    expected = [[1, 1e4], [61234.5 - half_width, 61234.5 + half_width]]
    assert_allclose(with_merit(80, loss).intervals, expected, rtol=1e-12)


def test_finds_every_null_of_lloyds_mirror():
    def loss(r, _):
        return -20 * np.log10(np.abs(2 * np.sin(5000 / r)) / r + 1e-300)

    found = with_merit(120, loss, range_limits=(100, 2e5)).intervals
    gaps = (found[1:, 0] + found[:-1, 1]) / 2
    assert_allclose(gaps, 5000 / (np.pi * np.arange(15, 0, -1)), rtol=1e-6)


def test_a_function_may_take_one_range_and_jump_to_silence():
    def loss(r, _):
        return math.inf if 200 < r < 300 else 20 * math.log10(r)

    found = with_merit(60, loss, range_limits=(100, 2000)).intervals
    assert_allclose(found, [[100, 200], [300, 1000]], rtol=1e-13)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.lists(st.floats(30, 90), min_size=1, max_size=12), st.floats(-90, -40))
def test_intervals_are_where_a_dense_search_detects(levels, scattering):
    table = np.column_stack([np.geomspace(1, 1e4, len(levels) + 2), [0, *levels, 200]])
    job = {"duration": 0.01, "volume_scattering_db": scattering, "transmission_loss": table}
    budget = sonar.active(ONE, ONE, QUIET, 190, 10, **job)
    ranges = np.geomspace(1, 1e4, 5001)
    starts, ends = budget.intervals.T[..., None]
    inside = ((ranges >= starts) & (ranges <= ends)).any(axis=0)
    assert np.array_equal(inside, budget.signal_excess_db(ranges) >= 0)
    assert_allclose(budget.signal_excess_db(budget.intervals.ravel()[1:]), 0, atol=1e-10)


def test_a_table_is_straight_in_lg_r_and_stacks_are_padded():
    table = [(1, 0), (1e4, 80), (1e5, 60), (1e6, 100)]
    budget = with_merit([-10, 40, 70], table)
    nan = [np.nan] * 2
    expected = [[nan, nan], [[1, 100], nan], [[1, 10**3.5], [10**4.5, 10**5.25]]]
    assert_allclose(budget.intervals, expected, rtol=1e-13)
    assert_allclose(budget.detection_range, [0, 100, 10**5.25], rtol=1e-13)
    twin = pickle.loads(pickle.dumps(budget))
    assert twin == budget != with_merit(40, table)
    assert hash(twin) == hash(budget)
    with pytest.raises(ValueError, match="never extrapolated"):
        budget.signal_excess_db(2e6)


def test_an_echo_in_noise_and_in_reverberation():
    job = {"duration": 0.1, "bandwidth": 500, "threshold_db": 12}
    in_noise = sonar.active(ONE, ONE, QUIET, 200, -10, **job)
    expected = spreading_range((200 - 10 - 50 - 12) / 2, SEA.absorption(3000.0))
    assert in_noise.detection_range == pytest.approx(expected, rel=1e-13)
    loud = sonar.active(ONE, ONE, QUIET, 350, -10, volume_scattering_db=-80, **job)
    # The shell of 4πr² by c/2B then scatters 12 dB less than the target.
    assert loud.detection_range == pytest.approx(math.sqrt(10**5.8 / (4 * np.pi * 1.5)), rel=1e-10)
    terms = loud.terms(100.0)
    assert terms["echo_level"] == pytest.approx(340 - 2 * terms["transmission_loss"])
    assert terms["noise_in_band"] == pytest.approx(50)
    assert terms["signal_excess"] == pytest.approx(
        terms["echo_level"] - terms["reverberation_level"] - 12
    )


def test_a_scattering_layer_leaves_a_gap():
    def layer(r, _):
        return np.where((r > 300) & (r < 400), -50, -np.inf)

    budget = sonar.active(ONE, ONE, QUIET, 200, 0, duration=0.1, volume_scattering_db=layer)
    assert_allclose(budget.intervals.ravel()[:3], [1, 300, 400], rtol=1e-13)


def test_a_drive_gives_the_level_and_a_target_off_its_axis_gets_less():
    places = hydro.layouts.line(4, 0.25, "y").positions
    array = hydro.Array(places, hydro.PulsatingSphere(0.02), medium=SEA)
    drive = hydro.drive(array, hydro.VanDyke(4, 3, 3e8, 2e5, 1e-8), [2e3, 3e3], 100.0, toward=X)
    fan = hydro.direction([0, 15, 40])
    receive = hydro.steer(array, [2e3, 3e3], fan[:, None])
    terms = sonar.active(drive.beam(), receive, QUIET, drive, 0, duration=0.1).terms(100.0)
    at_target = terms["source_level"] + terms["transmit_pattern"]
    assert_allclose(at_target, drive.source_level(fan).T, atol=1e-10)


def test_warns_where_a_range_is_not_the_true_one():
    with pytest.warns(AccuracyWarning, match="lossless.*SeaAbsorption"):
        sonar.passive(hydro.steer(hydro.Array([[0, 0, 0]]), 3e3, X), QUIET, 100, threshold_db=0)
    with pytest.warns(AccuracyWarning, match="at 5000 m, where the table ends"):
        assert with_merit(90, [(1, 0), (5000, 70)]).detection_range == 5000
    with pytest.warns(AccuracyWarning, match="within 100 m, where the table starts"):
        with_merit(30, [(100, 40), (5000, 70)])
    with pytest.warns(AccuracyWarning, match="widen range_limits"):
        with_merit(90, None, range_limits=(1, 100))
    with pytest.warns(AccuracyWarning, match="too small for the Gaussian"):
        sonar.passive(ONE, QUIET, 90, bandwidth=10, duration=1, statistics="gaussian")
    line = hydro.Array(hydro.layouts.line(64, 0.25, "y").positions, medium=SEA)
    with pytest.warns(AccuracyWarning, match="needs the far field"):
        sonar.passive(hydro.steer(line, 3e3, X), QUIET, 60, threshold_db=0)
    sonar.passive(hydro.steer(line, 3e3, [0, 1, 0]), QUIET, 60, threshold_db=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": noise.Isotropic()}, "at_level"),
        ({"duration": None}, "bandwidth and duration"),
        ({"duration": 1e-3}, "spans at least"),
        ({"detection_probability": 90}, "not in per cent"),
        ({"transmission_loss": [1, 2, 3]}, "table of at least two rows"),
        ({"transmission_loss": [(10, 20), (5, 30)]}, "must rise"),
        ({"transmission_loss": [(1, 0), (1e4, -80)]}, "a loss is positive"),
        ({"transmission_loss": lambda r, f: r * np.nan}, "is nan dB at"),
        ({"transmission_loss": lambda r: r}, "two arguments"),
        ({"transmission_loss": [(1, 0), (9, 20)], "range_limits": (10, 20)}, "in common"),
        ({"range_limits": (10, 1)}, "two rising"),
    ],
)
def test_refuses_bad_input(options, message):
    job = {"noise": QUIET, "source_level": 100, "bandwidth": 100, "duration": 1} | options
    with pytest.raises(ValueError, match=message):
        sonar.passive(ONE, **job)


def test_refuses_beams_that_do_not_belong_together():
    with pytest.raises(ValueError, match="same frequency"):
        sonar.active(ONE, hydro.steer(POINT, 4e3, X), QUIET, 200, 0, duration=1)
    with pytest.raises(ValueError, match="same medium"):
        sonar.active(hydro.steer(hydro.Array([Z]), 3e3, X), ONE, QUIET, 200, 0, duration=1)


def test_the_picture_shows_a_narrow_zone():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    table = [(1, 0), (6e4, 95), (60010, 70), (60020, 95), (1e5, 100)]
    ax = hydro.plot.signal_excess(with_merit([72, 60], table), ax=figure.add_subplot())
    ranges, excess = ax.lines[0].get_data()
    assert excess[ranges > 5e4].max() == pytest.approx(2, abs=0.01)
    assert ax.get_legend_handles_labels()[1] == ["beam[0]", "beam[1]"]
