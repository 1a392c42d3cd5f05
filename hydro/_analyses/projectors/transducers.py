"""One element as an electromechanical two-port, (2.24)-(2.26)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.checks import finite, number_within, positive, positive_number
from ..._basics.immutable import Immutable
from ..._basics.reprs import brief
from ..._basics.slips import suspect_per_cent, suspect_small_farads
from ..._basics.types import Complexes, Floats, Indices

_LARGEST = 1e30
ONE_SCALE = (
    "give one of turns_ratio and mass: electrical figures fix only the mass over the turns ratio "
    "squared"
)


@brief
class TwoPort(NamedTuple):
    """One element as an electromechanical two-port, (2.24)-(2.26).

    At voltage V and face velocity v, the current is Y V + N v and the force on the water is N V - z
    v. Each field has the shape of the frequencies.

    Attributes
    ----------
    blocked_admittance : ndarray
        Y, in S.
    turns_ratio : ndarray
        N, in N/V.
    mechanical_impedance : ndarray
        z, in N·s/m, with the terminals shorted and without the water.
    """

    blocked_admittance: Complexes
    turns_ratio: Complexes
    mechanical_impedance: Complexes


@runtime_checkable
class Transducer(Protocol):
    """Anything that gives its reciprocal `TwoPort` for an array of frequencies in Hz."""

    def two_port(self, frequency: Floats, /) -> TwoPort:
        """Give the element's two-port.

        Parameters
        ----------
        frequency : ndarray
            Frequencies in Hz, of any shape.

        Returns
        -------
        TwoPort
            Each field is one number or has frequency's shape. It must be passive.
        """


@dataclass(frozen=True)
class VanDyke:
    """One mechanical resonance, z = resistance + jω mass + stiffness / jω, behind a capacitor.

    Mass and resistance leave out the water's, which the antenna supplies.

    Parameters
    ----------
    turns_ratio : float
        The force for a volt, in N/V, of either sign.
    mass : float
        The moving mass in kg.
    stiffness : float
        In N/m, with the terminals shorted.
    resistance : float
        The mechanical loss in N·s/m.
    capacitance : float
        The clamped capacitance in F.
    loss_tangent : float, default 0
        Its dielectric loss, as a share of 1.

    Raises
    ------
    ValueError
        If the turns ratio is 0, or another value is negative.

    Warns
    -----
    AccuracyWarning
        If the capacitance or the loss tangent looks to be in another unit.
    """

    turns_ratio: float
    mass: float
    stiffness: float
    resistance: float
    capacitance: float
    loss_tangent: float = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            low = -_LARGEST if field.name == "turns_ratio" else 0
            value = number_within(getattr(self, field.name), field.name, low)
            object.__setattr__(self, field.name, number_within(value, field.name, low, _LARGEST))
        if not self.turns_ratio:
            raise ValueError("turns_ratio is 0: no voltage would move the element")
        suspect_small_farads(self.capacitance, "capacitance")
        suspect_per_cent(self.loss_tangent, "loss_tangent", 0.9)

    @classmethod
    def from_data_sheet(
        cls,
        resonance: float,
        q: float,
        coupling: float,
        free_capacitance: float,
        loss_tangent: float = 0.0,
        *,
        turns_ratio: float | None = None,
        mass: float | None = None,
        radiation_impedance: complex = 0,
    ) -> VanDyke:
        """Build the transducer from its electrical figures.

        They leave the mechanical scale open, so one of `turns_ratio` and `mass` must fix it.

        Parameters
        ----------
        resonance : float
            The series resonance in Hz.
        q : float
            Its quality factor.
        coupling : float
            The effective coupling factor k, under 1.
        free_capacitance : float
            The capacitance at low frequency, in F. The clamped one is 1 - k² of it.
        loss_tangent : float, default 0
            The dielectric loss of the clamped capacitance, as a share of 1.
        turns_ratio : float, optional
            In N/V. Give this or `mass`.
        mass : float, optional
            The moving mass in kg, without the water's.
        radiation_impedance : complex, default 0
            For figures taken in water, the element's radiation impedance at the resonance, in
            N·s/m. It is taken off.

        Returns
        -------
        VanDyke
            The element without the water.

        Raises
        ------
        ValueError
            If both or neither of `turns_ratio` and `mass` are given, or the radiation impedance is
            more than the figures allow.

        Examples
        --------
        >>> ring = VanDyke.from_data_sheet(10e3, 5.0, 0.3, 20e-9, mass=0.5)
        >>> print(f"{ring.capacitance * 1e9:.1f} nF")
        18.2 nF
        """
        omega, share = (
            2 * math.pi * positive_number(resonance, "resonance"),
            positive_number(coupling, "coupling") ** 2,
        )
        if share >= 1:
            raise ValueError(f"coupling is {coupling:g}: it must be under 1, not in per cent")
        free, water = (
            positive_number(free_capacitance, "free_capacitance"),
            finite(radiation_impedance, "radiation_impedance", complex),
        )
        if (turns_ratio is None) == (mass is None):
            raise ValueError(ONE_SCALE)
        if water.ndim:
            raise ValueError(
                f"radiation_impedance must be one number, at resonance; got shape {water.shape}"
            )
        if turns_ratio is None:
            moving = positive_number(mass, "mass") + float(water.imag) / omega  # type: ignore[arg-type]
            turns_ratio = omega * math.sqrt(
                positive_number(moving, "mass with the water's") * share * free
            )
        stiffness = number_within(turns_ratio, "turns_ratio", -_LARGEST, _LARGEST) ** 2 / (
            share * free
        )
        own = complex(stiffness / omega * complex(1 / positive_number(q, "q"), 1) - water)
        if own.real < 0 or own.imag < 0:
            raise ValueError(
                f"radiation_impedance of {complex(water):.4g} N·s/m is more than "
                "these figures allow "
                f"in all, {complex(own + water):.4g}: check turns_ratio and q"
            )
        return cls(
            turns_ratio, own.imag / omega, stiffness, own.real, (1 - share) * free, loss_tangent
        )

    def two_port(self, frequency: ArrayLike) -> TwoPort:
        """Give the circuit's two-port.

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
        reactance = omega * self.mass - self.stiffness * pitch**2 / omega
        return TwoPort(
            omega * self.capacitance * (1j + self.loss_tangent),
            np.full(omega.shape, self.turns_ratio + 0j),
            self.resistance * pitch / sharpness + 1j * reactance,
        )


