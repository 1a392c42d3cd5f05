"""The fields of points and caps on a sphere, as Legendre series in the angle from each."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

import hydro_core

from ..._basics.caching import cached_property
from ..._basics.distinct import steps_of
from ..._basics.medium import Medium
from ..._basics.memory import require_memory
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.blocks import RowBlocks
from ..._operators.coupling.distinct_pairs import DistinctPairs
from ..._operators.far_field_power import Deferred
from ..._operators.linear_map import LinearMap
from ..._operators.patterns.rings import RingSeries, RingTerms, beam_blocks
from ..cluster.sphere_image import with_image
from ..curved import CUBE, MAX_KR
from ..curved_radiator import CurvedRadiator
from ..modal import TAPER_GAP, check_resolved, radiating_terms, touching_terms
from ..mounting import Mounting, point_has_no_impedance
from ..protocol import Radiator
from .harmonics import FEW_KINDS, angles_of, moments, versines_between, zonal_sums
from .series import SphereSeries

if TYPE_CHECKING:
    from .baffle import SphereBaffle

_MOST_NEAR_TERMS = 1_000_000
_MAX_STAND_OFF = 1e6  # of k times a point's range, since its far field has as many terms


class SphereRadiator(CurvedRadiator):
    """Port p lies along `axes[p]`, at the range `sources.ranges[kind]` with `strengths(kind)`.

    Its kind is `sources.layout.kind_of[p]`.
    """

    body: SphereBaffle

    def __init__(
        self, sphere: SphereBaffle, mounting: Mounting, frequency: float, medium: Medium
    ) -> None:
        super().__init__(sphere, mounting, frequency, medium)
        self._require_size("the sphere's kR", sphere.radius, MAX_KR)
        self._modes = SphereSeries(sphere, frequency, medium)
        self.absorbs = self._modes.is_lossy
        if (local := self._modes.local) is not None:
            self._swallows_points = self.absorbs
            sphere._require_radiating(local, self.sources.ranges[self._layout.kind_of], frequency)
        assert self._layout.normals is not None
        self.axes = self._layout.normals
        self._half_angles = np.array([kind.reach for kind in self._layout.kinds]) / sphere.radius
        self._count = radiating_terms(self._k * self.sources.farthest)
        self.size, self.outline = 2 * sphere.radius, sphere.radius * CUBE
        if self.sources.stand_off:
            self.size = max(mounting.size, self.sources.farthest + sphere.radius)
            self.outline = np.vstack([self.outline, mounting.outline])

    @cached_property
    def port_areas(self) -> Floats:
        areas = [self.strengths(kind, 1)[0] for kind in range(len(self._half_angles))]
        return np.array(areas)[self._layout.kind_of]

    def strengths(self, kind: int, count: int) -> Floats:
        """Give a cap's volume velocity in each mode; a point has 1 in all."""
        versine = 2 * np.sin(self._half_angles[kind] / 2) ** 2
        area = 2 * np.pi * self._radius**2 * versine if versine else 1
        return area * hydro_core.cap_means(versine, count)

    def with_image(self, normal: Floats, point: Floats, sign: float) -> Radiator | None:
        return with_image(self, normal, point, sign)

    @cached_property
    def _far_terms(self) -> Complexes:
        """Each kind's far field as a Legendre series, (5.77), shape (kinds, count)."""
        ranges, raised, count = self.sources.ranges, self.sources.raised, self._count
        what = "k times a point's distance from the sphere"
        self._require_size(what, self.sources.farthest, _MAX_STAND_OFF)
        require_memory(160.0 * len(ranges) * count, "the table of modes", "use fewer elements")
        terms = np.empty((len(ranges), count), dtype=complex)
        if self.sources.stand_off:
            terms[raised] = self._modes.far_terms(count, ranges[raised])
        if flush := np.flatnonzero(~raised).tolist():
            terms[flush] = self._modes.far_terms(count) * [self.strengths(k, count) for k in flush]
        return terms

    def _zonal(self, units: Floats, terms: Complexes) -> Complexes:
        """Sum each kind's series between some directions and every element."""
        return zonal_sums(terms, self._layout.kind_of, versines_between(units, self.axes))

    def _moments(self, weights: Complexes) -> Complexes:
        return moments(self.axes, self.sources, self._far_terms, weights)

    def _far_field(self, units: Floats) -> LinearMap:
        count, shape, terms = self._count, (len(units), len(self.axes)), self._far_terms
        plain = RowBlocks(shape, lambda rows: self._zonal(units[rows], terms))
        if count > hydro_core.MAX_DEGREE:
            return plain

        def pays() -> bool:
            """In nanoseconds for each degree: harmonics pay for every order, and for each kind."""
            rings = min(shape[0], len(np.unique(units[:4096, 2])) * max(1, shape[0] // 4096))
            by_harmonics = (shape[1] + rings) * count / 2 + 3e4 * (min(len(terms), FEW_KINDS) + 1)
            return by_harmonics < 0.15 * shape[0] * shape[1]

        def terms_of(weights: Complexes) -> RingTerms:
            return partial(hydro_core.harmonic_rings, self._moments(weights))

        return RingSeries(plain, units, count, terms_of, count * count + shape[1], pays)

    def _series(self, r: float, points: Floats, *, real_part: bool = False) -> Complexes:
        kind_of, sources = self._layout.kind_of, self.sources
        versines = versines_between(points / r, self.axes)
        to_rims = angles_of(versines) - self._half_angles[kind_of]
        # A cap that covers the whole sphere has no rim.
        to_rims[:, self._half_angles[kind_of] > np.pi - 1e-9] = np.pi
        heights = np.log(sources.ranges / self._radius) + math.log(r / self._radius)
        gaps, x = np.hypot(to_rims, heights[kind_of]), self._modes.last_wave(heights.min())
        most = max(_MOST_NEAR_TERMS, 20 * int(x))
        apart = gaps[:, heights[kind_of] > 0] if real_part else gaps
        check_resolved(apart, x, most, self._radius, of_points=not self._layout.reach)
        if real_part and apart.min(initial=np.inf) * most > 20 * TAPER_GAP:
            most = max(most // 10, 20 * int(x))
        # In lossy shells, the terms of a point's own resistance fall as 1/n².
        ending = self._modes.tapered(r, x, most, slowest=1 if real_part else 2)
        entries = np.empty_like(versines, dtype=complex)
        for kind in np.flatnonzero(~sources.raised).tolist():
            ports, own = sources.ports[kind], partial(self.strengths, kind)
            sums = ending.from_surface([own], versines[:, ports].ravel(), gaps[:, ports].ravel())
            entries[:, ports] = sums.reshape(len(points), -1)
        if sources.stand_off:
            ports = np.flatnonzero(sources.raised[kind_of])
            kinds = np.tile(kind_of[ports], len(points))
            sums = ending.from_points(
                sources.ranges, kinds, versines[:, ports].ravel(), gaps[:, ports].ravel()
            )
            entries[:, ports] = sums.reshape(len(points), -1)
        return entries

    def radiated_products(self, weights: Complexes) -> Complexes:
        """Give conj(w)·R w' for every two beams."""
        n, n_bytes = np.arange(self._count), 100.0 * len(weights) * self._count**2
        require_memory(n_bytes, "the table of modes", "use fewer elements")
        shares = np.outer(np.where(n, 2, 1), 4 * np.pi / self._rho_c / (2 * n + 1))
        roots = self._moments(weights) * np.sqrt(shares)[..., None, None]
        rows = np.moveaxis(roots, 2, 0).reshape(len(weights), -1)
        return rows.conj() @ rows.T

    def _resistance(self) -> LinearMap:
        count, n, kind_of, far = self._count, len(self.axes), self._layout.kind_of, self._far_terms
        shares = 4 * np.pi / self._rho_c / (2 * np.arange(count) + 1)
        is_real = not (self.absorbs and self.sources.stand_off and len(far) > 1)

        def entries(rows: Indices) -> Complexes:
            block = np.empty((len(rows), n), dtype=complex)
            for own in np.unique(kind_of[rows]):
                terms, same = far[own].conj() * shares * far, kind_of[rows] == own
                block[same] = self._zonal(self.axes[rows[same]], terms.real if is_real else terms)
            return block

        def power(weights: Complexes) -> Floats:
            """A sum of squares, so weights that cancel keep their digits."""
            form = np.empty(len(weights))
            for beams in beam_blocks(weights, count * count + n):
                squares = (np.abs(self._moments(weights[beams])) ** 2).sum(axis=3)
                form[beams] = shares @ (2 * squares.sum(axis=0) - squares[0])
            return form

        plain = RowBlocks((n, n), entries)
        return (
            plain if count > hydro_core.MAX_DEGREE else Deferred(n, lambda: plain, power, "modes")
        )

    def _impedance(self) -> LinearMap:
        if not self._layout.reach:
            raise point_has_no_impedance()
        kind_of, x = self._layout.kind_of, self._modes.last_wave(0)

        def labelings() -> list[Indices]:
            chords = np.sqrt(versines_between(self.axes, self.axes))
            return [steps_of(chords, 1), self._layout.kind_pairs()]

        def entries(first: Indices, second: Indices) -> Complexes:
            values = np.empty(len(first), dtype=complex)
            chords = self.axes.take(first, axis=0) - self.axes.take(second, axis=0)
            versines = np.minimum(np.einsum("ij,ij->i", chords, chords) / 2, 2)
            for pairs in self._layout.by_kinds(first, second):
                kinds = [kind_of[first[pairs[0]]], kind_of[second[pairs[0]]]]
                halves, angles = self._half_angles[kinds], angles_of(versines[pairs])
                gaps = angles - halves.sum()
                most = touching_terms(x, halves.min(), np.abs(gaps), self._modes.softness)
                faces = [partial(self.strengths, kind) for kind in kinds]
                ending = self._modes.tapered(self._radius, x, most)
                values[pairs] = ending.from_surface(faces, versines[pairs], np.maximum(gaps, 0))
            return values

        return DistinctPairs(self._symmetries(None, centred=True), labelings, entries, kind_of)
