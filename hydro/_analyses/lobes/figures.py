"""The figures that describe a cut through a beam."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._basics.accuracy import is_exact
from ..._basics.immutable import Immutable
from ..._basics.stacks import padded
from ..._basics.types import Complexes, Figure, Floats, Plane
from ..._radiators.protocol import accuracy_of, far_field_map, outline_offsets
from ..beam import Beam, require_beam
from ..cancellation import check_sidelobe
from ..cuts import on_circle, tangents_of
from ..excitation import NULL_DEPTH, Excitation, require_across
from ..focusing import warn_if_focused
from ..stack import take_rows
from .circle import Circle
from .doubts import MAX_WAVELENGTHS, OUTSHONE_DB, check_scale, warn_of_higher_lobe
from .interpolant import Interpolant
from .mirrors import Symmetry

_GRATING_DB = -3.0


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


class Cut(NamedTuple):
    peak: Floats
    width: float = np.nan
    directions: Floats = np.empty((0, 3))
    levels_db: Floats = np.empty(0)
    kinds: NDArray[np.str_] = np.empty(0, dtype="U7")

    @property
    def highest(self) -> tuple[float, Floats]:
        """The level re the peak, and the direction, of the highest lobe, the main one included."""
        if self.levels_db.max(initial=0) <= 0:
            return 0.0, self.peak
        # Of a lobe and its mirror, the nearer is meant.
        tied = np.flatnonzero(self.levels_db > self.levels_db.max() - 1e-6)
        best = tied[(self.directions[tied] @ self.peak).argmax()]
        return float(self.levels_db[best]), self.directions[best]


def lobes(beam: Beam, plane: Plane = "horizontal") -> Lobes:
    """Find every lobe on a whole great circle through the beam's `toward`.

    The main lobe is the one reached by climbing from `toward`, even if another is higher. A mirror
    is its image in a line or plane that holds all the elements to within λ/20. A level circle has
    its peak at `toward` and no width; behind a baffle there is no peak.

    Tops and half-power points are roots, not samples of a grid, and lobes are found down to about
    -250 dB + 20 log10(size in wavelengths). Time grows with that size, limited to 200,000.

    Parameters
    ----------
    beam : Beam
    plane : "horizontal", "vertical" or a direction
        The circle runs along azimuth at `toward`, along elevation, or through that direction.

    Returns
    -------
    Lobes

    Raises
    ------
    ValueError
        If `plane` is parallel to `toward`, or the antenna is past the limit of size.

    Warns
    -----
    AccuracyWarning
        If the beam is focused in its near field; if the main lobe is 20 dB under another; or if
        the positions look like millimetres.

    Examples
    --------
    >>> import hydro
    >>> lobes(hydro.steer(hydro.layouts.line(16, 0.5, "y"), 1500.0, [1, 0, 0]))
    <Lobes: width 6.359 deg, side lobe -13.15 dB, 0 grating>
    """
    cuts = {}
    for part, index, _, cut in cuts_of(beam, plane):
        cuts[part.rows[index]] = cut
        sides = cut.levels_db[cut.kinds != "mirror"]
        if len(sides) and not is_exact(accuracy_of(part.radiator)):
            fields = far_field_map(part.radiator, cut.peak[None]).matrix()[0]
            fields *= part.unit_weights[index]
            check_sidelobe(part.radiator, fields / fields.sum(), 10 ** (sides.max() / 20))
    return stacked([cuts[row] for row in range(len(cuts))], beam.shape)


def cuts_of(beam: Beam, plane: ArrayLike) -> Iterator[tuple[Excitation, int, Floats, Cut]]:
    """Yield each beam's part, its index there, its circle's `toward` and tangent, and its cut."""
    require_beam(beam)
    tangents = tangents_of(np.broadcast_to(beam.toward, (*beam.shape, 3)), plane)
    check_scale(beam)
    warn_if_focused(beam)
    warned = False
    for part in beam._excitations:
        symmetry = Symmetry(part.radiator, part.wavenumber)
        outline = part.wavenumber * outline_offsets(part.radiator)
        floors = NULL_DEPTH * part.probe(part.toward)[1]
        own_tangents = take_rows(tangents, beam.shape, part.rows)
        require_across(part.radiator, own_tangents, "plane")
        for index, tangent in enumerate(own_tangents):
            frame, field = np.array([part.toward[index], tangent]), partial(part.field, index)
            cut = cut_through(field, outline, frame, floors[index], symmetry)
            if not warned and cut.highest[0] > OUTSHONE_DB:
                warn_of_higher_lobe(beam.shape, int(part.rows[index]), *cut.highest)
                warned = True
            yield part, index, frame, cut


def cut_through(
    field: Callable[[Floats], Complexes],
    outline: Floats,
    frame: Floats,
    floor: float,
    symmetry: Symmetry,
    *,
    of_power: bool = False,
) -> Cut:
    """Measure a field, or a power, whose sources lie within `outline`, in radians of phase."""
    bandwidth = float(np.linalg.norm(outline @ frame.T, axis=1).max())
    if bandwidth / math.pi > MAX_WAVELENGTHS:
        raise ValueError(
            f"the beam's antenna is about {bandwidth / math.pi:.1e} wavelengths across, and lobes "
            f"are listed up to {MAX_WAVELENGTHS:.0e}: check the units of positions and frequency"
        )
    curve = Interpolant.fit(
        lambda angles: field(on_circle(frame, angles)), np.pi, bandwidth, floor / 1e4
    )
    silent_at_toward = not curve.series[(curve.starts <= 0) & (curve.ends >= 0)].any()
    if silent_at_toward or np.abs(curve.series).max() <= floor / 100:
        return Cut(np.full(3, np.nan))
    circle = Circle(curve)
    if not circle.top_levels.size:
        return Cut(frame[0])

    main = circle.climb()
    tops = np.roll(on_circle(frame, circle.top_angles), -main, axis=0)
    levels = np.roll(circle.top_levels, -main)
    levels_db = (10 if of_power else 20) * np.log10(levels[1:] / levels[0])
    kinds = np.where(levels_db >= _GRATING_DB, "grating", "side")
    any_way = float(np.linalg.norm(outline, axis=1).max())
    kinds[symmetry.mirrors(field, any_way, tops[0], tops[1:], levels[1:])] = "mirror"
    width = circle.width(main, 0.5 if of_power else math.sqrt(0.5))
    return Cut(tops[0], math.degrees(width), tops[1:], levels_db, kinds)


def stacked(cuts: list[Cut], shape: tuple[int, ...]) -> Lobes:
    def stack(rows: list[Any]) -> Any:
        return np.array(rows).reshape(shape + np.shape(rows[0]))[()]

    result = Lobes()
    result._set(
        peak=stack([cut.peak for cut in cuts]),
        width=stack([cut.width for cut in cuts]),
        sidelobe_db=stack(
            [max(cut.levels_db[cut.kinds != "mirror"], default=np.nan) for cut in cuts]
        ),
        grating_lobes=padded([cut.directions[cut.kinds == "grating"] for cut in cuts], shape),
        directions=padded([cut.directions for cut in cuts], shape),
        levels_db=padded([cut.levels_db for cut in cuts], shape),
        kinds=padded([cut.kinds for cut in cuts], shape, ""),
    )
    return result
