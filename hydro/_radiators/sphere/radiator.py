"""The fields of caps on a rigid sphere, as Legendre series in the angle from each cap."""

from functools import partial

import numpy as np

import hydro_core

from ..._basics.caching import cached_property
from ..._basics.distinct import steps_of
from ..._basics.medium import Medium
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.blocks import RowBlocks
from ..._operators.coupling.distinct_pairs import DistinctPairs
from ..._operators.far_field_power import Deferred
from ..._operators.linear_map import LinearMap
from ..._operators.patterns.rings import RingSeries, RingTerms, beam_blocks, polar_form
from ..curved import CUBE, MAX_KR, CurvedBaffle, by_range
from ..layout import members
from ..modal import check_resolved, radiating_terms, tapers, touching_terms
from ..monopole import require_outside
from ..mounting import ArrayRadiator, Mounting, point_has_no_impedance

_MOST_NEAR_TERMS = 1_000_000


def angle_between(first: Floats, second: Floats) -> Floats:
    chords = [np.linalg.norm(first + sign * second, axis=-1) for sign in (-1, 1)]
    return 2 * np.arctan2(*chords)


def _versines(first: Floats, second: Floats) -> Floats:
    """Give 1 - cos of the angle between every two unit vectors; the chord keeps small ones."""
    from scipy.spatial.distance import cdist

    return np.minimum(cdist(first, second, "sqeuclidean") / 2, 2)


def _angles(versines: Floats) -> Floats:
    return 2 * np.arcsin(np.sqrt(versines / 2))


def _hankel_ratios(x: float, count: int) -> Complexes:
    """Give x h_{n+1}(x) / h_n(x)."""
    return hydro_core.bessel_ratios(-x * x, 1 + 1j * x, count, 0.5)[0]


