"""Noise beside baffles, on long antennas, and written in more than one way."""

import tracemalloc

import numpy as np
import pytest
from pytest import approx
from reference import FREQUENCY, K, gauss
from scipy.special import j0

import hydro
from hydro import AccuracyWarning, Array, direction, noise
from hydro import apertures as ap
from hydro.layouts import line

X, UP, DOWN = [1, 0, 0], [0, 0, 1], [0, 0, -1]
FLAT = [noise.Tabulated([-90, 90], [1, 1]), noise.Custom(lambda units: 1.0)]
ROW = line(16, 0.25, "y").positions
UNDER_THE_SEA = Array(ROW - [0, 0, 10], baffle=hydro.SoftPlane(DOWN))


@pytest.mark.parametrize(
    ("antenna", "field", "words"),
    [
        (UNDER_THE_SEA, noise.Zone(0, 90), "100 % of Zone.* from behind"),
        (UNDER_THE_SEA, 0.99 * noise.Zone(0, 90) + 0.01 * noise.Uncorrelated(), "from behind"),
        (UNDER_THE_SEA, noise.Horizontal(), "along"),
        (UNDER_THE_SEA, noise.PlaneWave(X), "along"),
        (UNDER_THE_SEA, noise.Zone(-10, 90), "85 %"),
        (UNDER_THE_SEA, noise.Custom(lambda u: np.exp(3 * u[:, 2])), "95 %"),
        (Array(ROW, baffle=hydro.RigidPlane(DOWN)), noise.Surface(), "from behind"),
        (Array(ROW, baffle=hydro.ImpedancePlane(1e6, DOWN)), noise.Horizontal(), "along"),
        (Array(ROW, hydro.CosinePower(1), normals=DOWN), noise.Surface(), "from behind"),
    ],
)
def test_noise_that_a_plane_keeps_off_warns(antenna, field, words):
    toward = direction(0, -20)
    with pytest.warns(AccuracyWarning, match=words):
        hydro.array_gain_db(hydro.steer(antenna, 3000.0, toward), field)
    with pytest.warns(AccuracyWarning, match=words):
        hydro.band_gain_db(antenna, (2990, 3000), toward, field)
    with pytest.warns(AccuracyWarning, match=words):
        hydro.coherence(antenna, 3000.0, field)


@pytest.mark.parametrize(
    ("antenna", "field"),
    [
        (UNDER_THE_SEA, noise.Zone(-90, 0)),
        (UNDER_THE_SEA, noise.Surface()),
        (UNDER_THE_SEA, FLAT[0]),
        (UNDER_THE_SEA, noise.Isotropic() + 1e-4 * noise.PlaneWave(UP)),
        (Array(ROW, baffle=hydro.RigidPlane(X)), noise.Surface()),
        (Array(ROW, baffle=hydro.RigidPlane(DOWN)), noise.Horizontal()),
        (Array(ROW, hydro.Cardioid(), normals=DOWN), noise.Surface()),
    ],
)
def test_noise_that_reaches_the_antenna_does_not(antenna, field):
    assert 0 < hydro.array_gain_db(hydro.steer(antenna, 3000.0, direction(0, -20)), field) < 30


def forward(power):
    return lambda angles: np.maximum(np.cos(np.radians(angles)), 0) ** power


@pytest.mark.parametrize("field", FLAT)
@pytest.mark.parametrize(
    ("radius", "half_angle", "feed"),
    [(1.1, 90, forward(8)), (5, 60, forward(1)), (2, 40, np.ones_like), (12, 120, forward(2))],
)
def test_even_noise_at_a_reflector_is_isotropic_however_it_is_written(
    radius, half_angle, feed, field
):
    beam = hydro.steer(ap.Paraboloid(radius, half_angle, feed), FREQUENCY, UP)
    assert hydro.array_gain_db(beam, field) == approx(hydro.directivity_index(beam), abs=1e-5)
    assert radius != 1.1 or hydro.directivity_index(beam) == approx(7.47, abs=0.005)


def test_a_wave_from_behind_a_reflector_reaches_its_feed():
    beam = hydro.steer(ap.Paraboloid(3, 60, forward(2)), 3000.0, UP)
    expected = hydro.directivity_index(beam) - 10 * np.log10(10 * np.cos(np.radians(70)) ** 4)
    assert hydro.array_gain_db(beam, noise.PlaneWave(direction(0, -20))) == approx(expected)


@pytest.mark.parametrize("elevation", [90, 50, -10])
def test_a_narrow_belt_at_a_reflector_is_a_plane_wave(elevation):
    beam = hydro.steer(ap.Paraboloid(1.1, 60, forward(1)), FREQUENCY, UP)
    belt = hydro.array_gain_db(beam, noise.Zone(elevation - 1e-3, elevation))
    assert hydro.array_gain_db(beam, noise.PlaneWave(direction(0, elevation - 5e-4))) == approx(
        belt, abs=1e-3
    )


@pytest.mark.long
@pytest.mark.parametrize(("azimuth", "elevation"), [(0.7, 1.3), (180.31, -37.2), (359.99, 71.4)])
def test_a_spot_a_fifth_of_a_degree_wide_is_found(azimuth, elevation):
    beam, centre = hydro.steer(line(16, 0.5, "y"), FREQUENCY, X), direction(azimuth, elevation)
    rim = np.cos(np.radians(0.1))
    share = 0.3
    level = share / (1 - share) * 2 / (1 - rim)
    spot = noise.Custom(lambda units: 1 + level * (units @ centre > rim))
    mixture = share * noise.PlaneWave(centre) + (1 - share) * noise.Isotropic()
    assert hydro.array_gain_db(beam, spot) == approx(hydro.array_gain_db(beam, mixture), abs=2e-3)


@pytest.mark.parametrize("distance", [230, 300, 500])
def test_two_cardioids_far_apart_in_surface_noise(distance):
    pair = Array([[0, 0, 0], [distance, 0, 0]], hydro.Cardioid(), normals=UP)
    polar, steps = gauss(np.linspace(0, np.pi / 2, 400))
    shares = steps * np.sin(2 * polar) * ((1 + np.cos(polar)) / 2) ** 2
    power = shares @ (1 + j0(K * distance * np.sin(polar))) / 2
    found = hydro.array_gain_db(hydro.steer(pair, FREQUENCY, UP), noise.Surface())
    assert found == approx(-10 * np.log10(power), abs=1e-6)


def test_edged_elements_far_apart_need_little_memory():
    pair = Array([[0, 0, 0], [300, 0, 0]], hydro.CosinePower(1), normals=[UP, direction(0, 60)])
    tracemalloc.start()
    resistance = np.asarray(pair.at(FREQUENCY).resistance())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6
    assert abs(resistance[0, 1]) < 1e-4 * resistance[0, 0].real


class Unscaled(hydro.Radiator):
    def __init__(self, frequency):
        self.positions, self.frequency, self.medium = ROW, frequency, hydro.Medium()

    def far_field(self, directions):
        return np.exp(1j * K * directions @ self.positions.T)


class WithoutUnits:
    at = Unscaled


def test_an_own_far_field_without_its_scale_warns_in_self_noise():
    beam = hydro.steer(WithoutUnits(), FREQUENCY, X)
    assert hydro.directivity(beam) == approx(hydro.directivity(hydro.steer(Array(ROW), 1500, X)))
    with pytest.warns(AccuracyWarning, match="jkρc/4π"):
        hydro.white_noise_gain_db(beam)
