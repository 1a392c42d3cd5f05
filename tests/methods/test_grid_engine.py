"""The grid against sums over all pairs."""

import tracemalloc

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from hydro._basics import memory
from hydro._operators.grid.frame import Frame
from hydro._operators.grid.long_range import LongRange
from hydro._operators.grid.pair_sum import GridSum, Work
from hydro._operators.grid.split import Split
from hydro_core import PairKernel, _simd, _threads, pair_product
from hydro_core._grid import Grid, Sites
from hydro_core._pairs import PointTree

K = 2 * np.pi
TURN = Rotation.from_rotvec([0.3, -0.8, 0.5]).as_matrix()


def scattered(shape, count=400):
    """Points some wavelengths across, at a tilt and away from the origin."""
    rng = np.random.default_rng(count)
    points = rng.random((count, 3))
    rows = np.arange(count)
    if shape == "box":
        points[rows, rows % 3] = rows % 2
    if shape == "plate":
        points[:, 2] = rows % 2
    if shape == "clusters":
        points = points[rows % 5] + rng.normal(size=(count, 3)) * 10.0 ** -(2 + rows[:, None] % 2)
    sides = {"plate": [4, 3, 0.05], "line": [40, 0, 0], "plane": [9, 6, 0]}.get(shape, [3, 2, 1.5])
    return (points * sides) @ TURN + [20, -30, 5]


def strengths(*shape):
    return np.random.default_rng(shape).normal(size=(*shape, 2)) @ [1, 1j]


def error(values, exact):
    return np.linalg.norm(values - exact) / np.linalg.norm(exact)


def sum_error(kernel, targets, sources, work):
    weights = strengths(work.n_beams, len(sources))
    exact = pair_product(kernel, targets, sources, weights)
    return error(GridSum(kernel, targets, sources, work).apply(weights), exact)


@pytest.mark.parametrize("shape", ["box", "plate", "line", "clusters", "plane"])
@pytest.mark.parametrize(("k", "tolerance"), [(K, 1e-4), (K, 1e-7), (1e-4, 1e-7), (K / 2, 1e-12)])
def test_sum_meets_its_tolerance(shape, k, tolerance):
    points = scattered(shape)
    assert sum_error(PairKernel(k, 2 - 1j, 0), points, points, Work(tolerance)) < tolerance


@pytest.mark.parametrize("level", _simd.LEVELS)
@pytest.mark.parametrize("tolerance", [1e-4, 1e-9])
def test_each_instruction_set_with_kept_entries(level, tolerance):
    targets, sources, before = scattered("plate", 301), scattered("box"), _simd.level()
    _simd.limit(level)
    try:
        missed = sum_error(PairKernel(K, 1, 0), targets, sources, Work(tolerance, 2, 30))
    finally:
        _simd.limit(before)
    assert missed < tolerance


@pytest.mark.parametrize("gap", [0.01, 0.7, 30])
@pytest.mark.parametrize("shape", ["plane", "line"])
def test_parallel_planes_take_a_flat_grid(shape, gap):
    sources, targets = scattered(shape), scattered("plane", 300) + [3, 1, gap] @ TURN
    kernel, work = PairKernel(K, 1, 0), Work(1e-10)
    assert str(GridSum(kernel, targets, sources, work)).count("x") == 1
    assert sum_error(kernel, targets, sources, work) < work.tolerance


@pytest.mark.parametrize(
    ("split", "single", "bound"),
    [(Split(K, 0.2, 7, 1.0), True, 1e-3), (Split.within(1e-9, K, 0.2), False, 1e-7)],
)
@pytest.mark.parametrize("shape", ["box", "plate", "plane"])
def test_dipoles_and_derivatives_follow_the_series(shape, split, single, bound):
    sources, targets = scattered(shape, 120), scattered(shape, 90)
    n_y, n_x = (strengths(len(one), 3).real for one in (sources, targets))
    monopoles, dipoles = strengths(2, len(sources))
    long = LongRange(split, Frame(sources, targets, K), (n_y, n_x), single=single)

    e = targets[:, None] - sources
    r = np.linalg.norm(e, axis=2)
    wave = np.exp(-1j * K * r)
    kernels = np.array([wave / r, -wave * (1 + 1j * K * r) / r**3, wave / r**5])
    kernels[2] *= 3 + 3j * K * r - (K * r) ** 2
    extent = 1.3 * split.reach
    close, table = r < extent, split.derivative_series(extent)
    kernels.real[:, close] = np.polynomial.chebyshev.chebval(
        2 * (r[close] / extent) ** 2 - 1, table
    )
    g, g1, g2 = kernels
    at_x, at_y = np.einsum("mnj,mj->mn", e, n_x), np.einsum("mnj,nj->mn", e, n_y)

    values, slopes = long.fields(monopoles, dipoles)
    assert error(values, g @ monopoles - (g1 * at_y) @ dipoles) < bound
    second = g2 * at_x * at_y + g1 * (n_x @ n_y.T)
    assert error(slopes, (g1 * at_x) @ monopoles - second @ dipoles) < 4 * bound
    assert error(long.values(monopoles), g @ monopoles) < bound


