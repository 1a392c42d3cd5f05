"""The boundary-element solve at one frequency.

With v a port's normal velocity, S and D the single and double layers, and lengths in units of
l = min(1/k, R), the pressure is

    p = -jkρc l (-2 S v + (S - jD) μ),   where   (1/2 - K' - jW) μ = -2 K' v.

The first term is the port in an endless rigid plane, and is integrated as it stands. The basis
functions carry only μ, what the hull's shape adds, so a small port needs few faces. The operator is
Burton and Miller's, which has no interior resonances.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hydro_core import DenseLU, boundary_matrix, gmres

from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.choice import record
from .ports import BASIS_PRODUCTS, Ports, Shares
from .rules import close_rules
from .surface import Surface

_TOLERANCE = 1e-5
_RESTART, _SIDES = 60, 32
_USUAL_STEPS = 25
# Single precision leaves three digits at this condition number.
_WORST_CONDITION = 1e5


@dataclass(frozen=True, eq=False)
class Solution:
    """Lengths are in `unit`, from the radiator's origin."""

    surface: Surface
    shares: Shares
    unit: float
    wavenumber: float
    densities: Complexes  # μ, (P, V)
    inertias: Floats  # Im ∫ v_s p_t dS / kρc l, (P, P)


def solved(
    surface: Surface, ports: Ports, wavenumber: float, origin: Floats, radius: float
) -> Solution:
    from scipy.sparse import csr_array

    shares, n_ports, unit = ports.shares(surface), len(ports.areas), min(1 / wavenumber, radius)
    unresolved = ports.unresolved(surface, shares) / unit**3
    surface = Surface((surface.vertices - origin) / unit, surface.faces, surface.labels)
    k, levels = wavenumber * unit, _rim_levels(surface, shares)
    matrix, (singles, adjoints), on_shares = boundary_matrix(
        surface.vertices, surface.faces, shares, n_ports, k, close_rules(), levels
    )
    densities = _densities(matrix, -2 * adjoints)
    del matrix

    moments = shares.values @ BASIS_PRODUCTS * surface.areas[shares.faces, None]
    places = (np.repeat(shares.ports, 3), surface.faces[shares.faces].ravel())
    masses = csr_array((moments.ravel(), places), shape=singles.shape)
    count = len(shares.ports)
    of_ports = csr_array((np.ones(count), (shares.ports, np.arange(count))), (n_ports, count))
    in_plane = np.asarray(of_ports @ on_shares.real.T) + unresolved
    layers = np.ascontiguousarray(singles - 1j * (adjoints + masses / 2), np.complex64)
    # Only the product's real part is wanted, which is a real product of half the cost.
    shaped = layers.view(np.float32) @ densities.conj().astype(np.complex64).view(np.float32).T
    return Solution(surface, shares, unit, k, densities, 2 * in_plane - shaped)


def bytes_to_solve(n_faces: float, n_ports: int) -> float:
    n_vertices = n_faces / 2 + 2
    krylov = 32 * _RESTART * min(n_ports, _SIDES)
    return 8 * n_vertices**2 + (krylov + 112 * n_ports) * n_vertices + 64 * n_ports**2


def _rim_levels(surface: Surface, shares: Shares) -> Indices:
    """A port's own pressure is steep at its rim, and takes a finer rule there."""
    inner = np.full(len(surface.faces), -1)
    even = np.ptp(shares.values, axis=1) < 1e-6 * np.abs(shares.values[:, 0])
    inner[shares.faces] = np.where(even, shares.ports, -2)
    across = inner[surface.twins // 3].reshape(-1, 3)
    return ((inner != -1) & (across != inner[:, None]).any(axis=1)).astype(np.intp)


def _densities(matrix: NDArray[np.complex64], sides: NDArray[np.complex64]) -> Complexes:
    """Solve x @ matrix = sides, by iteration while that is quicker than one factorisation."""
    count, n_ports = len(matrix), len(sides)
    scales = (1 / np.sqrt(np.abs(matrix.diagonal()))).astype(np.float32)
    phases = 1 / (matrix.diagonal() * scales**2)

    def product(rows: Complexes) -> NDArray[np.complex64]:
        singles = rows.astype(np.complex64) * scales
        # For a few rows, packing the matrix for a matrix product costs more than the product.
        products = singles @ matrix if len(rows) > 2 else np.array([x @ matrix for x in singles])
        return np.asarray(products * scales, dtype=np.complex64)

    # Both in nanoseconds for each entry of the matrix.
    step = min(0.5 * n_ports, -(-n_ports // _SIDES) + 0.13 * n_ports)
    budget, found = (0.04 * count + 0.13 * n_ports) / step, []
    for rows in chunks(n_ports if budget > _USUAL_STEPS else 0, _SIDES):
        block = sides[rows] * scales
        x, errors, steps = gmres(product, lambda r: r * phases, block, _TOLERANCE, _RESTART, budget)
        if not errors.max() <= _TOLERANCE:
            break
        found.append(x * scales)
    if sum(map(len, found)) == n_ports:
        record("solve", "iterative", f"boundary elements, {count} unknowns, {steps} steps")
        return np.concatenate(found)

    record("solve", "dense", f"boundary elements, {count} unknowns")
    matrix *= scales
    matrix *= scales[:, None]
    factors = DenseLU(matrix, single=True)
    if not factors.inverse_norm() < _WORST_CONDITION:
        raise ValueError(
            "the boundary-element solve does not converge, since its matrix is nearly singular: "
            "look for parts of the mesh that cross, touch or have next to no thickness"
        )
    return np.asarray(factors.solve(sides * scales, transposed=True) * scales, dtype=complex)
