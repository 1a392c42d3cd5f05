"""The near field of a patch. Close to it the weights are interpolated onto finer rules."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..._basics.geometry import spread_sample
from ..._basics.sphere_rules import highest_order
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.choice import TOLERANCE, record
from ..._operators.linear_map import LinearMap
from .patch import Patch, grid_of
from .plan import LOG_NEAR_ERROR, Plan
from .rule import AxisRule, Rule

# Takes field points and nodes, and maps the nodes' volume velocities to pressures.
Green = Callable[[Floats, Floats], LinearMap]

# Grading stops at this share of a coordinate. What is left of 1/R is that small on a surface, and
# its square in a volume.
_FINEST = {1: 1e-12, 2: 1e-9, 3: 1e-4}
_ON_A_CURVE, _ON_A_FACE = 1e-9, 1e-6
_NODES_AT_A_POLE = {1: 12, 2: 9, 3: 6}
_SLAB = 2**21  # nodes
_MOST_ON_A_PIECE = 4000
_SAMPLED_NODES = 2**13
_FINE = math.exp(-LOG_NEAR_ERROR)
# A rule's error is a share of the pressure that the nodes would give in phase. The largest true
# pressure is first taken to be this much of that.
_COHERENCE = 0.03
# In pairs of a point and a node: making one node with its weight, and grading a rule.
_NEW_NODE, _GRADING = 40, 2e6
_STEPS = np.linspace(-1, 1, 5)


class NearField(LinearMap):
    """Points at a like distance share a rule. Each of the closest gets one graded towards it.

    A shared rule of more than `most_shared` nodes would cost a point more than its own.
    """

    def __init__(
        self,
        parts: Sequence[tuple[Plan, Rule]],
        points: Floats,
        wavenumber: float,
        green: Green,
        most_shared: int = 2**22,
    ) -> None:
        self._points, self._green = points, green
        self._starts = np.cumsum([0] + [len(rule) for _, rule in parts])
        self.shape = (len(points), int(self._starts[-1]))
        self._parts = [_Approach(*part, points, wavenumber, most_shared) for part in parts]

    def _terms(self, share: float) -> Iterator[tuple[Indices, slice, Rule, Rule, LinearMap]]:
        for part, start in zip(self._parts, self._starts, strict=False):
            rule = part.rule
            for rows, whole in part.groups(share):
                for fine in [rule] if whole is rule else _slabs(whole):
                    nodes = part.nodes if fine is rule else fine.positions()
                    operator = self._green(self._points[rows], nodes)
                    yield rows, slice(start, start + len(rule)), rule, fine, operator

    def apply(self, weights: Complexes) -> Complexes:
        return self._summed(weights, TOLERANCE)

    def apply_within(self, weights: Complexes, tolerance: float) -> Complexes:
        if tolerance * _COHERENCE <= _FINE or not len(weights) * self.shape[0]:
            return self.apply(weights)
        record("product", "direct", "rules that follow the tolerance")
        pressures, sizes = self._summed(weights, tolerance), self._sizes_in_phase(weights)
        coherence = (np.abs(pressures).max(axis=1)[sizes > 0] / sizes[sizes > 0]).min(initial=1)
        if coherence >= _COHERENCE / 3:
            return pressures
        # A result that is mostly error says only that the truth is smaller still.
        known = coherence > 10 * tolerance * _COHERENCE
        return self._summed(weights, max(known * tolerance * coherence / _COHERENCE, TOLERANCE))

    def _summed(self, weights: Complexes, tolerance: float) -> Complexes:
        pressures = np.zeros((len(weights), self.shape[0]), dtype=complex)
        for rows, ports, rule, fine, operator in self._terms(max(tolerance * _COHERENCE, _FINE)):
            measures = fine.measures()
            for beams in chunks(len(weights), _SLAB // len(fine)):
                own = weights[beams, ports]
                if fine is not rule:
                    own = rule.interpolate(own, fine.coordinates)
                pressures[beams, rows] += operator.apply_within(own * measures, tolerance / 2)
        return pressures

    def _sizes_in_phase(self, weights: Complexes) -> Floats:
        """Give each beam's pressure if nothing cancelled, at about the loudest point for that."""
        sizes = np.zeros(len(weights))
        for part, start in zip(self._parts, self._starts, strict=False):
            rule = part.rule
            picks = spread_sample(len(rule), _SAMPLED_NODES)
            green = self._green(part.nearest_clear_point(), part.nodes[picks]).matrix()
            strengths = np.abs(weights[:, start + picks]) * rule.measures()[picks]
            sizes += strengths @ np.abs(green).sum(axis=0) * (len(rule) / len(picks))
        return sizes

    def matrix(self) -> Complexes:
        self._require_room(copies=2)
        matrix = np.zeros(self.shape, dtype=complex)
        for rows, ports, rule, fine, operator in self._terms(_FINE):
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


