"""Phase sums on a lattice, where a site's phase is the sum of one for each axis."""

import math

import numpy as np

from hydro_core import label_keys, line_sums, phase_sum, shift_origin

from ..._basics.accuracy import EPSILON
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats
from .. import costs
from ..choice import Plan, Unsuited
from ..structure.lattice import Lattice
from .summation import Summation, SumPlan, Sums

_LONGEST_LINE = 128
_PER_DIRECTION = 1.5e-8
_BLOCK_CELLS = 2**22


def least_by_lines(job: Summation) -> float:
    lanes, n_terms = job.waves.count / 2, job.weights.size
    sums = costs.phasors(1.5 * math.sqrt(len(job.point_set))) + costs.multiply_adds(2 * n_terms)
    return job.point_set.lattice_seconds + lanes * sums


def by_lines(job: Summation) -> SumPlan:
    """Cut the lattice into lines, a long one into several, and leave out those that are empty."""
    lattice, k = job.point_set.near_lattice(), job.waves.wavenumber
    n_slopes = 3 * job.point_set.needs_correcting(lattice.deviation, k, job.request.tolerance)
    _, waves, weights, _ = job.with_slopes(lattice.residuals[:n_slopes])
    side = lattice.shape[-1]
    pieces = math.ceil(side / min(_LONGEST_LINE, 2 * math.sqrt(math.prod(lattice.shape))))
    length = 2 * math.ceil(side / pieces / 2)
    piece, place = np.divmod(lattice.indices[-1], length)
    picks, line_of = label_keys(lattice.cells // side * pieces + piece)
    n_lines = len(picks)

    def run() -> Sums:
        middles = lattice.indices[:, picks].astype(float)
        middles[-1] = piece[picks] * length + (length - 1) / 2
        lines = (lattice.corner + middles.T @ lattice.basis, lattice.basis[-1])
        sums = np.empty((len(weights), waves.count), dtype=complex)
        for beams in chunks(len(weights), _BLOCK_CELLS // (n_lines * length)):
            cells = lattice.spread(
                weights[beams], line_of * length + place, n_lines * length
            ).reshape(-1, n_lines, length)
            sums[beams] = line_sums(*lines, cells, waves.vectors, waves.wavenumber, waves.pairs)
        error = 8 * EPSILON + (k * lattice.deviation) ** 2 if n_slopes else _error(lattice, job)
        return Sums(job.corrected(sums, np.eye(3)[:n_slopes]), error)

    per_lane = costs.phasors(length / 2 + n_lines) + costs.multiply_adds(
        len(weights) * n_lines * (2 * length + 12)
    )
    per_beam = 5 * costs.PASS * n_lines * length + _PER_DIRECTION * waves.count
    seconds = 1e-4 + waves.n_lanes * per_lane + len(weights) * per_beam
    return Plan(seconds, 48.0 * n_lines * length, run, str(lattice))


def least_by_product(job: Summation) -> float:
    per_lane = costs.phasors(3 * len(job.point_set) ** (1 / 3)) + 4 * _PER_DIRECTION * len(
        job.weights
    )
    return (
        job.point_set.lattice_seconds
        + 8 * costs.PASS * job.weights.size
        + job.waves.count * per_lane / 2
    )


def by_product(job: Summation) -> SumPlan:
    """Multiply the patterns of one line for each axis, (2.57), if the weights factor likewise."""
    point_set, waves, weights, request = job
    lattice = point_set.near_lattice()
    point_set.require_within(lattice.deviation, waves.wavenumber, request.tolerance, 2)
    if len(lattice.shape) < 2 or math.prod(lattice.shape) > len(point_set):
        raise Unsuited("the lattice is a line or has holes")
    rounding = EPSILON * (8 + 2 * waves.wavenumber * point_set.radius)
    factors = [_factors(lattice, row, max(request.tolerance / 8, rounding)) for row in weights]

    def run() -> Sums:
        sums = np.ones((len(weights), waves.count), dtype=complex)
        middle = (np.array(lattice.shape) - 1) / 2
        for axis, side in enumerate(lattice.shape):
            line = np.outer(np.arange(side) - middle[axis], lattice.basis[axis])
            own = np.array([lines[axis] for lines, _ in factors])
            sums *= phase_sum(line, own, waves.vectors, waves.wavenumber, pairs=waves.pairs)
        shift_origin(sums, waves.vectors, waves.wavenumber, lattice.corner + middle @ lattice.basis)
        return Sums(sums, _error(lattice, job) + 3 * max(misfit for _, misfit in factors))

    n_terms = sum(lattice.shape) * waves.n_lanes
    seconds = costs.phasors(n_terms) + len(weights) * (
        costs.multiply_adds(4 * n_terms) + _PER_DIRECTION * waves.count * len(lattice.shape)
    )
    return Plan(
        seconds, 48.0 * len(weights) * waves.count, run, f"{lattice}, by the product theorem"
    )


def _factors(lattice: Lattice, weights: Complexes, most: float) -> tuple[list[Complexes], float]:
    """Give the lines through the largest weight, and their product's relative misfit."""
    grid = lattice.on_grid(weights[None])[0]
    sizes: Floats = np.abs(grid)
    top = np.unravel_index(sizes.argmax(), grid.shape)
    largest = grid[top] or 1
    lines = [
        grid[(*top[:axis], slice(None), *top[axis + 1 :])] / largest for axis in range(grid.ndim)
    ]
    product = lines[0] = lines[0] * largest
    for line in lines[1:]:
        product = product[..., None] * line
    product -= grid
    misfit = float(np.linalg.norm(product) / (np.linalg.norm(sizes) or 1))
    if not misfit <= most:
        raise Unsuited("the weights are no product of one line for each axis")
    return lines, misfit


def _error(lattice: Lattice, job: Summation) -> float:
    return 3 * job.waves.wavenumber * lattice.rms_deviation + 8 * EPSILON
