"""Hulls and bodies from the files that CAD programs write."""

import os
import reprlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from .._antennas.array import WATER
from .._antennas.body import Body
from .._basics.accuracy import warn_accuracy
from .._basics.checks import require_path
from .._basics.medium import Medium
from .._radiators.hull.baffle import Hull
from .._radiators.hull.model import EDGES_PER_WAVELENGTH
from .array_columns import METRES
from .limits import read_bytes
from .mesh_formats import FileMesh, parsed

# Few hulls that can be meshed whole are longer, and few drawn in millimetres are shorter.
_SUSPECT_SIZE = 100.0


def read_hull(
    path: str | os.PathLike[str],
    *,
    units: str | None = None,
    edges_per_wavelength: float = EDGES_PER_WAVELENGTH,
) -> Hull:
    """Read a `Hull` from an STL, OBJ, PLY or Gmsh file of up to 256 MiB.

    These formats do not say their `units`: "m", "cm", "mm", "in" or "ft". Without them the file is
    taken to be in metres, with a warning if that makes it over 100 m long.
    """
    with _reading(path, units) as mesh:
        return Hull(mesh.vertices, mesh.faces, edges_per_wavelength=edges_per_wavelength)


def read_body(
    path: str | os.PathLike[str],
    ports: str | Iterable[str],
    *,
    units: str | None = None,
    medium: Medium = WATER,
    edges_per_wavelength: float = EDGES_PER_WAVELENGTH,
) -> Body:
    """Read a `Body` whose `ports` are face groups of the file; otherwise as `read_hull`.

    Groups are an OBJ file's groups, a Gmsh file's physical surfaces or a text STL file's solids.
    Each entry of `ports` is a name, or a pattern such as "piston*" for every group that it
    matches, in the file's order. All other faces are rigid.
    """
    wanted = list(ports) if isinstance(ports, Iterable) and not isinstance(ports, str) else [ports]
    if not wanted or not all(isinstance(name, str) for name in wanted):
        raise ValueError(f"ports must be names of face groups, got {reprlib.repr(ports)}")
    with _reading(path, units) as mesh:
        names = [name for entry in wanted for name in _matching(str(entry), list(mesh.groups))]
        labels = np.full(len(mesh.faces), -1)
        for number, name in enumerate(names):
            if (other := labels[mesh.groups[name]].max(initial=-1)) >= 0:
                raise ValueError(
                    f"ports: groups {names[other]!r} and {name!r} share faces; name each face once"
                )
            labels[mesh.groups[name]] = number
        return Body(
            mesh.vertices,
            mesh.faces,
            labels,
            medium=medium,
            names=names,
            edges_per_wavelength=edges_per_wavelength,
        )


def _matching(pattern: str, groups: list[str]) -> list[str]:
    found = [pattern] if pattern in groups else [g for g in groups if fnmatchcase(g, pattern)]
    if not found:
        nearest = get_close_matches(pattern, groups, 8, 0)
        cure = (
            f"the nearest are {', '.join(map(repr, nearest))}"
            if groups
            else "it has no groups, so use read_hull and place the elements by position"
        )
        raise ValueError(f"ports: {pattern!r} has no face, as the file has no such group; {cure}")
    return found


@contextmanager
def _reading(path: str | os.PathLike[str], units: str | None) -> Iterator[FileMesh]:
    """Yield the mesh in metres, and put the file's name before any fault found in it."""
    require_path(path)
    if units is not None and (not isinstance(units, str) or units not in METRES):
        raise ValueError(f"units must be one of {', '.join(map(repr, METRES))}; got {units!r}")
    if_open = ""
    try:
        mesh = parsed(read_bytes(Path(path)), Path(path).suffix.lower())
        if not mesh.faces:
            raise ValueError(
                "the file has no faces: export the body's surface, not only its volume"
            )
        vertices = np.asarray(mesh.vertices, dtype=float) * METRES[units or "m"]
        if_open = mesh.if_open
        yield mesh._replace(vertices=vertices)
    except ValueError as error:
        cause = if_open if str(error).startswith("the mesh is open") else ""
        raise ValueError(f"{os.fspath(path)}: {error}{cause}") from None
    if units is None and (size := np.ptp(vertices, axis=0).max()) > _SUSPECT_SIZE:
        warn_accuracy(
            f"{os.fspath(path)} is {size:.4g} m long, which suggests millimetres read as metres: "
            'say units="mm", or units="m" if it is right'
        )
