"""On rings an entry depends on the steps between two elements, so each mode stands alone."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import fft

from ..._basics.caching import cached_property
from ..._basics.types import Complexes, Floats, Indices
from .. import costs
from ..structure.rings import Rings

_FEW_STEPS = 12


class Circulant:
    def __init__(
        self,
        rings: Rings,
        entries: Callable[[Indices, Indices], Complexes],
        entry_seconds: float,
        block: Callable[[Indices, Indices], Complexes] | None,
    ) -> None:
        self._rings, self._entries, self.deviation = rings, entries, rings.deviation
        self._block = block  # where that needs no table
        n_steps, n_rings = rings.ports.shape
        self._filled = rings.ports >= 0
        self._cells = np.flatnonzero(self._filled)[np.argsort(rings.ports[self._filled])]
        self.expected_steps = 1 if self._filled.all() else 15
        size = n_steps * n_rings**2
        self.product_seconds = 8 * costs.PASS * rings.ports.size + costs.blas(5 * size)
        self.set_up_seconds = 3e-4 + size * (entry_seconds / 2 + 5 * costs.PASS)
        self.inverse_seconds = costs.blas(3 * size * n_rings) + 8 * costs.PASS * size
        self.n_bytes = 130.0 * size

    def __str__(self) -> str:
        return str(self._rings)

    @cached_property
    def _kernel(self) -> Complexes:
        """Entry (s, a, b) is from ring b to s steps further round ring a; 0 if no pair is so."""
        ports = self._rings.ports
        n_steps, n_rings = ports.shape
        if self._filled.all() and self._block is not None:
            return self._block(ports.ravel(), ports[0]).reshape(n_steps, n_rings, n_rings)
        wanted = np.nonzero(self._pair_counts[: n_steps // 2 + 1] > 0)
        steps, rows, columns = wanted
        first, second = np.empty((2, len(steps)), dtype=np.intp)
        missing = np.arange(len(steps))
        # Go round, from the start of any arc, until both elements of every pair are there.
        filled = np.flatnonzero(self._filled.any(axis=1))
        for start in np.roll(filled, -int(np.diff(filled, prepend=filled[-1] - n_steps).argmax())):
            first[missing] = ports[(start + steps[missing]) % n_steps, rows[missing]]
            second[missing] = ports[start, columns[missing]]
            missing = missing[(first[missing] < 0) | (second[missing] < 0)]
            if not len(missing):
                break
        kernel = np.zeros((n_steps, n_rings, n_rings), dtype=complex)
        kernel[-steps, columns, rows] = kernel[wanted] = self._entries(first, second)
        return kernel

    @cached_property
    def _pair_counts(self) -> Floats:
        spectra = fft.rfft(self._filled.astype(float), axis=0)
        cross = spectra[:, :, None] * spectra[:, None].conj()
        return np.rint(fft.irfft(cross, len(self._filled), axis=0))

    @cached_property
    def _modes(self) -> Complexes:
        return fft.fft(self._kernel, axis=0)

    @property
    def own(self) -> Complexes:
        """The diagonal entries."""
        return self._kernel[0].diagonal()[self._cells % self._filled.shape[1]]

    def apply(self, weights: Complexes) -> Complexes:
        return self._filtered(weights, self._modes)

    def takes_exactly(self, load: Complexes) -> bool:
        ports = self._rings.ports
        return bool(np.all((load[ports] == load[ports.max(axis=0)]) | ~self._filled))

    def inverse(self, load: Complexes) -> tuple[Callable[[Complexes], Complexes], Complexes]:
        """Give a solver, and the loads that it takes the ports to have.

        It is exact for whole rings that each have one load. With elements missing, the kernel is
        tapered as for a lattice.
        """
        n_steps, n_rings = self._filled.shape
        typical = load[self._rings.ports.max(axis=0)]
        if not self.takes_exactly(load):
            by_ring = np.where(self._filled, load[self._rings.ports], np.nan * (1 + 1j))
            typical = np.nanmedian(by_ring.real, axis=0) + 1j * np.nanmedian(by_ring.imag, axis=0)
        roots = np.sqrt(self._filled.sum(axis=0))
        modes = self._modes
        if not self._filled.all():
            modes = fft.fft(self._kernel * (self._pair_counts / np.outer(roots, roots)), axis=0)
        modes = modes[: n_steps // 2 + 1] + np.diag(typical)
        inverses = np.empty((n_steps, n_rings, n_rings), dtype=complex)
        inverses[: len(modes)] = np.linalg.inv(modes)
        inverses[len(modes) :] = inverses[n_steps - len(modes) : 0 : -1].transpose(0, 2, 1)
        return lambda forces: self._filtered(forces, inverses), typical[self._cells % n_rings]

    def _filtered(self, weights: Complexes, modes: Complexes) -> Complexes:
        grid = weights.T[self._rings.ports]
        grid[~self._filled] = 0
        products = _transformed(modes @ _transformed(grid, fft.fft), fft.ifft)
        return np.ascontiguousarray(products.reshape(-1, len(weights))[self._cells].T)


def _transformed(grid: Complexes, transform: Callable[..., Complexes]) -> Complexes:
    """Transform round the rings, along axis 0. A few steps go quicker as a matrix product."""
    if (n_steps := len(grid)) > _FEW_STEPS:
        return transform(grid, axis=0, overwrite_x=True)
    return (_matrix_of(transform, n_steps) @ grid.reshape(n_steps, -1)).reshape(grid.shape)


@cache
def _matrix_of(transform: Callable[..., Complexes], n_steps: int) -> Complexes:
    return transform(np.eye(n_steps))
