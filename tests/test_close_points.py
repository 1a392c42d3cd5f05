"""The search for points that are too close, against all pairs."""

import numpy as np
import pytest

from hydro._radiators.overlap import first_closer_than

SURVEY = np.array([5e5, 6e6, 0])


@pytest.mark.parametrize("count", [1, 2, 9, 700])
@pytest.mark.parametrize("limit", [-1, 0, 0.01, 0.05, 2])
@pytest.mark.parametrize("own", [False, True])
def test_the_first_close_point_is_found_with_its_nearest(count, limit, own):
    rng = np.random.default_rng(count)
    positions = rng.random((count, 3)) + SURVEY
    points = positions if own else rng.random((300, 3)) + SURVEY
    distances = np.linalg.norm(points[:, None] - positions, axis=2)
    if own:
        np.fill_diagonal(distances, np.inf)
    rows = np.flatnonzero(distances.min(axis=1) <= limit)
    first = next(((i, distances[i].argmin(), distances[i].min()) for i in rows), None)
    assert first_closer_than(limit, points, positions, skip_self=own) == first


def test_a_heap_of_coincident_points_is_found():
    heap = np.zeros((200_000, 3))
    assert first_closer_than(0, heap, heap, skip_self=True) == (0, 1, 0)
    assert first_closer_than(1, heap[:0], heap) is None
