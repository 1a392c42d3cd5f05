"""Boundary elements on spheres, beside bempp-cl and fmm3dpy. Errors are against the series."""

import sys
from contextlib import redirect_stdout
from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy.linalg import solve
from scipy.special import spherical_jn, spherical_yn

import hydro
from hydro._radiators.hull.gridded import GridLayers, sized
from hydro._radiators.hull.ports import NO_SHARES

from .large_jobs import yardstick
from .measure import Job, Row, on_two_threads, race
from .peers import Floats

K = np.pi
FREQUENCY = K * 1500 / (2 * np.pi)
_ASPECTS = hydro.direction(np.arange(360), 20)


@cache
def _sphere(times: int) -> tuple[Floats, np.ndarray]:
    """Quarter an octahedron so many times."""
    signs = 1.0 - 2 * np.indices((2, 2, 2)).reshape(3, -1).T
    corners = signs[:, None] * np.eye(3)
    corners = np.where(signs.prod(axis=1)[:, None, None] > 0, corners, corners[:, ::-1])
    for _ in range(times):
        middles = corners[:, [1, 2, 0]] + corners[:, [2, 0, 1]]
        nodes = np.hstack([corners, middles / np.linalg.norm(middles, axis=2, keepdims=True)])
        corners = nodes[:, [0, 5, 4, 1, 3, 5, 2, 4, 3, 3, 4, 5]].reshape(-1, 3, 3)
    vertices, faces = np.unique(corners.reshape(-1, 3) + 0.0, axis=0, return_inverse=True)
    return vertices, faces.reshape(-1, 3)


def _ports(times: int, each_half: int) -> np.ndarray:
    """Cut each hemisphere, the upper first, into groups of equally many faces."""
    vertices, faces = _sphere(times)
    x, y, z = vertices[faces].mean(axis=1).T
    ranks = np.argsort(np.lexsort([np.arctan2(y, x), z < 0]))
    return ranks * 2 * each_half // len(faces)


def _by_hydro(times: int, each_half: int = 1) -> np.ndarray:
    body = hydro.Body(*_sphere(times), _ports(times, each_half))
    return hydro.impedance_matrix(body, FREQUENCY)


def _by_bempp(regular: int | None = None, singular: int | None = None) -> np.ndarray:
    """Burton and Miller's equation on the same spaces, with bempp's time factor."""
    with redirect_stdout(sys.stderr):  # it greets on import, which would break the table
        import bempp_cl.api as bempp
        from bempp_cl.api.operators.boundary import helmholtz, sparse

    settings = bempp.DefaultParameters()
    if regular:
        settings.quadrature.regular, settings.quadrature.singular = regular, singular
    vertices, faces = _sphere(4)
    grid = bempp.Grid(vertices.T, faces.T.astype(np.uint32))
    hats, steps = bempp.function_space(grid, "P", 1), bempp.function_space(grid, "DP", 0)

    def layer(operator, domain):
        built = operator(domain, hats, hats, K, parameters=settings, device_interface="numba")
        return built.weak_form().to_dense()

    own, mixed = (sparse.identity(d, hats, hats).weak_form().to_sparse() for d in (hats, steps))
    alpha, moving = 1j / K, np.eye(2)[_ports(4, 1)]
    left = (
        own / 2 - layer(helmholtz.double_layer, hats) + alpha * layer(helmholtz.hypersingular, hats)
    )
    right = layer(helmholtz.single_layer, steps) @ moving + alpha * (
        mixed @ moving / 2 + layer(helmholtz.adjoint_double_layer, steps) @ moving
    )
    pressures = solve(np.asarray(left), -1j * K * hydro.Medium().impedance * right)
    return np.conj((mixed @ moving).T @ pressures)


def _error(matrix: np.ndarray) -> float:
    halves = hydro.Array(
        [[0, 0, 1], [0, 0, -1]], hydro.CircularPiston(np.pi / 2), hydro.RigidSphere(1)
    )
    exact, each = hydro.impedance_matrix(halves, FREQUENCY), len(matrix) // 2
    joined = matrix.reshape(2, each, 2, each).sum(axis=(1, 3))
    return np.abs(joined - exact).max() / np.abs(exact).max()


def hull() -> Job:
    rows = [
        Row("hydro", partial(_by_hydro, 4)),
        Row("bempp-cl with its defaults, on numba", _by_bempp),
        Row("bempp-cl with quadrature orders 2 and 3", partial(_by_bempp, 2, 3), 50),
    ]
    _by_bempp(1, 1)  # compiles it
    return "Impedance of a meshed sphere, 2,048 faces, kR = π", race(rows, _error, rounds=2)


def large_hulls() -> Job:
    rows = [
        Row("hydro, 8,192 faces, 128 ports", partial(_by_hydro, 5, 64)),
        Row("hydro, 32,768 faces, 2 ports", partial(_by_hydro, 6), most_megabytes=6000),
        Row("hydro, 32,768 faces, 128 ports", partial(_by_hydro, 6, 64), most_megabytes=6000),
    ]
    return "The same on finer meshes", race(rows, _error, rounds=1)


def _echoes_by_hydro() -> np.ndarray:
    hull = hydro.Hull(*_sphere(4), surface="soft")
    return 10 ** (hydro.target_strength(hull, FREQUENCY, _ASPECTS) / 20)


