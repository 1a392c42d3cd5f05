"""The signal-to-noise ratio that a detector needs, in dB."""

from __future__ import annotations

import math

from scipy.special import chndtrinc, gammainccinv, ndtri

from ..._basics.accuracy import warn_accuracy
from ..._basics.checks import AS_SHARE, finite_number

_TOLERATED_DB = 0.4


def _probabilities(detection: float, false_alarm: float) -> tuple[float, float]:
    hit = finite_number(detection, "detection_probability")
    false = finite_number(false_alarm, "false_alarm_probability")
    if not 0 < false < hit < 1:
        raise ValueError(
            f"detection_probability is {hit:g} and false_alarm_probability {false:g}: both must "
            f"lie between 0 and 1, {AS_SHARE}, and the first must be the greater"
        )
    return hit, false


def require_one_sample(bandwidth: float, duration: float) -> None:
    if bandwidth * duration < 1 - 1e-9:
        raise ValueError(
            f"bandwidth times duration is {bandwidth * duration:g}, but {duration:g} s of signal "
            f"spans at least {1 / duration:g} Hz: check that they are in Hz and s"
        )


def energy_threshold(detection: float, false_alarm: float, product: float, gaussian: bool) -> float:
    """For Gaussian signal and noise, whose energy is χ² with 2BT degrees of freedom."""
    hit, false = _probabilities(detection, false_alarm)
    exact = 10 * math.log10(gammainccinv(product, false) / gammainccinv(product, hit) - 1)
    if not gaussian:
        return exact
    threshold = 5 * math.log10((ndtri(hit) - ndtri(false)) ** 2 / product)
    if abs(exact - threshold) > _TOLERATED_DB:
        warn_accuracy(
            f"bandwidth times duration is {product:g}, too small for the Gaussian threshold of "
            f'{threshold:.2f} dB: statistics="exact" gives {exact:.2f} dB'
        )
    return threshold


def matched_threshold(detection: float, false_alarm: float) -> float:
    """For the envelope of a matched filter, and a steady echo of unknown phase."""
    hit, false = _probabilities(detection, false_alarm)
    return 10 * math.log10(chndtrinc(-2 * math.log(false), 2, 1 - hit) / 2)
