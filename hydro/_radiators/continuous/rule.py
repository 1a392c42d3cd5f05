"""Products of Gauss rules on a patch, whose nodes both integrate and interpolate."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from ..._basics.caching import cached_property
from ..._basics.quadrature import gauss_rule
from ..._basics.types import Complexes, Floats, Indices
from .patch import Patch, grid_of

_BLOCK = 2**20


class AxisRule:
    """At least `counts` Gauss nodes between each two `edges` of one coordinate."""

    def __init__(self, edges: Floats, counts: Floats | Indices) -> None:
        self.edges, self.counts = edges, 2 * np.ceil(counts / 2).astype(np.intp)
        self.starts = np.append(0, np.cumsum(self.counts))

    def __len__(self) -> int:
        return int(self.starts[-1])

    def _joined(self, column: int) -> Floats:
        parts = np.concatenate([gauss_rule(count)[column] for count in self.counts.tolist()])
        return parts * np.diff(self.edges).repeat(self.counts)

    @cached_property
    def nodes(self) -> Floats:
        return self.edges[:-1].repeat(self.counts) + self._joined(0)

    @cached_property
    def weights(self) -> Floats:
        return self._joined(1)

    def interpolants(self, places: Floats) -> Iterator[tuple[slice, slice, Floats]]:
        """Yield the blocks of the matrix from values at the nodes to those at sorted `places`."""
        bounds = np.concatenate([[0], np.searchsorted(places, self.edges[1:-1]), [len(places)]])
        for piece in np.flatnonzero(np.diff(bounds)):
            nodes, weights = gauss_rule(int(self.counts[piece]))
            sizes = np.sqrt(nodes * nodes[::-1] * weights)  # the barycentric weights
            sizes[1::2] *= -1
            (low, high), own = self.edges[piece : piece + 2], self.starts[piece : piece + 2]
            for start in range(bounds[piece], bounds[piece + 1], step := _BLOCK // len(nodes) + 1):
                rows = slice(start, min(start + step, bounds[piece + 1]))
                gaps = ((places[rows] - low) / (high - low))[:, None] - nodes
                terms = sizes / np.where(gaps == 0, 1e-200, gaps)
                yield rows, slice(*own), terms / terms.sum(axis=1, keepdims=True)


class Rule:
    """Values on it have the shape (B, N), with the last coordinate running fastest."""

    def __init__(self, patch: Patch, axes: Sequence[AxisRule]) -> None:
        self.patch, self.axes = patch, tuple(axes)
        self.shape = tuple(map(len, axes))

    def __len__(self) -> int:
        return math.prod(self.shape)

    @property
    def coordinates(self) -> list[Floats]:
        return [axis.nodes for axis in self.axes]

    def positions(self) -> Floats:
        return self.patch.place(grid_of(self.coordinates)).reshape(-1, 3)

    def measures(self) -> Floats:
        weights = reduce(np.multiply.outer, [axis.weights for axis in self.axes])
        return (weights * self.patch.density(grid_of(self.coordinates))).ravel()

    def interpolate(self, values: Complexes, places: Sequence[Floats]) -> Complexes:
        """Give the values on the grid of these sorted coordinates."""
        return self._each_axis(values, places, back=False)

    def gather(self, values: Complexes, places: Sequence[Floats]) -> Complexes:
        """Apply the transpose of `interpolate`."""
        return self._each_axis(values, places, back=True)

    def _each_axis(self, values: Complexes, places: Sequence[Floats], back: bool) -> Complexes:
        n_beams = len(values)
        # Each pass takes the first axis and puts it last; the beams come round to the front again.
        turning = np.ascontiguousarray(values.T, dtype=complex)
        for axis, own in zip(self.axes, places, strict=True):
            n_from, n_to = (len(own), len(axis)) if back else (len(axis), len(own))
            source = turning.reshape(n_from, -1).view(float)
            target = np.zeros((n_to, source.shape[1]))
            for rows, nodes, block in axis.interpolants(own):
                if back:
                    target[nodes] += block.T @ source[rows]
                else:
                    target[rows] = block @ source[nodes]
            turning = np.ascontiguousarray(target.view(complex).T)
        return turning.reshape(n_beams, -1)
