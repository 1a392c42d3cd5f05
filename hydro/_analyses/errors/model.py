"""The errors' statistics, and draws from them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtri

from hydro_core import phase_matrix

from ..._basics.checks import AS_SHARE, number_within, one_of
from ..._basics.slips import suspect_radians, warn_of_slip
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats

_ROOT_3 = math.sqrt(3)
_LARGEST = 1e6


@dataclass(frozen=True)
class Errors:
    """Random errors: each channel's weight is multiplied by its own (1 + e) exp(jφ), or by 0.

    Parameters
    ----------
    amplitude : float, default 0
        The standard deviation of e, as a share of 1.
    phase_deg : float, default 0
        That of φ, in degrees.
    failure : float, default 0
        The probability that a channel is dead, from 0 to 1.
    law : {"normal", "uniform"}, default "normal"
        The law of e and φ. The uniform one spans ±√3 deviations.
    position : float, default 0
        The deviation of an element's place, in m along each axis. It is always normal, and turns
        the phase of the element's far field without changing its pattern.

    Raises
    ------
    ValueError
        For a negative value. One that looks like per cent, dB or radians gives an
        `AccuracyWarning`.

    Examples
    --------
    >>> import hydro
    >>> print(f"{hydro.Errors(amplitude=0.1, phase_deg=5).variance():.4f}")
    0.0177
    """

    amplitude: float = 0.0
    phase_deg: float = 0.0
    failure: float = 0.0
    law: Literal["normal", "uniform"] = "normal"
    position: float = 0.0

    def __post_init__(self) -> None:
        for name in ("amplitude", "phase_deg", "failure", "position"):
            most, unit = (1, AS_SHARE) if name == "failure" else (_LARGEST, "")
            object.__setattr__(self, name, number_within(getattr(self, name), name, 0, most, unit))
        one_of(self.law, "law", ("normal", "uniform"))
        if self.amplitude > 1:
            warn_of_slip(
                f"amplitude is {self.amplitude:g}, or {100 * self.amplitude:g} %",
                "a value in per cent or in dB",
                "a share of 1, such as 0.1 for 10 % or 0.12 for 1 dB",
            )
        suspect_radians(self.phase_deg, "phase_deg")

    @classmethod
    def from_limits(
        cls, amplitude: float = 0.0, phase_deg: float = 0.0, *, probability: float | None = None
    ) -> Errors:
        """Turn ± limits into deviations.

        Parameters
        ----------
        amplitude : float, default 0
            The limit of e, as a share of 1.
        phase_deg : float, default 0
            That of φ, in degrees.
        probability : float, optional
            With it the errors are normal, and one channel keeps within each limit so often, (8.9).
            Without it they are uniform within the limits, (8.10).

        Returns
        -------
        Errors
            The deviations, and their law.

        Raises
        ------
        ValueError
            If a limit is negative, or the probability is not strictly between 0 and 1.
        """
        if probability is None:
            limits = cls(amplitude, phase_deg)
            return cls(limits.amplitude / _ROOT_3, limits.phase_deg / _ROOT_3, law="uniform")
        limits, spread = cls(amplitude, phase_deg), ndtri((1 + strictly_between(probability)) / 2)
        return cls(limits.amplitude / spread, limits.phase_deg / spread)

    def variance(self, wavenumber: float = 0.0) -> float:
        """Give the exact Δ² = E|g|² / |E g|² - 1 of the gains g, the `loading` that suits them.

        Parameters
        ----------
        wavenumber : float, default 0
            In rad/m. It matters only with errors of `position`.

        Returns
        -------
        float
            For small errors, the sum of their squares. It is infinite if every channel fails.

        Raises
        ------
        ValueError
            If the wavenumber is negative.
        """
        phase = math.radians(self.phase_deg)
        if self.law == "normal" or phase < 1e-4:
            lost = phase**2
        else:
            lost = -2 * math.log(abs(math.sin(_ROOT_3 * phase) / (_ROOT_3 * phase)))
        self._check_position(k := number_within(wavenumber, "wavenumber", 0, 1e100))
        lost += (k * self.position) ** 2
        if self.failure == 1 or lost > 500:
            return math.inf
        return math.expm1(lost + math.log1p(self.amplitude**2) - math.log1p(-self.failure))

    def _check_position(self, wavenumber: float) -> None:
        if self.position >= 0.1 and wavenumber * self.position >= math.pi:
            warn_of_slip(
                f"position is {self.position:g} m, an error of half a wavelength or more",
                "millimetres taken as metres",
                "it in m",
            )

    def _shares(self, wavenumber: float) -> tuple[float, float]:
        """Give |E g|², which stays coherent, and the rest of E|g|²."""
        total, variance = (1 - self.failure) * (1 + self.amplitude**2), self.variance(wavenumber)
        return total / (1 + variance), total if variance == math.inf else total * variance / (
            1 + variance
        )

    def _draws(
        self, n_ports: int, n_trials: int, seed: int, batch: int
    ) -> Iterator[tuple[slice, Complexes, Floats | None]]:
        """Yield trials' gains (T, N) and shifts (T, N, 3).

        Each kind of error has its own stream, so a trial's draws depend on the seed alone.
        """
        sizes, phases, failures, places = np.random.default_rng(seed).spawn(4)

        def unit(stream: np.random.Generator, shape: tuple[int, int]) -> Floats:
            if self.law == "normal":
                return stream.standard_normal(shape)
            return stream.uniform(-_ROOT_3, _ROOT_3, shape)

        for trials in chunks(n_trials, batch):
            shape = (trials.stop - trials.start, n_ports)
            if self.phase_deg:
                gains = unit_phasors(unit(phases, shape) * math.radians(self.phase_deg))
            else:
                gains = np.ones(shape, dtype=complex)
            if self.amplitude:
                gains *= 1 + self.amplitude * unit(sizes, shape)
            if self.failure:
                gains *= failures.random(shape) >= self.failure
            shifts = places.normal(0, self.position, (*shape, 3)) if self.position else None
            yield trials, gains, shifts


def unit_phasors(phases: Floats) -> Complexes:
    """Give exp(j phases) by the vector kernel, several times as fast as NumPy does."""
    points = np.zeros((phases.size, 3))
    points[:, 0] = phases.ravel()
    return phase_matrix(points, [[1, 0, 0]], 1).reshape(phases.shape)


def require_errors(errors: Errors) -> None:
    if not isinstance(errors, Errors):
        raise ValueError(f"errors must be an object such as Errors(amplitude=0.1), got {errors!r}")


def strictly_between(probability: float) -> float:
    value = number_within(probability, "probability", 0, 1, AS_SHARE)
    if value in (0, 1):
        raise ValueError(f"probability is {value:g}: it must lie strictly between 0 and 1")
    return value
