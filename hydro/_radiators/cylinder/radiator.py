"""The fields of patches on a rigid cylinder, as Fourier series in azimuth."""

import numpy as np

from hydro_core import fourier_sums

from ..._basics.distinct import distinct, pair_labels
from ..._basics.medium import Medium
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.blocks import RowBlocks
from ..._operators.coupling.distinct_pairs import DistinctPairs
from ..._operators.far_field_power import Deferred
from ..._operators.linear_map import LinearMap
from ..._operators.patterns.rings import RingSeries, beam_blocks
from ..curved import CUBE, MAX_KR, CurvedBaffle, by_range
from ..layout import members
from ..modal import check_resolved, tapers, touching_terms
from ..monopole import require_outside
from ..mounting import ArrayRadiator, Mounting, point_has_no_impedance
from .axial import AxialIntegral, radiating_angles
from .far_modes import FarModes
from .patches import Patches

_MOST_NEAR_TERMS = 30_000
_MOST_SURFACE_TERMS = 1_000_000  # high orders are cheap there
_MAX_PHASE = 2e5  # of k times a distance, since the axial integral follows every wavelength
_BLOCK = 2**22


def turn_between(first: Floats, second: Floats) -> Floats:
    """Give the angle, from 0 to π, between azimuths that lie within ±π."""
    turns = np.abs(first - second)
    return np.minimum(turns, 2 * np.pi - turns)


