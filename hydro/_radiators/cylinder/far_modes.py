"""The far field of elements on a cylinder, mode by mode, (6.42)."""

import math
from collections.abc import Iterator

import numpy as np

from hydro_core import fourier_sums

from ..._basics.caching import cached_property
from ..._basics.distinct import distinct, distinct_rows
from ..._basics.memory import require_memory
from ..._basics.special import sinc
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.patterns.rings import RingTerms, polar_form
from ..layout import members
from ..modal import radiating_terms
from ..radial import Load, RadialWaves
from .patches import Patches


class FarModes:
    def __init__(self, patches: Patches, load: Load, k: float, rho_c: float) -> None:
        self._patches, self._load, self._k = patches, load, k
        self._gain = -1j * rho_c * k / (4 * np.pi)
        if patches.endless:
            self._gain *= np.sqrt(-2j * np.pi / k)
        self.count = radiating_terms(k * patches.ranges.max())
        # Elements of one kind at one height form a row, and share their axial factor.
        self._row_picks, self.row_of = distinct_rows(
            (patches.z, patches.length), (patches.kind_of, 0)
        )
        self.n_rows, self._row_kinds = len(self._row_picks), patches.kind_of[self._row_picks]
        self.terms_per_beam = self.n_rows * self.count

    @cached_property
    def _families(self) -> list[tuple[Indices, Indices | slice]]:
        """Each family's kinds, and its rows."""
        if len(families := self._patches.families) == 1:
            return [(families[0], slice(None))]
        return [(kinds, np.flatnonzero(np.isin(self._row_kinds, kinds))) for kinds in families]

    def _modes(self, polar: Floats) -> Iterator[Complexes]:
        """Give each family's modes, shape (T, M); on the axis only m = 0 is left."""
        patches, sines = self._patches, np.sin(polar)
        # The field may be logarithmic at the axis, so both ends of it get one tiny angle.
        x = np.maximum(self._k * patches.radius * sines * (sines > 2e-16), 1e-30)
        picks, ring_of = distinct(np.log(x), 0.1)  # rings above and below the equator are alike
        waves = RadialWaves(1j * x[picks], self.count, spherical=False)
        for kind in (kinds[0] for kinds, _ in self._families):
            stretch = patches.ranges[kind] / patches.radius
            modes = waves.far_modes(self._load, stretch if stretch > 1 else None)[ring_of]
            if patches.round[kind]:
                gamma = self._k * np.cos(polar)[:, None]
                modes *= patches.spectrum(kind, gamma, np.arange(self.count))
            yield modes

    def _axial(self, polar: Floats, rows: Indices | slice) -> Complexes:
        """Give these rows' factors, shape (T, rows)."""
        patches, gamma = self._patches, self._k * np.cos(polar)[:, None]
        heights = (patches.heights * ~patches.round)[self._row_kinds[rows]]
        phases = np.exp(1j * gamma * patches.z[self._row_picks[rows]])
        return self._gain * sinc(gamma * heights / 2) * phases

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
        shape, cells = (self.n_rows, len(waves)), (self.row_of, column_of)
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
        rows *= (strengths[self._row_kinds] * patches.doubling(self.count)).repeat(2, axis=1)

        def family_terms(polar: Floats, own: Indices | slice, modes: Complexes) -> Complexes:
            terms = np.empty((len(rows), len(polar), self.count, 2), dtype=complex)
            sums = terms.reshape(len(rows), len(polar), -1)
            for part in chunks(len(polar), 2**20 // self.n_rows):
                np.matmul(self._axial(polar[part], own), rows[:, own], out=sums[:, part])
            terms[..., 0] *= modes
            terms[..., 1] *= modes
            return terms

        def terms_at(polar: Floats) -> Complexes:
            families = zip(self._families, self._modes(polar), strict=True)
            parts = (family_terms(polar, own, modes) for (_, own), modes in families)
            terms = next(parts)
            for more in parts:
                terms += more
            return terms

        return terms_at

    def row_modes(self, polar: Floats) -> Complexes:
        """Give the modes of a point in each row, shape (M, rows, T)."""
        table = np.empty((self.count, self.n_rows, len(polar)), dtype=complex)
        for (_, own), modes in zip(self._families, self._modes(polar), strict=True):
            table[:, own] = modes.T[:, None] * self._axial(polar, own).T
        return table

    def entries(self, units: Floats) -> Complexes:
        """Give every element's own field, shape (M, N)."""
        patches, (polar, phasors) = self._patches, polar_form(units)
        entries, by_kind = self._axial(polar, slice(None))[:, self.row_of], members(patches.kind_of)
        for rows in chunks(len(units), 2**20 // self.count):
            for (kinds, _), modes in zip(self._families, self._modes(polar[rows]), strict=True):
                for kind, ports in ((kind, by_kind[kind]) for kind in kinds):
                    turns = np.outer(phasors[rows], np.exp(-1j * patches.azimuths[ports]))
                    factors = patches.strengths(kind, self.count) * patches.doubling(self.count)
                    sums = fourier_sums(
                        modes * factors, np.arange(len(turns)).repeat(len(ports)), turns
                    )
                    entries[rows, ports] *= sums.reshape(turns.shape)
        return entries
