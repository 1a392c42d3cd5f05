"""The solve for a hull's ports.

A port of normal velocity w has u₀ = -2θ S w. With θ = 1 that is the port in an endless rigid plane,
integrated as it stands: the hats carry only what the hull adds, so a small port needs few faces.
In a yielding surround the hats would have to cancel nearly all of it, so there θ tends to 0.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._basics.types import Complexes, Floats, Indices
from .equation import Equation
from .linings import losses
from .ports import BASIS_PRODUCTS, Ports, Shares
from .surface import Surface

# θ is a half where |g| times the port's width is this.
_YIELDING = 3.0


@dataclass(frozen=True, eq=False)
class Solution:
    """Lengths are in `unit`, from the radiator's origin."""

    surface: Surface
    shares: Shares  # θ w
    unit: float
    wavenumber: float
    free_ports: Indices  # the points that stand off
    free_places: Floats
    densities: Complexes  # μ, (P, V)
    inertias: Floats  # Im ∫ w_s p_t dS / kρc l, (P, P)
    absorption: Complexes | None  # ∫ Im g conj(u_s) u_t dS, unless it is infinite


def solved(equation: Equation, mesh: Surface, ports: Ports, origin: Floats) -> Solution:
    """`mesh` is the equation's surface in m."""
    from scipy.sparse import csr_array

    surface, unit, n_ports = equation.surface, equation.unit, len(ports.areas)
    shares, free, places = ports.shares(mesh), ports.free, (ports.free_places - origin) / unit
    solver, (singles, adjoints, *linings), on_shares = equation.assembled(shares, n_ports)
    masses = _masses(surface, shares, n_ports)
    layers = np.ascontiguousarray(singles - 1j * (adjoints + masses / 2), np.complex64)

    sides, planar = -2 * adjoints, np.ones(n_ports)
    if linings:
        planar = _planar_shares(equation, shares, n_ports)
        sides = planar[:, None] * (sides + 2 * linings[0]) - masses * (1 - planar[:, None])
    if len(free):
        sides = sides.astype(complex)
        sides[free] = equation.point_sides(places) / unit**2
    densities, absorption = solver.solve(sides), None
    if not (lossy := losses(equation.admittances)).any():
        absorption = np.zeros((1, 1), dtype=complex)
    elif ports.have_impedance or not lossy[shares.faces].any():
        sides = -layers.astype(complex)
        sides[free] = equation.point_sides(places, adjoint=True) / unit**2
        absorption = _absorption(surface, lossy, solver.solve_adjoint(sides))
    del solver

    count = len(shares.ports)
    of_ports = csr_array((np.ones(count), (shares.ports, np.arange(count))), (n_ports, count))
    in_plane = np.asarray(of_ports @ on_shares.real.T) + ports.unresolved(mesh, shares) / unit**3
    # Only the product's real part is wanted, which is a real product of half the cost.
    shaped = layers.view(np.float32) @ densities.conj().astype(np.complex64).view(np.float32).T
    shares = shares._replace(values=shares.values * planar[shares.ports, None])
    inertias = 2 * in_plane * planar - shaped
    return Solution(
        surface, shares, unit, equation.wavenumber, free, places, densities, inertias, absorption
    )


def _masses(surface: Surface, shares: Shares, n_ports: int) -> Any:
    """Give each port's velocity tested with the hats, as a sparse (P, V)."""
    from scipy.sparse import csr_array

    moments = shares.values @ BASIS_PRODUCTS * surface.areas[shares.faces, None]
    places = (np.repeat(shares.ports, 3), surface.faces[shares.faces].ravel())
    return csr_array((moments.ravel(), places), shape=(n_ports, len(surface.vertices)))


def _planar_shares(equation: Equation, shares: Shares, n_ports: int) -> Floats:
    """Give each port's θ, by the lining under it or the one round it, whichever yields more."""
    surface, sizes = equation.surface, np.abs(equation.admittances)
    faces, ports, areas = shares.faces, shares.ports, equation.surface.areas[shares.faces]
    widths = np.sqrt(np.bincount(ports, areas, n_ports) / np.pi)[ports, None]
    beyond = surface.twins.reshape(-1, 3)[faces] // 3
    rims = surface.lengths.reshape(-1, 3)[faces] * (
        surface.labels[beyond] != surface.labels[faces, None]
    )

    def mean(admittances: Floats, weights: Floats) -> Floats:
        values = weights / (1 + (admittances * widths / _YIELDING) ** 2)
        total, whole = (np.bincount(ports, x.sum(axis=1), n_ports) for x in (values, weights))
        return np.divide(total, whole, out=np.ones(n_ports), where=whole > 0)

    return np.minimum(mean(sizes[faces, None], areas[:, None]), mean(sizes[beyond], rims))


def _absorption(surface: Surface, lossy: Floats, potentials: Complexes) -> Complexes:
    from scipy.sparse import csr_array

    products = np.multiply.outer(lossy * surface.areas, BASIS_PRODUCTS)
    places = (np.repeat(surface.faces, 3, axis=1).ravel(), np.tile(surface.faces, 3).ravel())
    return np.asarray(potentials.conj() @ (csr_array((products.ravel(), places)) @ potentials.T))
