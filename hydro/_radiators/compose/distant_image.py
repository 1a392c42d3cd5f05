"""The power of a body that is far from its plane, at a cost that does not grow with the distance.

The echo's phase exp(-2jkh cos θ) is a Legendre series, of which only those terms count that the
body's own fields can meet.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.polynomial.legendre import legval
from scipy.special import spherical_jn

from ..._basics.geometry import Extent, axes_about
from ..._basics.memory import require_memory
from ..._basics.sphere_rules import EdgedRule, highest_order
from ..._basics.types import Complexes, Floats
from ..._operators.composed import RowSum
from ..._operators.far_field_power import Deferred
from ..._operators.linear_map import LinearMap, Matrix
from ..protocol import Radiator, far_field_map, outline_offsets, wavenumber_of
from .mirror import Mirror
from .standing import height_of

_DISTANT = 3  # times the body's reach
_MOST_VALUES = 2**21


def distant_resistance(body: Radiator, mirror: Mirror) -> LinearMap | None:
    """Give None unless it is a finite body with a smooth field, far from a rigid or soft plane."""
    smooth = not (body.spillover or len(body.edge_normals) or body.endless_axis is not None)
    if mirror.impedance is not None or not (smooth and 0 < body.scattering_radius < math.inf):
        return None
    reach = float(np.linalg.norm(outline_offsets(body), axis=1).max())
    if (height := height_of(body, mirror.half_space)) <= _DISTANT * reach:
        return None
    k, normal, count = wavenumber_of(body), mirror.half_space.normal, len(body.positions)
    orders = np.arange(math.ceil(highest_order(2 * k * reach, 15)) + 1)
    terms = mirror.sign * (-1j) ** orders * (2 * orders + 1) * spherical_jn(orders, 2 * k * height)
    rule = EdgedRule(Extent(axes_about(normal), reach + len(terms) / (2 * k), reach), k)

    def fields(width: int) -> Iterator[tuple[LinearMap, LinearMap]]:
        """Yield the body's own field, and its sum with the echo times the rule's weights."""
        for units, areas in rule.blocks(max(256, _MOST_VALUES // width)):
            own, shares = far_field_map(body, units), areas / body.medium.impedance
            echo = shares * legval(units @ normal, terms)
            yield own, RowSum([(shares, own), (echo, far_field_map(body, mirror.reflected(units)))])

    def entries() -> LinearMap:
        require_memory(64.0 * count**2, f"a complex matrix of {count} x {count}", "use fewer ports")
        total = np.asarray(
            sum(own.matrix().conj().T @ both.matrix() for own, both in fields(count))
        )
        return Matrix((total + total.conj().T) / 2)

    def form(weights: Complexes) -> Floats:
        parts = fields(len(weights))
        total = sum(np.vecdot(own.apply(weights), both.apply(weights)) for own, both in parts)
        return np.maximum(np.real(total), 0)

    return Deferred(count, entries, form, "quadrature")
