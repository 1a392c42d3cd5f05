"""Everything that the reader must be warned of."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class Journal:
    def __init__(self) -> None:
        self.raised: dict[str, type[Warning]] = {}
        self.places: dict[str, list[str]] = {}

    def add(self, message: str, place: str = "") -> None:
        places = self.places.setdefault(message, [])
        if place and place not in places:
            places.append(place)

    @contextmanager
    def recording(self, place: str = "") -> Iterator[None]:
        """Note the block's warnings. Those meant for programmers are only kept to pass on."""
        thread, show = threading.get_ident(), warnings.showwarning

        def note(message: Warning | str, category: type[Warning], *more: Any) -> None:
            if threading.get_ident() != thread:  # another thread's work is not this page's
                show(message, category, *more)
                return
            self.raised[str(message)] = category
            if issubclass(category, UserWarning | RuntimeWarning):
                self.add(str(message), place)

        with warnings.catch_warnings(action="always"):
            warnings.showwarning = note  # type: ignore[assignment]
            yield

    @contextmanager
    def attempt(self, place: str) -> Iterator[None]:
        """Also note a refusal, so that one missing part does not cost the whole page."""
        try:
            with self.recording(place):
                yield
        except (ValueError, MemoryError) as error:
            self.add(f"Left out: {error}", place)
