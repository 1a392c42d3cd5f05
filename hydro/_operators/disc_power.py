"""The power of a disc or ellipse whose shading has few harmonics in azimuth.

The field of harmonic m is j^m exp(jmψ) times a Hankel transform of order m, where q exp(jψ) is the
wave vector's offset from the steering, in the disc's plane. So one table against q serves every
direction and every steering.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import j0, j1, jv

from hydro_core import fourier_sums

from .._basics.geometry import Extent
from .._basics.pieces import chebyshev_nodes
from .._basics.sphere_rules import SmoothRule
from .._basics.stacks import chunks
from .._basics.types import Complexes, Floats, Indices
from .choice import Request
from .far_field_power import FEW_DIRECTIONS

_ORDERS = np.arange(-8, 9)
# With fewer azimuths the rule does not tell those orders apart, and the pair sum is as quick.
_FEWEST_AZIMUTHS = 64
# So many Chebyshev terms follow a field to rounding over so many radians of phase.
_PANEL_TERMS, _PANEL_PHASE = 64, 56
# A shading that radiates under this share of what its mean square suggests has cancelled.
_CANCELLED = 0.03


class PolarNodes(NamedTuple):
    """Nodes on the unit disc, which is stretched to the semi-axes `sizes`, in radians of phase."""

    radii: Floats  # (R,)
    azimuths: Floats  # (A,)
    shares: Floats  # (R, A), of the area
    sizes: Floats  # along x and y


def disc_power(
    nodes: PolarNodes, shading: Complexes, toward: Floats, request: Request
) -> Floats | None:
    """Give the mean over all directions of |Σ shares · shading · exp(jk (u - toward)·r)|².

    The shading is (R, A) and `toward` (B, 3). Give None if the harmonics do not describe the
    shading to the tolerance, or if it cancels.
    """
    if len(nodes.azimuths) < _FEWEST_AZIMUTHS:
        return None
    rings, spokes = nodes.shares.sum(axis=1), nodes.shares.sum(axis=0)
    waves = np.exp(1j * np.outer(_ORDERS, nodes.azimuths))
    harmonics = shading @ (waves.conj() * spokes).T
    squares = rings @ np.abs(harmonics) ** 2
    allowed = (request.tolerance / 10) ** 2 * squares.sum()
    kept = squares > allowed / len(_ORDERS)
    misses = harmonics[:, kept] @ waves[kept]
    misses -= shading
    if not (kept.any() and rings @ np.vecdot(misses, misses).real / len(spokes) <= allowed):
        return None

    orders, centres = _ORDERS[kept], (toward[:, :2] * nodes.sizes) @ [1, 1j]
    reach = nodes.sizes.max() + np.abs(centres).max()
    tables = _tables(nodes.radii, orders, harmonics.T[kept] * rings, reach)
    extent = Extent(np.eye(3), nodes.sizes.max(), nodes.sizes[1])
    rule, means = SmoothRule(extent, 1, request.digits + 3, mirrored=True), np.zeros(len(toward))
    for units, solid_angles in rule.blocks(FEW_DIRECTIONS):
        vectors = (units[:, :2] * nodes.sizes).view(complex)[:, 0]
        for beam, centre in enumerate(centres):
            fields = _fields(orders, tables, vectors - centre)
            means[beam] += ((fields.real**2 + fields.imag**2) * solid_angles).sum() / (4 * np.pi)
    # A large aperture that is steered straight ahead has the directivity k²ab / 2.
    return means if means.min() > _CANCELLED * 2 * squares.sum() / nodes.sizes.prod() else None


def _tables(radii: Floats, orders: Indices, strengths: Complexes, reach: float) -> Complexes:
    """Give j^m Σ strengths J_m(q radii) for each order, as a Chebyshev series on panels of q."""
    shares, to_series = chebyshev_nodes(_PANEL_TERMS)
    offsets = np.add.outer(np.arange(math.floor(reach / _PANEL_PHASE + 1.001)), shares)
    values = np.empty((len(orders), offsets.size), dtype=complex)
    for part in chunks(offsets.size, 2**15 // len(radii)):
        x = np.outer(radii, _PANEL_PHASE * offsets.ravel()[part])
        below = bessel = j0(x)
        for order in range(np.abs(orders).max() + 1):
            if order:
                below, bessel = bessel, 2 * (order - 1) / x * bessel - below if order > 1 else j1(x)
                bessel[x < order] = jv(order, x[x < order])  # there the recurrence is unstable
            own = np.abs(orders) == order
            values[own, part] = 1j**order * (strengths[own] @ bessel)
    return values.reshape(len(orders), *offsets.shape) @ to_series.T


def _fields(orders: Indices, tables: Complexes, offsets: Complexes) -> Complexes:
    lengths = np.sqrt(offsets.real**2 + offsets.imag**2)
    panels = (lengths / _PANEL_PHASE).astype(np.intp)
    # A Chebyshev series is a cosine series in the angle whose cosine is the place on the panel.
    phasors = np.empty_like(offsets)
    phasors.real = 2 * (lengths / _PANEL_PHASE - panels) - 1
    phasors.imag = np.sqrt(1 - phasors.real**2)
    turns = offsets / (lengths + 1e-300) if orders.any() else offsets
    fields = np.zeros_like(offsets)
    for order, table in zip(orders.tolist(), tables, strict=True):
        own = fourier_sums(table, panels, phasors)
        fields += own * (turns if order > 0 else turns.conj()) ** abs(order) if order else own
    return fields
