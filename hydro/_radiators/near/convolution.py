"""Like sources that stand in lines, summed at points that stand in parallel rows.

If the steps of both are multiples of one length, few offsets between them differ. One source's
field is then tabled at those, and each row is a convolution of the table with the lines' weights.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from hydro_core._fits import PATCH_SIZE, convolve_rows, sorted_by_label

from ..._basics.accuracy import EPSILON
from ..._basics.distinct import distinct_together
from ..._basics.geometry import spread_sample
from ..._basics.progress import steps
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Flags, Floats, Indices
from ..._operators import costs
from ..._operators.choice import Candidate, Plan, Unsuited
from ..plane.faces import Faces
from .job import Job, Run, only_face
from .lattices import Lattice, Levels, likely_axes, may_share_step, step_of
from .sources import Pistons, Points, Sources

_PLANNING, _SORTING = 8e-4, 4e-8  # seconds: once, and for a point
_MEETING, _UNFOLDING = 4e-8, 6e-10  # seconds for a row and a line, and for each of their offsets
_STORING, _SCATTERING = 1e-9, 3e-9  # seconds for a value: of the table, and of the result
_TO_START_A_LINE = 8  # as much as weighing so many sources
_N_SAMPLES = 16
_SINGLE_ROUNDING = 2.0**-24
_STRIP = 32  # lanes
# A table's most values, and its fewest frequencies: their recurrence pays only over several.
_MOST_VALUES, _LEAST_RUN = 2**21, 32
_MOST_MEETINGS, _WIDEST = 2**19, 2**26
_NO_LATTICE = "the steps between the points share no divisor with a pitch of the elements"


def by_convolution(job: Job, direct_seconds: float) -> Candidate[Run]:
    def plan() -> Plan[Run]:
        convolution = _Convolution(job)
        seconds = convolution.seconds + direct_seconds * convolution.n_values / job.n_pairs
        return Plan(seconds, convolution.n_bytes, convolution.run, str(convolution))

    planning = _PLANNING + _SORTING * len(job.points) + job.survey_seconds
    return Candidate("convolution", planning + _weighing(job, job.n_pairs), plan)


def _weighing(job: Job, n_pairs: float) -> float:
    return costs.multiply_adds(4 * n_pairs * job.n_sets * len(job.wavenumbers))


class _Element(NamedTuple):
    """The one kind of source. A point has no face. `frame` is in the lattice's axes."""

    face: Faces | None
    frame: Floats
    one_sided: bool

    @classmethod
    def of(cls, job: Job) -> "_Element":
        if isinstance(job.sources, Points):
            return cls(None, np.eye(3), False)
        sources, face = only_face(job.sources)
        element = cls(face, sources.frames[0], sources.one_sided)
        frames = sources.frames[:, 2:] if element.is_round else sources.frames
        turn = job.share / 8 / (1 + float(np.abs(job.wavenumbers).max() * face.reaches[0]))
        if np.abs(frames - frames[0]).max() > max(turn * (not sources.one_sided), 4 * EPSILON):
            raise Unsuited("the elements do not all face the same way")
        return element

    @property
    def is_round(self) -> bool:
        face = self.face
        return face is None or bool(face.round[0] and face.halves[0].real == face.halves[0].imag)

    @property
    def mirrors(self) -> Flags:
        """Flag the lattice's axes along which the field is even."""
        if self.face is None:
            return np.ones(3, dtype=bool)
        is_square = np.abs(self.frame) <= 8 * EPSILON
        is_even = (is_square.sum(axis=0) == 2) | (is_square[2] & self.is_round)
        return np.asarray(is_even & (is_square[2] | (not self.one_sided)))

    def at(self, centres: Floats) -> Sources:
        if self.face is None:
            return Points(centres)
        faces = self.face[np.zeros(len(centres), dtype=np.intp)]
        frames = np.broadcast_to(self.frame, (len(centres), 3, 3))
        return Pistons(faces, centres, frames, self.one_sided)


@dataclass(frozen=True)
class _Groups:
    """Rows of points, or lines of sources. Group g has the `members` from `ends[g]` to the next."""

    across: Floats  # (2, count): where each lies, to within `error`
    error: float
    members: Indices
    ends: Indices
    labels: Indices  # of the members' levels along the axis

    @classmethod
    def of(cls, along: Levels, major: Levels, minor: Levels) -> "_Groups":
        if min(len(major.values), len(minor.values)) == 1:  # a plane, as most maps are
            labels = (major if len(minor.values) == 1 else minor).labels
            across = np.array(np.broadcast_arrays(major.values, minor.values))
        else:
            picks, labels = distinct_together([major.labels, minor.labels])
            across = np.array([levels.values[levels.labels[picks]] for levels in (major, minor)])
        order = np.lexsort(across[::-1])
        members, ends = sorted_by_label(labels, order)
        error = major.error + minor.error
        return cls(across[:, order], error, members, ends, along.labels.take(members))

    def __len__(self) -> int:
        return len(self.ends) - 1


