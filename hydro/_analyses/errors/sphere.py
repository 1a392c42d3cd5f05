"""One beam's whole sphere, searched under any gains and shifts of the channels."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hydro_core import TrialFields, phase_matrix
from hydro_core._tops import SphereGrid

from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..._radiators.protocol import require_channels
from ..beam import Beam
from ..focusing import warn_if_focused
from ..receiver import ReceiveResponse
from ..sidelobes.sampled import Chart
from ..sidelobes.search import SphereSearch

_DEVIATIONS = 3  # of a position's error, that the grid allows for
_TERMS_TO_A_BLOCK, _MOST_KEPT_TERMS = 2**20, 2**25
_BATCH = 256


def sampled_spheres(beam: Beam, wander: float = 0) -> Iterator["SampledSphere"]:
    """`wander` is the deviation of the elements' positions."""
    warn_if_focused(beam)
    for part in beam._excitations:
        require_channels(part.radiator)
        search = SphereSearch(part.radiator, _DEVIATIONS * wander)
        terms = _Terms(ReceiveResponse(part.radiator))
        for row, weights, toward in zip(part.rows, part.unit_weights, part.toward, strict=True):
            yield SampledSphere(int(row), weights, toward, search, terms)


class _Terms:
    """Each element's field on a chart, in blocks, which are kept if there is room."""

    def __init__(self, receiver: ReceiveResponse) -> None:
        self.receiver = receiver
        self._kept: dict[SphereGrid, list[tuple[Indices, TrialFields]]] = {}

    def blocks(self, chart: Chart) -> Iterable[tuple[Indices, TrialFields]]:
        """Give the fields, each with the chart's units that its columns belong to."""
        if len(chart.units) * self.receiver.n_ports > _MOST_KEPT_TERMS:
            return self._made(chart)
        if chart.grid not in self._kept:
            # A search goes between its last two charts.
            self._kept = dict([*self._kept.items()][-1:]) | {chart.grid: list(self._made(chart))}
        return self._kept[chart.grid]

    def _made(self, chart: Chart) -> Iterator[tuple[Indices, TrialFields]]:
        receiver, points = self.receiver, self.receiver.free_points
        columns = np.arange(len(chart.units))
        groups = [columns[None]]
        if points is not None and chart.whole:
            # Free points have conjugate terms in opposite directions, which then cost nothing.
            nodes = columns[: chart.shape[0] * chart.shape[1]].reshape(chart.shape)
            opposites = np.roll(nodes[::-1], chart.shape[1] // 2, axis=1)
            groups = [
                np.array([nodes, opposites])[:, nodes < opposites],
                columns[None, nodes.size :],
            ]
        for group in groups:
            for part in chunks(group.shape[1], _TERMS_TO_A_BLOCK // receiver.n_ports):
                units = chart.units[group[0, part]]
                terms = receiver.far_field(units).matrix()
                if points is not None:
                    terms /= points.factor
                fields = TrialFields(terms, units, receiver.wavenumber, len(group) == 2)
                yield group[:, part].ravel(), fields


class _Built(NamedTuple):
    """Built arrays as a `Source`: weights (T, N), and shifts (T, N, 3) if the elements move."""

    terms: _Terms
    weights: Complexes
    shifts: Floats | None

    def sample(self, rows: Indices, chart: Chart) -> Complexes:
        points, weights = self.terms.receiver.free_points, self.weights[rows]
        if points is not None:
            weights *= points.factor
        shifts = None if self.shifts is None else self.shifts[rows]
        samples = np.empty((len(rows), len(chart.units)), dtype=complex)
        for columns, fields in self.terms.blocks(chart):
            in_order = (np.diff(columns) == 1).all()
            own = slice(columns[0], columns[-1] + 1) if in_order else columns
            samples[:, own] = fields.sums(weights, shifts)
        return samples

    def field(self, row: int, units: Floats) -> Complexes:
        receiver, fields = self.terms.receiver, np.empty(len(units), dtype=complex)
        if self.shifts is None:
            return receiver.far_field(units).apply(self.weights[row, None]).ravel()
        for part in chunks(len(units), _TERMS_TO_A_BLOCK // receiver.n_ports):
            terms = receiver.far_field(units[part]).matrix()
            terms *= phase_matrix(self.shifts[row], units[part], receiver.wavenumber)
            fields[part] = np.einsum("mn,n", terms, self.weights[row])
        return fields


class SampledSphere(NamedTuple):
    """The counterpart of a `SampledCut`."""

    row: int
    weights: Complexes
    toward: Floats
    search: SphereSearch
    terms: _Terms
    batch: int = _BATCH

    def sidelobes_db(self, gains: Complexes, shifts: Floats | None = None) -> Floats:
        """Give each trial's highest side lobe re its own main top, or NaN if it has none."""
        built = _Built(self.terms, gains * self.weights, shifts)
        return self.search.tops(built, np.tile(self.toward, (len(gains), 1))).level_db