class TabulatedTransducer(Immutable):
    """A `TwoPort` against frequency, as from a finite-element model.

    Between the frequencies the real and imaginary parts follow monotone cubics, so a loss stays
    positive. Frequencies outside the table are refused.

    Parameters
    ----------
    frequencies : array_like
        Two or more in Hz, rising, shape (F,).
    blocked_admittance : array_like
        Y in S: one complex number, or shape (F,).
    turns_ratio : array_like
        N in N/V, likewise.
    mechanical_impedance : array_like
        The impedance z in N·s/m, likewise, with the terminals shorted and without the water.

    Raises
    ------
    ValueError
        If the frequencies do not rise, a shape is wrong, or the two-port would give out power.
    """

    frequencies: Floats
    _table: Complexes

    def __init__(
        self,
        frequencies: ArrayLike,
        blocked_admittance: ArrayLike,
        turns_ratio: ArrayLike,
        mechanical_impedance: ArrayLike,
    ) -> None:
        hertz = positive(frequencies, "frequencies").copy()
        if hertz.ndim != 1 or len(hertz) < 2 or np.diff(hertz).min() <= 0:
            raise ValueError("frequencies must be a rising list of two or more")
        port = TwoPort(blocked_admittance, turns_ratio, mechanical_impedance)  # type: ignore[arg-type]
        self._set(frequencies=hertz, _table=np.array(_checked(port, hertz, "")))

    def two_port(self, frequency: ArrayLike) -> TwoPort:
        """Interpolate the table.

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
            If a frequency lies outside the table.
        """
        from scipy.interpolate import PchipInterpolator

        hertz, (low, high) = positive(frequency, "frequency"), self.frequencies[[0, -1]]
        if (outside := (hertz < low * (1 - 1e-12)) | (hertz > high * (1 + 1e-12))).any():
            raise ValueError(
                f"frequency {hertz[outside].flat[0]:g} Hz is outside the transducer's table, "
                f"{low:g} to {high:g} Hz"
            )
        real, imag = (
            PchipInterpolator(self.frequencies, part, axis=1)(np.clip(hertz, low, high))
            for part in (self._table.real, self._table.imag)
        )
        return TwoPort(*(real + 1j * imag))

    def __repr__(self) -> str:
        return f"<TabulatedTransducer from {self.frequencies[0]:g} to {self.frequencies[-1]:g} Hz>"


