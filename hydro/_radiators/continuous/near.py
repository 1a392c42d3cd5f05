"""The near field of a patch. Close to it the weights are interpolated onto finer rules."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..._basics.sphere_rules import highest_order
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.linear_map import LinearMap
from .patch import Patch, grid_of
from .plan import Plan
from .rule import AxisRule, Rule

# Takes field points and nodes, and maps the nodes' volume velocities to pressures.
Green = Callable[[Floats, Floats], LinearMap]

# Grading stops at this share of a coordinate. What is left of 1/R is that small on a surface, and
# its square in a volume.
_FINEST = {1: 1e-12, 2: 1e-9, 3: 1e-4}
_ON_A_CURVE = 1e-9
_NODES_AT_A_POLE = {1: 12, 2: 9, 3: 6}
_SLAB = 2**21  # nodes
_STEPS = np.linspace(-1, 1, 5)


class NearField(LinearMap):
    """Points that are well clear share a rule. Each of the others gets one graded towards it.

    A shared rule of more than `most_shared` nodes would cost a point more than its own.
    """

    def __init__(
        self,
        parts: Sequence[tuple[Plan, Rule]],
        points: Floats,
        wavenumber: float,
        green: Green,
        most_shared: int = 2**20,
    ) -> None:
        self._points, self._green = points, green
        self._starts = np.cumsum([0] + [len(rule) for _, rule in parts])
        self.shape = (len(points), int(self._starts[-1]))
        self._parts = [
            (rule, list(_groups(plan, rule, points, wavenumber, most_shared)))
            for plan, rule in parts
        ]

    def _terms(self) -> Iterator[tuple[Indices, slice, Rule, Rule, LinearMap]]:
        for (rule, groups), start in zip(self._parts, self._starts, strict=False):
            for rows, whole in groups:
                for fine in [rule] if whole is rule else _slabs(whole):
                    operator = self._green(self._points[rows], fine.positions())
                    yield rows, slice(start, start + len(rule)), rule, fine, operator

    def apply(self, weights: Complexes) -> Complexes:
        pressures = np.zeros((len(weights), self.shape[0]), dtype=complex)
        for rows, ports, rule, fine, operator in self._terms():
            measures = fine.measures()
            for beams in chunks(len(weights), _SLAB // len(fine)):
                own = weights[beams, ports]
                if fine is not rule:
                    own = rule.interpolate(own, fine.coordinates)
                pressures[beams, rows] += operator.apply(own * measures)
        return pressures

    def matrix(self) -> Complexes:
        self._require_room(copies=2)
        matrix = np.zeros(self.shape, dtype=complex)
        for rows, ports, rule, fine, operator in self._terms():
            entries = operator.matrix() * fine.measures()
            matrix[rows, ports] += (
                entries if fine is rule else rule.gather(entries, fine.coordinates)
            )
        return matrix


def _slabs(rule: Rule) -> Iterator[Rule]:
    """Split a rule along its first coordinate, to bound the memory."""
    first, n_slabs = rule.axes[0], -(-len(rule) // _SLAB)
    for own in np.array_split(np.arange(len(first.counts)), min(n_slabs, len(first.counts))):
        axes = [(first.edges[own[0] : own[-1] + 2], first.counts[own])]
        axes += [(axis.edges, axis.counts) for axis in rule.axes[1:]]
        yield Rule(rule.patch, [AxisRule(*axis) for axis in axes])


def _groups(
    plan: Plan, rule: Rule, points: Floats, wavenumber: float, most_shared: int
) -> Iterator[tuple[Indices, Rule]]:
    nodes, clearance = rule.positions(), plan.clearance(rule, wavenumber)
    outside = np.maximum(np.maximum(nodes.min(axis=0) - points, points - nodes.max(axis=0)), 0)
    distances = np.linalg.norm(outside, axis=1)
    feet = np.zeros((len(points), rule.patch.dimension))
    if (close := distances < clearance).any():
        feet[close], distances[close] = _feet(rule, nodes, points[close])

    fine, waiting = rule, np.ones(len(points), dtype=bool)
    while waiting.any() and (fine is rule or len(fine) <= most_shared):
        if (clear := waiting & (distances >= plan.clearance(fine, wavenumber))).any():
            yield np.flatnonzero(clear), fine
        waiting &= ~clear
        if max(axis.counts.max() for axis in fine.axes) > 2000:
            break
        fine = Rule(rule.patch, [AxisRule(axis.edges, 2 * axis.counts) for axis in fine.axes])
    for row in np.flatnonzero(waiting):
        if rule.patch.dimension == 1 and distances[row] <= _ON_A_CURVE * np.abs(nodes).max():
            raise ValueError(
                f"points[{row}] is on the line itself, where the pressure is infinite: move it "
                "out to the wire's radius"
            )
        axes = [_graded(rule, axis, feet[row], points[row]) for axis in range(len(rule.axes))]
        yield np.array([row]), Rule(rule.patch, axes)


def _feet(rule: Rule, nodes: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Give the coordinates of the nearest place on the patch to each point, and its distance."""
    from scipy.spatial import KDTree

    nearest = KDTree(nodes, balanced_tree=False, compact_nodes=False).query(points)[1]
    indices = np.unravel_index(nearest, rule.shape)
    feet = np.column_stack([axis.nodes[own] for axis, own in zip(rule.axes, indices, strict=True)])
    distances, patch = np.empty(len(points)), rule.patch
    lows, highs = np.array([edges[[0, -1]] for edges in patch.edges]).T
    moves = np.stack(np.broadcast_arrays(*grid_of([_STEPS] * patch.dimension)), axis=-1)
    moves = moves.reshape(-1, patch.dimension) * [np.diff(axis.nodes).max() for axis in rule.axes]
    for part in chunks(len(points), 4096):
        rows, share = np.arange(part.start, part.stop), 1.0
        # The search narrows until it is far finer than the distance that it has found.
        while len(rows) and share > 1e-13:
            trials = np.clip(feet[rows, None] + share * moves, lows, highs)
            gaps = np.linalg.norm(patch.place(trials.T).swapaxes(0, 1) - points[rows, None], axis=2)
            feet[rows] = trials[np.arange(len(rows)), gaps.argmin(axis=1)]
            distances[rows] = gaps.min(axis=1)
            rows = rows[gaps.max(axis=1) > 1.001 * distances[rows]]
            share *= 1 - 0.4 / patch.skew
    return feet, distances


