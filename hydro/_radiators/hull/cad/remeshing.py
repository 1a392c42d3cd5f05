"""A mesh that is no finer than a wave needs, and has no slivers."""

from ..surface import Surface


def remeshed(surface: Surface, wavelength: float) -> tuple[Surface, float]:
    """Keep sharp edges and seams. Also give the farthest that the surface moved, in m."""
    raise NotImplementedError
