"""The weights of least noise under constraints, for a matrix that may be singular."""

import math

import numpy as np
from scipy.linalg import cho_solve, lapack

from ..._basics.accuracy import EPSILON, warn_accuracy
from ..._basics.caching import cached_property
from ..._basics.types import Complexes, Floats
from .design import Constraints

_WELL_CONDITIONED = 1e10
# Eigenvalues this far above rounding fix the weights. A null space is believed only past a wider
# gap, since the eigenvalues of a dense array fall into rounding in a few steps.
_ABOVE_ROUNDING, _GAP_TO_NULL_SPACE = 1e4, 1e8
_SAFE_LOADING = 1e6  # times the rounding


def loaded(matrix: Complexes, loading: float) -> Complexes:
    return matrix + np.diag(loading * matrix.diagonal())


class LeastNoise:
    """Minimises conj(x) · H x for a Hermitian H, loaded as in (8.21)."""

    def __init__(self, matrix: Complexes, loading: float) -> None:
        self._plain = matrix / (matrix.diagonal().real.max() or 1)
        self._matrix = loaded(self._plain, loading) / (1 + loading)

    @cached_property
    def _norm(self) -> float:
        return float(np.abs(self._matrix).sum(axis=0).max())

    @cached_property
    def _factor(self) -> Complexes | None:
        factor, failed = lapack.zpotrf(self._matrix)
        return (
            None
            if failed or lapack.zpocon(factor, self._norm)[0] * _WELL_CONDITIONED < 1
            else factor
        )

    def solve(self, constraints: Constraints, largest_norm: float) -> Complexes:
        rows, least = constraints
        if self._factor is not None:
            columns = cho_solve((self._factor, False), rows.conj().T)
            best = columns @ np.linalg.solve(rows @ columns, rows @ least)
            best += (rows @ (least - best)) @ rows.conj()
            if np.linalg.norm(best) <= largest_norm:
                return best
        return self._by_modes(constraints, largest_norm)

    def _by_modes(self, constraints: Constraints, largest_norm: float) -> Complexes:
        least = constraints.least
        powers, modes = self._modes(constraints.free_space())
        pulls = modes.conj().T @ (self._matrix @ least)
        rounding = self._rounding(powers)
        spare = math.sqrt(max(largest_norm**2 - np.linalg.norm(least) ** 2, 0))
        if not len(powers) or spare < 1e-7 * np.linalg.norm(least):
            return least

        steps = np.divide(pulls, powers, out=np.zeros_like(pulls), where=powers > rounding)
        size = np.linalg.norm(least) + np.linalg.norm(steps)
        ignored = np.linalg.norm(pulls[powers <= rounding])
        if (
            _are_clear(powers, rounding)
            and ignored <= 10 * rounding * size
            and np.linalg.norm(steps) <= spare
        ):
            return least - modes @ steps

        def excess(log_shift: float) -> float:
            """A floor acts as white noise added to the matrix."""
            return math.log(
                np.linalg.norm(pulls / (np.maximum(powers, 0) + math.exp(log_shift))) / spare
                + 1e-300
            )

        lowest = math.log(rounding * (1e-6 if _are_clear(powers, rounding) else _ABOVE_ROUNDING))
        if excess(lowest) <= 0:
            return self._safer(rounding).solve(constraints, largest_norm)
        from scipy.optimize import brentq

        shift = math.exp(
            brentq(excess, lowest, math.log(2 * np.linalg.norm(pulls) / spare), xtol=1e-13)
        )
        return least - modes @ (pulls / (np.maximum(powers, 0) + shift))

    def strongest(self, signal: Complexes, space: Complexes) -> Complexes:
        """Give the mix of the columns with the most of this signal to noise, (8.18)."""
        powers, modes = self._modes(space)
        rounding = self._rounding(powers)
        kept = powers > rounding
        unheard = np.linalg.norm(signal @ modes[:, ~kept]) <= 100 * EPSILON * np.linalg.norm(signal)
        if _are_clear(powers, rounding) and unheard and kept.any():
            basis = modes[:, kept] / np.sqrt(powers[kept])
        elif _are_clear(powers, rounding) and np.linalg.norm(
            signal @ modes[:, ~kept]
        ) > 1e-3 * np.linalg.norm(signal):
            basis = modes[:, ~kept]  # free of noise altogether
        else:
            return self._safer(rounding).strongest(signal, space)
        return basis @ np.linalg.eigh(basis.conj().T @ signal @ basis)[1][:, -1]

    def _modes(self, space: Complexes) -> tuple[Floats, Complexes]:
        powers, modes = np.linalg.eigh(space.conj().T @ self._matrix @ space)
        return powers, space @ modes

    def _rounding(self, powers: Floats) -> float:
        """A negative eigenvalue shows that the matrix has larger errors than rounding's."""
        return max(8 * EPSILON * max(self._norm, 1), -2 * powers.min(initial=0))

    def _safer(self, rounding: float) -> "LeastNoise":
        loading = 10.0 ** math.ceil(math.log10(rounding * _SAFE_LOADING))
        warn_accuracy(
            "the noise matrix is so nearly singular that the best weights are lost in rounding; "
            f"these are for loading={loading:g}. Pass that or more, such as "
            "loading=0.01 for errors "
            "of 10 %, or set min_white_noise_gain_db"
        )
        safer = LeastNoise(self._plain, loading)
        # A channel that hears no noise is not loaded by its own diagonal.
        quiet = np.flatnonzero(self._plain.diagonal().real < 0.1)
        safer._matrix[quiet, quiet] += loading / 10
        return safer


def _are_clear(powers: Floats, rounding: float) -> bool:
    """Say whether every eigenvalue is either well above rounding or a true zero."""
    kept = powers[powers > rounding]
    gap = _ABOVE_ROUNDING if len(kept) == len(powers) else _GAP_TO_NULL_SPACE
    return bool(kept.min(initial=np.inf) > gap * rounding)
