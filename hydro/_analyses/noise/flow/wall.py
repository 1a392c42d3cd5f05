"""An antenna's faces as the flow meets them, and the signal that a pressure on each one gives."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...._basics.accuracy import warn_accuracy
from ...._basics.types import Floats, Indices
from ...._radiators.protocol import Radiator, on_faces, strengths_of
from .facets import facets_of, tangent
from .shapes import Shape

_STEEP, _HEAD_ON = 30, 45  # degrees between the flow and a face
_FAR_OFF = 10  # thicknesses of the layer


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
    strengths = strengths_of(radiator, sum(map(len, outlines)))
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
    return wall, _signals(wall, strengths)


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
    """The arrays are passed as bytes, which the cache can hash, so a band lays them flat once."""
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
    """Give points the normal of the baffle that they lie on, and the flow's way along it."""
    if wall.normals.any() or (found := radiator.nearest_wall(wall.centres)) is None:
        return wall
    normals, heights = (np.asarray(part, dtype=float) for part in found)
    # Points far outside the baffle's layer have one of their own, as a towed line does.
    within = heights <= _FAR_OFF * thickness
    if (highest := heights[within].max(initial=0)) > 1e-3 * thickness:
        warn_accuracy(
            f"points stand up to {highest:.3g} m off their baffle, but Flow gives each the "
            "whole pressure on the wall, which fades with height: the noise is overstated"
        )
    normals = np.where(within[:, None], normals, 0)
    distinct, places = np.unique(normals, axis=0, return_inverse=True)
    along = np.array([tangent(direction, normal) for normal in distinct])[places.ravel()]
    return wall._replace(along=along, normals=normals)


def _signals(wall: Wall, strengths: Any) -> Any:
    """By reciprocity a facet's signal is its share of its polygon's volume velocity."""
    sizes = np.array([shape.area or 1.0 for shape in wall.shapes])[wall.kinds]
    shares = sizes / np.bincount(wall.polygons, sizes)[wall.polygons]
    signals = on_faces(shares, wall.polygons, strengths.shape[0]) @ strengths
    return signals.toarray() if signals.nnz > math.prod(signals.shape) / 4 else signals
