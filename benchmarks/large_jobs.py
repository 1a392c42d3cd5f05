"""Large arrays, where hydro must find the structure and pick a method. That time is included."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

import hydro

from . import peers
from .inputs import (
    BAND,
    FAN,
    FREQUENCY,
    FULL_SPHERE,
    LOAD,
    PISTON,
    RHO_C_AREA,
    TOWARD,
    K,
    ball,
    hydro_band,
    hydro_directivity,
    hydro_pattern,
    hydro_solve,
    irregular_plane,
    pattern_error,
    random_plane,
    shuffled_grid,
    steering,
)
from .measure import Job, Row, race
from .peers import Complexes, Floats


@cache
def _yardstick_system() -> tuple[Complexes, Complexes]:
    matrix = np.random.default_rng(0).normal(size=(4096, 8192)).view(complex)
    return matrix, matrix[0].copy()


def yardstick(target: float) -> Row:
    solve = partial(np.linalg.solve, *_yardstick_system())
    return Row("T: `numpy.linalg.solve` of 4,096", solve, target, checked=False)


def _flat_pattern(tilt: float) -> list[Row]:
    """The peer is given the positions and directions in the plane's own axes."""
    flat = random_plane(100_000)
    axes = hydro.Array(np.eye(3)).rotated([1, 2, 0], tilt).positions
    positions = flat @ axes
    inputs = (K * flat[:, :2], steering(positions), FULL_SPHERE @ axes[:2].T)
    rows = [
        Row("hydro", partial(hydro_pattern, positions, FULL_SPHERE)),
        Row("bare finufft at 1e-12", partial(peers.finufft_pattern, *inputs), 1 / 1.3),
        Row("bare finufft at 1e-13", partial(peers.finufft_pattern, *inputs, 1e-13)),
    ]
    return race(rows, pattern_error(positions, FULL_SPHERE))


def flat_pattern() -> Job:
    return "Pattern, 100,000 random points in a plane, 1° grid", _flat_pattern(0)


def tilted_pattern() -> Job:
    return "The same in a tilted plane, where no two directions are alike", _flat_pattern(40)


def million() -> Job:
    positions = random_plane(1_000_000)
    peer = partial(peers.finufft_directivity, K * positions, steering(positions), TOWARD)
    exact = peer(1e-13 * 3, 1.05)
    rows = [
        Row("hydro", partial(hydro_directivity, positions), most_megabytes=3000),
        Row("Gauss rings on finufft", peer, 1),
    ]
    race(rows, lambda value: abs(value / exact - 1))
    return "Directivity, 1,000,000 random points in a plane", rows


def residual_of(positions: Floats) -> Callable[[Complexes], float]:
    """From every pair, whichever method solved."""
    array, forces = hydro.Array(positions, **PISTON), steering(positions)

    def error(velocities: Complexes) -> float:
        loads = hydro.active_impedance(array, FREQUENCY, velocities, method="direct") + LOAD
        return float(np.linalg.norm(loads * velocities - forces) / np.linalg.norm(forces))

    return error


def solve() -> Job:
    positions = irregular_plane(64)
    rows = [
        Row("hydro", partial(hydro_solve, positions)),
        Row('hydro, `method="dense"`', partial(hydro_solve, positions, "dense")),
        yardstick(2),
    ]
    return "Coupled solve, 4,096 irregular pistons", race(rows, residual_of(positions))


def grid_solve() -> Job:
    positions = shuffled_grid(64)
    rows = [Row("hydro", partial(hydro_solve, positions)), yardstick(50)]
    return "Coupled solve, 64 x 64 pistons in shuffled order", race(rows, residual_of(positions))


def large_grid_solve() -> Job:
    positions = shuffled_grid(316)
    peer = partial(
        peers.grid_velocities, K * positions, K / 2, RHO_C_AREA, LOAD, steering(positions)
    )
    rows = [
        Row("hydro", partial(hydro_solve, positions), most_megabytes=1000),
        Row("SciPy's GMRES on FFTs, with hydro's preconditioner", peer, 1),
    ]
    return "Coupled solve, 316 x 316 pistons", race(rows, residual_of(positions))


def band() -> Job:
    positions = ball(256, 5)
    peer = partial(peers.numpy_band_directivity, positions, K * BAND / FREQUENCY, FAN)
    rows = [
        Row("hydro", partial(hydro_band, positions)),
        Row("NumPy, a real matrix product for each frequency", peer, 5),
    ]
    exact = peer()
    race(rows, lambda values: float(np.abs(values / exact - 1).max()))
    return "Directivity of 360 beams at 100 frequencies, 256 irregular points", rows


JOBS = (
    flat_pattern,
    tilted_pattern,
    million,
    solve,
    grid_solve,
    large_grid_solve,
    band,
)
