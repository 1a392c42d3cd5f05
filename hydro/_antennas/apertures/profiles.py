"""The efficiency of an illumination that is given along one coordinate."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.checks import finite, finite_number, one_of
from ..._basics.types import Figure, Floats
from ..._radiators.continuous import shapes
from ..._radiators.continuous.fit import fitted_plans
from .base import taper_efficiency

Profile = Callable[[Floats], ArrayLike]


def profile_efficiency(
    profile: Profile | ArrayLike,
    x: ArrayLike = (0.0, 1.0),
    *,
    shape: Literal["segment", "disc"] = "segment",
) -> Figure:
    """Give |∫ y dS|² / (S ∫ |y|² dS) for an amplitude y(x) along one coordinate.

    Times (kR)² it is the K of a large baffled disc.

    Parameters
    ----------
    profile : callable or array_like
        A function of x. Or samples, shape (K,), joined by a cubic spline: at equal steps between
        the two values of `x`, or one at each of K values.
    x : array_like, optional
        The two ends, by default 0 and 1, or the place of each sample; in rising order and any unit.
    shape : {"segment", "disc"}, default "segment"
        On a disc x is the radius, and one that starts above 0 makes an annulus.

    Returns
    -------
    float or ndarray
        The efficiency, from 0 to 1.

    Raises
    ------
    ValueError
        If `x` does not rise or does not match the samples, or the profile is zero everywhere.

    Examples
    --------
    >>> print(f"{profile_efficiency(lambda r: 1 - r**2, shape='disc'):.6f}")
    0.750000
    """
    one_of(shape, "shape", ("segment", "disc"))
    places = finite(x, "x")
    if places.ndim != 1 or len(places) < 2 or not np.all(np.diff(places) > 0):
        raise ValueError("x must list two or more places, in rising order")
    if shape == "disc" and places[0] < 0:
        raise ValueError(f"x starts at {places[0]:g}: on a disc it is the radius, from 0")
    if not callable(profile):
        profile, places = _spline(profile, places)
    patch = shapes.span(places[0], places[-1], places)
    if shape == "disc":
        patch = replace(patch, measure=np.asarray)

    def shading(positions: Floats) -> ArrayLike:
        return profile(positions[:, 0])

    return taper_efficiency(
        fitted_plans([patch], shading, "profile", "smooth it"), shading, "profile"
    )


def _spline(samples: ArrayLike, places: Floats) -> tuple[Profile, Floats]:
    from scipy.interpolate import CubicSpline

    values = finite(samples, "profile", complex)
    if values.ndim != 1 or len(values) < 2 or len(places) not in (2, len(values)):
        raise ValueError(
            "profile must be a function, or two or more samples with one x for each or for the two "
            f"ends; got shapes {values.shape} and {places.shape}"
        )
    if len(places) < len(values):
        places = np.linspace(places[0], places[1], len(values))
    return CubicSpline(places, values), places


def cubic_profile(
    a: float, b: float, c: float, d: float, e: float, *, upper: bool = True
) -> Profile:
    """Give a branch y(x) of Spirkovsky's curve x y² + e y = a x³ + b x² + c x + d, his (15).

    Parameters
    ----------
    a, b, c, d, e : float
        The curve's coefficients.
    upper : bool, default True
        The upper branch is (-e + √(e² + 4xP)) / 2x, with P the right side. The lower takes the
        other root.

    Returns
    -------
    callable
        A profile for `profile_efficiency`. It refuses an x at which the root is not real.

    Raises
    ------
    ValueError
        If a coefficient is not finite.
    """
    terms = [finite_number(value, name) for name, value in zip("abcd", (a, b, c, d), strict=True)]
    return partial(_cubic_branch, terms, finite_number(e, "e"), 1 if upper else -1)


def _cubic_branch(terms: list[float], e: float, sign: int, x: ArrayLike) -> Floats:
    places = finite(x, "x")
    right = np.polyval(terms, places)
    radicands = e * e + 4 * places * right
    if np.any(wrong := radicands < -1e-14 * (e * e + 4 * np.abs(places) * np.abs(terms).sum())):
        raise ValueError(f"the cubic has no real branch at x = {places.flat[wrong.argmax()]:g}")
    roots = sign * np.sqrt(np.maximum(radicands, 0))
    with np.errstate(divide="ignore", invalid="ignore"):
        # Each form cancels where the other does not.
        return 2 * right / (e + roots) if sign * e > 0 else (roots - e) / (2 * places)
