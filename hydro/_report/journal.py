"""Everything that the reader must be warned of."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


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
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                yield
            finally:
                for warning in caught:
                    self.raised[str(warning.message)] = warning.category
                    if issubclass(warning.category, UserWarning | RuntimeWarning):
                        self.add(str(warning.message), place)

    @contextmanager
    def attempt(self, place: str) -> Iterator[None]:
        """Also note a refusal, so that one missing part does not cost the whole page."""
        try:
            with self.recording(place):
                yield
        except (ValueError, MemoryError) as error:
            self.add(f"Left out: {error}", place)
