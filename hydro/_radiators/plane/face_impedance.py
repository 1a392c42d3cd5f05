"""Self and mutual impedance of flat pistons of any shape, size and turn, over ρc, (6.1)."""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import sici

from hydro_core import PairKernel, pair_product

from ..._basics.distinct import distinct_together
from ..._basics.quadrature import adaptive_gauss
from ..._basics.sphere_rules import highest_order
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..layout import members
from .faces import Faces, in_space
from .piston_impedance import self_impedance
from .rim_pressure import CLEARANCE, PHASE

_QUARTER_PAIRS = np.array([(s, t) for s in range(4) for t in range(4)], dtype=float)
_CUBATURE_BLOCK = 2**20


def face_impedances(
    kinds: Faces, first: Indices, second: Indices, offsets: Complexes, turns: Complexes, k: float
) -> Complexes:
    """Give z/ρc for pairs of `kinds`; the second is moved and turned in the first's axes."""
    one, other = kinds[first], kinds[second]
    gaps = np.abs(offsets) - one.reaches - other.reaches
    far = gaps >= np.maximum(one.reaches, other.reaches)
    squared = ~far & ~one.round & ~other.round & (np.abs((turns**2).imag) < 1e-12)
    own = ~squared & (offsets == 0)
    curved = ~(far | squared | own)

    values = np.empty(len(first), dtype=complex)
    values[own] = [_ellipse(halves, k) for halves in one.halves[own]]
    values[far] = _by_cubature(kinds, first[far], second[far], offsets[far], turns[far], k)
    for chosen, method in ((squared, _parallel_rectangles), (curved, _by_rims)):
        values[chosen] = method(one[chosen], other[chosen], offsets[chosen], turns[chosen], k)
    return values


def _ellipse(halves: complex, k: float) -> complex:
    """Each direction of the wavevector sees a disc, whose radius is the ellipse's support."""
    a, b = halves.real, halves.imag
    count = math.ceil(k * abs(a - b) + 12 * max(a / b, b / a)) + 8
    angles = (np.arange(count) + 0.5) * np.pi / (2 * count)
    radii = np.hypot(a * np.cos(angles), b * np.sin(angles))
    return complex(np.pi * (a * b) ** 2 * np.mean(self_impedance(k * radii) / radii**2))


def _parallel_rectangles(
    one: Faces, other: Faces, offsets: Complexes, turns: Complexes, k: float
) -> Complexes:
    """Sum the self impedances of 16 rectangles between their edges; it cancels for far pairs."""
    halves = np.where(np.abs(turns.imag) > 0.5, 1j * other.halves.conj(), other.halves)
    sums, differences = one.halves + halves, one.halves - halves
    spans = offsets + np.array([sums, -sums, differences, -differences])
    x, y = np.broadcast_arrays(np.abs(spans.real)[:, None], np.abs(spans.imag)[None])
    sides = _rectangle_part(np.array([x, y]).ravel(), np.array([y, x]).ravel(), k)
    signs = np.array([1, 1, -1, -1])
    return np.einsum("i,j,sijp->p", signs, signs, sides.reshape(2, *x.shape)) * (0.5j * k / np.pi)


def _rectangle_part(x: Floats, y: Floats, k: float) -> Complexes:
    """Give T(X, Y), the share of a rectangle's self integral from one side of its diagonal."""
    ends = np.arcsinh(y / np.maximum(x, 1e-300)) * (x > 1e-12 * y)
    first_terms = [1 / math.factorial(n + 2) for n in range(18)]
    second_terms = [(n + 1) / math.factorial(n + 3) for n in range(18)]

    def axis_to_split(jobs: Indices, lows: Floats, highs: Floats) -> Indices:
        phases = k * x[jobs] * (np.cosh(highs[:, 0]) - np.cosh(lows[:, 0]))
        return np.where((phases > PHASE) | (highs[:, 0] - lows[:, 0] > 1), 0, -1)

    def integrand(jobs: Indices, v: Floats) -> Complexes:
        s = -1j * k * x[jobs] * np.cosh(v)
        small = np.abs(s) < 1
        near, away = np.where(small, s, 0), np.where(small, 1, s)
        wave = np.exp(away)
        first = np.where(small, polyval(near, first_terms), (wave - 1 - away) / away**2)
        second = np.where(
            small, polyval(near, second_terms), (wave * (away - 2) + away + 2) / away**3
        )
        return x[jobs] ** 2 * (y[jobs] * first - x[jobs] * np.sinh(v) * second)

    return adaptive_gauss(len(x), np.zeros(1), ends[:, None, None], axis_to_split, integrand)


