"""Chooses the shapes, by solving for the most crowded faces with many of them.

The degree rises until the highest shapes no longer matter. A larger array then keeps only the few
combinations that those faces took, for any of them moving and for waves that come from afar.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag, lu_factor, lu_solve

from ..._basics.types import Complexes, Floats, Indices
from ..layout import members
from .body import Body
from .shapes import Shapes
from .surround import mean_halves, narrowest
from .system import Equations

# The errors aimed for: alone, with gaps, and with gaps under `_TOUCH` of half a face.
_ALONE, _APART, _TOUCHING, _TOUCH = 1e-5, 1e-4, 1e-3, 0.04
_SUMS = 1e-6  # their own error
_EXTRA_DEGREES = (6, 9, 14, 21, 32)
_CROWD, _CANDIDATES = 9, 49
_MOST_UNKNOWNS = 3000
# A whole array errs by up to so many times what its crowd does.
_GROWTH = 3
_FROM_AFAR = 0.3  # the velocity of the waves from the rest of the array, over a face's own


class Choice(NamedTuple):
    equations: Equations
    field_error: float
    impedance_error: float


def choose_shapes(body: Body) -> Choice:
    crowds, gap = _crowds(body)
    everyone = np.arange(len(body.kind_of))
    target = _ALONE if len(everyone) == 1 else _TOUCHING if gap < _TOUCH else _APART
    trial = None
    for extra in _EXTRA_DEGREES[2 * (len(everyone) == 1) :]:
        kinds = (body.kinds[kind] for kind in range(len(crowds)))
        shapes = [Shapes.plain(face, body.k, extra, body.symmetry) for face in kinds]
        count = max(_MOST_UNKNOWNS // sum(map(len, shapes)), 2)
        faces = np.unique(np.concatenate([crowd[:count] for crowd in crowds]))
        if trial is not None and count < min(len(crowds[0]), _CROWD):
            break
        trial = _Trial(Equations(body, shapes, faces), body.k)
        errors = trial.errors([np.eye(len(one))[:, one.spare >= extra / 3] for one in shapes])
        if errors.max() < target / 2:
            break
    assert trial is not None
    equations = trial.equations
    if equations.n_faces < len(everyone):
        bases, lost = trial.fewest(max(target, errors.max()) / (2 * _GROWTH))
        shapes = [one.combined(basis) for one, basis in zip(equations.shapes, bases, strict=True)]
        equations, errors = Equations(body, shapes, everyone), errors + _GROWTH * lost
    errors += _SUMS + body.unsummed(gap) * body.surround.softness + body.surround.error
    return Choice(equations, *np.minimum(errors, 1).tolist())


def _crowds(body: Body) -> tuple[list[Indices], float]:
    """Give each kind's most crowded face with its neighbours, and the least gap in half faces."""
    from scipy.spatial import KDTree

    positions = body.mounting.layout.positions
    n, count = len(positions), min(len(positions), _CANDIDATES)
    distances, others = (
        np.reshape(part, (n, count)) for part in KDTree(positions).query(positions, count)
    )
    faces = np.arange(n).repeat(count)
    gaps = np.maximum(body.gaps(faces, others.ravel()).reshape(n, count), 0)
    gaps /= narrowest(body.kinds)[body.kind_of, None]
    order = np.argsort(gaps + 1e-3 * distances / (distances.max() or 1), axis=1)[:, :_CROWD]
    others, gaps = (np.take_along_axis(part, order, axis=1) for part in (others, gaps))
    crowding = ((gaps[:, 1:] + _TOUCH) ** -2).sum(axis=1)
    crowds = [others[own[crowding[own].argmax()]] for own in members(body.kind_of)]
    return crowds, float(gaps[:, 1:].min(initial=np.inf))


