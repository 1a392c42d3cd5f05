"""Irregular arrays on a grid: whole solves, and the bare product against fast multipoles."""

from dataclasses import replace
from functools import partial

import numpy as np

import hydro
from hydro._operators.grid.pair_sum import GridSum, Work
from hydro_core import PairKernel, pair_product

from .inputs import FREQUENCY, LOAD, PISTON, K, hydro_solve, irregular_plane, steering
from .large_jobs import residual_of, yardstick
from .measure import Job, Row, on_two_threads, race
from .peers import Complexes, Floats

_KERNEL = PairKernel(K, -1j * K, 0)  # exp(-jkr)/r, and nothing from a point to itself
_PRODUCTS = 30  # that a grid is planned for, as in a solve


def large_solve() -> Job:
    positions = irregular_plane(142)[:20_000]
    rows = [Row("hydro", partial(hydro_solve, positions), most_megabytes=1500), yardstick(1)]
    return "Coupled solve, 20,000 irregular pistons", race(rows, residual_of(positions))


def _million_pistons() -> Complexes:
    positions = irregular_plane(1000)
    array, forces = hydro.Array(positions, **PISTON), steering(positions)
    return hydro.solve_velocities(array, FREQUENCY, forces, LOAD, tolerance=1e-6)


def million_solve() -> Job:
    positions = irregular_plane(1000)
    forces, ports = steering(positions), np.arange(0, len(positions), 2500)

    def residual(velocities: Complexes) -> float:
        """From every pair of 400 rows."""
        kernel = hydro.Array(positions[:2], **PISTON).at(FREQUENCY).impedance().kernel
        loads = pair_product(kernel, positions[ports], positions, velocities[None])[0]
        misses = loads + LOAD * velocities[ports] - forces[ports]
        return float(np.linalg.norm(misses) / np.linalg.norm(forces[ports]))

    rows = [Row("hydro", _million_pistons, most_megabytes=6000), yardstick(1 / 30)]
    return "Coupled solve, 1,000,000 irregular pistons, to 1e-6", race(rows, residual, rounds=1)


def million_solve_threads() -> Job:
    return "The same on two threads", on_two_threads(_million_pistons, 1.6, 1, 1)


def _sphere(diameter: float) -> Floats:
    """A Fibonacci spiral with 100 points to the square wavelength."""
    turns = np.arange(int(100 * np.pi * diameter**2)) + 0.5
    elevations = np.degrees(np.arcsin(1 - 2 * turns / len(turns)))
    return diameter / 2 * hydro.direction(turns * 180 * (3 - 5**0.5) % 360, elevations)


def _jittered(*counts: int) -> Floats:
    """Half a wavelength apart."""
    sites = np.indices(counts).reshape(3, -1).T
    jitter = np.random.default_rng(0).uniform(-0.2, 0.2, sites.shape)
    return (sites + jitter * (np.array(counts) > 1)) / 2


def _multipoles(points: Floats, strengths: Complexes, tolerance: float) -> Complexes:
    """Its kernel is exp(+jkr)/4πr. It keeps no plan, so each product costs all of this."""
    import fmm3dpy

    sums = fmm3dpy.hfmm3d(
        eps=tolerance, zk=complex(K), sources=points.T, charges=strengths[0].conj(), pg=1
    )
    return 4 * np.pi * sums.pot.conj()[None]


def _bare(title: str, points: Floats, tolerance: float, targets: tuple[float, float]) -> Job:
    """The targets are for the product alone and with its set-up, and a third of that with AVX2."""
    strengths = np.random.default_rng(0).normal(size=(1, len(points), 2)) @ [1, 1j]
    sample = slice(None, None, len(points) // 200)
    exact = pair_product(_KERNEL, points[sample], points, strengths)

    def error(sums: Complexes) -> float:
        return float(np.linalg.norm(sums[:, sample] - exact) / np.linalg.norm(exact))

    plan = partial(GridSum, _KERNEL, points, points, Work(tolerance, 1, _PRODUCTS))
    rows = [
        Row("hydro, the product", partial(plan().apply, strengths)),
        Row("hydro, with its set-up", lambda: plan().apply(strengths)),
    ]
    product, whole = race(rows, error)
    (peer,) = race([Row("fmm3dpy", partial(_multipoles, points, strengths, tolerance))], error, 1)
    share = {"avx512": 1, "avx2": 1 / 3}.get(str(hydro.build_info()["simd"]))
    title = f"Bare product, {title}"
    if share is None:
        return title, [*rows, peer]
    alone, with_set_up = (share * target for target in targets)
    again = f"fmm3dpy, against {with_set_up:.3g} times hydro with its set-up"
    return title, [
        *rows,
        replace(peer, target=alone),
        replace(peer, code=again, target=with_set_up * whole.seconds / product.seconds),
    ]


def bare_sphere_10() -> Job:
    return _bare("31,415 points on a sphere 10 λ across", _sphere(10), 1e-3, (120, 4))


def bare_sphere_20() -> Job:
    return _bare("125,663 points on a sphere 20 λ across", _sphere(20), 1e-3, (150, 8))


def bare_sphere_40() -> Job:
    return _bare("502,654 points on a sphere 40 λ across", _sphere(40), 1e-3, (400, 20))


def bare_plane() -> Job:
    return _bare("40,000 points in a plane of 100 λ", _jittered(200, 200, 1), 1e-6, (3000, 300))


def bare_cube() -> Job:
    return _bare("97,336 points in a cube of 23 λ", _jittered(46, 46, 46), 1e-6, (150, 30))


JOBS = (
    large_solve,
    million_solve,
    million_solve_threads,
    bare_sphere_10,
    bare_sphere_20,
    bare_sphere_40,
    bare_plane,
    bare_cube,
)
