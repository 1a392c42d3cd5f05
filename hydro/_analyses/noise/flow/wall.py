"""An antenna's faces as the flow meets them, and the signal that a pressure on each one gives."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from ...._basics.accuracy import warn_accuracy
from ...._basics.geometry import axes_about
from ...._basics.stacks import chunks
from ...._basics.types import Floats, Indices
from ...._operators.linear_map import LinearMap
from ...._radiators.protocol import Radiator, adopted, port_areas
from .facets import facets_of, tangent
from .shapes import Shape

_STEEP, _HEAD_ON = 30, 45  # degrees between the flow and a face
_AREA_SLACK = 0.05
_BLOCK = 2**20


class Wall(NamedTuple):
    """F flat facets. Vectors are (F, 3), and `polygons` says of which outline each is a part."""

    centres: Floats
    along: Floats
    across: Floats
    normals: Floats
    kinds: Indices
    polygons: Indices
    shapes: list[Shape]


def wall_of(radiator: Radiator, direction: Floats, thickness: float) -> tuple[Wall, Any]:
    """Give the wall, and each channel's signal for 1 Pa on each facet: (F, N), sparse or dense."""
    _require_exposed(radiator)
    outlines = [np.asarray(faces, dtype=float) for faces, _ in radiator.face_outlines()]
    wall = _laid_flat(tuple((one.tobytes(), one.shape) for one in outlines), direction.tobytes())
    wall = _on_baffle(wall, radiator, direction, thickness)
    if len(sines := np.abs(wall.normals @ direction)[wall.normals.any(axis=1)]):
        least, most = np.degrees(np.arcsin(np.minimum([sines.min(), sines.max()], 1)))
        if least > _HEAD_ON:
            raise ValueError(
                f"the flow meets every face at {least:.0f} degrees or more, so no boundary layer "
                "runs over them: direction must point downstream, along the wall"
            )
        if most > _STEEP + 1e-6:
            warn_accuracy(
                f"the flow meets a face at {most:.0f} degrees, and Flow's formulas are for a flat "
                "wall along it: that face is given the same layer as the others"
            )
    return wall, _signals(wall, radiator)


def _require_exposed(radiator: Radiator) -> None:
    if radiator.continuous:
        raise ValueError(
            "Flow is averaged over elements' faces, which an aperture lacks: make an Array of it "
            "with aperture.sampled(pitch), or use one piston of its size"
        )
    if radiator.endless_axis is not None:
        raise ValueError(
            "an endless strip would average Flow to nothing: use a RectangularPiston of its length"
        )
    if any(np.any(np.asarray(words) == "window") for words in radiator.baffle_surfaces()):
        raise ValueError(
            "Flow is the pressure on faces that the water runs over, and this antenna is behind "
            "a window: give the noise that passes it, as in Uncorrelated().at_level(db)"
        )


@lru_cache(maxsize=2)
def _laid_flat(outlines: tuple[tuple[bytes, tuple[int, ...]], ...], heading: bytes) -> Wall:
    """Arrays come as bytes, so that all the frequencies of a band share the work."""
    direction, rows, first = np.frombuffer(heading), [], 0
    kinds: dict[Shape, int] = {}
    for data, shape in outlines:
        polygons = np.frombuffer(data).reshape(shape)
        means = polygons.mean(axis=1)
        corners = polygons - polygons[:, :1]
        corners -= corners.mean(axis=1, keepdims=True)
        grain = 1e-9 * np.abs(corners).max(initial=0) + 1e-15 * np.abs(means).max(initial=1e-15)
        like: dict[bytes, list[int]] = {}
        for index, key in enumerate(np.rint(corners / grain).astype(np.int64)):
            like.setdefault(key.tobytes(), []).append(index)
        for members in map(np.array, like.values()):
            for facet in facets_of(corners[members[0]], direction):
                frame = (np.tile(vector, (len(members), 1)) for vector in facet[1:4])
                kind = np.full(len(members), kinds.setdefault(facet.shape, len(kinds)))
                rows.append((means[members] + facet.centre, *frame, kind, first + members))
        first += len(polygons)
    centres, along, across, normals, kind, owners = map(np.concatenate, zip(*rows, strict=True))
    return Wall(centres, along, across, normals, kind, owners, list(kinds))


