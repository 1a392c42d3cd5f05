"""Beams with a null on their axis, for finding a bearing."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.checks import one_of
from ..._basics.types import Complexes, Flags, Floats, Plane
from ..._radiators.protocol import Antenna
from ..beam import Beam, Weights, steer
from ..cuts import tangents_of
from ..excitation import Excitation
from ..receiver import ReceiveResponse
from ..stack import take_rows


def difference_beam(
    antenna: Antenna,
    frequency: ArrayLike,
    toward: ArrayLike,
    shading: Weights | None = None,
    plane: Plane = "horizontal",
    *,
    profile: Literal["split", "linear"] = "split",
) -> Beam:
    """Give `steer`'s beam times an odd profile along a cut, which puts a null at `toward`.

    Where the halves are unequal, enough of the sum beam is taken off to keep the null exact.

    Parameters
    ----------
    antenna : Antenna
        An `Array`, a `Body`, an aperture or your own.
    frequency : array_like
        Frequency in Hz, of any shape.
    toward : array_like
        Steering direction, shape (..., 3), of any length but zero.
    shading : array_like or callable, optional
        Amplitudes, shape (..., N), or a function of positions (M, 3), as for `steer`; by default
        uniform.
    plane : {"horizontal", "vertical"} or array_like, default "horizontal"
        The cut through `toward`, as for `lobes`.
    profile : {"split", "linear"}, default "split"
        "split" subtracts one half from the other. "linear" grows from the middle to ±1, and gives
        the steepest null for its self-noise.

    Returns
    -------
    Beam
        Shaped as `steer`'s. Its `pattern` needs `reference="peak"`.

    Raises
    ------
    ValueError
        If the antenna has no extent across `toward` in the cut, or the shading already gives a null
        there.
    """
    one_of(profile, "profile", ("split", "linear"))
    summed = steer(antenna, frequency, toward, shading)
    tangents = tangents_of(np.broadcast_to(summed.toward, (*summed.shape, 3)), plane)

    origin = np.asarray(summed._excitations[0].radiator.origin)
    nodes = summed._excitations[0].radiator.continuous

    def middle_and_reach(part: Excitation) -> Floats:
        sizes = np.abs(part.unit_weights) * ReceiveResponse(part.radiator).areas
        offsets = np.asarray(part.radiator.positions, dtype=float) - origin
        along = take_rows(tangents, summed.shape, part.rows) @ offsets.T
        middles = np.average(along, axis=1, weights=sizes)
        reaches = np.abs((along - middles[:, None]) * (sizes > 0)).max(axis=1)
        if np.any(reaches <= 1e-9 * np.abs(offsets).max()):
            raise ValueError(
                "the elements have no extent across toward in this plane, so no difference beam"
            )
        return np.column_stack([middles, reaches])

    def ahead(part: Excitation) -> Complexes:
        return part.probe(part.toward)[0] * part.scales

    def odd(balance: Complexes | float) -> Beam:
        def weights(positions: Floats) -> Complexes:
            along = (tangents @ (positions - origin).T - middles) / reaches
            # An element on the dividing line belongs to neither half.
            signs = np.sign(along if nodes else along.round(9)) if profile == "split" else along
            plain = shading(positions) if callable(shading) else 1.0 if shading is None else shading
            return np.asarray(plain) * (signs - balance)

        return steer(antenna, frequency, toward, weights)

    if summed._collect(_null_flags).any():
        raise ValueError("shading already gives a null at toward: pass the sum beam's shading")
    middles, reaches = np.split(summed._collect(middle_and_reach, (2,)), 2, axis=-1)
    return odd((odd(0.0)._collect(ahead) / summed._collect(ahead))[..., None])


def _null_flags(part: Excitation) -> Flags:
    nulls = part.toward_normaliser[1]
    return np.zeros(len(part.rows), dtype=bool) if nulls is None else nulls
