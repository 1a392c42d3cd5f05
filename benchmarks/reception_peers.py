"""Noise gain, tolerances, adaptation and re-shading, as written without hydro."""

import cvxpy
import numpy as np
from scipy import special

from .peers import Complexes, Floats, finufft_pattern, numpy_pattern


def surface_gain_db(kr: Floats, weights: Complexes, toward: Floats, *, transform: bool) -> float:
    """Gauss rings over the upper hemisphere, each with as few azimuths as it needs."""

    def order(turns: Floats) -> Floats:
        return turns + 9 * np.cbrt(turns) + 4

    size = 2 * np.linalg.norm(kr, axis=1).max()
    nodes, shares = special.roots_legendre(int(order(size * np.pi / 4) / 2) + 1)
    polar = (nodes + 1) * np.pi / 4
    counts = order(size * np.sin(polar)).astype(int) + 1
    azimuths = np.concatenate([np.arange(count) * 2 * np.pi / count for count in counts])
    sines, cosines = np.sin(polar).repeat(counts), np.cos(polar).repeat(counts)
    units = np.column_stack([sines * np.cos(azimuths), sines * np.sin(azimuths), cosines])
    shares = (shares / counts).repeat(counts) * sines * cosines
    fields = (finufft_pattern if transform else numpy_pattern)(kr, weights, units)
    signal = abs(np.exp(1j * (kr @ toward)) @ weights) ** 2
    return 10 * np.log10(signal * shares.sum() / (np.abs(fields) ** 2 @ shares))


def peak_sidelobes_db(ky: Floats, shading: Floats, size: float, trials: int) -> Floats:
    """A line at broadside, sampled evenly in sine so that a top is missed by 0.01 dB at most.

    The main lobe is taken to end at the error-free nulls, which saves searching for them.
    """
    sines = np.linspace(-1, 1, int(2 * ky.max() / 0.096))
    terms = shading[:, None] * np.exp(1j * np.outer(ky, sines))
    middle, plain = len(sines) // 2, np.abs(terms.sum(axis=0))
    null = int(np.argmax(np.diff(plain[middle:]) > 0))
    sizes, phases = np.random.default_rng(0).spawn(2)
    levels = np.empty(trials)
    for start in range(0, trials, 100):
        shape = (min(100, trials - start), len(ky))
        gains = (1 + size * sizes.standard_normal(shape)) * np.exp(
            1j * size * phases.standard_normal(shape)
        )
        powers = np.abs(gains @ terms)
        main = powers[:, middle - null : middle + null]
        peaks = main.max(axis=1)
        main[:] = 0
        levels[start : start + 100] = 20 * np.log10(powers.max(axis=1) / peaks)
    return levels


def cancel(snapshots: Complexes, reference: Complexes, step: float) -> Complexes:
    """All that does not depend on the weights is done for a whole block first."""
    weights = np.zeros(snapshots.shape[1], dtype=complex)
    for start in range(0, len(snapshots), 4096):
        block = snapshots[start : start + 4096]
        moves = block.conj() * (step / np.vecdot(block, block).real)[:, None]
        for x, y, move in zip(block, reference[start : start + 4096].tolist(), moves, strict=True):
            weights += (y - weights.dot(x)) * move
    return weights


def cvxpy_minimax(ky: Floats, edge: float, floor_db: float, per_lobe: int) -> Complexes:
    """A line at broadside has real best weights, and then needs only one side of its pattern."""
    sines = np.linspace(edge, 1, int(per_lobe * ky.max() / np.pi))
    weights = cvxpy.Variable(len(ky))
    peak = cvxpy.max(cvxpy.abs(np.exp(1j * np.outer(sines, ky)) @ weights))
    limits = [cvxpy.sum(weights) == 1, cvxpy.norm(weights) <= 10 ** (-floor_db / 20)]
    cvxpy.Problem(cvxpy.Minimize(peak), limits).solve(solver="CLARABEL", max_threads=1)
    return weights.value
