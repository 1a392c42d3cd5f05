"""The fields of points and pistons on a cylinder."""

from collections.abc import Callable

import numpy as np

from ..._basics.caching import cached_property
from ..._basics.distinct import pair_labels
from ..._basics.medium import Medium
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.blocks import RowBlocks
from ..._operators.composed import Sum
from ..._operators.coupling.distinct_pairs import DistinctPairs
from ..._operators.far_field_power import Deferred
from ..._operators.linear_map import LinearMap
from ..._operators.patterns.rings import RingSeries
from ..curved import CUBE, MAX_KR, CurvedBaffle
from ..curved_radiator import CurvedRadiator
from ..mounting import Mounting, point_has_no_impedance
from .far_modes import FarModes
from .patches import Patches, turn_between
from .power import RadiatedPower
from .sums import PairSums
from .transfer import Transfer

_MAX_PHASE = 2e5  # of k times a distance, since the axial integral follows every wavelength


class CylinderRadiator(CurvedRadiator):
    def __init__(
        self, cylinder: CurvedBaffle, mounting: Mounting, frequency: float, medium: Medium
    ) -> None:
        super().__init__(cylinder, mounting, frequency, medium)
        self._patches = patches = mounting.kept(
            "patches", lambda: Patches(self.sources, self._radius, self.origin)
        )
        self._require_size("the cylinder's kR", self._radius, MAX_KR)
        self._require_size("k times the array's height", patches.length, _MAX_PHASE)
        farthest = self.sources.farthest
        self._require_size("k times a point's distance from the axis", farthest, MAX_KR)
        self._load = load = cylinder._load(frequency, medium)
        cylinder._require_radiating(load, patches.ranges[patches.kind_of], frequency)
        self._swallows_points = load.is_lossy
        self.absorbs = load.is_lossy or (load.guides and not patches.endless)
        if patches.endless:
            self.endless_axis = np.array([0.0, 0.0, 1.0])
        self.outline = self.origin + CUBE * [farthest, farthest, patches.length / 2]
        self.size = float(np.hypot(2 * farthest, patches.length))

    @cached_property
    def _far(self) -> FarModes:
        return FarModes(self._patches, self._load, self._k, self._rho_c)

    def _far_field(self, units: Floats) -> LinearMap:
        if self._patches.endless:
            azimuths = np.arctan2(units[:, 1], units[:, 0])
            units = np.column_stack([np.cos(azimuths), np.sin(azimuths), 0 * azimuths])
        far = self._far
        plain = RowBlocks((len(units), len(self.positions)), lambda rows: far.entries(units[rows]))
        return RingSeries(plain, units, far.count, far.terms_of, far.terms_per_beam)

    def _near_field(self, points: Floats) -> LinearMap:
        if not self._patches.endless and len(points):
            what = "k times a field point's range (use far_field there)"
            self._require_size(what, np.linalg.norm(points - self.origin, axis=1).max(), _MAX_PHASE)
        return super()._near_field(points)

    def _series(self, r: float, points: Floats, *, real_part: bool = False) -> Complexes:
        patches, azimuths = self._patches, np.arctan2(points[:, 1], points[:, 0])
        z = (points[:, 2] - self.origin[2]) * (not patches.endless)
        entries = np.empty((len(points), len(self.positions)), dtype=complex)
        for kind, ports in enumerate(self.sources.ports):
            turns = turn_between(azimuths[:, None], patches.azimuths[ports]).ravel()
            pairs = self._pairs([kind], turns, np.abs(z[:, None] - patches.z[ports]).ravel())
            sums = pairs.pressures(self._transfer(r, patches.ranges[kind]), real_part=real_part)
            entries[:, ports] = sums.reshape(len(points), -1)
        return entries

    def _pairs(self, kinds: list[int], turns: Floats, offsets: Floats) -> PairSums:
        return PairSums(self._patches, kinds, turns, offsets, self._k, self._rho_c)

    def _transfer(self, *ranges: float) -> Transfer:
        raised = tuple(float(r) for r in ranges if r > self._radius)
        return Transfer(self._k, self._radius, self._load, raised)

    def _between(self, sums: Callable[[PairSums], Complexes]) -> LinearMap:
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
                values[pairs] = sums(self._pairs(kinds, turns, np.abs(patches.z[m] - patches.z[n])))
            return values

        def at_offsets(offsets: Floats) -> Complexes:
            turns = turn_between(offsets[:, 0] / patches.radius, np.zeros(1))
            return sums(self._pairs([0, 0], turns, np.abs(offsets[:, 1])))

        shifts = at_offsets if len(self._layout.kinds) == 1 else None
        symmetries = self._symmetries(shifts, patches.unrolled, axis=np.eye(3)[2], centred=True)
        return DistinctPairs(symmetries, labelings, entries, kind_of)

    def radiated_power(self) -> RadiatedPower:
        return RadiatedPower(self._patches, self._far, self._load, self._k, self._rho_c)

    def _resistance(self) -> LinearMap:
        power = self.radiated_power()
        shape = (len(self.positions), len(self.positions))

        def entries() -> LinearMap:
            one_range = not np.ptp(self.sources.ranges)
            smooth = self._between(power.between) if one_range else RowBlocks(shape, power.rows)
            if (leaks := power.leaks) is None:
                return smooth
            sharp = RowBlocks(shape, lambda rows: leaks[:, rows].conj().T @ leaks)
            return Sum([(1.0, smooth), (1.0, sharp)])

        return Deferred(shape[0], entries, power.form, "modes")

    def _impedance(self) -> LinearMap:
        if not self._layout.reach:
            raise point_has_no_impedance()
        return self._between(lambda pairs: pairs.forces(self._transfer()))
