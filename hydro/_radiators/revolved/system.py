"""Burton and Miller's equation, assembled and solved for a run of modes.

With q = ∂p/∂n = jkβ p + f, it is (½ - K + αW) p + (S + α(½ + K')) q = p_inc + α ∂p_inc/∂n. Fields
here are those of f equal to the velocity, and so lack the factor -jkρc.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hydro_core._revolved import Kernels, mode_matrices, solve_modes

from ..._basics.accuracy import warn_accuracy
from ..._basics.memory import fits, require_memory
from ..._basics.stacks import chunks
from ..._basics.types import Complexes
from ..._operators import costs
from .mesh import Mesh, times
from .rules import parts_of

# Every batch evaluates the kernel anew, so large systems get more room for a few modes at a time.
_BATCH_BYTES, _LARGEST_BYTES = 180_000_000, 1_500_000_000
_FEW_MODES, _MOST_MODES = 8, 192
_COLUMNS = 12  # of loads, in one product
_KERNEL_WORK = 150  # multiply-adds for each entry and azimuth
_LONG_SECONDS = 3600.0
_HINT = "lower the frequency, or put the elements on fewer circles about the axis"


class Mirror(NamedTuple):
    """A plane square to the axis."""

    height: float
    sign: float  # of the image
    side: float  # 1 if the water is above it, and -1 if below


class Batch(NamedTuple):
    """The solution for some modes, as coefficients (mode, function, column) on a mesh."""

    mesh: Mesh
    modes: range
    unknowns: Complexes
    loads: Complexes  # f
    # Its product with another column's unknowns is that column's 2Kp - 2S(q - f), against this f.
    echoes: Complexes

    @property
    def pressures(self) -> Complexes:
        return self.unknowns * self.mesh.pressures[:, None]

    @property
    def reactions(self) -> Complexes:
        """The part of q that the pressure causes."""
        return self.unknowns * self.mesh.slopes[:, None]


def in_batches(modes: range, size: int, n_columns: int) -> Iterator[range]:
    """Split the modes evenly so that their matrices are of modest size, if memory has room."""
    each = 16 * size**2
    fitting = min(
        max(_BATCH_BYTES // each, min(_LARGEST_BYTES // each, _FEW_MODES), 1), _MOST_MODES
    )
    count = -(-len(modes) // fitting)
    held = min(fitting, len(modes))
    require_memory(
        16.0 * size * ((held + 2) * size + (3 * len(modes) + 8 * held) * n_columns),
        f"a body of revolution with {size} unknowns in each of {len(modes)} modes",
        _HINT,
    )
    # Each mode is factored, and each batch takes the kernel round the axis for all its entries.
    seconds = costs.blas(len(modes) * 4 / 3 * size**3)
    seconds += costs.multiply_adds(size**2 * modes.stop * (_KERNEL_WORK * count + 8 * len(modes)))
    if seconds > _LONG_SECONDS:
        warn_accuracy(
            f"a body of revolution with {size} unknowns in each of {len(modes)} modes will take "
            f"some {seconds / 3600:.2g} hours on one core. Check that its sizes are in m and the "
            "frequency is in Hz"
        )
    for i in range(count):
        yield modes[i * len(modes) // count : (i + 1) * len(modes) // count]


class Room:
    """Memory that batches use in turn, since fresh pages cost as much as filling them does."""

    def __init__(self) -> None:
        self._space = np.empty(0, dtype=complex)

    def of(self, count: int, what: str) -> Complexes:
        if len(self._space) < count:
            self._space = np.empty(0, dtype=complex)
            require_memory(16.0 * count, what, _HINT)
            # Later batches may be a little larger, and pages that stay untouched cost nothing.
            self._space = np.empty(count + count // 2 * fits(64.0 * count), dtype=complex)
        return self._space


class System:
    def __init__(
        self, mesh: Mesh, k: float, radius: float, mirror: Mirror | None, room: Room
    ) -> None:
        self.mesh, self.mirror, self._room = mesh, mirror, room
        self.coupling = -1j * min(1 / k, radius)
        self._parts = parts_of(mesh, k, None if mirror is None else mirror.height)

    def solve(
        self, modes: range, kernels: Kernels, moments: Complexes, incident: Complexes | float
    ) -> Batch:
        """Take the moments (M, N, C) of f, and those of p_inc + α ∂p_inc/∂n."""
        mesh, coupling = self.mesh, self.coupling
        loaded = np.logical_or.reduceat(moments.any(axis=(0, 2)), mesh.starts[:-1])
        rows = loaded[mesh.owners]
        space = self._room.of(
            len(modes) * mesh.size * (mesh.size + 2 * int(rows.sum())),
            f"{len(modes)} modes of a body of revolution with {mesh.size} unknowns",
        )
        plane = (0.0, 0.0) if self.mirror is None else self.mirror[:2]
        matrices, singles, adjoints = mode_matrices(
            kernels, self._parts, mesh.pressures, mesh.slopes, coupling, loaded, plane, space
        )
        mass, own = mesh.mass.tocoo(), (mesh.pressures + coupling * mesh.slopes) / 2
        matrices[:, mass.row, mass.col] += mass.data * own[mass.col]

        loads = times(mesh.inverse_mass, moments)
        single, adjoint = (_times_loads(layer, loads[:, rows]) for layer in (singles, adjoints))
        sides = incident - single - coupling * (adjoint + moments / 2)
        numbers = np.array([mesh.unknowns(0), mesh.unknowns(1)])[np.minimum(modes, 1)]
        echoes = 2 * (adjoint * mesh.pressures[:, None] - single * mesh.slopes[:, None])
        return Batch(mesh, modes, solve_modes(matrices, numbers, sides), loads, echoes)


def _times_loads(layer: Complexes, loads: Complexes) -> Complexes:
    """Multiply (M, N, L) by (M, L, C), sparing the zeros: each source loads only a few panels."""
    used = np.asarray(loads.any(axis=0))
    products = np.zeros((*layer.shape[:2], loads.shape[2]), dtype=complex)
    if not used.any():
        return products
    order = np.argsort(used.argmax(axis=0), kind="stable")
    for part in chunks(len(order), _COLUMNS):
        if len(rows := np.flatnonzero(used[:, order[part]].any(axis=1))):
            span = slice(rows[0], rows[-1] + 1)
            products[..., order[part]] = layer[..., span] @ loads[:, span].take(order[part], axis=2)
    return products


def radiating_modes(kr: float) -> int:
    """Count the modes that reach the far field from a body whose greatest radius is r."""
    return math.ceil(kr + 4 * math.cbrt(kr)) + 5