class CylinderRadiator(ArrayRadiator):
    def __init__(
        self, cylinder: CurvedBaffle, mounting: Mounting, frequency: float, medium: Medium
    ) -> None:
        super().__init__(mounting, frequency, medium)
        self._cylinder, radius = cylinder, cylinder.radius
        self._patches = patches = mounting.kept(
            "patches", lambda: Patches(self._layout, radius, self.origin)
        )
        self._require_size("the cylinder's kR", radius, MAX_KR)
        self._require_size("k times the array's height", patches.length, _MAX_PHASE)
        self._x = self._k * radius
        gain = self._rho_c * self._k / (2 * np.pi**2) + 0j
        if patches.endless:
            self.endless_axis = np.array([0.0, 0.0, 1.0])
            gain *= np.sqrt(-2j * np.pi / self._k)
        self._far = FarModes(patches, self._k, gain)
        self.outline = self.origin + CUBE * [radius, radius, patches.length / 2]
        self.size = float(np.hypot(2 * radius, patches.length))

    def _far_field(self, units: Floats) -> LinearMap:
        if self._patches.endless:
            azimuths = np.arctan2(units[:, 1], units[:, 0])
            units = np.column_stack([np.cos(azimuths), np.sin(azimuths), 0 * azimuths])
        far = self._far
        plain = RowBlocks((len(units), len(self.positions)), lambda rows: far.entries(units[rows]))
        return RingSeries(plain, units, far.count, far.terms_of, far.terms_per_beam)

    def _near_field(self, points: Floats) -> LinearMap:
        patches, kind_of = self._patches, self._layout.kind_of
        ranges = self._cylinder._ranges(points[:, :2])
        azimuths = np.arctan2(points[:, 1], points[:, 0])
        z = (points[:, 2] - self.origin[2]) * (not patches.endless)
        if not patches.endless and len(points):
            what = "k times a field point's range (use far_field there)"
            self._require_size(what, np.hypot(ranges, z).max(), _MAX_PHASE)
        if not self._layout.reach:
            placed = [ranges * np.cos(azimuths), ranges * np.sin(azimuths), points[:, 2]]
            require_outside(np.column_stack(placed), self.positions, 0)

        def shell(r: float, rows: Indices) -> Complexes:
            entries = np.empty((len(rows), len(kind_of)), dtype=complex)
            most = _MOST_NEAR_TERMS if r > patches.radius else _MOST_SURFACE_TERMS
            most += 40 * int(self._x)
            for kind, ports in enumerate(members(kind_of)):
                turns = turn_between(azimuths[rows, None], patches.azimuths[ports]).ravel()
                offsets = np.abs(z[rows, None] - patches.z[ports]).ravel()
                gaps = np.hypot(self._gaps([kind], turns, offsets), np.log(r / patches.radius))
                check_resolved(
                    gaps, self._x, most, patches.radius, of_points=not self._layout.reach
                )
                sums = self._sums(r, [kind], turns, offsets, gaps, most)
                entries[:, ports] = sums.reshape(len(rows), -1)
            return entries

        return by_range(ranges, len(kind_of), shell)

    def _gaps(self, kinds: list[int], turns: Floats, offsets: Floats) -> Floats:
        """Give the angle that sets how fast the series converges; see `modal`."""
        patches = self._patches
        if patches.rings[kinds].any():
            return np.full(len(turns), np.inf)
        halves = patches.half_angles[kinds]
        round_it = np.abs(turns - halves.sum())
        if len(kinds) == 2:  # the edges of two patches may also line up on the same side
            round_it = np.minimum(round_it, np.abs(turns - abs(halves[0] - halves[1])))
        round_it = np.minimum(round_it, np.abs(2 * np.pi - turns - halves.sum()))
        along = np.maximum(offsets - patches.heights[kinds].sum() / 2, 0) / patches.radius
        return np.hypot(round_it, along)

    def _sums(
        self,
        r: float,
        kinds: list[int],
        turns: Floats,
        offsets: Floats,
        gaps: Floats | None,
        most: int,
    ) -> Complexes:
        """Give the pressure of one element at range r, or its force on a second.

        Without `gaps`, only the waves that radiate are summed.
        """
        patches = self._patches
        integral = AxialIntegral(
            self._k,
            patches.radius,
            r,
            tuple(patches.heights[kinds].tolist()),
            float(offsets.max()),
            endless=patches.endless,
            radiating_only=gaps is None,
        )
        everything = np.arange(len(turns))
        if patches.rings[kinds].any():
            groups = [(everything, np.ones(1))]
        elif gaps is None:
            groups = [(everything, np.ones(self._far.count))]
        else:
            groups = list(tapers(gaps, self._x, most))
        lengths = np.empty(len(turns), dtype=np.intp)
        for chosen, taper in groups:
            lengths[chosen] = len(taper)
        factors = patches.doubling(int(lengths.max()))
        for kind in kinds:
            factors *= patches.strengths(kind, len(factors))

        # Each distinct offset gets one row of G, as long as the closest of its pairs needs.
        picks, offset_of = distinct(offsets, patches.length + offsets.max())
        needed = np.zeros(len(picks), dtype=np.intp)
        np.maximum.at(needed, offset_of, lengths)
        queue, sums = np.argsort(-needed, kind="stable"), np.empty(len(turns), dtype=complex)
        while len(queue):
            count = int(needed[queue[0]])
            batch, queue = np.split(queue, [max(1, min(4096, _BLOCK // count))])
            table = integral.table(offsets[picks[batch]], count)
            row_of = np.full(len(picks), -1)
            row_of[batch] = np.arange(len(batch))
            for chosen, taper in groups:
                chosen = chosen[row_of[offset_of[chosen]] >= 0]
                if len(chosen):
                    used, rows = np.unique(row_of[offset_of[chosen]], return_inverse=True)
                    terms = table[used, : len(taper)] * (factors[: len(taper)] * taper)
                    sums[chosen] = fourier_sums(terms, rows, np.exp(1j * turns[chosen]))
        return -1j * self._k * self._rho_c / (2 * np.pi**2 * patches.radius) * sums

    def _between(self, *, real_part: bool) -> LinearMap:
        patches, kind_of = self._patches, self._layout.kind_of

        def labelings() -> list[Indices]:
            return [
                pair_labels(patches.azimuths, 1, turn_between),
                pair_labels(patches.z, patches.length, lambda a, b: np.abs(a - b)),
                self._layout.kind_pairs(),
            ]

        def entries(first: Indices, second: Indices) -> Complexes:
            values = np.empty(len(first), dtype=complex)
            for pairs in self._layout.by_kinds(first, second):
                m, n = first[pairs], second[pairs]
                kinds = [kind_of[m[0]], kind_of[n[0]]]
                turns = turn_between(patches.azimuths[m], patches.azimuths[n])
                offsets = np.abs(patches.z[m] - patches.z[n])
                values[pairs] = between(kinds, turns, offsets)
            return values

        def between(kinds: list[int], turns: Floats, offsets: Floats) -> Complexes:
            gaps = None if real_part else self._gaps(kinds, turns, offsets)
            most = 0 if gaps is None else self._touching_terms(kinds, gaps)
            values = self._sums(patches.radius, kinds, turns, offsets, gaps, most)
            return values.real + 0j if real_part else values

        def at_offsets(offsets: Floats) -> Complexes:
            turns = turn_between(offsets[:, 0] / patches.radius, np.zeros(1))
            return between([0, 0], turns, np.abs(offsets[:, 1]))

        shifts = at_offsets if len(self._layout.kinds) == 1 else None
        symmetries = self._symmetries(shifts, patches.unrolled, axis=np.eye(3)[2], centred=True)
        return DistinctPairs(symmetries, labelings, entries, kind_of)

    def _touching_terms(self, kinds: list[int], gaps: Floats) -> int:
        patches = self._patches
        if patches.rings[kinds].any():
            return 1
        heights = patches.heights[kinds] / patches.radius
        sizes = np.append(patches.half_angles[kinds], heights[heights > 0])
        return touching_terms(self._x, sizes.min(), gaps)

    def _resistance(self) -> LinearMap:
        far, patches = self._far, self._patches

        def power(weights: Complexes) -> Floats:
            """The far-field integral (6.45), a sum of squares over modes and polar angles."""
            polar, steps = np.array([np.pi / 2]), np.ones(1)
            if not patches.endless:
                polar, steps = radiating_angles(self._x, self._k * patches.length)
                polar, steps = np.append(polar, np.pi - polar), np.tile(steps * np.sin(polar), 2)
            form, shares = np.zeros(len(weights)), 2 * np.pi / patches.doubling(far.count)
            for beams in beam_blocks(weights, far.terms_per_beam):
                terms_at = far.terms_of(weights[beams])
                for rings in chunks(len(polar), 2**20 // (len(form[beams]) * far.count)):
                    parts = terms_at(polar[rings]).view(float)
                    form[beams] += np.einsum("btmi,btmi->btm", parts, parts) @ shares @ steps[rings]
            return form / self._rho_c

        return Deferred(len(self.positions), lambda: self._between(real_part=True), power, "modes")

    def _impedance(self) -> LinearMap:
        if not self._layout.reach:
            raise point_has_no_impedance()
        return self._between(real_part=False)
