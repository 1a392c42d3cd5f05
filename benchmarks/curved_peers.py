"""The series for a sphere and a cylinder, written well with NumPy and `scipy.special`.

They are told what hydro has to find out: that the directions are a grid, and the array regular.
"""

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy import special
from scipy.spatial.distance import pdist, squareform

from .inputs import K
from .peers import Complexes, Floats

RHO_C = 1.5e6
AZIMUTHS, ELEVATIONS = np.radians(np.arange(361)), np.radians(np.arange(-90, 91))


def _orders(x: float) -> Floats:
    return np.arange(int(x + 10 * x ** (1 / 3) + 5))


def _taper(count: int) -> Floats:
    """Three windows, blended to extrapolate the tail of the reactance."""
    fractions = np.arange(count) / count
    windows = [special.erfc((speed * fractions - 0.6) / 0.07) / 2 for speed in (1, 2, 4)]
    return (32 * windows[0] - 12 * windows[1] + windows[2]) / 21


def _gauss(edges: Floats, order: int) -> tuple[Floats, Floats]:
    nodes, weights = leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def _cap_shape(half_angle: float, count: int) -> Floats:
    values = np.append(1, special.legendre_p_all(count, np.cos(half_angle))[0])
    return values[:-2] - values[2:]


def _sphere_terms(radius: float, half_angle: float) -> Complexes:
    x = K * radius
    n = _orders(x)
    slopes = special.spherical_jn(n, x, True) - 1j * special.spherical_yn(n, x, True)
    return RHO_C / (2 * K) * 1j**n * _cap_shape(half_angle, len(n)) / slopes


def sphere_by_caps(
    radius: float, half_angle: float, axes: Floats, weights: Complexes, units: Floats
) -> Complexes:
    """(5.77) for each cap and direction."""
    terms = _sphere_terms(radius, half_angle)
    parts, fields = np.array([terms.real, terms.imag]), np.empty(len(units), complex)
    for i in range(0, len(units), 2):
        table = special.legendre_p_all(len(terms) - 1, units[i : i + 2] @ axes.T)[0]
        real, imag = np.tensordot(parts, table, 1)
        fields[i : i + 2] = (real + 1j * imag) @ weights
    return fields


def sphere_by_harmonics(
    radius: float, half_angle: float, axes: Floats, weights: Complexes
) -> Complexes:
    """The same on the 1° grid by the addition theorem."""
    terms = _sphere_terms(radius, half_angle)
    top = len(terms) - 1
    m = np.append(np.arange(top + 1), np.arange(-top, 0))
    at_caps, on_rings = (
        special.sph_legendre_p_all(top, top, polar)[0]
        for polar in (np.arccos(axes[:, 2]), np.pi / 2 - ELEVATIONS)
    )
    turned = weights * np.exp(-1j * np.outer(m, np.arctan2(axes[:, 1], axes[:, 0])))
    parts = np.stack([turned.real, turned.imag], axis=-1)
    moments = (at_caps.swapaxes(0, 1) @ parts) @ [1, 1j] * terms / (2 * np.arange(top + 1) + 1)
    rings = np.stack([moments.real, moments.imag], axis=1) @ on_rings.swapaxes(0, 1)
    return (
        4 * np.pi * (np.exp(1j * np.outer(AZIMUTHS, m)) @ (rings[:, 0] + 1j * rings[:, 1])).ravel()
    )


