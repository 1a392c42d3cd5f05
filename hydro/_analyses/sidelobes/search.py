"""The main top and the highest side lobe of many fields of one radiator."""

import math
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from hydro_core import phase_matrix
from hydro_core._tops import direct_tops, interpolated_tops

from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Flags, Floats, Indices
from ..._radiators.protocol import Radiator, wavenumber_of
from ..lobes.mirrors import Symmetry
from .charts import NOISE_FILTER, NOISE_PROBES, SPREAD_PROBES, Atlas
from .sampled import Chart

# Orders beyond the antenna's own, tried in turn for its elements' patterns or superdirective lobes.
_SPARES = 3, 12, 48, 192
_ON_RINGS = 8  # the same for a grid that follows the radiator's polar edges
_WORTH_TRYING_RINGS = 16  # fields
_GOOD_ENOUGH = 5e-4  # an interpolant's error over the side lobe: 0.004 dB
_SMOOTH = 1e-5  # the same over the largest sample
# If it misses under this share of the probes, jumps or creases are to blame: no finer grid helps.
_FOLLOWED = 0.4
_ROUNDING = 3e-12
_BLOCK = 2**22


class Source(Protocol):
    """Fields that are known by their rows."""

    def sample(self, rows: Indices, chart: Chart) -> Complexes:
        """Give these fields (B, M) at the chart's units."""

    def field(self, row: int, units: Floats) -> Complexes:
        """Give one of them (M,) anywhere."""


class Tops(NamedTuple):
    """Powers (B,) and directions (B, 3), which are NaN where there is no such top."""

    main: Floats
    peak: Floats
    side: Floats
    direction: Floats

    @property
    def level_db(self) -> Floats:
        return 10 * np.log10(self.side / self.main)


class SphereSearch:
    """Searches an interpolant where that proves good enough, and otherwise the field itself.

    What the first fields show of the radiator's smoothness is kept for later ones.
    """

    def __init__(self, radiator: Radiator, wander: float = 0) -> None:
        self._k = wavenumber_of(radiator)
        self.atlas, self.symmetry = Atlas(radiator, wander), Symmetry(radiator, self._k)
        self._across = np.empty((0, 3)) if self.symmetry.across is None else self.symmetry.across
        self._smooth, self._tried = not self.atlas.ringed, 0
        self._rings_untried = self.atlas.ringed and radiator.endless_axis is None
        self._charts: dict[tuple[int, bool], Chart] = {}

    def tops(self, source: Source, toward: Floats) -> Tops:
        """Climb each field's main top from its row of `toward`."""
        found, rows = np.full((len(toward), 8), np.nan), np.arange(len(toward))
        if self.atlas.normal is not None:
            rows = rows[toward @ self.atlas.normal > -1e-12]
        if self._rings_untried and len(rows) >= _WORTH_TRYING_RINGS:
            self._try_rings()
        while self._smooth and len(rows):
            chart = self._chart(interpolated=True)
            checked = np.vstack(
                [
                    self._interpolated(source.sample(own, chart), toward[own], chart)
                    for own in _batches(rows, chart)
                ]
            )
            found[rows], (errors, largest, misses) = checked[:, :8], checked[:, 8:].T
            lowest = np.sqrt(np.minimum(checked[:, 0], checked[:, 4]))
            doubtful: Flags = ~(errors <= _GOOD_ENOUGH * lowest) & (largest > 0)
            rows = rows[doubtful]
            if self.atlas.ringed or not (doubtful & (errors > _SMOOTH * largest)).any():
                break
            followed = self._tried > 0 and misses[doubtful].max() < _FOLLOWED
            if followed or self._tried + 1 == len(_SPARES):
                self._smooth = False
            else:
                self._tried += 1
        if len(rows):
            chart = self._chart(interpolated=False)
            for own in _batches(rows, chart):
                for row, samples in zip(own, chart.filled(source.sample(own, chart)), strict=True):
                    found[row] = self._direct(source, int(row), toward[row], samples, chart)
        return Tops(found[:, 0], found[:, 1:4], found[:, 4], found[:, 5:])

    def _try_rings(self) -> None:
        """See if an even grid can interpolate a plate's narrow features.

        The test uses the typical field, since a beam is too weak away from its main lobe.
        """
        self._rings_untried = False
        for tried in range(len(_SPARES)):
            self._tried = tried
            chart = self._chart(interpolated=True)
            samples = self.atlas.typical_field(chart.units)[None]
            error, largest = self._interpolated(samples, np.full((1, 3), np.nan), chart)[0, 8:10]
            self._smooth = bool(error <= 5 * _SMOOTH * largest)
            if self._smooth:
                return

    def _chart(self, *, interpolated: bool) -> Chart:
        spare, tight = _SPARES[self._tried], self._tried == 0
        if self.atlas.ringed:
            spare, tight = (spare, True) if interpolated else (_ON_RINGS, False)
        if (spare, interpolated) not in self._charts:
            chart = self.atlas.chart(spare, tight=tight, interpolated=interpolated)
            self._charts[spare, interpolated] = chart
        return self._charts[spare, interpolated]

    def _interpolated(self, samples: Complexes, toward: Floats, chart: Chart) -> Floats:
        if self.atlas.centre is not None:
            samples *= phase_matrix([-self.atlas.centre], chart.units, self._k)[:, 0]
        return interpolated_tops(
            chart.grid, chart.filled(samples), chart.extras, SPREAD_PROBES, toward, self._across
        )

    def _direct(
        self, source: Source, row: int, toward: Floats, samples: Complexes, chart: Chart
    ) -> Floats:
        n_probes = NOISE_PROBES * len(NOISE_FILTER)
        runs = np.abs(samples[-n_probes:]).reshape(NOISE_PROBES, -1)
        rounding = _ROUNDING * np.abs(samples.view(float)).max()
        noise = max(np.sort(np.abs(np.vecdot(runs, NOISE_FILTER)))[NOISE_PROBES // 2], rounding)
        return direct_tops(
            chart.grid,
            samples[:-n_probes],
            chart.extras[:-n_probes],
            toward,
            self._across,
            noise,
            partial(source.field, row),
        )


def _batches(rows: Indices, chart: Chart) -> list[Indices]:
    size = len(chart.units) if chart.finer is None else math.prod(chart.finer)
    return [rows[part] for part in chunks(len(rows), _BLOCK // size)]
