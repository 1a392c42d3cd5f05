"""Rigid faces in a plane."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import j0

from ..._basics.distinct import distinct
from ..._basics.medium import Medium
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.linear_map import LinearMap
from ..._operators.patterns.phase_sum import PhaseSum
from ..._operators.structure.point_set import PointSet
from ..half_space import HalfSpace
from ..layout import members
from ..mounting import Mounting
from ..plane.faces import Faces
from ..plane.flat_pistons import FlatLayout
from ..plane.sommerfeld.path import Path
from ..plane.sommerfeld.table import HeightTables
from ..plane.yielding import YieldingPistons
from .boxes import Box
from .shapes import Shapes, Symmetry
from .surround import Taper
from .unrolled import Unrolled


class OnPlane(Unrolled):
    def __init__(
        self,
        flat: FlatLayout,
        half_space: HalfSpace,
        mounting: Mounting,
        frequency: float,
        medium: Medium,
        impedance: complex,
    ) -> None:
        kinds, kind_of, self.turns = mounting.kept("least turned", partial(_least_turned, flat))
        super().__init__(mounting, frequency, medium, impedance, kinds, kind_of)
        self._flat, self._half_space, self.centres = flat, half_space, flat.centres
        width, height, _ = flat.layout.frames[0]
        self._to_plane = width + 1j * height
        if len(kind_of) == 1 and kinds.round[0] and kinds.halves[0].real == kinds.halves[0].imag:
            self.symmetry = Symmetry.AXIAL
        # A plane wave's admittance is its cosine c, and κ dκ = -k² c dc.
        symbols = self.surround.symbol, self.surround.pressures
        self._paths = [Path(partial(_times_cosines, symbol)) for symbol in symbols]
        self._tables = [HeightTables(path) for path in self._paths]

    def yielding(self, impedance: complex) -> YieldingPistons:
        place = self._flat, self._half_space, self.mounting
        pistons = YieldingPistons(impedance, *place, self.frequency, self.medium)
        pistons.absorbs = impedance.real > 0 or impedance.imag < 0
        return pistons

    def _admittance(self, across: Floats, up: Floats) -> Complexes:
        return -1j * np.sqrt((across**2 + up**2) / self.k**2 - 1)

    def _kernel(
        self, box: Box, offsets: Complexes, heights: Floats | None, taper: Taper
    ) -> Complexes:
        k, which = self.k, int(heights is not None)
        x, y = (k * (o[:, None] + own) for o, own in ((offsets.real, box.x), (offsets.imag, box.y)))
        distances = np.sqrt(x[:, :, None] ** 2 + y[:, None] ** 2)
        heights = np.zeros(len(offsets)) if heights is None else k * heights
        close = np.hypot(distances.min(axis=(1, 2)), heights) < k * taper.reach
        values = np.empty(distances.shape, dtype=complex)
        if not close.all():  # out there the taper makes no difference
            values[~close] = self._tables[which].at(distances[~close], heights[~close, None, None])
        if close.any():
            values[close] = self._tapered(
                self._paths[which], distances[close], heights[close], taper
            )
        return k**2 / (2 * np.pi) * values

    def _tapered(self, path: Path, distances: Floats, heights: Floats, taper: Taper) -> Complexes:
        """The distances (L, x, y) and the heights (L,) are times k."""
        from scipy.interpolate import make_interp_spline

        k = self.k
        # The rule is told of a height at which it may end with the taper.
        band, farthest = taper.end / k, float(distances.max())
        span = farthest + k * taper.reach
        sines, cosines, weights = path.rule(0, span, 36 / band, heights.max())
        weights = weights * taper(k * sines)
        nodes = 0.5 / band * np.arange(-8, 2 * farthest * band + 8)
        picks, level_of = distinct(heights, farthest)
        waves = weights[:, None] * np.exp(-1j * np.outer(cosines, heights[picks]))
        parts = chunks(len(nodes), 2**20 // len(sines))
        table = np.vstack([j0(np.outer(nodes[part], sines)) @ waves.view(float) for part in parts])
        values = np.empty(distances.shape, dtype=complex)
        for own, column in zip(members(level_of), table.view(complex).T, strict=True):
            values[own] = make_interp_spline(nodes, column, k=7)(distances[own])
        return values

    def require_in_water(self, points: Floats) -> None:
        self._half_space.require_in_front(points)

    def _laid_flat(self, points: Floats) -> tuple[Complexes, Floats, Floats]:
        heights = np.maximum(self._half_space.heights(points), 0)
        return (points - self._flat.layout.positions[0]) @ self._to_plane, heights, heights

    def sources(self, shapes: Shapes, faces: Indices) -> tuple[Floats, Floats]:
        places, strengths = self._flat_sources(shapes, faces)
        centres = self._flat.layout.positions[faces] - self.mounting.origin
        return centres[:, None] + (places[..., None] * self._to_plane.conj()).real, strengths

    def far_field(self, sources: Floats) -> Callable[[Floats], LinearMap]:
        points, gain = PointSet(sources, np.zeros(3)), 0.5j * self.k * self.medium.impedance / np.pi

        def toward(units: Floats) -> LinearMap:
            cosines = np.maximum(units @ self._half_space.normal, 0)
            factors = gain * _times_cosines(self.surround.pressures, cosines)
            return PhaseSum(points, self.k, units, self._half_space.cut_off(units, factors))

        return toward


def _times_cosines(
    symbol: Callable[[Complexes], Complexes], cosines: Complexes | Floats
) -> Complexes:
    return cosines * symbol(cosines + 0j)


def _least_turned(flat: FlatLayout) -> tuple[Faces, Indices, Complexes]:
    """Take quarter turns out of the faces by swapping their sides, and any turn out of discs."""
    faces = flat.kinds[flat.layout.kind_of]
    quarters = np.floor(np.angle(flat.turns) / (np.pi / 2) + 0.499).astype(int)
    halves = np.where(quarters % 2, 1j * faces.halves.conj(), faces.halves)
    discs = faces.round & (halves.real == halves.imag)
    table = np.column_stack([halves.real, halves.imag, faces.round])
    _, picks, kind_of = np.unique(table, axis=0, return_index=True, return_inverse=True)
    turns = np.where(discs, 1, flat.turns * (-1j) ** quarters)
    return Faces(halves[picks], faces.round[picks]), kind_of.ravel(), turns
