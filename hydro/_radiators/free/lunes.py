"""Mutual resistance (1.30) of elements that face different ways and have an edge at 90 degrees.

No one rule on the sphere can follow every element's edge. But the edges of two elements are
meridians about the axis across both normals, so each pair is smooth on four lunes.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from hydro_core import phase_sum

from ..._basics.distinct import distinct_rows
from ..._basics.quadrature import converged, ease, gauss_panels
from ..._basics.sphere_rules import MAX_DIRECTIONS
from ..._basics.types import Complexes, Floats
from ..._operators.blocks import RowBlocks
from ..._operators.linear_map import LinearMap
from ..layout import Layout, members

_BLOCK = 2**16  # directions at a time
_MAX_ELEMENTS = 3000
_MAX_ORIENTATIONS = 20_000


class Traits(NamedTuple):
    """What integrating some patterns may rely on."""

    smooth: bool = False  # on the whole sphere
    front_only: bool = False  # zero behind and smooth in front
    axisymmetric: bool = True
    spread: float = 0  # the patterns' own degree in spherical harmonics
    tolerance: float = 1e-9
    knots: tuple[float, ...] = ()  # angles from the normal at which they are not smooth


def lune_resistance(
    layout: Layout,
    field: Callable[[int, Floats], Floats | Complexes],
    traits: Traits,
    k: float,
    rho_c: float,
) -> LinearMap | None:
    """`field` takes a kind and directions in its axes. Give None if there are too many pairs."""
    count, frames, kind_of = len(layout.positions), layout.frames, layout.kind_of
    if count > _MAX_ELEMENTS:
        return None
    m, n = np.triu_indices(count)
    # A pair's own axes: z across both normals, x along the first.
    x, poles = frames[m, 2], np.cross(frames[m, 2], frames[n, 2])
    sines = np.linalg.norm(poles, axis=1, keepdims=True)
    z = np.where(sines > 1e-9, poles / np.maximum(sines, 1e-9), frames[m, 1])
    axes = np.stack([x, np.cross(z, x), z], axis=1)
    angles = np.arctan2(sines[:, 0] * (sines[:, 0] > 1e-9), np.vecdot(x, frames[n, 2]))
    keys = [(kind_of[m], 0.0), (kind_of[n], 0.0), (angles, 64.0)]
    if not traits.axisymmetric:
        keys += [(np.vecdot(frames[ends, row], z), 64.0) for ends in (m, n) for row in (0, 1)]
    picks, labels = distinct_rows(*keys)
    if len(picks) > _MAX_ORIENTATIONS:
        return None
    offsets = np.einsum("pij,pj->pi", axes, layout.positions[n] - layout.positions[m])
    scale = 64 * float(np.abs(offsets).max())
    classes = [
        (pairs, *distinct_rows(*((column, scale) for column in offsets[pairs].T)))
        for pairs in members(labels)
    ]

    def integrate(refinement: float) -> Complexes:
        values = np.empty(len(m), dtype=complex)
        for pairs, chosen, copies in classes:
            pair, apart = pairs[0], offsets[pairs[chosen]]
            phase = k * (np.linalg.norm(apart, axis=1).max() + 2 * layout.reach) + traits.spread
            total = np.zeros(len(apart), dtype=complex)
            weights: Complexes
            for units, weights in _lunes(angles[pair], phase, refinement, traits.front_only):
                for end, port in enumerate((m[pair], n[pair])):
                    own = field(kind_of[port], units @ (axes[pair] @ frames[port].T))
                    weights = weights * (own if end else own.conj())
                    units, weights = units[weights != 0], weights[weights != 0]
                total += phase_sum(units, weights[None], apart, k)[0]
            values[pairs] = total[copies]
        return values / rho_c

    values = (
        integrate(1.37)
        if traits.front_only
        else converged(integrate, lambda v: np.abs(v).max(), traits.tolerance, "the resistance")
    )
    matrix = np.empty((count, count), dtype=complex)
    matrix[n, m] = values.conj()
    matrix[m, n] = values
    return RowBlocks((count, count), lambda rows: matrix[rows])


def _lunes(
    angle: float, phase: float, refinement: float, front_only: bool
) -> Iterator[tuple[Floats, Floats]]:
    """Yield blocks of a rule on the sphere with edges 90 degrees from azimuths 0 and `angle`."""
    polar, polar_weights = _eased(0, np.pi, phase, refinement)
    edges = np.array([0, angle, np.pi, np.pi + angle, 2 * np.pi]) - np.pi / 2
    lunes = (
        [edges[1:3]] if front_only else [ab for ab in itertools.pairwise(edges) if ab[1] > ab[0]]
    )
    pieces = [_eased(a, b, phase, refinement) for a, b in lunes]
    azimuths, weights = (np.concatenate(column) for column in zip(*pieces, strict=True))
    if (size := len(polar) * len(azimuths)) > MAX_DIRECTIONS:
        raise ValueError(
            f"integrating this antenna's far field takes {size:.0e} directions, past the limit of "
            f"{MAX_DIRECTIONS:.0e}: check the units of its positions and frequency"
        )
    for start in range(0, len(polar), step := max(1, _BLOCK // len(azimuths))):
        rings = slice(start, start + step)
        sines, cosines = np.sin(polar[rings, None]), np.cos(polar[rings, None])
        parts = np.broadcast_arrays(sines * np.cos(azimuths), sines * np.sin(azimuths), cosines)
        areas = sines * np.outer(polar_weights[rings], weights)
        yield np.stack(parts, axis=-1).reshape(-1, 3), areas.ravel()


def _eased(low: float, high: float, phase: float, refinement: float) -> tuple[Floats, Floats]:
    """Crowd Gauss nodes towards both ends, where a fractional power of the cosine is singular."""
    order = refinement * (0.5 * phase * (high - low) + 28)
    panels = math.ceil(order / 64)
    rule = gauss_panels(np.linspace(0, 1, panels + 1), math.ceil(order / panels) + 8 * (panels > 1))
    nodes, weights = ease(*rule)
    return low + (high - low) * nodes, (high - low) * weights
