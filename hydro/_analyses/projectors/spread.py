"""Transducers whose resonances are `pitch` times as high, with `sharpness` times their Q.

For all of them that means the same: every stiffness is pitch² times as large, and every mechanical
loss factor is divided by sharpness. The masses, the force that a volt makes in the ceramic and the
clamped capacitance with its loss stay. A transducer that knows its parts does this in `_varied`.
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._basics.accuracy import warn_accuracy
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats
from .transducers import TabulatedTransducer, Transducer, TwoPort, two_ports, with_elements

_STEP = 1e-6  # of the frequency, for slopes
_AROUND = np.geomspace(0.5, 2, 11)
_AT_A_TIME = 2**16
# A stack known only by its two-port has currents off by about this share of their peak, for a unit
# spread of resonance and of Q. These are measured on a Tonpilz with a matching layer.
_ERROR_BY_PITCH, _ERROR_BY_SHARPNESS = 1.4, 0.04
_NOTABLE = 0.005


def varied_two_ports(
    transducers: list[Transducer], frequency: Floats, pitch: Floats, sharpness: Floats
) -> Complexes:
    """Give Y, N and z, (..., 3, N), for factors (..., N) that broadcast with the frequencies."""
    count, hertz = pitch.shape[-1], frequency[..., None]
    shape = np.broadcast_shapes(frequency.shape, pitch.shape[:-1])
    ports = np.empty((*shape, 3, count), dtype=complex)
    inferred = False
    for one, alike in with_elements(transducers, count):
        # A subclass that has its own two-port is more than the parts that it inherits.
        owner = next((kind for kind in type(one).__mro__ if "two_port" in vars(kind)), object)
        varied = partial(vars(owner).get("_varied", _from_outside), one)
        for part in chunks(len(alike), _AT_A_TIME * count * 3 // ports.size):
            own = alike[part]
            for row, values in enumerate(varied(hertz, pitch[..., own], sharpness[..., own])):
                ports[..., row, own] = values
        inferred = inferred or (varied.func is _from_outside and not _is_lumped(one, frequency))
    if inferred:
        _warn_if_notable(pitch, sharpness)
    return ports


def _is_lumped(one: Transducer, hertz: Floats) -> bool:
    """Say whether N is real and constant to 1 %, so that Y is the clamped admittance."""
    port, slope = _with_slope(one, hertz)
    departure = np.abs(slope.turns_ratio) + np.abs(port.turns_ratio.imag)
    return bool(np.all(departure <= 0.01 * np.abs(port.turns_ratio)))


def _warn_if_notable(pitch: Floats, sharpness: Floats) -> None:
    spreads = [np.sqrt(np.mean(np.log(factors) ** 2)) for factors in (pitch, sharpness)]
    if (error := _ERROR_BY_PITCH * spreads[0] + _ERROR_BY_SHARPNESS * spreads[1]) > _NOTABLE:
        warn_accuracy(
            "a two-port whose turns ratio is complex or varies does not show its clamped "
            f"capacitance, so the trials' currents may be off by {error:.1%} of their peak, and by "
            "more of a small one: give a PiezoStack or a fit, or drive a list of varied transducers"
        )


def _from_outside(one: Transducer, hertz: Floats, pitch: Floats, sharpness: Floats) -> TwoPort:
    """Vary a transducer that is known only by its two-port.

    Stiffer parts act as the same ones do at a lower frequency, so the two-port is read there. The
    clamped admittance must not move with them, so it is taken off first and put back after. It is
    estimated as the part of Y's loss and slope that no velocity of the face can cancel, which is
    exact where N is real and constant.
    """
    shifted = hertz / pitch
    _require_table_to_hold(one, shifted)
    (admittance, ratio, impedance), slope = _with_slope(one, shifted)
    conductance = np.maximum(admittance.real - _over(ratio.imag**2, impedance.real), 0)
    clamped = conductance + 1j * shifted * _susceptance_per_hertz(one, hertz)

    # To change Q, the real parts of Y and z are scaled. That is right only where the slope of z is
    # imaginary, which it is not near a pole. So a spring that makes it imaginary is put at the face
    # for the scaling, and taken away after. The result stays passive.
    turn = np.sqrt(-1j * slope.mechanical_impedance)
    give = _over(turn.imag, (impedance * turn.conj()).real)
    admittance, ratio, impedance = _behind(TwoPort(admittance - clamped, ratio, impedance), give)
    damped = TwoPort(
        admittance.real / sharpness + 1j * admittance.imag,
        ratio.real + 1j * ratio.imag / sharpness,
        impedance.real / sharpness + 1j * impedance.imag,
    )
    admittance, ratio, impedance = _behind(damped, -give)
    return TwoPort(clamped * pitch + admittance / pitch, ratio, impedance * pitch)


def _susceptance_per_hertz(one: Transducer, hertz: Floats) -> Floats:
    """Estimate 2π times the clamped capacitance.

    Inner motion only adds to the estimate, so it is made at several frequencies within an octave.
    The second lowest is taken, since a weak lossy mode can upset the slopes at one of them.
    """
    around = np.clip(hertz[..., None] * _AROUND, *_ends(one))
    try:
        slope = _with_slope(one, around)[1]
    except ValueError:  # a model that holds only near the band
        around = hertz[..., None] * _AROUND**0.01
        slope = _with_slope(one, around)[1]
    admittance, ratio, impedance = slope
    left = (admittance + _over(ratio**2, impedance)).imag / around
    least = np.sort(np.where(left > 0, left, np.inf), axis=-1)[..., 1]
    return np.where(least < np.inf, least, 0)


def _with_slope(one: Transducer, hertz: Floats) -> tuple[TwoPort, TwoPort]:
    """Give the two-port and its slope against ln f. It is asked for a flat list of frequencies."""
    step = np.where(hertz * (1 + _STEP) < _ends(one)[1], _STEP, -_STEP)
    here, beside = (
        two_ports(one, at.ravel(), 1)[..., 0].T.reshape(3, *at.shape)
        for at in (hertz, hertz * (1 + step))
    )
    return TwoPort(*here), TwoPort(*(beside - here) / step)


def _ends(one: Transducer) -> tuple[float, float]:
    if isinstance(one, TabulatedTransducer):
        return one.frequencies[0], one.frequencies[-1]
    return 0, np.inf


def _require_table_to_hold(one: Transducer, hertz: Floats) -> None:
    low, high = _ends(one)
    if hertz.min() < low * (1 - 1e-12) or hertz.max() > high * (1 + 1e-12):
        raise ValueError(
            f"the spread of resonance needs the transducer from {hertz.min():g} to "
            f"{hertz.max():g} Hz or further, and its table runs from {low:g} to {high:g} Hz: give "
            "a wider table, or drive a narrower band"
        )


def _behind(port: TwoPort, give: Floats) -> TwoPort:
    """Put a lossless spring, of mobility j `give`, between the face and the water."""
    admittance, ratio, impedance = port
    share = 1 / (1 + 1j * give * impedance)
    return TwoPort(admittance + 1j * give * ratio**2 * share, ratio * share, impedance * share)


def _over(above: NDArray[Any], below: NDArray[Any]) -> NDArray[Any]:
    return np.divide(above, below, out=np.zeros_like(above), where=below != 0)
