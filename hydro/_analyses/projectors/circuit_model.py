"""What is fitted to an admittance: motional branches, a capacitor, a lead and the water."""

from typing import NamedTuple

import numpy as np

from ..._basics.types import Complexes, Flags, Floats
from .modal import ModalTransducer, branch_admittances, clamped_admittance, modal_two_port
from .transducers import TwoPort


class Water(NamedTuple):
    """The load on like elements, some of them driven in parallel, at each frequency.

    With the faces moving in the pattern v, the driven ones take the motional current
    N² V (Σ v over the driven)² / (z vᵀv + vᵀZv + (N² / Y) Σ v² over the open).
    That is stationary in v, so an error in the pattern counts only squared.
    """

    load: Complexes  # vᵀZv
    moving: Complexes | float = 1.0  # vᵀv
    open: Complexes | float = 0.0
    driven: Complexes | float = 1.0  # (Σ v over the driven)²
    n_driven: int = 1

    def admittances(self, port: TwoPort) -> Complexes:
        blocked, ratio, impedance = port
        whole = impedance * self.moving + self.load + ratio**2 / blocked * self.open
        return self.n_driven * blocked + ratio**2 * self.driven / whole


class Model(NamedTuple):
    """One element without the water. The first mode is the main one."""

    modes: Floats  # (M, 3): the resonance, Q and motional resistance
    capacitance: float
    loss_tangent: float = 1e-3
    motions: Floats = np.empty(0)  # 1 over each mode's turns ratio; none in air
    recoil: Floats = np.empty(0)  # 1 over the whole mass, if the element is free to move as one
    lead: Floats = np.empty(0)  # Ω and H, if there is one

    def admittances(self, hertz: Floats, water: Water | None = None) -> Complexes:
        branches = branch_admittances(hertz, *self.modes.T[..., None])
        clamped = clamped_admittance(hertz, self.capacitance, self.loss_tangent)
        if water is None:
            own = branches.sum(axis=0) + clamped
        else:
            port = modal_two_port(hertz, clamped, branches.T, self.motions, self.recoil.sum())
            own = water.admittances(port)
        if not len(self.lead):
            return np.asarray(own)
        return np.asarray(own / (1 + own * (self.lead[0] + 2j * np.pi * hertz * self.lead[1])))

    @property
    def inductances(self) -> Floats:
        resonance, q, resistance = self.modes.T
        return np.asarray(q * resistance / (2 * np.pi * resonance))

    @property
    def circuits(self) -> Floats:
        """A row for each mode, with the fields of a `Circuit`."""
        resonance, q, resistance = self.modes.T
        motional = 1 / (2 * np.pi * resonance * q * resistance)
        coupling = np.sqrt(motional / (motional + self.capacitance))
        columns = resonance, q, coupling, self.capacitance, self.loss_tangent, resistance
        return np.transpose(np.broadcast_arrays(*columns, self.inductances, motional))

    def inside(self, hertz: Floats) -> Flags:
        return (hertz[0] < self.modes[:, 0]) & (self.modes[:, 0] < hertz[-1])

    def with_main_first(self, hertz: Floats) -> "Model":
        """The main mode has the largest motional capacitance of those in the band."""
        order = np.lexsort((-self.circuits[:, -1], ~self.inside(hertz)))
        motions = self.motions[order] if len(self.motions) else self.motions
        return self._replace(modes=self.modes[order], motions=motions)

    def transducer(self) -> ModalTransducer:
        ratios = np.full(len(self.modes), np.inf)
        np.divide(1, self.motions, out=ratios, where=self.motions != 0)
        order = self.modes[:, 0].argsort()
        return ModalTransducer(
            self.modes[order], ratios[order], self.capacitance, self.loss_tangent, self.recoil.sum()
        )
