"""The highest side lobe on the sphere, for 1,024 elements. Errors are in dB."""

from functools import partial

import numpy as np
from scipy import ndimage

import hydro

from .inputs import FREQUENCY, Floats, K
from .measure import Job, Row, race

COUNT = 1024
TOWARD = hydro.direction(20, 10)


def climbed(phases: Floats, units: Floats, longest: float) -> tuple[Floats, Floats]:
    """Take Newton's steps on |F|² from all the seeds at once; give the tops and their |F|."""
    products = (phases[:, :, None] * phases[:, None]).reshape(-1, 9)
    moments = np.column_stack([np.ones(COUNT), 1j * phases, -products])
    for _ in range(5):
        sums = np.exp(1j * ((units - TOWARD) @ phases.T)) @ moments
        field, slopes = sums[:, :1].conj(), sums[:, 1:4]
        gradients, bends = (field * slopes).real, (field * sums[:, 4:]).real.reshape(-1, 3, 3)
        bends = bends + (slopes[:, :, None] * slopes[:, None].conj()).real
        bends -= np.vecdot(gradients, units)[:, None, None] * np.eye(3)
        tangents = np.linalg.svd(units[:, None]).Vh[:, 1:]
        values, vectors = np.linalg.eigh(tangents @ bends @ tangents.mT)
        axes = vectors.mT @ tangents
        lengths = np.clip(np.vecdot(axes, gradients[:, None]) / np.abs(values), -longest, longest)
        units = units + (lengths[:, None] @ axes)[:, 0]
        units /= np.linalg.norm(units, axis=1, keepdims=True)
    return units, np.abs(field[:, 0])


def numpy_search(positions: Floats, to_a_lobe: int, *, as_plane: bool = False) -> float:
    """Sample in single precision, and climb from the highest samples outside the main lobe.

    A plane in y-z needs only the front half, and `as_plane` makes its sums one matrix product.
    """
    phases = K * positions
    step = np.pi / to_a_lobe / (np.linalg.norm(phases, axis=1).max() + 4)
    if as_plane:
        y, z = np.meshgrid(sines := np.arange(-1, 1 + step, step), sines, indexing="ij")
        angles = [np.outer(sines - TOWARD[i], phases[:, i]).astype(np.float32) for i in (1, 2)]
        rows, columns = (np.cos(one) + 1j * np.sin(one) for one in angles)
        levels = np.abs(rows @ columns.T) * (y * y + z * z < 1)
        units = np.stack([np.sqrt(np.maximum(1 - y * y - z * z, 0)), y, z], axis=-1)
    else:
        span, spacing = 180 if positions[:, 0].any() else 90, np.degrees(step)
        units = hydro.direction(
            np.arange(-span, span, spacing), np.arange(-90, 90, spacing)[:, None]
        )
        levels, single = np.empty(units.shape[:2]), phases.T.astype(np.float32)
        for row, ring in enumerate((units - TOWARD).astype(np.float32)):
            turns = ring @ single
            levels[row] = np.hypot(np.cos(turns).sum(axis=1), np.sin(turns).sum(axis=1))
    seeds = (levels == ndimage.maximum_filter(levels, 3)) & (levels < COUNT / np.sqrt(2))
    seeds &= levels > 0.5 * levels[seeds].max()
    tops = climbed(phases, units[seeds], step / 2)[1]
    return float(20 * np.log10(tops[tops < COUNT / np.sqrt(2)].max() / COUNT))


def scattered(sizes: list[float], name: str) -> Job:
    positions = np.random.default_rng(0).uniform(-0.5, 0.5, (COUNT, 3)) * sizes
    array, exact = hydro.Array(positions), numpy_search(positions, 8)
    rows = [
        Row("hydro", lambda: hydro.peak_sidelobe(hydro.steer(array, FREQUENCY, TOWARD)).level_db),
        Row(
            "NumPy, 4 samples to a lobe and Newton's steps", partial(numpy_search, positions, 4), 20
        ),
        Row("the same with 2, which can miss a narrow lobe", partial(numpy_search, positions, 2)),
    ]
    if not sizes[0]:
        as_plane = partial(numpy_search, positions, 4, as_plane=True)
        rows.append(Row("NumPy for planes alone, 4 samples by a matrix product", as_plane, 20))
    title = f"Highest side lobe on the sphere, 1,024 points at random in {name}"
    return title, race(rows, lambda found: abs(found - exact))


def plane_sidelobe() -> Job:
    return scattered([0, 20, 20], "a square of 20 λ")


def volume_sidelobe() -> Job:
    return scattered([10, 10, 10], "a cube of 10 λ")


JOBS = (plane_sidelobe, volume_sidelobe)
