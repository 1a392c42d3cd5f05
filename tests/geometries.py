"""Seeded arrays with and without structure, in any order, orientation and place."""

import numpy as np
from scipy.spatial.transform import Rotation

import hydro


def lattice_points(rng, rank, *, most=14, outline="whole"):
    """An oblique lattice in the x-y plane or in space, no two sites closer than 0.4 m."""
    basis = np.tril(rng.uniform(-0.3, 0.3, (3, 3)), -1) + np.diag(rng.uniform(0.45, 0.9, 3))
    sides = rng.integers(3, [most * most, most, most // 2 + 1][rank - 1], rank)
    indices = np.indices(sides).reshape(rank, -1).T
    points = indices @ basis[:rank]
    if outline == "holes":
        return points[
            rng.permutation(len(points))[: max(2, int(len(points) * rng.uniform(0.4, 1)))]
        ]
    if outline == "round":
        distances = np.linalg.norm(points - points.mean(axis=0), axis=1)
        return points[distances <= np.quantile(distances, 0.6)]
    return points


def irregular_points(rng, dimension, most=14):
    """A lattice whose sites are moved by up to 4 cm."""
    points = lattice_points(rng, dimension, most=most)
    return points + rng.uniform(-0.04, 0.04, points.shape) * (np.arange(3) < dimension)


def ring_points(rng, *, flat=False, missing=0):
    """Staggered rings about z, of one radius or in one plane."""
    n_steps, n_rings = rng.integers(7, 30), rng.integers(1, 5)
    radius, rings = 0.5 * n_steps / 6, np.arange(n_rings)[:, None]
    azimuths = (np.arange(n_steps) + rng.random((n_rings, 1))) * 360 / n_steps
    radii, heights = (
        (radius + 0.5 * rings, 0 * rings) if flat else (radius + 0 * rings, 0.5 * rings)
    )
    points = hydro.direction(azimuths) * radii[..., None] + heights[..., None] * [0, 0, 1]
    return rng.permutation(points.reshape(-1, 3))[missing:]


def anywhere(rng, points, *arguments, **options):
    """Shuffle the points, then turn and shift their array with its baffle."""
    turn = Rotation.random(rng=rng).as_rotvec(degrees=True)
    array = hydro.Array(rng.permutation(points), *arguments, **options)
    return array.rotated(turn, np.linalg.norm(turn)).moved(rng.uniform(-1, 1, 3))


def used_by(function, *arguments, **options):
    """Give a call's result, and the methods that it used."""
    with hydro.methods_used() as used:
        result = function(*arguments, **options)
    return result, [choice.method for choice in used]