def _echoes_by_bempp() -> np.ndarray:
    """The combined equation for ∂p/∂n on the same hats, factored once for all the aspects."""
    with redirect_stdout(sys.stderr):
        import bempp_cl.api as bempp
        from bempp_cl.api.operators.boundary import helmholtz, sparse

    settings = bempp.DefaultParameters()
    settings.quadrature.regular, settings.quadrature.singular = 2, 3
    vertices, faces = _sphere(4)
    hats = bempp.function_space(bempp.Grid(vertices.T, faces.T.astype(np.uint32)), "P", 1)
    single, adjoint = (
        layer(hats, hats, hats, K, parameters=settings, device_interface="numba")
        .weak_form()
        .to_dense()
        for layer in (helmholtz.single_layer, helmholtz.adjoint_double_layer)
    )
    mass = sparse.identity(hats, hats, hats).weak_form().to_sparse()
    cosines = vertices @ _ASPECTS.T
    waves = np.exp(-1j * K * cosines)
    slopes = solve(
        np.asarray(mass / 2 + adjoint - 1j * K * single), mass @ (-1j * K * (cosines + 1) * waves)
    )
    return np.abs((slopes * (mass @ waves)).sum(axis=0)) / (4 * np.pi)


def _echo_error(lengths: np.ndarray) -> float:
    n = np.arange(20)
    regular = spherical_jn(n, K)
    exact = abs(((-1) ** n * (2 * n + 1) * regular / (regular - 1j * spherical_yn(n, K))).sum()) / K
    return np.abs(lengths / exact - 1).max()


def soft_hull() -> Job:
    rows = [
        Row("hydro", _echoes_by_hydro),
        Row("bempp-cl with quadrature orders 2 and 3", _echoes_by_bempp),
    ]
    _echoes_by_bempp()  # compiles it
    title = "Echoes of a soft meshed sphere from 360 aspects, 2,048 faces, kR = π"
    return title, race(rows, _echo_error, rounds=2)


def _large_sphere(diameter: float) -> hydro.Hull:
    """It has 200 faces to the square wavelength, which is 1 m."""
    return hydro.hulls.sphere(diameter / 2, segments=round(29.2 * diameter))


def _one_beam(baffle: hydro.Baffle) -> np.ndarray:
    """Give the directivity and a cut of a beam on a sphere 40 wavelengths across."""
    places = 20 * hydro.direction(2 * np.arange(8), 10)
    array = hydro.Array(places, hydro.CircularPiston(0.3), baffle)
    beam = hydro.steer(array, 1500.0, places[3])
    cut = hydro.pattern(beam, hydro.direction(np.arange(3600) / 10, 10))
    return np.append(hydro.directivity(beam), cut)


def _million_faces() -> np.ndarray:
    return _one_beam(_large_sphere(40))


def million_faces() -> Job:
    exact = _one_beam(hydro.RigidSphere(20))

    def error(found: np.ndarray) -> float:
        return max(abs(found[0] / exact[0] - 1), np.abs(found - exact)[1:].max())

    rows = [Row("hydro", _million_faces, most_megabytes=5000), yardstick(1 / 30)]
    title = "One beam on a meshed sphere 40 wavelengths across, a million faces, with the meshing"
    return title, race(rows, error, rounds=1)


def million_faces_threads() -> Job:
    return "The same on two threads", on_two_threads(_million_faces, 1.6, 1, 1)


def hull_product() -> Job:
    """The peer sums monopoles and dipoles at the vertices alone, with gradients.

    The error is that of the operator on a constant density, against the series.
    """
    import fmm3dpy

    radius, k = 5.0, 2 * np.pi
    model = hydro.Array([[0, 0, radius]], baffle=_large_sphere(2 * radius)).at(1500.0).model
    conditions = model.conditions(1500.0, hydro.Medium())
    equation = model.equation(model.surface.in_spatial_order(), conditions)
    surface, kr = equation.surface, k * radius
    ones = np.ones(len(surface.vertices), dtype=complex)
    areas = np.bincount(surface.faces.ravel(), np.repeat(surface.areas / 3, 3))
    slope = spherical_jn(0, kr, True) - 1j * spherical_yn(0, kr, True)
    exact = 1j * kr**2 * (spherical_jn(0, kr) - 1j * spherical_jn(0, kr, True)) * slope

    def built() -> GridLayers:
        return GridLayers(equation, NO_SHARES, 0, sized(equation, NO_SHARES).split)

    def multipoles() -> object:
        points = surface.vertices.T
        return fmm3dpy.hfmm3d(
            eps=1e-3, zk=1 + 0j, sources=points, charges=ones, dipvec=points * (1j / kr), pg=2
        )

    rows = [
        Row("hydro, the product", partial(built().product, ones)),
        Row("hydro, with its set-up", lambda: built().product(ones)),
    ]
    product, whole = race(rows, lambda sums: abs(sums.sum() / areas.sum() / exact - 1))
    (peer,) = race([Row("fmm3dpy", multipoles, checked=False)], float, 1)
    title = f"The whole product of a hull 10 λ across, {len(surface.faces):,} faces"
    share = {"avx512": 1, "avx2": 1 / 3}.get(str(hydro.build_info()["simd"]))
    if share is None:
        return title, [*rows, peer]
    again = f"fmm3dpy, against {1.3 * share:.3g} times hydro with its set-up"
    return title, [
        *rows,
        replace(peer, target=70 * share),
        replace(peer, code=again, target=1.3 * share * whole.seconds / product.seconds),
    ]


JOBS = (hull, large_hulls, soft_hull, hull_product, million_faces, million_faces_threads)
