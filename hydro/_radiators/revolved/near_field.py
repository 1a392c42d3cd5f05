"""The pressure in the water, by Helmholtz's formula over the surface.

Close to a source the modes converge slowly. There the sources' own term is integrated directly, and
the formula at the point's mirror image inside the body, which is zero, is added. That cancels the
double layer as far as the surface is flat.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array

from hydro_core._revolved import MAX_DEGREE, probe_fields

from ..._basics.distinct import distinct_rows
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Flags, Floats, Indices
from ..._operators.blocks import RowBlocks
from ..._operators.linear_map import LinearMap
from ..layout import refuse_first
from .curves import azimuths_of, in_meridian, in_space
from .detail import admittance_under, most_detail, nearness, piston_details
from .direct import green, potentials
from .model import Model
from .placing import SIDES, tolerance_of
from .ports import waves
from .sources import Band, Piston, Spot
from .system import Batch

_LIFT = 1e-8  # of the body's size: how far off the surface a point on it is taken
_DECAY = 12.0  # nepers by which what the far field's modes miss must have died away
_BLOCK = 2**20


class NearField(LinearMap):
    """A sum of operators, each at its own probes, which a sparse matrix gives to the rows."""

    def __init__(self, model: Model, points: Floats, factor: complex) -> None:
        self.shape = (len(points), model.ports.count)
        meridian, places, azimuths = model.meridian, in_meridian(points), azimuths_of(points)
        feet = meridian.feet(places)
        hint = "the near field exists only in the water"
        refuse_first(
            feet.heights < -tolerance_of(meridian), feet.heights, "points[{}]", SIDES, hint
        )
        heights = np.maximum(feet.heights, _LIFT * meridian.size)
        places = np.where(heights > feet.heights, feet.places + feet.normals * heights, places)
        places.real = np.abs(places.real)
        close, details = _closeness(model, points, places, heights)

        self._parts: list[tuple[csr_array, LinearMap]] = []

        def add(
            rows: Indices, probes: Complexes, signs: Floats, batches: list[Batch], close: bool
        ) -> None:
            shape = (len(points), len(rows))
            sums = csr_array((factor * signs, (rows, np.arange(len(rows)))), shape)
            self._parts.append((sums, _Layers(model, batches, probes, azimuths[rows], close)))
            if (direct := _direct(model, in_space(probes, azimuths[rows]), close)) is not None:
                self._parts.append((sums, direct))

        if len(rows := np.flatnonzero(~close)):
            add(rows, places[rows], np.ones(len(rows)), model.radiating, False)
        if len(rows := np.flatnonzero(close)):
            images = 2 * feet.places[rows] - places[rows]
            inside = (images.real > -1e-3 * heights[rows]) & (
                meridian.feet(images).heights < -heights[rows] / 5
            )
            images, mirrored = np.abs(images.real[inside]) + 1j * images.imag[inside], rows[inside]
            # Over a soft surface it is the single layer that must cancel.
            under = model.skin.admittances_at(feet.stations[mirrored])
            signs = np.where(model.k * np.abs(under) > details.max(), -1.0, 1.0)
            probes = [(rows, places[rows], np.ones(len(rows))), (mirrored, images, signs)]
            if (mirror := model.mirror) is not None:
                probes.append((mirrored, images.conj() + 2j * mirror.height, mirror.sign * signs))
            batches = model.refined(details, tapered=isinstance(model.ports.sources[0], Spot))
            rows, spots, signs = (np.concatenate(each) for each in zip(*probes, strict=True))
            add(rows, spots, signs, batches, True)

    def apply(self, weights: Complexes) -> Complexes:
        fields = np.zeros((len(weights), self.shape[0]), dtype=complex)
        for sums, part in self._parts:
            fields += (sums @ part.apply(weights).T).T
        return fields

    def apply_paired(self, weights: Complexes) -> Complexes:
        rows = self.matrix().reshape(len(weights), -1, self.shape[1])
        return (rows @ weights[..., None])[..., 0]

    def matrix(self) -> Complexes:
        self._require_room(copies=5)
        matrix = np.zeros(self.shape, dtype=complex)
        for sums, part in self._parts:
            matrix += sums @ part.matrix()
        return matrix


def _closeness(
    model: Model, points: Floats, places: Complexes, heights: Floats
) -> tuple[Flags, Floats]:
    """Flag the points that need more than the far field's modes, and give each source's detail."""
    ports, mesh, k, slowness = model.ports, model.mesh, model.k, model.skin.slowness
    close, details = np.zeros(len(points), dtype=bool), np.zeros(len(ports.sources))
    for i, source in enumerate(ports.sources):
        if isinstance(source, Band):
            continue
        gaps = np.abs(places - source.place) - (source.high - source.low) / 2
        # A lining's slow waves carry the higher modes all along the surface.
        gaps = np.maximum(gaps * (slowness == 1), heights + source.height)
        panel = float(mesh.lengths[mesh.panels_at(source.station)])
        own = gaps * math.sqrt(max((1.6 * MAX_DEGREE / panel) ** 2 - k * k, k * k)) < _DECAY
        if not source.axisymmetric:
            rate = math.sqrt(model.n_modes**2 - (k * source.radius) ** 2)
            widths = 2 * np.sqrt(places.real * max(source.radius, source.place.real))
            own |= gaps < widths * math.sinh(_DECAY / (2 * rate))
        close |= own
        if isinstance(source, Spot) and own.any():
            from scipy.spatial import KDTree

            spots = in_space(np.asarray(source.place), ports.azimuths[ports.members[i]])
            ranges = KDTree(spots).query(points[own])[0]
            detail = np.minimum(2 * _DECAY / gaps[own], 40 / ranges).max()
            curves = model.meridian.segments_at(source.station)[0]
            if not (curves.turn or curves.slope.imag or admittance_under(model, source)):
                detail = min(detail, 4 * nearness(model, source, _DECAY / 2))
            # Steps of √2 let like calls share a solution.
            detail = 2 ** (
                math.ceil(2 * math.log2(math.hypot(detail, k + 5 * k * slowness * (slowness > 1))))
                / 2
            )
            details[i] = min(detail, most_detail(model, source) / 2)
    if close.any() and not isinstance(ports.sources[0], Spot):
        details = piston_details(model, _DECAY)
    return close, details


class _Layers(LinearMap):
    """The surface's double and single layer. If `close`, only bands leave their loads in them."""

    def __init__(
        self,
        model: Model,
        batches: Sequence[Batch],
        places: Complexes,
        azimuths: Floats,
        close: bool,
    ) -> None:
        self._ports, self._k, self._batches, self._azimuths = (
            model.ports,
            model.k,
            batches,
            azimuths,
        )
        self.shape = (len(places), model.ports.count)
        loads = [not close or isinstance(source, Band) for source in model.ports.sources]
        self._loads = np.array(loads)[model.ports.owners]
        scale = model.meridian.size
        picks, self._ring_of = distinct_rows((places.real, scale), (places.imag, scale))
        self._rings = places[picks].view(float).reshape(-1, 2)

    def _fields(self, weights: Complexes | None) -> Iterator[tuple[Indices, range, Complexes]]:
        """Yield some rows, some modes, and there the columns' fields or else the beams' terms."""
        order = np.argsort(self._ring_of, kind="stable")
        for batch in self._batches:
            layers = [batch.pressures, batch.reactions + batch.loads * self._loads]
            if weights is not None:
                shares = self._ports.amplitudes(weights, batch.modes)
                layers = [layer @ shares for layer in layers]
            kernels = batch.mesh.kernels(self._k, batch.modes)
            for part in chunks(len(order), _BLOCK // math.prod(layers[0].shape[::2])):
                rings = self._ring_of[rows := order[part]]
                fields = probe_fields(
                    kernels, self._rings[rings[0] : rings[-1] + 1], False, *layers
                )
                yield rows, batch.modes, fields[..., rings - rings[0]]

    def apply(self, weights: Complexes) -> Complexes:
        outputs = np.zeros((len(weights), self.shape[0]), dtype=complex)
        by_beams = 2 * len(weights) <= self._ports.n_columns + 1
        for rows, modes, fields in self._fields(weights if by_beams else None):
            if by_beams:
                terms = fields.reshape(len(modes), -1, 2, len(rows))
                outputs[:, rows] += np.einsum(
                    "mbpk,mpk->bk", terms, waves(modes, self._azimuths[rows])
                )
            else:
                outputs[:, rows] += (
                    weights @ self._ports.spread(fields, modes, self._azimuths[rows]).T
                )
        return outputs

    def matrix(self) -> Complexes:
        matrix = np.zeros(self.shape, dtype=complex)
        for rows, modes, fields in self._fields(None):
            matrix[rows] += self._ports.spread(fields, modes, self._azimuths[rows])
        return matrix


def _direct(model: Model, points: Floats, close: bool) -> LinearMap | None:
    """Give the free fields of points above the surface and, if `close`, of all but bands."""
    ports, k = model.ports, model.k
    chosen = [
        (source, own)
        for source, own in zip(ports.sources, ports.members, strict=True)
        if source.height or (close and not isinstance(source, Band))
    ]

    def entries(rows: Indices) -> Complexes:
        block = np.zeros((len(rows), ports.count), dtype=complex)
        for source, own in chosen:
            if isinstance(source, Piston):
                block[:, own] = -potentials(source, ports.azimuths[own], points[rows], k)
            else:
                spots = in_space(np.asarray(source.place), ports.azimuths[own])
                block[:, own] = -green(np.linalg.norm(points[rows, None] - spots, axis=-1), k)
        return block

    return RowBlocks((len(points), ports.count), entries) if chosen else None
