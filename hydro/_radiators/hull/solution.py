"""The solve for a hull's ports.

A port of normal velocity w has u₀ = -2θ S w. With θ = 1 that is the port in an endless rigid plane,
integrated as it stands: the hats carry only what the hull adds, so a small port needs few faces.
In a yielding surround the hats would have to cancel nearly all of it, so there θ tends to 0.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._basics.caching import cached_property
from ..._basics.progress import stage, steps
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats
from ..._operators.choice import Request
from .equation import Equation
from .layers import Layers, PortLayers
from .linings import losses
from .methods import QUICK_SECONDS, Methods
from .nodes import Nodes
from .ports import BASIS_PRODUCTS, Ports, Shares
from .span import Span
from .surface import Surface
from .table import DIGITS, Table

# θ is a half where |g| times the port's width is this.
_YIELDING = 3.0
# All ports are solved for if that takes at most so many times as long as what has been asked.
_AS_QUICK = 1.05
# Far fields are put in tables, unless the hull is small, or has few faces and very many ports.
_TABLED_FACES, _TABLED_PORTS = 2**15, 256
_BLOCK = 2**23  # complex numbers at a time


class PortSolution(NamedTuple):
    densities: Complexes  # μ, (P, V)
    inertias: Floats  # Im ∫ w_s p_t dS / kρc l, (P, P)
    absorption: Complexes | None  # ∫ Im g conj(u_s) u_t dS, unless it is infinite


class Solution:
    """Solves when asked, and keeps what it finds. Lengths are in `unit`, from the origin."""

    def __init__(self, equation: Equation, mesh: Surface, ports: Ports, origin: Floats) -> None:
        """`mesh` is the equation's surface in m."""
        self._equation, self._ports, self.n_ports = equation, ports, len(ports.areas)
        self.surface, self.unit = equation.surface, equation.unit
        self.wavenumber = equation.wavenumber
        self.free_ports, self.free_places = ports.free, (ports.free_places - origin) / self.unit
        self._shares = shares = ports.shares(mesh)
        self._planar = np.ones(self.n_ports)
        if equation.admittances.any():
            self._planar = _planar_shares(equation, shares, self.n_ports)
        self.shares = shares._replace(
            values=shares.values * self._planar[shares.ports, None]
        )  # θ w
        self._methods = Methods(equation, shares, self.n_ports)
        self._densities, self._series = Span(ports.areas), Span(ports.areas)
        self._heard: dict[bytes, Complexes] = {}
        # A small hull is solved for all its ports by the first question.
        self.is_small = self._methods.dense_seconds(self.n_ports) < QUICK_SECONDS
        self.table: Table | None = None
        if not self.is_small and (
            len(mesh.faces) >= _TABLED_FACES or self.n_ports <= _TABLED_PORTS
        ):
            self.table = Table(self.surface.vertices, self.wavenumber)

    @property
    def n_bytes(self) -> float:
        """The memory that it holds once it has been put to `rest`."""
        ports = 16.0 * self.n_ports * (len(self.surface.vertices) + 2 * self.n_ports)
        own = 80 * len(self.surface.faces) + self._densities.n_bytes + self._series.n_bytes
        return own + ports * self._has_all_ports

    def rest(self) -> None:
        """Free what is quickly made again."""
        self.surface.forget()
        vars(self).pop("_nodes", None)

    def densities(self, weights: Complexes) -> Complexes:
        """Give μ (B, V) for the ports' weights (B, P)."""
        shares, densities = self._density_factors(weights)
        return shares @ densities

    def prepare(self, weights: Complexes) -> None:
        """Solve for these beams together, before they are asked for in turn."""
        self._density_factors(weights)

    def prepare_ports(self) -> None:
        """Solve for all the ports, before they are asked for direction by direction."""
        _ = self.of_ports

    def series(self, weights: Complexes) -> tuple[Complexes, Complexes]:
        """Give two factors of the beams' rows in the `table`."""
        self.prepare(weights)
        return self._series.factors(weights, self._tabulated)

    def far_field(
        self, densities: Complexes, weights: Any, units: Floats, request: Request
    ) -> Complexes:
        """Give `Nodes.far_field`, which leaves out the points that stand off."""
        return self._nodes.far_field(self.wavenumber, densities, weights, units, request)

    def bare_far_field(self, units: Floats) -> Complexes:
        """Give that of each port's own velocity (P, M), which needs no solve."""
        return np.hstack([self._nodes.basis_fields(self.wavenumber, u[None])[1] for u in units])

    def heard(self, units: Floats) -> Complexes | None:
        """Give every port's `far_field` (P, M) by a transposed solve for each direction.

        The result is None if it is as quick to solve for the ports.
        """
        if self.is_small or self._has_all_ports or not 0 < len(units) < self.n_ports:
            return None
        keys = [unit.tobytes() for unit in units]
        if new := {key: row for row, key in enumerate(keys) if key not in self._heard}:
            if self._ports_are_as_quick(len(new)):
                return None
            work = partial(self._solve_directions, units[list(new.values())])
            fields = self._methods.run(work, len(new), self._beam_bytes(len(new)), keep=True)
            self._heard = self._heard | dict(zip(new, fields, strict=True))
        return np.column_stack([self._heard[key] for key in keys])

    @cached_property
    def of_ports(self) -> PortSolution:
        solved = self._methods.run(self._solve_ports, self._n_port_sides, self._port_bytes)
        self._densities = Span(self._ports.areas)
        return solved

    @cached_property
    def _nodes(self) -> Nodes:
        return Nodes(self.surface, self.shares, self.n_ports)

    @property
    def _has_all_ports(self) -> bool:
        return "of_ports" in vars(self)

    @cached_property
    def _absorbs(self) -> bool | None:
        """Whether the lining takes power; None if a point takes an infinite one."""
        lossy = losses(self._equation.admittances)
        finite = self._ports.have_impedance or not lossy[self._shares.faces].any()
        return bool(lossy.any()) if finite else None

    @property
    def _n_port_sides(self) -> int:
        return self.n_ports * (2 if self._absorbs else 1)

    @property
    def _port_bytes(self) -> float:
        return 64.0 * self.n_ports * (len(self.surface.vertices) + self.n_ports)

    def _beam_bytes(self, count: int) -> float:
        return 48.0 * count * len(self.surface.vertices)

    def _density_factors(self, weights: Complexes) -> tuple[Complexes, Complexes]:
        if (
            self.is_small
            or self._has_all_ports
            or self._ports_are_as_quick(self._densities.count_new(weights))
        ):
            return weights, self.of_ports.densities
        return self._densities.factors(weights, self._solve_beams)

    def _ports_are_as_quick(self, n_sides: int) -> bool:
        """Earlier sides count too, so that a long run of them ends in the solve for all ports."""
        if not n_sides:
            return False
        seconds = self._methods.seconds
        asked = seconds(n_sides, self._beam_bytes(n_sides))
        if n_earlier := len(self._densities) + len(self._heard):
            asked += n_earlier * max(seconds(2, 0) - seconds(1, 0), 0)
        every = seconds(self._n_port_sides, self._port_bytes)
        return every < np.inf and every <= _AS_QUICK * asked

    def _tabulated(self, weights: Complexes) -> Complexes:
        assert self.table is not None
        units, request, fields = self.table.directions(), Request(tolerance=10.0**-DIGITS), []
        step = _BLOCK // len(self.surface.vertices)
        with stage("tabulating the far field"):
            for beams in chunks(len(weights), step):
                own = weights[beams]
                fields.append(self.far_field(self.densities(own), own, units, request))
        self.rest()
        return self.table.series(np.vstack(fields))

    def _solve_beams(self, weights: Complexes) -> Complexes:
        from scipy.sparse import csr_array

        def solved(layers: Layers) -> Complexes:
            densities = np.empty((len(weights), len(self.surface.vertices)), dtype=complex)
            for rows in steps(list(chunks(len(weights), layers.batch)), "beams"):
                planar = layers.of_ports(csr_array(weights[rows] * self._planar))
                sides = self._sides(csr_array(weights[rows]), planar, 1.0)
                densities[rows] = layers.solver.solve(sides)
            return densities

        more = len(self._densities) + len(weights) < self.n_ports
        return self._methods.run(solved, len(weights), self._beam_bytes(len(weights)), keep=more)

    def _solve_directions(self, units: Floats, layers: Layers) -> Complexes:
        fields, free = np.empty((len(units), self.n_ports), dtype=complex), self.free_ports
        step = min(layers.batch, self._nodes.waves_at_a_time(32))
        for rows in steps(list(chunks(len(units), step)), "directions"):
            of_hats, of_ports = self._nodes.basis_fields(self.wavenumber, units[rows])
            tests = layers.solver.solve_adjoint(of_hats.T)
            fields[rows] = of_ports.T + 2 * self._planar * layers.on_ports(tests)
            fields[rows] -= (1 - self._planar) * (tests @ self._masses.T)
            for part in chunks(len(free), _BLOCK // len(of_hats)):
                sides = self._equation.point_sides(self.free_places[part])
                fields[rows, free[part]] += tests @ sides.T / self.unit**2
        return fields

    def _solve_ports(self, layers: Layers) -> PortSolution:
        from scipy.sparse import csr_array

        shares, count, n_hats = self._shares, self.n_ports, len(self.surface.vertices)
        owners = csr_array(
            (np.ones(len(shares.ports)), (shares.ports, np.arange(len(shares.ports)))),
            (count, len(shares.ports)),
        )
        in_plane = np.zeros((count, count)) + self._ports.unresolved(self.surface, shares)
        densities = np.empty((count, n_hats), dtype=complex)
        potentials = np.empty((count if self._absorbs else 0, n_hats), dtype=complex)
        receivers = np.empty((count, n_hats), dtype=np.complex64)
        for rows in steps(list(chunks(count, layers.batch)), "ports"):
            weights = unit_weights(count)[rows]
            own = layers.of_ports(weights)
            in_plane[:, rows] += owners @ own.on_shares.real.T
            receivers[rows] = own.singles - 1j * (own.adjoints + weights @ self._masses / 2)
            densities[rows] = layers.solver.solve(
                self._sides(weights, own, self._planar[rows, None])
            )
            if self._absorbs:
                sides = self._point_sides(weights, adjoint=True) - receivers[rows]
                potentials[rows] = layers.solver.solve_adjoint(sides)
        # Only the product's real part is wanted, which is a real product of half the cost.
        shaped = (
            receivers.view(np.float32) @ densities.conj().astype(np.complex64).view(np.float32).T
        )
        absorption = None if self._absorbs is None else np.zeros((1, 1), dtype=complex)
        if self._absorbs:
            absorption = _absorption(self.surface, losses(self._equation.admittances), potentials)
        return PortSolution(densities, 2 * in_plane * self._planar - shaped, absorption)

    @cached_property
    def _masses(self) -> Any:
        return _masses(self.surface, self._shares, self.n_ports)

    def _sides(self, weights: Any, layers: PortLayers, shares: Floats | float) -> Complexes:
        """Give the right sides for sparse weights, whose θ w has these `shares` of the layers."""
        sides = 2 * shares * (layers.linings - layers.adjoints)
        sides = sides - weights.multiply(1 - self._planar) @ self._masses
        return np.asarray(sides + self._point_sides(weights))

    def _point_sides(self, weights: Any, *, adjoint: bool = False) -> Any:
        """Give those of the points that stand off, or 0."""
        own, n_hats = weights[:, self.free_ports].tocsc(), len(self.surface.vertices)
        used = np.flatnonzero(np.diff(own.indptr))
        sides = partial(self._equation.point_sides, adjoint=adjoint)
        parts = (used[rows] for rows in chunks(len(used), _BLOCK // n_hats))
        return sum(own[:, part] @ sides(self.free_places[part]) / self.unit**2 for part in parts)


def unit_weights(n_ports: int) -> Any:
    """Give each port alone, as a sparse (P, P) that leaves single precision as it is."""
    from scipy.sparse import eye_array

    return eye_array(n_ports, dtype=np.float32, format="csr")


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