class _Trial:
    """The solution for a few faces, against which fewer shapes are judged."""

    def __init__(self, equations: Equations, k: float) -> None:
        self.equations, each = equations, np.eye(equations.n_faces, dtype=complex)
        self._uniform = equations.uniform(each)
        self._sides = equations.moments(each) - self._uniform @ equations.matrix
        self._factors = lu_factor(equations.matrix, check_finite=False)
        self._added = lu_solve(self._factors, self._sides.T, check_finite=False).T
        self._waves = [_plane_waves(one, k) for one in equations.shapes]

    def _fields(self, values: Complexes) -> Floats:
        """Give the largest wave that each row's faces send, added in power."""
        equations = self.equations
        powers = (
            (np.abs(equations.of_kind(kind, values) @ waves.T) ** 2).sum(axis=1).max(axis=1)
            for kind, waves in enumerate(self._waves)
        )
        return np.sqrt(sum(powers))

    def errors(self, bases: list[Floats]) -> Floats:
        """Give how far the field and the impedance move with only these columns of the shapes."""
        from scipy.sparse import csr_array

        equations = self.equations
        each = (basis for basis, own in zip(bases, equations.faces, strict=True) for _ in own)
        basis: Any = csr_array(block_diag(*each))
        matrix = basis.T @ (basis.T @ equations.matrix).T
        change = (basis @ np.linalg.solve(matrix, basis.T @ self._sides.T)).T - self._added
        own = np.sqrt(np.abs(equations.totals(self._added).diagonal()))
        field = self._fields(change) / self._fields(self._uniform + self._added)
        return np.array([field.max(), np.abs(equations.totals(change) / np.outer(own, own)).max()])

    def fewest(self, tolerance: float) -> tuple[list[Floats], Floats]:
        """Give each kind's fewest combinations that keep to the tolerance, and their errors."""
        ranked = [self._ranked(kind) for kind in range(len(self._waves))]
        for least in 10.0 ** -np.arange(1, 7, 0.2):
            bases = [basis[:, shares > least] for basis, shares in ranked]
            if (errors := self.errors(bases)).max() < tolerance:
                break
        return bases, errors

    def _ranked(self, kind: int) -> tuple[Floats, Floats]:
        """Give orthonormal columns, the constant first, and their shares of the solutions."""
        equations, waves = self.equations, self._waves[kind]
        shapes, span = equations.shapes[kind], equations.spans[kind]
        own, surround = (
            equations.matrix[span, span][: len(shapes), : len(shapes)],
            equations.body.surround,
        )
        arriving = np.zeros((len(waves), equations.size), dtype=complex)
        equations.of_kind(kind, arriving)[:, 0] = waves * _FROM_AFAR / np.sqrt(len(waves))
        answers = lu_solve(self._factors, arriving.T, check_finite=False).T
        answers *= min(abs(surround.velocity / surround.pressure), 1)
        solved = np.vstack([self._uniform + self._added, answers])
        samples = equations.of_kind(kind, solved).reshape(-1, len(shapes))
        samples = np.vstack([samples.real, samples.imag])

        # A sine shares its cosine's combinations, so that they suit neighbours on any side.
        first, second = shapes.families
        columns, shares, whole = [], [], 0.0
        for family in np.unique(shapes.families.T, axis=0):
            rows = np.flatnonzero((first == family[0]) & (second == family[1]))
            kin = np.flatnonzero(first == family[0]) if shapes.face.round else rows
            _, sizes, vectors = np.linalg.svd(own[np.ix_(rows, rows)])
            # In these coordinates, lengths are those of the energy, which sets the errors.
            root = np.linalg.cholesky(((vectors.conj().T * sizes) @ vectors).real).T
            taken = samples[:, kin].reshape(-1, len(rows)) @ root.T
            whole += float((taken**2).sum())
            start = 0 if family.any() else 1  # the constant is kept in any case
            _, weights, directions = np.linalg.svd(taken[:, start:], full_matrices=False)
            directions = block_diag(np.eye(start), directions.T)
            placed = np.zeros((len(shapes), directions.shape[1]))
            placed[rows] = np.linalg.qr(np.linalg.solve(root, directions))[0]
            columns.append(placed)
            shares.append(np.append([np.inf] * start, weights))
        basis = np.hstack(columns)
        basis[:, 0] = np.eye(1, len(shapes))
        return basis, np.concatenate(shares) / np.sqrt(whole)


def _plane_waves(shapes: Shapes, k: float) -> Complexes:
    """Give the shapes' transforms for a sample of the waves that travel."""
    count = int(k * float(mean_halves(shapes.face))) + 3
    azimuths = np.exp(1j * np.pi * np.arange(2 * count) / count)
    wavevectors = k * np.append(0, np.outer(np.linspace(0, 1, count)[1:], azimuths))
    return shapes.spectra(wavevectors[:: 1 + len(wavevectors) // 500]) * shapes.phases
