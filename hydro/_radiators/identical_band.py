"""A small array of identical elements at all the frequencies of a band, in compiled calls."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hydro_core import (
    BandKernel,
    band_pair_sums,
    band_phase_sum,
    band_products,
    band_solves,
    label_distances,
    phase_sum,
    steered_band_pair_sums,
)

from .._basics.accuracy import Accuracy, is_exact, tolerated_amplification
from .._basics.caching import cached_property
from .._basics.types import (
    Complexes,
    Flags,
    Floats,
    Indices,
    PowerMethod,
    ProductMethod,
    SolveMethod,
)
from .._operators.choice import TOLERANCE, Request, record
from .._operators.patterns.phase_sum import LEAST_STEERED_SUM
from .._operators.solvers.solve import error_forces
from .._operators.solvers.system import SURELY_SOUND
from .._operators.structure.mirrors import mirror_orbits
from .band import Band
from .half_space import HalfSpace
from .mounting import Mounting
from .pair_resistance import PAIR_ERROR
from .protocol import Antenna, accuracy_of

if TYPE_CHECKING:
    from .identical import Source

# With more elements, the work at one frequency outweighs the cost of asking for it.
_MOST_PORTS = 320
_FEWEST_FREQUENCIES = 8
# Listing the distances costs as much for this many pairs as is saved at one frequency.
_PAIRS_FOR_A_FREQUENCY = 5000
# With more terms at each frequency, the methods that use structure may well be quicker.
_MOST_TERMS = 2**23
_WORTH_MIRRORING = 16  # elements
# Squares outside this range may have overflowed, or lost digits to underflow.
_LEAST, _MOST = 1e-250, 1e250

# The labels and the orbits that `band_solves` takes.
_Blocks: TypeAlias = tuple[NDArray[np.intc], NDArray[np.intc]]


def identical_band(
    source: Callable[[Any, float], Source],
    half_space: HalfSpace | None,
    mounting: Mounting,
    antenna: Antenna,
    frequencies: ArrayLike,
) -> Band:
    """Give the compiled band where it is the quicker."""
    n, count = len(mounting.layout.positions), np.size(frequencies)
    if count < _FEWEST_FREQUENCIES or n > _MOST_PORTS or n * n > _PAIRS_FOR_A_FREQUENCY * count:
        return Band(antenna, frequencies, may_resonate=False)
    return IdenticalBand(source, half_space, mounting, antenna, frequencies)


class IdenticalBand(Band):
    """Each answer is checked, and the frequencies at which it is in doubt go the plain way.

    So does every request for a named method.
    """

    vectorised = True

    def __init__(
        self,
        source: Callable[[Any, float], Source],
        half_space: HalfSpace | None,
        mounting: Mounting,
        antenna: Antenna,
        frequencies: ArrayLike,
    ) -> None:
        super().__init__(antenna, frequencies, may_resonate=False)
        self._source_at, self._half_space, self._mounting = source, half_space, mounting
        # Limits on size, and the model's errors, are met first at the highest frequency. Its
        # radiator therefore refuses and warns for all.
        self._highest = self[self.frequencies.argmax()]

    @property
    def accuracy(self) -> Accuracy:
        return accuracy_of(self._highest)

    def far_field(self, weights: ArrayLike, directions: ArrayLike) -> Complexes:
        rows, units = self._fields_of(weights, directions)
        if units.ndim == 2 and rows[0].size * len(units) > _MOST_TERMS:
            return super().far_field(rows, units)
        points, origin, k = self._highest.positions, self._highest.origin, self._wavenumbers
        if units.ndim == 2:
            self._record("pattern", "direct")
            sums = band_phase_sum(points, rows, units, k, origin)
            sums *= self._far_factors(units)[:, None]
            return sums
        units = units.reshape(len(self), -1, 3)
        waves = (units * k[..., None]).reshape(-1, 3)
        sums = phase_sum(points, rows.reshape(-1, len(points)), waves, 1, origin, True)
        return (sums.reshape(len(self), -1) * self._far_factors(units)).reshape(*rows.shape[:2], -1)

    def power(
        self, weights: ArrayLike, *, tolerance: float = TOLERANCE, method: PowerMethod = "auto"
    ) -> Floats:
        request = Request.checked("power", method, tolerance)
        rows = self._rows(weights, "weights")
        if method != "auto" or rows[0].size * self._n_ports > _MOST_TERMS:
            return super().power(rows, tolerance=tolerance, method=method)
        self._record("power", "pairs")
        with np.errstate(over="ignore", invalid="ignore"):
            squares = np.vecdot(rows.view(float), rows.view(float))
            uncoupled = self._source.self_resistance * squares
            forms = uncoupled + band_pair_sums(self._kernel, self._pairs[1], rows)
            sure = (PAIR_ERROR * uncoupled <= request.tolerance * forms) & (forms < _MOST)
        powers = forms / 2
        if not (sure := (sure & (squares > _LEAST)).all(axis=1)).all():
            powers[~sure] = Band.power(self._rest(sure), rows[~sure], tolerance=tolerance)
        return powers

    def impedance(self) -> Complexes:
        own = self._own
        self._require_matrices(len(self))
        table = self._kernel.values()
        table[:, -1:] = own
        return table.take(self._pairs[1], axis=1)

    def self_impedances(self) -> Complexes:
        return self._own.repeat(self._n_ports, axis=1)

    def forces(
        self, velocities: ArrayLike, *, tolerance: float = TOLERANCE, method: ProductMethod = "auto"
    ) -> Complexes:
        if Request.checked("product", method, tolerance).method != "auto":
            return super().forces(velocities, tolerance=tolerance, method=method)
        rows, own = self._rows(velocities, "velocities"), self._own
        self._record("product", "direct")
        return band_products(self._kernel, *self._mirrored, own, rows)

    def solve(
        self,
        loads: ArrayLike,
        forces: ArrayLike,
        *,
        tolerance: float = TOLERANCE,
        method: SolveMethod = "auto",
    ) -> Complexes:
        request = Request.checked("solve", method, tolerance)
        if method != "auto":
            return super().solve(loads, forces, tolerance=tolerance, method=method)
        (sides, load), own = self._systems_of(loads, forces), self._own
        labels, orbits = self._mirrored
        if not (load[:, orbits] == load[:, orbits[:1]]).all():
            labels, orbits = self._blocks(np.arange(self._n_ports)[None])
        self._record("solve", "double", f", each in {len(orbits)} blocks" * (len(orbits) > 1))

        # Where the loss alone bounds the condition number, it needs no measuring.
        sizes, losses = (np.abs(own) + np.abs(load)).max(axis=1), load.real.min(axis=1)
        unbounded = sizes >= SURELY_SOUND * losses
        velocities, residuals, inverse_norms = band_solves(
            self._kernel, labels, orbits, own + load, sides, unbounded
        )
        sure = (residuals <= min(request.tolerance, 1e-13)) & (sizes * inverse_norms < SURELY_SOUND)
        if not is_exact(self.accuracy, "impedance"):
            # The plain way judges a resonance that amplifies the model's error.
            most = tolerated_amplification(self.accuracy, "impedance")
            speeds = np.linalg.norm(np.where(sure[:, None, None], velocities, 0), axis=1)
            errors = error_forces(np.abs(own), speeds)[:, None]
            answers = band_solves(self._kernel, labels, orbits, own + load, errors, False)[0]
            sure &= np.linalg.norm(answers[:, 0], axis=1) <= most * np.linalg.norm(speeds, axis=1)
        if not sure.all():
            rest = self._rest(sure)
            velocities[~sure] = Band.solve(rest, load[~sure], sides[~sure], tolerance=tolerance)
        return velocities

    def _steered_levels(self, shading: Complexes, toward: Floats) -> Floats | None:
        total = abs(shading.sum())
        if total < LEAST_STEERED_SUM * np.abs(shading).sum():
            return None
        return np.multiply(np.abs(self._far_factors(toward)), total, out=np.empty(toward.shape[:2]))

    def _steered_forms(self, shading: Complexes, toward: Floats, tolerance: float) -> Floats | None:
        self._record("power", "pairs")
        offsets = self._highest.positions - self._highest.origin
        forms = steered_band_pair_sums(self._kernel, self._pairs[1], offsets, shading, toward)
        uncoupled = self._source.self_resistance * np.vdot(shading, shading).real
        forms += uncoupled
        forms[forms < PAIR_ERROR / tolerance * uncoupled] = np.nan
        return forms

    @property
    def _has_cheap_diagonal(self) -> bool:
        return True

    @cached_property
    def _wavenumbers(self) -> Floats:
        return 2 * np.pi * (self.frequencies[:, None] / self._highest.medium.sound_speed)

    @cached_property
    def _source(self) -> Source:
        return self._source_at(self._wavenumbers, self._highest.medium.impedance)

    @cached_property
    def _kernel(self) -> BandKernel:
        envelopes, contact = self._source.envelopes()
        return BandKernel(self._wavenumbers, envelopes, self._pairs[0], contact)

    @property
    def _own(self) -> Complexes:
        """The self impedance at each frequency, (F, 1)."""
        self._highest.impedance()  # refuses points, and warns of spheres that scatter
        return np.asarray(self._source.self_impedance)

    @property
    def _pairs(self) -> tuple[Floats, NDArray[np.intc]]:
        """The distinct distances, and each pair's label."""
        return self._mounting.kept("distances", lambda: label_distances(self._highest.positions))

    @property
    def _mirrored(self) -> _Blocks:
        def blocks() -> _Blocks:
            points = self._highest.positions
            few = len(points) < _WORTH_MIRRORING
            return self._blocks(np.arange(len(points))[None] if few else mirror_orbits(points))

        return self._mounting.kept("mirror blocks", blocks)

    def _blocks(self, orbits: Indices) -> _Blocks:
        return self._pairs[1][orbits[0][:, None], orbits[:, None]], orbits.astype(np.intc)

    def _far_factors(self, units: Floats) -> Complexes:
        factors = np.asarray(self._source.far_factor(units))
        return factors if self._half_space is None else self._half_space.cut_off(units, factors)

    def _rest(self, sure: Flags) -> Band:
        return self.part(np.flatnonzero(~sure))

    def _record(self, job: str, method: str, detail: str = "") -> None:
        record(job, method, f"a band of {len(self)}{detail}")