class _Approach:
    """How near each point comes to one patch, and the rules that it therefore needs."""

    def __init__(
        self, plan: Plan, rule: Rule, points: Floats, wavenumber: float, most_shared: int
    ) -> None:
        self._plan, self.rule, self._points = plan, rule, points
        self._k, self._most_shared = wavenumber, most_shared
        self.nodes = nodes = rule.positions()
        self._clearance = plan.clearance(rule, wavenumber)
        low, high = (np.array([end(column) for column in nodes.T]) for end in (np.min, np.max))
        outside = np.maximum(np.maximum(low - points, points - high), 0)
        self._distances = distances = np.linalg.norm(outside, axis=1)
        self._feet = np.zeros((len(points), rule.patch.dimension))
        if (close := distances < self._clearance).any():
            self._feet[close], distances[close] = _feet(rule, nodes, points[close])
        self._on_face = distances < _ON_A_FACE * (high - low).max()
        touching = close & (distances <= _ON_A_CURVE * np.abs([low, high]).max())
        if rule.patch.dimension == 1 and touching.any():
            raise ValueError(
                f"points[{touching.argmax()}] is on the line itself, where the pressure is "
                "infinite: move it out to the wire's radius"
            )

    def nearest_clear_point(self) -> Floats:
        """Give the nearest point (1, 3) that no single node dominates, or none, (0, 3)."""
        clear = np.flatnonzero(self._distances > min(1 / self._k, self._clearance))
        return self._points[clear[np.argsort(self._distances[clear])[:1]]]

    def groups(self, share: float) -> Iterator[tuple[Indices, Rule]]:
        """Yield points with a rule that errs there by this share of the field in phase."""
        rule, distances = self.rule, self._distances
        with np.errstate(divide="ignore", invalid="ignore"):
            steps = np.floor(2 * np.log2(distances / min(self._clearance, 1e30)))
        steps = np.minimum(steps, 0)
        for step in np.unique(steps):
            rows = np.flatnonzero(steps == step)
            if (shared := self._shared(rows, share)) is not None:
                yield rows, shared
                continue
            for row in rows:
                near = self._feet[row], self._points[row], share, bool(self._on_face[row])
                axes = [_graded(rule, axis, *near) for axis in range(len(rule.axes))]
                yield np.array([row]), Rule(rule.patch, axes)

    def _shared(self, rows: Indices, share: float) -> Rule | None:
        """Give the rule for all these points, unless their own would cost less."""
        rule, distance = self.rule, float(self._distances[rows].min())
        is_clear, new = distance >= self._clearance, 1 + _NEW_NODE / len(rows)
        if is_clear and share <= _FINE:
            return rule
        counts = self._plan.near_counts(self._k, distance, -math.log(share))
        n_nodes = math.prod(float(own.sum()) for own in counts)
        if is_clear:
            if n_nodes * new >= len(rule):
                return rule
        elif (
            n_nodes > max(self._most_shared, len(rule))
            or max(own.max() for own in counts) > _MOST_ON_A_PIECE
            or n_nodes * new > _GRADING + 4 * _NEW_NODE * len(rule)
        ):
            return None
        pairs = zip(rule.axes, counts, strict=True)
        return Rule(rule.patch, [AxisRule(axis.edges, _rounded(own)) for axis, own in pairs])


def _rounded(counts: Floats) -> Floats:
    """Round up to one of eight sizes an octave, so that Gauss rules are used again."""
    steps = 2 ** np.maximum(np.floor(np.log2(counts)) - 3, 1)
    return steps * np.ceil(counts / steps)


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


def _graded(
    rule: Rule, axis: int, foot: Floats, point: Floats, share: float, on_face: bool
) -> AxisRule:
    """On the coordinate line through the foot, halve each piece that is longer than it is far."""
    patch, coarse = rule.patch, rule.axes[axis]
    digits = math.log(share) / math.log(_FINE)  # as a share of all that there are
    finest = max(_FINEST[patch.dimension], share if on_face and patch.dimension > 1 else 0)
    finest *= np.ptp(coarse.edges)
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
    for_waves = np.minimum(highest_order(turns, 9.4 * digits, spare=0) / 2, coarse.counts[parents])
    return AxisRule(
        edges, for_waves + max(_NODES_AT_A_POLE[patch.dimension] * digits, 3) * patch.skew
    )


def _too_long(
    patch: Patch, axis: int, foot: Floats, point: Floats, edges: Floats, finest: float
) -> Floats:
    along = edges[:-1, None] + np.diff(edges)[:, None] * [0, 0.5, 1]
    places = patch.place([*foot[:axis], along, *foot[axis + 1 :]])
    lengths = np.linalg.norm(np.diff(places, axis=1), axis=2).sum(axis=1)
    near = lengths > np.linalg.norm(places[:, 1] - point, axis=1)
    return along[near & (np.diff(edges) > finest), 1]
