"""One beam's cut, sampled so that the core can measure it under any gains of the channels."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from hydro_core import TrialFields, cut_figures

from ..._basics.memory import require_memory
from ..._basics.types import Complexes, Floats, Indices
from ..._radiators.protocol import outline_offsets, require_channels
from ..beam import Beam
from ..cuts import on_circle, polar_crossings
from ..excitation import Excitation
from ..lobes.figures import Cut, cuts_of
from ..receiver import ReceiveResponse

# Samples to a turn of phase, with which ten-point polynomials follow the field to 4e-4. A body's
# field is less smooth than that of free points.
_SAMPLES_PER_TURN, _ON_A_BODY = 6, 9
_SPARE_BANDWIDTH = 10
_LEAST_SAMPLES, _BETWEEN_POLAR_EDGES = 12, 40
_MOST_EDGES = 200
_BATCH_VALUES, _LEAST_BATCH = 2**16, 256  # weights, and trials enough to share between threads


def sampled_cuts(beam: Beam, plane: ArrayLike, wander: float = 0) -> Iterator["SampledCut"]:
    for part, index, frame, nominal in cuts_of(beam, plane, singly=True):
        yield SampledCut(part, index, frame, nominal, wander)


class SampledCut:
    def __init__(
        self, part: Excitation, index: int, frame: Floats, nominal: Cut, wander: float
    ) -> None:
        """`wander` is the deviation of the elements' positions, which also spoils any symmetry."""
        require_channels(part.radiator)
        self.receiver = receiver = ReceiveResponse(part.radiator)
        self.row, self.weights = int(part.rows[index]), part.unit_weights[index]
        if np.isnan(nominal.peak).any():
            raise ValueError(
                "the beam has no main lobe on this cut: toward is behind its baffle, or "
                "plane runs along a null"
            )
        reach = np.linalg.norm(outline_offsets(part.radiator) @ frame.T, axis=1).max() + 4 * wander
        per_turn = _SAMPLES_PER_TURN if receiver.free_points else _ON_A_BODY
        step = 2 * np.pi / per_turn / (part.wavenumber * reach + _SPARE_BANDWIDTH)
        crossings = polar_crossings(part.radiator, frame)
        require_memory(
            64 * (2 * np.pi / step + _BETWEEN_POLAR_EDGES * len(crossings)) * receiver.n_ports,
            "each element's field round the cut",
            "use fewer elements",
        )
        self._peak = _angles_on(frame, nominal.peak)
        self._level = np.isnan(nominal.width) and not len(nominal.directions)
        mirrors = nominal.directions[nominal.kinds == "mirror"]
        axis = (self._peak + _angles_on(frame, mirrors[0])) / 2 if len(mirrors) else self._peak
        self._angles, self._arcs = _samples(axis, step, receiver.edge_normals @ frame.T, crossings)

        units = on_circle(frame, self._angles)
        terms = receiver.far_field(np.vstack([units, frame[0]])).matrix()
        own, twins = np.arange(len(units)), self._nearest(2 * axis - self._angles)
        sizes = np.abs(terms[:-1]).max(axis=1)
        even = np.abs(terms[:-1] - terms[twins]).max() <= 1e-7 * sizes.max()
        # At endfire there is no mirror until errors split the main lobe in two.
        self._twins = twins if even or len(mirrors) else own
        copies = np.minimum(own, twins) if even and not wander else own
        copies = np.where(sizes > 0, copies, sizes.argmin())
        # Free points have conjugate terms in opposite directions, which then cost nothing.
        points, self._factor = receiver.free_points, 1 + 0j
        opposites = copies
        if points is not None:
            self._factor, opposites = complex(points.factor), copies[own - len(own) // 2]
        kept, columns = np.unique(np.minimum(copies, opposites), return_inverse=True)
        self._columns = columns + (copies > opposites) * (len(kept) + 1)
        self._ahead = len(kept)
        self._fields = TrialFields(
            terms[np.append(kept, -1)] / self._factor,
            np.vstack([units[kept], frame[0]]),
            part.wavenumber,
            points is not None,
        )
        self._start = int(self._nearest(np.array(self._peak)))
        self.batch = max(_LEAST_BATCH, _BATCH_VALUES // receiver.n_ports)

    def _nearest(self, angles: Floats) -> Indices:
        first = self._angles[0]
        ends = np.append(self._angles, first + 2 * np.pi)
        places = np.interp((angles - first) % (2 * np.pi) + first, ends, np.arange(len(ends)))
        return np.rint(places).astype(np.intp) % len(self._angles)

    def measure(self, gains: Complexes, shifts: Floats | None = None) -> Floats:
        """Give rows of side lobe in dB, pointing error and width in degrees, and |F(toward)|²."""
        weights = gains * (self.weights * self._factor)
        samples = (self._angles, self._columns, self._twins, self._arcs, self._start, self._ahead)
        side, peak, width, ahead = cut_figures(self._fields, weights, shifts, *samples).T
        turn = (peak - self._peak + np.pi) % (2 * np.pi) - np.pi
        if self._level:
            turn[np.isnan(width)] = np.nan
        return np.array([10 * np.log10(side), np.degrees(turn), np.degrees(width), ahead])

    def sidelobes_db(self, gains: Complexes, shifts: Floats | None = None) -> Floats:
        return np.asarray(self.measure(gains, shifts)[0])


def _angles_on(frame: Floats, unit: Floats) -> float:
    return math.atan2(unit @ frame[1], unit @ frame[0])


def _samples(
    axis: float, step: float, normals: Floats, crossings: Floats
) -> tuple[Floats, Indices]:
    """Give rising angles round the circle, and each one's arc between the edges that cut it."""
    x, y = normals[np.hypot(*normals.T) > 1e-9].T
    facing = np.arctan2(y, x) if len(x) <= _MOST_EDGES else np.empty(0)
    edges = np.sort(
        np.concatenate([facing - np.pi / 2, facing + np.pi / 2, crossings]) % (2 * np.pi)
    )
    if not len(edges):
        count = 2 * math.ceil(np.pi / step)
        own = np.arange(count)
        return axis + (own + 0.5) * 2 * np.pi / count, np.column_stack([own - count, own + count])
    least, narrowest = (_BETWEEN_POLAR_EDGES, 1e-8) if len(crossings) else (_LEAST_SAMPLES, 1e-6)
    ends = np.append(edges[1:], edges[0] + 2 * np.pi)
    pieces = [
        np.linspace(low + 1e-9, high - 1e-9, max(least, math.ceil(1.3 * (high - low) / step)))
        for low, high in zip(edges, ends, strict=True)
        if high - low > narrowest
    ]
    counts = np.array([len(piece) for piece in pieces])
    arcs = np.column_stack([np.cumsum(counts) - counts, np.cumsum(counts) - 1])
    return np.concatenate(pieces), arcs.repeat(counts, axis=0)
