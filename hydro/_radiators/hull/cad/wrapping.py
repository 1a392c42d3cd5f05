"""The closed outer skin of any soup of faces."""

from ..surface import Surface
from .repairs import Repairs
from .soup import Soup


def wrapped(soup: Soup, gap: float) -> tuple[Surface, Repairs]:
    """Give the skin that seals gaps narrower than `gap`; its labels are the nearest given faces."""
    raise NotImplementedError


def serving_gap(soup: Soup) -> float | None:
    """Give a round `gap` with which `wrapped` would serve, or None if there is none."""
    return None
