"""The concentration coefficient from samples of a pattern, §7."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._basics.accuracy import warn_accuracy
from .._basics.checks import finite, number_within, numbers, one_of, within
from .._basics.quadrature import gauss_panels
from .._basics.slips import suspect_linear
from .._basics.types import Floats, Indices

# A main lobe that falls this far in one step has under three steps across its width.
_COARSE_DROP_DB = 1.5
_COARSE_CHANGE = 0.1
_ROUNDING = 1e-6  # degrees


class _Levels:
    """Powers over the highest, and the corrections that the functions below share."""

    def __init__(self, levels_db: ArrayLike, name: str) -> None:
        levels = numbers(levels_db, name)
        finite(np.where(levels == -np.inf, 0, levels), name)
        self.top_db = float(levels.max(initial=-np.inf))
        if self.top_db == -np.inf:
            raise ValueError(f"{name} has no finite level")
        suspect_linear(levels, name)
        self.powers = 10 ** ((levels - self.top_db) / 10)

    def _power(self, level_db: float | None, name: str, default: float) -> float:
        if level_db is None or (np.ndim(level_db) == 0 and level_db == -np.inf):
            return default if level_db is None else 0.0
        return 10 ** ((number_within(level_db, name, -1e6, self.top_db + 20) - self.top_db) / 10)

    def directivity(
        self,
        mean: float,
        half: bool,
        reference_db: float | None,
        noise_floor_db: float | None,
        back_db: float | None,
    ) -> float:
        """`mean` is that of the power over the whole sphere, or over its front `half`."""
        if half and back_db is None:
            raise ValueError(
                "the angles cover only the front half: give back_db, the level behind re the "
                "front, or -inf for a baffle"
            )
        if back_db is not None and not half:
            raise ValueError("back_db is for the front half alone, but the angles cover the back")
        floor = self._power(noise_floor_db, "noise_floor_db", 0)
        reference = self._power(reference_db, "reference_db", 1)
        if floor >= min(mean, reference):
            ceiling = self.top_db + 10 * math.log10(min(mean, reference) or 1e-300)
            raise ValueError(
                f"noise_floor_db is {noise_floor_db:g}: it must lie under the pattern's mean and "
                f"its reference, {ceiling:.1f} dB"
            )
        if floor > 0.9 * mean:
            warn_accuracy("the noise floor is over 90 % of the measured power, so K hangs on it")
        back = (
            0
            if back_db in (None, -np.inf)
            else 10 ** (number_within(back_db, "back_db", -1e6, 100) / 10)
        )
        return (reference - floor) / (mean - floor) * (2 / (1 + back) if half else 1)


def _integral(angles: Floats, powers: Floats, *, polar: bool, closed: bool) -> Floats:
    """Integrate splines through `powers` (..., A) over radians, times |sin| if they are polar.

    Open ends lie on an axis or a plane of symmetry, or on a baffle.
    """
    from scipy.interpolate import CubicSpline

    if closed:
        angles = np.append(angles, angles[0] + 360)
        powers = np.concatenate([powers, powers[..., :1]], axis=-1)
    on_axis = [
        (1, np.zeros(powers.shape[:-1])) if end % 180 == 0 else "not-a-knot"
        for end in angles[[0, -1]]
    ]
    spline = CubicSpline(angles, powers, axis=-1, bc_type="periodic" if closed else tuple(on_axis))  # type: ignore[arg-type]
    quarters = 90.0 * np.arange(math.ceil(angles[0] / 90), math.floor(angles[-1] / 90) + 1)
    nodes, steps = gauss_panels(np.union1d(angles, quarters), 5)
    return spline(nodes) @ (np.radians(steps) * (np.abs(np.sin(np.radians(nodes))) if polar else 1))


def _mean(angles: Floats, powers: Floats, *, polar: bool, closed: bool) -> Floats:
    """Give the mean over the angles, and warn if they are too far apart to show the beam."""

    def mean(kept: Indices) -> Floats:
        own = powers[..., kept]
        both = np.concatenate([own.reshape(-1, own.shape[-1]), np.ones((1, own.shape[-1]))])
        integrals = _integral(angles[kept], both, polar=polar, closed=closed)
        return integrals[:-1].reshape(powers.shape[:-1]) / integrals[-1]

    result, halved = mean(np.arange(len(angles))), np.arange(0, len(angles), 2)
    coarse = mean(halved if closed else np.union1d(halved, [len(angles) - 1]))
    *row, top = np.unravel_index(powers.argmax(), powers.shape)
    cut = powers[tuple(row)]
    sides = np.pad(cut, 1, "wrap" if closed else "reflect")[[top, top + 2]]
    # The mean of the two levels in dB is the same wherever the peak lies between the samples.
    steep = np.sqrt(sides.prod()) < cut[top] * 10 ** (-_COARSE_DROP_DB / 10)
    if steep or abs(coarse.sum() - result.sum()) > _COARSE_CHANGE * result.sum():
        warn_accuracy(
            "the pattern is sampled too coarsely for its beam, so K may be far off: take three "
            "or more steps across the half-power width"
        )
    return result


def _sorted(angles: ArrayLike, powers: Floats, name: str) -> tuple[Floats, Floats]:
    places = within(angles, name, -360, 360)
    if places.ndim != 1 or len(places) < 5 or powers.shape[-1:] != places.shape:
        raise ValueError(
            f"{name} must list five or more angles, one for each level along that axis; got "
            f"shapes {places.shape} and {powers.shape}"
        )
    order = np.argsort(places)
    if (gaps := np.diff(places[order])).min() < _ROUNDING:
        raise ValueError(f"{name} has {places[order][gaps.argmin()]:g} twice: give each once")
    return places[order], powers[..., order]


def _round(angles: Floats, powers: Floats) -> tuple[Floats, Floats] | None:
    """Give a whole turn without its repeated end, or None if the angles leave a gap."""
    gap = angles[0] + 360 - angles[-1]
    if abs(gap) < _ROUNDING:
        powers = powers.copy()
        powers[..., 0] = (powers[..., 0] + powers[..., -1]) / 2
        return angles[:-1], powers[..., :-1]
    return (angles, powers) if 0 < gap <= np.diff(angles).max() + _ROUNDING else None


def _spans(angles: Floats, *ranges: tuple[int, int]) -> bool:
    return any(np.abs(angles[[0, -1]] - ends).max() < _ROUNDING for ends in ranges)


def _over_azimuth(azimuths: ArrayLike, powers: Floats) -> Floats:
    angles, powers = _sorted(azimuths, powers, "azimuths")
    if (turn := _round(angles, powers)) is None:
        raise ValueError(
            f"azimuths run from {angles[0]:g} to {angles[-1]:g} degrees: they must go once all "
            "round; give -inf where there is no sound"
        )
    return _mean(*turn, polar=False, closed=True)


def _over_elevation(elevations: ArrayLike, powers: Floats) -> tuple[Floats, bool]:
    angles, powers = _sorted(elevations, powers, "elevations")
    if not _spans(angles, (-90, 90), (0, 90), (-90, 0)):
        raise ValueError(
            f"elevations run from {angles[0]:g} to {angles[-1]:g} degrees: they must run from -90 "
            "to 90, or over one half of that"
        )
    return _mean(angles + 90, powers, polar=True, closed=False), not _spans(angles, (-90, 90))


def directivity_from_cuts(
    angles: ArrayLike,
    levels_db: ArrayLike,
    *,
    mean: Literal["harmonic", "geometric"] = "harmonic",
    reference_db: float | None = None,
    noise_floor_db: float | None = None,
    back_db: float | None = None,
) -> float:
    """Give K from one measured cut, taken as axisymmetric, or from cuts evenly round one axis.

    Parameters
    ----------
    angles : array_like
        Five or more angles in degrees from that axis, shape (A,); a line's axis is the line itself.
        They go all round, or from 0 to 180; or over the front half, from -90 or 0 to 90.
    levels_db : array_like
        Levels in dB on one scale, shape (A,) or (n, A); -inf where there is no sound.
    mean : {"harmonic", "geometric"}, default "harmonic"
        The harmonic mean of the cuts' K, (3.24), converges as they multiply. For the two principal
        cuts of an ellipse the geometric one is better, (3.26); on a uniform square both are 41 %
        low.
    reference_db : float, optional
        The level to which K refers; by default the highest. With three steps across the beam, that
        can be 0.3 dB under a peak between two samples.
    noise_floor_db : float, optional
        The level that the noise alone would show. Its power is taken off.
    back_db : float, optional
        The level, re the front, of a copy of the pattern behind. A front half needs it: -inf on a
        baffle.

    Returns
    -------
    float
        The directivity factor K, not in dB.

    Raises
    ------
    ValueError
        If the angles cover another range, `back_db` is missing for a front half or given for more,
        or the floor is not under the pattern.

    Warns
    -----
    AccuracyWarning
        If the steps or the cuts are too coarse for the beam, or the floor is over 90 % of the
        power.

    Examples
    --------
    >>> angles = np.arange(0.0, 181.0, 5.0)
    >>> cardioid_db = 20 * np.log10((1 + np.cos(np.radians(angles))) / 2 + 1e-9)
    >>> print(f"{directivity_from_cuts(angles, cardioid_db):.3f}")
    3.000
    """
    one_of(mean, "mean", ("harmonic", "geometric"))
    levels = _Levels(levels_db, "levels_db")
    if levels.powers.ndim not in (1, 2):
        raise ValueError(f"levels_db must have shape (A,) or (n, A), got {levels.powers.shape}")
    places, powers = _sorted(angles, np.atleast_2d(levels.powers), "angles")
    half, turn = _spans(places, (0, 90), (-90, 90)), _round(places, powers)
    if not (half or _spans(places, (0, 180))) and turn is None:
        raise ValueError(
            f"angles run from {places[0]:g} to {places[-1]:g} degrees: they must go once all "
            "round, from 0 to 180, or from -90 or 0 to 90; give -inf where there is no sound"
        )
    closed = turn is not None and not half and not _spans(places, (0, 180))
    means = _mean(*(turn if closed and turn else (places, powers)), polar=True, closed=closed)
    each = np.array(
        [levels.directivity(own, half, reference_db, noise_floor_db, back_db) for own in means]
    )
    if len(each) > 2 and np.abs(np.fft.rfft(means)[-1]) > _COARSE_CHANGE * means.sum():
        warn_accuracy("neighbouring cuts differ so much that K may be far off: take more cuts")
    return float(1 / np.mean(1 / each) if mean == "harmonic" else np.exp(np.log(each).mean()))


def directivity_from_grid(
    azimuths: ArrayLike,
    elevations: ArrayLike,
    levels_db: ArrayLike,
    *,
    reference_db: float | None = None,
    noise_floor_db: float | None = None,
    back_db: float | None = None,
) -> float:
    """Give K from levels measured over azimuth and elevation, by splines through their powers.

    Parameters
    ----------
    azimuths : array_like
        Five or more, in degrees, shape (A,). They go once all round, in any steps.
    elevations : array_like
        Five or more, in degrees, shape (E,). They run from -90 to 90 or over one half of that, in
        any steps.
    levels_db : array_like
        Levels in dB, shape (A, E); -inf where there is no sound.
    reference_db : float, optional
        The level to which K refers; by default the highest. With three steps across the beam, that
        can be 0.3 dB under a peak between two samples.
    noise_floor_db : float, optional
        The level that the noise alone would show. Its power is taken off.
    back_db : float, optional
        The level, re the front, of a copy of the pattern behind. A front half needs it: -inf on a
        baffle.

    Returns
    -------
    float
        The directivity factor K, not in dB.

    Raises
    ------
    ValueError
        If the angles cover another range, `back_db` is missing for a half or given for more, or the
        floor is not under the pattern.

    Warns
    -----
    AccuracyWarning
        If the steps are too coarse for the beam, or the floor is over 90 % of the power.
    """
    levels = _Levels(levels_db, "levels_db")
    if levels.powers.ndim != 2:
        raise ValueError(
            f"levels_db must have shape (azimuths, elevations), got {levels.powers.shape}"
        )
    mean, half = _over_elevation(elevations, _over_azimuth(azimuths, levels.powers.T))
    return levels.directivity(float(mean), half, reference_db, noise_floor_db, back_db)


def directivity_from_planes(
    azimuths: ArrayLike, horizontal_db: ArrayLike, elevations: ArrayLike, vertical_db: ArrayLike
) -> float:
    """Give K at the peak of a pattern that is its horizontal cut times its vertical one, (3.31).

    That suits a tall cylinder or stave. Each cut is referred to its own highest level.

    Parameters
    ----------
    azimuths : array_like
        Five or more, in degrees, shape (A,). They go once all round, in any steps.
    horizontal_db : array_like
        The level in dB at each azimuth, shape (A,).
    elevations : array_like
        Five or more, in degrees, shape (E,). They run from -90 to 90.
    vertical_db : array_like
        The level in dB at each elevation, shape (E,).

    Returns
    -------
    float
        The directivity factor K, not in dB.

    Raises
    ------
    ValueError
        If the angles cover another range, or the shapes disagree.

    Warns
    -----
    AccuracyWarning
        If the steps are too coarse for the beam.
    """
    across = _over_azimuth(azimuths, _Levels(horizontal_db, "horizontal_db").powers)
    up, half = _over_elevation(elevations, _Levels(vertical_db, "vertical_db").powers)
    if half or across.ndim or up.ndim:
        raise ValueError("each cut must be one list of levels, and elevations run from -90 to 90")
    return float(1 / (across * up))
