"""The beams of a stack that share one frequency, and so one radiator."""

import numpy as np

from hydro_core import normalise, phase_matrix

from .._basics.caching import cached_property
from .._basics.types import Complexes, Flags, Floats, Indices
from .._radiators.protocol import Radiator, far_field_map, wavenumber_of
from .stack import rescaled

# Steps from a direction, on every scale that a lobe may have, and along no axis of symmetry.
_PROBES = np.array(
    [
        [0.0, 0.0, 0.0],
        [6.1e-5, 4.3e-5, -7.9e-5],
        [-4.7e-4, 7.3e-4, 5.9e-4],
        [6.7e-3, -3.7e-3, 7.1e-3],
        [-5.3e-2, -8.3e-2, 4.1e-2],
        [0.31, 0.23, 0.29],
        [-0.97, 1.13, -0.83],
    ]
)
# A field this far under the beam's level round about is rounding, not signal.
NULL_DEPTH = 1e-10


class Excitation:
    """`rows` are the beams' flat indices in the stack; `toward` is (B, 3), `weights` (B, N)."""

    def __init__(
        self, radiator: Radiator, rows: Indices, toward: Floats, weights: Complexes
    ) -> None:
        self.radiator, self.rows, self.toward, self.weights = radiator, rows, toward, weights
        self.wavenumber = wavenumber_of(radiator)
        require_across(radiator, toward, "toward")

    @cached_property
    def unit_weights(self) -> Complexes:
        """The weights at a size near 1, for results that do not depend on their scale."""
        return rescaled(self.weights)[0]

    def field(self, beam: int, directions: Floats) -> Complexes:
        """Give one beam's far field (M,) for its unit weights, from the radiator's origin."""
        return far_field_map(self.radiator, directions).apply(self.unit_weights[beam : beam + 1])[0]

    def probe(self, directions: Floats) -> tuple[Complexes, Floats]:
        """Give each beam's `field` in its own direction, and its highest level round about."""
        around = normalise((directions[:, None] + _PROBES).reshape(-1, 3))[0]
        fields = far_field_map(self.radiator, around).apply_paired(self.unit_weights)
        return fields[:, 0], np.abs(fields).max(axis=1)

    def normaliser(self, directions: Floats) -> tuple[Complexes, Flags | None]:
        """Give 1 over each beam's far field in its own direction, (B, 1), and flag any nulls."""
        fields, levels = self.probe(directions)
        nulls = np.abs(fields) <= NULL_DEPTH * levels
        if nulls.any():
            return fields[:, None], nulls
        return origin_phases(self.radiator, -directions) / fields[:, None], None

    @cached_property
    def toward_normaliser(self) -> tuple[Complexes, Flags | None]:
        return self.normaliser(self.toward)


def require_across(radiator: Radiator, units: Floats, name: str) -> None:
    """An endless antenna radiates only across its axis."""
    axis = radiator.endless_axis
    if axis is not None and np.abs(units @ axis).max(initial=0) > 1e-9:
        raise ValueError(
            f"{name} must lie across the endless strips, perpendicular to "
            f"{np.round(axis, 6).tolist()}: for a field in three dimensions, use RectangularPiston"
        )


def origin_phases(radiator: Radiator, directions: Floats) -> Complexes:
    """Give exp(+jk u·origin), shape (M, 1), which refers a radiator's field to (0, 0, 0)."""
    return phase_matrix([radiator.origin], directions, wavenumber_of(radiator))
