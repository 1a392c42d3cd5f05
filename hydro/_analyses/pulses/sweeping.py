"""Asks a model at the many frequencies of a pulse, most of which carry little of it."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import TypeAlias, TypeVar

import numpy as np

from hydro_core._threads import watcher

from ..._basics.accuracy import HeldWarnings, held_warnings, warn_accuracy
from ..._basics.geometry import GOLDEN
from ..._basics.progress import steps
from ..._basics.types import Complexes, Floats, Indices

# Gives K outputs (F, K) from rising frequencies, the input's spectrum at them or None for 1, and
# the error allowed as a share of the largest output.
Response: TypeAlias = Callable[[Floats, Complexes | None, float], Complexes]
_Item = TypeVar("_Item")

MOST_FREQUENCIES, _MOST_VALUES = 256, 2**22  # at a time
_LONGEST, _TO_JUDGE = 3600.0, 5.0  # seconds


class TooSlowError(ValueError):
    """The work would take hours."""


def paced(items: Sequence[_Item], task: str) -> Iterator[_Item]:
    """Take steps of about equal cost; refuse if they will take hours and nobody watches."""
    started = time.monotonic()
    for done, item in enumerate(steps(items, task)):
        elapsed = time.monotonic() - started
        remaining = elapsed * (len(items) - done) / max(done, 1)
        if elapsed > _TO_JUDGE and remaining > _LONGEST and watcher.get() is None:
            raise TooSlowError(
                f"the {task} of this pulse would take {remaining / 3600:.1f} hours or more: loosen "
                "the tolerance, use a smoother or longer pulse, or call it within "
                "hydro.progress(), which lets it run"
            )
        yield item


class Sweeper:
    """Asks a model in parts, and passes on its warnings about the `strong` band, once each.

    The frequency `zero` stands for 0 Hz, which a model may refuse. The model is asked `singly` if
    its frequencies share no work, and each may be costly.
    """

    def __init__(self, strong: tuple[float, float], zero: float, *, singly: bool) -> None:
        self._strong, self._zero, self.singly = strong, zero, singly
        self._warned: set[tuple[str, int]] = set()

    def parts(
        self,
        response: Response,
        frequencies: Floats,
        spectrum: Complexes | None,
        tolerance: float,
        width: int,
    ) -> Iterator[tuple[Indices, Complexes]]:
        """Yield some rows with their values, where each frequency needs room for `width` values."""

        def ask(rows: Indices) -> tuple[Complexes, HeldWarnings]:
            with held_warnings() as held:
                own = None if spectrum is None else spectrum[rows]
                values = response(frequencies[rows], own, tolerance)
            return values, {line: held[line] for line in held if line not in self._warned}

        everything = np.arange(len(frequencies))
        if frequencies[0] == self._zero:
            everything = everything[1:]
            with suppress(ValueError):  # a steady flow makes no sound, so nothing is lost
                yield (first := np.zeros(1, dtype=np.intp)), ask(first)[0]
        for rows in paced(self._split(everything, width), "frequencies"):
            values, new = ask(rows)
            own = frequencies[rows]
            strong = rows[(own >= self._strong[0]) & (own <= self._strong[1])]
            if new and len(strong):
                self._warn(new if len(strong) == len(rows) else ask(strong)[1])
            yield rows, values

    def _split(self, rows: Indices, width: int) -> list[Indices]:
        if self.singly:  # in an order that shows their mean cost early
            order = np.argsort((np.arange(len(rows)) - len(rows) // 4) * GOLDEN % 1)
            return list(rows[order, None])
        size = max(1, min(MOST_FREQUENCIES, _MOST_VALUES // width))
        return np.array_split(rows, -(-len(rows) // size)) if len(rows) else []

    def _warn(self, held: HeldWarnings) -> None:
        self._warned.update(held)
        for message in held.values():
            warn_accuracy(message)
