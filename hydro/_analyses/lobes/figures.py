"""The figures that describe a cut through a beam."""

import math
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._basics.checks import entry, unit_vectors
from ..._basics.geometry import angles_of, direction
from ..._basics.immutable import Immutable
from ..._basics.types import Figure, Floats
from ..._radiators.protocol import outline_offsets
from ..beam import Beam, require_beam
from ..excitation import NULL_DEPTH, Excitation
from ..stack import take_rows
from .circle import Circle
from .interpolant import Interpolant
from .mirrors import Symmetry, on_circle

_GRATING_DB = -3.0
_MAX_WAVELENGTHS = 2e5


class Lobes(Immutable):
    """What `lobes` finds. A figure that does not exist is NaN.

    For a stack of beams its shape comes first in each field, and lists of unequal length are
    padded with NaN, or with "" in `kinds`.
    """

    peak: Floats
    """The direction of the main lobe's top, shape (3,)."""
    width: Figure
    """Degrees between the nearest half-power points on either side of the peak."""
    sidelobe_db: Figure
    """The level of the highest other lobe re the peak, mirrors left out."""
    grating_lobes: Floats
    """The directions (G, 3) of the other lobes at -3 dB or above, mirrors left out."""
    directions: Floats
    """The directions (L, 3) of all lobes but the main one, in order round the circle from it."""
    levels_db: Floats
    """Their levels (L,) re the peak."""
    kinds: NDArray[np.str_]
    """Their kinds (L,): "side", "grating" or "mirror"."""

    def __repr__(self) -> str:
        if self.peak.ndim > 1:
            return f"<Lobes of a stack {self.peak.shape[:-1]}>"
        return (
            f"<Lobes: width {self.width:.4g} deg, side lobe {self.sidelobe_db:.2f} dB, "
            f"{len(self.grating_lobes)} grating>"
        )


class _Cut(NamedTuple):
    peak: Floats
    width: float = np.nan
    directions: Floats = np.empty((0, 3))
    levels_db: Floats = np.empty(0)
    kinds: NDArray[np.str_] = np.empty(0, dtype="U7")


def lobes(beam: Beam, plane: Literal["horizontal", "vertical"] | ArrayLike = "horizontal") -> Lobes:
    """Find every lobe on a whole great circle through the beam's `toward`.

    The circle runs along azimuth there ("horizontal"), along elevation ("vertical"), or through
    a second direction. The main lobe is the one reached by climbing from `toward`, even if
    another is higher. A mirror is its image in a line or plane that holds all the elements to
    within λ/20. A level circle has its peak at `toward` and no width; behind a baffle there is
    no peak.

    Tops and half-power points are roots, not samples of a grid, and lobes are found down to about
    -250 dB + 20 log10(size in wavelengths). Time grows with that size, limited to 200,000.
    """
    require_beam(beam)
    tangents = _tangents(np.broadcast_to(beam.toward, (*beam.shape, 3)), plane)
    cuts: dict[int, _Cut] = {}
    for part in beam._excitations:
        symmetry = Symmetry(np.asarray(part.radiator.positions, dtype=float), part.wavenumber)
        floors = NULL_DEPTH * part.probe(part.toward)[1]
        for index, tangent in enumerate(take_rows(tangents, beam.shape, part.rows)):
            frame = np.array([part.toward[index], tangent])
            cuts[part.rows[index]] = _cut(part, index, frame, floors[index], symmetry)
    return _stacked([cuts[row] for row in range(len(cuts))], beam.shape)


def _tangents(toward: Floats, plane: ArrayLike) -> Floats:
    if isinstance(plane, str):
        azimuth, elevation = angles_of(toward)
        if plane == "horizontal":
            return direction(azimuth + 90)
        if plane == "vertical":
            return direction(azimuth, elevation + 90)
        raise ValueError(f'plane must be "horizontal", "vertical" or a direction, got {plane!r}')
    second = unit_vectors(plane, "plane")
    try:
        normals = np.cross(toward, np.broadcast_to(second, toward.shape))
    except ValueError:
        raise ValueError(
            f"plane must be one direction, or one for each beam, {toward.shape}; "
            f"got shape {second.shape}"
        ) from None
    parallel = np.linalg.norm(normals, axis=-1) < 1e-12
    if parallel.any():
        raise ValueError(
            f"plane is parallel to {entry('toward', parallel.shape, parallel.argmax())}, so the "
            "two fix no circle: give a direction to one side"
        )
    return unit_vectors(np.cross(normals, toward), "plane")


def _cut(part: Excitation, beam: int, frame: Floats, floor: float, symmetry: Symmetry) -> _Cut:
    field, offsets = partial(part.field, beam), outline_offsets(part.radiator)
    bandwidth = part.wavenumber * float(np.linalg.norm(offsets @ frame.T, axis=1).max())
    if bandwidth / math.pi > _MAX_WAVELENGTHS:
        raise ValueError(
            f"the beam's antenna is about {bandwidth / math.pi:.1e} wavelengths across, and lobes "
            f"are listed up to {_MAX_WAVELENGTHS:.0e}: check the units of positions and frequency"
        )
    curve = Interpolant.fit(lambda angles: field(on_circle(frame, angles)), np.pi, bandwidth)
    silent_at_toward = not curve.series[(curve.starts <= 0) & (curve.ends >= 0)].any()
    if silent_at_toward or np.abs(curve.series).max() <= floor / 100:
        return _Cut(np.full(3, np.nan))
    circle = Circle(curve)
    if not circle.top_levels.size:
        return _Cut(frame[0])

    main = circle.climb()
    tops = np.roll(on_circle(frame, circle.top_angles), -main, axis=0)
    levels = np.roll(circle.top_levels, -main)
    levels_db = 20 * np.log10(levels[1:] / levels[0])
    kinds = np.where(levels_db >= _GRATING_DB, "grating", "side")
    any_way = part.wavenumber * float(np.linalg.norm(offsets, axis=1).max())
    kinds[symmetry.mirrors(field, any_way, tops[0], tops[1:], levels[1:])] = "mirror"
    return _Cut(tops[0], math.degrees(circle.width(main)), tops[1:], levels_db, kinds)


def _stacked(cuts: list[_Cut], shape: tuple[int, ...]) -> Lobes:
    def stack(rows: list[Any]) -> Any:
        return np.array(rows).reshape(shape + np.shape(rows[0]))[()]

    def padded(rows: list[NDArray[Any]], filler: float | str = np.nan) -> Any:
        longest = max(map(len, rows))
        table = np.full((len(rows), longest, *rows[0].shape[1:]), filler, dtype=rows[0].dtype)
        for target, row in zip(table, rows, strict=True):
            target[: len(row)] = row
        return table.reshape(shape + table.shape[1:])

    result = Lobes()
    result._set(
        peak=stack([cut.peak for cut in cuts]),
        width=stack([cut.width for cut in cuts]),
        sidelobe_db=stack(
            [max(cut.levels_db[cut.kinds != "mirror"], default=np.nan) for cut in cuts]
        ),
        grating_lobes=padded([cut.directions[cut.kinds == "grating"] for cut in cuts]),
        directions=padded([cut.directions for cut in cuts]),
        levels_db=padded([cut.levels_db for cut in cuts]),
        kinds=padded([cut.kinds for cut in cuts], ""),
    )
    return result
