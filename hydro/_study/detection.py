"""The sonar equation that a study fills in with each of its beams."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._analyses.beam import Beam, steer
from .._analyses.noise.base import Noise, Uncorrelated
from .._analyses.noise.spectra import Curve, CurveLike
from .._analyses.sonar.budget import Budget
from .._analyses.sonar.curves import RangeFunction
from .._analyses.sonar.equations import active, passive
from .._antennas.array import Array
from .._basics.accuracy import AccuracyWarning
from .._basics.checks import finite, positive_number
from .._basics.types import Figure, Floats

_BY_FREQUENCY = ("source_level", "target_strength", "threshold_db")


@dataclass(frozen=True, kw_only=True)
class Detection(ABC):
    """Its fields are the equation's own arguments, but for `range`."""

    range: float | None = None
    detection_probability: float = 0.5
    false_alarm_probability: float = 1e-4
    threshold_db: CurveLike | None = None
    transmission_loss: RangeFunction | ArrayLike | None = None
    range_limits: ArrayLike | None = None

    def __post_init__(self) -> None:
        for name, value in self._given().items():
            if isinstance(value, list | tuple | np.ndarray):  # so that it compares and hashes
                vars(self)[name] = _nested_tuples(finite(value, name).tolist())
        if self.range is not None:
            positive_number(self.range, "range")
        # The equation knows best what it refuses, so it is tried on one point, with flat spectra.
        trial: dict[str, Any] = {"source_level": 0.0}
        for name, value in self._given().items():
            if name in _BY_FREQUENCY:
                Curve(value, name)
            trial[name] = 0.0 if name in _BY_FREQUENCY else None if callable(value) else value
        trial.pop("range", None)
        beam = steer(Array([[0, 0, 0]]), 1000.0, [1, 0, 0])
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            budget = self._solve(beam, Uncorrelated().at_level(0), trial)
        if self.range is not None:
            budget.signal_excess_db(self.range)

    @abstractmethod
    def _solve(self, beam: Beam, noise: Noise, arguments: dict[str, Any]) -> Budget: ...

    def _given(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if value is not None}

    def _figures(
        self, beam: Beam, noise: Noise, sent: Figure | None, lost_db: Figure | float = 0.0
    ) -> dict[str, Figure]:
        """`sent` is a projector's own source level, and `lost_db` a gain that errors take."""
        arguments = {"source_level": sent} | self._given()
        stated = arguments.pop("range", None)
        for name in _BY_FREQUENCY:
            if (given := getattr(self, name, None)) is not None:
                arguments[name] = _at(Curve(given, name), np.asarray(beam.frequency))
        # A quieter source is louder noise, since reverberation falls with the source.
        arguments["source_level"] = arguments["source_level"] - lost_db
        budget = self._solve(beam, noise, arguments)
        excess = {} if stated is None else {"signal_excess_db": budget.signal_excess_db(stated)}
        return {"detection_range": budget.detection_range} | excess


@dataclass(frozen=True, kw_only=True)
class Passive(Detection):
    """A target that each beam of a `Study` listens for, by `hydro.sonar.passive`.

    Parameters
    ----------
    source_level : float, callable or (array_like, array_like)
        The target's spectrum level in dB re 1 µPa²·m²/Hz: a number, a function of frequencies in
        Hz, or a table (frequencies, levels), as for a noise's `at_level`.
    range : float, optional
        The range in m at which the study gives `signal_excess_db`.
    threshold_db : float, callable or (array_like, array_like), optional
        The detection threshold, in place of the detector's band, time and probabilities.
    bandwidth, duration, detection_probability, false_alarm_probability, statistics
        The detector, as for `hydro.sonar.passive`.
    transmission_loss, range_limits
        As for `hydro.sonar.passive`.

    Raises
    ------
    ValueError
        For whatever that function refuses.
    """

    source_level: CurveLike
    bandwidth: float | None = None
    duration: float | None = None
    statistics: Literal["exact", "gaussian"] = "exact"

    def _solve(self, beam: Beam, noise: Noise, arguments: dict[str, Any]) -> Budget:
        return passive(beam, noise, **arguments)


@dataclass(frozen=True, kw_only=True)
class Active(Detection):
    """A target whose echo each beam of a `Study` hears, by `hydro.sonar.active`.

    The same beam sends and listens.

    Parameters
    ----------
    target_strength : float, callable or (array_like, array_like)
        In dB re 1 m²: a number, a function of frequencies in Hz, or a table (frequencies, levels),
        as for a noise's `at_level`.
    source_level : float, callable or (array_like, array_like), optional
        In dB re 1 µPa·m, in the same forms; by default the study's own, if it has a transducer.
    range : float, optional
        The range in m at which the study gives `signal_excess_db`.
    threshold_db : float, callable or (array_like, array_like), optional
        The detection threshold, in place of the probabilities.
    duration, bandwidth, detection_probability, false_alarm_probability
        The pulse and the detector, as for `hydro.sonar.active`.
    volume_scattering_db, transmission_loss, range_limits
        As for `hydro.sonar.active`.

    Raises
    ------
    ValueError
        For whatever that function refuses.
    """

    target_strength: CurveLike
    duration: float
    source_level: CurveLike | None = None
    bandwidth: float | None = None
    volume_scattering_db: RangeFunction | ArrayLike | None = None

    def _solve(self, beam: Beam, noise: Noise, arguments: dict[str, Any]) -> Budget:
        return active(beam, beam, noise, **arguments)


def _at(curve: Curve, hertz: Floats) -> Floats:
    return curve.db(hertz.ravel()).reshape(hertz.shape)


def _nested_tuples(values: Any) -> Any:
    return tuple(map(_nested_tuples, values)) if isinstance(values, list) else values
