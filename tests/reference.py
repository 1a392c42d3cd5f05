"""Slow, plain computations that share no code or method with hydro."""

import mpmath
import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss
from scipy import special

RHO_C = 1.5e6
FREQUENCY = 1500.0  # the wavelength is 1 m
K = 2 * np.pi

# For tests of the sphere model's own algebra, which holds however much the spheres would scatter.
unscattered = pytest.mark.filterwarnings(
    "ignore:PulsatingSphere leaves out the scattering|.*spheres that do not scatter"
)


def gauss(edges, order=24):
    nodes, weights = leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return (np.asarray(edges)[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def random_directions(rng, count):
    vectors = rng.normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def random_weights(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def sphere_quadrature(pole=(0, 0, 1), order=64):
    """Directions and solid angles, split at the equator of `pole`."""
    frame = np.linalg.svd([pole])[2]
    # Nodes in the square root of the angle also follow a cylinder's logarithm at the poles.
    roots, weights = gauss([0, 1], order)
    angles = np.pi / 2 * roots**2
    cosines = np.append(np.cos(angles), -np.cos(angles))
    weights = np.tile(weights * np.pi * roots * np.sin(angles), 2)
    azimuths = np.arange(3 * order) * 2 * np.pi / (3 * order)
    c, a = np.meshgrid(cosines, azimuths, indexing="ij")
    s = np.sqrt(1 - c * c)
    local = np.stack([c, s * np.cos(a), s * np.sin(a)], axis=-1).reshape(-1, 3)
    return local @ frame, np.repeat(weights, len(azimuths)) * 2 * np.pi / len(azimuths)


def long_quadrature(axis, normal, length):
    """The same for a thin antenna along `axis`, split at the plane across `normal`."""
    normal = np.asarray(normal) / np.linalg.norm(normal)
    axis = np.asarray(axis) - (axis @ normal) * normal
    axis = axis / np.linalg.norm(axis)
    # Both rules close in on the plane, where an impedance or a cylinder's pole bends the field.
    ends = np.pi / (length // 5) * 0.25 ** np.arange(1, 8)
    even = np.linspace(0, np.pi, length // 5 + 1)
    polar, steps = gauss(np.union1d(even, [*ends, *(np.pi - ends)]), 48)
    half = np.pi * np.array([0, 0.004, 0.04, 0.3, 0.7, 0.96, 0.996])
    azimuths, widths = gauss([*half, *(np.pi + half), 2 * np.pi], 16)
    around = np.outer(np.cos(azimuths), np.cross(normal, axis)) + np.outer(np.sin(azimuths), normal)
    units = np.cos(polar)[:, None, None] * axis + np.sin(polar)[:, None, None] * around
    return units.reshape(-1, 3), np.outer(steps * np.sin(polar), widths).ravel()


def array_factor(positions, weights, directions, k=K):
    phases = k * np.asarray(directions, np.longdouble) @ np.asarray(positions, np.longdouble).T
    return (weights @ (np.cos(phases) + 1j * np.sin(phases)).T).astype(complex)


def distances(first, second):
    return np.linalg.norm(first[:, None] - second, axis=-1)


def exact_directivity(positions, weights, toward, k=K):
    """K of free points from the pair sum in 80 digits."""
    with mpmath.workdps(80):
        points = [mpmath.matrix(row.tolist()) for row in positions]
        w = [mpmath.mpc(complex(value)) for value in weights]
        u = mpmath.matrix(np.asarray(toward, float).tolist())
        field = sum(a * mpmath.expj(k * mpmath.fdot(u, r)) for a, r in zip(w, points, strict=True))
        power = sum(
            (a * b.conjugate()).real * mpmath.sinc(k * mpmath.norm(r - s))
            for a, r in zip(w, points, strict=True)
            for b, s in zip(w, points, strict=True)
        )
        return float(abs(field) ** 2 / power)


def _disc(x):
    return 2 * special.j1(x) / x


def piston_mutual_impedance(ka, distance):
    """z12 / ρcS at a distance in radii, from real-axis integrals over line sources."""
    count = int(ka * (distance + 2) / 6) + 2
    even = np.linspace(0, np.pi / 2, count + 1)
    t, weights = gauss(np.concatenate([[0], even[1] * 2.0 ** np.arange(-40, 0), even[1:]]))
    kappa = ka * np.sin(t)
    radiating = weights @ (kappa * special.hankel2(0, kappa * distance) * _disc(kappa) ** 2)
    beta, weights = gauss(np.concatenate([[0], 2.0 ** np.arange(-70, 36)]))
    bessels = special.k0e(beta * distance) * (2 * special.i1e(beta) / beta) ** 2
    evanescent = weights @ (bessels * np.exp(-beta * (distance - 2)) * beta / np.hypot(ka, beta))
    return ka / 2 * (radiating + 2j / np.pi * evanescent)


def piston_mutual_resistance(ka, distance):
    """r12 / ρcS by (6.32)."""
    theta, weights = gauss(np.linspace(0, np.pi / 2, int(ka * (distance + 2) / 6) + 3))
    x = ka * np.sin(theta)
    return ka**2 / 2 * weights @ (special.j0(x * distance) * _disc(x) ** 2 * np.sin(theta))


def plane_impedance(first, second):
    """z12 by Rayleigh's double integral, for two separate faces given as (points, areas)."""
    r = distances(first[0], second[0])
    return 1j * K * RHO_C / (2 * np.pi) * first[1] @ (np.exp(-1j * K * r) / r) @ second[1]


def flat_face(element, centre, turn=0.0, order=40):
    """Quadrature points (M, 3) and areas on a piston in the plane z = 0."""
    a, b = [getattr(element, "radius", 0) or getattr(element, n) / 2 for n in ("width", "height")]
    x, w = leggauss(order)
    if type(element).__name__ == "RectangularPiston":
        points, areas = a * x[:, None] + 1j * b * x, np.outer(w, w) * a * b
    else:
        r, phi = (x[:, None] + 1) / 2, np.arange(2 * order) * np.pi / order
        points = r * (a * np.cos(phi) + 1j * b * np.sin(phi))
        areas = np.broadcast_to(r * w[:, None] * a * b * np.pi / (2 * order), points.shape)
    points = points.ravel() * np.exp(1j * np.radians(turn)) + complex(*centre[:2])
    return np.column_stack([points.real, points.imag, 0 * points.real]), areas.ravel()


def sphere_far_field(x, half_angle, cosines):
    """F / (ρc R) of a cap by (5.77), with SciPy's functions."""
    n = np.arange(int(x + 12 * x ** (1 / 3) + 10))[:, None]
    rim = np.cos(half_angle)
    shape = special.eval_legendre(n - 1, rim) - special.eval_legendre(n + 1, rim)
    slope = special.spherical_jn(n, x, True) - 1j * special.spherical_yn(n, x, True)
    return np.sum(1j**n * shape * special.eval_legendre(n, cosines) / slope, axis=0) / (2 * x)


def cylinder_far_field(radius, width, height, units):
    """F of a patch at azimuth 0 and z = 0 by (6.42), with SciPy's functions; not on the axis."""
    sines, x = np.hypot(units[:, 0], units[:, 1]), K * radius
    m = np.arange(int(x + 12 * x ** (1 / 3) + 10))[:, None]
    with np.errstate(invalid="ignore"):
        modes = np.nan_to_num(1j**m / special.h2vp(m, x * sines))
    modes *= np.where(m, 2, 1) * np.sinc(m * width / (2 * np.pi * radius))
    total = np.sum(modes * np.cos(m * np.arctan2(units[:, 1], units[:, 0])), axis=0)
    scale = RHO_C * width * height / (2 * np.pi**2 * radius * sines)
    return scale * np.sinc(height * units[:, 2]) * total


def spiral(count):
    """Nearly even unit vectors."""
    heights = 1 - (2 * np.arange(count) + 1) / count
    turns = np.sqrt(1 - heights**2) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * np.arange(count))
    return np.column_stack([turns.real, turns.imag, heights])


def scattering_spheres(centres, radius, units, n_sources=30):
    """Z and the far field (M, N) of spheres that scatter, from point sources inside each."""
    count = len(centres)
    normals, middles = np.tile(spiral(n_sources), (count, 1)), centres.repeat(n_sources, axis=0)
    sources = middles + 0.2 * radius * normals
    offsets = (middles + radius * normals)[:, None] - sources
    r = np.linalg.norm(offsets, axis=2)
    waves = np.exp(-1j * K * r) / r
    slopes = -(1j * K + 1 / r) * waves * np.vecdot(offsets, normals[:, None]) / r
    strengths = np.linalg.solve(slopes, -1j * K * RHO_C * np.eye(count).repeat(n_sources, axis=0))
    means = (waves @ strengths).reshape(count, n_sources, count).mean(axis=1)
    return 4 * np.pi * radius**2 * means, np.exp(1j * K * units @ sources.T) @ strengths
