"""The power of isotropic sources in one plane, from their field on an even grid of wave vectors.

The pair sum (1.23) needs sinc(kd) only for offsets d within the array. Faded out beyond those and
repeated, the sinc is a Fourier series that ends just past k, and the pair sum becomes that series'
terms times |F|². On that even grid F is the FFT of the sources, once finufft has spread them onto
a lattice, so there is no work for each direction.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.fft import dctn, fft, next_fast_len
from scipy.special import erfc

from .._basics.stacks import chunks
from .._basics.types import Complexes, Floats
from .choice import Plan, Unsuited, record
from .patterns import transform
from .structure.point_set import PointSet

# This is enough, since the outer orders, where spreading errs most, have hardly any weight.
_UPSAMPLING = 1.6
_MOST_MODES = 1e6  # along one axis
_MARGIN = 32  # cells, twice the width of finufft's widest kernel
_LINES = 16  # transformed at a time, in cache


class _Axis:
    """One side of the array, with lengths in radians of phase, and `count` orders from 0."""

    def __init__(self, length: float, decay: float) -> None:
        """The fade and its spectrum both end at exp(-decay), and its width gives fewest modes."""
        self._length, self._decay = length, decay
        self._fade = math.sqrt(8 * decay * length) + decay
        half_period = length + self._fade / 2
        count = half_period * (1 + 4 * decay / self._fade) / np.pi
        if count > _MOST_MODES:
            raise Unsuited("the array is too many wavelengths across")
        self.count = next_fast_len(math.ceil(count), real=True)
        self._step = half_period / self.count
        self.n_fine = next_fast_len(math.ceil(2 * _UPSAMPLING * count))  # cells to a period
        pitch = 2 * half_period / self.n_fine
        self.n_cells = 2 * math.ceil(length / pitch / 2) + _MARGIN
        self.scale = 2 * np.pi / (self.n_cells * pitch)  # to finufft's coordinate

    def samples(self) -> tuple[Floats, Floats]:
        """Give the offsets up to the end of the fade, and the share of the sinc left at each."""
        offsets = np.arange(self._step / 2, self._length + self._fade, self._step)
        into_fade = 2 * (offsets - self._length) / self._fade - 1
        return offsets, erfc(math.sqrt(self._decay) * into_fade) / 2

    def spectrum(self, cells: Complexes) -> Floats:
        return np.abs(fft(cells, self.n_fine)[: self.count])

    def powers(self, cells: Complexes) -> Floats:
        """Give |spectrum|² along the last axis, with each order -m added to m."""
        spectra = fft(cells, self.n_fine)
        powers = spectra.real**2 + spectra.imag**2
        powers[..., 1 : self.count] += powers[..., : -self.count : -1]
        return powers[..., : self.count]


def _series(axes: list[_Axis]) -> Floats:
    """Give the Fourier terms of the faded sinc, which are even, for the orders from 0."""
    (x, x_shares), (y, y_shares) = (axis.samples() for axis in axes)
    values = np.empty((len(x), len(y)))
    for rows in chunks(len(x), _LINES):
        distances = np.sqrt(np.add.outer(x[rows] ** 2, y**2))
        values[rows] = np.sin(distances) / distances * np.outer(x_shares[rows], y_shares)
    for axis in axes:
        # Past half a period the fade overlaps that of the next period.
        values, tail = np.split(values, [axis.count])
        values[::-1][: len(tail)] += tail
        values = values.T
    return np.asarray(dctn(values)) / (4 * values.size)


def flat_power(
    point_set: PointSet, wavenumber: float, resistance: float, weights: Complexes, tolerance: float
) -> Plan[Callable[[], tuple[Floats, Floats | float]]]:
    """Plan each beam's conj(w)·R w, and its error as a share of the uncoupled power.

    `resistance` is that of one source alone.
    """
    eps = transform.eps_for(tolerance)
    if point_set.dimension(wavenumber, tolerance) != 2 or 10 * eps > 1.01 * tolerance:
        raise Unsuited("the positions do not fill a plane, or the tolerance is too fine")
    finufft, box = transform.require_finufft(), point_set.box
    axes = x, y = [_Axis(2 * wavenumber * half, 2 - math.log(eps)) for half in box.halves[:2]]

    def spread(shape: tuple[int, int], angles: Floats, rows: Complexes) -> Iterator[Complexes]:
        with transform.refusing_for_memory():
            plan = finufft.Plan(
                1, shape, eps=eps, upsampfac=_UPSAMPLING, spreadinterponly=1, **transform.OPTIONS
            )
            plan.setpts(*angles)
            yield from map(plan.execute, np.ascontiguousarray(rows))

    def run() -> tuple[Floats, Floats]:
        record("pattern", "nufft", f"2-D, eps {eps:.0e}")
        # Dividing by the spectrum of one spread point undoes the spreading. A quarter of a cell
        # off the lattice, its aliases turn that spectrum's phase but leave its size.
        quarter = np.full((2, 1), np.pi / 2 / _MARGIN)
        (kernel,) = spread((_MARGIN, _MARGIN), quarter, np.ones((1, 1), dtype=complex))
        spectrum = np.outer(y.spectrum(kernel.sum(axis=0)), x.spectrum(kernel.sum(axis=1)))
        terms = _series(axes).T * (kernel.real.sum() / spectrum) ** 2
        terms[0] /= 2  # order 0 is its own opposite
        angles = box.coordinates[:2] * [[wavenumber * axis.scale] for axis in axes]
        sums = np.zeros((2, len(weights)))
        for beam, cells in enumerate(spread((x.n_cells, y.n_cells), angles, weights)):
            # Two steps spare the transforms of the rows that are empty or have no term.
            spectra = fft(cells, y.n_fine).T
            for block in chunks(y.count, _LINES):
                orders = np.arange(block.start, block.stop)
                parts = (x.powers(spectra[orders]) + x.powers(spectra[-orders])) * terms[block]
                sums[:, beam] += parts.sum(), np.abs(parts).sum()
        # Some terms are negative, so the error follows the sum of their sizes.
        uncoupled = np.maximum(np.vecdot(weights, weights).real, np.finfo(float).tiny)
        return resistance * sums[0], eps * (1 + sums[1] / uncoupled)

    n_modes, width = 4 * x.count * y.count, 1 - math.log10(eps)
    per_beam = len(point_set) * (3.5e-8 + 6e-10 * width**2) + 2.5e-8 * n_modes + 3e-6 * y.count
    seconds = 1e-3 + 1e-8 * (len(point_set) + n_modes) + len(weights) * per_beam
    n_bytes = 70.0 * n_modes + 100 * len(point_set)
    return Plan(seconds, n_bytes, run, f"a grid of {n_modes} wave vectors")