def _on_baffle(wall: Wall, radiator: Radiator, direction: Floats, thickness: float) -> Wall:
    """Give points the normal of the plane, or of the cylinder along the flow, that they lie on."""
    if wall.normals.any() or not (baffles := radiator.baffle_outlines()):
        return wall
    if radiator.baffle_normal is None or radiator.sea_surface is not None:
        corners = np.reshape(baffles[0], (-1, 3))
        return wall._replace(normals=_radial_normals(wall.centres, corners, direction))
    normal = np.asarray(radiator.baffle_normal, dtype=float)
    floor = max(float((np.reshape(one, (-1, 3)) @ normal).min()) for one in baffles)
    heights = wall.centres @ normal - floor
    if heights.min() > 10 * thickness:  # The plane is another wall than theirs.
        return wall
    if heights.max() > 1e-3 * thickness:
        warn_accuracy(
            f"points stand up to {heights.max():.3g} m off their baffle, but Flow gives each the "
            "whole pressure on the wall, which fades with height: the noise is overstated"
        )
    along = tangent(direction, normal)
    each = np.ones((len(heights), 1))
    return wall._replace(along=each * along, normals=each * normal)


def _radial_normals(points: Floats, baffle: Floats, direction: Floats) -> Floats:
    """They are zero unless the points are as far from the baffle's axis as the baffle reaches."""
    frame = axes_about(direction)[1:]
    rim = baffle @ frame.T
    spokes = points @ frame.T - (rim.max(axis=0) + rim.min(axis=0)) / 2
    radii = np.linalg.norm(spokes, axis=1, keepdims=True)
    if np.any(np.abs(radii - np.ptp(rim, axis=0) / 2) >= 0.01 * radii):
        return np.zeros_like(points)
    return spokes / radii @ frame


def _signals(wall: Wall, radiator: Radiator) -> Any:
    """By reciprocity a facet's signal is the volume velocity that the channel would give it."""
    source, mappings = _unwired(radiator)
    ports = np.concatenate([own for _, own in source.face_outlines()])[wall.polygons]
    wanted, count = port_areas(source), len(source.positions)
    sizes = np.array([shape.area or 1.0 for shape in wall.shapes])[wall.kinds]
    totals = np.bincount(ports, sizes, count)
    several = np.bincount(ports[np.unique(wall.polygons, return_index=True)[1]], None, count) > 1
    uneven = np.abs(wanted - totals) > _AREA_SLACK * totals
    if several.any():  # Modes of one body share their faces.
        _, places, uses = np.unique(wall.centres, return_inverse=True, return_counts=True, axis=0)
        uneven[ports[(uses[places] > 1) & wall.normals.any(axis=1)]] = True
    if np.any(uneven := uneven & several):
        raise ValueError(
            f"port {uneven.argmax()} does not move its faces as one piston, so Flow cannot weigh "
            "them: give each face a port, and join them with grouped()"
        )
    areas = wanted[ports] * sizes / totals[ports]
    signals = csr_array((areas + 0j, (np.arange(len(ports)), ports)), (len(ports), count))
    for mapping in reversed(mappings):
        signals = signals @ _entries(mapping)
    return signals.toarray() if signals.nnz > math.prod(signals.shape) / 4 else signals


def _unwired(radiator: Radiator) -> tuple[Radiator, list[LinearMap]]:
    """Give the radiator that drew the outlines, and the maps from the channels to its ports.

    The outlines name each face's channel, but not its weight there.
    """
    mappings: list[LinearMap] = []
    while True:
        drawer = getattr(radiator.face_outlines, "__self__", radiator)
        inner, mapping = getattr(drawer, "inner", None), getattr(drawer, "_mapping", None)
        if inner is None or not hasattr(inner, "face_outlines"):
            return radiator, mappings
        if mapping is not None:
            mappings.append(mapping)
        elif len(inner.positions) != len(radiator.positions):
            return radiator, mappings
        radiator = adopted(inner)


def _entries(mapping: LinearMap) -> Any:
    n_ports, count = mapping.shape
    rows = (
        csr_array(mapping.apply(np.eye(own.stop - own.start, count, own.start, dtype=complex)))
        for own in chunks(count, _BLOCK // n_ports)
    )
    return vstack(list(rows)).T
