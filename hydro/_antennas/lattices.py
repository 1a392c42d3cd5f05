"""Infinite lattices in the rigid plane z = 0, with the water above, §§8 and 18."""

from __future__ import annotations

from collections.abc import Iterator
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from .._basics.accuracy import warn_accuracy
from .._basics.checks import entry, finite, positive, positive_number, unit_vectors
from .._basics.geometry import direction
from .._basics.medium import WATER, Medium, checked_medium
from .._basics.stacks import broadcast_leading, padded
from .._basics.types import Complexes, ComplexFigure, Figure, Floats, figure
from .._radiators.elements import Element, Point
from .._radiators.mounting import point_has_no_impedance
from .._radiators.plane.lattice import Lattice
from .._radiators.plane.periodic import GRAZING, PeriodicElement


def scan_impedance(
    element: Element,
    cell: ArrayLike,
    frequency: ArrayLike,
    toward: ArrayLike,
    medium: Medium = WATER,
) -> ComplexFigure:
    """Give the active impedance of a piston while an infinite lattice steers `toward`.

    It is ρc/A Σ |Ŝ(κ)|² k/k_z over the lattice's orders, (6.19), to about 1e-9; for a single row
    it is (6.7). Pass all angles and frequencies in one call, since they share most of the work.

    Parameters
    ----------
    element : Element
        A flat piston, whose width lies along x, or in a row along x a `Strip`.
    cell : array_like
        In m: (2, 2), a lattice vector (x, y) to a row. For a single row it is (1, 2), or the pitch
        along x.
    frequency : array_like
        In Hz, of any shape.
    toward : array_like
        Steering directions (..., 3) in front of the plane. They broadcast against `frequency`.
    medium : Medium
        The water.

    Returns
    -------
    complex or ndarray
        In N·s/m, with the shape of the stack. For strips it is per metre, (6.10).

    Raises
    ------
    ValueError
        If the element has no impedance, neighbours overlap, or a direction is behind the plane.

    Warns
    -----
    AccuracyWarning
        Where an order grazes the plane, so that the impedance is infinite. That result is NaN, and
        the warning names the order.

    Examples
    --------
    >>> import hydro
    >>> tile, cell = hydro.RectangularPiston(0.4, 0.4), [[0.4, 0], [0, 0.4]]
    >>> z = hydro.scan_impedance(tile, cell, 1000.0, hydro.direction(0, [90, 60]))
    >>> (z.real / (hydro.Medium().impedance * tile.area)).round(2).tolist()
    [1.0, 1.09]
    """
    if isinstance(element, Point):
        raise point_has_no_impedance()
    periodic = PeriodicElement(element, Lattice(cell))
    scans = _Scans(frequency, toward, medium, endless=periodic.endless)
    values, grazing = periodic.impedance(scans.units, scans.wavenumbers)
    return cast(ComplexFigure, scans.results(medium.impedance * values, grazing))


def directivity(
    element: Element,
    cell: ArrayLike,
    frequency: ArrayLike,
    toward: ArrayLike,
    count: float,
    medium: Medium = WATER,
) -> Figure:
    """Estimate K of `count` elements of the lattice as 4πN |F|² / (ρc r), (6.20).

    r is the real part of `scan_impedance`, which points have too. With no grating lobe this is
    4πN A cos θ / λ², (6.22). The estimate is 6 % high for 10 x 10 points at half a wavelength, and
    fails as a grating lobe nears the plane.

    Parameters
    ----------
    element : Element
        A `Point`, a flat piston whose width lies along x, or in a row along x a `Strip`.
    cell : array_like
        In m: (2, 2), a lattice vector (x, y) to a row. For a single row it is (1, 2), or the pitch
        along x.
    frequency : array_like
        In Hz, of any shape.
    toward : array_like
        Steering directions (..., 3) in front of the plane. They broadcast against `frequency`.
    count : float
        The number of elements, N. Under a slow shading a, pass (Σa)²/Σa².
    medium : Medium
        The water.

    Returns
    -------
    float or ndarray
        K, with the shape of the stack. For strips it is the two-dimensional K.

    Raises
    ------
    ValueError
        If neighbours overlap, or a direction is behind the plane.

    Warns
    -----
    AccuracyWarning
        Where an order grazes the plane, so that the impedance is infinite. That result is NaN, and
        the warning names the order.
    """
    periodic, count = PeriodicElement(element, Lattice(cell)), positive_number(count, "count")
    scans = _Scans(frequency, toward, medium, endless=periodic.endless)
    units, k = scans.units, scans.wavenumbers
    resistances, grazing = periodic.resistance(units, k)
    spectra = periodic.spectrum(k * (units[:, 0] + 1j * units[:, 1]))
    gains = k if periodic.endless else k * k / np.pi
    values = count * gains * spectra**2 / np.where(resistances, resistances, np.nan)
    return scans.results(values, grazing)


