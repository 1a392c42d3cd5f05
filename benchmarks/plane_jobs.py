"""Hydrophones off a coated plate, over a band."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from numpy.polynomial.legendre import leggauss, legvander
from scipy.special import j0

import hydro
from hydro._basics.types import Complexes, Floats

from .measure import Job, Row, race

HERTZ, TOWARD, STAND_OFF = np.linspace(500, 10_000, 200), hydro.direction(30, 60), 0.05
COATING = hydro.Material(300, 800, 60, 0.2, 0.3)
STEEL = hydro.Material(5900, 7850, 3200, 0.001, 0.001)
PLATE = hydro.Layers([(0.03, COATING), (0.01, STEEL)], hydro.Material(340, 1.2))
NODES, WEIGHTS = leggauss(24)
LAST_TERMS = 24 * legvander(NODES, 23)[:, -2:] * WEIGHTS[:, None]


def _waves(solid: hydro.Material, sines: Floats, depths: Floats) -> tuple[Complexes, Complexes]:
    """Give the displacements and stresses of a layer's four waves on both faces, each (M, 4, 4)."""
    longitudinal = (1500 / solid.sound_speed) ** 2 / (1 + 1j * solid.loss)
    shear = (1500 / solid.shear_speed) ** 2 / (1 + 1j * solid.shear_loss)
    p, s = (-1j * np.sqrt(sines**2 - square) for square in (longitudinal, shear))
    twist = 2 * solid.density / 1000 / shear * sines
    g = solid.density / 1000 - twist * sines
    inwards = np.array([[sines, s], [p, -sines], [g, -twist * s], [twist * p, g]])
    outwards = inwards * np.array([1, -1, 1, -1])[:, None, None]
    fades = np.exp(-1j * depths * np.array([p, s]))
    front, back = np.hstack([inwards, outwards * fades]), np.hstack([inwards * fades, outwards])
    return front.transpose(2, 0, 1), back.transpose(2, 0, 1)


def _reflections(k: Floats, cosines: Floats) -> Complexes:
    """Solve the interfaces as one system, with the water and the air eliminated by hand."""
    k, c = (part.ravel() for part in np.broadcast_arrays(k, cosines))
    sines, system = np.sqrt(1 - c * c), np.zeros((len(c), 8, 8), dtype=complex)
    (first, second), (third, last) = (_waves(solid, sines, k * h) for h, solid in PLATE.layers)
    air = np.sqrt((1500 / 340) ** 2 - sines**2)[:, None] / 1.2e-3
    system[:, 0, :4], system[:, 1, :4] = first[:, 1] + c[:, None] * first[:, 2], first[:, 3]
    system[:, 2:6, :4], system[:, 2:6, 4:] = second, -third
    system[:, 6, 4:], system[:, 7, 4:] = last[:, 1] / air - last[:, 2], last[:, 3]
    amplitudes = np.linalg.solve(system, np.eye(8)[0])[:, :4]
    return (2 * c * (first[:, 2] * amplitudes).sum(axis=1) - 1).reshape(cosines.shape)


def _numpy_gain(positions: Floats, intensity: Callable[[Floats], Floats]) -> Floats:
    """Halve Gauss panels until R is resolved, and take J0 at Chebyshev nodes in κ²."""
    k, (first, second) = 2 * np.pi * HERTZ / 1500, np.triu_indices(len(positions), 1)
    distances, labels = np.unique(
        np.linalg.norm(positions[first] - positions[second], axis=1).round(13), return_inverse=True
    )
    count, moments = int(k.max() * distances.max() / 2) + 20, []
    parts = np.ceil(k * np.hypot(distances.max(), 2 * STAND_OFF) * np.pi / 64).astype(int)
    owners, depth = np.arange(len(k)).repeat(parts), 1
    halves = np.pi / 4 / parts[owners]
    middles = (2 * (np.arange(len(owners)) - (np.cumsum(parts) - parts)[owners]) + 1) * halves
    while len(owners):
        angles = middles[:, None] + halves[:, None] * NODES
        reflections = _reflections(k[owners, None], np.cos(angles))
        rough = np.abs(reflections @ LAST_TERMS).max(axis=1) > min(1e-5, 1e-9 * depth**2)
        own, angles = k[owners[~rough], None], angles[~rough]
        fields = 1 + reflections[~rough] * np.exp(-2j * own * STAND_OFF * np.cos(angles))
        shares = np.abs(fields) ** 2 * intensity(np.cos(angles)) * np.sin(angles) / 2
        terms = chebvander(2 * (own / k.max() * np.sin(angles)) ** 2 - 1, count - 1)
        moments.append(np.zeros((len(k), count)))
        sums = ((shares * halves[~rough, None] * WEIGHTS)[:, None] @ terms)[:, 0]
        np.add.at(moments[-1], owners[~rough], sums)
        owners, halves, depth = owners[rough].repeat(2), halves[rough].repeat(2) / 2, 2 * depth
        middles = middles[rough].repeat(2) + halves * np.tile([-1, 1], rough.sum())
    nodes = chebpts1(count)
    shares = np.linalg.solve(chebvander(nodes, count - 1).T, sum(moments).T).T
    kernels = shares @ j0(np.outer(k.max() * np.sqrt((nodes + 1) / 2), distances))
    weights = np.exp(-1j * np.outer(k, positions @ TOWARD))
    pairs = (weights[:, first].conj() * weights[:, second]).real
    noise = len(positions) * shares.sum(axis=1) + 2 * np.vecdot(kernels[:, labels], pairs)
    echo = _reflections(k, np.full(len(k), TOWARD[2])) * np.exp(-2j * k * STAND_OFF * TOWARD[2])
    return 10 * np.log10(np.abs(len(positions) * (1 + echo)) ** 2 / noise)


def _gain(positions: Floats, layout: str, noise: hydro.noise.Noise) -> Job:
    def gain() -> Floats:
        array = hydro.Array(positions, baffle=hydro.PlaneBaffle(PLATE, point=(0, 0, -STAND_OFF)))
        return hydro.array_gain_db(hydro.steer(array, HERTZ, TOWARD), noise)

    even = isinstance(noise, hydro.noise.Isotropic)
    peer = partial(_numpy_gain, positions, np.ones_like if even else lambda cosines: 4 * cosines)
    exact, rows = peer(), [Row("hydro", gain), Row("NumPy and SciPy", peer, 5)]
    race(rows, lambda found: float(np.abs(10 ** ((found - exact) / 10) - 1).max()))
    what = f"{layout} hydrophones off a coated plate"
    return f"Gain in {'isotropic' if even else 'surface'} noise at 200 frequencies, {what}", rows


def _irregular() -> Floats:
    return np.random.default_rng(96).uniform([-0.45, -0.3, 0], [0.45, 0.3, 0], (96, 3))


def plate_grid() -> Job:
    return _gain(hydro.layouts.grid(12, 8, 0.075).positions, "12 x 8", hydro.noise.Isotropic())


def plate_irregular() -> Job:
    return _gain(_irregular(), "96 irregular", hydro.noise.Isotropic())


def plate_surface_noise() -> Job:
    return _gain(_irregular(), "96 irregular", hydro.noise.Surface())


JOBS = (plate_grid, plate_irregular, plate_surface_noise)
