"""Elements known only by their pattern."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.checks import finite, finite_number
from ..._basics.slips import suspect_decibels, suspect_radians
from ..._basics.types import Complexes, Floats
from ..elements import Element
from ..half_space import GRAZING
from .lunes import Traits


@dataclass(frozen=True)
class PatternElement(Element):
    """A point whose field is multiplied by a pattern, turned by the array's `normals`.

    The pattern includes any housing, so the array takes no baffle. The weight is a volume
    velocity. The resistance comes from the far field, (1.30), and there is no impedance matrix.
    """

    _home = "a pattern includes its housing, so it needs baffle=None"

    def __post_init__(self) -> None:
        pass

    @abstractmethod
    def _response(self, local: Floats) -> Floats | Complexes:
        """Give the pattern at unit vectors (M, 3) with x along the width and z along the normal."""

    @property
    def _traits(self) -> Traits:
        return Traits(smooth=True)


@dataclass(frozen=True)
class CosinePower(PatternElement):
    """The amplitude pattern cos^`exponent` θ in front and zero behind; K is 4 exponent + 2."""

    exponent: float = 1.0

    def __post_init__(self) -> None:
        exponent = finite_number(self.exponent, "exponent")
        if not 0 <= exponent <= 1000:
            raise ValueError(f"exponent is {exponent:g}: it must be from 0 to 1000")
        object.__setattr__(self, "exponent", exponent)

    @property
    def _traits(self) -> Traits:
        return Traits(front_only=True, spread=6 * self.exponent**0.5)

    def _response(self, local: Floats) -> Floats:
        cosines = local[:, 2]
        return np.where(cosines >= GRAZING, np.maximum(cosines, 0) ** self.exponent, 0.0)


@dataclass(frozen=True)
class Cardioid(PatternElement):
    """The amplitude pattern (1 + cos θ)/2; K is 3."""

    def _response(self, local: Floats) -> Floats:
        return (1 + local[:, 2]) / 2


@dataclass(frozen=True)
class Dipole(PatternElement):
    """The amplitude pattern cos θ, negative behind; K is 3."""

    def _response(self, local: Floats) -> Floats:
        return local[:, 2]


@dataclass(frozen=True)
class CustomPattern(PatternElement):
    """A pattern given by `function`, from unit vectors (M, 3) to complex amplitudes (M,).

    The vectors are in the element's own axes: x along its width, z along its normal. The function
    may jump at z = 0. If it jumps elsewhere, integrals of it warn of the accuracy they reached.
    """

    function: Callable[[Floats], ArrayLike]

    @property
    def _traits(self) -> Traits:
        return Traits(axisymmetric=False)

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise ValueError(f"function must take directions (M, 3), got {self.function!r}")

    def _response(self, local: Floats) -> Complexes:
        values = finite(self.function(local), "the result of the pattern's function", complex)
        if values.shape not in ((), (len(local),)):
            raise ValueError(
                f"the pattern's function must give one value for each of {len(local)} "
                f"directions, got shape {values.shape}"
            )
        return np.broadcast_to(values, len(local))


@dataclass(frozen=True, init=False, repr=False)
class TabulatedPattern(PatternElement):
    """A pattern that is the same all round the normal, from a table.

    A cubic spline joins them, and the pattern is zero past the last angle. Where elements face
    different ways, its integrals warn unless they reach 1e-6, which takes a table that runs to 90
    or 180 degrees or falls to zero.

    Parameters
    ----------
    angles : (A,), degrees from the normal
        They rise from 0 to at most 180.
    values : (A,)
        Complex amplitudes on any scale. For levels in dB pass `10 ** (levels / 20)`.

    Raises
    ------
    ValueError
        If the lists differ in length or the angles do not rise from 0. Angles that look like
        radians, or values that look like dB, give an `AccuracyWarning`.
    """

    angles: tuple[float, ...]
    values: tuple[complex, ...]

    def __init__(self, angles: ArrayLike, values: ArrayLike) -> None:
        degrees, amplitudes = finite(angles, "angles"), finite(values, "values", complex)
        if degrees.ndim != 1 or degrees.size < 2 or amplitudes.shape != degrees.shape:
            raise ValueError(
                "angles and values must be two lists of the same length, at least 2; "
                f"got shapes {degrees.shape} and {amplitudes.shape}"
            )
        if degrees[0] != 0 or degrees[-1] > 180 or np.diff(degrees).min() <= 0:
            raise ValueError("angles must rise from 0 to at most 180 degrees")
        suspect_radians(degrees, "angles")
        if amplitudes.real.argmin():  # A pattern of negative sign is lowest on its normal.
            suspect_decibels(amplitudes, "values")
        object.__setattr__(self, "angles", tuple(degrees.tolist()))
        object.__setattr__(self, "values", tuple(amplitudes.tolist()))

    @property
    def _traits(self) -> Traits:
        return Traits(tolerance=1e-6, knots=tuple(np.radians(self.angles)))

    def _response(self, local: Floats) -> Complexes:
        from scipy.interpolate import CubicSpline  # slow to import

        # A pattern that is the same all round is level at the poles.
        ends = ("clamped", "clamped" if self.angles[-1] == 180 else "natural")
        spline = CubicSpline(np.radians(self.angles), np.array(self.values), bc_type=ends)  # type: ignore
        angles = np.arctan2(np.hypot(local[:, 0], local[:, 1]), local[:, 2])
        return np.where(angles <= spline.x[-1] - GRAZING, spline(angles), 0j)

    def __repr__(self) -> str:
        return f"TabulatedPattern({len(self.angles)} values to {self.angles[-1]:g} deg)"
