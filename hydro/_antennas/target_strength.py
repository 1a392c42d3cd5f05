"""How strongly a body sends a plane wave back."""

from __future__ import annotations

from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from .._basics.checks import positive, unit_vectors
from .._basics.medium import WATER, Medium, checked_medium
from .._basics.stacks import broadcast_leading
from .._basics.types import Complexes, Figure, Floats, figure


@runtime_checkable
class Target(Protocol):
    def _scattering_lengths(
        self, frequencies: Floats, medium: Medium, toward: Floats, observers: Floats
    ) -> Complexes:
        """Give f (M,) in m, for frequencies (M,) in ascending order and unit vectors (M, 3)."""


def target_strength(
    body: Any,
    frequency: ArrayLike,
    toward: ArrayLike,
    observer: ArrayLike | None = None,
    *,
    medium: Medium = WATER,
) -> Figure:
    """Give 20 log10 |f|, where a plane wave of 1 Pa is scattered as f exp(-jkr)/r.

    Parameters
    ----------
    body : Baffle or Body
        A sphere, a cluster of spheres, a hull or a body of revolution, with any surface. It is held
        still, unless it is a sphere of `Layers`. A `Body`'s ports are at rest.
    frequency : array_like
        In Hz, of any shape.
    toward : array_like
        From the body to the source, shape (..., 3), of any length but zero.
    observer : array_like, optional
        From the body to the observer, shape (..., 3); by default `toward`.
    medium : Medium, optional
        The water; by default 1500 m/s and 1000 kg/m³.

    Returns
    -------
    float or ndarray
        In dB re 1 m², of the shape to which `frequency` and the vectors' leading axes broadcast.

    Raises
    ------
    ValueError
        If the body is endless, or too large for its solver at a frequency.
    """
    if not isinstance(body, Target):
        has_one = isinstance(getattr(body, "baffle", None), Target)
        raise ValueError(
            "body must be a sphere, a hull or a body of revolution, such as SphereBaffle(0.1); got "
            + type(body).__name__
            + (": give its baffle" if has_one else "; an endless one has no target strength")
        )
    checked_medium(medium)
    frequencies, sources = positive(frequency, "frequency"), unit_vectors(toward, "toward")
    observers = sources if observer is None else unit_vectors(observer, "observer")
    shape = broadcast_leading(
        frequency=frequencies.shape, toward=sources.shape[:-1], observer=observers.shape[:-1]
    )
    flat = np.broadcast_to(frequencies, shape).ravel()
    order = np.argsort(flat, kind="stable")
    units = (
        np.broadcast_to(one, (*shape, 3)).reshape(-1, 3)[order] for one in (sources, observers)
    )
    lengths = np.empty(len(flat))
    lengths[order] = np.abs(body._scattering_lengths(flat[order], medium, *units))
    with np.errstate(divide="ignore"):
        return figure(20 * np.log10(lengths.reshape(shape)))
