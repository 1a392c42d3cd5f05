"""The integral over axial wavenumber γ in a cylinder's near field and impedance, (6.41), (6.44).

With y = R sqrt(γ² - k²), which is jκR for a wave that radiates, mode m on the surface has the
transfer function Q_m = R K_m(y) / (y K_m'(y)).
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray
from scipy.special import j0, j1, kve, y0, y1

from hydro_core import bessel_ratios

from ..._basics.quadrature import gauss_panels, graded
from ..._basics.special import sinc
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats

_ORDER = 16
_PANEL_PHASE = 12
_BLOCK = 2**20
_OCTAVE_NODES = chebyshev.chebpts1(14)


def scaled_k0_and_ratio(y: Complexes) -> tuple[Complexes, Complexes]:
    """Give K_0(y) exp(y) and y K_1(y) / K_0(y)."""
    scaled, ratios = np.empty_like(y), np.empty_like(y)
    large = np.abs(y) > 1e5
    waves = (y.real == 0) & ~large  # the real Bessel functions keep the digits of a small loss
    x, z, rest = y.imag[waves], y[large], ~(large | waves)
    hankel = j0(x) - 1j * y0(x)
    scaled[waves] = -0.5j * np.pi * hankel * np.exp(1j * x)
    ratios[waves] = x * (j1(x) - 1j * y1(x)) / hankel
    scaled[large] = np.sqrt(np.pi / (2 * z)) * (1 - 1 / (8 * z) + 9 / (128 * z * z))
    ratios[large] = z + 0.5 - 1 / (8 * z)
    scaled[rest] = kve(0, y[rest])
    ratios[rest] = y[rest] * kve(1, y[rest]) / scaled[rest]
    return scaled, ratios


def radiating_angles(x: float, phase: float) -> tuple[Floats, Floats]:
    """Give a rule for polar angles from 0 to π/2, with kR = x and this much further phase.

    Panels close in on the axis, where the field is logarithmic, and elsewhere follow the
    resonances of creeping waves, about (x sin θ)^(1/3) wide.
    """
    first = min(1.0, 1 / x)
    count = math.ceil(1.3 * x ** (2 / 3) * np.pi / 2) + 1
    edges = [
        np.zeros(1),
        graded(0, first, 10),
        graded(0, first / 2, 2),
        np.pi / 2 * np.linspace(0, 1, count + 1) ** 1.5,
        np.linspace(0, np.pi / 2, math.ceil(phase * np.pi / 2 / _PANEL_PHASE) + 2),
    ]
    return gauss_panels(np.unique(np.concatenate(edges)), _ORDER)


class _Path(NamedTuple):
    gamma: NDArray[Any]
    y: Complexes
    weights: NDArray[Any]


class AxialIntegral:
    """G_m(Δz) = ∫ sinc(γh1/2) sinc(γh2/2) cos(γΔz) Q_m dγ over γ > 0, for every mode at once.

    Past twice k the integrand is split into exponentials, and the path turns up into the complex
    plane, where they decay.
    """

    def __init__(
        self,
        k: float,
        radius: float,
        r: float,
        heights: tuple[float, ...],
        farthest: float,
        *,
        endless: bool = False,
        radiating_only: bool = False,
    ) -> None:
        """`r` is the field point's range, and `farthest` the largest Δz."""
        self._radius, self._r, self._x = radius, r, k * radius
        self._heights = [height for height in heights if height]
        self._ray: _Path | None = None
        if endless:  # the sincs have shrunk to a delta function
            self._axis = _Path(np.zeros(1), np.array([1j * self._x]), np.array([np.pi]))
            return
        span = farthest + sum(heights) / 2
        angles, steps = radiating_angles(self._x, k * math.hypot(span, r - radius))
        sines = np.sin(angles)
        self._axis = _Path(k * np.cos(angles), 1j * self._x * sines, k * sines * steps)
        if radiating_only:
            return

        # Off the surface, the evanescent waves die out.
        dies = math.hypot(k, 40 / (r - radius)) if r > radius else math.inf
        turn = min(max(2 * k, 2 / min(self._heights, default=math.inf)), dies)
        top = math.acosh(turn / k) if turn > 1.01 * k else 40 / (k * (r - radius))
        even = np.linspace(k, turn, math.ceil((turn - k) * span / _PANEL_PHASE) + 1)
        finest = min(top, 1e-6 / max(1, k * r))
        halvings = top * 3.0 ** -np.arange(math.ceil(math.log(top / finest, 3)) + 1)
        edges = [np.zeros(1), halvings, np.arange(0, top), np.arccosh(even[:-1] / k)]
        v, steps = gauss_panels(np.unique(np.concatenate(edges)), _ORDER)
        fading = _Path(k * np.cosh(v), self._x * np.sinh(v) + 0j, k * np.sinh(v) * steps)
        self._axis = _Path(*(np.append(*parts) for parts in zip(self._axis, fading, strict=True)))
        if turn < dies:
            start = min(turn, 1 / (span + r - radius + 1e-300)) / 2
            end = min(
                1.5 * dies, 1e10 * max(turn, 1 / radius) if len(self._heights) < 2 else 1e6 * turn
            )
            doublings = start * 2.0 ** np.arange(math.ceil(math.log2(end / start)) + 1)
            t, steps = gauss_panels(np.append(0, doublings), 12)
            slant = np.exp(0.25j * np.pi)
            gamma = turn + slant * t
            self._ray = _Path(gamma, radius * np.sqrt(gamma**2 - k**2), slant * steps)

    def table(self, offsets: Floats, count: int) -> Complexes:
        """Give G, shape (offsets, count)."""
        exact = count if self._r > self._radius else min(count, int(3 * self._x) + 400)
        # Beyond these orders G is smooth in log m, so a few in each octave will do.
        starts = exact * 2 ** np.arange(math.ceil(math.log2(count / exact)))
        sampled = np.outer(starts, 2 ** ((_OCTAVE_NODES + 1) / 2)).ravel()
        sums = np.zeros((len(offsets), exact + len(sampled)), dtype=complex)
        step = max(1, _BLOCK // max(sums.shape))
        for path in filter(None, (self._axis, self._ray)):
            for part in chunks(len(path.y), step):
                gamma, y, weights = (column[part] for column in path)
                transfer = self._transfer(y, exact)
                if sampled.size:
                    transfer = np.hstack([transfer, self._high_orders(y, sampled)])
                if path is self._ray:
                    sums += ((self._exponentials(gamma, offsets) * weights) @ transfer).real
                else:
                    factors = math.prod(sinc(gamma * h / 2) for h in self._heights) * weights
                    waves = np.cos(np.outer(offsets, gamma)) * factors
                    sums += (waves @ transfer.view(float)).view(complex)

        table = np.empty((len(offsets), count), dtype=complex)
        table[:, :exact] = sums[:, :exact]
        samples = sums[:, exact:].real.reshape(len(offsets), -1, len(_OCTAVE_NODES))
        for octave, start in enumerate(starts.tolist()):
            orders = np.arange(start, min(2 * start, count))
            series = chebyshev.chebfit(_OCTAVE_NODES, samples[:, octave].T, len(_OCTAVE_NODES) - 1)
            basis = chebyshev.chebvander(2 * np.log2(orders / start) - 1, len(series) - 1)
            table[:, orders] = (basis @ series).T
        return table

    def _exponentials(self, gamma: Complexes, offsets: Floats) -> Complexes:
        """Continue the sincs and the cosine off the axis, so that each term decays."""
        total = np.zeros((len(offsets), len(gamma)), dtype=complex)
        for signs in np.ndindex((2,) * len(self._heights)):
            shift = sum((0.5 - sign) * h for sign, h in zip(signs, self._heights, strict=True))
            distances = (offsets + shift)[:, None]
            # One height leaves a sine, which is odd in the distance; two or none a cosine.
            parity = np.sign(distances) if len(signs) == 1 else 1
            total += (-1) ** sum(signs) * parity * np.exp(1j * gamma * np.abs(distances))
        return total / math.prod(1j * gamma * h for h in self._heights)

    def _transfer(self, y: Complexes, count: int) -> Complexes:
        scaled, first = scaled_k0_and_ratio(y)
        ratios = bessel_ratios(y * y, first, count)
        transfer = self._radius / (np.arange(count) - ratios)
        if self._r > self._radius:  # times K_m(y r/R) / K_m(y)
            stretch = self._r / self._radius
            far_scaled, first = scaled_k0_and_ratio(y * stretch)
            steps = np.empty_like(transfer)
            steps[:, 0] = far_scaled / scaled * np.exp(-y * (stretch - 1))
            far_ratios = bessel_ratios((y * stretch) ** 2, first, count)
            steps[:, 1:] = far_ratios[:, :-1] / (stretch * ratios[:, :-1])
            transfer *= np.cumprod(steps, axis=1)
        return transfer

    def _high_orders(self, y: Complexes, orders: Floats) -> Complexes:
        """Debye's expansion of Q_m, within 1e-10 from order 400 and three times kR."""
        square = y[:, None] ** 2
        s = np.sqrt(orders**2 + square)
        t = square / (s * s)
        series = t / 2 + t * ((4 - 5 * t) + (4 - 18 * t + 15 * t * t) / s) / (8 * s)
        return -self._radius / (s + series)
