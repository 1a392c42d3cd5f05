"""Minimise the largest |offsets + terms @ z| with |z| at most `radius`: a cone program."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import cho_solve, lapack

from ..._basics.extras import require_extra
from ..._basics.types import Complexes, Floats

_MOST_STEPS = 60


class Program(NamedTuple):
    offsets: Complexes
    terms: Complexes
    radius: float


Solver = Callable[[Program], Complexes]


def lowest_peak(solver: Solver, ahead: Complexes, sides: Complexes, most: float) -> Complexes:
    """Minimise the largest |sides @ x|, with ahead @ x = 1 and |x| at most `most`."""
    size = np.linalg.norm(ahead)
    first = ahead / size
    offsets, radius = sides @ first.conj() / size, math.sqrt((most * size) ** 2 - 1)
    # What the side lobes cannot see only adds to the norm, and is left out.
    left, singular, right = np.linalg.svd(
        sides / size - np.outer(offsets, first), full_matrices=False
    )
    count = int((singular > max(1e-9 / radius, 1e-13 * singular[0], 1e-14)).sum())
    if not count or not offsets.any():
        return first.conj() / size
    steps = solver(Program(offsets, left[:, :count] * singular[:count], radius))
    steps *= min(1, radius / (np.linalg.norm(steps) or 1))
    weights = first.conj() + steps @ right[:count].conj()
    return weights / (ahead @ weights)


def by_clarabel(program: Program) -> Complexes:
    from scipy import sparse

    clarabel: Any = require_extra("clarabel", "synthesis", "this design")
    (offsets, terms, radius), (n_sides, count) = program, program.terms.shape
    # The variables are the level, then the real and the imaginary parts; b - A x is in the cones.
    matrix, vector = np.zeros((n_sides, 3, 1 + 2 * count)), np.zeros((n_sides, 3))
    matrix[:, 0, 0] = -1
    matrix[:, 1, 1:], vector[:, 1] = np.hstack([-terms.real, terms.imag]), offsets.real
    matrix[:, 2, 1:], vector[:, 2] = np.hstack([-terms.imag, -terms.real]), offsets.imag
    ball, level = np.diag(np.append(0, np.full(2 * count, 1 / radius))), np.eye(1, 1 + 2 * count)[0]
    problem = (
        sparse.csc_matrix(ball.shape),
        level,
        sparse.csc_matrix(np.vstack([matrix.reshape(3 * n_sides, -1), ball])),
        np.concatenate([vector.ravel(), level]),
        [clarabel.SecondOrderConeT(3)] * n_sides + [clarabel.SecondOrderConeT(1 + 2 * count)],
    )
    for careful in (False, True):  # scaling and refinement double the time, and are seldom needed
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.equilibrate_enable = settings.iterative_refinement_enable = careful
        settings.tol_gap_rel, settings.tol_gap_abs = 1e-5, 1e-9 if careful else 1e-8
        solution = clarabel.DefaultSolver(*problem, settings).solve()
        if str(solution.status) in ("Solved", "AlmostSolved")[: 1 + careful]:
            parts = np.array(solution.x[1:]).reshape(2, count)
            return parts[0] + 1j * parts[1]
    raise ValueError(
        f"the minimax design failed ({solution.status}): raise min_white_noise_gain_db"
    )


def by_dense_steps(program: Program) -> Complexes:
    return _dense_steps(program)[0]


def by_either(program: Program) -> Complexes:
    steps, closed = _dense_steps(program)
    return steps if closed else by_clarabel(program)


def _dense_steps(program: Program) -> tuple[Complexes, bool]:
    """Mehrotra's steps on the squared levels, quick on BLAS, and whether the gap closed."""
    offsets, terms, radius = program
    # Least squares is a start at about the right level, however deep that is.
    squares = np.vecdot(terms.T, terms.T).real
    start = -(offsets @ terms.conj()) / (squares + 1e-18)
    damping = 1e-16 * squares.max()
    while np.linalg.norm(start) > 0.9 * radius:
        start, damping = -(offsets @ terms.conj()) / (squares + damping), 10 * damping
    scale = np.abs(offsets + terms @ start).max()
    if scale < 1e-9:
        return start, True
    offsets, terms = offsets / scale, terms / scale

    point = np.append(start.view(float), 1.5)  # the parts of z, then the squared level
    slacks = -_constraints(point, offsets, terms, radius)[0]
    prices = 1 / (slacks * np.sum(1 / slacks[:-1]))
    for _ in range(_MOST_STEPS):
        values, slopes = _constraints(point, offsets, terms, radius)
        if slacks @ prices < 1e-5 * point[-1] and values.max() < 1e-5 * min(point[-1], 1):
            return point[:-1].view(complex), True
        factor, failed = lapack.dpotrf(_hessian(terms, radius, slopes, prices, slacks))
        if failed:
            break
        wanted = np.zeros(len(slacks))  # each slack times its price, after the step
        for predicting in (True, False):
            pushes = (wanted + prices * (values + slacks)) / slacks
            step = cho_solve(
                (factor, False),
                -(pushes @ slopes) - np.eye(1, len(point), len(point) - 1)[0],
                check_finite=False,
            )
            d_slacks = -values - slacks - slopes @ step
            d_prices = (wanted - prices * d_slacks) / slacks - prices
            length = 1 / max(1, 1.02 * -min((d_slacks / slacks).min(), (d_prices / prices).min()))
            if predicting:
                gap, reached = (
                    slacks @ prices,
                    (slacks + length * d_slacks) @ (prices + length * d_prices),
                )
                wanted = (
                    max((reached / gap) ** 3, 0.03) * gap / len(slacks)
                    - length * d_slacks * d_prices
                )
        point, slacks, prices = (
            point + length * step,
            slacks + length * d_slacks,
            prices + length * d_prices,
        )
    return point[:-1].view(complex) if np.isfinite(point).all() else start, False


def _constraints(
    point: Floats, offsets: Complexes, terms: Complexes, radius: float
) -> tuple[Floats, Floats]:
    """Give the values that must not be positive, the ball's last, and their gradients."""
    parts = point[:-1]
    fields = offsets + terms @ parts.view(complex)
    slopes = np.empty((len(fields) + 1, len(point)))
    slopes[:-1, :-1], slopes[:-1, -1] = (terms.conj() * (2 * fields[:, None])).view(float), -1
    slopes[-1, :-1], slopes[-1, -1] = 2 * parts / radius**2, 0
    return np.append(np.abs(fields) ** 2 - point[-1], parts @ parts / radius**2 - 1), slopes


def _hessian(
    terms: Complexes, radius: float, slopes: Floats, prices: Floats, slacks: Floats
) -> Floats:
    steep = slopes * np.sqrt(prices / slacks)[:, None]
    hessian = steep.T @ steep
    parts = (terms * np.sqrt(2 * prices[:-1, None])).view(float)
    sums = parts.T @ parts
    real, imag = sums[::2, ::2] + sums[1::2, 1::2], sums[::2, 1::2] - sums[1::2, ::2]
    real += 2 * prices[-1] / radius**2 * np.eye(len(real))
    for row, column, block in ((0, 0, real), (1, 1, real), (1, 0, imag), (0, 1, -imag)):
        hessian[row:-1:2, column:-1:2] += block
    np.einsum("ii->i", hessian)[:] *= 1 + 1e-13  # near the end, rounding would make it indefinite
    return hessian
