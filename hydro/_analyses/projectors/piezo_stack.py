"""A transducer from its parts: ceramic rings between a head and a tail."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.accuracy import TOLERATED, warn_accuracy
from ..._basics.checks import (
    SMALLEST,
    finite_number,
    number_within,
    positive,
    positive_number,
    whole_number,
)
from ..._basics.slips import suspect_per_cent, warn_of_slip
from ..._basics.types import Floats
from .rod_waves import Section, Wave
from .transducers import TwoPort

_VACUUM = 8.8541878188e-12  # F/m
# Nearer than this to a pole of Y, N and z, their terms would cancel to fewer digits than it costs.
_NEAREST_POLE = 1e-8
_SCAN = 2000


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
        _store(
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
        _store(
            self,
            length=_length(self.length, "length", 2),
            area=_area(self.area),
            density=_density(self.density),
            modulus=number_within(self.modulus, "modulus", SMALLEST, 1e30),
            q=_quality(self.q),
        )
        if self.modulus < 1e4:
            warn_of_slip(f"modulus is {self.modulus:g} Pa", "GPa or MPa", "Pa, such as 71e9")


@dataclass(frozen=True)
class PiezoStack:
    """A Tonpilz or sandwich transducer: thin rings wired in parallel, between a head and a tail.

    Each part is a rod with waves along it, so the overtones are there too. The rings are one rod of
    modulus 1 / s33, with the turns ratio d33 area / (s33 thickness) between its ends and the
    clamped capacitance rings area (eps33 - d33² / s33) / thickness. The tail ends in air.

    Nothing bends or moves sideways, and joints are perfect. The field is uniform in each ring,
    which puts a resonance low by about (k33 k thickness)² / 24, where k is the ceramic's
    wavenumber. The face is the antenna's element, so give the head's last part that area.

    Parameters
    ----------
    rings : int
        How many there are.
    thickness : float
        Of one ring, in m.
    area : float
        Of one ring's face without its hole, in m².
    ceramic : Ceramic
        What the rings are made of.
    head : Rod or sequence of Rod, optional
        From the rings outwards: the first touches the ceramic, and the last the water.
    tail : Rod or sequence of Rod, optional
        From the rings outwards too: the first touches the ceramic, and the last is free.
    bolt : Rod, optional
        It joins the two ends of the ceramic, whatever its own length.

    Raises
    ------
    ValueError
        If a size is not positive, or a part is of the wrong type.

    Warns
    -----
    AccuracyWarning
        If a size looks to be in another unit, or the rings are so thick that the resonance is over
        5 % low, as for one bare plate.

    Examples
    --------
    >>> ceramic = Ceramic(7500, 15.5e-12, 289e-12, 1300 * 8.854e-12, q=100, loss_tangent=0.004)
    >>> head, tail = Rod(0.02, 28.3e-4, 2700, 71e9), Rod(0.04, 20e-4, 7850, 200e9)
    >>> stack = PiezoStack(8, 0.005, 10e-4, ceramic, head=head, tail=tail)
    >>> print(f"{stack.resonance / 1e3:.1f} kHz")
    14.8 kHz
    """

    rings: int
    thickness: float
    area: float
    ceramic: Ceramic
    _: KW_ONLY
    head: Rod | Sequence[Rod] = ()
    tail: Rod | Sequence[Rod] = ()
    bolt: Rod | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.ceramic, Ceramic):
            raise ValueError(f"ceramic must be a Ceramic(...), got {self.ceramic!r:.60}")
        if not isinstance(self.bolt, Rod | None):
            raise ValueError(f"bolt must be one Rod(...) or None, got {self.bolt!r:.60}")
        _store(
            self,
            rings=whole_number(self.rings, "rings"),
            thickness=_length(self.thickness, "thickness", 0.1),
            area=_area(self.area),
            head=_rods(self.head, "head"),
            tail=_rods(self.tail, "tail"),
        )
        self._warn_if_thick()

    @property
    def resonance(self) -> float:
        """The lowest in air with the terminals shorted, in Hz, leaving out the losses."""
        parts = [*_rods(self.head, "head"), *_rods(self.tail, "tail")]
        mass = self.ceramic.density * self.area * self._length
        mass += sum(
            rod.density * rod.area * rod.length for rod in filter(None, [*parts, self.bolt])
        )
        compliance = self.ceramic.s33 * self._length / self.area
        compliance += sum(rod.length / (rod.modulus * rod.area) for rod in parts)
        # No mode is below that of all the mass on all the compliance.
        scan = np.geomspace(0.1 / math.sqrt(mass * compliance), self._highest, _SCAN)
        return _first_fall(self._elastance, scan)

    @property
    def antiresonance(self) -> float:
        """The next above it with the terminals open, in Hz, likewise."""
        lowest, clamped = self.resonance, self._clamped(1 / self.ceramic.s33, 0).real
        scan = lowest * (1 + np.geomspace(1e-12, self._highest / lowest, 4 * _SCAN))
        return _first_fall(lambda hertz: -clamped - 1 / self._elastance(hertz), scan)

    def two_port(self, frequency: ArrayLike) -> TwoPort:
        """Give the two-port at the head's outer face.

        The tail still moves when the face is held, so N is complex and Y is no plain capacitor's.

        Parameters
        ----------
        frequency : array_like
            Frequency in Hz, of any shape.

        Returns
        -------
        TwoPort
            Each field has frequency's shape.

        Raises
        ------
        ValueError
            If a frequency is not positive.
        """
        return self._varied(positive(frequency, "frequency"), 1.0, 1.0)

    def _varied(self, hertz: Floats, pitch: Floats | float, sharpness: Floats | float) -> TwoPort:
        omega = 2 * np.pi * hertz
        # Stiffer parts act as the same ones do at a lower frequency, with larger impedances.
        face, modulus = self._face(omega / pitch, 1 / sharpness)
        (force, free), (velocity, held) = face.forces, face.velocities
        # A trace of compliance at the face steps off a pole, which only a lossless stack reaches.
        give = 2j * _NEAREST_POLE / face.impedance
        give = give * (np.abs(velocity) < np.abs(give * force) / 2)
        velocity, held = velocity + give * force, held + give * free
        ratio = self._turns_ratio(modulus)
        clamped = self._clamped(modulus, self.ceramic.loss_tangent)
        return TwoPort(
            1j * omega * clamped + ratio**2 * held / (velocity * pitch),
            ratio * face.drive / velocity,
            pitch * force / velocity,
        )

    @property
    def _length(self) -> float:
        return self.rings * self.thickness

    @property
    def _highest(self) -> float:
        """Above the ceramic's second mode between rigid walls, which bounds the first free one."""
        return 1.1 / (self._length * math.sqrt(self.ceramic.density * self.ceramic.s33))

    def _turns_ratio(self, modulus: Any) -> Any:
        return self.ceramic.d33 * modulus * self.area / self.thickness

    def _clamped(self, modulus: Any, loss_tangent: float) -> Any:
        permittivity = self.ceramic.eps33 * (1 - 1j * loss_tangent) - self.ceramic.d33**2 * modulus
        return self.rings * self.area * permittivity / self.thickness

    def _elastance(self, hertz: Floats) -> Floats:
        """Give 1 over the motional capacitance in air, without losses."""
        omega = 2 * np.pi * np.asarray(hertz)
        face, modulus = self._face(omega, 0.0)
        force, free = face.forces
        return np.asarray((1j * omega * force / (free * self._turns_ratio(modulus) ** 2)).real)

    def _face(self, omega: Floats, loss: Floats | float) -> tuple[Section, Any]:
        """Work from the tail's end to the face, with the mechanical losses `loss` times as large.

        Also gives the ceramic's complex modulus.
        """

        def wave(rod: Rod) -> Wave:
            modulus = rod.modulus * (1 + 1j * loss / rod.q)
            return Wave.along(rod.length, rod.area, rod.density, modulus, omega)

        still = np.zeros((1, *np.broadcast(omega, loss).shape), dtype=complex)
        back = Section(still, still + 1, 0, 0)
        for rod in reversed(_rods(self.tail, "tail")):
            back = back.through(wave(rod))
        modulus = 1 / (self.ceramic.s33 * (1 - 1j * loss / self.ceramic.q))
        core = [Wave.along(self._length, self.area, self.ceramic.density, modulus, omega)]
        face = back.through_core(core + ([wave(self.bolt)] if self.bolt else []))
        for rod in _rods(self.head, "head"):
            face = face.through(wave(rod))
        return face, modulus

    def _warn_if_thick(self) -> None:
        def error(phase: float) -> float:
            return (self.ceramic.coupling * phase) ** 2 / 24

        if error(math.pi / self.rings) <= TOLERATED:
            return
        slowness = math.sqrt(self.ceramic.density * self.ceramic.s33)
        if (low := error(2 * math.pi * self.resonance * slowness * self.thickness)) > TOLERATED:
            warn_accuracy(
                f"a PiezoStack takes the field as uniform in each ring, which for rings so thick "
                f"puts the resonance about {low:.0%} low: for a plate at its own thickness "
                "resonance, use VanDyke.from_data_sheet or fit_admittance"
            )


def _first_fall(function: Callable[[Any], Floats], scan: Floats) -> float:
    """Give the first frequency at which a function stops being positive."""
    from scipy.optimize import brentq

    first = int(np.argmax(function(scan) <= 0))
    if not first:
        return float(scan[0])
    return brentq(lambda at: float(function(at)), scan[first - 1], scan[first], xtol=1e-300)


def _store(part: object, **fields: object) -> None:
    for name, value in fields.items():
        object.__setattr__(part, name, value)


def _rods(parts: Rod | Sequence[Rod], name: str) -> tuple[Rod, ...]:
    listed = tuple(parts) if isinstance(parts, Sequence | np.ndarray) else (parts,)
    if not all(isinstance(one, Rod) for one in listed):
        raise ValueError(f"{name} must be a Rod(...) or a list of them, got {parts!r:.60}")
    return listed


def _length(value: float, name: str, most: float) -> float:
    if (length := positive_number(value, name)) > most:
        warn_of_slip(f"{name} is {length:g} m", "millimetres", "metres")
    return length


def _area(value: float) -> float:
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
