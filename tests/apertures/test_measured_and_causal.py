import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import FREQUENCY, K
from scipy import special

import hydro
from hydro import apertures as ap
from hydro import direction, measured

NONE = -np.inf
FRONT = np.linspace(-90, 90, 9001)


def decibels(amplitudes):
    with np.errstate(divide="ignore"):
        return 20 * np.log10(np.abs(amplitudes))


def ellipse_cuts(count):
    turns = np.pi * np.arange(count)[:, None] / count
    x = K * np.hypot(6 * np.cos(turns), 2 * np.sin(turns)) * np.sin(np.radians(FRONT))
    return decibels(special.j0(x) + special.jv(2, x))


def test_cuts_of_an_ellipse():
    true, two = 473.666458482, ellipse_cuts(2)
    each = [measured.directivity_from_cuts(FRONT, cut, back_db=NONE) for cut in two]
    assert_allclose(each, [1418.78984855, 156.532474323], 1e-8)
    assert_allclose(
        measured.directivity_from_cuts(FRONT, two, back_db=NONE) / true, 0.595, atol=5e-4
    )
    geometric = measured.directivity_from_cuts(FRONT, two, mean="geometric", back_db=NONE)
    assert_allclose(geometric / true, 0.9949, atol=5e-5)
    with pytest.warns(hydro.AccuracyWarning, match="more cuts"):
        assert_allclose(
            measured.directivity_from_cuts(FRONT, ellipse_cuts(4), back_db=NONE) / true,
            0.876,
            atol=5e-4,
        )
    assert_allclose(
        measured.directivity_from_cuts(FRONT, ellipse_cuts(16), back_db=NONE) / true,
        0.999,
        atol=5e-4,
    )


@pytest.mark.parametrize(
    "angles",
    [
        np.arange(181.0),
        np.arange(-180.0, 181),
        np.arange(0.25, 360),
        np.arange(360.0)[::-1],
        180 * np.linspace(0, 1, 300) ** 1.2,
    ],
)
def test_one_cut_round_a_line_in_any_layout(angles):
    beam = hydro.steer(ap.Segment(3), FREQUENCY, direction(60))
    levels = 170 + decibels(hydro.pattern(beam, direction(angles)))
    found = measured.directivity_from_cuts(angles, levels, reference_db=170)
    assert_allclose(found, hydro.directivity(beam), 1e-6)


def test_noise_floor_and_back_radiation():
    cut = ellipse_cuts(2)[1]
    clean, floor = measured.directivity_from_cuts(FRONT, cut, back_db=NONE), 0.03**2
    assert_allclose(measured.directivity_from_cuts(FRONT, cut, back_db=-10), clean / 1.1, 1e-12)
    angles = np.linspace(0, 180, 9001)
    noisy = 10 * np.log10(np.append(10 ** (cut[4500:] / 10), np.zeros(4500)) + floor)
    assert_allclose(
        measured.directivity_from_cuts(angles, noisy),
        clean * (1 + floor) / (1 + clean * floor),
        1e-5,
    )
    corrected = measured.directivity_from_cuts(angles, noisy, noise_floor_db=10 * np.log10(floor))
    assert_allclose(corrected, clean, 1e-5)


def test_grids_and_planes():
    azimuths, elevations = np.arange(0, 360, 2.0), np.arange(-90, 91, 2.0)
    beam = hydro.steer(ap.Rectangle(2, 1.3), FREQUENCY, direction(30, 60))
    levels = decibels(hydro.pattern(beam, direction(azimuths[:, None], elevations[45:])))
    found = measured.directivity_from_grid(azimuths, elevations[45:], levels, back_db=NONE)
    assert_allclose(found, hydro.directivity(beam), 1e-6)
    across, up = np.cos(np.radians(azimuths) / 2) ** 2, np.cos(np.radians(elevations))
    whole = measured.directivity_from_grid(azimuths, elevations, decibels(np.outer(across, up)))
    planes = measured.directivity_from_planes(
        azimuths, decibels(across), elevations, 3 + decibels(up)
    )
    assert_allclose([whole, planes], 8 / 3 * 3 / 2, 1e-6)


