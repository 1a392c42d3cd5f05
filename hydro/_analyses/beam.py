"""Beams: an antenna, its weights and a reference direction."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._basics.caching import cached_property
from .._basics.checks import entry, per_port, unit_vectors
from .._basics.immutable import Immutable, read_only
from .._basics.memory import require_memory
from .._basics.slips import suspect_decibels
from .._basics.types import Complexes, Figure, Floats, Phasing
from .._radiators.protocol import Antenna, Radiator, far_field_map
from .excitation import Excitation, geometric_phases, origin_phases
from .stack import Fit, FrequencyStack, take_rows

Weights: TypeAlias = ArrayLike | Callable[[Floats], ArrayLike]
_Phasing: TypeAlias = Callable[[Radiator, Floats], Complexes]

_MOST_KEPT_WEIGHTS = 2**19


class Beam(Immutable):
    """An antenna driven, or listened to, with weights exactly as given.

    Weights multiply the channels as they are, `w @ X`; texts that write wᴴx use their conjugate.

    Parameters
    ----------
    frequency : (...), Hz
    toward : (..., 3)
        The direction that patterns and directivity refer to. It does not steer: see `steer`.
    weights : a scalar, (..., N), or a function from positions (N, 3) to (N,)
        An aperture takes no vector.

    The leading axes broadcast to `shape`, which comes first in every result.
    """

    antenna: Antenna
    frequency: Figure
    toward: Floats
    shape: tuple[int, ...]
    _fit: Fit | None
    _weights_shape: tuple[int, ...]
    _excitations: tuple[Excitation, ...]
    _focus: Floats | None = None  # the points that `focus` was given

    def __init__(
        self, antenna: Antenna, frequency: ArrayLike, toward: ArrayLike, weights: Weights
    ) -> None:
        sweep = FrequencyStack(antenna, frequency).fitted_to(weights, "weights")
        self._excite(sweep, toward, weights, "weights", None)

    def _excite(
        self,
        sweep: FrequencyStack,
        toward: ArrayLike,
        weights: Weights,
        name: str,
        phasing: _Phasing | None,
        targets: Floats | None = None,
    ) -> None:
        units = unit_vectors(toward, "toward").copy()
        first = _sampled(weights, name, sweep.first)
        # A taper in dB has its top at about 0.
        if name == "shading" and first.size and -1 < first.real.max() <= 0:
            suspect_decibels(first, name)
        shape = sweep.stack_shape(toward=units.shape[:-1], **{name: first.shape[:-1]})
        excitations, same_for_all = [], phasing is None
        for radiator, rows in sweep.groups(shape):
            values = first
            if radiator.positions is not sweep.first.positions:
                values = _sampled(weights, name, radiator)
                same_for_all = same_for_all and np.array_equal(values, first)
            steered = phasing is geometric_phases
            row_toward = take_rows(units, shape, rows)
            row_weights = take_rows(
                values, shape, rows[:1] if steered and values.ndim == 1 else rows
            )
            if phasing is not None and not steered:
                aims = row_toward if targets is None else take_rows(targets, shape, rows)
                row_weights *= phasing(radiator, aims)
            excitations.append(Excitation(radiator, rows, row_toward, row_weights, steered))
        self._set(
            antenna=sweep.antenna,
            _fit=sweep.fit,
            frequency=sweep.frequency if sweep.frequency.ndim else float(sweep.frequency),
            toward=units,
            shape=shape,
            _weights_shape=first.shape[:-1] if same_for_all else shape,
            _excitations=tuple(excitations),
        )

    @cached_property
    def weights(self) -> Complexes:
        """The complex weights, shape (..., N); an aperture's are those at its nodes."""
        sizes = {part.n_ports for part in self._excitations}
        if len(sizes) > 1:
            raise ValueError("this antenna's ports change with frequency: ask one at a time")
        stack = self._collect(lambda part: part.weights, (sizes.pop(),))
        # Undo the broadcast against frequency and direction.
        given = (1,) * (len(self.shape) - len(self._weights_shape)) + self._weights_shape
        corner = stack[tuple(slice(size) for size in given)]
        return read_only(corner.reshape(*self._weights_shape, -1))

    def _collect(
        self, compute: Callable[[Excitation], NDArray[Any]], trailing: tuple[int, ...] = ()
    ) -> NDArray[Any]:
        """Gather one row of results for each beam into an array of `shape` + `trailing`."""
        parts, shape = self._excitations, self.shape + trailing
        require_memory(16 * math.prod(shape), "the result", "ask for fewer beams or directions")
        values = compute(parts[0])
        if len(parts) == 1:
            return values.reshape(shape)
        large = math.prod(self.shape) * parts[0].n_ports > _MOST_KEPT_WEIGHTS
        result = np.empty((math.prod(self.shape), *values.shape[1:]), dtype=values.dtype)
        for part in parts:
            result[part.rows] = values if part is parts[0] else compute(part)
            if large:
                part.release()
        return result.reshape(shape)

    def __getstate__(self) -> dict[str, Any]:
        # Radiators hold compiled set-up, and are cheaper to rebuild than to send.
        fields = ("antenna", "frequency", "toward", "shape", "_fit", "_weights_shape")
        focus = {} if self._focus is None else {"_focus": self._focus}
        weights, steered = [part.given for part in self._excitations], self._excitations[0].steered
        return {name: getattr(self, name) for name in fields} | {
            "weights": weights,
            "steered": steered,
            **focus,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        weights, steered = state.pop("weights"), state.pop("steered", False)
        self._set(**state)
        groups = FrequencyStack(self.antenna, self.frequency, self._fit).groups(self.shape)
        self._set(
            _excitations=tuple(
                Excitation(
                    radiator, rows, take_rows(self.toward, self.shape, rows), values, steered
                )
                for (radiator, rows), values in zip(groups, weights, strict=True)
            )
        )

    def __repr__(self) -> str:
        if self.shape:
            return f"<Beam stack {self.shape} of {self.antenna!r}>"
        toward = self.toward.round(4).tolist()
        return f"<Beam of {self.antenna!r} at {self.frequency:g} Hz toward {toward}>"


def steer(
    antenna: Antenna,
    frequency: ArrayLike,
    toward: ArrayLike,
    shading: Weights | None = None,
    *,
    phase: Phasing = "geometric",
) -> Beam:
    """Give the `Beam` whose weights are the shading times a steering phase.

    The "geometric" phase is exp(-jk toward·r) for an element at r. The "matched" phase undoes
    that of each element's true far field, (2.49). Arguments are as for `Beam`; the default
    shading is 1.
    """
    return phased_beam(FrequencyStack(antenna, frequency), toward, shading, _PHASINGS, phase)


def phased_beam(
    sweep: FrequencyStack,
    toward: ArrayLike,
    shading: Weights | None,
    phasings: Mapping[str, _Phasing],
    phase: str,
    targets: Floats | None = None,
    *,
    slowness: float = 1,
) -> Beam:
    """Multiply a shading by the named phasing of `targets`, which by default are `toward`."""
    if not isinstance(phase, str) or phase not in phasings:
        raise ValueError(f'phase must be "geometric" or "matched", got {phase!r}')
    beam, shading = Beam.__new__(Beam), 1.0 if shading is None else shading
    sweep = sweep.fitted_to(shading, "shading", slowness, unit_vectors(toward, "toward"))
    beam._excite(sweep, toward, shading, "shading", phasings[phase], targets)
    return beam


def undo_phases(fields: Complexes, otherwise: Complexes) -> Complexes:
    """An element that is silent at the target has no phase to match, and keeps `otherwise`."""
    sizes = np.abs(fields)
    return np.divide(fields.conj(), sizes, out=otherwise, where=sizes > 0)


def require_beam(beam: Beam) -> None:
    """Every analysis of a beam starts here, so this is also where its weights are judged."""
    if not isinstance(beam, Beam):
        raise ValueError(
            f"beam must be a Beam, got {type(beam).__name__}: make one with "
            "steer(antenna, frequency, toward)"
        )
    for part in beam._excitations:
        part.check_cancellation()


def _matched(radiator: Radiator, toward: Floats) -> Complexes:
    fields = far_field_map(radiator, toward).matrix() * origin_phases(radiator, toward)
    return undo_phases(fields, geometric_phases(radiator, toward))


_PHASINGS: dict[str, _Phasing] = {"geometric": geometric_phases, "matched": _matched}


def _sampled(weights: Weights, name: str, radiator: Radiator) -> Complexes:
    values = weights(radiator.positions) if callable(weights) else weights
    ports = getattr(radiator, "_port_noun", "elements")
    checked = per_port(values, name, len(radiator.positions), ports=ports)
    alive = checked.any(axis=-1)
    if not alive.all():
        raise ValueError(
            f"{entry(name, checked.shape[:-1], np.argmin(alive))} must not be all zero: "
            "such a beam has no field"
        )
    return checked