def grating_lobes(
    cell: ArrayLike, frequency: ArrayLike, toward: ArrayLike, medium: Medium = WATER
) -> Floats:
    """Give the directions of the grating lobes in front of the plane, (3.62).

    A single row has cones about its axis: each is given by its direction in the plane of the row
    and the normal.

    Parameters
    ----------
    cell : array_like
        In m: (2, 2), a lattice vector (x, y) to a row. For a single row it is (1, 2), or the pitch
        along x.
    frequency : array_like
        In Hz, of any shape.
    toward : array_like
        Steering directions (..., 3) in front of the plane. They broadcast against `frequency`.
    medium : Medium
        The water.

    Returns
    -------
    ndarray
        Unit vectors (..., G, 3), the nearest to the normal first. A stack is padded with NaN.

    Raises
    ------
    ValueError
        If the cell is empty, or a direction is behind the plane.
    """
    lattice, scans, found = Lattice(cell), _Scans(frequency, toward, medium), []
    for unit, k in scans:
        start = lattice.start(unit, k)
        orders = np.concatenate(list(lattice.orders(start, k * (1 + GRAZING))))
        sines = orders[np.abs(orders - start) > 1e-9 * k] / k
        sines = sines[np.argsort(np.abs(sines), kind="stable")]
        cosines = np.sqrt(np.maximum(1 - np.abs(sines) ** 2, 0))
        found.append(np.column_stack([sines.real, sines.imag, cosines]))
    return padded(found, scans.shape)


def blind_directions(
    cell: ArrayLike, frequency: ArrayLike, azimuth: ArrayLike = 0.0, medium: Medium = WATER
) -> Floats:
    """Give the steering directions at `azimuth` for which a grating lobe grazes the plane.

    There the scan impedance is infinite, and a large array of driven elements goes blind.

    Parameters
    ----------
    cell : array_like
        In m: (2, 2), a lattice vector (x, y) to a row. For a single row it is (1, 2), or the pitch
        along x.
    frequency : array_like
        In Hz, of any shape.
    azimuth : array_like
        Of the plane of scan, in degrees. It broadcasts against `frequency`.
    medium : Medium
        The water.

    Returns
    -------
    ndarray
        Unit vectors (..., G, 3), the nearest to the normal first. A stack is padded with NaN.

    Raises
    ------
    ValueError
        If the cell is empty.
    """
    lattice, found = Lattice(cell), []
    scans = _Scans(frequency, direction(finite(azimuth, "azimuth")), medium, name="azimuth")
    for unit, k in scans:
        # Solve |s·heading + step| = 1 for the sine s of the steering angle.
        heading = lattice.start(unit, 1.0)
        steps = np.concatenate(list(lattice.orders(0, 2 * k * (1 + GRAZING)))) / k
        steps, square = steps[steps != 0], abs(heading) ** 2 or np.inf
        middles = -(steps * heading.conjugate()).real / square
        spreads = middles**2 - (np.abs(steps) ** 2 - 1) / square
        middles, spreads = middles[spreads > -GRAZING], spreads[spreads > -GRAZING]
        roots = (middles + np.outer([-1, 1], np.sqrt(np.maximum(spreads, 0)))).ravel()
        roots = np.sort(roots[(np.abs(roots - 0.5) < 0.5 + GRAZING) & (square < np.inf)])
        sines = np.clip(roots[np.diff(roots, prepend=-1) > GRAZING], 0, 1)
        found.append(np.column_stack([np.outer(sines, unit[:2]), np.sqrt(1 - sines**2)]))
    return padded(found, scans.shape)


class _Scans:
    """A checked stack of steering directions and wavenumbers."""

    def __init__(
        self,
        frequency: ArrayLike,
        toward: ArrayLike,
        medium: Medium,
        *,
        endless: bool = False,
        name: str = "toward",
    ) -> None:
        checked_medium(medium)
        frequencies, units = positive(frequency, "frequency"), unit_vectors(toward, "toward")
        for wrong, hint in (
            (units[..., 2] < -1e-14, "is behind the plane: its z must not be negative"),
            (endless & (np.abs(units[..., 1]) > 1e-9), "must lie across the strips, with y = 0"),
        ):
            if wrong.any():
                raise ValueError(f"{entry('toward', wrong.shape, wrong.argmax())} {hint}")
        self.shape = broadcast_leading(frequency=frequencies.shape, **{name: units.shape[:-1]})
        self.units = np.broadcast_to(units, (*self.shape, 3)).reshape(-1, 3)
        wavenumbers = 2 * np.pi * frequencies / medium.sound_speed
        self.wavenumbers = np.broadcast_to(wavenumbers, self.shape).ravel()

    def __iter__(self) -> Iterator[tuple[Floats, float]]:
        return zip(self.units, self.wavenumbers.tolist(), strict=True)

    def results(self, values: Floats | Complexes, grazing: Complexes) -> Figure:
        """Give the values the stack's shape, with NaN and a warning where an order grazes."""
        if (blind := np.flatnonzero(grazing)).size:
            values[blind] *= np.nan
            order = grazing[blind[0]]
            warn_accuracy(
                f"at {entry('toward', self.shape, blind[0])} a lattice order is grazing, along "
                f"({order.real:z.4f}, {order.imag:z.4f}, 0), so the impedance is infinite; "
                f"{blind.size} such result(s) are NaN"
            )
        return figure(values.reshape(self.shape))
