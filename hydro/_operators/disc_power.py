"""The power of a disc or ellipse whose shading has few harmonics in azimuth.

The field of harmonic m is j^m exp(jmψ) times a Hankel transform of order m, where q exp(jψ) is the
wave vector's offset from the steering, in the disc's plane. So one table against q serves every
direction and every steering.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.fft import dct
from scipy.special import j0, j1, jv

from hydro_core import fourier_sums

from .._basics.chebyshev import chebyshev_nodes
from .._basics.geometry import Extent
from .._basics.sphere_rules import SmoothRule, highest_order
from .._basics.stacks import chunks
from .._basics.types import Complexes, Floats, Indices
from .choice import Request

_ORDERS = (np.arange(1), np.arange(-8, 9))  # a round shading is the commonest, and quicker to tell
_BLOCK = 2**13  # values at a time, in cache
# With fewer azimuths the rule does not tell those orders apart, and the pair sum is as quick.
_FEWEST_AZIMUTHS = 64
# So many Chebyshev terms follow a field to rounding over so many radians of phase.
_PANEL_TERMS, _PANEL_PHASE = 24, 7
# A shading that radiates under this share of what its mean square suggests has cancelled.
_CANCELLED = 0.03


class PolarNodes(NamedTuple):
    """Nodes on the unit disc, which is stretched to the semi-axes `sizes`, in radians of phase."""

    radii: Floats  # (R,)
    azimuths: Floats  # (A,)
    rings: Floats  # (R,), each radius's share of the area
    spokes: Floats  # (A,), each azimuth's
    sizes: Floats  # along x and y


def disc_power(
    nodes: PolarNodes, shading: Complexes, toward: Floats, request: Request
) -> Floats | None:
    """Give the mean of |F|² over all directions u, for each steering.

    F is the mean over the area of the shading times exp(jk (u - toward)·r).
    The shading is (R, A) and `toward` (B, 3). Give None if the harmonics do not describe the
    shading to the tolerance, or if it cancels.
    """
    if len(nodes.azimuths) < _FEWEST_AZIMUTHS:
        return None
    rings, spokes = nodes.rings, nodes.spokes
    for orders in _ORDERS:
        waves = np.exp(1j * np.outer(orders, nodes.azimuths))
        harmonics = shading @ (waves.conj() * spokes).T
        squares = rings @ np.abs(harmonics) ** 2
        allowed = (request.tolerance / 10) ** 2 * squares.sum()
        kept = squares > allowed / len(orders)
        orders, harmonics, waves = orders[kept], harmonics[:, kept], waves[kept]
        blocks = chunks(len(rings), _BLOCK // len(spokes))
        misses = (np.dot(harmonics[rows], waves) - shading[rows] for rows in blocks)
        missed = np.concatenate([np.vecdot(miss, miss).real for miss in misses])
        if kept.any() and rings @ missed / len(spokes) <= allowed:
            break
    else:
        return None

    centres: Complexes = (toward[:, :2] * nodes.sizes) @ [1, 1j]
    reach = nodes.sizes.max() + np.abs(centres).max()
    tables = _tables(nodes.radii, orders, harmonics.T * rings, reach)
    # A round beam may be steered along y instead. It is then even in x, so the second half of each
    # block, which holds the opposite directions, adds as much as the first.
    copies = 1 if orders.any() or np.ptp(nodes.sizes) else 2
    centres = centres if copies == 1 else 1j * np.abs(centres)
    extent = Extent(np.eye(3), nodes.sizes.max(), nodes.sizes[1])
    rule, means = SmoothRule(extent, 1, request.digits + 3, mirrored=True), np.zeros(len(toward))
    for units, solid_angles in rule.blocks(copies * _BLOCK):
        x, y, _ = units[: len(units) // copies].T
        vectors = x * nodes.sizes[0] + y * (1j * nodes.sizes[1])
        shares = solid_angles[: len(x)] * (copies / (4 * np.pi))
        for beam, centre in enumerate(centres):
            fields = _fields(orders, tables, vectors - centre)
            means[beam] += ((fields.real**2 + fields.imag**2) * shares).sum()
    # A large aperture that is steered straight ahead has the directivity k²ab / 2.
    return means if means.min() > _CANCELLED * 2 * squares.sum() / nodes.sizes.prod() else None


def _tables(radii: Floats, orders: Indices, strengths: Complexes, reach: float) -> Complexes:
    """Give j^m Σ strengths J_m(q radii) for each order, as a Chebyshev series on panels of q.

    One long series over all panels takes the fewest Bessel functions, and is then cut up.
    """
    n_panels = math.floor(reach / _PANEL_PHASE + 1.001)
    count = math.ceil(highest_order(n_panels * _PANEL_PHASE / 2, 16)) + 1
    offsets = n_panels * _PANEL_PHASE * np.cos((np.arange(count) + 0.5) * np.pi / (2 * count)) ** 2
    values = np.empty((len(orders), count), dtype=complex)
    for part in chunks(count, 2 * _BLOCK // len(radii)):
        x = np.outer(radii, offsets[part])
        below = bessel = j0(x)
        for order in range(np.abs(orders).max() + 1):
            if order:
                below, bessel = bessel, 2 * (order - 1) / x * bessel - below if order > 1 else j1(x)
                bessel[x < order] = jv(order, x[x < order])  # there the recurrence is unstable
            own = np.abs(orders) == order
            values[own, part] = 1j**order * (strengths[own] @ bessel)
    series = dct(values) / count
    series[:, 0] /= 2
    shares, to_series = chebyshev_nodes(_PANEL_TERMS)
    phasors = _phasors(np.add.outer(np.arange(n_panels), shares).ravel() / n_panels)
    rows = np.arange(len(orders)).repeat(len(phasors))
    samples = fourier_sums(series, rows, np.tile(phasors, len(orders)))
    return samples.reshape(len(orders), n_panels, -1) @ to_series.T


def _phasors(shares: Floats) -> Complexes:
    """Give exp(jθ) for places from 0 to 1, at which a Chebyshev series is a cosine series in θ."""
    phasors = np.empty(len(shares), dtype=complex)
    phasors.real, phasors.imag = 2 * shares - 1, 2 * np.sqrt(shares * (1 - shares))
    return phasors


def _fields(orders: Indices, tables: Complexes, offsets: Complexes) -> Complexes:
    lengths = np.sqrt(offsets.real**2 + offsets.imag**2)
    places = lengths / _PANEL_PHASE
    panels = places.astype(np.intp)
    phasors = _phasors(places - panels)
    turns = offsets / (lengths + 1e-300) if orders.any() else offsets
    fields = np.zeros_like(offsets)
    for order, table in zip(orders.tolist(), tables, strict=True):
        own = fourier_sums(table, panels, phasors)
        fields += own * (turns if order > 0 else turns.conj()) ** abs(order) if order else own
    return fields
