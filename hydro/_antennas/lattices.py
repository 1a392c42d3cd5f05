"""Infinite lattices in the rigid plane z = 0, with the water above, §§8 and 18."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._basics.accuracy import warn_accuracy
from .._basics.checks import entry, finite, positive, positive_number, unit_vectors
from .._basics.geometry import direction
from .._basics.medium import Medium, checked_medium
from .._basics.stacks import broadcast_leading, padded
from .._basics.types import Complexes, ComplexFigure, Figure, Floats
from .._radiators.elements import Element, Point
from .._radiators.mounting import point_has_no_impedance
from .._radiators.plane.lattice import Lattice
from .._radiators.plane.periodic import GRAZING, Grazing, PeriodicElement
from .array import WATER


def scan_impedance(
    element: Element,
    cell: ArrayLike,
    frequency: ArrayLike,
    toward: ArrayLike,
    medium: Medium = WATER,
) -> ComplexFigure:
    """Give the active impedance of a piston while an infinite lattice steers `toward`, in N·s/m.

    It is ρc/A Σ |Ŝ(κ)|² k/k_z over the lattice's orders, (6.19), to about 1e-9. `cell` is (2, 2),
    a lattice vector (x, y) to a row. For a single row, (6.7), it is (1, 2) or the pitch along x;
    a row of `Strip`s gives the impedance per metre, (6.10). Widths lie along x.

    Where an order grazes the plane the impedance is infinite: the result is NaN, with an
    `AccuracyWarning` that names the order.
    """
    if isinstance(element, Point):
        raise point_has_no_impedance()
    periodic = PeriodicElement(element, Lattice(cell))
    scans = _Scans(frequency, toward, medium, endless=periodic.endless)
    return medium.impedance * scans.each(periodic.impedance, complex)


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
    4πN A cos θ / λ², (6.22). Under a slow shading a, pass (Σa)²/Σa² as `count`. The estimate is
    6 % high for 10 x 10 points at half a wavelength, and fails as a grating lobe nears the plane.
    For strips it is the two-dimensional K.
    """
    periodic, count = PeriodicElement(element, Lattice(cell)), positive_number(count, "count")

    def estimate(unit: Floats, k: float) -> float:
        spectrum = periodic.spectrum(np.array(k * complex(*unit[:2])))
        resistance = periodic.resistance(unit, k)
        gain = k if periodic.endless else k * k / np.pi
        return float(count * gain * spectrum**2 / resistance) if resistance else np.nan

    return _Scans(frequency, toward, medium, endless=periodic.endless).each(estimate, float)


def grating_lobes(
    cell: ArrayLike, frequency: ArrayLike, toward: ArrayLike, medium: Medium = WATER
) -> Floats:
    """Give the directions (..., G, 3) of the grating lobes in front of the plane, (3.62).

    The nearest to the normal come first, and a stack is padded with NaN. A single row has cones
    about its axis: each is given by its direction in the plane of the row and the normal.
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
    """Give the steering directions (..., G, 3) at `azimuth` for which a grating lobe grazes.

    There the scan impedance is infinite, and a large array of driven elements goes blind. The
    nearest to the normal come first, and a stack is padded with NaN.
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
        self._units = np.broadcast_to(units, (*self.shape, 3)).reshape(-1, 3)
        self._wavenumbers = np.broadcast_to(
            2 * np.pi * frequencies / medium.sound_speed, self.shape
        )

    def __iter__(self) -> Iterator[tuple[Floats, float]]:
        return zip(self._units, self._wavenumbers.ravel().tolist(), strict=True)

    def each(self, compute: Callable[[Floats, float], complex], dtype: type) -> Any:
        values: Complexes = np.full(len(self._units), np.nan, dtype=dtype)
        grazing = []
        for index, (unit, k) in enumerate(self):
            try:
                values[index] = compute(unit, k)
            except Grazing as found:
                values[index] *= np.nan
                grazing.append((index, found.args[0]))
        if grazing:
            index, order = grazing[0]
            warn_accuracy(
                f"at {entry('toward', self.shape, index)} a lattice order is grazing, along "
                f"({order.real:z.4f}, {order.imag:z.4f}, 0), so the impedance is infinite; "
                f"{len(grazing)} such result(s) are NaN"
            )
        return values.reshape(self.shape)[()]