class _Layout(NamedTuple):
    """Rows and lines run along the first of the `axes`."""

    axes: Floats
    lattice: Lattice
    rows: _Groups
    lines: _Groups


class _Block(NamedTuple):
    """Some rows, their distinct offsets (2, K) from the lines, and which one each meeting has."""

    rows: slice
    offsets: Floats
    table_rows: Indices
    error: float


class _Convolution:
    def __init__(self, job: Job) -> None:
        self._job, element, centres = job, _Element.of(job), job.sources.centres
        sources = centres - centres[0]
        sample = job.points[spread_sample(len(job.points), _N_SAMPLES)] - centres[0]
        span = float(np.abs(sample).max() + np.abs(sources).max()) or 1.0
        # How fast a field can change, relatively and per metre. A point's also does with 1/R.
        rate = float(np.abs(job.wavenumbers).max())
        if element.face is not None:
            rate += 8 / min(element.face.halves[0].real, element.face.halves[0].imag)
        # Offsets may be out by their rounding. A one-sided field jumps, so it allows no more.
        self._rounding, self._rate = 4 * EPSILON * span, rate
        slack = max(job.share / 4 / rate * (not element.one_sided), self._rounding)
        self._quantum = max(min(slack / 2, 1e-6 * span), 64 * self._rounding)

        for axes in likely_axes(sources):
            if found := self._best_layout(axes, sources, sample, slack):
                break
        else:
            raise Unsuited(_NO_LATTICE)
        lattice, self._rows, self._lines = found.lattice, found.rows, found.lines
        self._element = element._replace(frame=element.frame @ found.axes.T)
        self._lanes = lattice.lanes.take(self._rows.labels)
        self._is_single = self._suits_single(span)
        along = self._unfold(lattice, lattice.places[self._lines.labels])
        self._along, self._columns = along.values, along.labels.astype(np.intc)
        self._blocks = list(self._split(slice(0, len(self._rows))))
        across = self._rows.error + self._lines.error
        error = lattice.error + along.error + across + max(one.error for one in self._blocks)
        self._require_true(error, slack)

        sizes = [block.offsets.shape[1] * len(self._along) for block in self._blocks]
        self.n_values, n_meetings = sum(sizes), sum(one.table_rows.size for one in self._blocks)
        self.n_bytes = 16.0 * max(*sizes, _MOST_VALUES) + 100.0 * len(job.points)
        moving = n_meetings * _UNFOLDING * len(self._columns) + _STORING * self.n_values
        moving += _SCATTERING * len(job.points)
        n_weighed = len(self._rows) * (len(centres) + _TO_START_A_LINE * len(self._lines))
        self.seconds = len(job.wavenumbers) * moving
        self.seconds += _weighing(job, n_weighed * self._n_lanes / (1 + self._is_single))

    def __str__(self) -> str:
        return f"{self.n_values} offsets for {self._job.n_pairs} pairs"

    def run(self, weights: Complexes) -> Complexes:
        job, rows = self._job, self._rows
        fields = np.empty((*weights.shape[:2], len(job.points)), dtype=complex)
        ordered, lines = weights[..., self._lines.members], (self._starts, self._lines.ends)
        for block in steps(self._blocks, "convolving"):
            ends = rows.ends[block.rows.start : block.rows.stop + 1]
            own = slice(ends[0], ends[-1])
            listed = rows.members[own], self._lanes[own], ends - ends[0]
            size = block.offsets.shape[1] * len(self._along)
            n_runs = math.ceil(len(weights) / max(_MOST_VALUES // size, 1))
            for some in chunks(len(weights), math.ceil(len(weights) / n_runs)):
                table = self._table(block.offsets, job.wavenumbers[some])
                layout = block.table_rows, self._columns, lines, listed, self._n_lanes
                convolve_rows(table, *layout, ordered[some], fields[some], self._is_single)
        return fields

    def _best_layout(
        self, axes: Floats, sources: Floats, sample: Floats, slack: float
    ) -> _Layout | None:
        """Give the quickest way to lay all out along one of these axes. A sample is tried first."""
        quantum, job = self._quantum, self._job
        there = [Levels.of(values, quantum) for values in axes @ sources.T]
        pitches = [step_of(levels.values, quantum) for levels in there]
        if not any(map(partial(may_share_step, slack=slack), axes @ sample.T, pitches)):
            return None
        here = Levels.along(axes, job.points, job.sources.centres[0], quantum)
        best, least = None, math.inf
        for axis, pitch in enumerate(pitches):
            lattice = (
                None if pitch is None else Lattice.common(here[axis], there[axis], pitch, quantum)
            )
            if lattice is None or lattice.error > slack:
                continue
            # Rows that are level with the same lines share offsets, and so must stay together.
            order = [axis, *sorted({0, 1, 2} - {axis}, key=lambda i: len(there[i].values))]
            rows, lines = (_Groups.of(*(levels[i] for i in order)) for levels in (here, there))
            n_meetings, n_lanes = len(rows) * len(lines), int(lattice.lanes.max()) + _STRIP
            width = min(lattice.stride, len(lattice.places)) * (
                n_lanes + int(lattice.places.max()) // lattice.stride
            )
            seconds = n_meetings * (_MEETING + _UNFOLDING * width)
            seconds += _weighing(job, len(rows) * n_lanes * len(sources))
            # Most of the lattice is then empty, and even planning would be slow.
            is_sparse = n_meetings * width > 16 * job.n_pairs + 2**16 or width > _WIDEST
            if seconds < least and not is_sparse:
                best, least = _Layout(axes[order], lattice, rows, lines), seconds
        return best

    def _suits_single(self, span: float) -> bool:
        """Say whether rounding a line's sum takes little of the share, and no field underflows."""
        job, longest = self._job, int(np.diff(self._lines.ends).max())
        if job.share < _SINGLE_ROUNDING * (64 + 4 * longest):
            return False
        span += float(np.abs(self._rows.across).max())
        loss = -float(job.wavenumbers.imag.min())
        return 1e-6 < span < 1e6 and self._rate < 1e8 and loss * span < 8

    def _unfold(self, lattice: Lattice, places: Indices) -> Levels:
        """Give the offsets along the axis, so laid out that each source reads consecutive ones."""
        last, stride, n_lanes = int(places.max()), lattice.stride, int(lattice.lanes.max()) + 1
        strip = PATCH_SIZE if self._is_single else _STRIP
        self._n_lanes = strip * math.ceil(n_lanes / strip)
        shifts, remainders = np.divmod(last - places, stride)
        phases, phase_of = np.unique(remainders, return_inverse=True)
        length = self._n_lanes + last // stride
        self._starts = (length * phase_of + shifts).astype(np.intc)
        counts = np.minimum(
            phases[:, None] + stride * np.arange(length) - last, stride * (n_lanes - 1)
        )
        offsets = lattice.start + lattice.step * counts.ravel()
        return Levels.of(np.abs(offsets) if self._element.mirrors[0] else offsets, self._quantum)

    def _split(self, rows: slice) -> Iterator[_Block]:
        """Halve the rows until each block's table is small."""
        count, lines = rows.stop - rows.start, self._lines.across
        if count == 1 or count * lines.shape[1] <= _MOST_MEETINGS:
            offsets = self._rows.across[:, rows, None] - lines[:, None]
            np.abs(offsets, out=offsets, where=self._element.mirrors[1:, None, None])
            levels = [Levels.of(own.ravel(), self._quantum) for own in offsets]
            picks, labels = distinct_together([own.labels for own in levels])
            run = min(len(self._job.wavenumbers), _LEAST_RUN)
            if count == 1 or len(picks) * len(self._along) * run <= _MOST_VALUES:
                distinct = np.array([own.values[own.labels[picks]] for own in levels])
                error = sum(own.error for own in levels)
                yield _Block(rows, distinct, labels.reshape(count, -1), error)
                return
        middle = rows.start + count // 2
        yield from self._split(slice(rows.start, middle))
        yield from self._split(slice(middle, rows.stop))

    def _require_true(self, error: float, slack: float) -> None:
        """Refuse offsets that are so far out, in m, that a field would lose the tolerance."""
        if self._element.face is None:
            across = min(float(np.hypot(*block.offsets).min()) for block in self._blocks)
            nearest = math.hypot(across, float(np.abs(self._along).min()))
            if nearest <= 64 * self._quantum:
                raise Unsuited("the points' lattice passes through an element")
            slack = max(slack / (1 + 1 / (nearest * self._rate)), self._rounding)
        if error > slack:
            raise Unsuited(f"the points lie up to {error:.1e} m off a lattice, which is too far")

    def _table(self, offsets: Floats, wavenumbers: Complexes) -> Complexes:
        """Give the field at each offset across the axis and along it, (F, across, along)."""
        across = np.column_stack([np.zeros(offsets.shape[1]), *offsets])
        along = np.outer(self._along, [1, 0, 0])
        # The kernels hold points in their lanes, so those must not be few.
        if len(across) >= _STRIP:
            return self._element.at(-along).matrix(across, wavenumbers, self._job.share)
        points = (across[:, None] + along).reshape(-1, 3)
        table = self._element.at(np.zeros((1, 3))).matrix(points, wavenumbers, self._job.share)
        return table.reshape(len(wavenumbers), len(across), -1)
