"""Mirror planes at right angles to one another that map a set of points onto itself."""

import numpy as np

from ..._basics.accuracy import EPSILON
from ..._basics.types import Floats, Indices

# Sorting along this direction, which no array is regular in, pairs points with their images.
_SKEW = np.array([0.7390851332151607, 0.5671432904097838, 0.3634105021278549])
_MOST_OUTERMOST = 16


def mirror_orbits(points: Floats) -> Indices:
    """List the images of n of the points under G = 1, 2, 4 or 8 combinations of mirrors, (G, n).

    Bit i of the row says whether mirror i has acted. A point on a mirror is its own image. The
    symmetry holds to the rounding of the points' offsets from their centroid.
    """
    offsets = points - points.mean(axis=0)
    radii = np.linalg.norm(offsets, axis=1)
    slack, order = 16 * EPSILON * radii.max(), np.argsort(offsets @ _SKEW)
    # A mirror exchanges points that are equally far out.
    outermost = offsets[radii >= radii.max() - slack][:_MOST_OUTERMOST]
    chords = (outermost[:2, None] - outermost).reshape(-1, 3)
    chords = chords[chords.any(axis=1)]

    images, normals = np.arange(len(points))[None], np.empty((0, 3))
    for normal in (*np.eye(3), *(chords / np.linalg.norm(chords, axis=1)[:, None])):
        heights = offsets @ normal
        if np.any(np.abs(normals @ normal) > 1e-9) or np.abs(heights).max() <= slack:
            continue
        reflected, image = offsets - 2 * heights[:, None] * normal, np.empty_like(order)
        image[np.argsort(reflected @ _SKEW)] = order
        commutes = (image[images] == images[:, image]).all() and (image[image] == images[0]).all()
        if commutes and np.abs(offsets[image] - reflected).max() <= slack:
            images, normals = np.vstack([images, image[images]]), np.vstack([normals, normal])
    return images[:, images.min(axis=0) == images[0]]
