"""Ports that each drive a source and its mirror image."""

import numpy as np

from ..._basics.types import Complexes
from ..choice import Request
from ..linear_map import LinearMap


class WithImages(LinearMap):
    """Folds an operator on N sources and then their N images into one on N ports."""

    def __init__(self, unfolded: LinearMap, sign: float) -> None:
        """`sign` is that of the images: 1 for a rigid plane, -1 for a soft one."""
        self._unfolded, self._sign = unfolded, sign
        self.shape = (unfolded.shape[0], unfolded.shape[1] // 2)

    def apply(self, weights: Complexes) -> Complexes:
        return self._unfolded.apply(np.hstack([weights, self._sign * weights]))

    def radiate(self, weights: Complexes, request: Request) -> Complexes:
        return self._unfolded.radiate(np.hstack([weights, self._sign * weights]), request)

    def apply_paired(self, weights: Complexes) -> Complexes:
        return self._unfolded.apply_paired(np.hstack([weights, self._sign * weights]))

    def matrix(self) -> Complexes:
        self._require_room(copies=3)
        direct, reflected = np.hsplit(self._unfolded.matrix(), 2)
        reflected *= self._sign
        return direct + reflected
