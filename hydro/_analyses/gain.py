"""What a beam gains in noise, §9."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._basics.accuracy import IN_PHASE, is_exact, tolerated_amplification, warn_if_amplified
from .._basics.memory import require_memory
from .._basics.types import Complexes, Figure, Floats, figure
from .._radiators.protocol import Antenna, Radiator, accuracy_of, require_channels
from .beam import Beam, require_beam
from .cancellation import amplification, decibels
from .errors.model import Errors, require_errors
from .excitation import Excitation
from .focusing import warn_if_focused
from .noise.base import Noise, Uncorrelated, require_noise
from .noise.reduction import Incoherent, Matrix, Output
from .receiver import ReceiveResponse
from .stack import FrequencyStack


def coherence(antenna: Antenna, frequency: ArrayLike, noise: Noise) -> Complexes:
    """Give E[x_q conj(x_g)] for the channels' `numpy.fft` spectra x, scaled to a unit diagonal.

    The shape is frequency's + (N, N). For free points it is the mean of exp(+jk u·(r_q - r_g))
    over the noise, (3.78). A channel that hears nothing has NaN in its row and column.
    """
    require_noise(noise)
    sweep = FrequencyStack(antenna, frequency)
    require_channels(sweep.first)
    n_bytes = 32.0 * sweep.frequency.size * len(sweep.first.positions) ** 2
    require_memory(n_bytes, "the coherence matrix", "use fewer elements or frequencies")

    def scaled(radiator: Radiator) -> Complexes:
        matrix = noise_matrix(ReceiveResponse(radiator), noise)
        roots = np.sqrt(np.where(matrix.diagonal().real > 0, matrix.diagonal().real, np.nan))
        with np.errstate(invalid="ignore"):
            matrix /= np.outer(roots, roots)
        np.fill_diagonal(matrix, roots / roots)
        return matrix

    return sweep.each(scaled)


def noise_matrix(receiver: ReceiveResponse, noise: Noise) -> Complexes:
    matrix = noise._reduce(receiver, Matrix(receiver))
    return (matrix + matrix.conj().T) / 2


def array_gain_db(
    beam: Beam, noise: Noise, errors: Errors | None = None, *, signal: Noise | None = None
) -> Figure:
    """Give the output's signal-to-noise ratio over that of one free omnidirectional sensor, (3.81).

    The signal is a plane wave from the beam's `toward`, or any field from `hydro.noise`. With
    `errors` it is the ratio of the mean powers, (8.16), with the exact variance. The result has
    the beam's shape, and is infinite where no noise gets through. No N x N matrix is formed.
    """
    require_beam(beam)
    require_noise(noise)
    if signal is None:
        warn_if_focused(beam)
    else:
        require_noise(signal, "signal")
    if errors is not None:
        require_errors(errors)

    def ratio(part: Excitation) -> Floats:
        receiver = ReceiveResponse(part.radiator)
        variance = 0.0 if errors is None else errors.variance(receiver.wavenumber)
        if signal is None:
            wanted = signal_power(receiver, part, variance)
        else:
            wanted = noise_power(receiver, part.unit_weights, signal, variance)
        unwanted = noise_power(receiver, part.unit_weights, noise, variance)
        with np.errstate(divide="ignore", invalid="ignore"):
            return 10 * np.log10(wanted / unwanted) + (
                np.nan if errors and errors.failure == 1 else 0
            )

    return figure(beam._collect(ratio))


def white_noise_gain_db(beam: Beam) -> Figure:
    """Give the gain in `noise.Uncorrelated()`: 10 log10 N for N free points, steered and unshaded.

    Superdirective weights lower it, and errors then cost more.
    """
    return array_gain_db(beam, Uncorrelated())


def _mean(coherent: Floats, incoherent: Floats, variance: float) -> Floats:
    """The mean power, (8.15), up to a factor that signal and noise share."""
    return incoherent if variance == np.inf else (coherent + variance * incoherent) / (1 + variance)


def signal_power(receiver: ReceiveResponse, part: Excitation, variance: float = 0) -> Floats:
    power = (part.levels() / abs(receiver.free_field)) ** 2
    return (
        _mean(power, receiver.own_incoherent(part.toward, part.unit_weights), variance)
        if variance
        else power
    )


def noise_power(
    receiver: ReceiveResponse, weights: Complexes, noise: Noise, variance: float = 0
) -> Floats:
    power = noise._reduce(receiver, Output(receiver, weights))
    accuracy = accuracy_of(receiver.radiator)
    # Four times the self-noise bounds what the ports hear one by one, since a baffle at most
    # doubles a pressure.
    most = 4 * (np.abs(weights * receiver.areas) ** 2).sum(axis=1)
    suspect = not is_exact(accuracy) and np.any(
        most > tolerated_amplification(accuracy) ** 2 * power
    )
    if not (variance or suspect):
        return power
    incoherent = noise._reduce(receiver, Incoherent(receiver, weights))
    power = _mean(power, incoherent, variance)
    if suspect:
        ratio = amplification(incoherent, power)
        what = f"the weights cancel this noise by {decibels(ratio)}"
        hint = "add the channels' own errors or self-noise, which set the real floor"
        warn_if_amplified(accuracy, "field", IN_PHASE * ratio, what, hint)
    return power
