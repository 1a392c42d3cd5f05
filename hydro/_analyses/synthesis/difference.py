"""Beams with a null on their axis, for finding a bearing."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.types import Complexes
from ..._radiators.protocol import Antenna, far_field_map
from ..beam import Beam, Weights, steer
from ..cuts import tangents_of
from ..excitation import Excitation
from ..stack import take_rows


def difference_beam(
    antenna: Antenna,
    frequency: ArrayLike,
    toward: ArrayLike,
    shading: Weights | None = None,
    *,
    plane: Literal["horizontal", "vertical"] | ArrayLike = "horizontal",
    profile: Literal["split", "linear"] = "split",
) -> Beam:
    """Give `steer`'s beam times an odd profile along the cut, which puts a null at `toward`.

    "split" subtracts one half from the other. "linear" grows from the middle to ±1, and gives the
    steepest null for its self-noise. Where the halves are unequal, enough of the sum beam is taken
    off to keep the null exact. Its `pattern` needs `reference="peak"`.
    """
    if not isinstance(profile, str) or profile not in ("split", "linear"):
        raise ValueError(f'profile must be "split" or "linear", got {profile!r}')
    summed = steer(antenna, frequency, toward, shading)
    tangents = tangents_of(np.broadcast_to(summed.toward, (*summed.shape, 3)), plane)

    def odd(part: Excitation) -> Complexes:
        radiator, sizes = part.radiator, np.abs(part.unit_weights)
        offsets = np.asarray(radiator.positions, dtype=float) - radiator.origin
        along = take_rows(tangents, summed.shape, part.rows) @ offsets.T
        along -= np.average(along, axis=1, weights=sizes, keepdims=True)
        reach = np.abs(along * (sizes > 0)).max(axis=1, keepdims=True)
        if np.any(reach <= 1e-9 * np.abs(offsets).max()):
            raise ValueError(
                "the elements have no extent across toward in this plane, so no difference beam"
            )
        along /= reach
        signs = np.sign(along.round(9)) if profile == "split" else along
        ahead = far_field_map(radiator, part.toward).matrix() * part.unit_weights
        total = ahead.sum(axis=1, keepdims=True)
        if np.any(np.abs(total) <= 1e-10 * np.abs(ahead).sum(axis=1, keepdims=True)):
            raise ValueError("shading already gives a null at toward: pass the sum beam's shading")
        return part.weights * (signs - (ahead * signs).sum(axis=1, keepdims=True) / total)

    return Beam(antenna, frequency, toward, summed._collect(odd, summed.weights.shape[-1:]))
