"""Elements that are too close to one another, and points that are too close to elements."""

from collections.abc import Callable, Iterator

import numpy as np

from hydro_core._pairs import PointTree

from .._basics.accuracy import EPSILON
from .._basics.progress import stage
from .._basics.types import Flags, Floats, Indices
from .layout import DRAWING_ROUNDING, Layout

_MOST_PAIRS = 2**20


def rounding_of(positions: Floats) -> float:
    """Give the length, in m, that a few operations on these coordinates may lose."""
    return 8 * EPSILON * float(np.abs(positions).max())


def allowed_overlap(half_sizes: float | Floats) -> Floats:
    """Give how far, in m, rounded positions may push touching faces into one another."""
    return np.minimum(1.5 * DRAWING_ROUNDING, 0.03 * half_sizes)


def first_closer_than(
    limit: float, points: Floats, positions: Floats, *, skip_self: bool = False
) -> tuple[int, int, float] | None:
    """Find the first point within `limit` of a position: both indices, and their distance.

    With `skip_self` the points are the positions, and none counts as close to itself.
    """
    with stage("checking the positions"):
        close = PointTree(positions).within(limit, None if skip_self else points)
    if not close.any():
        return None
    first = int(close.argmax())
    distances = np.linalg.norm(positions - points[first], axis=1)
    if skip_self:
        distances[first] = np.inf
    return first, int(distances.argmin()), float(distances.min())


def refuse_overlap(
    layout: Layout,
    reach: float,
    overlapping: Callable[[Indices, Indices], Flags],
    centres: Floats | None = None,
) -> None:
    """Test every pair of elements whose `centres` are within twice `reach`."""
    for first, second in close_pairs(layout.positions if centres is None else centres, 2 * reach):
        if first.size and (wrong := overlapping(first, second)).any():
            first, second = first[wrong], second[wrong]
            raise _overlap(layout, first.min(), second[first == first.min()].min())


def close_pairs(centres: Floats, limit: float) -> Iterator[tuple[Indices, Indices]]:
    """Yield the pairs within `limit` in batches, the lower index first."""
    from scipy.spatial import KDTree

    tree = KDTree(centres, balanced_tree=False, compact_nodes=False)
    if len(centres) ** 2 <= 4 * _MOST_PAIRS:
        first, second = tree.query_pairs(limit, output_type="ndarray").T.copy()
        yield first, second
        return
    # Batches start small, so that a heap of coincident elements is refused before it is listed.
    start, step = 0, 1
    while start < len(centres):
        batch = KDTree(centres[start : start + step])
        pairs = batch.sparse_distance_matrix(tree, limit, output_type="ndarray")
        first, second = pairs["i"] + start, pairs["j"]
        yield first[first < second], second[first < second]
        start += step
        step = max(1, min(4 * step, 4096, _MOST_PAIRS * step // (len(pairs) + 1)))


def round_overlap(layout: Layout) -> tuple[int, int, float] | None:
    """Find two equal round elements that do more than touch, to a part in 1e9."""
    contact, positions = 2 * layout.reach, layout.positions
    limit = max(contact * (1 - 1e-9) - rounding_of(positions), contact / 2)
    return first_closer_than(limit, positions, positions, skip_self=True) if contact else None


def refuse_round_overlap(layout: Layout) -> None:
    if found := round_overlap(layout):
        raise _overlap(layout, *found[:2])


def _overlap(layout: Layout, first: int, second: int) -> ValueError:
    distance = np.linalg.norm(layout.positions[first] - layout.positions[second])
    one, other = (layout.kinds[layout.kind_of[index]] for index in (first, second))
    return ValueError(
        f"positions: elements {first} and {second} overlap; their centres are {distance:.10g} m "
        f"apart, too close for {one}{'' if one == other else f' and {other}'}. "
        "Move them apart or make them smaller"
    )
