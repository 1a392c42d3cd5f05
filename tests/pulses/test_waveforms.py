"""Waveforms, the signals that make them, and the matched filter."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from hydro.pulses import Waveform, chirp, matched_filter, tone_burst

TIMES = np.arange(400) / 1000


def packet(times, hertz=100.0, phase=0.0):
    return np.exp(-(((times - 0.2) / 0.03) ** 2)) * np.cos(
        2 * np.pi * hertz * (times - 0.2) + phase
    )


@given(st.floats(0, 340), st.floats(0, 6.3), st.floats(-1e3, 1e3))
def test_values_and_peaks_between_samples(hertz, phase, start):
    wave, fine = Waveform(packet(TIMES, hertz, phase), 1000, start), np.linspace(0.1, 0.3, 200_001)
    exact = packet(fine, hertz, phase)
    assert_allclose(wave.at(fine[::487] + start), exact[::487], atol=1e-9)
    assert_allclose(wave.peak, np.abs(exact).max(), atol=1e-6)
    assert_allclose(abs(wave.at(wave.peak_time)), wave.peak, atol=1e-9)


def test_it_passes_through_its_samples_and_is_zero_outside(rng):
    wave = Waveform(rng.normal(size=(2, 3, 50)), 8.0, [[0.0], [100.5]])
    assert wave.times.shape == (2, 3, 50)
    assert_allclose(wave.at(wave.times[1, 0])[1], wave.samples[1], atol=1e-12)
    assert not wave.at([-0.01, 49.1 / 8, 1e300]).any()
    assert wave[1, 2] == Waveform(wave.samples[1, 2], 8.0, 100.5)
    assert wave[..., None].shape == (2, 3, 1)
    assert [one.shape for one in wave] == [(3,), (3,)]


def test_envelope_spectrum_and_energy():
    wave, width = Waveform(packet(TIMES), 1000, 3.0), 0.03
    assert_allclose(wave.envelope.samples, packet(TIMES, 0), atol=1e-12)
    hertz = wave.frequencies
    exact = np.exp(-((np.pi * width * (hertz - 100)) ** 2) - 2j * np.pi * hertz * 3.2)
    for found in (wave.spectrum(), wave.spectrum(hertz)):
        assert_allclose(found, exact * width * np.sqrt(np.pi) / 2, atol=1e-12)
    assert_allclose(wave.energy, width * np.sqrt(np.pi / 2) / 2)
    assert_allclose(wave.rms**2 * 0.4, wave.energy)


def test_it_is_a_value():
    samples = packet(TIMES)
    wave = Waveform(samples, 1000)
    samples[:] = 0
    assert wave.peak > 0.99
    assert pickle.loads(pickle.dumps(wave)) == wave == -(np.float64(-2) * wave) / 2
    assert len({wave, wave * 1}) == 1
    with pytest.raises(ValueError, match="read-only"):
        wave.samples[0] = 1


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Waveform([0, np.nan], 1), r"samples\[1\] is nan"),
        (lambda: Waveform([0, 1j], 1), "real numbers"),
        (lambda: Waveform([], 1), "empty"),
        (lambda: Waveform([0, 1], 0), "rate is 0"),
        (lambda: Waveform([0, 1], 1, [0, 1]), "start must be one time"),
        (lambda: tone_burst(1e3, 3, rate=2e3), "twice"),
        (lambda: tone_burst(1e3, 1e14), "memory"),
        (lambda: chirp(1, 2, 3, sweep="square"), "sweep must be"),
        (lambda: matched_filter(tone_burst(1, 3), Waveform([0], 1)), "zero throughout"),
    ],
)
def test_bad_input(make, words):
    with pytest.raises(ValueError, match=words):
        make()


@pytest.mark.parametrize(("sweep", "middle"), [("linear", 1500), ("hyperbolic", 4000 / 3)])
def test_a_chirp_sweeps_as_it_says(sweep, middle):
    wave = chirp(2000, 1000, 1.0, sweep=sweep)
    crossings = np.count_nonzero(np.diff(wave.at(np.linspace(0.45, 0.55, 4000)) > 0))
    assert abs(crossings / 0.2 - middle) <= 6


@pytest.mark.long
def test_scipy_windows():
    burst = tone_burst(1e3, 10, window="blackman")
    assert_allclose(burst.samples, np.blackman(161) * np.sin(2e3 * np.pi * burst.times), atol=1e-12)
    with pytest.raises(ValueError, match="not one of SciPy's"):
        tone_burst(1e3, 10, window="round")


def test_the_matched_filter_finds_copies_at_another_rate():
    sent, times = chirp(8e3, 12e3, 0.005), 1 + np.arange(1500) / 1e5
    heard = Waveform([a * sent.at(times - t) for a, t in ((2, 1.00123), (-1, 1.004))], 1e5, 1)
    found = matched_filter(heard, sent)
    assert_allclose(found.peak, [2, 1], rtol=1e-6)
    assert_allclose(found.peak_time, [1.00123, 1.004], atol=1e-9)
    assert_array_equal(np.sign(np.diag(found.at(found.peak_time))), [1, -1])
