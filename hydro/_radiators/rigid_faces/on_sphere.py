"""Rigid caps on a sphere. A cap is the disc that has the same distances from its centre."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import gammaln

from hydro_core._special import associated_legendre

from ..._basics.distinct import distinct
from ..._basics.geometry import default_width_axes
from ..._basics.medium import Medium
from ..._basics.memory import require_memory
from ..._basics.special import sinc
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.linear_map import Product
from ..curved import CurvedBaffle
from ..curved_radiator import CurvedRadiator
from ..cylinder.transfer import DebyeWaves
from ..layout import members
from ..modal import radiating_terms
from ..mounting import Mounting
from ..radial import RadialWaves
from ..sphere.harmonics import angle_between
from ..sphere.radiator import SphereRadiator
from .body import CLOSEST_FACE
from .boxes import HINT
from .curved import CurvedBody
from .profiles import rim_rule
from .shapes import Shapes, Symmetry
from .surround import reaches_for
from .tails import Tails

_BLOCK = 2**22
_MOST_TERMS, _MOST_HARMONICS = 600_000, 400
_SNUG = 16  # times as many terms


class OnSphere(CurvedBody):
    model = SphereRadiator

    def __init__(
        self,
        sphere: CurvedBaffle,
        mounting: Mounting,
        frequency: float,
        medium: Medium,
        impedance: complex,
    ) -> None:
        largest = np.sort(mounting.layout.half_sizes[:, 0])[-2:] / sphere.radius
        if largest.sum() > np.pi - 1e-6:  # the caps leave no surround
            impedance = complex(np.inf)
        super().__init__(sphere, mounting, frequency, medium, impedance)
        # Two caps that nearly cover the sphere are close all along their rims.
        self._is_snug = len(largest) == 2 and largest[0] * (1 / np.tan(largest)).sum() < 0.7
        assert mounting.layout.normals is not None
        self._axes, self._radii = mounting.layout.normals, self.kinds.halves.real[self.kind_of]
        widths = default_width_axes(self._axes)
        self._to_plane = widths + 1j * np.cross(self._axes, widths)
        if len(self._axes) == 1:
            self.symmetry = Symmetry.AXIAL
        self._kept_terms: dict[tuple[Shapes, int], Floats] = {}

    def gaps(self, first: Indices, second: Indices) -> Floats:
        arcs = self.radius * angle_between(self._axes[first], self._axes[second])
        return arcs - self._radii[first] - self._radii[second]

    def unsummed(self, gap: float) -> float:
        return 300 * super().unsummed(_SNUG * gap) if self._is_snug else super().unsummed(gap)

    def _samples(self, shapes: Shapes, phase: float) -> tuple[Floats, Floats, Floats]:
        """Give polar angles, their areas, and the shapes there without their cosines and sines."""
        (radial,), half = shapes.profiles, float(shapes.face.halves.real)
        rho, rest, steps = rim_rule(math.ceil(0.8 * phase + 3 * radial.degrees.max()) + 40)
        angles = half / self.radius * rho
        areas = 2 * np.pi * self.radius * half * np.sin(angles) * steps
        return angles, areas, shapes.from_plain(radial.values(rho, rest)[:, shapes.first])

    def gram(self, shapes: Shapes) -> Floats:
        _, areas, values = self._samples(shapes, 10)
        alike = (shapes.families[:, :, None] == shapes.families[:, None]).all(axis=0)
        return (values.T * areas) @ values * alike

    def _terms(self, shapes: Shapes, count: int) -> Floats:
        """Give the integrals (count, S) of the shapes times the harmonics of their own order."""
        if (key := (shapes, count)) not in self._kept_terms:
            phase = count * float(shapes.face.halves.real) / self.radius
            (angles, areas, values), orders = self._samples(shapes, phase), shapes.families[0]
            require_memory(30.0 * count * len(shapes), "the series of a rigid cap", HINT)
            terms = np.zeros((count, len(shapes)))
            for part in chunks(len(angles), _BLOCK // count):
                for m, table in _legendre(angles[part], int(orders.max()), count):
                    terms[m:, orders == m] += table @ (
                        values[part, orders == m] * areas[part, None]
                    )
            self._kept_terms[key] = terms * np.where(orders, np.sqrt(2), 1)
        return self._kept_terms[key]

    def _modes(self, reach: float) -> tuple[RadialWaves, Floats]:
        """Give the waves, and the weights of each degree in a tapered kernel."""
        taper = self._taper(reach)
        if taper.end * self.radius > _MOST_TERMS:
            raise ValueError(
                "rigid faces under 1e-3 of the sphere's radius need too long a series: at that "
                "size, use a PlaneBaffle"
            )
        halves = np.arange(math.ceil(taper.end * self.radius)) + 0.5
        waves = RadialWaves(np.array([1j * self._x]), len(halves), spherical=True)
        return waves, halves * taper(halves / self.radius) / (2 * np.pi * self.radius**2)

    def _bearings(self, faces: Indices, units: Floats) -> Floats:
        """Give the azimuths about caps; where there is none, both caps of a pair agree."""
        return np.angle(np.einsum("ij,ij->i", self._to_plane[faces], units))

    def blocks(
        self, one: Shapes, other: Shapes, first: Indices, second: Indices
    ) -> tuple[Complexes, Indices]:
        starts, ends = self._axes[first], self._axes[second]
        angles = angle_between(starts, ends)
        picks, labels = distinct(angles, 1e4)
        least = CLOSEST_FACE * float(min(one.face.halves.real, other.face.halves.real))
        least /= _SNUG if self._is_snug else 1
        reaches = reaches_for(self.gaps(first[picks], second[picks]), least, self._longest_reach)
        aligned = np.empty((2, len(picks), len(one), len(other)), dtype=complex)
        for own in members(np.unique(reaches, return_inverse=True)[1]):
            aligned[:, own] = self._aligned(one, other, angles[picks[own]], float(reaches[own[0]]))

        # Azimuths count from the great circle through both caps, or any one if they are in line.
        poles = np.cross(starts, ends)
        in_line = np.linalg.norm(poles, axis=1, keepdims=True) < 1e-9
        poles = np.where(in_line, self._to_plane[first].imag, poles)

        def turned(shapes: Shapes, faces: Indices) -> Floats:
            bearings = self._bearings(faces, np.cross(poles, self._axes[faces]))
            return np.outer(bearings, shapes.families[0]) - np.pi / 2 * shapes.families[1]

        left, right = turned(one, first)[:, :, None], turned(other, second)[:, None]
        blocks = np.empty((len(first), len(one), len(other)), dtype=complex)
        for part in chunks(len(first), _BLOCK // blocks[0].size):
            even, odd = aligned[:, labels[part]]
            blocks[part] = even * (np.cos(left[part]) * np.cos(right[part]))
            blocks[part] += odd * (np.sin(left[part]) * np.sin(right[part]))
        if (own_pairs := first == second).any():
            blocks[own_pairs] += self._tail(one, min(least, self._longest_reach))
        return blocks, np.arange(len(first))

    def _tail(self, shapes: Shapes, reach: float) -> Complexes:
        """To short waves, a cap is a disc with a shorter rim."""

        def admittance(across: Floats, up: Floats) -> Complexes:
            waves = DebyeWaves(np.array([1j * self._x]), self.radius * np.hypot(across, up))
            return self._admittances(waves.slopes[0] - 0.5)

        disc = Tails(self.surround, admittance, self._taper(reach)).of_round(shapes)
        return disc * sinc(np.array([shapes.face.halves.real / self.radius]))

    def _aligned(self, one: Shapes, other: Shapes, angles: Floats, reach: float) -> Complexes:
        """Give the blocks (2, L, S, S') as if all shapes were cosines, and then sines."""
        waves, tapered = self._modes(reach)
        weights = tapered * self.surround.symbol(self._admittances(waves.slopes[0])) / 2
        left, right = (self._terms(shapes, len(weights)) for shapes in (one, other))
        rows, columns = (members(shapes.families[0]) for shapes in (one, other))
        blocks = np.zeros((2, len(angles), len(one), len(other)), dtype=complex)
        size = 2 * len(weights) * len(rows) * len(columns)
        require_memory(40.0 * size, "the series of a rigid cap", HINT)
        for part in chunks(len(angles), 2 * _BLOCK // size):
            turns = _wigner(angles[part], len(rows), len(columns), len(weights))
            for m, mu in np.ndindex(len(rows), len(columns)):
                own, others = rows[m], columns[mu]
                terms = (left[:, own, None] * weights[:, None, None]) * right[:, None, others]
                terms = np.ascontiguousarray(terms.reshape(len(weights), -1)).view(float)
                same, opposite = (
                    (-1) ** (m + mu) * turns[:, 0, m, mu],
                    (-1) ** mu * turns[:, 1, m, mu],
                )
                sums = (np.array([same + opposite, same - opposite]).mT @ terms).view(complex)
                shape = (2, sums.shape[1], len(own), len(others))
                blocks[:, part, own[:, None], others] = sums.reshape(shape)
        return blocks

    def pressures(self, shapes: Shapes, faces: Indices, points: Floats) -> Complexes:
        stretches = (self.baffle._ranges(points) / self.radius).repeat(len(faces))
        units = (points / np.linalg.norm(points, axis=1, keepdims=True)).repeat(len(faces), axis=0)
        caps, (orders, sines) = np.tile(faces, len(points)), shapes.families
        angles = angle_between(units, self._axes[caps])
        half = float(shapes.face.halves.real) / self.radius
        to_rims = angles - half if half < np.pi - 1e-9 else np.pi  # a whole sphere has no rim
        reaches = self._point_reaches(
            shapes.face, self.radius * np.hypot(to_rims, np.log(stretches))
        )
        values = np.empty((len(caps), len(shapes)), dtype=complex)
        for tier in members(np.unique(reaches, return_inverse=True)[1]):
            waves, tapered = self._modes(float(reaches[tier[0]]))
            weights = tapered * self.surround.pressures(self._admittances(waves.slopes[0]))
            terms = self._terms(shapes, len(weights))
            for own in (tier[part] for part in chunks(len(tier), _BLOCK // 4 // len(weights))):
                levels, level_of = np.unique(stretches[own], return_inverse=True)
                series = (weights * waves.fades(levels))[level_of]
                for m, table in _legendre(angles[own], int(orders.max()), len(weights)):
                    sums = (series[:, m:] * table.T) @ terms[m:, orders == m]
                    values[np.ix_(own, orders == m)] = sums
        values *= np.cos(np.outer(self._bearings(caps, units), orders) - np.pi / 2 * sines)
        return values.reshape(len(points), len(faces), -1)

    def _products(self, points: CurvedRadiator) -> Product | None:
        assert isinstance(points, SphereRadiator)
        return points.radiated_products if radiating_terms(self._x) <= _MOST_HARMONICS else None

    def sources(self, shapes: Shapes, faces: Indices) -> tuple[Floats, Floats]:
        box, strengths = self._stand_ins(shapes, self.k + self._creeping)
        places = (box.x[:, None] + 1j * box.y).ravel()
        angles = np.abs(places) / self.radius
        across = ((places * sinc(angles))[:, None] * self._to_plane[faces, None].conj()).real
        along = self.radius * np.cos(angles)[:, None] * self._axes[faces, None]
        return along + across, strengths * sinc(angles)


def _legendre(angles: Floats, top: int, count: int) -> Iterator[tuple[int, Floats]]:
    """Give each order up to `top`, with its functions of the degrees from there to `count`."""
    first = np.ones(len(angles))
    for m in range(min(top + 1, count)):
        yield m, associated_legendre(np.cos(angles), first, m, count)
        first = first * np.sin(angles) * math.sqrt((2 * m + 1) / (2 * m + 2))


def _wigner(angles: Floats, n_rows: int, n_columns: int, count: int) -> Floats:
    """Give d^n for the orders (±m, μ), with the axes (n, sign, m, μ, angle)."""
    m = np.multiply.outer([1.0, -1.0], np.arange(n_rows))[:, :, None, None]
    mu = np.arange(n_columns, dtype=float)[:, None]
    apart, together, lowest = np.abs(m - mu), np.abs(m + mu), np.maximum(np.abs(m), mu)
    sizes = np.exp((gammaln(2 * lowest + 1) - gammaln(apart + 1) - gammaln(together + 1)) / 2)
    signs = np.where(m > mu, (-1) ** apart, 1)
    starts = signs * sizes * np.sin(angles / 2) ** apart * np.cos(angles / 2) ** together

    n = np.arange(count + 1.0).reshape(-1, 1, 1, 1, 1)
    roots = np.sqrt(np.maximum(n**2 - m**2, 0) * np.maximum(n**2 - mu**2, 0)) / np.maximum(n, 1)
    inverses = np.divide(1, roots[1:], out=np.zeros_like(roots[1:]), where=roots[1:] > 0)
    gains, backs = (2 * n[:-1] + 1) * inverses, roots[:-1] * inverses
    shifts, cosines = m * mu / np.maximum(n * (n + 1), 1), np.cos(angles)
    table = np.zeros((count, *starts.shape))
    table[0] = starts * (lowest == 0)
    for degree in range(count - 1):
        table[degree + 1] = gains[degree] * (cosines - shifts[degree]) * table[degree]
        table[degree + 1] -= backs[degree] * table[max(degree - 1, 0)]
        if degree < max(n_rows, n_columns):
            table[degree + 1] += starts * (lowest == degree + 1)
    return table
