"""A band's near fields, at all its frequencies at once, are those of its radiators."""

import numpy as np
import pytest
from geometries import used_by
from reference import random_weights, unscattered

import hydro
from hydro import Array, RigidPlane, layouts
from hydro._radiators.mounting import Mounting

pytestmark = unscattered

PLACES = layouts.line(6, 0.6).positions
LOSSY = hydro.Medium(absorption=hydro.PowerLaw(0.5, 1.3, 1500.0))
POINTS = Array(PLACES)
BARS = Array(PLACES, hydro.RectangularPiston(0.4, 0.9), RigidPlane())
DISCS = Array(PLACES, hydro.CircularPiston(0.2), RigidPlane(), medium=LOSSY)
WALL = hydro.SoftPlane([1, 0, 0], [-9, 0, 0])
STAVES = [0, 0, 1, 1, 2, 2]

# Those whose radiators differ only in frequency.
FIXED = {
    "points": POINTS,
    "lossy spheres": Array(PLACES, hydro.PulsatingSphere(0.01), medium=LOSSY),
    "points in a plane": Array(PLACES, baffle=RigidPlane()),
    "points off a plane": Array(PLACES, baffle=RigidPlane(point=[0, 0, -0.3])),
    "rectangles": BARS,
    "lossy discs": DISCS,
    "a convex probe": Array(
        PLACES - PLACES[:, :1] ** 2 * [0, 0, 0.1],
        hydro.CircularPiston(0.2),
        hydro.LocalPlanes(),
        normals=PLACES * 0.2 + [0, 0, 1],
    ),
    "grouped": hydro.grouped(BARS, STAVES, np.arange(6) + 1j),
    "placed": hydro.placed(BARS, offset=[0.3, 0, -1]),
    "in a corner": hydro.beside(DISCS, WALL),
    "all three": hydro.grouped(hydro.beside(hydro.placed(POINTS, offset=[0, 1, 0]), WALL), STAVES),
}


class Growing:
    """An antenna of a user's own, which is another array in the middle of the band."""

    def at(self, frequency):
        return (BARS if 1200 < frequency < 1700 else DISCS).at(frequency)


VARYING = {
    "filtered": hydro.grouped(BARS, STAVES, lambda f: np.sin(np.arange(6) * f / 700) + 2),
    "wired": hydro.WiredArray(DISCS, hydro.VanDyke.from_data_sheet(1500, 5, 0.3, 1e-8, mass=20)),
    "another array in the middle": Growing(),
    "over a lining": hydro.beside(POINTS, hydro.ImpedancePlane(3e6, point=[0, 0, -1])),
    "yielding": Array(PLACES[:2], hydro.CircularPiston(0.2), hydro.ImpedancePlane(3e6)),
}
HERTZ = np.linspace(1000, 2000, 9)


def band_of(antenna, hertz=HERTZ):
    return antenna.band(hertz) if hasattr(antenna, "band") else hydro.Band(antenna, hertz)


def assert_close(found, expected, tolerance):
    errors, sizes = (np.abs(values).max(axis=(0, 2)) for values in (found - expected, expected))
    assert (errors <= tolerance * sizes).all()


@pytest.mark.parametrize("name", [*FIXED, *VARYING])
def test_fields_forces_and_echoes_are_those_of_the_radiators(name, rng):
    antenna, count = (FIXED | VARYING)[name], 60 if name in FIXED else 3
    points = rng.uniform([-4, -3, 0.5], [4, 3, 9], (count, 3))
    hertz = HERTZ if name in FIXED else HERTZ[::4]
    matrices = np.array([np.asarray(antenna.at(f).near_field(points)) for f in hertz])
    band = band_of(antenna, hertz)
    weights = random_weights(rng, len(hertz), 2, matrices.shape[2])
    values, strengths = random_weights(rng, len(hertz), 2, count), random_weights(rng, count)
    fields = weights @ matrices.mT
    for tolerance in (1e-3, 1e-11):
        assert_close(band.near_field(weights, points, tolerance=tolerance), fields, tolerance)
        forces = band._forces_of_points(values, points, tolerance)
        assert_close(forces, values @ matrices, tolerance)
        echoes = band._echoes(weights, points, strengths, tolerance)
        assert_close(echoes, (fields * strengths) @ matrices, tolerance)


