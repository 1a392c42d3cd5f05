"""A transducer with several resonances, as a fit gives it."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.checks import positive
from ..._basics.immutable import Value
from ..._basics.types import Complexes, Floats
from .transducers import TwoPort


def branch_admittances(
    hertz: Floats, resonance: Floats | float, q: Floats | float, resistance: Floats | float
) -> Complexes:
    return 1 / (resistance * (1 + 1j * q * (hertz / resonance - resonance / hertz)))


def modal_two_port(
    clamped: Complexes, branches: Complexes, motions: Floats, free: Complexes
) -> TwoPort:
    """Sum modes, along the last axis, that move the face at `motions` m/s for each ampere.

    `free` is the mobility of the element as one body, which no voltage drives.
    """
    mobility = branches @ motions**2 + free
    ratio = branches @ motions / mobility
    held = (branches * (1 - motions * ratio[..., None]) ** 2).sum(axis=-1) + free * ratio**2
    return TwoPort(clamped + held, ratio, 1 / mobility)


class ModalTransducer(Value):
    """Motional branches beside one clamped capacitance, each with a turns ratio of its own.

    The arrays have one entry for each resonance. A turns ratio of inf leaves the face still.
    `recoil` is 1 over the whole mass in kg of an element that floats, and 0 if it is held.
    """

    _fields = (
        "resonances",
        "q",
        "resistances",
        "turns_ratios",
        "capacitance",
        "loss_tangent",
        "recoil",
    )
    resonances: Floats
    q: Floats
    resistances: Floats
    turns_ratios: Floats
    capacitance: float
    loss_tangent: float
    recoil: float

    def __init__(
        self,
        modes: Floats,
        turns_ratios: Floats,
        capacitance: float,
        loss_tangent: float,
        recoil: float,
    ) -> None:
        """`modes` has a row of resonance, Q and motional resistance for each."""
        values = (
            *modes.T.copy(),
            turns_ratios.copy(),
            *map(float, (capacitance, loss_tangent, recoil)),
        )
        self._set(**dict(zip(self._fields, values, strict=True)))

    def two_port(self, frequency: ArrayLike) -> TwoPort:
        """Give the two-port at frequencies in Hz, of any shape."""
        return self._varied(positive(frequency, "frequency"), 1.0, 1.0)

    def _varied(self, hertz: Floats, pitch: Floats | float, sharpness: Floats | float) -> TwoPort:
        higher, sharper = np.expand_dims(pitch, -1), np.expand_dims(sharpness, -1)
        branches = branch_admittances(
            hertz[..., None],
            self.resonances * higher,
            self.q * sharper,
            self.resistances * higher / sharper,
        )
        clamped = 2 * np.pi * hertz * self.capacitance * (1j + self.loss_tangent)
        free = self.recoil / (2j * np.pi * hertz)
        return modal_two_port(clamped, branches, 1 / self.turns_ratios, free)

    def __repr__(self) -> str:
        hertz = ", ".join(f"{one:.6g}" for one in self.resonances)
        return f"<ModalTransducer with resonances at {hertz} Hz>"
