"""A sonar equation with its terms filled in, and the ranges at which it detects."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.accuracy import warn_accuracy
from ..._basics.checks import entry, positive
from ..._basics.immutable import Value, read_only
from ..._basics.memory import require_memory
from ..._basics.reprs import summary
from ..._basics.stacks import broadcast_leading, padded
from ..._basics.types import Figure, Floats, Indices, figure
from .curves import Curve
from .intervals import detected_intervals

_PER_DB = math.log(10) / 10
_USUAL_LIMITS = 1.0, 1e6


class Budget(Value):
    """What `passive` and `active` give: signal excess against range, and where it detects.

    Attributes
    ----------
    shape : tuple of int
        The shape of the stack, which comes first in each result.
    frequency : float or ndarray
        In Hz, of that shape.
    intervals : ndarray
        The start and end in m of each interval in which the signal excess is at least 0, nearest
        first; shape (..., K, 2). In a stack, members with fewer than K are padded with NaN.
    detection_range : float or ndarray
        The end of the farthest interval in m, or 0 if there is none.
    range_limits : tuple of float
        The ranges in m between which the intervals were sought.
    threshold_db : float or ndarray
        The detection threshold.
    """

    _fields = ("frequency", "range_limits", "_names", "_levels", "_loss", "_scattering")
    shape: tuple[int, ...]
    frequency: Figure
    intervals: Floats
    detection_range: Figure
    range_limits: tuple[float, float]
    threshold_db: Figure
    _names: tuple[str, ...]
    _levels: Floats  # a row of the flattened stack for each name
    _loss: Curve
    _scattering: Curve | None

    @classmethod
    def _of(
        cls,
        frequency: ArrayLike,
        levels: Mapping[str, ArrayLike],
        loss: Curve,
        scattering: Curve | None,
        range_limits: ArrayLike | None,
    ) -> Budget:
        """`levels` are the terms that do not depend on range, in dB."""
        shapes = {name: np.shape(level) for name, level in levels.items()}
        shape = broadcast_leading(frequency=np.shape(frequency), **shapes)
        curves = [loss] if scattering is None else [loss, scattering]
        limits = _limits(range_limits, curves)
        _require_a_loss(loss, limits[1], float(np.ravel(frequency)[0]))
        budget = cls.__new__(cls)
        budget._set(
            shape=shape,
            frequency=np.array(np.broadcast_to(frequency, shape))[()],
            range_limits=limits,
            threshold_db=np.array(np.broadcast_to(levels["threshold"], shape))[()],
            _names=tuple(levels),
            _levels=np.array([np.broadcast_to(one, shape).ravel() for one in levels.values()]),
            _loss=loss,
            _scattering=scattering,
        )
        budget._search(curves)
        return budget

    def _search(self, curves: list[Curve]) -> None:
        samples = np.unique(np.concatenate([curve.samples(*self.range_limits) for curve in curves]))
        # Members at one frequency share the calls of a user's function.
        members = np.ravel(self.frequency).argsort(kind="stable")
        found = detected_intervals(self._excess, members, samples)
        intervals = padded([found[place] for place in members.argsort()], self.shape)
        farthest = np.fmax.reduce(intervals[..., 1], axis=-1, initial=0)
        self._set(intervals=intervals, detection_range=farthest)
        self._warn_of_limits(curves)

    def signal_excess_db(self, ranges: ArrayLike) -> Figure:
        """Give the signal-to-noise ratio less the detection threshold.

        Parameters
        ----------
        ranges : array_like
            In m, of any shape.

        Returns
        -------
        float or ndarray
            In dB; the budget's shape, then that of `ranges`.

        Raises
        ------
        ValueError
            If a range is not positive, or lies outside a table.
        """
        return figure(np.array(self.terms(ranges)["signal_excess"]))

    def terms(self, ranges: ArrayLike) -> dict[str, Figure]:
        """Give each term of the equation by name, in dB.

        A passive budget has `source_level`, `transmission_loss`, `noise_level`, `threshold` and
        `signal_excess`. An active one also has `transmit_pattern`, `target_strength`,
        `echo_level`, `noise_in_band` and any `reverberation_level`; its loss is one-way.

        Parameters
        ----------
        ranges : array_like
            In m, of any shape.

        Returns
        -------
        dict
            In the equation's order. Each value has the budget's shape, then that of `ranges`.

        Raises
        ------
        ValueError
            If a range is not positive, or lies outside a table.
        """
        metres, count = positive(ranges, "ranges"), math.prod(self.shape)
        require_memory(128.0 * count * metres.size, "the budget", "ask for fewer ranges or beams")
        terms = self._terms(metres.reshape(1, -1), np.arange(count)[:, None])
        spread = (np.broadcast_to(one, (count, metres.size)) for one in terms.values())
        shaped = (figure(read_only(one.reshape(self.shape + metres.shape))) for one in spread)
        return dict(zip(terms, shaped, strict=True))

    def _excess(self, ranges: Floats, members: Indices) -> Floats:
        return self._terms(ranges, members)["signal_excess"]

    def _terms(self, ranges: Floats, members: Indices) -> dict[str, Floats]:
        given = dict(zip(self._names, self._levels[:, members], strict=True))
        hertz = np.ravel(self.frequency)[members]
        source, loss = given["source_level"], self._loss(ranges, hertz)
        terms = {"source_level": source, "transmission_loss": loss}
        # Where neither signal nor noise arrives, the excess is NaN.
        with np.errstate(invalid="ignore"):
            if "target_strength" not in given:
                signal, masking = source - loss, given["noise_level"]
                terms["noise_level"] = masking
            else:
                gains = {name: given[name] for name in ("transmit_pattern", "target_strength")}
                returned = source - 2 * loss
                signal = returned + sum(gains.values())
                masking = given["noise_level"] - given["duration"]
                terms |= gains | {"echo_level": signal, "noise_level": given["noise_level"]}
                terms["noise_in_band"] = masking
                if self._scattering is not None:
                    volume = given["cell"] + 20 * np.log10(ranges)
                    reverberation = returned + self._scattering(ranges, hertz) + volume
                    terms["reverberation_level"] = reverberation
                    masking = np.logaddexp(_PER_DB * masking, _PER_DB * reverberation) / _PER_DB
            excess = signal - masking - given["threshold"]
        return terms | {"threshold": given["threshold"], "signal_excess": excess}

    def _warn_of_limits(self, curves: list[Curve]) -> None:
        near, far = self.range_limits
        farthest = np.asarray(self.detection_range)
        if (cut := farthest == far).any():
            tabled = any(curve.span[1] == far for curve in curves)
            where = "the table ends" if tabled else "the search ends"
            cure = (
                "extend the table, which is never extrapolated" if tabled else "widen range_limits"
            )
            warn_accuracy(
                f"the target is still detected at {far:g} m, where {where}, so "
                f"{entry('detection_range', self.shape, cut.argmax())} is a lower bound: {cure}"
            )
        tabled = near > _USUAL_LIMITS[0] and any(curve.span[0] == near for curve in curves)
        if tabled and not farthest.all():
            warn_accuracy(
                f"{entry('detection_range', self.shape, farthest.argmin())} is given as 0, but the "
                f"target may be detected within {near:g} m, where the table starts: extend it"
            )

    def __repr__(self) -> str:
        shown = ("detection_range", "intervals", "threshold_db")
        return summary(self, {name: getattr(self, name) for name in shown})


def _limits(given: ArrayLike | None, curves: list[Curve]) -> tuple[float, float]:
    """Give the ranges to search between, which never pass the ends of a table."""
    near, far = max(one.span[0] for one in curves), min(one.span[1] for one in curves)
    if given is None:
        wanted = _USUAL_LIMITS if far == math.inf else (near, far)
    else:
        ends = positive(given, "range_limits")
        if ends.shape != (2,) or not ends[0] < ends[1]:
            raise ValueError(f"range_limits must be two rising ranges in m, got {ends.tolist()}")
        wanted = float(ends[0]), float(ends[1])
    near, far = max(near, wanted[0]), min(far, wanted[1])
    if not near < far:
        raise ValueError("the tables and range_limits have no ranges in common: all are in m")
    return near, far


def _require_a_loss(loss: Curve, far: float, frequency: float) -> None:
    """Some propagation codes give the level re 1 m, which has the other sign."""
    level = loss(np.array([far]), np.array([frequency])).item()
    if far > 10 and level < 0:
        raise ValueError(
            f"transmission_loss is {level:g} dB at {far:g} m, but a loss is positive: negate it"
        )
