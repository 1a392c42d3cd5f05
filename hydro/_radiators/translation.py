"""The mutual impedance of an antenna and its mirror image, from the far field alone.

By the addition theorem for exp(-jkr)/r, with u' the mirror image of a direction u and d the
distance between the two origins along the plane's normal n,

    Z[m, n] = -1/ρc ∫ F_m(-u) F_n(u') Σ (-j)^l (2l + 1) h_l(kd) P_l(u·n) dΩ.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import legval
from scipy.special import spherical_jn, spherical_yn

from .._basics.accuracy import warn_accuracy
from .._basics.geometry import Extent, axes_about
from .._basics.sphere_rules import EdgedRule, highest_order
from .._basics.types import Complexes, Floats

# A term this much larger than the first turns the far field's rounding into the sixth digit.
_MOST_GROWTH = 1e9
_BLOCK = 2**12


def far_image_impedance(
    far_field: Callable[[Floats], Complexes],
    k: float,
    rho_c: float,
    radius: float,
    reach: float,
    normal: Floats,
    height: float,
) -> Complexes:
    """`radius` is the antenna's, `reach` its outline's, and `height` that of its origin."""
    kd = 2 * k * max(height, 1e-3 * radius)
    if height <= radius:
        warn_accuracy(
            f"the antenna's middle is {height:.3g} m from the plane, within its own radius, so the "
            "reactance that its image adds is only a rough estimate"
        )
        count = math.floor(min(kd, highest_order(2 * k * reach, 8))) + 1
    else:  # past the radiating orders, the terms fall as (radius / height)^l
        static = min(14 / math.log(height / max(radius, 1e-9 * height)), 60)
        count = math.ceil(highest_order(2 * k * radius, 8) + static) + 1
    orders = np.arange(count)
    with np.errstate(invalid="ignore", over="ignore"):
        hankels = spherical_jn(orders, kd) - 1j * spherical_yn(orders, kd)
    kept = np.abs(hankels) < _MOST_GROWTH * abs(hankels[0])
    terms = ((-1j) ** orders[kept] * (2 * orders[kept] + 1)) * hankels[kept]

    # The series adds to the fields' degree in the polar angle alone.
    extent = Extent(axes_about(normal), reach + len(terms) / (2 * k), reach)
    total = 0j
    for units, areas in EdgedRule(extent, k).blocks(_BLOCK):
        cosines = units @ normal
        shares = areas * legval(cosines, terms)
        total += far_field(-units).T * shares @ far_field(units - 2 * np.outer(cosines, normal))
    matrix = np.asarray(total) / -rho_c
    return (matrix + matrix.T) / 2
