"""From the ports' weights to the amplitudes of all the waves, and to force and power."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._basics.caching import cached_property
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.blocks import RowBlocks
from ..._operators.choice import Request, only_method
from ..._operators.linear_map import LinearMap
from .exchange import Exchange
from .multipoles import BLOCK, Multipoles
from .system import Factored
from .truncation import TOLERANCE, Cluster, Truncated

RESIDUAL = 1e-9
_FEW_PORTS = 8
_KEPT_COLUMNS = 2**28  # bytes
_KEPT_TILES = 2**26  # bytes
# Where waves cancel to this share of their squares, their sum over pairs keeps eight digits.
_CANCELLED = 1e-8


class Response(LinearMap):
    """Gives the amplitudes of `waves`: the spheres' scaled ones, and then one for each point.

    `strengths` (N,) are the amplitudes that the ports send out on their own.
    """

    def __init__(self, cluster: Cluster, truncated: Truncated, strengths: Complexes) -> None:
        scene, self.spheres = cluster.scene, truncated.multipoles
        self._system, self._strengths = truncated.system, strengths
        self._ports = cluster.k * scene.ports
        n_points, (n_spheres, width) = len(scene.points), self.spheres.steps.shape
        self.waves = Multipoles(
            np.vstack([self.spheres.centres, self._ports[scene.points]]),
            np.pad(self.spheres.orders, (0, n_points)),
            np.vstack([self.spheres.steps, np.ones((n_points, width))]),
        )
        owners = scene.sphere_of.copy()
        owners[scene.points] = n_spheres + np.arange(n_points)
        self._slots, self._gains = (
            self.waves.starts[owners],
            strengths / self.waves.steps[owners, 0],
        )
        self.shape = (len(self.waves), len(strengths))
        self._solves = 0
        self._latest: tuple[Complexes, Complexes] | None = None

    def _striking(self, rows: Indices | slice) -> Complexes:
        """Give the right-hand sides of some ports."""
        sides = self.spheres.at(self._ports[rows])
        sides *= math.sqrt(4 * math.pi) * self._strengths[rows, None]
        return sides

    def _incidence(self, n_ports: int) -> RowBlocks:
        return RowBlocks((n_ports, len(self.spheres)), self._striking)

    def _port_blocks(self) -> list[slice]:
        return list(chunks(self.shape[1], BLOCK // len(self.spheres)))

    @cached_property
    def _columns(self) -> Complexes:
        columns = np.empty((self.shape[1], len(self.spheres)), dtype=complex)
        for rows in self._port_blocks():
            columns[rows] = self._system.solve(self._striking(rows), RESIDUAL)[0]
        return columns

    def _by_columns(self, n_beams: int) -> bool:
        """Solve for each port once, as soon as that is cheaper than solving for each beam."""
        self._solves += n_beams
        n_ports = self.shape[1]
        pays = isinstance(self._system, Factored) or n_ports <= max(_FEW_PORTS, 2 * self._solves)
        return pays and 16 * n_ports * len(self.spheres) <= _KEPT_COLUMNS

    def _scattered(self, weights: Complexes) -> Complexes:
        if (latest := self._latest) is not None and np.array_equal(latest[0], weights):
            return latest[1]
        if self._by_columns(len(weights)):
            return weights @ self._columns
        sides = self._incidence(self.shape[1]).apply_transposed(weights)
        self._latest = latest = weights.copy(), self._system.solve(sides, RESIDUAL)[0]
        return latest[1]

    def apply(self, weights: Complexes) -> Complexes:
        amplitudes = np.pad(
            self._scattered(weights), ((0, 0), (0, self.shape[0] - len(self.spheres)))
        )
        amplitudes[:, self._slots] += weights * self._gains
        return amplitudes

    def apply_transposed(self, values: Complexes) -> Complexes:
        own, sides = values[:, self._slots] * self._gains, values[:, : len(self.spheres)]
        if self._by_columns(len(values)):
            return own + sides @ self._columns.T
        solutions = self._system.solve(np.ascontiguousarray(sides), RESIDUAL)[0]
        return own + self._incidence(self.shape[1]).apply(solutions)

    def mutual_impedances(self, own: Floats) -> Complexes:
        """Give k²Z/ρc without the spheres' self impedances in open water, of the sizes `own`.

        With r the residual of a solution x, and y any other solution, b_p·x_q + y_p·r_q errs only
        by the product of their residuals. So half the digits are enough in each.
        """
        count, n_waves, strengths = self.shape[1], len(self.spheres), self._strengths
        monopoles = Multipoles.monopoles(self._ports, self.spheres.sign, self.spheres.level)
        matrix = monopoles.at(self._ports)
        matrix *= math.sqrt(4 * math.pi) * np.outer(strengths, strengths)
        # Dividing by the strengths keeps these within the range of single precision.
        earlier = np.empty((count, n_waves), dtype=np.complex64)
        for rows in self._port_blocks():
            sides, scales = self._striking(rows), np.abs(strengths[rows, None])
            sizes = np.maximum(np.linalg.norm(sides, axis=1), np.finfo(float).tiny)
            allowed = np.sqrt(0.1 * TOLERANCE * own[rows])
            solutions, residuals = self._system.solve(
                sides, allowed / np.maximum(sizes, 10 * allowed), ahead=True
            )
            earlier[rows] = solutions / scales + self._system.rough_solve(residuals / scales)
            small = (residuals / scales).astype(np.complex64) @ earlier[: rows.stop].T
            matrix[rows, : rows.stop] += self._incidence(rows.stop).apply(solutions)
            matrix[rows, : rows.stop] += small * (scales * np.abs(strengths[: rows.stop]))
        return np.tril(matrix) + np.tril(matrix, -1).T


class Radiating(LinearMap):
    """Picks the `waves` that reach the far field out of a response, and gives them unscaled."""

    def __init__(
        self, response: LinearMap, whole: Multipoles, orders: Indices, factor: float
    ) -> None:
        waves, self._places = whole.cut(np.pad(orders, (0, len(whole.orders) - len(orders))))
        self._scales = factor * waves.spread(np.cumprod(waves.steps, axis=1))
        self.waves = replace(waves, steps=np.ones_like(waves.steps))
        self.response, self.shape = response, (len(waves), response.shape[1])

    def apply(self, weights: Complexes) -> Complexes:
        parts = chunks(len(weights), BLOCK // self.response.shape[0])
        picked = [self.response.apply(weights[part]).take(self._places, axis=1) for part in parts]
        return np.vstack(picked) * self._scales

    def apply_transposed(self, values: Complexes) -> Complexes:
        outputs = np.empty((len(values), self.shape[1]), dtype=complex)
        for part in chunks(len(values), BLOCK // self.response.shape[0]):
            spread = np.zeros((len(outputs[part]), self.response.shape[0]), dtype=complex)
            spread[:, self._places] = values[part] * self._scales
            outputs[part] = self.response.apply_transposed(spread)
        return outputs


class Resistance(LinearMap):
    """The far fields of two waves have the regular translation between them as their product.

    `by_quadrature` gives the same by squares of the far field, which cannot cancel.
    """

    def __init__(
        self, radiating: Radiating, rho_c: float, by_quadrature: Callable[[], LinearMap]
    ) -> None:
        self._radiating, self._rho_c, self._by_quadrature = radiating, rho_c, by_quadrature
        self.shape = (radiating.shape[1],) * 2

    @cached_property
    def _overlaps(self) -> Exchange:
        waves = self._radiating.waves
        needs = np.broadcast_to(
            waves.orders.astype(np.int16)[:, None], (1, *[len(waves.orders)] * 2)
        )
        return Exchange(waves, needs, _KEPT_TILES, regular=True)

    def _parts(self, count: int) -> list[slice]:
        return list(chunks(count, BLOCK // self._radiating.shape[0]))

    def apply(self, weights: Complexes) -> Complexes:
        products = np.empty(weights.shape, dtype=complex)
        for part in self._parts(len(weights)):
            overlaps = self._overlaps.apply(self._radiating.apply(weights[part]))
            products[part] = self._radiating.apply_transposed(overlaps.conj()).conj()
        return products / self._rho_c

    def apply_transposed(self, values: Complexes) -> Complexes:
        return self.apply(values.conj()).conj()

    def matrix(self) -> Complexes:
        matrix = super().matrix()
        return (matrix + matrix.conj().T) / 2

    def quadratic_form(self, weights: Complexes, request: Request) -> Floats:
        if request.method == "quadrature":
            return self._by_quadrature().quadratic_form(weights, request)
        only_method("power", "modes", request)
        form, squares = np.empty((2, len(weights)))
        for part in self._parts(len(weights)):
            amplitudes = self._radiating.apply(weights[part])
            form[part] = np.vecdot(amplitudes, self._overlaps.apply(amplitudes)).real / self._rho_c
            squares[part] = np.vecdot(amplitudes, amplitudes).real / self._rho_c
        if (cancelled := form < _CANCELLED * squares).any():
            again = request._replace(method="auto")
            form[cancelled] = self._by_quadrature().quadratic_form(weights[cancelled], again)
        return form