class SphereRadiator(ArrayRadiator):
    def __init__(
        self, sphere: CurvedBaffle, mounting: Mounting, frequency: float, medium: Medium
    ) -> None:
        super().__init__(mounting, frequency, medium)
        self._require_size("the sphere's kR", sphere.radius, MAX_KR)
        self._sphere, self._radius, self._x = sphere, sphere.radius, self._k * sphere.radius
        self._axes, self._ports = self.positions / sphere.radius, members(self._layout.kind_of)
        self._half_angles = np.array([kind.reach for kind in self._layout.kinds]) / sphere.radius
        self._count = radiating_terms(self._x)
        self.size = 2 * sphere.radius
        self.outline = sphere.radius * CUBE

    @cached_property
    def port_areas(self) -> Floats:
        areas = [self._strengths(kind, 1)[0] for kind in range(len(self._ports))]
        return np.array(areas)[self._layout.kind_of]

    def _strengths(self, kind: int, count: int) -> Floats:
        """Give a cap's volume velocity in each mode; a point has 1 in all."""
        versine = 2 * np.sin(self._half_angles[kind] / 2) ** 2
        area = 2 * np.pi * self._radius**2 * versine if versine else 1
        return area * hydro_core.cap_means(versine, count)

    def _pressures(self, r: float, count: int) -> Complexes:
        """Give each mode's pressure at range r for unit volume velocity, (5.76)."""
        orders, ratios = np.arange(count), _hankel_ratios(self._x, count)
        terms = (2 * orders + 1) * self._x / (orders - ratios)
        if r > self._radius:  # times h_n(kr) / h_n(kR)
            steps = _hankel_ratios(self._k * r, count) / ratios * (self._radius / r)
            first = self._radius / r * np.exp(-1j * self._k * (r - self._radius))
            terms *= np.cumprod(np.append(first, steps[:-1]))
        return -1j * self._rho_c / (4 * np.pi * self._radius**2) * terms

    @cached_property
    def _far_terms(self) -> Complexes:
        """Each mode's far field for unit volume velocity, (5.77)."""
        x, orders = self._x, np.arange(self._count)
        ratios = _hankel_ratios(x, self._count)
        # j^n / h_n(x), which falls smoothly to zero where h_n overflows.
        inverses = np.cumprod(np.append(-1j * x * np.exp(1j * x), 1j * x / ratios[:-1]))
        scale = self._rho_c / (4 * np.pi * self._radius)
        return scale * (2 * orders + 1) * inverses / (orders - ratios)

    def _zonal(self, units: Floats, terms: Complexes) -> Complexes:
        """Sum a series, times each cap's strengths, between some directions and every element."""
        entries = np.empty((len(units), len(self._axes)), dtype=complex)
        for kind, ports in enumerate(self._ports):
            versines = _versines(units, self._axes[ports])
            own_terms = terms * self._strengths(kind, len(terms))
            entries[:, ports] = hydro_core.legendre_sums(own_terms, versines)
        return entries

    def _moments(self, weights: Complexes) -> Complexes:
        """Give the volume velocity in each spherical harmonic, with axes (m, n, beam, 2)."""
        polar, phasors = polar_form(self._axes)
        return np.asarray(
            sum(
                hydro_core.harmonic_moments(
                    polar[ports], np.angle(phasors[ports]), weights[:, ports], self._count
                )
                * self._strengths(kind, self._count)[:, None, None]
                for kind, ports in enumerate(self._ports)
            )
        )

    def _far_field(self, units: Floats) -> LinearMap:
        count, shape = self._count, (len(units), len(self._axes))
        plain = RowBlocks(shape, lambda rows: self._zonal(units[rows], self._far_terms))
        if count > hydro_core.MAX_DEGREE:
            return plain

        def pays() -> bool:
            """In nanoseconds for each degree: harmonics pay for every order, and for each kind."""
            rings = min(shape[0], len(np.unique(units[:4096, 2])) * max(1, shape[0] // 4096))
            by_harmonics = (shape[1] + rings) * count / 2 + 3e4 * (len(self._ports) + 1)
            return by_harmonics < 0.15 * shape[0] * shape[1]

        def terms_of(weights: Complexes) -> RingTerms:
            moments = self._moments(weights) * self._far_terms[:, None, None]
            return partial(hydro_core.harmonic_rings, moments)

        return RingSeries(plain, units, count, terms_of, count * count + shape[1], pays)

    def _near_field(self, points: Floats) -> LinearMap:
        ranges, kind_of = self._sphere._ranges(points), self._layout.kind_of
        units = points / np.linalg.norm(points, axis=1, keepdims=True)
        if not self._layout.reach:
            require_outside(units * ranges[:, None], self.positions, 0)

        def shell(r: float, rows: Indices) -> Complexes:
            versines = _versines(units[rows], self._axes)
            to_rims = _angles(versines) - self._half_angles[kind_of]
            # A cap that covers the whole sphere has no rim.
            to_rims[:, self._half_angles[kind_of] > np.pi - 1e-9] = np.pi
            gaps = np.hypot(to_rims, np.log(r / self._radius))
            check_resolved(
                gaps, self._x, _MOST_NEAR_TERMS, self._radius, of_points=not self._layout.reach
            )
            entries = np.empty_like(versines, dtype=complex)
            for kind, ports in enumerate(self._ports):
                entries[:, ports] = self._tapered_sums(
                    r, [kind], versines[:, ports].ravel(), gaps[:, ports].ravel(), _MOST_NEAR_TERMS
                ).reshape(len(rows), -1)
            return entries

        return by_range(ranges, len(kind_of), shell)

    def _tapered_sums(
        self, r: float, kinds: list[int], versines: Floats, gaps: Floats, most: int
    ) -> Complexes:
        """Give the pressure of one cap at range r, or its force on a second."""
        groups = list(tapers(gaps, self._x, most))
        longest = max(len(taper) for _, taper in groups)
        terms = self._pressures(r, longest)
        for kind in kinds:
            terms *= self._strengths(kind, longest)
        sums = np.empty(len(gaps), dtype=complex)
        for chosen, taper in groups:
            sums[chosen] = hydro_core.legendre_sums(terms[: len(taper)] * taper, versines[chosen])
        return sums

    def _resistance(self) -> LinearMap:
        count, n, kind_of = self._count, len(self._axes), self._layout.kind_of
        modes = self._pressures(self._radius, count).real

        def entries(rows: Indices) -> Complexes:
            block = np.empty((len(rows), n), dtype=complex)
            for own in np.unique(kind_of[rows]):
                terms, same = modes * self._strengths(own, count) + 0j, kind_of[rows] == own
                block[same] = self._zonal(self._axes[rows[same]], terms)
            return block

        def power(weights: Complexes) -> Floats:
            """A sum of squares, so weights that cancel keep their digits."""
            form = np.empty(len(weights))
            for beams in beam_blocks(weights, count * count + n):
                squares = (np.abs(self._moments(weights[beams])) ** 2).sum(axis=3)
                form[beams] = modes @ (2 * squares.sum(axis=0) - squares[0])
            return form

        plain = RowBlocks((n, n), entries)
        return (
            plain if count > hydro_core.MAX_DEGREE else Deferred(n, lambda: plain, power, "modes")
        )

    def _impedance(self) -> LinearMap:
        if not self._layout.reach:
            raise point_has_no_impedance()
        kind_of = self._layout.kind_of

        def labelings() -> list[Indices]:
            chords = np.sqrt(_versines(self._axes, self._axes))
            return [steps_of(chords, 1), self._layout.kind_pairs()]

        def entries(first: Indices, second: Indices) -> Complexes:
            values = np.empty(len(first), dtype=complex)
            chords = self._axes.take(first, axis=0) - self._axes.take(second, axis=0)
            versines = np.minimum(np.einsum("ij,ij->i", chords, chords) / 2, 2)
            for pairs in self._layout.by_kinds(first, second):
                kinds = [kind_of[first[pairs[0]]], kind_of[second[pairs[0]]]]
                halves, angles = self._half_angles[kinds], _angles(versines[pairs])
                gaps = np.maximum(angles - halves.sum(), 0)
                most = touching_terms(self._x, halves.min(), np.abs(angles - halves.sum()))
                values[pairs] = self._tapered_sums(self._radius, kinds, versines[pairs], gaps, most)
            return values

        return DistinctPairs(self._symmetries(None, centred=True), labelings, entries, kind_of)
