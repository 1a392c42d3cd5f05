"""The equations that make the velocity uniform on each face, and their solution."""

from __future__ import annotations

import math
from itertools import combinations_with_replacement

import numpy as np
from scipy import fft
from scipy.linalg import lu_factor, lu_solve

from hydro_core import gmres

from ..._basics.caching import cached_property
from ..._basics.memory import fits, require_memory
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.linear_map import LinearMap
from ..._operators.structure.lattice import Lattice
from .body import Body
from .boxes import HINT
from .shapes import Shapes

_ALWAYS_DIRECT = 3000  # unknowns
_TOLERANCE, _RESTART, _MOST_STEPS, _USUAL_STEPS = 1e-11, 150, 1500, 40
_BASIS = 2**24  # numbers


class Equations:
    """K q = M v for some of a body's faces, whose unknowns are in the order of their kinds."""

    def __init__(self, body: Body, shapes: list[Shapes], faces: Indices) -> None:
        self.body, self.shapes = body, shapes
        self.faces = [faces[body.kind_of[faces] == kind] for kind in range(len(shapes))]
        ends = np.cumsum([0, *(len(a) * len(b) for a, b in zip(self.faces, shapes, strict=True))])
        self.spans = list(map(slice, ends[:-1].tolist(), ends[1:].tolist()))
        self.size, self.grams = int(ends[-1]), [body.gram(one) for one in shapes]
        self.n_faces, self._ports = len(faces), [np.searchsorted(faces, own) for own in self.faces]

    def of_kind(self, kind: int, values: Complexes) -> Complexes:
        """View values (B, unknowns) as (B, faces, shapes)."""
        return values[:, self.spans[kind]].reshape(len(values), -1, len(self.shapes[kind]))

    def uniform(self, weights: Complexes) -> Complexes:
        """Give the q that the faces would have without the water, P v."""
        values = np.zeros((len(weights), self.size), dtype=complex)
        for kind, ports in enumerate(self._ports):
            self.of_kind(kind, values)[..., 0] = self.body.surround.pressure * weights[:, ports]
        return values

    def constants(self, values: Complexes) -> Complexes:
        """The transpose of `uniform`."""
        constants = np.empty((len(values), self.n_faces), dtype=complex)
        for kind, ports in enumerate(self._ports):
            constants[:, ports] = self.of_kind(kind, values)[..., 0]
        return self.body.surround.pressure * constants

    def moments(self, weights: Complexes) -> Complexes:
        """Give M v."""
        parts = (
            weights[:, own, None] * g[0] for own, g in zip(self._ports, self.grams, strict=True)
        )
        return np.hstack([part.reshape(len(weights), -1) for part in parts])

    def totals(self, values: Complexes) -> Complexes:
        """Give Mᵀ q, the integral over each face."""
        totals = np.empty((len(values), self.n_faces), dtype=complex)
        for kind, ports in enumerate(self._ports):
            totals[:, ports] = self.of_kind(kind, values) @ self.grams[kind][0]
        return totals

    def to_velocities(self, blocks: Complexes, kind: int, own: Indices) -> Complexes:
        """Turn blocks of the surround's symbol into K's, in place; `own` are a face's own."""
        if (surround := self.body.surround).is_stiff:
            blocks *= -surround.velocity / surround.pressure
        for block in (blocks[label] for label in own):
            block[:] = (block + block.T) / 2 + surround.is_stiff / surround.pressure * self.grams[
                kind
            ]
        return blocks

    @property
    def n_bytes(self) -> float:
        """What it takes to form K and factor it."""
        return 36.0 * self.size**2

    def require_room(self) -> None:
        what = f"the matrix of {self.n_faces} rigid faces in a surround that is not rigid"
        require_memory(self.n_bytes, what, HINT)

    @cached_property
    def matrix(self) -> Complexes:
        self.require_room()
        matrix = np.empty((self.size, self.size), dtype=complex)
        for a, b in combinations_with_replacement(range(len(self.shapes)), 2):
            counts, sizes = ([len(of[a]), len(of[b])] for of in (self.faces, self.shapes))
            i, j = np.triu_indices(counts[0]) if a == b else np.indices(counts).reshape(2, -1)
            first, second = self.faces[a][i], self.faces[b][j]
            blocks, labels = self.body.blocks(self.shapes[a], self.shapes[b], first, second)
            own = np.unique(labels[first == second])
            self.to_velocities(blocks, a, own)
            shape = counts[0], sizes[0], counts[1], sizes[1]
            upper = matrix[self.spans[a], self.spans[b]].reshape(shape)
            lower = matrix.T[self.spans[a], self.spans[b]].reshape(shape)
            for part in chunks(len(i), 2**20 // math.prod(sizes)):
                upper[i[part], :, j[part]] = lower[i[part], :, j[part]] = blocks[labels[part]]
        return matrix


class _OnLattice:
    """K as a convolution."""

    def __init__(self, equations: Equations, lattice: Lattice) -> None:
        (shapes,), sites = equations.shapes, np.array(lattice.shape)
        self._shape = tuple(fft.next_fast_len(2 * n - 1) for n in lattice.shape)
        self._axes, self._sites = tuple(range(len(sites))), tuple(lattice.indices)
        self.numbers = math.prod(self._shape) * len(shapes) ** 2
        require_memory(50.0 * self.numbers, "the table of rigid faces' couplings", HINT)
        # Offsets that no pair has might put faces over each other, and the rest are transposes.
        taken = np.zeros(self._shape)
        taken[self._sites] = 1
        pairs = fft.ifftn(np.abs(fft.fftn(taken)) ** 2).real
        steps = np.indices(2 * sites - 1).reshape(len(sites), -1).T - (sites - 1)
        steps = steps[len(steps) // 2 :]
        steps = steps[pairs[tuple(steps.T)] > 0.5]
        blocks = equations.body.blocks_at(shapes, steps @ lattice.basis)
        self.own = equations.to_velocities(blocks, 0, np.zeros(1, dtype=np.intp))[0]
        table = np.zeros((*self._shape, *self.own.shape), dtype=complex)
        table[tuple(steps.T)], table[tuple(-steps.T)] = blocks.mT, blocks
        self._spectra = fft.fftn(table, axes=self._axes, overwrite_x=True)

    def product(self, values: Complexes) -> Complexes:
        grid = np.zeros((*self._shape, len(self.own), len(values)), dtype=complex)
        grid[self._sites] = values.T.reshape(-1, *grid.shape[-2:])
        waves = self._spectra @ fft.fftn(grid, axes=self._axes, overwrite_x=True)
        sums = fft.ifftn(waves, axes=self._axes, overwrite_x=True)[self._sites]
        return np.ascontiguousarray(sums.reshape(-1, len(values)).T)


class Response(LinearMap):
    """Gives q for the faces' velocities.

    It solves for what the water adds to P v, which keeps its digits in a surround that is nearly
    rigid. Large arrays are iterated on, until that has cost as much as the factors would.
    """

    def __init__(self, equations: Equations) -> None:
        self.equations, self.shape = equations, (equations.size, equations.n_faces)
        self._spent = 0.0
        if not self._lattice:
            equations.require_room()
        self._latest: tuple[Complexes, Complexes] | None = None
        self._each: Complexes | None = None  # what the water adds for each face

    @cached_property
    def _lattice(self) -> _OnLattice | None:
        found = self.equations.body.lattice() if self.shape[0] > _ALWAYS_DIRECT else None
        return None if found is None else _OnLattice(self.equations, found)

    def _product(self, values: Complexes) -> Complexes:
        return self._lattice.product(values) if self._lattice else values @ self.equations.matrix

    @cached_property
    def _own_inverses(self) -> list[Complexes]:
        if self._lattice:
            return [np.linalg.inv(self._lattice.own)]
        equations = self.equations
        corners = (equations.matrix[span, span] for span in equations.spans)
        sizes = map(len, equations.shapes)
        return [np.linalg.inv(one[:n, :n]) for one, n in zip(corners, sizes, strict=True)]

    def _each_alone(self, values: Complexes) -> Complexes:
        inverses = enumerate(self._own_inverses)
        parts = (self.equations.of_kind(kind, values) @ inverse for kind, inverse in inverses)
        return np.hstack([part.reshape(len(values), -1) for part in parts])

    def _step_cost(self, n_sides: int) -> float:
        """The work of one step, in the multiplications of a matrix product."""
        size = self.shape[0]
        product = self._lattice.numbers if self._lattice else size**2
        return (20 + n_sides) * product + n_sides * size * (3000 if self._lattice else 600)

    def _iterated(self, sides: Complexes) -> Complexes | None:
        """Solve K x = sides, or else fill `_each`."""
        (size, count), equations = self.shape, self.equations
        direct = size**3 / 3 + size**2 * count if fits(equations.n_bytes) else math.inf
        solutions = np.empty_like(sides)
        if (
            size > _ALWAYS_DIRECT
            and self._spent + _USUAL_STEPS * self._step_cost(len(sides)) < direct
        ):
            for part in chunks(len(sides), _BASIS // (_RESTART * size)):
                solutions[part], residuals, n_steps = gmres(
                    self._product, self._each_alone, sides[part], _TOLERANCE, _RESTART, _MOST_STEPS
                )
                self._spent += n_steps * self._step_cost(len(residuals))
                if not residuals.max() < 1e3 * _TOLERANCE or self._spent > 2 * direct:
                    break
            else:
                return solutions
        factors = lu_factor(equations.matrix, check_finite=False)
        sides = self._sides(np.eye(count, dtype=complex))
        self._each = lu_solve(factors, sides.T, check_finite=False).T
        return None

    def _sides(self, weights: Complexes) -> Complexes:
        return self.equations.moments(weights) - self._product(self.equations.uniform(weights))

    def _added(self, weights: Complexes) -> Complexes:
        if (latest := self._latest) is not None and np.array_equal(latest[0], weights):
            return latest[1]
        if self._each is None and (added := self._iterated(self._sides(weights))) is not None:
            self._latest = weights.copy(), added
            return added
        assert self._each is not None
        return weights @ self._each

    def apply(self, weights: Complexes) -> Complexes:
        return self.equations.uniform(weights) + self._added(weights)

    def apply_transposed(self, values: Complexes) -> Complexes:
        if self._each is None and (solved := self._iterated(values)) is not None:
            return self.equations.totals(solved)
        assert self._each is not None
        return self.equations.constants(values) + values @ self._each.T

    def forces(self, weights: Complexes) -> Complexes:
        """Give them over ρc, from V p = q - P v."""
        return self.equations.totals(self._added(weights)) / self.equations.body.surround.velocity


class Impedance(LinearMap):
    def __init__(self, response: Response, rho_c: float) -> None:
        self._response, self._rho_c, self.shape = response, rho_c, (response.shape[1],) * 2

    def apply(self, weights: Complexes) -> Complexes:
        return self._rho_c * self._response.forces(weights)

    def apply_transposed(self, values: Complexes) -> Complexes:
        return self.apply(values)

    def matrix(self) -> Complexes:
        n_bytes = 100.0 * math.prod(self._response.shape)
        require_memory(n_bytes, f"the impedance matrix of {self.shape[0]} rigid faces", HINT)
        matrix = super().matrix()
        return (matrix + matrix.T) / 2


class Strengths(LinearMap):
    """Gives the strengths of each face's point sources for q, from each kind's table (S, K)."""

    def __init__(self, equations: Equations, tables: list[Floats]) -> None:
        self._equations, self._tables = equations, tables
        counts = [
            len(own) * table.shape[1] for own, table in zip(equations.faces, tables, strict=True)
        ]
        self.shape, self._cuts = (sum(counts), equations.size), np.cumsum(counts)[:-1]

    def apply(self, weights: Complexes) -> Complexes:
        parts = (self._equations.of_kind(n, weights) @ one for n, one in enumerate(self._tables))
        return np.hstack([part.reshape(len(weights), -1) for part in parts])

    def apply_transposed(self, values: Complexes) -> Complexes:
        pairs = zip(np.split(values, self._cuts, axis=1), self._tables, strict=True)
        parts = (own.reshape(-1, table.shape[1]) @ table.T for own, table in pairs)
        return np.hstack([part.reshape(len(values), -1) for part in parts])
