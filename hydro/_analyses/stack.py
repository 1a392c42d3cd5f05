"""Stacks: arguments whose leading axes broadcast, matched with the frequencies of a band."""

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._basics.caching import cached_property
from .._basics.checks import numbers, positive
from .._basics.memory import require_memory
from .._basics.stacks import broadcast_leading, chunks
from .._basics.types import Floats, Indices
from .._radiators.band import CHANGING_PORTS, Band, band_of
from .._radiators.protocol import Antenna, Radiator, Shading, adopted, require_antenna

# The arguments of `Radiator.fitted`.
Fit: TypeAlias = tuple[Shading | None, Floats | None, float]
# A vectorised band is asked for about this many values at a time, so that they stay in cache.
_BATCH = 2**17


class FrequencyStack:
    """An antenna and checked frequencies of any shape; `first` is the radiator at the first."""

    def __init__(self, antenna: Antenna, frequency: ArrayLike, fit: Fit | None = None) -> None:
        require_antenna(antenna)
        self.antenna, self.frequency = antenna, positive(frequency, "frequency").copy()
        if self.frequency.size == 0:
            raise ValueError("frequency is empty: give at least one")
        self.fit: Fit | None = None
        if self.frequency.size == 1:
            self._places = np.zeros(self.frequency.shape, dtype=np.intp)
            self.first = adopted(antenna.at(self.frequency.item()))
        else:
            distinct, places = np.unique(self.frequency, return_inverse=True)
            self.band, self._places = (
                band_of(antenna, distinct),
                places.reshape(self.frequency.shape),
            )
            self.first = self.band[places.flat[0]]
        if fit is not None:
            self._fit_to(fit, adopted(self.first.fitted(*fit)))

    @cached_property
    def band(self) -> Band:
        """The antenna at the distinct frequencies. Most jobs at a single one never ask for it."""
        return Band(self.antenna, self.frequency.ravel())._holding(0, self.first)

    @property
    def vectorised(self) -> bool:
        return self.frequency.size > 1 and self.band.vectorised

    def _fit_to(self, fit: Fit, first: Radiator) -> None:
        self.fit, self.first = fit, first
        if "band" in vars(self):
            band = self.band.mapped(lambda radiator: radiator.fitted(*fit))
            self.band = band._holding(self._places.flat[0], first)

    def __reduce__(self) -> tuple[Any, ...]:
        # Radiators hold compiled set-up, and are cheaper to rebuild than to send.
        return FrequencyStack, (self.antenna, self.frequency, self.fit)

    def fitted_to(
        self, weights: Any, name: str, slowness: float = 1, toward: Floats | None = None
    ) -> "FrequencyStack":
        """Give the stack whose radiators have ports that suit these weights and this steering."""
        if self.first.continuous and not callable(weights):
            shape = numbers(weights, name, complex).shape
            if shape[-1:] not in ((), (1,)):
                raise ValueError(
                    f"{name} has shape {shape}, but an aperture has no elements and takes no "
                    "vector: give one number, or a function of positions (M, 3)"
                )
        fit = Shading(weights, name) if callable(weights) else None, toward, slowness
        if (first := adopted(self.first.fitted(*fit))) is self.first:
            return self
        fitted = FrequencyStack.__new__(FrequencyStack)
        vars(fitted).update(vars(self))
        fitted._fit_to(fit, first)
        return fitted

    def stack_shape(self, **leading: tuple[int, ...]) -> tuple[int, ...]:
        """Broadcast the frequencies against the leading axes of the other arguments."""
        shapes = {"frequency": self.frequency.shape} | leading
        if not any(shapes.values()):
            return ()
        shape = broadcast_leading(**shapes)
        count = math.prod(shape)
        require_memory(
            (48.0 * len(self.first.positions) + 64) * count,
            f"a stack of {count} sets of weights",
            "work through it in parts",
        )
        return shape

    def batches(
        self, shape: tuple[int, ...], width: float = math.inf, sets: Indices | None = None
    ) -> Iterator[tuple[Band, Indices]]:
        """Yield parts of the band, each with the flat indices (F, B) of its rows in the stack.

        A vectorised band gives many frequencies at a time, if each row takes `width` values. Rows
        that differ in `sets`, which broadcast to the stack, count as of different frequencies.
        """
        if self.frequency.size == 1 and sets is None:
            yield self.band, np.arange(math.prod(shape))[None]
            return
        places = np.broadcast_to(self._places, shape).ravel()
        keys = places
        if sets is not None:
            keys = places * (sets.max() + 1) + np.broadcast_to(sets, shape).ravel()
        order = keys.argsort(kind="stable")
        keys = keys[order]
        starts = np.concatenate([[True], keys[1:] != keys[:-1], [True]]).nonzero()[0]
        counts = starts[1:] - starts[:-1]
        # Runs of frequencies with equally many rows; without repeated frequencies there is one.
        ends = [*((counts[1:] != counts[:-1]).nonzero()[0] + 1).tolist(), len(counts)]
        for first, end in zip([0, *ends], ends, strict=False):
            rows = order[starts[first] : starts[end]].reshape(end - first, -1)
            size = int(_BATCH / (width * rows.shape[1])) if self.vectorised else 1
            for own in chunks(len(rows), size):
                yield self.band.part(places[rows[own, 0]]), rows[own]

    def gather(
        self,
        compute: Callable[[Band, Indices], NDArray[Any]],
        shape: tuple[int, ...],
        width: float = math.inf,
        sets: Indices | None = None,
    ) -> NDArray[Any]:
        """Arrange the results (F, B, ...) of all the `batches` as `shape` + (...)."""
        count, stack = math.prod(shape), None
        for band, rows in self.batches(shape, width, sets):
            self.require_same_ports(band)
            result = compute(band, rows)
            if len(rows) == 1 and rows.size == count and result.shape[1] == count:
                return result.reshape(shape + result.shape[2:])
            if stack is None:
                stack = np.empty((count, *result.shape[2:]), dtype=result.dtype)
            stack[rows] = result
        assert stack is not None
        return stack.reshape(shape + stack.shape[1:])

    def each(self, compute: Callable[[Radiator], NDArray[Any]]) -> NDArray[Any]:
        """Stack one result for each frequency."""
        return self.gather(lambda band, _: compute(band[0])[None, None], self.frequency.shape)

    def groups(
        self, shape: tuple[int, ...], *, same_ports: bool = False
    ) -> Iterator[tuple[Radiator, Indices]]:
        """Yield the radiator at each distinct frequency, with its flat indices in the stack."""
        if self.frequency.size == 1:
            yield self.first, np.arange(math.prod(shape))
            return
        for band, rows in self.batches(shape):
            if same_ports:
                self.require_same_ports(band)
            yield band[0], rows[0]

    def require_same_ports(self, band: Band) -> None:
        if not band.vectorised and len(band[0].positions) != len(self.first.positions):
            raise ValueError(CHANGING_PORTS)


def take_rows(values: NDArray[Any], shape: tuple[int, ...], rows: Indices) -> NDArray[Any]:
    """Copy rows of `values` (..., K) as if it were broadcast to the stack and flattened."""
    if values.ndim == 1:
        return values[None].repeat(rows.size, axis=0).reshape(*rows.shape, -1)
    return np.broadcast_to(values, (*shape, values.shape[-1]))[np.unravel_index(rows, shape)]
