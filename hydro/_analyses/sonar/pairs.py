"""Two stacks of beams, matched member by member."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..._basics.stacks import broadcast_leading
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.linear_map import LinearMap
from ..._radiators.protocol import far_field_map
from ..beam import Beam, require_beam
from ..excitation import Excitation
from ..focusing import warn_if_focused
from ..two_way import members_of


class Side(NamedTuple):
    """Some beams of one radiator, by their indices in `part`, which may repeat."""

    part: Excitation
    indices: Indices

    @property
    def toward(self) -> Floats:
        return self.part.toward[self.indices]

    @property
    def weights(self) -> Complexes:
        return self.part.unit_weights[self.indices]

    def far_field(self, units: Floats) -> LinearMap:
        return far_field_map(self.part.radiator, units)

    def levels(self, name: str) -> Floats:
        """Give each beam's |field| at its `toward`, which must be no null."""
        if (nulls := self.part.toward_normaliser[1]) is not None:
            toward = self.part.toward[nulls.argmax()].round(6).tolist()
            raise ValueError(
                f"{name} has a null at its toward, {toward}, so its pattern cannot be referred to "
                "it: point toward at the main lobe"
            )
        return self.part.levels()[self.indices]


def paired_groups(**beams: Beam) -> tuple[tuple[int, ...], list[tuple[Indices, Side, Side]]]:
    """Broadcast two named beams, and group the flat indices that share both radiators."""
    for beam in beams.values():
        require_beam(beam)
        warn_if_focused(beam)
    shape = broadcast_leading(**{name: beam.shape for name, beam in beams.items()})
    first, second = (members_of(beam, shape) for beam in beams.values())
    groups = defaultdict(list)
    for row in range(math.prod(shape)):
        groups[first[row][0], second[row][0]].append((row, first[row][1], second[row][1]))
    tables = ((parts, np.array(rows).T) for parts, rows in groups.items())
    return shape, [(rows, Side(a, in_a), Side(b, in_b)) for (a, b), (rows, in_a, in_b) in tables]


def require_same_frequency(**beams: Beam) -> None:
    broadcast_leading(**{name: beam.shape for name, beam in beams.items()})
    first, second = np.broadcast_arrays(*(beam.frequency for beam in beams.values()))
    if (apart := np.abs(first - second) > 1e-9 * first).any():
        raise ValueError(
            f"{' and '.join(beams)} must have the same frequency, but have "
            f"{first.flat[apart.argmax()]:g} and {second.flat[apart.argmax()]:g} Hz"
        )
