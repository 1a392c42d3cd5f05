"""A transducer with several resonances, as a fit gives it."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.accuracy import TOLERATED
from ..._basics.checks import positive
from ..._basics.immutable import Value
from ..._basics.types import Complexes, Floats, Indices
from ..._radiators.protocol import Radiator
from .transducers import TwoPort


def branch_admittances(
    hertz: Floats, resonance: Floats | float, q: Floats | float, resistance: Floats | float
) -> Complexes:
    return 1 / (resistance * (1 + 1j * q * (hertz / resonance - resonance / hertz)))


def clamped_admittance(hertz: Floats, capacitance: float, loss_tangent: float) -> Complexes:
    return 2 * np.pi * hertz * capacitance * (1j + loss_tangent)


def modal_two_port(
    hertz: Floats, clamped: Complexes, branches: Complexes, motions: Floats, recoil: float
) -> TwoPort:
    """Sum modes, along the last axis, that move the face at `motions` m/s for each ampere.

    The element also moves as one body of mass 1 / `recoil`, which no voltage drives.
    """
    free = recoil / (2j * np.pi * hertz)
    mobility = branches @ motions**2 + free
    ratio = branches @ motions / mobility
    held = (branches * (1 - motions * ratio[..., None]) ** 2).sum(axis=-1) + free * ratio**2
    return TwoPort(clamped + held, ratio, 1 / mobility)


class ModalTransducer(Value):
    """Motional branches beside one clamped capacitance, each with a turns ratio of its own.

    The arrays have one entry for each resonance. A turns ratio of inf leaves the face still.
    `recoil` is 1 over the whole mass in kg of an element that floats, and 0 if it is held.

    Attributes
    ----------
    resonances : ndarray
        In Hz.
    resistances : ndarray
        The motional resistances, in Ω.
    capacitance : float
        The clamped capacitance, in F.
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
    _only_known: int | None

    def __init__(
        self,
        modes: Floats,
        turns_ratios: Floats,
        capacitance: float,
        loss_tangent: float,
        recoil: float,
        only_known: int | None = None,
    ) -> None:
        """`modes` has a row of resonance, Q and motional resistance for each.

        If only one mode's turns ratio is known and the rest are guesses, `only_known` is its index.
        """
        values = (
            *modes.T.copy(),
            turns_ratios.copy(),
            *map(float, (capacitance, loss_tangent, recoil)),
        )
        self._set(**dict(zip(self._fields, values, strict=True)), _only_known=only_known)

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
        clamped = clamped_admittance(hertz, self.capacitance, self.loss_tangent)
        return modal_two_port(hertz, clamped, branches, 1 / self.turns_ratios, self.recoil)

    def _doubt(self, radiator: Radiator, elements: Indices, hertz: Floats) -> str:
        if self._only_known is None:
            return ""
        branches = branch_admittances(hertz[..., None], self.resonances, self.q, self.resistances)
        sizes = np.abs(branches).reshape(-1, len(self.q))
        shares = (sizes / sizes[:, [self._only_known]]).max(axis=0, initial=0)
        shares[self._only_known] = 0
        if shares.sum() <= TOLERATED:
            return ""
        return (
            "a fit in air does not show how far or which way the resonance at "
            f"{self.resonances[shares.argmax()]:.6g} Hz moves the face, and mass fixes only the "
            "main one, so the sound may be many dB off: give a turns_ratio for each, or fit in "
            "water"
        )

    def __repr__(self) -> str:
        hertz = ", ".join(f"{one:.6g}" for one in self.resonances)
        return f"<ModalTransducer with resonances at {hertz} Hz>"
