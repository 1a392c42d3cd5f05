"""What was done to a mesh."""

from dataclasses import dataclass

_COUNTS = {
    "repeated_faces": "dropped {} repeated face{}",
    "degenerate_faces": "dropped {} face{} of no area",
    "t_junctions": "closed {} T-junction{}",
    "inner_shells": "dropped {} inner shell{}",
    "inner_faces": "dropped {} face{} of inner walls and loose sheets",
    "united_parts": "united {} part{}",
}


@dataclass(frozen=True)
class Repairs:
    """What hydro did to a mesh before it would solve it. It is false if that was nothing.

    `str` gives it in words. Faces are counted as triangles. Welding vertices, which drops faces
    that have one vertex twice, and turning faces outward are part of reading any mesh, and are not
    counted.

    Attributes
    ----------
    wrap : float or None
        The width in m of the gaps that were sealed, if the mesh was wrapped.
    remesh : float or None
        The wavelength in m for which remeshing was asked, even if the mesh was coarse enough.
    moved : float
        The farthest that the surface has moved from the given one, in m.
    repeated_faces : int
        Faces that were dropped because another has the same corners, in either sense.
    degenerate_faces : int
        Faces that were dropped because their corners lie in a line.
    t_junctions : int
        Vertices that lay on an edge of another face, which was split there.
    inner_shells : int
        Closed parts that were dropped because they lie wholly within the others.
    inner_faces : int
        Faces of inner walls, and of loose sheets in the body or on it, that were dropped.
    united_parts : int
        Closed parts that overlapped or lay against each other, and were replaced by their union.
    """

    wrap: float | None = None
    remesh: float | None = None
    moved: float = 0.0
    repeated_faces: int = 0
    degenerate_faces: int = 0
    t_junctions: int = 0
    inner_shells: int = 0
    inner_faces: int = 0
    united_parts: int = 0

    def __bool__(self) -> bool:
        return self != Repairs()

    def __str__(self) -> str:
        steps = [
            words.format(f"{count:,}", "s" * (count > 1))
            for name, words in _COUNTS.items()
            if (count := getattr(self, name))
        ]
        if self.wrap is not None:
            steps.append(f"wrapped the mesh, sealing gaps narrower than {self.wrap:.3g} m")
        if self.remesh is not None:
            steps.append(f"remeshed for a wavelength of {self.remesh:.3g} m")
        if self.moved:
            steps.append(f"moved the surface by at most {self.moved:.2g} m")
        return "; ".join(steps) or "no repairs"
