"""Putting points and pistons on a hull."""

from __future__ import annotations

import copy
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.accuracy import warn_accuracy
from ..._basics.checks import number_within
from ..._basics.immutable import Value
from ..._basics.medium import Medium
from ..._basics.types import Flags, Floats, Indices
from ..baffle import MountingBaffle
from ..elements import CircularPiston, EllipticPiston, Point, RectangularPiston
from ..layout import Layout, refuse_first
from ..mounting import Mounting
from .model import EDGES_PER_WAVELENGTH, Model, surface_slacks
from .nearest import feet_of, inside, smooth_normals
from .pistons import Pistons
from .ports import Points
from .radiator import HullRadiator
from .repair import closed_surface
from .surface import SHARP, Surface, lengths_of

# A given normal may differ this much from the mesh's, which is only an estimate.
_NORMAL_SLACK = 2 * np.sin(np.radians(10) / 2)
_SMALLEST = 2e-5  # of the hull, for half a piston
_RIDGE = np.radians(8)


class Hull(Value, MountingBaffle):
    """Any closed rigid surface, as the baffle of an `Array` of points or pistons.

    Positions near the surface are put on it: within 1e-3 of its radius, 0.1 mm, or the depth of its
    facets. A piston's sizes run along the surface, and it may not cross a sharp edge. The
    attributes `vertices` and `faces` hold the mended triangles.

    Parameters
    ----------
    vertices : array_like
        Points in m, shape (V, 3). They may be repeated.
    faces : array_like
        Rows of three or more indices of vertices, which may run either way round. Separate bodies
        may share one mesh.
    edges_per_wavelength : float, default 6
        The least number of edges, of rms length, to a wavelength. hydro splits faces to reach it,
        and scales its other limits on their size with it. The default gives about 1 %. Errors fall
        as its square, and memory grows as its fourth power.

    Raises
    ------
    ValueError
        If the mesh is not a closed surface, or one body lies inside another or cuts into it.
    """

    _fields = ("vertices", "faces", "edges_per_wavelength")
    vertices: Floats
    faces: Indices
    edges_per_wavelength: float
    _surface: Surface

    def __init__(
        self,
        vertices: ArrayLike,
        faces: ArrayLike,
        *,
        edges_per_wavelength: float = EDGES_PER_WAVELENGTH,
    ) -> None:
        self._hold(closed_surface(vertices, faces), checked_density(edges_per_wavelength))

    def _hold(self, surface: Surface, density: float) -> None:
        self._set(
            vertices=surface.vertices,
            faces=surface.faces,
            edges_per_wavelength=density,
            _surface=surface,
        )

    def _mount(self, layout: Layout) -> Mounting:
        layout.require(
            "on a hull",
            "does not suit: use Point or a piston",
            Point,
            CircularPiston | EllipticPiston | RectangularPiston,
        )
        layout = self._laid(layout)
        ports = Pistons(layout.turned()) if layout.reach else Points(layout.positions)
        model = Model(self._surface, ports, self.edges_per_wavelength)
        if isinstance(ports, Pistons):
            if layout.least_half_size < _SMALLEST * model.size:
                raise ValueError(
                    f"element {layout.half_sizes.min(axis=1).argmin()} is too small beside a hull "
                    f"{model.size:.4g} m long: check the units of both, or use a Point"
                )
            ports.refuse_misfits(model.coarsest)
            self._warn_of_ridges(layout.turned())
        return Mounting(layout, partial(_radiator, model), self.vertices, model.origin)

    def _laid(self, layout: Layout) -> Layout:
        surface, slack = self._surface, surface_slacks(self._surface).max()
        feet = feet_of(surface, layout.positions)
        offsets = layout.positions - feet.points
        gaps = lengths_of(offsets)
        refuse_first(
            gaps > slack,
            np.copysign(gaps, np.vecdot(offsets, surface.normals[feet.faces])),
            "positions: element {}",
            ("inside the hull", "outside the hull"),
            f"elements must be within {slack:.2g} m of its surface, and the hull is "
            f"{np.ptp(self.vertices, axis=0).max():.4g} m long; check the units of both",
        )
        # Laying an array a second time, as a copy of it does, must not change a bit.
        settled = gaps[:, None] < 1e-13 * np.abs(self.vertices).max()
        positions = np.where(settled, layout.positions, feet.points)
        normals = smooth_normals(surface, feet_of(surface, positions))
        if layout.normals is not None:
            alike = lengths_of(layout.normals - normals) < _NORMAL_SLACK
            normals = np.where(alike[:, None], layout.normals, normals)
        return replace(layout, positions=positions).facing(normals, "hull")

    def _warn_of_ridges(self, layout: Layout) -> None:
        """A piston between far larger faces sees a ridge or a peak where a curve was meant."""
        surface, turns = self._surface, np.arange(12) * np.pi / 6
        spokes = np.column_stack([np.cos(turns), np.sin(turns)]) @ layout.frames[:, :2]
        spokes *= lengths_of(layout.half_sizes)[:, None, None]
        probes = layout.positions[:, None] + np.multiply.outer([0.5, 2.5], spokes)
        faces = feet_of(surface, probes.reshape(-1, 3)).faces
        under, beyond = surface.normals[faces].reshape(2, -1, 2, 6, 3)
        across = lengths_of(under[:, 0] - under[:, 1])
        flat = lengths_of(beyond - under).max(axis=1) < across / 4
        bends = 2 * np.arcsin(np.minimum(across / 2, 1))
        worst = (bends * (flat & (bends < SHARP))).max(axis=1)
        if worst.max() > _RIDGE:
            warn_accuracy(
                f"element {worst.argmax()} lies across far larger faces that meet at "
                f"{np.degrees(worst.max()):.0f} degrees: if they stand for a curved surface, the "
                f"mesh is coarse there and the reactance may be {50 * worst.max():.0f} % off"
            )

    def _transformed(self, rotation: Floats, pivot: Floats, offset: Floats) -> Self:
        moved, vertices = copy.copy(self), (self.vertices - pivot) @ rotation.T + pivot + offset
        moved._hold(replace(self._surface, vertices=vertices), self.edges_per_wavelength)
        return moved

    def _in_water(self, points: Floats, margin: float, elements: Floats) -> Flags:
        return ~inside(self._surface, points)

    def _outlines(self, faces: Floats) -> list[Floats]:
        return [self._surface.corners]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_surface": replace(self._surface)}

    def __repr__(self) -> str:
        sizes = " x ".join(f"{size:.4g}" for size in np.ptp(self.vertices, axis=0))
        return f"<Hull of {len(self.faces)} faces, {sizes} m>"


def checked_density(edges_per_wavelength: float) -> float:
    return number_within(edges_per_wavelength, "edges_per_wavelength", 2, 1000)


def _radiator(model: Model, mounting: Mounting, frequency: float, medium: Medium) -> HullRadiator:
    return HullRadiator(model, mounting.layout.positions, frequency, medium, mounting.layout)
