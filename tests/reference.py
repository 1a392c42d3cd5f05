"""Slow, plain computations that share no code or method with hydro."""

import mpmath
import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy import special

RHO_C = 1.5e6
FREQUENCY = 1500.0  # the wavelength is 1 m
K = 2 * np.pi


def gauss(edges, order=24):
    nodes, weights = leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return (np.asarray(edges)[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def random_directions(rng, count):
    vectors = rng.normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def random_weights(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def sphere_quadrature(pole=(0, 0, 1), order=48):
    """Directions and solid angles, split at the equator of `pole`."""
    frame = np.linalg.svd([pole])[2]
    cosines, weights = gauss([-1, 0, 1], order)
    azimuths = np.arange(3 * order) * 2 * np.pi / (3 * order)
    c, a = np.meshgrid(cosines, azimuths, indexing="ij")
    s = np.sqrt(1 - c * c)
    local = np.stack([c, s * np.cos(a), s * np.sin(a)], axis=-1).reshape(-1, 3)
    return local @ frame, np.repeat(weights, len(azimuths)) * 2 * np.pi / len(azimuths)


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
