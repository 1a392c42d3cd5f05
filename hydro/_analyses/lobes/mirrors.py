"""Which lobes are only the main lobe seen in the array's own line or plane."""

from collections.abc import Callable

import numpy as np

from ..._basics.geometry import principal_axes
from ..._basics.types import Complexes, Flags, Floats
from ..._radiators.protocol import Radiator, outline_offsets
from ..cuts import on_circle
from .circle import SIGNIFICANT
from .interpolant import Interpolant
from .knots import monotone_knots

_TOLERANCE_WAVELENGTHS = 1 / 20
_MAX_REFITS = 60


class Symmetry:
    """The point, line or plane that holds all elements to within λ/20, if there is one."""

    def __init__(self, radiator: Radiator, wavenumber: float) -> None:
        offsets = np.asarray(radiator.positions, dtype=float) - radiator.origin
        tolerance = _TOLERANCE_WAVELENGTHS * 2 * np.pi / wavenumber * (1 + 1e-9)
        across, outline = _thinnest_flat(offsets, tolerance), outline_offsets(radiator)
        if across is not None and np.ptp(outline @ across.T, axis=0).max() > 4 * tolerance:
            # A body, images or the elements' own faces share only those symmetries that also
            # hold their middle and the baffle's normal.
            anchors = [outline.mean(axis=0)]
            if radiator.baffle_normal is not None:
                height = np.ptp(outline) + 100 * tolerance
                anchors.append(anchors[0] + height * radiator.baffle_normal)
            across = _thinnest_flat(np.vstack([offsets, anchors]), tolerance)
        # Lobes at a baffle's edge are looked at from just in front of it, clear of rounding.
        self._lift = 0.0 if radiator.baffle_normal is None else 1e-9 * radiator.baffle_normal
        self._across, self._covariance = across, np.cov(outline.T, bias=True)

    def images(self, peak: Floats, units: Floats) -> Floats:
        """Keep each direction's part along the array, and turn the rest to the peak's side."""
        if self._across is None or np.linalg.norm(side := self._across @ peak) < 1e-12:
            return units
        parts = units @ self._across.T
        turned = np.linalg.norm(parts, axis=1, keepdims=True) * side / np.linalg.norm(side)
        return units + (turned - parts) @ self._across

    def mirrors(
        self,
        field: Callable[[Floats], Complexes],
        bandwidth: float,
        peak: Floats,
        lobes: Floats,
        levels: Floats,
    ) -> Flags:
        """Flag the lobes (L, 3) whose image lies on the main lobe, at about their own level."""
        flags = np.zeros(len(lobes), dtype=bool)
        images = self.images(peak, lobes)
        candidates = np.flatnonzero(np.linalg.norm(images - lobes, axis=1) > 1e-9)
        if candidates.size:
            own, theirs = levels[candidates], np.abs(field(images[candidates] + self._lift))
            candidates = candidates[(own >= theirs / 2) & (theirs >= own / 2)]

        # Nearest first, by the spread of path differences that sets a lobe's width.
        steps = images[candidates] - peak
        for index in candidates[np.argsort(np.vecdot(steps @ self._covariance, steps))]:
            if _dips_between(field, bandwidth, peak + self._lift, images[index] + self._lift):
                break
            flags[index] = True
        return flags


def _thinnest_flat(offsets: Floats, tolerance: float) -> Floats | None:
    fits = (_axes_across(offsets, dimension, tolerance) for dimension in range(3))
    return next((axes for axes in fits if axes is not None), None)


def _axes_across(offsets: Floats, dimension: int, tolerance: float) -> Floats | None:
    """Give the axes across a flat of this dimension that is within `tolerance` of every point.

    Lawson's reweighting moves the least-squares fit towards the one of least greatest distance,
    and its weighted mean distance is a lower bound on that.
    """
    weights = np.full(len(offsets), 1 / len(offsets))
    for _ in range(_MAX_REFITS):
        across = principal_axes(offsets, weights)[dimension:]
        distances = np.linalg.norm((offsets - weights @ offsets) @ across.T, axis=1)
        if distances.max() <= tolerance:
            return across
        if weights @ distances**2 > tolerance**2:
            return None
        weights *= distances + 1e-3 * tolerance
        weights /= weights.sum()
    return None


def _dips_between(
    field: Callable[[Floats], Complexes], bandwidth: float, start: Floats, end: Floats
) -> bool:
    """Say whether the level passes through a valley on the shortest arc between two directions."""
    middle, chord = (start + end) / 2, (end - start) / 2
    cosine, sine = np.linalg.norm(middle), np.linalg.norm(chord)
    if sine * (bandwidth + 16) < 1e-4:
        return False
    if cosine < 1e-9:
        return True
    frame = np.array([middle / cosine, chord / sine])
    curve = Interpolant.fit(
        lambda angles: field(on_circle(frame, angles)), float(np.arctan2(sine, cosine)), bandwidth
    )
    levels = curve.level(monotone_knots(curve))
    rims = np.minimum(np.maximum.accumulate(levels), np.maximum.accumulate(levels[::-1])[::-1])
    return bool(np.any(rims - levels > SIGNIFICANT * curve.noise))