def _graded(rule: Rule, axis: int, foot: Floats, point: Floats) -> AxisRule:
    """On the coordinate line through the foot, halve each piece that is longer than it is far."""
    patch, coarse = rule.patch, rule.axes[axis]
    finest = _FINEST[patch.dimension] * np.ptp(coarse.edges)
    edges = coarse.edges
    if np.abs(edges - foot[axis]).min() > finest / 10:
        edges = np.union1d(edges, foot[axis])
    while len(middles := _too_long(patch, axis, foot, point, edges, finest)):
        edges = np.union1d(edges, middles)

    # A piece needs nodes for its share of the parent's, which crowd towards the parent's ends.
    parents = np.searchsorted(coarse.edges, (edges[:-1] + edges[1:]) / 2) - 1
    ends = (np.array([edges[:-1], edges[1:]]) - coarse.edges[parents]) / np.diff(coarse.edges)[
        parents
    ]
    turns = np.diff(np.arccos(np.clip(1 - 2 * ends, -1, 1)), axis=0)[0] * coarse.counts[parents]
    for_waves = np.minimum(highest_order(turns, 9.4, spare=0) / 2, coarse.counts[parents])
    return AxisRule(edges, for_waves + _NODES_AT_A_POLE[patch.dimension] * patch.skew)


def _too_long(
    patch: Patch, axis: int, foot: Floats, point: Floats, edges: Floats, finest: float
) -> Floats:
    along = edges[:-1, None] + np.diff(edges)[:, None] * [0, 0.5, 1]
    places = patch.place([*foot[:axis], along, *foot[axis + 1 :]])
    lengths = np.linalg.norm(np.diff(places, axis=1), axis=2).sum(axis=1)
    near = lengths > np.linalg.norm(places[:, 1] - point, axis=1)
    return along[near & (np.diff(edges) > finest), 1]
