"""Meshes as CAD programs export them, from the faces to a beam."""

from functools import cache, partial

import numpy as np

import hydro

from .measure import Job, Row, race
from .peers import Complexes, Floats

_AROUND = hydro.layouts.sphere(200, 1).positions
_LENGTH = 2.0


def _triangles(hull: hydro.Hull, shift: tuple[float, float, float] = (0, 0, 0)) -> Floats:
    return hull.vertices[hull.faces] + shift


def _spoilt(corners: Floats, lost: float) -> Floats:
    """Lose some faces, repeat others, and add junk near the centre."""
    rng = np.random.default_rng(0)
    kept = corners[rng.random(len(corners)) >= lost]
    return np.concatenate([kept, kept[::5, ::-1], rng.uniform(-0.07, 0.07, (200, 3, 3))])


@cache
def _sphere() -> Floats:
    return _spoilt(_triangles(hydro.hulls.sphere(1, segments=128)), 0.03)


@cache
def _vehicle() -> Floats:
    """A cracked body, a mast and a pod that cut into it, and fins of no thickness."""
    body = _triangles(hydro.hulls.sphere(1, segments=96)) * [0.15, 0.15, _LENGTH / 2]
    body += 0.02 * (body.mean(axis=1, keepdims=True) - body)
    fin = np.array([[[-0.3, 0, -0.9], [0.3, 0, -0.9], [0, 0, -0.4]]])
    mast = _triangles(hydro.hulls.box(0.25, 0.05, 0.2), (0.2, 0, 0.2))
    pod = _triangles(hydro.hulls.cylinder(0.05, 0.5), (-0.16, 0, 0))
    return _spoilt(np.concatenate([body, mast, pod, fin, fin[..., [1, 0, 2]]]), 0)


def _wrapped(corners: Floats, wrap: float) -> hydro.Hull:
    faces = np.arange(3 * len(corners)).reshape(-1, 3)
    return hydro.Hull(corners.reshape(-1, 3), faces, wrap=wrap)


def _beam(array: hydro.Array, frequency: float) -> Complexes:
    return hydro.pattern(hydro.steer(array, frequency, [0, 1, 0]), _AROUND)


def _on_sphere(wrap: float | None) -> Complexes:
    baffle = hydro.RigidSphere(1) if wrap is None else _wrapped(_sphere(), wrap)
    places = hydro.direction(60 + 15 * np.arange(5), 10)
    return _beam(hydro.Array(places, hydro.CircularPiston(0.1), baffle), 700.0)


def _on_vehicle(share: int) -> Complexes:
    heights = np.linspace(-0.3, 0.6, 6)
    places = np.column_stack([0 * heights, 0.15 * np.sqrt(1 - heights**2), heights])
    hull = _wrapped(_vehicle(), _LENGTH / share)
    return _beam(hydro.Array(places, hydro.CircularPiston(0.02), hull), 1000.0)


def wrapped_sphere() -> Job:
    exact = _on_sphere(None)
    rows = [
        Row(f"hydro, `wrap={wrap}`", partial(_on_sphere, wrap), most_megabytes=2000)
        for wrap in (0.08, 0.5)
    ]
    title = f"One beam on a unit sphere of {len(_sphere()):,} faces, with holes, repeats and junk"
    return title, race(rows, lambda found: np.abs(found - exact).max(), rounds=1)


def wrapped_vehicle() -> Job:
    """The error is the change from the finest wrap."""
    finest = _on_vehicle(300)
    rows = [
        Row(
            f"hydro, `wrap` 1/{share} of its length",
            partial(_on_vehicle, share),
            most_megabytes=2000,
        )
        for share in (200, 60, 15)
    ]
    title = f"One beam on a vehicle of {len(_vehicle()):,} loose faces, wrapped, kL = 8.4"
    return title, race(rows, lambda found: np.abs(found - finest).max(), rounds=1)


JOBS = (wrapped_sphere, wrapped_vehicle)