@pytest.mark.parametrize("sides", [[40, 30, 0], [9, 5, 4]])
def test_threads_do_not_change_the_bits(sides):
    points, before = np.random.default_rng(0).random((6000, 3)) * sides, _threads.count()
    results = []
    try:
        for count in (1, 3):
            _threads.set_count(count)
            grid = GridSum(PairKernel(K, 1, 0), points, points, Work(1e-6, 1, 30))
            results.append(grid.apply(strengths(1, len(points))))
    finally:
        _threads.set_count(before)
    assert np.array_equal(*results)


@pytest.mark.parametrize("count", [1, 7, 100, 1001])
def test_neighbourhoods_keep_each_point_once(count):
    points = np.random.default_rng(count).integers(0, 6, (count, 3)).astype(float)  # with ties
    kept, size = min(count, 16), min(count, 40)
    members = PointTree(points, kept).neighbourhoods(size)
    own = [row[size - min(kept, count - kept * i) :] for i, row in enumerate(members)]
    assert np.array_equal(np.sort(np.concatenate(own)), np.arange(count))
    for row, inner in zip(members, own, strict=True):
        assert len(set(row)) == size
        nearest = np.clip(points, points[inner].min(axis=0), points[inner].max(axis=0))
        gaps = np.linalg.norm(points - nearest, axis=1)
        assert gaps[row].max() <= np.delete(gaps, row).min(initial=np.inf)


def test_a_cluster_is_counted_before_its_entries_are_kept(monkeypatch):
    """All pairs of the heap are near on any grid, and 160 MB would hold them."""
    points = np.vstack(
        [scattered("plane"), scattered("plane", 4400) * 1e-9 + scattered("plane")[0]]
    )
    kernel, work = PairKernel(K, 1, 0), Work(1e-9, 1, 30)
    assert GridSum(kernel, points, points, work).n_bytes > 8 * 4400**2
    monkeypatch.setattr(memory, "available_bytes", lambda: 10**8)
    grid, weights = GridSum(kernel, points, points, work), strengths(1, len(points))
    tracemalloc.start()
    sums = grid.apply(weights)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < grid.n_bytes < 1e8
    assert error(sums, pair_product(kernel, points, points, weights)) < work.tolerance


def test_the_core_refuses_what_would_reach_past_its_arrays():
    window, sites = np.ones((3, 4)), Sites([1, 1, 8], 4, [[0, 0, 4.5]])
    grid = Grid([1, 1, 8], [1, 1, 16], window, np.ones((1, 1, 9)))
    for call, reason in [
        (lambda: Sites([1, 1, 8], 4, [[0, 0, 5]]), "on the grid"),
        (lambda: Sites([1, 1, 8], 4, [[0, 0, np.nan]]), "on the grid"),
        (lambda: Grid([1, 1, 8], [1, 1, 14], window, np.ones((1, 1, 8))), "prime factor"),
        (lambda: Grid([1, 1, 8], [1, 1, 16], window, np.ones((1, 1, 8))), "spectrum"),
        (lambda: grid.convolve(sites, Sites([1, 1, 9], 4, [[0, 0, 0]]), [1]), "another grid"),
        (lambda: grid.convolve(sites, sites, [1, 2]), "shape"),
        (lambda: grid.convolve(sites, sites, [1], [1]), "normals"),
        (lambda: PointTree([[0, 0, np.inf]]), "finite"),
        (lambda: PointTree(np.eye(3)).neighbourhoods(4), "size"),
    ]:
        with pytest.raises(ValueError, match=reason):
            call()
