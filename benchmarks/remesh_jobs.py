"""Remeshing for the wave, beside the solve of the mesh as it was given."""

from functools import cache, partial

import numpy as np

import hydro

from .measure import Job, Row, race

_AROUND = hydro.direction(np.arange(0, 360, 3), 20)
_PLACES = hydro.direction([10, 100, 200, 290], [20, -30, 55, 5])


def _patterns(baffle: hydro.Baffle, places: np.ndarray) -> np.ndarray:
    radiator = hydro.Array(places, hydro.CircularPiston(0.05), baffle).at(1000.0)
    return np.abs(radiator.far_field(_AROUND).matrix())


def _error(exact: np.ndarray, found: np.ndarray) -> float:
    return np.abs(found - exact).max() / exact.max()


def _on_mesh(mesh: hydro.Hull, places: np.ndarray, remesh: float | None) -> np.ndarray:
    return _patterns(hydro.Hull(mesh.vertices, mesh.faces, remesh=remesh), places)


@cache
def _sphere() -> hydro.Hull:
    return hydro.hulls.sphere(1.0, segments=240)


def fine_sphere() -> Job:
    rows = [
        Row("hydro, remeshed", partial(_on_mesh, _sphere(), _PLACES, 1.5)),
        Row("hydro, as given", partial(_on_mesh, _sphere(), _PLACES, None), most_megabytes=6000),
    ]
    error = partial(_error, _patterns(hydro.RigidSphere(1.0), _PLACES))
    title = f"Four pistons on a sphere of {len(_sphere().faces):,} faces, kR = 4.2"
    return title, race(rows, error, rounds=1)


def slivers() -> Job:
    """The error is against the same cylinder as a body of revolution."""
    rod, places = hydro.hulls.cylinder(0.2, 1.0, segments=160), np.array([[0.2, 0, 0.1]])
    rows = [
        Row("hydro, remeshed", partial(_on_mesh, rod, places, 1.5)),
        Row("hydro, as given", partial(_on_mesh, rod, places, None)),
    ]
    revolved = hydro.Revolved([(0, 0.5), (0.2, 0.5), (0.2, -0.5), (0, -0.5)])
    error = partial(_error, _patterns(revolved, places))
    return "A piston on a cylinder of 160 strips", race(rows, error, rounds=1)


JOBS = (fine_sphere, slivers)