@pytest.mark.parametrize("name", FIXED)
def test_a_thousand_frequencies_make_few_radiators(name, monkeypatch):
    made, make = [], Mounting.radiator
    monkeypatch.setattr(Mounting, "radiator", lambda *given: made.append(1) or make(*given))
    band, points = FIXED[name].band(np.linspace(100, 2000, 1000)), np.array([[0.0, 0, 5]])
    weights = np.ones((1000, 1, len(band.sample.positions)), dtype=complex)
    band._forces_of_points(band.near_field(weights, points), points, 1e-6)
    band._echoes(weights, points, np.ones(1), 1e-6)
    assert len(made) < 12


@pytest.mark.parametrize("method", ["direct", "series", "convolution"])
@pytest.mark.parametrize("hertz", [HERTZ, [1900.0, 300.0, 1000.0]], ids=["even", "uneven"])
def test_a_band_takes_each_method(method, hertz, rng):
    x, z = np.meshgrid(0.4 * np.arange(-16, 17), np.linspace(0.5, 9, 33))
    points = np.column_stack([x.ravel(), 0 * x.ravel(), z.ravel()])
    weights = random_weights(rng, len(hertz), 2, 6)
    for array in (BARS, DISCS):
        exact = weights @ np.array([np.asarray(array.at(f).near_field(points)) for f in hertz]).mT
        ask = array.band(hertz).near_field
        found, used = used_by(ask, weights, points, tolerance=1e-5, method=method)
        assert used == [method]
        assert_close(found, exact, 1e-5)


@pytest.mark.parametrize(
    ("array", "method"), [(BARS, "interpolation"), (DISCS, "interpolation"), (POINTS, "grid")]
)
def test_a_band_takes_the_methods_for_distant_screens(array, method, rng):
    points = layouts.grid(40, 30, 0.05).positions + np.array([0, 0, 12])
    weights = random_weights(rng, len(HERTZ), 2, 6)
    exact = weights @ np.array([np.asarray(array.at(f).near_field(points)) for f in HERTZ]).mT
    ask = array.band(HERTZ).near_field
    found, used = used_by(ask, weights, points, tolerance=1e-6, method=method)
    assert used[0] == method
    assert_close(found, exact, 1e-6)


@pytest.mark.parametrize(
    "hertz", [HERTZ[:, None], HERTZ[[[4, 0], [8, 4], [4, 1]]], [0.01, 20_000.0]], ids=str
)
def test_a_stack_holds_each_beam_to_its_own_peak(hertz, rng):
    points, toward = rng.uniform([-4, -3, 3], [4, 3, 9], (8, 30, 3)), [[0, 0, 1], [1, 0, 1]]
    beams = hydro.steer(DISCS, hertz, toward)
    found, used = used_by(hydro.near_field, beams, points, tolerance=1e-4)
    assert found.shape == (*beams.shape, 8, 30)
    assert len(used) <= 2
    for index in np.ndindex(beams.shape):
        frequency = np.broadcast_to(hertz, beams.shape)[index]
        exact = hydro.near_field(hydro.steer(DISCS, frequency, toward[index[-1]]), points)
        assert np.abs(found[index] - exact).max() <= 1e-4 * np.abs(exact).max()


@pytest.mark.parametrize(
    ("name", "point", "message"),
    [
        ("points", PLACES[2], "on element 2"),
        ("grouped", [0, 0, -1], "behind the plane"),
        ("in a corner", [-10, 0, 1], "behind the plane"),
    ],
)
def test_a_band_refuses_points_that_are_not_in_the_water(name, point, message):
    band = FIXED[name].band(HERTZ)
    with pytest.raises(ValueError, match=message):
        band.near_field(np.ones((9, 1, len(band.sample.positions))), [point])
