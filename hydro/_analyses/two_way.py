"""Out by one beam and back by another: their patterns multiply."""

import math
from types import SimpleNamespace
from typing import Literal, cast

import numpy as np
from numpy.typing import ArrayLike

from .._basics.checks import unit_vectors
from .._basics.geometry import enclosing_box
from .._basics.stacks import broadcast_leading
from .._basics.types import Complexes, Floats
from .._radiators.protocol import Radiator, outline_offsets
from .beam import Beam, require_beam
from .cuts import tangents_of
from .excitation import NULL_DEPTH, Excitation, require_across
from .fields import pattern
from .lobes.figures import Cut, Lobes, cut_through, stacked
from .lobes.mirrors import Symmetry


def two_way_pattern(transmit: Beam, receive: Beam, directions: ArrayLike) -> Complexes:
    """Give the product of the two `pattern`s, each 1 at its own `toward`, for a far point target.

    The echo's level in dB is 20 log10 of the modulus. The beams' shapes broadcast.
    """
    _shape(transmit, receive)
    units = unit_vectors(directions, "directions")
    return pattern(transmit, units) * pattern(receive, units)


def two_way_lobes(
    transmit: Beam,
    receive: Beam,
    plane: Literal["horizontal", "vertical"] | ArrayLike = "horizontal",
) -> Lobes:
    """Give the `lobes` of that product, on the cut through the receiving beam's `toward`."""
    shape = _shape(transmit, receive)
    toward = np.broadcast_to(receive.toward, (*shape, 3))
    frames = np.stack([toward, tangents_of(toward, plane)], axis=-2).reshape(-1, 2, 3)
    members = zip(_members(transmit, shape), _members(receive, shape), frames, strict=True)
    return stacked([_cut(*member) for member in members], shape)


def _shape(transmit: Beam, receive: Beam) -> tuple[int, ...]:
    require_beam(transmit)
    require_beam(receive)
    return broadcast_leading(transmit=transmit.shape, receive=receive.shape)


def _members(beam: Beam, shape: tuple[int, ...]) -> list[tuple[Excitation, int]]:
    own = {row: (part, index) for part in beam._excitations for index, row in enumerate(part.rows)}
    rows = np.broadcast_to(np.arange(math.prod(beam.shape)).reshape(beam.shape), shape)
    return [own[row] for row in rows.flat]


def _cut(out: tuple[Excitation, int], back: tuple[Excitation, int], frame: Floats) -> Cut:
    def field(units: Floats) -> Complexes:
        return out[0].field(out[1], units) * back[0].field(back[1], units)

    parts, level = (out[0], back[0]), 1.0
    for part, index in (out, back):
        require_across(part.radiator, frame, "plane")
        level *= part.probe(part.toward)[1][index]
    # In radians of phase, the pair acts as one antenna with every sum of their offsets.
    first, second = (
        part.wavenumber * enclosing_box(outline_offsets(part.radiator), 0) for part in parts
    )
    outline = (first[:, None] + second).reshape(-1, 3)
    places = [
        part.wavenumber * (part.radiator.positions - np.mean(part.radiator.positions, axis=0))
        for part in parts
    ]
    normals = [
        part.radiator.baffle_normal for part in parts if part.radiator.baffle_normal is not None
    ]
    pair = SimpleNamespace(
        positions=np.vstack(places),
        origin=np.zeros(3),
        outline=outline,
        baffle_normal=next(iter(normals), None),
    )
    return cut_through(field, outline, frame, NULL_DEPTH * level, Symmetry(cast(Radiator, pair), 1))
