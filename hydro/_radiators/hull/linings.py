"""The surfaces that cover a mesh's faces, and what they are at one frequency."""

import cmath
import math
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._basics.medium import Medium
from ..._basics.types import Complexes, Indices
from ..surfaces.surface import (
    PistonFaces,
    SurfaceLike,
    checked_pistons,
    checked_surface,
    reaction,
    varies,
)
from .surface import Surface

FaceSurfaces: TypeAlias = (
    SurfaceLike | Sequence[SurfaceLike] | NDArray[Any] | Mapping[Any, SurfaceLike]
)

# An admittance of this many over the body's unit of length leaves nothing of the rigid terms.
SOFT = 1e12


@dataclass(frozen=True)
class Linings:
    """The distinct surfaces, to which a mesh's `linings` point. The first is the rigid one."""

    surfaces: tuple[SurfaceLike, ...] = ("rigid",)
    pistons: PistonFaces = "rigid"

    @property
    def may_resonate(self) -> bool:
        """A spring resonates with the water's mass, even if its impedance is held fixed."""
        return any(
            varies(one) or (isinstance(one, complex) and one.imag < 0) for one in self.surfaces
        )

    def of_faces(self, mesh: Surface) -> SurfaceLike | NDArray[Any]:
        """Give the surface that all the faces have, or else that of each."""
        numbers = mesh.lining_numbers
        if not np.ptp(numbers):
            return self.surfaces[numbers[0]]
        return np.fromiter(self.surfaces, object)[numbers]

    def wetted(self, mesh: Surface) -> Indices:
        """Give each face's lining, once the faces of rigid ports have been set into it."""
        numbers = mesh.lining_numbers
        return np.where(mesh.labels < 0, numbers, 0) if self.pistons == "rigid" else numbers

    def admittances(self, frequency: float, medium: Medium, unit: float) -> tuple[complex, ...]:
        """Give each surface's g = jkρc/z in 1/m, so that ∂p/∂n = g p. A soft one's is infinite."""
        k = medium.wavenumber(frequency)
        return tuple(
            complex(1j * k * velocity / pressure)
            if abs(k * unit * velocity) < SOFT * abs(pressure)
            else math.inf
            for pressure, velocity in (reaction(one, frequency, medium) for one in self.surfaces)
        )


RIGID = Linings()


def losses(admittances: Complexes) -> NDArray[np.float64]:
    """Give Im g, without what rounding leaves in that of lossless layers."""
    return np.where(admittances.imag > 1e-12 * np.abs(admittances), admittances.imag, 0)


def slow_wavenumber(admittance: complex, wavenumber: float) -> float:
    """Give the wavenumber that a mesh must follow on a lining, which guides waves if springy.

    A wave that dies within its own length stays by the seams, where the mesh is graded anyway.
    """
    if not admittance.real < 0:
        return wavenumber
    guided = cmath.sqrt(wavenumber**2 + admittance**2)
    lasting = 1 - abs(guided.imag) / max(guided.real, 1e-300)
    # One that is bound closely and lasts runs round the body, and gathers an error of phase.
    margin = 0.5 * max(lasting, 0) ** 4 * (1 - wavenumber**2 / max(abs(guided), wavenumber) ** 2)
    return max(wavenumber, guided.real * lasting * (1 + margin))


class Covering(NamedTuple):
    """The surfaces of the given faces."""

    surfaces: list[SurfaceLike]
    numbers: Indices  # of each face's

    @property
    def claims(self) -> Indices:
        """For mending: 0 for a rigid face, and a negative number for each other surface."""
        plain = [str(one) if isinstance(one, str) else one for one in self.surfaces]
        return -_distinct(["rigid", *plain])[1][1:][self.numbers]


def covering_of(surface: FaceSurfaces, groups: ArrayLike | None, n_faces: int) -> Covering:
    if isinstance(surface, Mapping):
        given, numbers = _by_group(surface, groups, n_faces)
    elif isinstance(surface, Iterable) and not isinstance(surface, str) and _has_axis(surface):
        given, numbers = _by_face(list(surface), n_faces)
    else:
        given, numbers = [checked_surface(surface)], np.zeros(n_faces, np.intp)
    return Covering(given, numbers)


def lined(
    mesh: Surface, owners: Indices, covering: Covering, pistons: PistonFaces
) -> tuple[Surface, Linings]:
    """Cover a mended mesh, whose triangles come from the `owners` among the given faces."""
    used, numbers = np.unique(covering.numbers[owners], return_inverse=True)
    kept = [covering.surfaces[number] for number in used]
    firsts, places = _distinct(["rigid", *kept])
    linings = Linings(
        ("rigid", *(kept[first - 1] for first in firsts[1:])), checked_pistons(pistons)
    )
    return replace(mesh, linings=places[1:][numbers]) if len(firsts) > 1 else mesh, linings


def _has_axis(values: object) -> bool:
    return getattr(values, "ndim", 1) > 0


def _distinct(values: Sequence[Any]) -> tuple[list[int], Indices]:
    """Give where each distinct value first stands, and which of them every value is."""
    known: dict[object, int] = {}
    places = np.empty(len(values), np.intp)
    for row, value in enumerate(values):
        try:
            places[row] = known.setdefault((type(value), value), len(known))
        except TypeError:  # it has no hash
            places[row] = known.setdefault(id(value), len(known))
    return np.unique(places, return_index=True)[1].tolist(), places


def _by_face(surfaces: list[Any], n_faces: int) -> tuple[list[SurfaceLike], Indices]:
    if len(surfaces) != n_faces:
        raise ValueError(
            f"surface lists {len(surfaces)} surfaces for {n_faces} faces: give one for all, one "
            "for each face, or a mapping from face groups"
        )
    firsts, places = _distinct(surfaces)
    return [checked_surface(surfaces[row], f"surface[{row}]") for row in firsts], places


def _by_group(
    surfaces: Mapping[Any, Any], groups: ArrayLike | None, n_faces: int
) -> tuple[list[SurfaceLike], Indices]:
    if groups is None:
        raise ValueError("surface is a mapping, so give groups: a name or number for each face")
    if np.shape(groups) != (n_faces,):
        raise ValueError(
            f"groups must have shape ({n_faces},), a name or number for each face; "
            f"got {np.shape(groups)}"
        )
    names = np.asarray(groups, dtype=object).tolist()
    firsts, places = _distinct(names)
    present = [names[row] for row in firsts]
    for name in surfaces:
        if name not in present:
            raise ValueError(
                f"surface: no face is in the group {name!r}; the groups are {reprlib.repr(present)}"
            )
    return [
        checked_surface(surfaces.get(one, "rigid"), f"surface[{one!r}]") for one in present
    ], places