def sphere_matrix(radius: float, half_angle: float, axes: Floats, count: int) -> Complexes:
    """Sherman's series on one triangle; SciPy's Hankel functions overflow, so by recurrence."""

    def terms(length: int) -> Complexes:
        x, ratios, n = K * radius, [1 + 1j * K * radius], np.arange(length)
        for order in range(1, length):
            ratios.append(2 * order + 1 - x * x / ratios[-1])
        shape = _cap_shape(half_angle, length) ** 2 / (2 * n + 1)
        return -1j * np.pi * RHO_C * radius**2 * shape * x / (n - np.array(ratios))

    mutual = terms(count) * special.erfc((np.arange(count) / count - 0.55) / 0.12) / 2
    cosines, parts = 1 - pdist(axes, "sqeuclidean") / 2, np.array([mutual.real, mutual.imag])
    blocks = np.array_split(cosines, len(cosines) // 64)
    sums = np.hstack([parts @ special.legendre_p_all(count - 1, block)[0] for block in blocks])
    matrix = squareform(sums[0] + 1j * sums[1])
    np.fill_diagonal(matrix, terms(8 * count) @ _taper(8 * count))
    return matrix


def cylinder_field(
    radius: float, width: float, height: float, rows: Floats, weights: Complexes
) -> Complexes:
    """(6.42) on the 1° grid with the modes summed first, for weights (staves, rows)."""
    m, sines = _orders(K * radius), np.sin(ELEVATIONS)
    x = np.maximum(K * radius * np.cos(ELEVATIONS[90:]), 1e-20)[:, None]
    with np.errstate(invalid="ignore", over="ignore"):
        hankels = special.hankel2(np.arange(-1, len(m) + 1), x)
        modes = np.nan_to_num(2 * 1j**m / (x * (hankels[:, :-2] - hankels[:, 2:])))
    modes = np.vstack([modes[:0:-1], modes]) * np.sinc(m * width / (2 * np.pi * radius))
    both = np.append(m, -m[1:])
    staves = np.exp(-2j * np.pi * np.outer(np.arange(len(weights)), both) / len(weights))
    axial = np.exp(1j * K * np.outer(sines, rows)) * np.sinc(height * sines)[:, None]
    rings = axial @ (weights.T @ staves) * modes[:, np.abs(both)]
    scale = RHO_C * K * width * height / (2 * np.pi**2)
    return scale * (np.exp(1j * np.outer(AZIMUTHS, both)) @ rings.T).ravel()


def cylinder_matrix(
    radius: float, width: float, height: float, rows: Floats, staves: int, count: int
) -> Complexes:
    """(6.44) for each distinct offset, with the ratio recurrence and a turned tail."""
    offsets, near = (rows - rows[0])[:, None], 3.0 ** np.arange(-12, -2)
    t, dt = _gauss(np.union1d(np.append(0, near), np.linspace(0, np.pi / 2, 25)), 12)
    v, dv = _gauss(np.union1d(np.append(0, near), np.linspace(0, np.arccosh(2), 10)), 12)
    s, ds = _gauss(np.append(0, 2.0 ** np.arange(-4, 19)), 8)
    slant = np.exp(0.25j * np.pi)
    real, ray = np.append(K * np.cos(t), K * np.cosh(v)), 2 * K + slant * s
    y = radius * np.concatenate([1j * K * np.sin(t), K * np.sinh(v), np.sqrt(ray**2 - K**2)])
    on_axis = np.cos(offsets * real) * np.sinc(real * height / (2 * np.pi)) ** 2
    on_axis *= K * np.append(np.sin(t) * dt, np.sinh(v) * dv)
    waves = [np.exp(1j * ray * np.abs(offsets + step)) for step in (0, height, -height)]
    on_ray = (2 * waves[0] - waves[1] - waves[2]) / (height * ray) ** 2 * slant * ds

    m, ratio, squares = np.arange(count), y * special.kve(1, y) / special.kve(0, y), y * y
    table, transfer = np.empty((count, len(rows)), complex), np.empty((100, len(y)), complex)
    for start in range(0, count, len(transfer)):  # in blocks that stay in cache
        for order in range(start, start + len(transfer)):
            np.divide(radius, order - ratio, out=transfer[order - start])
            ratio = 2 * order + 2 + squares / ratio
        axis_part, ray_part = np.hsplit(transfer, [len(real)])
        table[start : start + len(transfer)] = axis_part @ on_axis.T + (ray_part @ on_ray.T).real
    factors = np.where(m, 2, 1) * np.sinc(m * width / (2 * np.pi * radius)) ** 2 * _taper(count)
    turns = np.cos(2 * np.pi * np.outer(np.arange(staves), m) / staves) * factors
    values = turns @ table * (-1j * K * RHO_C * (width * height) ** 2 / (2 * np.pi**2 * radius))
    stave, row = np.arange(staves), np.arange(len(rows))
    blocks = values[:, np.abs(row[:, None] - row)][np.abs(stave[:, None] - stave)]
    return blocks.swapaxes(1, 2).reshape(staves * len(rows), -1)
