"""Weights that adapt to a recording by the normalised Kaczmarz step (Presnyakov et al., 1987)."""

from __future__ import annotations

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from hydro_core import kaczmarz

from .._basics.checks import finite, number_within, numbers
from .._basics.immutable import Immutable
from .._basics.types import Complexes


class _Adaptive(Immutable):
    weights: Complexes
    step: float
    decay: float
    n_snapshots: int

    def __init__(self, weights: ArrayLike, step: float = 0.5, *, decay: float = 0.0) -> None:
        start = finite(weights, "weights", complex).copy()
        if start.ndim != 1 or not start.size:
            raise ValueError(
                f"weights must have shape (N,), one to start each channel from; got {start.shape}"
            )
        size = number_within(step, "step", 0, 2)
        if size in (0, 2):
            raise ValueError(f"step is {size:g}: it converges only strictly between 0 and 2")
        self._set(
            weights=start, step=size, decay=number_within(decay, "decay", 0, 1), n_snapshots=0
        )

    def _run(
        self, snapshots: ArrayLike, reference: ArrayLike, *, unit_norm: bool
    ) -> tuple[Complexes, Self]:
        signals, count = numbers(snapshots, "snapshots", complex), len(self.weights)
        if signals.ndim != 2 or len(signals) != count:
            raise ValueError(
                f"snapshots must have shape ({count}, T), a row for each channel; "
                f"got {signals.shape}"
            )
        wanted = finite(reference, "reference", complex)
        if wanted.shape not in ((), signals.shape[1:]):
            raise ValueError(f"reference must have shape {signals.shape[1:]}, got {wanted.shape}")
        signals = np.require(signals, requirements="A")
        weights, errors, bad = kaczmarz(
            self.weights, signals, wanted, self.step, self.decay, self.n_snapshots, unit_norm
        )
        if bad >= 0:
            raise ValueError(
                f"snapshots[:, {bad}] must be finite, and zero or between 1e-140 and 1e140 in size"
            )
        if not np.isfinite(weights).all():
            cause = (
                "a step of 1 has zeroed them: use another"
                if unit_norm
                else "reference is too large for the snapshots"
            )
            raise ValueError(f"the weights are no longer finite: {cause}")
        following = type(self).__new__(type(self))
        following._set(
            **vars(self) | {"weights": weights, "n_snapshots": self.n_snapshots + len(errors)}
        )
        return errors, following

    def __repr__(self) -> str:
        name, count = type(self).__name__, len(self.weights)
        return f"<{name} of {count} channels after {self.n_snapshots} snapshots>"


class Canceller(_Adaptive):
    """Takes from a reference, such as a main beam, whatever the auxiliary channels x also hear.

    Each snapshot gives e = reference - w @ x, and then w += p e conj(x) / |x|². The step p is
    `step` / n^`decay` at the n-th snapshot. A step of 1 fits the newest snapshot exactly. A decay
    above ½ removes the steady jitter, but stops tracking. Snapshots of all zeros are skipped.

    Parameters
    ----------
    weights : array_like
        The complex weights to start from, shape (N,).
    step : float, default 0.5
        The first step, strictly between 0 and 2.
    decay : float, default 0
        The power of n by which the step shrinks, from 0 to 1.

    Attributes
    ----------
    n_snapshots : int
        How many snapshots it has taken. `weights` are those after the last.

    Raises
    ------
    ValueError
        If an argument is out of range, or the weights are not one list.

    Examples
    --------
    >>> heard = np.ones((1, 3))
    >>> output, state = Canceller([0.0], step=1.0).run(heard, 2 * heard[0])
    >>> output.real.tolist(), state.weights.real.tolist()
    ([2.0, 0.0, 0.0], [2.0])
    """

    def run(self, snapshots: ArrayLike, reference: ArrayLike) -> tuple[Complexes, Self]:
        """Adapt to a block of snapshots. This object does not change.

        Parameters
        ----------
        snapshots : array_like
            Complex samples, shape (N, T), a row for each channel.
        reference : array_like
            The signal to be cleaned, shape (T,).

        Returns
        -------
        output : ndarray
            The error e at each snapshot, shape (T,).
        state : Canceller
            The state to go on from, with the new `weights`.

        Raises
        ------
        ValueError
            If the shapes disagree, or a snapshot is not finite or is beyond 1e±140 in size.
        """
        return self._run(snapshots, reference, unit_norm=False)


class PowerMinimiser(_Adaptive):
    """Takes the step of `Canceller` towards zero output, with the weights kept at unit norm.

    It puts nulls on up to N - 1 sources that are not fully coherent, a wanted one included.

    Parameters
    ----------
    weights : array_like
        The complex weights to start from, shape (N,), not all zero.
    step : float, default 0.5
        The first step, strictly between 0 and 2.
    decay : float, default 0
        The power of n by which the step shrinks, from 0 to 1.

    Attributes
    ----------
    n_snapshots : int
        How many snapshots it has taken. `weights` are those after the last.

    Raises
    ------
    ValueError
        If an argument is out of range, or the weights are not one list or are all zero.
    """

    def __init__(self, weights: ArrayLike, step: float = 0.5, *, decay: float = 0.0) -> None:
        super().__init__(weights, step, decay=decay)
        if not self.weights.any():
            raise ValueError("weights must not be all zero: they are kept at unit norm")
        scaled = self.weights / np.abs(self.weights).max()
        self._set(weights=scaled / np.linalg.norm(scaled))

    def run(self, snapshots: ArrayLike) -> tuple[Complexes, Self]:
        """Adapt to a block of snapshots. This object does not change.

        Parameters
        ----------
        snapshots : array_like
            Complex samples, shape (N, T), a row for each channel.

        Returns
        -------
        output : ndarray
            The output w @ x at each snapshot, shape (T,).
        state : PowerMinimiser
            The state to go on from, with the new `weights`.

        Raises
        ------
        ValueError
            If the shape is wrong, or a snapshot is not finite or is beyond 1e±140 in size.
        """
        errors, following = self._run(snapshots, 0, unit_norm=True)
        return np.negative(errors, out=errors), following
