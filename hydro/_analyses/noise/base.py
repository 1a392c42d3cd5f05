"""What all noises share: they mix, and each can be reduced at a receiver."""

from __future__ import annotations

import numbers
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._basics.accuracy import warn_accuracy
from ..._basics.checks import number_within
from ..._basics.immutable import Value
from ..._basics.reprs import leading_terms
from ..._radiators.protocol import require_channels
from ..receiver import ReceiveResponse
from .reduction import CovarianceReduction

_ALL_WAYS = np.vstack([np.eye(3), -np.eye(3), np.full(3, 3**-0.5)])


class Noise(Value, ABC):
    """A noise field with unit power at a free omnidirectional sensor.

    Mix them by power, as in `0.7 * a + 0.3 * b`; gains refer to the mixture's total.

    Examples
    --------
    >>> import hydro
    >>> mixed = 0.7 * hydro.noise.Surface() + 0.3 * hydro.noise.Uncorrelated()
    >>> beam = hydro.steer(hydro.layouts.line(1, 0.5), 1500.0, [0, 1, 0])
    >>> print(f"{hydro.array_gain_db(beam, mixed):z.2f} dB")
    0.00 dB
    """

    __array_ufunc__ = None  # so that a NumPy number on the left scales it too

    @abstractmethod
    def _reduce(
        self, receiver: ReceiveResponse, reduction: CovarianceReduction
    ) -> NDArray[Any]: ...

    @property
    def _terms(self) -> tuple[tuple[float, Noise], ...]:
        return ((1.0, self),)

    @property
    def _echo_path(self) -> float:
        """The longest difference in m between paths that interfere, and so ripple the spectrum."""
        return 0.0

    def __mul__(self, power: float) -> Noise:
        if not isinstance(power, numbers.Real):
            return NotImplemented
        scale = number_within(float(power), "the power of a noise", 0)
        return Mixture(tuple((scale * share, noise) for share, noise in self._terms))

    __rmul__ = __mul__

    def __add__(self, other: Noise) -> Noise:
        return Mixture(self._terms + other._terms) if isinstance(other, Noise) else NotImplemented

    def __radd__(self, other: int) -> Noise:
        """This lets `sum` start from 0."""
        return self if isinstance(other, int) and other == 0 else NotImplemented


class Mixture(Noise):
    _fields = ("terms",)
    terms: tuple[tuple[float, Noise], ...]

    def __init__(self, terms: tuple[tuple[float, Noise], ...]) -> None:
        self._set(terms=terms)

    @property
    def _terms(self) -> tuple[tuple[float, Noise], ...]:
        return self.terms

    @property
    def _echo_path(self) -> float:
        return max(noise._echo_path for _, noise in self.terms)

    def _reduce(self, receiver: ReceiveResponse, reduction: CovarianceReduction) -> NDArray[Any]:
        total = sum(share for share, _ in self.terms)
        if not 0 < total < np.inf:
            raise ValueError(
                f"noise has a total power of {total:g}: it must be positive and finite"
            )
        parts = (
            share / total * noise._reduce(receiver, reduction.for_term(share / total))
            for share, noise in self.terms
            if share
        )
        return np.asarray(sum(parts))

    def __repr__(self) -> str:
        return leading_terms(f"{share:g} * {noise!r}" for share, noise in self.terms)


class Uncorrelated(Noise):
    """Self-noise: independent in each channel, and there as strong as a pressure of unit power.

    An aperture has no channels, so analyses refuse this noise for it.
    """

    def _reduce(self, receiver: ReceiveResponse, reduction: CovarianceReduction) -> NDArray[Any]:
        require_channels(receiver.radiator)
        _warn_if_unscaled(receiver)
        return reduction.of_diagonal(receiver.areas**2)


def _warn_if_unscaled(receiver: ReceiveResponse) -> None:
    """Only against self-noise does the far field's scale matter, so a slip in it shows here."""
    if receiver.radiator.baffle_normal is not None or receiver.free_points is not None:
        return
    if (
        receiver.radiator.endless_axis is None
        and receiver.typical_responses(_ALL_WAYS).max() < 1e-4
    ):
        warn_accuracy(
            "every port hears over 80 dB less than a free point of its volume velocity: a "
            "radiator's far_field is in Pa·m, jkρc/4π for a point, and port_areas must suit it"
        )


def require_noise(noise: Noise, name: str = "noise") -> None:
    if not isinstance(noise, Noise):
        raise ValueError(f"{name} must be an object such as hydro.noise.Isotropic(), got {noise!r}")