def _by_rims(one: Faces, other: Faces, offsets: Complexes, turns: Complexes, k: float) -> Complexes:
    """Two uses of the divergence theorem leave z/ρc = -∮∮ Ein(jkR) dl·dl' / 2π."""
    sizes = [np.minimum(faces.halves.real, faces.halves.imag) for faces in (one, other)]
    # Ein has only a kink where the rims touch, so stretches this small may ignore it.
    smallest = 5e-4 * np.minimum(*sizes) / np.sqrt(1 + k * np.minimum(*sizes))

    def axis_to_split(jobs: Indices, lows: Floats, highs: Floats) -> Indices:
        here, radius = one[jobs].arc(lows[:, 0], highs[:, 0])
        there, other_radius = other[jobs].arc(lows[:, 1], highs[:, 1])
        larger, smaller = np.maximum(radius, other_radius), np.minimum(radius, other_radius)
        close = np.abs(there * turns[jobs] + offsets[jobs] - here) < CLEARANCE * larger + smaller
        split = (close & (larger > smallest[jobs])) | (k * larger > PHASE)
        return np.where(split, other_radius > radius, -1)

    def integrand(jobs: Indices, s: Floats, t: Floats) -> Complexes:
        (here, along), (there, other_along) = one[jobs].rim(s), other[jobs].rim(t)
        distances = np.abs(there * turns[jobs] + offsets[jobs] - here)
        return _ein(k * distances) * (along.conj() * (other_along * turns[jobs])).real

    integrals = adaptive_gauss(
        len(offsets), _QUARTER_PAIRS, _QUARTER_PAIRS + 1, axis_to_split, integrand
    )
    return -integrals / (2 * np.pi)


def _ein(x: Floats) -> Complexes:
    """Give ∫ (1 - exp(-jt))/t dt from 0 to x."""
    sine, cosine = sici(x + 1e-300)
    real = np.euler_gamma + np.log(x + 1e-300) - cosine
    small = x < 0.5
    terms = [0.0, *(-1 / (2 * n * math.factorial(2 * n)) for n in range(1, 8))]
    real[small] = polyval(-(x[small] ** 2), terms)
    return real + 1j * sine


def _by_cubature(
    kinds: Faces, first: Indices, second: Indices, offsets: Complexes, turns: Complexes, k: float
) -> Complexes:
    """Sum point sources over both faces, with as many as the gap and the wavelength need."""
    values = np.empty(len(first), dtype=complex)
    if not len(first):
        return values
    reaches = kinds.reaches[[first, second]]
    reach = reaches.max(axis=0)
    clearance = (np.abs(offsets) - reaches.min(axis=0)) / reach
    oscillation = highest_order(k * reach, 7.7, spare=4) / 2
    orders = np.ceil(np.maximum(12 / np.arccosh(clearance), oscillation) + 1).astype(np.intp)
    kernel = PairKernel(k, k**2 / (2 * np.pi), 0)

    for pairs in members(distinct_together([first, orders])[1]):
        order = int(orders[pairs[0]])
        sources, strengths = kinds[first[pairs[0]]].cubature(order)
        for rounded in (False, True):
            alike = pairs[kinds.round[second[pairs]] == rounded]
            nodes, shares = Faces(np.array(1 + 1j), np.array(rounded)).cubature(order)
            for chunk in chunks(len(alike), _CUBATURE_BLOCK // len(nodes)):
                block = alike[chunk]
                faces = kinds[second[block, None]]
                targets = faces.stretched(nodes) * turns[block, None] + offsets[block, None]
                forces = pair_product(kernel, in_space(targets), in_space(sources), [strengths])
                means = (forces.reshape(targets.shape) * shares).sum(axis=1) / shares.sum()
                values[block] = means * faces.areas[:, 0]
    return values
