"""Meshes for the tests of bodies, made without hydro."""

import numpy as np


def octahedral_sphere(times):
    """The unit sphere with 8 * 4**times faces, each with vertices of its own."""
    signs = np.array([[x, y, z] for x in (1, -1) for y in (1, -1) for z in (1, -1)])
    corners = signs[:, None] * np.eye(3)
    for _ in range(times):
        middles = corners[:, [1, 2, 0]] + corners[:, [2, 0, 1]]
        nodes = np.hstack([corners, middles / np.linalg.norm(middles, axis=2, keepdims=True)])
        corners = nodes[:, [0, 5, 4, 1, 3, 5, 2, 4, 3, 3, 4, 5]].reshape(-1, 3, 3)
    return corners.reshape(-1, 3), np.arange(3 * len(corners)).reshape(-1, 3)


def gridded_box(*ticks):
    """Quadrilaterals over a box whose axes are cut at these ticks."""
    quads = []
    for axis in range(3):
        u, v = ticks[(axis + 1) % 3], ticks[(axis + 2) % 3]
        for level in ticks[axis][0], ticks[axis][-1]:
            grid = np.stack(np.broadcast_arrays(level, *np.meshgrid(u, v)), axis=-1)
            cells = np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2)
            quads.append(np.roll(cells, axis, axis=-1).reshape(-1, 3))
    vertices = np.concatenate(quads).astype(float)
    return vertices, np.arange(len(vertices)).reshape(-1, 4)


def centres(vertices, faces):
    return vertices[faces].mean(axis=1)


def volume(body):
    a, b, c = body.vertices[body.faces].transpose(1, 0, 2)
    return np.vecdot(np.cross(a, b), c).sum() / 6


def lathed(radii, heights, segments):
    """Quadrilaterals of a profile turned about z."""
    turns = np.outer(radii, np.exp(2j * np.pi * np.arange(segments) / segments)).ravel()
    ring, step = np.indices((len(radii) - 1, segments)).reshape(2, -1, 1)
    faces = (ring + np.array([0, 0, 1, 1])) * segments + (step + np.array([0, 1, 1, 0])) % segments
    return np.column_stack([turns.real, turns.imag, np.repeat(heights, segments)]), faces


def area(body):
    a, b, c = body.vertices[body.faces].transpose(1, 0, 2)
    return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2


def triangles_of(vertices, faces, rng=None):
    """Corners (F, 3, 3). Quadrilaterals are cut along a random diagonal if there is an `rng`."""
    corners = np.array(vertices, dtype=float)[faces]
    if corners.shape[1] == 3:
        return corners
    if rng is not None:
        turned = rng.random(len(corners)) < 0.5
        corners[turned] = np.roll(corners[turned], 1, axis=1)
    return corners[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, 3)


def unwelded(*triangles):
    """The vertices and faces of lists of corners, as an STL file has them."""
    vertices = np.concatenate(triangles).reshape(-1, 3)
    return vertices, np.arange(len(vertices)).reshape(-1, 3)


def shuffled(triangles, rng):
    """The same faces in another order, from other corners and in either sense."""
    orders = rng.permuted(np.tile(np.arange(3), (len(triangles), 1)), axis=1)
    return np.take_along_axis(rng.permutation(triangles), orders[..., None], axis=1)


def with_junctions(triangles, count, rng, *, filled=False):
    """Split the first faces on one edge. If `filled`, a face of no area closes each gap."""
    a, b, c = triangles[:count].transpose(1, 0, 2)
    on = a + rng.uniform(0.05, 0.95, (count, 1)) * (b - a)
    pieces = [(a, on, c), (on, b, c), (a, b, on)][: 2 + filled]
    return np.concatenate([triangles[count:], *(np.stack(piece, axis=1) for piece in pieces)])
