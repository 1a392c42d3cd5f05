"""What is wrong with a mesh, and where."""

from collections.abc import Mapping

from ...._basics.types import Floats


class MeshError(ValueError):
    """A mesh has defects whose repair has more than one meaning.

    Attributes
    ----------
    defects : mapping
        From each kind of defect, in words, to its places in m: polygons (K, corners, 3), of which
        one corner is a point and two are an edge.
    triangles : ndarray
        The mesh, shape (F, 3, 3), in m.
    wrap : float or None
        A value of `wrap`, in m, that would serve.
    """

    defects: Mapping[str, Floats]
    triangles: Floats
    wrap: float | None
