"""Functions along a side or a radius of a face, whose transforms are Bessel functions.

In d dimensions, and with ν = p + 2n + μ + d/2, the mean of a wave over the unit line or disc takes

    ρ^p (1 - ρ²)^μ P_n^(p + d/2 - 1, μ)(1 - 2ρ²)   to a multiple of   j^p J_ν(u) / u^(μ + d/2).
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import eval_jacobi, gamma, hankel1e, jv, poch

from ..._basics.quadrature import gauss_rule
from ..._basics.types import Complexes, Floats

# Polynomials have μ = 0. A soft surround needs the square root, and the others fit the thin layer
# at the rim of one that is nearly soft.
RIMS = (0.5, 0.25)
_STEP = 0.25  # of u, at which a spline holds the transforms to 1e-9
_ASYMPTOTIC = 1e7


def rim_rule(count: int) -> tuple[Floats, Floats, Floats]:
    """Give ρ, 1 - ρ² and weights of a rule on (0, 1) for which quarter powers are smooth."""
    nodes, weights = gauss_rule(count)
    angles = np.pi / 2 * nodes**2
    return np.cos(angles), np.sin(angles) ** 2, np.pi * nodes * weights * np.sin(angles)


class Profiles:
    """Those of each power p are orthonormal in the mean, and the first of all is the constant.

    Attributes
    ----------
    powers : ndarray
        Each one's p: its parity along a side, or its azimuthal order on a disc.
    degrees : ndarray
        The p + 2n of the last polynomial in it. Those up to any degree are a basis by themselves.
    """

    def __init__(self, dimension: int, tops: tuple[tuple[int, int], ...]) -> None:
        """`tops` has each power with its highest degree; the degree 0 means the constant alone."""
        rows = [
            (p, n, mu)
            for p, top in tops
            for n in range((top - p) // 2 + 1)
            for mu in (0, *(RIMS if top and not n else ()))
        ]
        p, self._n, self._mu = np.array(rows, dtype=float).T
        self.powers, self.degrees = p.astype(np.intp), (p + 2 * self._n).astype(np.intp)
        self._half = dimension / 2
        self._orders = self.degrees + self._mu + self._half
        rho, rest, steps = rim_rule(3 * int(self.degrees.max()) + 40)
        samples = (
            self._plain(rho, rest) * np.sqrt(dimension * rho ** (dimension - 1) * steps)[:, None]
        )
        self._mix = np.zeros((len(p), len(p)))
        for power, _ in tops:
            own = np.flatnonzero(p == power)
            triangle = np.linalg.qr(samples[:, own]).R
            self._mix[np.ix_(own, own)] = np.linalg.inv(triangle) * np.sign(triangle.diagonal())
        sizes = 2 ** (self._mu + self._half) * gamma(self._half + 1) * poch(self._n + 1, self._mu)
        self._to_transforms = ((-1.0) ** (self.powers // 2) * sizes)[:, None] * self._mix
        self._spline: tuple[float, Any] = (0.0, None)

    def __len__(self) -> int:
        return len(self.powers)

    def _plain(self, rho: Floats, rest: Floats) -> Floats:
        rho, rest = rho[:, None], rest[:, None]
        alpha, n = self.powers + self._half - 1, self._n.astype(int)
        return rho**self.powers * rest**self._mu * eval_jacobi(n, alpha, self._mu, 2 * rest - 1)

    def values(self, rho: Floats, rest: Floats) -> Floats:
        """`rest` is 1 - ρ²."""
        return self._plain(rho, rest) @ self._mix

    def _through(self, function: Any, u: Floats) -> Any:
        orders, order_of = np.unique(self._orders, return_inverse=True)
        plain = function(orders, u[:, None])[:, order_of] / u[:, None] ** (self._mu + self._half)
        return plain @ self._to_transforms

    def transforms(self, u: Floats) -> Floats:
        """Give a row for each u: the transforms, over j where the power is odd."""
        from scipy.interpolate import make_interp_spline

        top, spline = self._spline
        if (needed := float(np.abs(u).max())) >= top:
            top = 2.0 ** math.ceil(math.log2(needed + 32))
            nodes = np.arange(-8, top / _STEP + 8) * _STEP + _STEP / 2
            table = self._through(jv, np.abs(nodes)) * np.sign(nodes)[:, None] ** self.powers
            spline = make_interp_spline(nodes, table, k=7)
            self._spline = top, spline
        values = spline(np.abs(u))
        values[np.ix_(u < 0, self.powers % 2 == 1)] *= -1
        return np.asarray(values)

    @property
    def smooth_from(self) -> float:
        """The u past which `amplitudes` are smooth in log u."""
        order = float(self._orders.max())
        return max(order**2 / 16, 1.5 * order + 20)

    def amplitudes(self, u: Floats) -> Complexes:
        """Give the A for which the transforms are Re A exp(ju)."""
        return np.asarray(self._through(_scaled_hankels, u))


def _scaled_hankels(orders: Floats, u: Floats) -> Complexes:
    near = u[:, 0] < _ASYMPTOTIC
    term = np.sqrt(2 / (np.pi * u)) * np.exp(-0.5j * np.pi * (orders + 0.5))
    values = term.copy()
    for n in range(1, 6):
        term = term * 1j * (4 * orders**2 - (2 * n - 1) ** 2) / (8 * n * u)
        values += term
    values[near] = hankel1e(orders, u[near])
    return values


profiles_of = lru_cache(maxsize=16)(Profiles)
