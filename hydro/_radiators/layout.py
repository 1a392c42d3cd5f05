"""Which elements an array has, where they are and how they are turned."""

from dataclasses import dataclass, replace
from types import UnionType
from typing import Self

import numpy as np

from .._basics.caching import cached_property
from .._basics.distinct import distinct_rows, distinct_together
from .._basics.geometry import across, default_width_axes
from .._basics.types import Flags, Floats, Indices
from .elements import Element

# Positions rounded to a tenth of a millimetre, as in a drawing, count as on a surface.
DRAWING_ROUNDING = 1e-4
# So do those within this share of a body's radius, or of a flat element's size.
SURFACE_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Layout:
    positions: Floats
    kinds: tuple[Element, ...]  # the distinct elements
    kind_of: Indices
    normals: Floats | None
    width_axes: Floats | None

    @property
    def reach(self) -> float:
        return max(kind.reach for kind in self.kinds)

    @property
    def half_sizes(self) -> Floats:
        return np.array([kind.half_sizes for kind in self.kinds])[self.kind_of]

    @property
    def least_half_size(self) -> float:
        """Half the least width or height that any element has; 0 for points."""
        return min((half for kind in self.kinds for half in kind.half_sizes if half), default=0.0)

    def all_are(self, types: type | UnionType) -> bool:
        return all(isinstance(kind, types) for kind in self.kinds)

    def require(self, where: str, hint: str, *families: type | UnionType) -> None:
        """Refuse elements that are not all of one of these families."""
        family = next((f for f in families if isinstance(self.kinds[0], f)), None)
        for index, kind in enumerate(self.kinds):
            if family is None or not isinstance(kind, family):
                suited = any(isinstance(kind, other) for other in families)
                problem = (
                    f"cannot share an array with {self.kinds[0]}: use one kind" if suited else hint
                )
                number = int(np.argmax(self.kind_of == index))
                raise ValueError(f"element {number} is {kind}, which {where} {problem}")

    def only_kind(self) -> Element:
        if len(self.kinds) > 1:
            raise ValueError(
                f"element {np.argmax(self.kind_of == 1)} is {self.kinds[1]}, unlike "
                f"{self.kinds[0]}: in such an array all elements must be the same; use one"
            )
        return self.kinds[0]

    def facing(self, normals: Floats, surface: str) -> Self:
        """Give the layout with a surface's normals, refusing any that were given otherwise."""
        normals = np.broadcast_to(normals, self.positions.shape)
        if self.normals is not None and self.reach:
            # Two degrees leave room for normals taken from rounded positions.
            tilted = np.linalg.norm(self.normals - normals, axis=1) > 0.035
            if tilted.any():
                first = int(tilted.argmax())
                raise ValueError(
                    f"normals: element {first} faces {self.normals[first].tolist()}, but a piston "
                    f"faces as the {surface} does, {normals[first].tolist()}; leave normals out"
                )
        return replace(self, normals=normals)

    def turned(self) -> Self:
        """Give the layout with unit width axes across its normals."""
        assert self.normals is not None
        if self.width_axes is None:
            return replace(self, width_axes=default_width_axes(self.normals))
        along = np.linalg.norm(np.cross(self.normals, self.width_axes), axis=1) < 1e-6
        if along.any():
            raise ValueError(
                f"width_axes: that of element {along.argmax()} lies along its normal; "
                "give a direction across the face"
            )
        square = np.abs(np.vecdot(self.normals, self.width_axes))[:, None] < 1e-15
        axes = np.where(square, self.width_axes, across(self.width_axes, self.normals))
        return replace(self, width_axes=axes)

    def with_images(self, normal: Floats, point: Floats) -> Self:
        """Give the elements, and after them their mirror images in a plane."""

        def both(vectors: Floats, heights: Floats) -> Floats:
            return np.concatenate([vectors, vectors - 2 * np.outer(heights, normal)])

        normals, width_axes = (
            None if vectors is None else both(vectors, vectors @ normal)
            for vectors in (self.normals, self.width_axes)
        )
        return replace(
            self,
            positions=both(self.positions, (self.positions - point) @ normal),
            kind_of=np.tile(self.kind_of, 2),
            normals=normals,
            width_axes=width_axes,
        )

    def common_axis(self) -> Floats:
        """Give the one direction along which all the elements' widths must lie."""
        assert self.width_axes is not None
        askew = np.linalg.norm(np.cross(self.width_axes, self.width_axes[0]), axis=1) > 1e-9
        if askew.any():
            raise ValueError(
                f"width_axes: element {askew.argmax()} is not parallel to element 0, "
                f"as every {type(self.kinds[0]).__name__} must be"
            )
        return self.width_axes[0]

    def kind_pairs(self) -> Indices:
        """Label every pair of elements by their two kinds, in a shape that broadcasts to (N, N)."""
        if len(self.kinds) == 1:
            return np.zeros((1, 1), dtype=np.intp)
        return self.kind_of[:, None] * len(self.kinds) + self.kind_of

    def by_kinds(self, first: Indices, second: Indices) -> list[Indices]:
        """Group pairs of elements by their two kinds."""
        if len(self.kinds) == 1:
            return [np.arange(len(first))]
        return members(distinct_together([self.kind_of[first], self.kind_of[second]])[1])

    @cached_property
    def frames(self) -> Floats:
        """Give each element's width axis, height axis and normal as rows, shape (N, 3, 3)."""
        assert self.normals is not None
        assert self.width_axes is not None
        heights = np.cross(self.normals, self.width_axes)
        return np.stack([self.width_axes, heights, self.normals], axis=1)

    @cached_property
    def alike(self) -> tuple[Indices, Indices]:
        """Give one element of each kind and orientation, and for every element which it is like."""
        vectors = [vector for vector in (self.normals, self.width_axes) if vector is not None]
        columns = [(column, 1.0) for vector in vectors for column in vector.T]
        return distinct_rows((self.kind_of, 0), *columns)


def members(labels: Indices) -> list[Indices]:
    """List the indices that carry each label, for labels that count from 0."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.cumsum(np.bincount(labels))[:-1])


def refuse_first(
    wrong: Flags, distances: Floats, name: str, sides: tuple[str, str], hint: str
) -> None:
    """Name the first wrong entry, whose signed distance lies to one of two `sides` of a surface."""
    if wrong.any():
        first = int(wrong.argmax())
        side = sides[0] if distances[first] < 0 else sides[1]
        raise ValueError(f"{name.format(first)} is {abs(distances[first]):.6g} m {side}: {hint}")
