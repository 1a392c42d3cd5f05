"""Faces on a surface that can be laid flat, where a point is the complex number x + jy.

The long waves make a smooth kernel, which the body gives on a grid of offsets. The short ones reach
only from a face to itself and to its closest neighbours.
"""

from abc import abstractmethod
from typing import Any

import numpy as np

from ..._basics.distinct import distinct, distinct_rows
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.structure.lattice import Lattice
from ..._operators.structure.point_set import PointSet
from ..layout import members
from ..overlap import allowed_overlap
from ..plane.faces import Faces, in_space
from .body import CLOSEST_FACE, Body
from .boxes import Box
from .shapes import Shapes
from .surround import Taper, mean_halves, narrowest, reaches_for
from .tails import Tails

_BLOCK = 2**21
# Offsets within this share of a face count as one, which survey coordinates need.
_SAME = 1e-7
_POINT = Faces(np.array(0j), np.array(False))


class Unrolled(Body):
    centres: Complexes
    turns: Complexes
    # The offsets at which a face meets another, if the surface closes on itself.
    _laps: tuple[float, ...] = (0.0,)

    @abstractmethod
    def _kernel(
        self, box: Box, offsets: Complexes, heights: Floats | None, taper: Taper
    ) -> Complexes:
        """Give the tapered kernel (L, x, y) in a box about each offset.

        It is that of the surround's symbol, or with `heights` the pressure there.
        """

    @abstractmethod
    def _admittance(self, across: Floats, up: Floats) -> Complexes: ...

    def unsummed(self, gap: float) -> float:
        """Parallel sides lose nothing, and those that are nearly so lose the most."""
        askew = np.abs(self.turns - 1).max() > _SAME and not self.kinds.round.all()
        return super().unsummed(gap) * (5 if askew else bool(self.kinds.round.any()))

    def _wrapped(self, offsets: Complexes) -> Complexes:
        """Give the shortest way round."""
        return offsets

    def _seen(self, first: Indices, second: Indices) -> tuple[Complexes, Complexes]:
        back = self.turns[first].conj()
        offsets = self._wrapped(self.centres[second] - self.centres[first])
        return offsets * back, self.turns[second] * back

    def gaps(self, first: Indices, second: Indices) -> Floats:
        faces = (self.kinds[self.kind_of[own]] for own in (first, second))
        return _gaps(next(faces), next(faces), *self._seen(first, second))

    def lattice(self) -> Lattice | None:
        if len(self.kinds.halves) > 1 or np.abs(self.turns - 1).max() > _SAME:
            return None
        found = PointSet(in_space(self.centres), np.zeros(3)).lattice
        return found if found and found.deviation < _SAME * narrowest(self.kinds)[0] else None

    def blocks_at(self, shapes: Shapes, steps: Floats) -> Complexes:
        return self._turned_blocks(shapes, shapes, self._wrapped(steps @ [1, 1j, 0]), 1)

    def blocks(
        self, one: Shapes, other: Shapes, first: Indices, second: Indices
    ) -> tuple[Complexes, Indices]:
        offsets, turns = self._seen(first, second)
        angles, coarse = np.angle(turns), _SAME * 2.0**47
        scale = coarse * float(narrowest(self.kinds).min())
        picks, labels = distinct_rows(
            (offsets.real, scale), (offsets.imag, scale), (angles, coarse)
        )
        blocks = np.empty((len(picks), len(one), len(other)), dtype=complex)
        for own in members(distinct(angles[picks], coarse)[1]):
            turn = turns[picks[own[0]]] if abs(angles[picks[own[0]]]) > _SAME else 1
            blocks[own] = self._turned_blocks(one, other, offsets[picks[own]], turn)
        return blocks, labels

    def _turned_blocks(
        self, one: Shapes, other: Shapes, offsets: Complexes, turn: complex
    ) -> Complexes:
        faces = one.face, other.face
        parallel = turn == 1 and not (one.face.round or other.face.round)
        offsets = self._in_line(*faces, offsets) if parallel else offsets
        gaps = _gaps(*faces, offsets, turn)
        # Where the tails are added, the taper can be short.
        longest = max(max(face.halves.real, face.halves.imag) for face in faces)
        tailed = min(2 * float(longest), self._longest_reach)
        least = tailed if parallel else CLOSEST_FACE * float(max(map(mean_halves, faces)))
        # A large array's few shapes err by more than tapers that are half as long do.
        eased = gaps if one.basis is None else np.maximum(gaps, np.minimum(2 * gaps, tailed))
        reaches = reaches_for(eased, least, self._longest_reach)
        own = np.abs(offsets) < 1e-3 * narrowest(one.face)
        reaches[own] = tailed

        blocks = np.empty((len(offsets), len(one), len(other)), dtype=complex)
        for chosen, taper in self._tiers(reaches):
            blocks[chosen] = self._long(one, other, offsets[chosen], turn, taper)
        tails = Tails(self.surround, self._admittance, self._taper(tailed))
        if parallel:
            laps = offsets[:, None] + np.array(self._laps)
            if (near := _gaps(*faces, laps, 1) < tailed).any():
                np.add.at(blocks, np.nonzero(near)[0], tails.of_rectangles(one, other, laps[near]))
        elif own.any():
            blocks[own] += tails.of_round(one)
        return blocks

    def _in_line(self, one: Faces, other: Faces, offsets: Complexes) -> Complexes:
        """Put sides in line that only rounding keeps apart, since a soft surround feels any gap."""
        slack = min(allowed_overlap(min(narrowest(one), narrowest(other))), 2e-3 * narrowest(one))
        parts = []
        for part, laps in ((np.real, self._laps), (np.imag, (0.0,))):
            values, a, b = part(offsets), part(one.halves), part(other.halves)
            lines = np.add.outer(laps, [a + b, a - b, b - a, -a - b]).ravel()
            nearest = lines[np.abs(values[:, None] - lines).argmin(axis=1)]
            parts.append(np.where(np.abs(values - nearest) < slack, nearest, values))
        return parts[0] + 1j * parts[1]

    def _tiers(self, reaches: Floats) -> list[tuple[Indices, Taper]]:
        tiers = members(np.unique(reaches, return_inverse=True)[1])
        return [(own, self._taper(float(reaches[own[0]]))) for own in tiers]

    def _long(
        self, one: Shapes, other: Shapes, offsets: Complexes, turn: complex, taper: Taper
    ) -> Complexes:
        """Fit waves to the kernel over all the offsets between two faces' points."""
        spans = other.face.support(np.conj(turn) * np.array([1, 1j]))
        box = Box(complex(one.face.halves + spans @ [1, 1j]), taper.end, len(one) + len(other))
        # Opposite waves share their transforms but for a sign.
        half = box.wavevectors[: len(box) // 2]
        left = one.spectra(half)
        right = left if other is one and turn == 1 else other.spectra(half * np.conj(turn))
        blocks = np.empty((len(offsets), len(one), len(other)), dtype=complex)
        for part in chunks(len(offsets), _BLOCK // len(box)):
            waves = box.amplitudes(self._kernel(box, offsets[part], None, taper))
            ahead, back = waves[:, : len(half)], waves[:, ::-1][:, : len(half)]
            for phase, other_phase in ((1, 1), (1, 1j), (1j, 1), (1j, 1j)):
                rows = np.flatnonzero(one.phases == phase)
                columns = np.flatnonzero(other.phases == other_phase)
                if len(rows) and len(columns):
                    weights = ahead + back if phase == other_phase else ahead - back
                    weights *= np.conj(phase) * other_phase
                    sums = _weighted_products(weights, left[:, rows], right[:, columns])
                    blocks[part, rows[:, None], columns] = sums
        return blocks

    @abstractmethod
    def _laid_flat(self, points: Floats) -> tuple[Complexes, Floats, Floats]:
        """Give field points' feet, their heights, and the heights over which short waves fade."""

    def pressures(self, shapes: Shapes, faces: Indices, points: Floats) -> Complexes:
        feet, heights, fading = self._laid_flat(points)
        offsets = self._wrapped(self.centres[faces] - feet[:, None]) * self.turns[faces].conj()
        offsets, heights, fading = (
            offsets.ravel(),
            *(h.repeat(len(faces)) for h in (heights, fading)),
        )
        beyond = _gaps(self._with_rims(shapes.face), _POINT, offsets, 1)
        reaches = self._point_reaches(shapes.face, np.hypot(beyond, fading))
        values = np.empty((len(offsets), len(shapes)), dtype=complex)
        for chosen, taper in self._tiers(reaches):
            box, strengths = self._stand_ins(shapes, taper.end)
            for own in (chosen[part] for part in chunks(len(chosen), _BLOCK // len(box))):
                kernel = self._kernel(box, offsets[own], heights[own], taper)
                rows = kernel.reshape(len(own), -1)
                values[own] = rows.real @ strengths.T + 1j * (rows.imag @ strengths.T)
        return values.reshape(len(points), len(faces), -1)

    def _with_rims(self, face: Faces) -> Faces:
        """Give a face whose rim lies where q jumps."""
        return face

    def _flat_sources(self, shapes: Shapes, faces: Indices) -> tuple[Complexes, Floats]:
        """Give the places (faces, K) from each centre, and the strengths, for `sources`."""
        box, strengths = self._stand_ins(shapes, self.k + self._creeping)
        return np.outer(self.turns[faces], box.x[:, None] + 1j * box.y), strengths


def _gaps(one: Faces, other: Faces, offsets: Complexes, turns: Any) -> Floats:
    """Give the widest of a few bands between faces; it is negative where they overlap."""
    normals = (np.exp(1j * np.angle(offsets)), 1 + 0j, 1j, turns + 0j, 1j * turns)
    rooms = (
        np.abs((offsets * np.conj(n)).real) - one.support(n) - other.support(n * np.conj(turns))
        for n in map(np.asarray, normals)
    )
    return np.max(list(rooms), axis=0)


def _weighted_products(weights: Complexes, left: Floats, right: Floats) -> Complexes:
    """Give Σ weights[l, n] left[n, a] right[n, b], by real matrix products."""
    parts = np.vstack([weights.real, weights.imag])
    if len(parts) < left.shape[1]:
        sums = np.array([left.T @ (row[:, None] * right) for row in parts])
    else:
        sums = np.stack([parts @ (column[:, None] * right) for column in left.T], axis=1)
    return sums[: len(weights)] + 1j * sums[len(weights) :]
