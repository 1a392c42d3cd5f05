"""Transducers whose resonances are `pitch` times as high, with `sharpness` times their Q.

For all of them that means the same: every stiffness is pitch² times as large, and every mechanical
loss factor is divided by sharpness. The masses, the force that a volt makes in the ceramic and the
clamped capacitance with its loss stay. A transducer that knows its parts does this in `_varied`.
"""

from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats
from .transducers import TabulatedTransducer, Transducer, TwoPort, two_ports

_STEP = 1e-6  # of the frequency, for slopes
_AROUND = np.geomspace(0.5, 2, 11)
_AT_A_TIME = 2**16


def varied_two_ports(
    transducers: list[Transducer], frequency: Floats, pitch: Floats, sharpness: Floats
) -> Complexes:
    """Give Y, N and z, (..., 3, N), for factors (..., N) that broadcast with the frequencies."""
    count, hertz = pitch.shape[-1], frequency[..., None]
    shape = np.broadcast_shapes(frequency.shape, pitch.shape[:-1])
    ports = np.empty((*shape, 3, count), dtype=complex)
    elements = defaultdict(list)
    for element in range(count):
        elements[id(transducers[element % len(transducers)])].append(element)
    for alike in elements.values():
        one = transducers[alike[0]]
        # A subclass that has its own two-port is more than the parts that it inherits.
        owner = next((kind for kind in type(one).__mro__ if "two_port" in vars(kind)), object)
        varied = partial(vars(owner).get("_varied", _from_outside), one)
        for part in chunks(len(alike), _AT_A_TIME * count * 3 // ports.size):
            own = alike[part]
            for row, values in enumerate(varied(hertz, pitch[..., own], sharpness[..., own])):
                ports[..., row, own] = values
    return ports


def _from_outside(one: Transducer, hertz: Floats, pitch: Floats, sharpness: Floats) -> TwoPort:
    """Vary a transducer that is known only by its two-port.

    A lower frequency stands for stiffer parts, but would scale the clamped admittance too. That is
    taken as what is left of Y, in its loss and in its slope, once the face's motion has cancelled
    all that it can. It is exact where N is real and constant.
    """
    shifted = hertz / pitch
    _require_table_to_hold(one, shifted)
    (admittance, ratio, impedance), slope = _with_slope(one, shifted)
    conductance = np.maximum(admittance.real - _over(ratio.imag**2, impedance.real), 0)
    clamped = conductance + 1j * shifted * _susceptance_per_hertz(one, hertz)

    # Losses are in proportion to the real parts only away from a pole, where the slope of z is
    # imaginary. So they are scaled behind the compliance that makes it so, which keeps passivity.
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
    """Take the least within an octave, since motion that the face cannot cancel only adds to it.

    The very least is passed over, for a weak lossy mode can upset the slopes at one frequency.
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
