"""The far field of patches on a rigid cylinder, mode by mode, (6.42)."""

import math

import numpy as np

from hydro_core import bessel_ratios, fourier_sums

from ..._basics.caching import cached_property
from ..._basics.distinct import distinct, distinct_rows
from ..._basics.memory import require_memory
from ..._basics.special import sinc
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.patterns.rings import RingTerms, polar_form
from ..layout import members
from ..modal import radiating_terms
from .axial import scaled_k0_and_ratio
from .patches import Patches


class FarModes:
    def __init__(self, patches: Patches, k: float, gain: complex) -> None:
        """`gain` is the far field's constant factor."""
        self._patches, self._k, self._gain = patches, k, gain
        self.count = radiating_terms(k * patches.radius)
        # Elements of one kind at one height form a row, and share their axial factor.
        self._row_picks, self._row_of = distinct_rows(
            (patches.z, patches.length), (patches.kind_of, 0)
        )
        self.terms_per_beam = len(self._row_picks) * self.count

    def _modes(self, polar: Floats) -> Complexes:
        """Give j^m / (x H_m'(x)) for x = kR sin θ, shape (T, M); on the axis only m = 0 is left."""
        x = np.maximum(self._k * self._patches.radius * np.sin(polar), 1e-30)
        picks, ring_of = distinct(np.log(x), 0.1)  # rings above and below the equator are alike
        x = x[picks]
        scaled, first = scaled_k0_and_ratio(1j * x)
        ratios = bessel_ratios(-x * x, first, self.count)
        steps = np.empty_like(ratios)
        steps[:, 0] = -0.5j * np.pi * np.exp(1j * x) / scaled * self._gain
        steps[:, 1:] = 1j * x[:, None] / ratios[:, :-1]
        return (np.cumprod(steps, axis=1) / (np.arange(self.count) - ratios))[ring_of]

    def _axial(self, polar: Floats) -> Complexes:
        """Give each row's factor, shape (T, rows)."""
        patches, gamma = self._patches, self._k * np.cos(polar)[:, None]
        heights = patches.heights[patches.kind_of[self._row_picks]]
        return sinc(gamma * heights / 2) * np.exp(1j * gamma * patches.z[self._row_picks])

    @cached_property
    def _columns(self) -> tuple[Floats, Indices]:
        """cos mφ and sin mφ of each distinct azimuth, and which one each element has."""
        picks, column_of = distinct(self._patches.azimuths, 1)
        require_memory(48.0 * len(picks) * self.count, "the table of modes", "use fewer elements")
        phasors = np.exp(1j * self._patches.azimuths[picks])
        return np.vander(phasors, self.count, increasing=True).view(float), column_of

    def _row_sums(self, weights: Complexes) -> Complexes:
        """Give each row's sum of weights times cos mφ and sin mφ, shape (B, rows, 2M)."""
        waves, column_of = self._columns
        shape, cells = (len(self._row_picks), len(waves)), (self._row_of, column_of)
        if math.prod(shape) <= 4 * len(column_of):  # most rows have an element in most columns
            table = np.zeros((len(weights), *shape), dtype=complex)
            for own, row in zip(table, weights, strict=True):
                np.add.at(own, cells, row)
            return table @ waves
        from scipy.sparse import csr_array

        return np.array([csr_array((own, cells), shape) @ waves for own in weights])

    def terms_of(self, weights: Complexes) -> RingTerms:
        rows, patches = self._row_sums(weights), self._patches
        strengths = np.array(
            [patches.strengths(k, self.count) for k in range(len(patches.heights))]
        )
        factors = strengths[patches.kind_of[self._row_picks]] * patches.doubling(self.count)
        rows *= factors.repeat(2, axis=1)

        def terms_at(polar: Floats) -> Complexes:
            terms = np.empty((len(rows), len(polar), self.count, 2), dtype=complex)
            sums = terms.reshape(len(rows), len(polar), -1)
            for part in chunks(len(polar), 2**20 // rows.shape[1]):
                np.matmul(self._axial(polar[part]), rows, out=sums[:, part])
            modes = self._modes(polar)
            terms[..., 0] *= modes
            terms[..., 1] *= modes
            return terms

        return terms_at

    def entries(self, units: Floats) -> Complexes:
        """Give every element's own field, shape (M, N)."""
        patches, (polar, phasors) = self._patches, polar_form(units)
        entries = self._axial(polar)[:, self._row_of]
        for rows in chunks(len(units), 2**20 // self.count):
            modes = self._modes(polar[rows]) * patches.doubling(self.count)
            for kind, ports in enumerate(members(patches.kind_of)):
                turns = np.outer(phasors[rows], np.exp(-1j * patches.azimuths[ports]))
                terms = modes * patches.strengths(kind, self.count)
                sums = fourier_sums(terms, np.arange(len(turns)).repeat(len(ports)), turns)
                entries[rows, ports] *= sums.reshape(turns.shape)
        return entries
