"""The pattern that a beam of constant width aims at, and the directions that stand for it."""

import math
from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from ..._basics.checks import one_of
from ..._basics.geometry import principal_axes
from ..._basics.types import Floats, Plane
from ..._radiators.protocol import Radiator, wavenumber_of
from ..cuts import extent_of, on_circle
from ..excitation import require_across

Planes: TypeAlias = Plane | Literal["both"]

# Side lobes start this many half-widths from the axis, and their errors count this much more.
_SKIRT, _SIDELOBE_WEIGHT = 2.6, 10.0
# Elements are in a line or a plane if they keep within these shares of a wavelength and the length.
_THIN_WAVELENGTHS, _THIN_LENGTHS = 0.1, 0.05
_MOST_DIRECTIONS = 1e6


def planes_of(plane: Planes) -> Sequence[Plane]:
    """Give the cuts that `plane` stands for, each as `lobes` takes it."""
    if isinstance(plane, str):
        one_of(plane, "plane", ("horizontal", "vertical", "both"), "a direction")
        return ("horizontal", "vertical") if plane == "both" else (plane,)
    return (plane,)


class Template:
    """A Gaussian in the direction cosines along the antenna, with a given width in each cut.

    One template serves a whole band, since samples that moved with frequency would roughen the
    weights. It is made from the radiator at the top of the band, the unit vectors `toward` (3,) and
    `tangents` (K, 3), and the K widths in radians.

    Attributes
    ----------
    units, levels, shares : ndarray
        The directions (M, 3) to fit, the template there (M,), and the weight of each error (M,).
    arcs : ndarray
        Even steps (K, L, 3) across the main lobe. The second and the last but one are at half
        power.
    starts : list of int
        The step of each arc that is nearest to `toward`.
    sides : ndarray
        Flags (M,) for the directions beyond the main lobe.
    crossing : ndarray or None
        Directions (M, 3) round the circle across the cut, in even steps from `toward`; None if
        `units` show the whole pattern.
    """

    def __init__(
        self, radiator: Radiator, toward: Floats, tangents: Floats, widths: Floats
    ) -> None:
        require_across(radiator, toward, "toward")
        require_across(radiator, tangents, "plane")
        self.toward, self._along = toward, _spanned_axes(radiator)
        if len(self._along) < len(tangents):
            raise ValueError(
                'plane is "both", but the channels lie in a line, which sets the width in only one '
                'cut: give "horizontal", "vertical" or a direction along the line'
            )
        reach = wavenumber_of(radiator) * extent_of(radiator).radius
        frames = np.array([[toward, tangent] for tangent in tangents])
        ends = np.array([self._far_edge(*cut) for cut in zip(frames, widths, strict=True)])
        if len(frames) == 1:
            self.units = _circle(frames[0], reach)
            self.shares = np.ones(len(self.units))
        else:
            self.units, self.shares = self._on_the_sphere(tangents, reach)
        self.crossing = None
        if len(frames) == 1 and len(self._along) > 1 and radiator.endless_axis is None:
            across = np.array([toward, np.cross(toward, tangents[0])])
            self.crossing = _circle(across, reach)

        steps = 32 + math.ceil(3 * reach * widths.max())
        angles = ends[:, None] + widths[:, None] * (np.arange(-1, steps + 2) / steps - 1)
        self.arcs, self.starts = on_circle(frames, angles), np.abs(angles).argmin(axis=1).tolist()

        # Between the cuts, this blend makes the half-power contour an ellipse.
        blend = (self.units @ tangents.T / widths) ** 2 + 1e-30
        halves = self._distances(self.arcs[:, 1])
        squares = self._distances(self.units) ** 2 * blend.sum(axis=1) / (blend @ halves**2)
        self.levels, self.sides = np.exp2(-squares / 2), squares > _SKIRT**2
        self.shares *= np.where(self.sides, _SIDELOBE_WEIGHT, 1) / self.shares.sum()
        # A baffle may hide the main lobe's mirror image, so its samples move to the lobe itself.
        mirrored = ~self.sides & (self.units @ self._across(toward) < -1e-9)
        self.units[mirrored] -= 2 * self._across(self.units[mirrored])

    def _distances(self, units: Floats) -> Floats:
        return np.linalg.norm((units - self.toward) @ self._along.T, axis=-1)

    def _far_edge(self, frame: Floats, width: float) -> float:
        """Give the angle at which the main lobe ends: steered, it leans towards end-fire."""
        from scipy.optimize import brentq

        if np.abs(frame @ self._along.T).max() < 1e-6:
            raise ValueError(
                "the channels have no extent in the cut that plane names, so no weights set its "
                'width: give another plane, such as "vertical" for an upright line'
            )

        def lean(end: float) -> float:
            near, far = self._distances(on_circle(frame, np.array([end - width, end])))
            return float(far - near)

        return width / 2 if abs(lean(width / 2)) < 1e-12 else float(brentq(lean, 0, width))

    def _across(self, units: Floats) -> Floats:
        return units - units @ self._along.T @ self._along

    def _on_the_sphere(self, tangents: Floats, reach: float) -> tuple[Floats, Floats]:
        """Take rings about `toward`, and leave out a flat antenna's far side."""
        rings = math.ceil(1.5 * reach + 24)
        _checked_count(1.3 * rings**2)
        units, areas = [], []
        for polar in (np.arange(rings) + 0.5) * (np.pi / rings):
            count = 4 * math.ceil(rings * math.sin(polar) / 2 + 1)
            around = on_circle(tangents, np.linspace(0, 2 * np.pi, count, endpoint=False))
            units.append(math.cos(polar) * self.toward + math.sin(polar) * around)
            areas.append(np.full(count, math.sin(polar) / count))
        front = np.concatenate(units) @ self._across(self.toward) >= -1e-9
        return np.concatenate(units)[front], np.concatenate(areas)[front]


def _spanned_axes(radiator: Radiator) -> Floats:
    """Give the axes of the line or plane that holds the channels, or else all three."""
    offsets = np.asarray(radiator.positions, dtype=float) - radiator.positions[0]
    axes = principal_axes(offsets - offsets.mean(axis=0))
    lengths, wavelength = np.ptp(offsets @ axes.T, axis=0), 2 * np.pi / wavenumber_of(radiator)
    spanned = lengths > min(_THIN_WAVELENGTHS * wavelength, _THIN_LENGTHS * lengths.max())
    return axes[spanned] if spanned.any() else axes


def _circle(frame: Floats, reach: float) -> Floats:
    count = _checked_count(8 * math.ceil(reach + 16))
    return on_circle(frame, np.linspace(0, 2 * np.pi, count, endpoint=False))


def _checked_count(count: float) -> int:
    if count > _MOST_DIRECTIONS:
        raise ValueError(
            f"the pattern of this antenna takes {count:.0e} directions, past the limit of "
            f"{_MOST_DIRECTIONS:.0e}: check the units of positions and frequency"
        )
    return int(count)
