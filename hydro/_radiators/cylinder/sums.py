"""Pressures and forces between places on a cylinder, as Fourier series in azimuth."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hydro_core import fourier_sums

from ..._basics.distinct import distinct
from ..._basics.memory import require_memory
from ..._basics.types import Complexes, Floats, Indices
from ..modal import check_resolved, tapers, touching_terms
from .axial import AxialIntegral
from .patches import Patches
from .paths import Path, endless_path, path_to, path_with_ray
from .round_faces import Ending, RoundEndings
from .transfer import Symbol, Transfer

_MOST_NEAR_TERMS = 1_000_000
_BLOCK = 2**22

# Pairs by their indices, each lot with the weights that end its series.
Groups = list[tuple[Indices, Floats]]


@dataclass(frozen=True)
class PairSums:
    """Sums between one kind of element and field points, or between two kinds.

    The pairs are `turns` apart in azimuth, and `offsets` along the axis.
    """

    patches: Patches
    kinds: list[int]
    turns: Floats
    offsets: Floats
    k: float
    rho_c: float

    def pressures(self, transfer: Transfer, *, real_part: bool = False) -> Complexes:
        patches = self.patches
        if patches.round[self.kinds].any():
            endings = RoundEndings(patches, transfer, self.kinds)
            return self._round(transfer, endings.of_pressures(self.turns, self.offsets))
        gaps, x = np.hypot(self._gaps(), transfer.height), transfer.last_wave
        if real_part and not transfer.is_lossy:  # only waves that travel carry power
            gaps[:] = np.inf
        most, of_points = _MOST_NEAR_TERMS + 40 * int(x), not patches.half_angles.any()
        check_resolved(gaps, x, most, patches.radius, of_points=of_points)
        return self._straight(transfer, gaps, most)

    def forces(self, transfer: Transfer) -> Complexes:
        patches, kinds = self.patches, self.kinds
        if patches.round[kinds].any():
            endings = RoundEndings(patches, transfer, kinds)
            sums = self._round(transfer, endings.of_forces(self.turns, self.offsets))
            if kinds[0] == kinds[1] and len(
                own := endings.are_coincident(self.turns, self.offsets)
            ):
                area = patches.strengths(kinds[0], 1)[0]
                sums[own] += self._gain * area**2 * endings.own_remainder()
            return sums
        gaps, most = self._gaps(), 1
        if not patches.rings[kinds].any():
            sizes = np.append(patches.half_angles[kinds], np.divide(self._heights, patches.radius))
            most = touching_terms(transfer.last_wave, sizes.min(), gaps, transfer.load.softness)
        return self._straight(transfer, gaps, most)

    def over(self, symbol: Symbol, path: Path, groups: Groups) -> Complexes:
        """Give the sums of any symbol along any path. Pairs that are in no group get 0."""
        patches, turns, offsets = self.patches, self.turns, self.offsets
        sums = np.zeros(len(turns), dtype=complex)
        if patches.rings[self.kinds].any():
            groups = [(np.concatenate([chosen for chosen, _ in groups]), np.ones(1))]
        factors = patches.doubling(max(len(taper) for _, taper in groups))
        for kind in self.kinds:
            factors *= patches.strengths(kind, len(factors))
        integral = self._integral(symbol, endless_path(self._x) if patches.endless else path)

        # Each distinct offset gets one row of G, as long as the closest of its pairs needs.
        picks, offset_of = distinct(offsets, patches.length + offsets.max())
        needed = np.zeros(len(picks), dtype=np.intp)
        for chosen, taper in groups:
            needed[offset_of[chosen]] = np.maximum(needed[offset_of[chosen]], len(taper))
        queue = np.argsort(-needed, kind="stable")[: np.count_nonzero(needed)]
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
        return self._gain * sums

    @property
    def _x(self) -> float:
        return self.k * self.patches.radius

    @property
    def _gain(self) -> complex:
        return -1j * self.k * self.rho_c / (2 * np.pi**2 * self.patches.radius)

    @property
    def _heights(self) -> list[float]:
        """Those of the rectangles."""
        heights, rounded = self.patches.heights, self.patches.round
        return [float(heights[kind]) for kind in self.kinds if heights[kind] and not rounded[kind]]

    def _span(self, offsets: Floats) -> float:
        return float(offsets.max() + self.patches.heights[self.kinds].sum() / 2)

    def _integral(self, symbol: Symbol, path: Path) -> AxialIntegral:
        patches = self.patches
        rounded = Counter(kind for kind in self.kinds if patches.round[kind])

        def spectrum(gamma: NDArray[Any], orders: Floats) -> Any:
            tables = (
                patches.spectrum(one, gamma[:, None], orders) ** n for one, n in rounded.items()
            )
            return math.prod(tables)

        turning = float(sum(patches.half_angles[kind] for kind in rounded.elements()))
        return AxialIntegral(symbol, path, self._heights, spectrum if rounded else None, turning)

    def _straight(self, transfer: Transfer, gaps: Floats, most: int) -> Complexes:
        if self.patches.endless:
            path = endless_path(self._x)
        else:
            path = path_with_ray(transfer, self._span(self.offsets), self._heights)
        return self.over(transfer, path, list(tapers(gaps, transfer.last_wave, most)))

    def _round(self, transfer: Transfer, endings: Iterable[Ending]) -> Complexes:
        sums = np.zeros(len(self.turns), dtype=complex)
        for chosen, share, around, along in endings:
            require_memory(100 * around.end, "the cylinder's series", "use larger elements")
            span = max(self._span(self.offsets[chosen]), 3 / along.width)
            legs = path_to(along.end, transfer, span).legs
            path = Path([leg._replace(weights=leg.weights * along(leg.gamma.real)) for leg in legs])
            sums += share * self.over(transfer, path, [(chosen, around(np.arange(around.end)))])
        return sums

    def _gaps(self) -> Floats:
        """Give the angle that sets how fast the series converges; see `modal`."""
        patches, kinds, turns = self.patches, self.kinds, self.turns
        if patches.rings[kinds].any():
            return np.full(len(turns), np.inf)
        halves = patches.half_angles[kinds]
        round_it = np.abs(turns - halves.sum())
        if len(kinds) == 2:  # the edges of two patches may also line up on the same side
            round_it = np.minimum(round_it, np.abs(turns - abs(halves[0] - halves[1])))
        round_it = np.minimum(round_it, np.abs(2 * np.pi - turns - halves.sum()))
        along = np.maximum(self.offsets - patches.heights[kinds].sum() / 2, 0) / patches.radius
        return np.hypot(round_it, along)
