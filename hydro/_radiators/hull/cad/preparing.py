"""The steps from given faces to a hull's surface, in their order."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...._basics.checks import positive_number
from ...._basics.types import Indices
from ..surface import Surface
from .mending import mended
from .remeshing import remeshed
from .repairs import Repairs
from .soup import Soup
from .wrapping import wrapped


class Closed(NamedTuple):
    surface: Surface  # without labels
    owners: Indices  # the given face that each of its triangles comes from
    repairs: Repairs


def closed(soup: Soup, claims: Indices, wrap: float | None = None) -> Closed:
    """`claims` say which of the given faces stays where they lie on each other, as in `mended`."""
    gap = None if wrap is None else positive_number(wrap, "wrap")
    surface, repairs = mended(soup, claims) if gap is None else wrapped(soup, gap)
    bare = replace(surface, labels=np.full(len(surface.faces), -1))
    return Closed(bare, surface.labels, repairs)


def for_wave(surface: Surface, repairs: Repairs, remesh: float | None) -> tuple[Surface, Repairs]:
    """Remesh if that is asked for. It comes last, since it keeps the seams of ports and linings."""
    if remesh is None:
        return surface, repairs
    wavelength = positive_number(remesh, "remesh")
    surface, moved = remeshed(surface, wavelength)
    return surface, replace(repairs, remesh=wavelength, moved=repairs.moved + moved)