@pytest.mark.parametrize("step", [2, 5, 15])
def test_coarse_sampling_warns(step):
    beam, angles = hydro.steer(ap.Disc(8, False), FREQUENCY, [0, 0, 1]), np.arange(0, 360, step)
    with pytest.warns(hydro.AccuracyWarning, match="too coarsely"):
        measured.directivity_from_cuts(
            angles, decibels(hydro.pattern(beam, direction(0, 90 - angles)))
        )


@pytest.mark.parametrize("offset", [0, 1, 2])
def test_coarse_sampling_warns_wherever_the_peak_lies(offset):
    angles = np.arange(0.0, 181, 4)
    with pytest.warns(hydro.AccuracyWarning, match="too coarsely"):
        measured.directivity_from_cuts(angles, -12 * ((angles - 88 - offset) / 11) ** 2)


ROUND, LEVEL = np.arange(0, 360, 10), np.zeros(36)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: measured.directivity_from_cuts(FRONT, 0 * FRONT), "give back_db"),
        (lambda: measured.directivity_from_cuts(ROUND, LEVEL, back_db=-20), "cover the back"),
        (lambda: measured.directivity_from_cuts(np.radians(ROUND), LEVEL), "all round"),
        (lambda: measured.directivity_from_cuts(ROUND, LEVEL[1:]), "one for each"),
        (lambda: measured.directivity_from_cuts(ROUND // 20, LEVEL), "twice"),
        (lambda: measured.directivity_from_cuts(ROUND, LEVEL + np.nan), r"levels_db\[0\] is nan"),
        (lambda: measured.directivity_from_cuts(ROUND, LEVEL + NONE), "no finite level"),
        (lambda: measured.directivity_from_cuts(ROUND, LEVEL, noise_floor_db=1), "noise_floor_db"),
        (
            lambda: measured.directivity_from_grid(ROUND, ROUND / 5, np.zeros((36, 36))),
            "elevations run",
        ),
        (lambda: hydro.reactance_from_resistance(lambda f: f**2, 1.0), "does not converge"),
        (lambda: hydro.reactance_from_resistance([1, 2], 1.0), "must be a function"),
        (lambda: hydro.resistance_from_reactance(lambda f: f, 1.0, 1), "does not converge"),
        (lambda: hydro.resistance_from_reactance(np.ones_like, 1.0, 1), "does not converge"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize("ka", [1e-4, 0.1, 1.7, 30])
def test_a_sphere_both_ways(ka):
    assert_allclose(
        hydro.reactance_from_resistance(lambda x: x * x / (1 + x * x), ka), ka / (1 + ka * ka), 1e-9
    )
    found = hydro.resistance_from_reactance(lambda x: x / (1 + x * x), ka, 1)
    assert_allclose(found, ka * ka / (1 + ka * ka), atol=1e-10)


def test_a_piston_with_its_oscillating_tail():
    ka = np.array([[0.05, 1.7, 12]])
    found = hydro.reactance_from_resistance(lambda x: 1 - special.j1(2 * x) / x, ka)
    assert_allclose(found, special.struve(1, 2 * ka) / ka, 1e-9)
    assert_allclose(found[0, 1], 0.638104374141, 1e-9)
    back = hydro.resistance_from_reactance(lambda x: special.struve(1, 2 * x) / x, 1.7, 1)
    assert_allclose(back, 1 - special.j1(3.4) / 1.7, 1e-9)


def test_a_resistance_may_jump():
    found = hydro.reactance_from_resistance(lambda f: 1.0 * (f > 100), [30.0, 99.0, 250.0])
    expected = [np.log(abs((100 + f) / (100 - f))) / np.pi for f in (30, 99, 250)]
    assert_allclose(found, expected, 1e-9)
