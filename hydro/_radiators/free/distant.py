"""The far-field integral (1.30) of two pattern elements many wavelengths apart.

The wave has one phase on each ring about the line between them. So the patterns are sampled on a
few rings, whatever the distance, and only the series through those rings' sums meets the wave.
"""

import math

import numpy as np
from numpy.polynomial.legendre import legvander

from hydro_core import legendre_sums

from ..._basics.geometry import axes_about
from ..._basics.quadrature import ease, gauss_panels, gauss_rule
from ..._basics.sphere_rules import require_directions
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats
from .sampled import Pattern

DISTANT_NODES = 45_000  # about as many directions as one pair takes
# One Gauss panel of this order follows this much phase, where easing has stretched it most.
_ORDER, _PANEL_PHASE = 32, 28


def distant_integral(
    ends: list[tuple[Pattern, Floats]], offset: Floats, refinement: float
) -> complex:
    """Give ∫ conj(f) g exp(j offset·u) dΩ. Each pattern comes with the matrix to its own axes."""
    distance = float(np.linalg.norm(offset))
    require_directions(math.pi * distance * _ORDER / _PANEL_PHASE)
    axes = axes_about(offset / distance if distance else np.eye(3)[0])
    ends = [(pattern, axes @ turn) for pattern, turn in ends]  # the line now lies along x
    normals = np.array([turn[:, 2] for _, turn in ends])
    # The sums bend on the rings that touch an edge, and on those where the two edges cross.
    crossing = np.cross(*normals)
    cuts = np.append(
        np.arctan2(np.abs(normals[:, 0]), np.hypot(normals[:, 1], normals[:, 2])),
        math.atan2(math.hypot(*crossing[1:]), crossing[0]),
    )
    cuts = np.unique(np.concatenate([cuts, np.pi - cuts, [0, np.pi]]))
    degree, total = sum(pattern.degree or 0 for pattern, _ in ends), 0j
    for low, width in zip(cuts[:-1], np.diff(cuts), strict=True):
        order = 2 * math.ceil(refinement * (20 + degree * width / 2))
        nodes, weights = gauss_rule(order)
        places, steps = ease(nodes, weights)
        polar = low + width * places
        sums = width * steps * np.sin(polar) * _ring_sums(ends, polar, degree, refinement)
        series = (2 * np.arange(order) + 1) * (sums @ legvander(1 - 2 * nodes, order - 1))
        n_panels = math.ceil((distance * width + 2 * order) / _PANEL_PHASE)
        for part in chunks(n_panels, 2**11):
            nodes, weights = gauss_panels(np.arange(part.start, part.stop + 1) / n_panels, _ORDER)
            waves = np.exp(1j * distance * np.cos(low + width * ease(nodes, weights)[0]))
            total += (weights * waves) @ legendre_sums(series, 2 * nodes)
    return total


def _ring_sums(
    ends: list[tuple[Pattern, Floats]], polar: Floats, degree: float, refinement: float
) -> Complexes:
    """Integrate the patterns' product round each ring, in the arcs between the two edges."""
    sines, cosines = np.sin(polar)[:, None], np.cos(polar)[:, None]
    x, y, z = np.array([turn[:, 2] for _, turn in ends]).T
    heights, radii = cosines * x, sines * np.hypot(y, z)
    halves = np.arctan2(np.sqrt(np.maximum(radii**2 - heights**2, 0)), -heights)
    lows = np.sort(np.hstack([np.arctan2(z, y) + side * halves for side in (-1, 1)]) % (2 * np.pi))
    widths = np.diff(lows, append=lows[:, :1] + 2 * np.pi)
    is_heard, middles = widths > 1e-14, lows + widths / 2
    for pattern, turn in ends:
        if pattern.front_only:
            sideways = turn[1, 2] * np.cos(middles) + turn[2, 2] * np.sin(middles)
            is_heard &= cosines * turn[0, 2] + sines * sideways > 0
    rings, arcs = np.nonzero(is_heard)
    eased = not all(pattern.is_smooth for pattern, _ in ends)
    phase = degree * widths[is_heard].max(initial=0)
    order = 2 * math.ceil(refinement * (16 + phase / (4 if eased else 8)))
    nodes, weights = gauss_rule(order, eased=eased)
    sums = np.zeros(len(polar), dtype=complex)
    for part in chunks(len(rings), 2**16 // order):
        ring, arc = rings[part], arcs[part]
        azimuths = lows[ring, arc, None] + widths[ring, arc, None] * nodes
        across = sines[ring] * np.cos(azimuths), sines[ring] * np.sin(azimuths)
        units = np.stack(np.broadcast_arrays(cosines[ring], *across), axis=-1).reshape(-1, 3)
        one, other = (pattern.values(units @ turn) for pattern, turn in ends)
        products = (one.conj() * other).reshape(azimuths.shape)
        np.add.at(sums, ring, products @ weights * widths[ring, arc])
    return sums
