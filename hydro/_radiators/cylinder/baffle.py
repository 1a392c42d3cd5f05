"""Putting points, patches and staves on the cylinder."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np

from ..._basics.types import Flags, Floats, Indices
from ..curved import CurvedBaffle
from ..elements import Point, RectangularPiston, Strip
from ..layout import Layout
from ..mounting import Mounting
from ..outlines import revolved
from ..overlap import allowed_overlap, refuse_overlap, rounding_of
from .radiator import CylinderRadiator, turn_between


@dataclass(frozen=True)
class RigidCylinder(CurvedBaffle):
    """An endless rigid cylinder about z, solved by its exact series, (6.41)-(6.47).

    It carries points; rectangular pistons of any sizes, as patches or rings; or strips, as long
    staves. Positions within 1e-3 of the radius, or 0.1 mm, from its surface are put on it.

    Parameters
    ----------
    radius : float
        In m. kR may be up to 20,000.

    Raises
    ------
    ValueError
        If the radius is not positive.

    Examples
    --------
    >>> import hydro
    >>> patch, body = hydro.RectangularPiston(0.1, 0.1), hydro.RigidCylinder(0.5)
    >>> len(hydro.layouts.cylinder(24, 4, 0.5, 0.12, element=patch, baffle=body))
    96
    """

    surface: ClassVar[str] = "rigid"
    pistons: ClassVar[str] = "rigid"
    _radial = (1.0, 1.0, 0.0)

    def _mount(self, layout: Layout) -> Mounting:
        hint = "does not suit: use Point, RectangularPiston or Strip"
        layout.require("on a cylinder", hint, Point, RectangularPiston, Strip)
        (radial, normals), axial = self._placed(layout), layout.positions * [0, 0, 1]
        if self._ranges(radial).max() > self.radius:
            raise ValueError("positions: points must lie on the cylinder's surface")
        layout = replace(layout, positions=radial + axial).facing(normals, "cylinder")
        if layout.reach:
            self._check_patches(layout)
        origin = np.array([0, 0, (axial[:, 2].min() + axial[:, 2].max()) / 2])
        return Mounting(layout, partial(CylinderRadiator, self), origin=origin)

    def _check_patches(self, layout: Layout) -> None:
        widths, heights = layout.half_sizes.T
        if widths.max() > np.pi * self.radius + allowed_overlap(widths.max()):
            raise ValueError(
                f"element {widths.argmax()} is {2 * widths.max():g} m wide, more than goes round "
                f"{self}: a ring is {2 * np.pi * self.radius:.6g} m wide"
            )
        if layout.width_axes is not None and np.abs(layout.width_axes[:, 2]).max() > 1e-6:
            raise ValueError(
                f"width_axes: element {np.abs(layout.width_axes[:, 2]).argmax()} is turned, but "
                "on a cylinder widths run round it; leave width_axes out, and swap the sides"
            )
        x, y, z = layout.positions.T
        azimuths, endless = np.arctan2(y, x), layout.all_are(Strip)
        rounding = rounding_of(layout.positions)

        def overlapping(m: Indices, n: Indices) -> Flags:
            def within(distances: Floats, halves: Floats) -> Flags:
                slack = allowed_overlap(np.minimum(halves[m], halves[n])) + rounding
                return distances < halves[m] + halves[n] - slack

            round_it = within(self.radius * turn_between(azimuths[m], azimuths[n]), widths)
            return round_it if endless else round_it & within(np.abs(z[m] - z[n]), heights)

        # Scaling z makes the search as selective along the axis as round it.
        stretch = 0 if endless else widths.max() / heights.max()
        centres = np.column_stack([x, y, (z - z[0]) * stretch])
        refuse_overlap(layout, np.sqrt(2) * widths.max(), overlapping, centres)

    def _transformed(self, rotation: Floats, pivot: Floats, offset: Floats) -> Self:
        drift = [(pivot + offset - rotation @ pivot)[:2], self.radius * rotation[:2, 2]]
        self._refuse_motion(np.array(drift), "slide along z or turn about it")
        return self

    def _outlines(self, faces: Floats) -> list[Floats]:
        margin = max(0.15 * np.ptp(faces, axis=0).max(), self.radius / 4)
        ends = np.array([faces[:, 2].min() - margin, faces[:, 2].max() + margin])
        return [revolved(np.full(2, self.radius), ends)]


class CylinderBaffle(RigidCylinder):
    """So far only the rigid case."""
