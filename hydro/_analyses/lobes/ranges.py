"""The near field on a sphere about the antenna's middle, in the guise of a far field."""

import math
from collections.abc import Iterator
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.caching import cached_property
from ..._basics.checks import entry, one_of, positive
from ..._basics.geometry import clear_of
from ..._basics.types import Complexes, Flags, Floats
from ..._operators.linear_map import LinearMap
from ..._radiators.protocol import (
    Derived,
    Radiator,
    accuracy_of,
    near_field_map,
    outline_offsets,
    wavenumber_of,
)
from ..beam import Beam
from ..excitation import Excitation
from ..focusing import focal_ranges

Distance: TypeAlias = ArrayLike | Literal["focus"]

_MOST_NEPERS = 600
_FEW_EDGES, _SMALL_JUMP = 8, 2e-3


def distances_of(beam: Beam, distance: Distance) -> Floats:
    """Give each beam's range, of the stack's shape."""
    if isinstance(distance, str):
        one_of(distance, "distance", ["focus"], "a range in m")
        ranges = focal_ranges(beam)
        if not (away := ranges > 1e-9 * beam._excitations[0].radiator.size).all():
            raise ValueError(
                f"{entry('beam', beam.shape, away.argmin())} is focused on the antenna's middle, "
                "so no circle about that holds its focus: sample near_field there"
            )
        return ranges
    ranges = positive(distance, "distance")
    try:
        return np.broadcast_to(ranges, beam.shape).copy()
    except ValueError:
        raise ValueError(
            f"distance must be one range, or one for each beam, {beam.shape}; "
            f"got shape {ranges.shape}"
        ) from None


def at_ranges(beam: Beam, distances: Floats) -> Iterator[Excitation]:
    """Yield the beams that share a frequency and a range, with the field there as their far one."""
    for part in beam._excitations:
        own = distances.ravel()[part.rows]
        for distance in np.unique(own).tolist():
            rows, radiator = own == distance, AtRange(part.radiator, distance)
            yield Excitation(
                radiator, part.rows[rows], part.toward[rows], part.weights[rows], False
            )


def noise_of(radiator: Radiator) -> float:
    """Give the share of a near field by which it may jump where a model changes its rule."""
    return min(max(accuracy_of(radiator).field / 1000, 1e-10), 1e-5)


def slack_of(radiator: Radiator) -> float:
    """On a bowl the field jumps a little at every element's own plane: too often to follow."""
    return _SMALL_JUMP if len(radiator.edge_normals) > _FEW_EDGES else 0


class AtRange(Derived):
    """Its far field is the inner near field at a `distance`, without the loss on the way there."""

    def __init__(self, inner: Radiator, distance: float) -> None:
        super().__init__(inner)
        nepers = -self.medium._added_wavenumber(self.frequency).imag * distance
        if nepers > _MOST_NEPERS:
            raise ValueError(
                f"at {self.frequency:g} Hz the medium absorbs all the sound within a distance of "
                f"{distance:g} m: leave distance out, for the far field"
            )
        self.distance = distance
        self._gain = math.exp(nepers) * distance ** (1 if self.endless_axis is None else 0.5)

    @cached_property
    def outline(self) -> Floats:
        """No phase turns faster along the circle than that of a source on it."""
        offsets = outline_offsets(self.inner)
        lengths = np.maximum(np.linalg.norm(offsets, axis=1, keepdims=True), self.distance)
        return self.origin + offsets * (self.distance / lengths)

    def far_field(self, directions: Floats) -> LinearMap:
        points = self.origin + self.distance * directions
        heard = self._heard(points)
        return _Masked(self.inner, points[heard], heard, self._gain)

    def _heard(self, points: Floats) -> Flags:
        """The peak right beside a source is no lobe."""
        wet, margin = self.in_water(points), min(np.pi / wavenumber_of(self), self.distance / 4)
        if self.distance > self._reach + margin:
            return wet
        return wet & clear_of(np.asarray(self.positions, dtype=float), points, margin)

    @cached_property
    def _reach(self) -> float:
        return float(np.linalg.norm(np.asarray(self.positions) - self.origin, axis=1).max())


class _Masked(LinearMap):
    """`gain` times the near field at some points, as the flagged `rows` among silent ones."""

    def __init__(self, radiator: Radiator, points: Floats, rows: Flags, gain: float) -> None:
        self._field = near_field_map(radiator, points) if len(points) else None
        self._rows, self._gain, self.shape = rows, gain, (len(rows), len(radiator.positions))

    def apply(self, weights: Complexes) -> Complexes:
        fields = np.zeros((len(weights), self.shape[0]), dtype=complex)
        if self._field is not None:
            fields[:, self._rows] = self._gain * self._field.apply(weights)
        return fields

    def matrix(self) -> Complexes:
        matrix = np.zeros(self.shape, dtype=complex)
        if self._field is not None:
            matrix[self._rows] = self._gain * self._field.matrix()
        return matrix
