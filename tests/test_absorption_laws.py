"""The laws of absorption, and the medium that holds one."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import hydro
from hydro import Medium, PowerLaw, SeaAbsorption

NEPERS = math.log(10) / 20
TISSUE = Medium(1540.0, absorption=PowerLaw(50, 1, 1e6))


@pytest.mark.parametrize(
    ("salinity", "db_per_km"),
    [(33, [7.418, 21.312, 45.274, 74.430]), (33.3, [7.483, 21.497, 45.649, 74.999])],
)
def test_sea_water_has_the_formulas_values(salinity, db_per_km):
    found = 1000 * SeaAbsorption(20.5, salinity)([38e3, 70e3, 120e3, 200e3])
    assert_allclose(found, db_per_km, atol=5e-4, rtol=0)
    # An echosounder's files, whose salinity of 33 is probably rounded.
    assert_allclose(found, [7.483, 21.496, 45.643, 74.983], rtol=3e-4 if salinity > 33 else 1e-2)


@pytest.mark.parametrize(
    ("temperature", "depth", "ph"), [(4, 0, 8), (10, 3000, 7.8), (25, 50, 8.2)]
)
def test_sea_water_is_near_the_simpler_formula_of_ainslie_and_mccolm(temperature, depth, ph):
    f, t, z = np.geomspace(0.2, 1000, 30), temperature, depth / 1000
    boric, sulphate = 0.78 * math.exp(t / 26), 42 * math.exp(t / 17)
    simpler = f**2 * (
        0.106 * boric / (f**2 + boric**2) * math.exp((ph - 8) / 0.56)
        + 0.52 * (1 + t / 43) * sulphate / (f**2 + sulphate**2) * math.exp(-z / 6)
        + 0.00049 * math.exp(-t / 27 - z / 17)
    )
    assert_allclose(1000 * SeaAbsorption(t, 35, depth, ph)(1000 * f), simpler, rtol=0.13)


def test_fresh_water_has_only_its_viscosity():
    hertz = np.array([0.01, 1e3, 1e6, 5e7])
    assert_allclose(NEPERS * SeaAbsorption(20, 0, ph=6)(hertz) / hertz**2, 25.3e-15, rtol=0.01)
    assert SeaAbsorption(20, 0)(0) == 0


def test_sea_water_warns_only_where_its_range_matters():
    acid = SeaAbsorption(10, 35, ph=6.5)
    assert_allclose(acid(1e5), SeaAbsorption(10, 35)(1e5), rtol=0.01)
    with pytest.warns(hydro.AccuracyWarning, match="ph is 6.5"):
        acid(1e3)
    with pytest.warns(hydro.AccuracyWarning, match="far past the range"):
        acid(5e9)


def test_sea_water_absorbs_only_if_asked():
    pytest.importorskip("gsw")
    plain = Medium.sea_water(8, 34, 200)
    assert plain.absorption is None
    law = SeaAbsorption(8, 34, 200)
    expected = Medium(plain.sound_speed, plain.density, law)
    assert Medium.sea_water(8, 34, 200, absorption=True) == expected
    assert Medium.sea_water(8, 34, 200, absorption=law) == expected


def test_tissue_is_faster_at_higher_frequencies():
    hertz = np.array([1e6, 5e6])
    k = TISSUE.path_wavenumber(hertz)
    assert_allclose(2 * np.pi * hertz / k.real, [1540, 1542.23], atol=5e-3, rtol=0)
    assert_allclose(-k.imag, NEPERS * np.array([50, 250]), rtol=1e-15)


@given(st.floats(0, 2), st.floats(0.1, 10))
def test_the_dispersion_is_that_of_the_formula_and_smooth_at_an_exponent_of_one(y, x):
    added = Medium(absorption=PowerLaw(50, y, 1e6)).path_wavenumber(1e6 * x).real
    added = (added - 2 * np.pi * 1e6 * x / 1500) / (50 * NEPERS)
    if abs(y - 1) > 1e-6:
        assert_allclose(added, math.tan(math.pi * y / 2) * (x**y - x), rtol=1e-8, atol=1e-8)
    else:
        assert_allclose(added, -2 / math.pi * x * math.log(x), rtol=1e-5, atol=1e-8)


@pytest.mark.parametrize("exponent", [1, 1.1, 1.5])
def test_the_dispersion_is_the_minimum_phase_of_the_loss(exponent):
    count, rate, path = 2**16, 4e9, 0.02
    hertz = np.fft.rfftfreq(count, 1 / rate)
    k = Medium(absorption=PowerLaw(50, exponent, 1e6)).path_wavenumber(hertz[1:])
    cepstrum = np.fft.irfft(np.append(0, k.imag * path))
    cepstrum[1 : count // 2] *= 2
    cepstrum[count // 2 + 1 :] = 0
    band = (hertz[1:] > 5e5) & (hertz[1:] < 1e7)
    gaps = (np.fft.rfft(cepstrum).imag[1:] + k.real * path)[band]
    # What is left is a plain delay.
    delay = gaps @ hertz[1:][band] / (hertz[1:][band] @ hertz[1:][band])
    assert np.abs(gaps - delay * hertz[1:][band]).max() < 2e-3


def test_without_dispersion_the_speed_is_the_mediums():
    medium = Medium(1540.0, absorption=PowerLaw(50, 1.3, 1e6, dispersion=False))
    assert medium.path_wavenumber(5e6).real == medium.wavenumber(5e6)
    assert Medium().path_wavenumber(700.0) == Medium().wavenumber(700.0)


@pytest.mark.parametrize(
    "law",
    [
        lambda f: 1e-3 * np.sqrt(f),
        lambda f: 1e-3 * math.sqrt(f),
        lambda f: 1e-3 * f**0.5 if f > 0 else 0,
        lambda f: np.sum(np.full(4, 2.5e-4) * f**0.5),
        lambda f: [1e-3 * math.sqrt(one) for one in f],
        lambda f: 1e-3 * np.sqrt(np.atleast_1d(f)),
    ],
)
@pytest.mark.parametrize("hertz", [9.0, [9.0], [[1.0, 4.0], [9.0, 16.0]]])
def test_a_function_may_take_numbers_or_arrays(law, hertz):
    k = Medium(absorption=law).path_wavenumber(hertz)
    assert np.shape(k) == np.shape(hertz)
    assert_allclose(k.imag, -1e-3 * NEPERS * np.sqrt(hertz))


def test_a_vectorised_function_is_called_once_for_a_band():
    calls = []
    Medium(absorption=lambda f: calls.append(f) or 1e-6 * f).path_wavenumber(np.arange(1, 1001))
    assert len(calls) == 1


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (lambda f: -1e-3 * f, "is -0.1 dB/m at 100 Hz"),
        (lambda f: f * np.nan, "must be finite"),
        (lambda f: f * 1j, "must be real numbers"),
        (lambda f: None, "must be real numbers"),
        (lambda f: [1, 2, 3], r"one number for a frequency, got shape \(3,\)"),
        (PowerLaw(50, 1, 1), "phase speed"),
    ],
)
@pytest.mark.parametrize("hertz", [100.0, [100.0, 200.0]])
def test_a_senseless_absorption_is_refused(law, message, hertz):
    with pytest.raises(ValueError, match=message):
        Medium(absorption=law).path_wavenumber(hertz)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Medium(absorption=0.01), "must be a function from Hz to dB/m"),
        (lambda: Medium(absorption=SeaAbsorption), "must be a function from Hz to dB/m"),
        (lambda: PowerLaw(-1, 1, 1e6), "db_per_metre"),
        (lambda: PowerLaw(50, 1e6, 1), "exponent"),
        (lambda: PowerLaw(50, 1, 0), "reference"),
        (lambda: PowerLaw(50, 1, 1e6, "no"), "dispersion"),
        (lambda: SeaAbsorption(283, 35), "in °C"),
        (lambda: SeaAbsorption(10, -1), "salinity"),
        (lambda: SeaAbsorption(10, 35, -50), "below the surface"),
        (lambda: SeaAbsorption(10, 35, ph=np.nan), "ph"),
        (lambda: SeaAbsorption(10, 35)(-1), "frequency"),
    ],
)
def test_bad_parameters_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_lossless_medium_is_stored_and_shown_as_two_numbers():
    medium = Medium(1480, 1025)
    assert repr(medium) == "Medium(sound_speed=1480.0, density=1025.0)"
    assert hash(medium) == hash((1480.0, 1025.0))
    assert medium.__reduce_ex__(4)[2] == {"sound_speed": 1480.0, "density": 1025.0}
    loaded = pickle.loads(pickle.dumps(medium))
    assert (loaded, loaded.absorption) == (medium, None)


def test_an_absorbing_medium_is_a_value():
    loaded = pickle.loads(pickle.dumps(TISSUE))
    assert {loaded, TISSUE, Medium(1540.0)} == {TISSUE, Medium(1540.0)}
    assert Medium(1540.0) != TISSUE
    assert "absorption=PowerLaw(db_per_metre=50.0" in repr(hydro.apertures.Disc(1, medium=TISSUE))
    assert_array_equal(loaded.path_wavenumber([1e6, 2e6]), TISSUE.path_wavenumber([1e6, 2e6]))
