"""Out by one beam and back by another: their patterns multiply."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from types import SimpleNamespace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from .._basics.accuracy import warn_accuracy
from .._basics.caching import cached_property
from .._basics.checks import entry, unit_vectors
from .._basics.geometry import enclosing_box
from .._basics.memory import require_memory
from .._basics.stacks import broadcast_leading
from .._basics.types import Complexes, Floats, Indices, Plane
from .._radiators.protocol import Radiator, outline_offsets
from .beam import Beam, require_beam
from .cuts import tangents_of
from .excitation import NULL_DEPTH, Excitation, require_across
from .fields import pattern
from .focusing import warn_if_focused
from .lobes.doubts import OUTSHONE_DB, check_scale, described
from .lobes.figures import Cut, Lobes, cuts_through, stacked
from .lobes.mirrors import Symmetry
from .lobes.sampling import fields_of
from .lobes.summit import summit_near

# Beams that cross this far under their aims, and under their best crossing, miss each other.
_MISS_DB = 10.0

Member = tuple[Excitation, int]  # a beam, as its part of a stack and its index there


def two_way_pattern(transmit: Beam, receive: Beam, directions: ArrayLike) -> Complexes:
    """Give the product of the two `pattern`s, each 1 at its own `toward`, for a far point target.

    The echo's level in dB is 20 log10 of the modulus.

    Parameters
    ----------
    transmit, receive : Beam
        The beam that sends and the one that listens. Their shapes broadcast.
    directions : array_like
        Vectors towards the target, shape (..., 3), of any length.

    Returns
    -------
    ndarray
        The complex product, whose shape is the beams' followed by the directions' leading axes.

    Raises
    ------
    ValueError
        If the shapes do not broadcast, or either beam has a null at its `toward`.

    Examples
    --------
    >>> import hydro
    >>> beam = hydro.steer(hydro.layouts.line(2, 0.5, "y"), 1500.0, [1, 0, 0])
    >>> round(float(abs(two_way_pattern(beam, beam, hydro.direction(30)))), 3)
    0.5
    """
    shape, units = _shape(transmit, receive), unit_vectors(directions, "directions")
    n_bytes = 16 * math.prod(shape) * (units.size // 3)
    require_memory(n_bytes, "the result", "ask for fewer beams or directions")
    return pattern(transmit, units) * pattern(receive, units)


def two_way_lobes(transmit: Beam, receive: Beam, plane: Plane = "horizontal") -> Lobes:
    """Give the `lobes` of `two_way_pattern`, on the cut through the receiving beam's `toward`.

    Parameters
    ----------
    transmit, receive : Beam
        The beam that sends and the one that listens. Their shapes broadcast.
    plane : {"horizontal", "vertical"} or array_like
        The circle, as for `lobes`.

    Returns
    -------
    Lobes
        The peak, the width in degrees, and the other lobes with their levels in dB.

    Raises
    ------
    ValueError
        As `lobes` does, or if the shapes do not broadcast.

    Warns
    -----
    AccuracyWarning
        If the beams miss each other there and meet elsewhere 10 dB higher, as the fans of a
        pitched Mills cross do. The warning gives that direction. Also if either beam is focused,
        or its positions look like millimetres.
    """
    shape = _shape(transmit, receive)
    check_scale(transmit)
    check_scale(receive)
    toward = np.broadcast_to(receive.toward, (*shape, 3))
    frames = np.stack([toward, tangents_of(toward, plane)], axis=-2).reshape(-1, 2, 3)
    members = list(zip(members_of(transmit, shape), members_of(receive, shape), strict=True))
    groups = defaultdict(list)
    for row, (out, back) in enumerate(members):
        groups[out[0], back[0]].append(row)
    found: dict[int, _Pair] = {}
    for rows in groups.values():
        found.update(zip(rows, _pairs([members[row] for row in rows], frames[rows]), strict=True))
    pairs = [found[row] for row in range(len(members))]
    _warn_if_apart(pairs, shape)
    return stacked([pair.cut for pair in pairs], shape)


def _shape(transmit: Beam, receive: Beam) -> tuple[int, ...]:
    require_beam(transmit)
    require_beam(receive)
    warn_if_focused(transmit)
    warn_if_focused(receive)
    return broadcast_leading(transmit=transmit.shape, receive=receive.shape)


def members_of(beam: Beam, shape: tuple[int, ...]) -> list[Member]:
    own = {row: (part, index) for part in beam._excitations for index, row in enumerate(part.rows)}
    rows = np.broadcast_to(np.arange(math.prod(beam.shape)).reshape(beam.shape), shape)
    return [own[row] for row in rows.flat]


def _pairs(members: list[tuple[Member, Member]], frames: Floats) -> Iterator[_Pair]:
    """Cut through pairs of beams that all go out by one radiator and come back by one."""
    parts, levels = [part for part, _ in members[0]], np.ones(len(members))
    indices = np.array([(out[1], back[1]) for out, back in members]).T
    for part, own in zip(parts, indices, strict=True):
        require_across(part.radiator, frames, "plane")
        levels *= part.probe(part.toward)[1][own]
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
    both = SimpleNamespace(
        positions=np.vstack(places),
        origin=np.zeros(3),
        outline=outline,
        baffle_normal=next(iter(normals), None),
    )
    out, back = map(fields_of, parts)

    def fields(rows: Indices, units: Floats) -> Complexes:
        return out(indices[0, rows], units) * back(indices[1, rows], units)

    symmetry = Symmetry(cast(Radiator, both), 1)
    cuts = cuts_through(fields, outline, frames, NULL_DEPTH * levels, symmetry)
    return (_Pair(pair, outline, cut) for pair, cut in zip(members, cuts, strict=True))


class _Pair:
    """One transmitting and one receiving beam, and the `cut` through their product."""

    def __init__(self, members: tuple[Member, Member], outline: Floats, cut: Cut) -> None:
        self._members, self._outline, self.cut = members, outline, cut

    def _field(self, units: Floats) -> Complexes:
        out, back = (part.field(index, units) for part, index in self._members)
        return out * back

    @cached_property
    def miss_db(self) -> float:
        """How far the main lobe lies under the product of the beams' levels at their own aims."""
        if np.isnan(self.cut.peak).any():
            return -math.inf
        aims = math.prod(part.levels()[index] for part, index in self._members)
        return 20 * math.log10(
            max(aims, 1e-300) / max(abs(self._field(self.cut.peak[None])[0]), 1e-300)
        )

    def meeting(self) -> tuple[float, Floats]:
        """Give the level re the main lobe, and the direction, at which the beams meet best."""
        if any(part.radiator.endless_axis is not None for part, _ in self._members):
            return self.cut.highest
        bandwidth = float(np.linalg.norm(self._outline, axis=1).max())
        top = summit_near(self._field, bandwidth, self.cut.peak, self.cut.highest[1])
        there, here = np.abs(self._field(np.array([top, self.cut.peak])))
        return 20 * math.log10(max(there, 1e-300) / max(here, 1e-300)), top


def _warn_if_apart(pairs: list[_Pair], shape: tuple[int, ...]) -> None:
    """The search off the cut is slow, so it is made for the likeliest members alone."""
    rows = range(len(pairs))
    outshone = max(rows, key=lambda row: pairs[row].cut.highest[0])
    for row in dict.fromkeys([outshone, max(rows, key=lambda row: pairs[row].miss_db)]):
        pair = pairs[row]
        if pair.miss_db > _MISS_DB or pair.cut.highest[0] > 2 * OUTSHONE_DB:
            excess, top = pair.meeting()
            if excess > _MISS_DB:
                warn_accuracy(
                    f"the {entry('beams', shape, row)} meet at {described(top)}, {excess:.1f} dB "
                    "above the lobe at the receiving beam's toward, which these figures describe: "
                    "steer the receiving beam there"
                )
                return
