"""A picture that is yet to be drawn."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .._plot.canvas import Projection


class Sketch(NamedTuple):
    title: str
    caption: str
    draw: Callable[..., Any]  # takes `ax`
    projection: Projection = "rectilinear"
