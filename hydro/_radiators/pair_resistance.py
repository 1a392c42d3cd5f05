"""Radiated power as a sum over pairs (1.23), kept exact when the sum cancels."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hydro_core import PairKernel, pair_sum

from .._basics.accuracy import EPSILON, warn_accuracy
from .._basics.quadrature import SphereRule
from .._basics.types import Complexes, Floats
from .._operators.far_field_power import FarField, integrate_intensity
from .._operators.linear_map import LinearMap

# The pair sum's error, relative to the power of the elements taken one by one.
_PAIR_ERROR = 2e-15
# Up to this many terms are spent on the far-field integral to cure a relative error this large.
_WORK_FOR_ERROR = ((2e8, 1e-12), (2e10, 1e-8))
_WARN_AT_ERROR = 1e-6
_WARN_AT_SENSITIVITY = 1e-5


@dataclass
class PairResistance(LinearMap):
    """R from a kernel, with the far-field integral (1.27) for weights that cancel in it.

    Power is a square, so the pair sum loses twice the digits that the field does. The integral
    adds only positive terms, and takes its field from the extended-precision phase sum.
    """

    entries: LinearMap
    kernel: PairKernel
    centres: Floats  # the sources, then any images
    image_sign: float
    self_resistance: float
    root_intensity: FarField  # its squared modulus integrates over the sphere to conj(w)·R w
    sphere_rule: Callable[[], SphereRule]

    def __post_init__(self) -> None:
        self.shape = self.entries.shape

    def apply(self, weights: Complexes) -> Complexes:
        return self.entries.apply(weights)

    def matrix(self) -> Complexes:
        return self.entries.matrix()

    def quadratic_form(self, weights: Complexes) -> Floats:
        copies = len(self.centres) // self.shape[1]
        sources = np.hstack([weights, self.image_sign * weights]) if copies > 1 else weights
        form = pair_sum(self.kernel, self.centres, sources) / copies
        uncoupled = self.self_resistance * np.vecdot(weights, weights).real
        noise = _PAIR_ERROR * uncoupled
        if np.all(noise <= _WORK_FOR_ERROR[0][1] * form):
            return form

        rule = self.sphere_rule()
        work = rule.size * (len(self.centres) + 100)  # a direction costs as much as 100 terms
        curable = min((error for most, error in _WORK_FOR_ERROR if work <= most), default=None)
        if curable is not None and np.any(redo := noise > curable * form):
            form[redo] = integrate_intensity(self.root_intensity, rule, weights[redo])
        if curable is None and np.any(noise > _WARN_AT_ERROR * form):
            warn_accuracy(
                "the weights are so superdirective that the radiated power has lost its digits, "
                "and the array is too many wavelengths across to integrate its far field instead"
            )
        elif np.any(EPSILON**2 * uncoupled > _WARN_AT_SENSITIVITY**2 * form):
            warn_accuracy(
                "the weights cancel by more than 210 dB: the result holds for exactly these "
                "numbers, but rounding them in their last digit would change it"
            )
        return np.maximum(form, 0)
