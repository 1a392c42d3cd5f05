"""A plane wave scattered by a body of revolution."""

from __future__ import annotations

import numpy as np

from hydro_core._revolved import probe_moments

from ..._basics.distinct import distinct, distinct_together
from ..._basics.progress import steps
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.patterns.rings import polar_form
from .far_field import PolarSeries, centring, directions_at
from .meridian import Meridian
from .meshing import Skin, meshed
from .ports import neumann_factors
from .system import Room, System, in_batches, radiating_modes

_BLOCK = 2**21


class _Angles:
    """Distinct polar angles, and those at which to solve: the same, or a grid if that has fewer."""

    def __init__(self, polar: Floats, grid: Floats) -> None:
        picks, self.labels = distinct(polar, 1)
        self._polar, self._series = polar[picks], None
        self.solved = grid if len(picks) > len(grid) else self._polar
        if self.solved is grid:
            self._series = PolarSeries.through(
                np.eye(len(grid), dtype=complex)[:, None].repeat(2, 1)
            )

    def weights(self, labels: Indices) -> Complexes:
        """Give the solved angles' shares (K, 2, S) in even and in odd modes."""
        if self._series is None:
            return np.eye(len(self.solved), dtype=complex)[labels, None].repeat(2, 1)
        return self._series.at(self._polar[labels])


def scattering_lengths(
    meridian: Meridian, skin: Skin, k: float, sources: Floats, observers: Floats
) -> Complexes:
    """Give f (M,) for unit vectors (M, 3) to the source and the observer, in the body's axes."""
    (polar_in, phasors_in), (polar_out, phasors_out) = polar_form(sources), polar_form(observers)
    mesh, grid = meshed(meridian, skin, k, [], None), PolarSeries.angles(meridian, k)
    arriving, leaving = _Angles(polar_in, grid), _Angles(polar_out, grid)
    widest = min(np.sin(polar).max() for polar in (polar_in, polar_out))
    modes = range(radiating_modes(k * meridian.radius * widest) if widest > 1e-12 else 1)
    runs = list(in_batches(modes, mesh.size, len(arriving.solved) + len(leaving.solved)))
    system = System(mesh, k, meridian.radius, None, Room())
    # A small hard body hardly changes the wave, so only a solve for the change keeps its digits.
    small = k * meridian.size * max(1, np.abs(skin.admittances).max()) < 1

    picks, pair_of = distinct_together([arriving.labels, leaving.labels])
    turns, lengths = (
        np.angle(phasors_out * phasors_in.conj()),
        np.zeros(len(sources), dtype=complex),
    )
    for run in steps(runs, "the body's modes"):
        kernels = mesh.kernels(k, run)
        (slopes_in, waves_in), (slopes_out, waves_out) = (
            probe_moments(kernels, directions_at(polar), True) * centring(meridian, k, polar)
            for polar in (arriving.solved, leaving.solved)
        )
        if small:
            batch = system.solve(run, kernels, mesh.slopes[:, None] * waves_in - slopes_in, 0)
        else:
            incident = waves_in + system.coupling * slopes_in
            batch = system.solve(run, kernels, np.zeros(incident.shape, dtype=complex), incident)
        table = batch.pressures.transpose(0, 2, 1) @ np.ascontiguousarray(slopes_out)
        table -= (batch.reactions + batch.loads).transpose(0, 2, 1) @ np.ascontiguousarray(
            waves_out
        )
        table *= (neumann_factors(run) * (-1.0) ** np.array(run) / 2)[:, None, None]

        odd = np.mod(run, 2)
        for part in chunks(len(picks), _BLOCK // (len(run) * max(table.shape[1:]))):
            first, second = (
                angles.weights(angles.labels[picks[part]]).transpose(1, 0, 2)[odd]
                for angles in (arriving, leaving)
            )
            terms = (first @ table * second).sum(axis=2)
            own = np.flatnonzero((pair_of >= part.start) & (pair_of < part.stop))
            for mode, row in zip(run, terms, strict=True):
                lengths[own] += row[pair_of[own] - part.start] * np.cos(mode * turns[own])
    return lengths / (centring(meridian, k, polar_in) * centring(meridian, k, polar_out))
