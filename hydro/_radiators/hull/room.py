"""Whether a hull's faces may fit in memory, told while they are still being split."""

import math

import numpy as np

from ..._basics.caching import cached_property
from ..._basics.geometry import spread_sample
from ..._basics.memory import fits, require_memory
from ..._basics.types import Floats
from .gridded import least_cell_bytes, least_grid_bytes
from .layers import dense_bytes
from .methods import REVOLVED, release_layers
from .surface import Surface

# From so many faces on, a mesh's size is that of a sample, and its largest faces are split.
MANY_FACES = 2**16


class Room:
    """For meshes of one surface, whose edges will in the end be halved `quarterings` times."""

    def __init__(self, surface: Surface, n_ports: int, quarterings: int) -> None:
        self._surface, self._n_ports, self._quarterings = surface, n_ports, quarterings

    @cached_property
    def extremes(self) -> Floats:
        """The vertices, or of very many a sample that spans nearly as much."""
        vertices = self._surface.vertices
        if len(self._surface.faces) <= MANY_FACES:
            return vertices
        ends = [end(vertices, axis=0) for end in (np.argmin, np.argmax)]
        return vertices[np.concatenate([spread_sample(len(vertices), 8192), *ends])]

    def require(self, wavenumber: float, n_faces: float, side: float, finished: bool) -> None:
        """Refuse faces of at most this rms side if neither the matrix nor a grid can hold them.

        A wavenumber of 0 stands for any frequency.
        """
        surface, total = self._surface, n_faces * 4**self._quarterings
        if fits(n_bytes := dense_bytes(total, self._n_ports)):
            return
        side = min(surface.largest_side, side) / 2**self._quarterings
        cells = least_cell_bytes(self.extremes, wavenumber) if wavenumber else 0
        grid = least_grid_bytes(total, float(surface.areas.sum()), side) + cells
        if fits(n_bytes := min(n_bytes, grid)):
            return
        release_layers()
        hint = _likely_cause(float(np.ptp(surface.vertices, axis=0).max()), wavenumber)
        if not finished:
            hint = f"the finished mesh needs at least that, and maybe many times more; {hint}"
        count = f"{'about' if finished else 'at least'} {total:.3g}"
        require_memory(n_bytes, f"a boundary-element model of {count} faces", f"{hint}; {REVOLVED}")


def _likely_cause(extent: float, wavenumber: float) -> str:
    if not wavenumber:
        return (
            "small elements and fine details need this many at any frequency; use fewer "
            "elements, a simpler hull or a lower edges_per_wavelength"
        )
    if extent > 30:
        return (
            f"the hull is {extent:.4g} m long, so millimetres read as metres are the likely "
            'cause; scale the vertices or read the file with units="mm"'
        )
    return (
        f"the hull is {extent:.4g} m long, {extent * wavenumber / (2 * math.pi):.3g} "
        "wavelengths; check the units, or use a lower frequency, a shorter hull or fewer "
        "elements"
    )
