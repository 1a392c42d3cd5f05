"""The far fields of many beams of one radiator, in few calls of its operator."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.choice import TOLERANCE, Request
from ..._radiators.protocol import far_field_map
from ..excitation import Excitation

# Takes beams (B,), and directions (M, 3) for all of them or (B, M, 3) for each; gives (B, M).
Fields: TypeAlias = Callable[[Indices, Floats], Complexes]

# An operator without a paired product of its own evaluates every beam in every direction.
_MOST_PAIRED_BEAMS = 64
_MOST_PAIRED_WEIGHTS = 2**20
# Beyond this many terms, a beam's own call costs little more and may find a faster method.
_MOST_PAIRED_TERMS = 2e5


def fields_of(part: Excitation, tolerance: float = TOLERANCE) -> Fields:
    """Give the fields for the beams' unit weights, from the radiator's origin."""

    def fields(beams: Indices, units: Floats) -> Complexes:
        if units.ndim == 2:
            request = Request(tolerance=tolerance, levels=lambda: part.levels()[beams])
            return far_field_map(part.radiator, units).radiate(part.unit_weights[beams], request)
        if len(beams) == 1 or units.shape[1] * part.n_ports > _MOST_PAIRED_TERMS:
            return np.vstack([fields(beams[[row]], own) for row, own in enumerate(units)])
        size = min(_MOST_PAIRED_BEAMS, _MOST_PAIRED_WEIGHTS // part.n_ports)
        return np.vstack([paired(beams[rows], units[rows]) for rows in chunks(len(beams), size)])

    def paired(beams: Indices, units: Floats) -> Complexes:
        operator = far_field_map(part.radiator, units.reshape(-1, 3))
        return operator.apply_paired(part.unit_weights[beams])

    return fields
