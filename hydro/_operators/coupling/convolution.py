"""On a lattice an entry depends only on the lag between two sites, so a product is an FFT's."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import fft

from ..._basics.accuracy import EPSILON
from ..._basics.caching import cached_property
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from .. import costs
from ..structure.lattice import Lattice

_BLOCK = 2**19


class Convolution:
    expected_steps = 25

    def __init__(
        self, lattice: Lattice, at_offsets: Callable[[Floats], Complexes], unevenness: float
    ) -> None:
        self._lattice, self._at_offsets = lattice, at_offsets
        self.deviation, self.unevenness = max(lattice.deviation, unevenness), unevenness
        self._padded = tuple(fft.next_fast_len(2 * side - 1) for side in lattice.shape)
        self._size = math.prod(self._padded)
        self.product_seconds = 1.5 * costs.fft(self._size) + 3 * costs.PASS * self._size
        self.set_up_seconds = 3e-4 + 2 * costs.fft(self._size) + 25 * costs.PASS * self._size
        self.inverse_seconds = self.product_seconds
        self.n_bytes = 130.0 * self._size

    def __str__(self) -> str:
        return str(self._lattice)

    @cached_property
    def _pair_counts(self) -> Floats:
        """How many pairs of elements there are at each lag."""
        lattice = self._lattice
        filled = lattice.on_grid(np.ones((1, len(lattice.cells))))[0]
        power = np.abs(fft.rfftn(filled, self._padded)) ** 2
        return np.rint(fft.irfftn(power, self._padded))

    @cached_property
    def _lags(self) -> Indices:
        """Half of the lags that some pair has, (rank, L); at the others elements might overlap."""
        padded, present = np.array(self._padded)[:, None], self._pair_counts > 0
        present[len(present) // 2 + 1 :] = False  # these are the reverse of the rest
        lags = np.array(np.nonzero(present))
        return np.where(2 * lags > padded, lags - padded, lags)

    def _tabulated(self, lags: Indices, values: Complexes, sign: int = 1) -> Complexes:
        kernel = np.zeros(self._padded, dtype=complex)
        kernel[tuple(-lags)], kernel[tuple(lags)] = sign * values, values
        return kernel

    @cached_property
    def _kernel(self) -> Complexes:
        return self._tabulated(self._lags, self._at_offsets(self._lags.T @ self._lattice.basis))

    @cached_property
    def _slope_spectra(self) -> list[Complexes]:
        """The kernel's gradient, by differences over the distance that the elements are off."""
        lags, step = self._lags[:, 1:], self._lattice.deviation
        offsets = lags.T @ self._lattice.basis
        rises = (
            self._at_offsets(offsets + shift) - self._at_offsets(offsets - shift)
            for shift in step * np.eye(3)
        )
        return [fft.fftn(self._tabulated(lags, rise / (2 * step), -1)) for rise in rises]

    @cached_property
    def _spectrum(self) -> Complexes:
        return fft.fftn(self._kernel)

    @property
    def own(self) -> Complexes:
        """The diagonal entries."""
        return np.full(len(self._lattice.cells), self._kernel.flat[0])

    def apply(self, weights: Complexes) -> Complexes:
        return self._filtered(weights, self._spectrum)

    def apply_corrected(self, weights: Complexes) -> Complexes:
        """The same to first order in how far the elements are off their sites."""
        outputs = self.apply(weights)
        for moves, spectrum in zip(self._lattice.residuals, self._slope_spectra, strict=True):
            outputs += moves * self._filtered(weights, spectrum) - self._filtered(
                moves * weights, spectrum
            )
        return outputs

    def quadratic_form(self, weights: Complexes) -> tuple[Floats, float]:
        """Give the sum over lags of a real kernel, and its rounding for each unit of Σ |w|²."""
        form, spectrum = np.empty(len(weights)), self._spectrum.real.ravel() / self._size
        for beams, spectra in self._spectra(weights):
            form[beams] = (
                (spectra.real**2 + spectra.imag**2).reshape(-1, self._size) * spectrum
            ).sum(axis=1)
        return form, 8 * EPSILON * float(np.linalg.norm(self._kernel.real))

    def takes_exactly(self, load: Complexes) -> bool:
        return bool(np.all(load == load[0]))

    def inverse(self, load: Complexes) -> tuple[Callable[[Complexes], Complexes], Complexes]:
        """Give a preconditioner, and the loads that it takes the ports to have.

        It inverts the endless lattice, with the kernel tapered by the share of the elements that
        have a partner at each lag. That taper keeps the resistance positive.
        """
        typical = complex(np.median(load.real), np.median(load.imag))
        spectrum = fft.fftn(self._kernel * (self._pair_counts / len(load))) + typical
        scale = np.abs(spectrum).max() or 1.0
        spectrum = np.where(np.abs(spectrum) > 1e-8 * scale, spectrum, scale)
        inverse = (scale / spectrum).astype(np.complex64)

        def solve(forces: Complexes) -> Complexes:
            return self._filtered(forces.astype(np.complex64), inverse) / scale

        return solve, np.full(len(load), typical)

    def _spectra(self, weights: Complexes) -> Iterator[tuple[slice, Complexes]]:
        """Each axis is padded only as its turn comes, which spares the empty lines."""
        for chunk in chunks(len(weights), _BLOCK // self._size):
            grid = self._lattice.on_grid(weights[chunk])
            for axis, size in enumerate(self._padded, 1):
                grid = fft.fft(grid, size, axis, overwrite_x=True)
            yield chunk, grid

    def _filtered(self, weights: Complexes, spectrum: Complexes) -> Complexes:
        outputs, shape = np.empty(weights.shape, dtype=complex), self._lattice.shape
        for beams, grid in self._spectra(weights):
            grid *= spectrum
            for axis in range(len(shape), 0, -1):
                kept = (slice(None),) * axis + (slice(shape[axis - 1]),)
                grid = fft.ifft(grid, axis=axis, overwrite_x=True)[kept]
            outputs[beams] = grid.reshape(len(grid), -1).take(self._lattice.cells, axis=1)
        return outputs
