"""The short waves that a taper leaves out, where rims coincide or are parallel.

They must be followed past the layer at the rim, which may be 1e-8 of a face. Out there a transform
is two exponentials with smooth amplitudes, which Filon's rule takes an octave at a time.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import spherical_jn

from ..._basics.distinct import distinct
from ..._basics.quadrature import gauss_panels, gauss_rule
from ..._basics.types import Complexes, Floats
from .profiles import Profiles
from .shapes import Shapes
from .surround import Surround, Taper

_ORDER, _PANEL_PHASE = 16, 20.0
_BEYOND = 1e7  # how far past its last feature an integral runs, whose remainder falls as 1/κ

# Gives the water's admittance for short waves, from their wavenumbers along a width and a height.
Admittance = Callable[[Floats, Floats], Complexes]


class _Products:
    """A rule for ∫ s conj(F) F' exp(jκ offset) dκ over all κ, for two sides and any even s."""

    def __init__(
        self,
        sides: list[tuple[Profiles, float]],
        farthest: float,
        band: float,
        width: float,
        finest: float,
    ) -> None:
        """The symbol changes over `width` as far as `band`, and then slowly as far as `finest`."""
        self._halves = [half for _, half in sides]
        split = max(band, *(profiles.smooth_from / half for profiles, half in sides))
        counts = split * (farthest + sum(self._halves)) / _PANEL_PHASE, band / (3 * width)
        edges = [
            np.linspace(0, end, math.ceil(n) + 1)
            for end, n in zip((split, band), counts, strict=True)
        ]
        edges.append(np.geomspace(band, split, math.ceil(math.log2(split / band)) + 1))
        self._near, self._steps = gauss_panels(np.unique(np.concatenate(edges)), _ORDER)
        n_octaves = math.ceil(math.log2(_BEYOND * max(finest / split, 1)))
        self._octaves = split * 2.0 ** np.arange(n_octaves + 1)
        far = gauss_panels(self._octaves, _ORDER)[0]
        self.nodes = np.append(self._near, far)

        def parts(profiles: Profiles, half: float) -> Complexes:
            near, outgoing = profiles.transforms(self._near * half), profiles.amplitudes(far * half)
            both = [np.stack([near, 0 * near], 1), np.stack([outgoing, outgoing.conj()], 1) / 2]
            return np.concatenate(both) * 1j ** (profiles.powers % 2)

        self.left = parts(*sides[0]).conj()
        self._right = self.left.conj() if sides[0] == sides[1] else parts(*sides[1])

    def right(self, offset: float) -> Complexes:
        """Give what multiplies `left` (nodes, 2, profiles); the real parts add up to the rule."""
        (first, second), signs = self._halves, np.array([1, -1])
        distances = offset - first * signs[:, None] + second * signs
        distances[np.abs(distances) < 1e-10 * (first + second)] = 0
        weights = np.zeros((len(self.nodes), 2, 2), dtype=complex)
        weights[: len(self._near), 0, 0] = self._steps * np.exp(1j * offset * self._near)
        weights[len(self._near) :] = self._filon(distances.ravel()).T.reshape(-1, 2, 2)
        return 2 * weights @ self._right

    def _filon(self, distances: Floats) -> Complexes:
        (nodes, weights), n = gauss_rule(_ORDER), np.arange(_ORDER)
        lows = self._octaves[:-1, None]
        phases = distances[:, None, None] * lows / 2
        moments = spherical_jn(n, np.abs(phases)) * np.where(phases < 0, -1j, 1j) ** n * (2 * n + 1)
        rule = moments @ legvander(2 * nodes - 1, _ORDER - 1).T * weights
        return np.reshape(rule * lows * np.exp(3j * phases), (len(distances), -1))

    def table(self, offset: float) -> Floats:
        """Give the weights (nodes, pairs of profiles)."""
        return (self.left.mT @ self.right(offset)).real.reshape(len(self.nodes), -1)


