"""Series for a unit sphere of uniform impedance, written without hydro. Results are over ρc."""

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import eval_legendre, roots_legendre, spherical_jn, spherical_yn

ORDERS = 2000


def _hankel(n, x, derivative=False):
    return spherical_jn(n, x, derivative) - 1j * spherical_yn(n, x, derivative)


def _orders(x):
    return np.arange(int(x + 4 * x ** (1 / 3) + 8))


def _modal_impedances(k, z):
    """Give each order's pressure for unit source velocity: the water and z in parallel."""
    ratios = np.empty(ORDERS, dtype=complex)  # h_{n-1} / h_n
    ratios[0] = -1j
    for n in range(1, ORDERS):
        ratios[n] = 1 / ((2 * n - 1) / k - ratios[n - 1])
    return 1 / (1j * (ratios - np.arange(1, ORDERS + 1) / k) + 1 / z)


def _far(k, pressures, cosines):
    n = _orders(k)
    terms = pressures[: len(n)] * 1j ** (n + 1) / (k * _hankel(n, k))
    return eval_legendre(n, cosines[:, None]) @ terms


def cap(k, z, angle, cosines, *, rigid):
    """Give the impedance and the far field of a cap.

    A rigid face has the sum of source velocities (1 - (θ/angle)²)^s that moves it evenly. Its
    series fall as 1/n², and are extrapolated.
    """
    powers = [0] if not rigid else [0.5, 1.5, 2.5] if abs(z) < 1e-6 else [0, 0.25, 0.5, 1, 2]
    nodes, steps = roots_legendre(int(ORDERS * angle / 2) + 20)
    turns = (nodes + 1) * np.pi / 4
    polar = angle * np.sin(turns)
    shapes = np.cos(turns) ** (2 * np.array(powers)[:, None])
    shapes *= steps * np.pi**2 / 2 * angle * np.cos(turns) * np.sin(polar)
    moments = legvander(np.cos(polar), ORDERS - 1).T @ shapes.T
    terms, modal = (
        moments * (np.arange(ORDERS)[:, None] + 0.5) / (2 * np.pi),
        _modal_impedances(k, z),
    )
    doubled = np.where(np.arange(ORDERS) < ORDERS // 2, 1, 2)
    weights = np.ones(1)
    if rigid:
        weights = np.linalg.solve(moments.T * (1 - modal / z) * doubled @ terms, moments[0])
    pressures = modal * (terms @ weights)
    force = z * moments[0] @ weights if abs(z) < 1e-6 else moments[:, 0] * doubled @ pressures
    return force, _far(k, pressures, cosines)


def _reflections(k, z, n):
    return -(z * spherical_jn(n, k, True) - 1j * spherical_jn(n, k)) / (
        z * _hankel(n, k, True) - 1j * _hankel(n, k)
    )


def point(k, z, radius, cosines):
    """Give the far field of a point of unit volume velocity at this radius."""
    n = _orders(k)
    terms = (2 * n + 1) * 1j**n * _reflections(k, z, n) * _hankel(n, k * radius)
    scattered = eval_legendre(n, cosines[:, None]) @ terms
    return 1j * k / (4 * np.pi) * (np.exp(1j * k * radius * cosines) + scattered)


def echo(k, z, cosines):
    """Give f, at these cosines from the way that the wave runs."""
    n = _orders(k)
    return 1j / k * eval_legendre(n, cosines[:, None]) @ ((2 * n + 1) * _reflections(k, z, n))
