"""Asks a model at the many frequencies of a pulse, most of which carry little of it."""

import re
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TypeAlias, TypeVar

import numpy as np

from hydro_core._threads import watcher

from ..._basics.accuracy import AccuracyWarning, warn_accuracy
from ..._basics.progress import steps
from ..._basics.types import Complexes, Floats, Indices

# Gives K outputs (F, K) from rising frequencies, the input's spectrum at them or None for 1, and
# the error allowed as a share of the largest output.
Response: TypeAlias = Callable[[Floats, Complexes | None, float], Complexes]
_Item = TypeVar("_Item")

MOST_FREQUENCIES, _MOST_VALUES = 256, 2**22  # at a time
_LONGEST, _TO_JUDGE = 3600.0, 5.0  # seconds
_GOLDEN = 0.6180339887498949
# A band's warning about curves through its frequencies, which a pulse's own checks make needless.
_OF_CURVES = "the frequencies step over"
# The filters of warnings belong to the whole process.
_FILTERS = threading.RLock()


class TooSlowError(ValueError):
    """The work would take hours."""


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Hold back the accuracy warnings of a block, whose texts then fill the list."""
    texts: list[str] = []
    with _FILTERS, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        yield texts
    for one in caught:
        if issubclass(one.category, AccuracyWarning):
            texts.append(str(one.message))
        else:
            warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)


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
    """A model warns only of the `strong` band, and of each thing once.

    It is asked `singly` if its frequencies share no work, and each may be costly.
    """

    def __init__(self, strong: tuple[float, float], zero: float, *, singly: bool) -> None:
        self._strong, self._zero, self.singly = strong, zero, singly
        self._warned: set[str] = set()

    def parts(
        self,
        response: Response,
        frequencies: Floats,
        spectrum: Complexes | None,
        tolerance: float,
        width: int,
    ) -> Iterator[tuple[Indices, Complexes]]:
        """Yield some rows with their values, where each frequency needs room for `width` values."""

        def ask(rows: Indices) -> tuple[Complexes, list[str]]:
            with held_warnings() as texts:
                own = None if spectrum is None else spectrum[rows]
                values = response(frequencies[rows], own, tolerance)
            new = (text for text in texts if _gist(text) not in self._warned)
            return values, [text for text in new if not text.startswith(_OF_CURVES)]

        everything = np.arange(len(frequencies))
        if frequencies[0] == self._zero:
            everything = everything[1:]
            with suppress(ValueError):  # a steady flow makes no sound, so nothing is lost
                yield (first := np.zeros(1, dtype=np.intp)), ask(first)[0]
        for rows in paced(self._split(everything, width), "frequencies"):
            values, texts = ask(rows)
            own = frequencies[rows]
            strong = rows[(own >= self._strong[0]) & (own <= self._strong[1])]
            if texts and len(strong):
                self._warn(texts if len(strong) == len(rows) else ask(strong)[1])
            yield rows, values

    def _split(self, rows: Indices, width: int) -> list[Indices]:
        if self.singly:  # in an order that shows their mean cost early
            order = np.argsort((np.arange(len(rows)) - len(rows) // 4) * _GOLDEN % 1)
            return list(rows[order, None])
        size = max(1, min(MOST_FREQUENCIES, _MOST_VALUES // width))
        return np.array_split(rows, -(-len(rows) // size)) if len(rows) else []

    def _warn(self, texts: list[str]) -> None:
        for text in texts:
            if _gist(text) not in self._warned:
                self._warned.add(_gist(text))
                warn_accuracy(text)


def _gist(text: str) -> str:
    return re.sub(r"[-+]?\d[\d.,]*(e[-+]?\d+)?", "", text)