class Tails:
    def __init__(self, surround: Surround, admittance: Admittance, taper: Taper) -> None:
        self._surround, self._admittance, self._taper = surround, admittance, taper

    def _symbol(self, across: Floats, up: Floats) -> Complexes:
        across, up = np.broadcast_arrays(across, up)
        lengths, values = np.hypot(across, up), np.zeros(across.shape, dtype=complex)
        short = lengths > self._taper.start
        values[short] = self._surround.symbol(self._admittance(across[short], up[short]))
        tapered = short & (lengths < 2 * self._taper.end)
        values[tapered] *= 1 - self._taper(lengths[tapered])
        return values

    def of_round(self, shapes: Shapes) -> Complexes:
        """Give a round face's own block, in polar coordinates that are stretched with it."""
        taper, (radial,) = self._taper, shapes.profiles
        a, b = float(shapes.face.halves.real), float(shapes.face.halves.imag)
        longer, shorter = max(a, b), min(a, b)
        scales = taper.end * longer, taper.width * shorter, longer / self._surround.layer
        rule = _Products([(radial, 1.0)] * 2, 0.0, *scales)
        u, orders = rule.nodes, radial.powers[shapes.first]
        # The symbol is even across both axes, so a quadrant does for the shapes that it couples.
        count = math.ceil(orders.max() + 6 + (longer / shorter - 1) * 2 * taper.end / taper.width)
        azimuths = np.pi / 2 * (np.arange(count) + 0.5) / count
        symbol = self._symbol(np.outer(u, np.cos(azimuths) / a), np.outer(u, np.sin(azimuths) / b))
        symbol *= u[:, None] * (shapes.area**2 / (4 * np.pi * a * b * count))
        factors, right = shapes.round_factors(azimuths), rule.right(0.0)
        block, classes = np.zeros((len(orders),) * 2, dtype=complex), 2 * shapes.second + orders % 2
        for family in np.unique(2 * orders + shapes.second):
            rows = np.flatnonzero(2 * orders + shapes.second == family)
            columns = np.flatnonzero(classes == classes[rows[0]])
            means = symbol @ (factors[:, rows[:1]] * factors[:, columns])
            own, others = rule.left[..., shapes.first[rows]], right[..., shapes.first[columns]]
            for sign, part in ((1, np.real), (-1, np.imag)):
                terms = (part(others) * means[:, None]).reshape(2 * len(u), -1)
                block[np.ix_(rows, columns)] += sign * part(own).reshape(2 * len(u), -1).T @ terms
        return np.asarray(shapes.from_plain(shapes.from_plain(block).T).T)

    def of_rectangles(self, first: Shapes, second: Shapes, offsets: Complexes) -> Complexes:
        """Give the blocks (L, S, S') of rectangles whose sides are parallel."""
        both, scales = (
            (first, second),
            (self._taper.end, self._taper.width, 1 / self._surround.layer),
        )

        def rule(axis: int, part: Any) -> _Products:
            sides = [(one.profiles[axis], float(part(one.face.halves))) for one in both]
            return _Products(sides, float(np.abs(part(offsets)).max()), *scales)

        across, up = rule(0, np.real), rule(1, np.imag) if first.face.halves.imag else None
        symbol = self._symbol(across.nodes[:, None], np.zeros(1) if up is None else up.nodes)
        symbol *= first.area * second.area / (2 * np.pi) ** (1 if up is None else 2)
        rows = first.first[:, None] * len(second.profiles[0]) + second.first
        columns = first.second[:, None] * len(second.profiles[1]) + second.second
        blocks = np.empty((len(offsets), len(first), len(second)), dtype=complex)
        picks, row_of = distinct(offsets.imag, float(np.abs(offsets).max()))
        for row, rise in enumerate(offsets.imag[picks]):
            weights = np.ones((1, 1)) if up is None else up.table(rise)
            sums = np.ascontiguousarray(symbol.real @ weights + 1j * (symbol.imag @ weights))
            for pair in np.flatnonzero(row_of == row):
                plain = (across.table(offsets[pair].real).T @ sums.view(float)).view(complex)
                blocks[pair] = first.from_plain(second.from_plain(plain[rows, columns]).T).T
        return blocks
