"""Maps in water that absorbs: of a focused aperture at a wavelength of 1 m, and of a probe."""

from functools import partial

import numpy as np
from scipy import special

import hydro

from .inputs import FREQUENCY
from .measure import Job, Row, race
from .near_jobs import probe
from .peers import Complexes, Floats

K, NEPERS, RADIUS, FOCUS = 2 * np.pi, 0.02, 5.0, np.array([2.0, 0, 12])


def _by_hydro(points: Floats, tolerance: float, nepers: float = NEPERS) -> Complexes:
    law = hydro.PowerLaw(nepers * 20 / np.log(10), 2, FREQUENCY) if nepers else None
    disc = hydro.apertures.Disc(RADIUS, medium=hydro.Medium(absorption=law))
    return hydro.near_field(hydro.focus(disc, FREQUENCY, FOCUS), points, tolerance=tolerance)


def _by_rings(points: Floats, n_rings: int) -> Complexes:
    """Rayleigh's integral on Gauss rings, each with nodes in proportion to its length."""
    shares, steps = special.roots_legendre(n_rings)
    radii = RADIUS * (shares + 1) / 2
    counts = (3.5 * n_rings * radii / RADIUS + 8).astype(int)
    turns = np.concatenate([np.arange(count) / count for count in counts])
    x, y = radii.repeat(counts) * [np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)]
    detours = np.linalg.norm(FOCUS - np.column_stack([x, y, 0 * x]), axis=1) - np.linalg.norm(FOCUS)
    strengths = (np.pi * RADIUS * radii * steps / counts).repeat(counts) * np.exp(1j * K * detours)
    fields = []
    for block in np.array_split(points, len(points) // 50):
        ranges = np.sqrt((block[:, :1] - x) ** 2 + (block[:, 1:2] - y) ** 2 + block[:, 2:] ** 2)
        fields.append(np.exp(-(1j * K + NEPERS) * ranges) / ranges @ strengths)
    return 1j * 1000 * FREQUENCY * np.concatenate(fields)


def absorbed_map() -> Job:
    x, z = np.meshgrid(np.linspace(-8, 8, 200), np.linspace(0.5, 24, 200))
    points = np.column_stack([x.ravel(), 0 * x.ravel(), z.ravel()])
    exact = _by_rings(points[::23], 80)
    rows = [
        Row("hydro, to 1e-3", lambda: _by_hydro(points, 1e-3)),
        Row("NumPy on Gauss rings", lambda: _by_rings(points, 18)),
        Row("hydro, to 1e-8", lambda: _by_hydro(points, 1e-8)),
        Row("hydro, lossless, to 1e-3", lambda: _by_hydro(points, 1e-3, 0), checked=False),
    ]
    race(rows, lambda found: np.abs(found[::23] - exact).max() / np.abs(exact).max())
    return "A 200 x 200 map of a focused disc 10 wavelengths across, with absorption", rows


def absorbed_edges() -> Job:
    """Absorption of 0.5 dB/cm/MHz may make the direct sum take 1.7 times as long."""
    _, clear, points = probe()
    array = clear.antenna
    tissue = hydro.Medium(array.medium.sound_speed, absorption=hydro.PowerLaw(250, 1, 5e6))
    absorbed = hydro.Array(array.positions, array.element, array.baffle, medium=tissue)
    beam = hydro.Beam(absorbed, clear.frequency, clear.toward, clear.weights)
    direct = partial(hydro.near_field, points=points, tolerance=1e-8, method="direct")
    rows = [
        Row('hydro, method="direct"', partial(direct, beam)),
        Row("hydro, the same in lossless water", partial(direct, clear), 1 / 1.7, checked=False),
    ]
    exact = direct(beam, tolerance=1e-13)
    race(rows, lambda found: np.abs(found - exact).max() / np.abs(exact).max())
    return "Near-field map of a probe of 128 rectangles, with absorption, to 1e-08", rows


JOBS = (absorbed_map, absorbed_edges)