Transducers = Transducer | Sequence[Transducer]


def each_element(transducer: Transducers, n_ports: int) -> list[Transducer]:
    """Give one transducer for all, or one for each element."""
    listed = (
        list(np.ravel(np.array(transducer, dtype=object)))
        if isinstance(transducer, list | tuple | np.ndarray)
        else [transducer]
    )
    wanted = f"transducer must be an object such as VanDyke(...), or a list of {n_ports} of them"
    for one in listed:
        if not callable(getattr(one, "two_port", None)) or isinstance(one, type):
            cure = ": call its transducer()" * hasattr(transducer, "transducer")
            raise ValueError(f"{wanted}; got {transducer!r:.40}{cure}")
    if len(listed) not in (1, n_ports):
        raise ValueError(f"{wanted}; got a list of {len(listed)}")
    return listed  # type: ignore[return-value]


def with_elements(transducer: Transducers, n_ports: int) -> list[tuple[Transducer, Indices]]:
    """Give each distinct transducer, with the elements that have it."""
    listed = each_element(transducer, n_ports)
    if len(listed) == 1:
        return [(listed[0], np.arange(n_ports))]
    found: dict[int, tuple[Transducer, list[int]]] = {}
    for element, one in enumerate(listed):
        found.setdefault(id(one), (one, []))[1].append(element)
    return [(one, np.array(elements)) for one, elements in found.values()]


def two_ports(transducer: Transducers, frequency: Floats, n_ports: int) -> Complexes:
    """Give Y, N and z, with the shape frequency's + (3, 1 or N)."""
    listed = each_element(transducer, n_ports)
    distinct = {id(one): one for one in listed}
    tables = {
        key: _checked(one.two_port(frequency), frequency, "the transducer's ")
        for key, one in distinct.items()
    }
    return np.moveaxis(np.array([tables[id(one)] for one in listed]), (0, 1), (-1, -2))


def _checked(port: TwoPort, frequency: Floats, owner: str) -> list[Complexes]:
    columns = []
    for name, given in zip(TwoPort._fields, port, strict=True):
        values = finite(given, owner + name, complex)
        if values.shape not in ((), frequency.shape):
            raise ValueError(
                f"{owner}{name} must be one number or have shape {frequency.shape}, "
                f"got {values.shape}"
            )
        if name != "turns_ratio" and np.any(values.real < -1e-9 * np.abs(values)):
            raise ValueError(f"{owner}{name} has a negative real part, so it would give out power")
        columns.append(np.broadcast_to(values, frequency.shape))
    admittance, ratio, impedance = columns
    # Far below a resonance, a loss may be lost in the rounding of the reactance beside it.
    losses = [np.abs(one.real) + 1e-14 * np.abs(one.imag) for one in (admittance, impedance)]
    if np.any(ratio.imag**2 > 1.01 * losses[0] * losses[1] + 1e-18 * ratio.real**2):
        raise ValueError(
            f"{owner}turns_ratio has a larger imaginary part than the losses allow, so it "
            "would give out power"
        )
    return columns
