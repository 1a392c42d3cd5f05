"""What was done to a mesh."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Repairs:
    """What hydro did to a mesh before it would solve it. It is false if that was nothing.

    Attributes
    ----------
    wrap : float or None
        The width in m of the gaps that were sealed, if the mesh was wrapped.
    remesh : float or None
        The wavelength in m for which it was remeshed, if it was.
    moved : float
        The farthest that the surface has moved from the given one, in m.
    """

    wrap: float | None = None
    remesh: float | None = None
    moved: float = 0.0

    def __bool__(self) -> bool:
        return self != Repairs()
