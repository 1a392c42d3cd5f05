"""Elements with no baffle."""

from functools import partial

from .._basics.types import Floats
from .elements import Element, Point, PulsatingSphere
from .identical import IdenticalMounting
from .monopole import Monopole
from .mounting import Mounting, refuse_overlap


def mount_in_free_water(element: Element, positions: Floats, normals: Floats | None) -> Mounting:
    if not isinstance(element, Point | PulsatingSphere):
        raise ValueError(f"element {element} needs a rigid surface: pass baffle=RigidPlane()")
    refuse_overlap(element, positions)
    source = partial(Monopole, radius=element._reach)
    return IdenticalMounting(positions, normals, element._reach, source)
