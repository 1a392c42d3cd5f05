"""The smooth part of the kernel between all pairs: spread on a grid, convolve, and gather."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebval
from scipy.fft import dct

from hydro_core import PairKernel, pair_matrix
from hydro_core._grid import Grid, Sites

from ..._basics.caching import cached_property
from ..._basics.memory import require_memory
from ..._basics.progress import steps
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats
from .frame import Cells, Frame
from .split import Split

_BLOCK = 2**18


class LongKernel(NamedTuple):
    """A smooth function of distance: a `Split.series` within `reach`, and `kernel` from there."""

    kernel: PairKernel
    series: Complexes
    reach: float
    real_part: bool = False

    @classmethod
    def of_points(cls, split: Split) -> "LongKernel":
        k, series = split.wavenumber, split.series(split.long_part, split.reach)
        return cls(PairKernel(k, -1j * k, 0), series, split.reach)

    def inside(self, distances: Floats) -> Complexes:
        return np.asarray(chebval(2 * (distances / self.reach) ** 2 - 1, self.series))

    def on_lags(self, first: Floats, second: Floats, third: Floats) -> Complexes:
        """Give it at all offsets that have these coordinates, each in rising order."""
        rows, columns = np.zeros((len(first), 3)), np.zeros((len(second), len(third), 3))
        rows[:, 0], columns[..., 1], columns[..., 2] = first, second[:, None], third
        values = pair_matrix(self.kernel, rows, columns.reshape(-1, 3))
        values = values.reshape(len(first), len(second), len(third))
        x, y, z = np.ix_(*(lags[lags < self.reach] for lags in (first, second, third)))
        distances = np.sqrt(x**2 + y**2 + z**2)
        if (close := distances < self.reach).any():
            values[: x.size, : y.size, : z.size][close] = self.inside(distances[close])
        if self.real_part:
            values.imag = 0
        return values


class LongRange:
    """Σ G_long(|x - y|) over all sources y, at each target x. A source on a target counts too.

    Making one costs little and gives `n_bytes` and the times. The first product sets it up.
    `normals` are those of the sources and of the targets, (*, 3) or None, if any are needed.
    Single precision leaves an error of about 1e-6.
    """

    def __init__(
        self,
        split: Split,
        frame: Frame,
        normals: tuple[Floats | None, Floats | None] | None = None,
        *,
        single: bool = False,
    ) -> None:
        self.split, self._frame, self._single = split, frame, single
        self._grid: Grid | None = None
        self._normals = normals or (None, None)
        self.cells = frame.cells(split, may_flatten=normals is None)
        n_points = len(frame.sources) + len(frame.targets)
        self._shared = frame.targets is frame.sources and self._normals[0] is self._normals[1]
        n_sites = len(frame.sources) if self._shared else n_points
        self.n_bytes = self.cells.n_bytes(n_sites, single=single)
        self.set_up_seconds = self.cells.set_up_seconds(n_sites)
        self.product_seconds = self.cells.seconds(split.width, n_points, single=single)

    def __str__(self) -> str:
        return " x ".join(str(count) for count in self.cells.shape if count > 1) + " cells"

    def values(self, monopoles: Complexes, dipoles: Complexes | None = None) -> Complexes:
        """Give the field (M,) of strengths (N,). A dipole's kernel is n_y·∇_y G_long."""
        return np.asarray(self.set_up().convolve(*self._sites, monopoles, dipoles)[0])

    def fields(self, monopoles: Complexes, dipoles: Complexes | None = None) -> Complexes:
        """Give that field and its derivative n_x·∇_x, shape (2, M)."""
        return self.set_up().convolve(*self._sites, monopoles, dipoles, derivatives=True)

    def set_up(self, kernel: LongKernel | None = None) -> Grid:
        """Make the grid, once. A `kernel` that is no rougher than G_long may take its place."""
        if self._grid is None:
            require_memory(self.n_bytes, f"a grid of {self}", "use a lower frequency")
            split, cells = self.split, self.cells
            spectrum = _spectrum(kernel or LongKernel.of_points(split), split, cells)
            self._grid = Grid(cells.shape, cells.periods, split.window(), spectrum, self._single)
        return self._grid

    @cached_property
    def _sites(self) -> tuple[Sites, Sites]:
        frame, axes, step = self._frame, self.cells.axes, self.split.step

        def sites(points: Floats, normals: Floats | None) -> Sites:
            turned = None if normals is None else normals @ (frame.axes[axes].T / step)
            places = (points - frame.lows).take(axes, axis=1) / step
            return Sites(self.cells.shape, self.split.width, places, turned)

        sources = sites(frame.sources, self._normals[0])
        return sources, sources if self._shared else sites(frame.targets, self._normals[1])


def _spectrum(kernel: LongKernel, split: Split, cells: Cells) -> Complexes:
    """Give one octant of the tapered kernel's DFT, with the windows divided out.

    The taper's tail wraps round into lags that no pair has, so the period needs room for it once.
    """
    tapers = [_taper(split, *axis) for axis in zip(cells.lags, cells.periods, strict=True)]
    lags: list[Floats] = [split.step * np.arange(len(taper), dtype=float) for taper in tapers]
    lags[1] = np.hypot(lags[1], cells.gap)
    halves = [period // 2 + 1 for period in cells.periods]
    spectrum = np.empty((len(lags[0]), *halves[1:]), dtype=complex)
    slabs = list(chunks(len(spectrum), _BLOCK // (len(lags[1]) * len(lags[2]))))
    for planes in steps(slabs, "sampling the kernel"):
        values = kernel.on_lags(lags[0][planes], *lags[1:])
        for axis in (2, 1):
            values = _transformed(values, axis, tapers[axis], cells.periods[axis])
        spectrum[planes] = values

    phases = [np.linspace(0, np.pi, half) for half in halves]
    gains = [split.window_spectrum(one) ** -2 if len(one) > 1 else np.ones(1) for one in phases]
    squares, factors = np.add.outer(phases[1] ** 2, phases[2] ** 2), np.outer(*gains[1:])
    columns = spectrum.reshape(len(spectrum), -1)
    parts = list(chunks(columns.shape[1], _BLOCK // len(columns)))
    for part in steps(parts, "transforming the kernel"):
        # The corners hold only rounding, which the division would amplify.
        in_band = phases[0][:, None] ** 2 + squares.ravel()[part] <= (1.05 * np.pi) ** 2
        values = _transformed(columns[:, part], 0, tapers[0], cells.periods[0])
        columns[: halves[0], part] = values * (in_band * gains[0][:, None] * factors.ravel()[part])
    return spectrum[: halves[0]]


def _taper(split: Split, whole: float, period: int) -> Floats:
    """Give 1 at the lags up to `whole`, and a fall to 0 over twice the reach."""
    if period == 1:
        return np.ones(1)
    count = max(math.ceil((whole + 2 * split.reach) / split.step), period // 2 + 1)
    taper, first = np.ones(count), math.floor(whole / split.step)
    taper[first:] = (1 - split.rise(split.step * np.arange(first, count) - whole - split.reach)) / 2
    return taper


def _transformed(values: Complexes, axis: int, taper: Floats, period: int) -> Complexes:
    """Give the DFT along an axis of an even function, tapered and wrapped to this period."""
    if period == 1:
        return values
    lines, half = np.moveaxis(values, axis, -1) * taper, period // 2
    lines[..., period - len(taper) + 1 : half + 1] += lines[..., half:][..., ::-1].copy()
    return np.moveaxis(dct(lines[..., : half + 1], 1, overwrite_x=True), -1, axis)
