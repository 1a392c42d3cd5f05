"""Spheres that scatter. The error is that of the impedance matrix over a self impedance."""

from functools import cache, partial

import numpy as np
from scipy import special
from scipy.linalg import lapack

import hydro

from .inputs import FREQUENCY, K
from .measure import Job, Row, race
from .peers import Complexes, Floats

KA, PITCH = 1.0, 0.5


def _waves(order: int) -> tuple[Floats, Floats]:
    degrees = np.repeat(np.arange(order + 1), 2 * np.arange(order + 1) + 1)
    return degrees, np.arange(len(degrees)) - degrees * (degrees + 1)


def _harmonics(order: int, polar: Floats, azimuth: Floats) -> Floats:
    """Real ones, which make the system symmetric; shape (waves, directions)."""
    n, m = _waves(order)
    values = special.sph_harm_y_all(order, order, polar, azimuth)[n, np.abs(m)]
    return np.where(m[:, None] < 0, values.imag, values.real) * np.sqrt(1 + (m != 0))[:, None]


@cache
def _gaunt(order: int) -> Floats:
    """Give the translation of each wave up to twice the order, (those waves, order's waves²)."""
    cosines, weights = np.polynomial.legendre.leggauss(2 * order + 1)
    turns = np.linspace(0, 2 * np.pi, 4 * order + 1, endpoint=False)
    polar, azimuth = (angles.ravel() for angles in np.meshgrid(np.arccos(cosines), turns))
    table, n = _harmonics(2 * order, polar, azimuth), _waves(2 * order)[0]
    size, areas = (order + 1) ** 2, np.tile(weights, len(turns)) * 2 * np.pi / len(turns)
    triples = (table * areas) @ (table[:size, None] * table[:size]).reshape(size**2, -1).T
    triples[np.abs(triples) < 1e-12] = 0
    powers = (n[:size, None] - n[:size]).ravel() - n[:, None]
    return 4 * np.pi * triples * (1j**powers).real


def _numpy_impedance(positions: Floats, order: int) -> Complexes:
    """All translations by one product with Gaunt's table, and one symmetric factorisation."""
    count, size, n = len(positions), (order + 1) ** 2, _waves(order)[0]
    first, second = np.triu_indices(count, 1)
    x, y, z = K * (positions[first] - positions[second]).T
    distances, degrees = np.sqrt(x * x + y * y + z * z), np.arange(2 * order + 1)[:, None]
    hankels = special.spherical_jn(degrees, distances) - 1j * special.spherical_yn(
        degrees, distances
    )
    waves = hankels[_waves(2 * order)[0]] * _harmonics(
        2 * order, np.arccos(z / distances), np.arctan2(y, x)
    )
    blocks = (_gaunt(order).T @ waves.view(float)).view(complex).T.reshape(-1, size, size)
    regular = special.spherical_jn(n, KA, derivative=True)
    slopes = regular - 1j * special.spherical_yn(n, KA, derivative=True)
    roots, source = np.sqrt(-regular / slopes), -1j * np.sqrt(4 * np.pi) / slopes[0]
    matrix = np.zeros((count, size, count, size), dtype=complex)
    blocks *= -np.outer(roots, roots)
    matrix[first, :, second], matrix[second, :, first] = blocks, blocks.transpose(0, 2, 1)
    matrix = matrix.reshape(count * size, -1)
    sides = matrix[:, ::size] * (-source / roots[0])
    matrix[np.diag_indices(len(matrix))] = 1
    room = int(lapack.zsysv_lwork(len(matrix))[0].real)
    amplitudes = lapack.zsysv(matrix.T, sides, lwork=room, overwrite_a=True)[2]
    own = 4 * np.pi * KA**2 * 1j * KA / (1 + 1j * KA) * np.eye(count)
    return 1.5e6 / K**2 * (own + source / roots[0] * sides[::size] + sides.T @ amplitudes)


def scattering_spheres() -> Job:
    positions = hydro.layouts.grid(10, 10, PITCH).positions
    sphere, exact = hydro.PulsatingSphere(KA / K, scattering=True), _numpy_impedance(positions, 7)
    rows = [
        Row("hydro", lambda: hydro.impedance_matrix(hydro.Array(positions, sphere), FREQUENCY)),
        Row("NumPy and LAPACK, order 5", partial(_numpy_impedance, positions, 5), 5),
        Row("NumPy and LAPACK, order 6", partial(_numpy_impedance, positions, 6)),
    ]
    race(rows, lambda matrix: float(np.abs(matrix - exact).max() / abs(exact[0, 0])))
    return "Impedance matrix of 100 scattering spheres, ka = 1 at half-wave pitch", rows


JOBS = (scattering_spheres,)
