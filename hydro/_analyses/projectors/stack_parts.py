"""The ceramic and the rods that a `PiezoStack` is built of."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._basics.checks import SMALLEST, finite_number, number_within, positive_number
from ..._basics.slips import suspect_per_cent, warn_of_slip

_VACUUM = 8.8541878188e-12  # F/m


@dataclass(frozen=True)
class Ceramic:
    """A piezoelectric ceramic, by its figures along the poling.

    Its losses make the compliance s33 (1 - j / q) and the permittivity eps33 (1 - j loss_tangent).

    Parameters
    ----------
    density : float
        In kg/m³.
    s33 : float
        The compliance at constant field in m²/N, such as 15.5e-12.
    d33 : float
        The strain for a unit field in m/V or C/N, such as 289e-12; of either sign.
    eps33 : float
        The free permittivity in F/m, such as 1300 * 8.854e-12.
    q : float, default inf
        The mechanical quality factor.
    loss_tangent : float, default 0
        The dielectric loss, as a share of 1.

    Raises
    ------
    ValueError
        If a value is out of range, as in a data sheet's own units, or the coupling factor
        d33 / √(s33 eps33) is 1 or more.

    Warns
    -----
    AccuracyWarning
        If the density or a loss looks to be in another unit.
    """

    density: float
    s33: float
    d33: float
    eps33: float
    q: float = math.inf
    loss_tangent: float = 0.0

    def __post_init__(self) -> None:
        store(
            self,
            density=_density(self.density),
            s33=number_within(self.s33, "s33", 1e-30, 1e-4, "in m²/N, such as 15.5e-12"),
            d33=number_within(self.d33, "d33", -1e-5, 1e-5, "in C/N: 289 pC/N is 289e-12"),
            eps33=number_within(
                self.eps33,
                "eps33",
                1e-15,
                1e-3,
                f"in F/m: multiply a relative permittivity by {_VACUUM:.4g}",
            ),
            q=_quality(self.q),
            loss_tangent=number_within(self.loss_tangent, "loss_tangent", 0, 1e3),
        )
        if not self.coupling:
            raise ValueError("d33 is 0: no voltage would move the ceramic")
        if self.coupling >= 1:
            raise ValueError(
                f"the coupling factor d33 / √(s33 eps33) is {self.coupling:.3g}, and must be under "
                "1: give d33 in C/N, s33 at constant field in m²/N, and the free eps33 in F/m"
            )
        suspect_per_cent(self.loss_tangent, "loss_tangent", 0.35)

    @property
    def coupling(self) -> float:
        """The coupling factor k33."""
        return abs(self.d33) / math.sqrt(self.s33 * self.eps33)


@dataclass(frozen=True)
class Rod:
    """A uniform part that carries waves along its length: a mass, a matching layer or a bolt.

    Parameters
    ----------
    length : float
        Along the stack's axis, in m.
    area : float
        Of its cross-section, in m².
    density : float
        In kg/m³.
    modulus : float
        In Pa: Young's, or for a layer much wider than thick, density times sound speed squared.
    q : float, default inf
        The quality factor, which makes the modulus (1 + j / q) times as large.

    Raises
    ------
    ValueError
        If a value is not positive.

    Warns
    -----
    AccuracyWarning
        If a value looks to be in another unit.
    """

    length: float
    area: float
    density: float
    modulus: float
    q: float = math.inf

    def __post_init__(self) -> None:
        store(
            self,
            length=checked_length(self.length, "length", 2),
            area=checked_area(self.area),
            density=_density(self.density),
            modulus=number_within(self.modulus, "modulus", SMALLEST, 1e30),
            q=_quality(self.q),
        )
        if self.modulus < 1e4:
            warn_of_slip(f"modulus is {self.modulus:g} Pa", "GPa or MPa", "Pa, such as 71e9")


def store(part: object, **fields: object) -> None:
    for name, value in fields.items():
        object.__setattr__(part, name, value)


def rods_of(parts: Rod | Sequence[Rod], name: str) -> tuple[Rod, ...]:
    listed = tuple(parts) if isinstance(parts, Sequence | np.ndarray) else (parts,)
    if not all(isinstance(one, Rod) for one in listed):
        raise ValueError(f"{name} must be a Rod(...) or a list of them, got {parts!r:.60}")
    return listed


def checked_length(value: float, name: str, most: float) -> float:
    if (length := positive_number(value, name)) > most:
        warn_of_slip(f"{name} is {length:g} m", "millimetres", "metres")
    return length


def checked_area(value: float) -> float:
    if (area := positive_number(value, "area")) > 1:
        warn_of_slip(f"area is {area:g} m²", "cm² or mm²", "m², such as 1e-4 for 1 cm²")
    return area


def _density(value: float) -> float:
    if 1.5 < (density := positive_number(value, "density")) < 23:
        warn_of_slip(f"density is {density:g} kg/m³", "g/cm³", "kg/m³")
    return density


def _quality(value: float) -> float:
    if isinstance(value, float) and value == math.inf:
        return math.inf
    if (q := finite_number(value, "q")) < 1e-3:
        raise ValueError(f"q is {q:g}: it must be at least 0.001, or inf for no loss")
    if q < 0.5:
        warn_of_slip(f"q is {q:g}", "a loss factor", f"its inverse, {1 / q:g}")
    return q
