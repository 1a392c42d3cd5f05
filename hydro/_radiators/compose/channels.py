"""Radiators whose ports are channels, each of which drives some ports of another radiator."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from ..._basics.caching import cached_property
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.composed import Composed, Congruent, Feed
from ..._operators.linear_map import LinearMap, Operator, linear_map
from ..protocol import (
    Derived,
    Radiator,
    Spillover,
    far_field_map,
    near_field_map,
    on_faces,
    port_areas,
    port_map,
    strengths_of,
)

# A channel whose weights are all zero still needs an area to be divided by.
_LEAST_AREA = 1e-100


class Channelled(Derived):
    """`mapping` gives the inner ports' weights from the channels'; `channel_of` is (N,)."""

    def __init__(self, inner: Radiator, mapping: LinearMap, channel_of: Indices) -> None:
        super().__init__(inner)
        self._mapping, self._channel_of = mapping, channel_of
        places = np.asarray(inner.positions, dtype=float)
        self.positions = (
            np.column_stack([self._total(x) for x in places.T]) / np.bincount(channel_of)[:, None]
        )
        self.spillover = tuple(map(self._spilt, inner.spillover))

    def _total(self, values: Floats) -> Floats:
        return np.bincount(self._channel_of, values)  # type: ignore[return-value]

    def _spilt(self, part: Spillover) -> Spillover:
        def field(units: Floats) -> LinearMap:
            inner = linear_map(part.field(units), len(units), len(self._channel_of))
            return Composed(inner, self._mapping)

        return part._replace(field=field)

    def _between_channels(self, operator: Operator) -> LinearMap:
        return Congruent(port_map(self.inner, operator), self._mapping)

    @cached_property
    def landmarks(self) -> Floats:
        return self.positions

    def far_field(self, directions: Floats) -> LinearMap:
        return Composed(far_field_map(self.inner, np.reshape(directions, (-1, 3))), self._mapping)

    def near_field(self, points: Floats) -> LinearMap:
        return Composed(near_field_map(self.inner, np.reshape(points, (-1, 3))), self._mapping)

    def resistance(self) -> LinearMap:
        return self._between_channels(self.inner.resistance())

    def port_resistance(self) -> LinearMap:
        return self._between_channels(self.inner.port_resistance())

    def impedance(self) -> LinearMap:
        return self._between_channels(self.inner.impedance())

    def image_impedance(self, normal: Floats, point: Floats) -> LinearMap:
        return self._between_channels(self.inner.image_impedance(normal, point))

    def fitted(
        self, shading: Callable[[Floats], ArrayLike] | None, toward: Floats | None, slowness: float
    ) -> Radiator:
        return self

    def face_outlines(self) -> list[tuple[Floats, Indices]]:
        return [(faces, self._channel_of[ports]) for faces, ports in self.inner.face_outlines()]

    def face_strengths(self) -> Operator:
        n_faces = sum(len(ports) for _, ports in self.inner.face_outlines())
        strengths: Operator = strengths_of(self.inner, n_faces) @ self._sparse_mapping()
        return strengths

    def _sparse_mapping(self) -> Any:
        return csr_array(self._mapping.matrix())


class Grouped(Channelled):
    """Each inner port has a fixed weight in its channel."""

    def __init__(self, inner: Radiator, channel_of: Indices, weights: Complexes) -> None:
        super().__init__(inner, Feed(weights, channel_of), channel_of)
        self._weights, self._sizes, self._port_noun = weights, np.abs(weights), "channels"

    def _around(self, inner: Radiator) -> Radiator:
        return Grouped(inner, self._channel_of, self._weights)

    def _sparse_mapping(self) -> Any:
        return on_faces(self._weights, self._channel_of, len(self.positions))

    @cached_property
    def port_areas(self) -> Floats:
        return np.maximum(self._total(self._sizes * port_areas(self.inner)), _LEAST_AREA)

    @cached_property
    def noise_areas(self) -> Floats:
        variances = self._total((self._sizes * self.inner.noise_areas) ** 2)
        return np.maximum(np.sqrt(variances), _LEAST_AREA)
