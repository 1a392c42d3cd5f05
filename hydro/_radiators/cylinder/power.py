"""The power that elements on a cylinder radiate: the far-field integral (6.45), mode by mode."""

import math

import numpy as np

from hydro_core import fourier_sums

from ..._basics.caching import cached_property
from ..._basics.memory import require_memory
from ..._basics.special import sinc
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.patterns.rings import beam_blocks
from ..radial import Load
from .far_modes import FarModes
from .leaks import PowerRule, at_orders, power_rule
from .patches import Patches
from .paths import Path, radiating_leg
from .sums import PairSums
from .transfer import Radiated


class RadiatedPower:
    def __init__(self, patches: Patches, far: FarModes, load: Load, k: float, rho_c: float) -> None:
        self._patches, self._far, self._load, self._k, self._rho_c = patches, far, load, k, rho_c

    @cached_property
    def _rule(self) -> PowerRule:
        patches = self._patches
        if patches.endless:
            return PowerRule(np.array([np.pi / 2]), np.ones(1))
        # Off the surface, each mode is a standing wave.
        across = 2 * farthest if (farthest := patches.ranges.max()) > patches.radius else 0
        phase = self._k * math.hypot(patches.length, across)
        return power_rule(self._load, self._k * patches.radius, self._far.count, phase)

    @property
    def _all_round(self) -> tuple[Floats, Floats]:
        """The polar angles of both hemispheres, and their solid angles over ρc."""
        polar, steps = self._rule.polar, 2 * np.pi / self._rho_c * self._rule.steps
        if self._patches.endless:
            return polar, steps
        return np.append(polar, np.pi - polar), np.tile(steps * np.sin(polar), 2)

    def form(self, weights: Complexes) -> Floats:
        """Give conj(w)·R w as a sum of squares over modes and polar angles."""
        far, (polar, steps) = self._far, self._all_round
        form, shares = np.zeros(len(weights)), 1 / self._patches.doubling(far.count)
        for beams in beam_blocks(weights, far.terms_per_beam):
            terms_at = far.terms_of(weights[beams])
            for rings in chunks(len(polar), 2**20 // (len(form[beams]) * far.count)):
                parts = terms_at(polar[rings]).view(float)
                form[beams] += np.einsum("btmi,btmi->btm", parts, parts) @ shares @ steps[rings]
        if self.leaks is not None:
            form += (np.abs(weights @ self.leaks.T) ** 2).sum(axis=1)
        return form

    def products(self, weights: Complexes) -> Complexes:
        """Give conj(w)·R w' for every two beams."""
        far, (polar, steps) = self._far, self._all_round
        n_bytes = 80.0 * len(weights) * far.terms_per_beam
        require_memory(n_bytes, "the table of modes", "use fewer elements")
        terms_at, shares = far.terms_of(weights), 1 / self._patches.doubling(far.count)
        leaked = weights[:, :0] if self.leaks is None else weights @ self.leaks.T
        products = leaked.conj() @ leaked.T
        for rings in chunks(len(polar), 2**21 // (len(weights) * far.count)):
            roots = terms_at(polar[rings]) * np.sqrt(np.outer(steps[rings], shares))[..., None]
            rows = roots.reshape(len(weights), -1)
            products += rows.conj() @ rows.T
        return products

    def between(self, pairs: PairSums) -> Complexes:
        """Give entries of R without the `leaks`, for elements that all have one range."""
        radius, rule = self._patches.radius, self._rule
        symbol = Radiated(radius, self._load, float(self._patches.ranges[0]))
        path = Path([radiating_leg(self._k, radius, rule.polar, rule.steps)])
        groups = [(np.arange(len(pairs.turns)), np.ones(self._far.count))]
        return pairs.over(symbol, path, groups).real + 0j

    def rows(self, ports: Indices) -> Complexes:
        """Give rows of R without the `leaks`, for points at any ranges."""
        far, azimuths, (polar, steps) = self._far, self._patches.azimuths, self._all_round
        block = np.empty((len(ports), len(azimuths)), dtype=complex)
        used, own_rows = np.unique(far.row_of[ports], return_inverse=True)
        require_memory(50.0 * far.terms_per_beam, "the table of modes", "use fewer elements")
        for part in chunks(len(used), 2**22 // far.terms_per_beam):
            products = np.zeros((far.count, len(used[part]), far.n_rows), dtype=complex)
            for rings in chunks(len(polar), 2**22 // far.terms_per_beam):
                modes = far.row_modes(polar[rings])
                products += (modes[:, used[part]].conj() * steps[rings]) @ modes.mT
            terms = products.reshape(far.count, -1).T * self._patches.doubling(far.count)
            own = (own_rows >= part.start) & (own_rows < part.stop)
            cells = (own_rows[own, None] - part.start) * far.n_rows + far.row_of
            turns = np.exp(1j * (azimuths[ports[own], None] - azimuths))
            block[own] = fourier_sums(terms, cells, turns).reshape(cells.shape)
        return block

    @cached_property
    def leaks(self) -> Complexes | None:
        """A matrix whose rows give the amplitudes of the sharpest cones, in √W for √2 of weight."""
        if self._rule.leaks is None:
            return None
        patches, k, (orders, polar, powers) = self._patches, self._k, self._rule.leaks
        gamma, y = k * np.cos(polar), 1j * k * patches.radius * np.sin(polar)
        n_bytes = 200.0 * len(orders) * len(patches.z)
        require_memory(n_bytes, "the table of leaky waves", "use fewer elements")

        def amplitudes(kind: int) -> Complexes | Floats:
            if (stretch := patches.ranges[kind] / patches.radius) > 1:
                return at_orders(lambda waves: waves.fades(stretch), y, orders)
            along = sinc(gamma * patches.heights[kind] / 2)
            shape = patches.spectrum(kind, gamma, orders) if patches.round[kind] else along
            return patches.strengths_at(kind, orders) * shape

        own = np.array([amplitudes(kind) for kind in range(len(patches.ranges))])[patches.kind_of]
        own = own.T * (k / (2 * np.pi) * np.sqrt(self._rho_c * powers))[:, None]
        along, around = np.outer(gamma, patches.z), np.outer(orders, patches.azimuths)
        ways = (along + around, along - around, around - along, -along - around)
        return np.concatenate([own * np.exp(1j * phases) for phases in ways])
