"""Each quick method for near fields keeps its tolerance, also on awkward maps."""

import numpy as np
import pytest
from geometries import used_by
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from reference import FREQUENCY, random_weights
from scipy.spatial.transform import Rotation

import hydro
from hydro import Array, CircularPiston, RectangularPiston, RigidPlane, layouts, near_field
from hydro._basics import memory
from hydro._radiators.near import convolution, interpolation, series
from hydro_core._fits import patches

DISC, BAR = CircularPiston(0.2), RectangularPiston(0.45, 3.0)
LOSSY = hydro.Medium(absorption=hydro.PowerLaw(1.5, 1, FREQUENCY))
SPIN = [0.3, -0.8, 0.5]
TURN = Rotation.from_rotvec(SPIN)


def grid(x, y, z, indexing="ij"):
    return np.stack(np.meshgrid(x, y, z, indexing=indexing), axis=-1).squeeze()


def flat(places, element=DISC, **options):
    return Array(places, element, RigidPlane(), **options)


def line(element=BAR, count=20, **options):
    return flat(layouts.line(count, 0.6).positions, element, **options)


def panel(element=DISC, **options):
    return flat(layouts.grid(6, 5, 0.6).positions, element, **options)


def arc(element, radius):
    """A convex probe, or for a negative radius a concave one."""
    angles = (np.arange(18) - 8.5) * 0.6 / abs(radius)
    normals = np.column_stack([np.sin(angles), 0 * angles, np.cos(angles)])
    places = radius * (normals - [0, 0, 1])
    axes = np.cross([0, 1, 0], normals)
    return Array(places, element, hydro.LocalPlanes(), normals=normals, width_axes=axes)


def beam_of(antenna, sets=(), frequency=FREQUENCY):
    weights = random_weights(np.random.default_rng(5), *sets, len(antenna.positions))
    return hydro.Beam(antenna, frequency, [0, 0, 1], weights)


def require_within(beam, points, tolerance, method):
    """Compare with the operator's matrix, which no quick method touches."""
    places = np.reshape(points, (-1, 3))
    pressures, used = used_by(near_field, beam, points, tolerance=tolerance, method=method)
    pressures = pressures.reshape(-1, len(places))
    picks = np.append(np.arange(0, len(places), 3), np.abs(pressures).argmax(axis=1))
    exact = beam.weights @ np.asarray(beam.antenna.at(beam.frequency).near_field(places[picks])).T
    errors = np.abs(pressures[:, picks] - exact).max(axis=1)
    assert (errors <= tolerance * np.abs(exact).max(axis=-1)).all()
    assert set(used) == {method}


X, Z = np.linspace(-8, 8, 41), np.linspace(0, 19, 50)
SHEET = grid(X, 0, Z)
TURNED = TURN.apply(grid(X, 0, Z + 0.1).reshape(-1, 3))
SHUFFLED = np.random.default_rng(1).permutation(SHEET.reshape(-1, 3))
HONEYCOMB = np.array([[i + j % 2 / 2, j * 0.75**0.5, 0] for i in range(5) for j in range(4)]) * 0.8

LATTICES = {
    "square to a line": (line(), SHEET),
    "the other meshgrid": (line(), grid(X[::-1], 0.7, np.geomspace(0.1, 99, 9), "xy")),
    "shuffled, with points missing and repeated": (line(), SHUFFLED[np.r_[:1500, :9]]),
    "one row": (line(), grid(np.linspace(-30, 30, 301), 0.2, 5)),
    "a slanted sheet": (line(), SHEET + SHEET[..., 2:] * [0, 0.37, 0]),
    "a coarse map": (line(), grid(np.arange(-40, 40) * 2.1, 0, Z[::5])),
    "gaps in the array": (line().without([1, 3, 4, 7, 9, 12, 14, 16, 18]), SHEET),
    "square to a panel": (panel(), grid(0.3, X, Z)),
    "parallel to a panel": (panel(), grid(X, X[5:], 1.5)),
    "on the faces": (panel(), grid(X / 4, X / 4, 0)),
    "a volume": (panel(hydro.EllipticPiston(0.1, 0.25)), grid(X, X[:6], Z[1:6])),
    "a honeycomb": (flat(HONEYCOMB), grid(X, X[::4], 2)),
    "turned faces": (panel(RectangularPiston(0.2, 0.4), width_axes=[1, 2, 0]), grid(X, X, 1)),
    "absorption": (line(medium=LOSSY), SHEET),
    "points": (layouts.grid(6, 5, 0.6), SHEET + np.array([0, 0, 0.5])),
    "lossy points": (layouts.line(9, 0.6, medium=LOSSY), SHEET + np.array([0, 0.1, -5])),
    "a turned array": (panel().rotated(SPIN, np.degrees(np.linalg.norm(SPIN))), TURNED),
    "placed": (hydro.placed(line(), TURN), TURNED),
    "in staves": (hydro.grouped(panel(), np.arange(30) // 5), SHEET),
    "by the surface": (
        hydro.beside(layouts.line(9, 0.6), hydro.SoftPlane(point=[0, 0, -0.02])),
        SHEET + np.array([0, 0.3, 0]),
    ),
}


@pytest.mark.parametrize("tolerance", [1e-3, 1e-10])
@pytest.mark.parametrize("name", LATTICES)
def test_a_convolution_finds_the_lattice(name, tolerance):
    antenna, points = LATTICES[name]
    require_within(beam_of(antenna), points, tolerance, "convolution")


CLOUD = np.random.default_rng(2).uniform([-9, -9, 0], [9, 9, 30], (3000, 3))
FINE = grid(np.linspace(-9, 9, 70), 0, np.linspace(0, 25, 70))
SCENES = {
    "rectangles in their plane": (line(), FINE),
    "rectangles across it": (line(), grid(0, X, Z)),
    "rectangles off it": (line(RectangularPiston(0.4, 0.7)), CLOUD),
    "ellipses": (panel(hydro.EllipticPiston(0.1, 0.25)), FINE),
    "discs": (panel(), CLOUD),
    "large discs": (flat([[-4, 0, 0], [4, 0, 0]], CircularPiston(3.5)), FINE * 8),
    "a convex probe": (arc(BAR, 6), FINE + np.array([0, 0, 0.01])),
    "beside a convex probe": (arc(DISC, 6), FINE * [0.5, 1, 1] + np.array([13, 0, -6])),
    "a concave probe": (arc(DISC, -9), FINE / 3 + np.array([0, 0, 5])),
    "absorption": (line(medium=LOSSY), FINE),
    "ranges of many decades": (panel(), grid(X, 0, np.geomspace(0.01, 1e4, 80))),
    "one point many times": (panel(), np.tile([1.0, 2, 3], (200, 1))),
    "survey coordinates": (panel().moved([4e5, 6e6, 0]), FINE + np.array([4e5, 6e6, 0])),
}


@pytest.mark.parametrize("tolerance", [1e-3, 1e-10])
@pytest.mark.parametrize("name", SCENES)
def test_a_series_keeps_its_tolerance(name, tolerance):
    antenna, points = SCENES[name]
    require_within(beam_of(antenna), points, tolerance, "series")


@pytest.mark.parametrize("method", ["series", "convolution"])
def test_every_instruction_set_sums_many_beams(each_simd_level, method):
    for tolerance in (1e-3, 1e-9):
        require_within(beam_of(panel(), (35,)), SHEET[:, 20:], tolerance, method)


@pytest.mark.parametrize("method", ["series", "convolution"])
def test_bits_depend_on_neither_threads_nor_blocks(method, set_threads, monkeypatch):
    beam, points = beam_of(line(count=60)), grid(X, 0, np.linspace(3, 40, 900))
    set_threads(1)
    one = near_field(beam, points, tolerance=1e-3, method=method)
    set_threads(3)
    assert np.array_equal(near_field(beam, points, tolerance=1e-3, method=method), one)
    monkeypatch.setattr(series, "_MOST_FLAGS", 500)
    monkeypatch.setattr(convolution, "_MOST_VALUES", 2**14)
    parts = near_field(beam, points, tolerance=1e-3, method=method)
    assert np.abs(parts - one).max() < 1e-3 * np.abs(one).max()


@pytest.mark.parametrize("method", ["direct", "series", "convolution"])
@pytest.mark.parametrize(
    ("absorption", "expected"), [(0, 22748.9757 + 225531.4790j), (30, 16461.9243 + 165021.9554j)]
)
def test_a_probe_element_has_its_reference_value(method, absorption, expected):
    medium = hydro.Medium(1540.0, absorption=lambda _: absorption * 20 / np.log(10))
    places = np.outer(np.arange(16), [3e-4, 0, 0])
    array = flat(places, RectangularPiston(0.27e-3, 5e-3), medium=medium)
    points = grid(3e-3 + 1e-4 * np.arange(40), 1e-3, 1e-2 + 1e-4 * np.arange(40))
    beam = hydro.Beam(array, 5e6, [0, 0, 1], np.eye(16)[0])
    assert near_field(beam, points, method=method)[0, 0] == approx(expected, abs=2e-4)


@pytest.mark.parametrize("method", ["direct", "series", "convolution"])
def test_the_tolerance_holds_where_all_points_are_quiet(method):
    beam = hydro.steer(line(DISC, 40), FREQUENCY, [0, 0, 1], np.kaiser(40, 14))
    require_within(beam, grid(X + 3000, 0, Z + 6000), 1e-3, method)
    null = 3.8317 / (2 * np.pi)  # the radius of a disc that is silent in its own plane
    discs = flat(layouts.line(20, 1.6).positions, CircularPiston(null))
    require_within(beam_of(discs), grid(X, 500 + Z, 0), 1e-3, method)
    deep = line(medium=hydro.Medium(absorption=lambda _: 30.0))
    require_within(beam_of(deep), grid(X, 0, Z + 20), 1e-3, method)


@pytest.mark.parametrize("method", ["direct", "series", "convolution"])
def test_a_sum_that_is_quieter_than_was_guessed_is_repeated(method):
    """Too few points for a probe lie in the null of a difference beam."""
    beam = hydro.Beam(line(DISC), FREQUENCY, [0, 0, 1], np.sign(np.arange(20) - 9.5))
    points = grid(0.6 / 20 * np.arange(-2, 3), 0, np.linspace(4000, 5000, 100))
    require_within(beam, points, 1e-3, method)
    assert len(used_by(near_field, beam, points, tolerance=1e-3, method=method)[1]) == 2


def test_points_off_a_lattice_are_convolved_only_within_the_tolerance():
    beam, rounded = beam_of(line()), SHEET.astype(np.float32).astype(float)
    require_within(beam, rounded, 1e-3, "convolution")
    with pytest.raises(ValueError, match="does not suit"):
        near_field(beam, rounded, tolerance=1e-9, method="convolution")
    bent = SHEET.copy()
    bent[7, 9, 0] += 1e-3
    with pytest.raises(ValueError, match="does not suit"):
        near_field(beam, bent, tolerance=1e-4, method="convolution")


@pytest.mark.parametrize(
    ("antenna", "method", "message"),
    [
        (line(), "fft", 'method must be "auto" or'),
        (line(), "grid", "does not suit this antenna"),
        (layouts.line(4, 0.6, "y"), "series", "does not suit this antenna"),
        (arc(DISC, 6), "convolution", "face the same way"),
        (flat([[0, 0, 0], [2, 0, 0]], [DISC, BAR]), "series", "not all alike"),
        (layouts.line(2, 1.0, baffle=None).moved([0.2, 0, 1]).without([0]), "convolution", "suit"),
        (layouts.ring(3, 0.3, baffle=hydro.RigidSphere(0.3)), "series", "does not suit"),
    ],
)
def test_a_method_that_does_not_suit_is_refused(antenna, method, message):
    with pytest.raises(ValueError, match=message):
        near_field(beam_of(antenna), SHEET[:, 3:6], method=method)


def test_the_quickest_method_is_chosen():
    beam, z = beam_of(line(count=100)), np.linspace(3, 150, 200)
    for x, method in [(0.4 * np.arange(200), "convolution"), (np.linspace(0, 83, 200), "series")]:
        assert used_by(near_field, beam, grid(x, 0, z), tolerance=1e-6)[1] == [method]
    assert used_by(near_field, beam, SHEET[:9, 5], tolerance=1e-6)[1] in ([], ["direct"])


def test_silent_and_enormous_weights_and_no_points():
    array = panel()
    weights = np.outer([0, 1, 1e200, 1e-200], np.arange(30))
    beam = hydro.Beam(array, FREQUENCY, [0, 0, 1], weights[1:])
    for method in ("series", "convolution"):
        one, *rest = near_field(beam, SHEET, tolerance=1e-3, method=method)
        assert np.array([1e-200 * rest[0], 1e200 * rest[1]]) == approx(
            np.array([one, one]), abs=1e-5 * np.abs(one).max()
        )
        band = array.band([FREQUENCY])
        assert not band.near_field(weights[None, :1], SHEET, method=method).any()
        assert near_field(beam, np.empty((0, 3)), method=method).shape == (3, 0)


def test_a_result_that_is_too_large_is_refused_before_any_work(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 2**27)
    hertz, points = np.linspace(1000, 2000, 400), grid(X, X, Z)
    with pytest.raises(ValueError, match="GB of memory"):
        near_field(hydro.steer(panel(), hertz, [0, 0, 1]), points)
    with pytest.raises(ValueError, match="GB of memory"):
        panel().band(hertz).near_field(np.ones((400, 1, 30)), points)


@given(
    st.integers(1, 7), st.integers(1, 7), st.floats(0.1, 3), st.floats(-3, 3), st.integers(2, 12)
)
def test_any_ratio_of_step_to_pitch_is_found(steps, parts, pitch, start, count):
    array = flat(layouts.line(count, pitch).positions, CircularPiston(pitch / 3))
    points = grid(start + pitch * steps / parts * np.arange(17), 0.1, [0.5, 2])
    require_within(beam_of(array), points, 1e-9, "convolution")


@given(st.integers(1, 900), st.integers(1, 70), st.sampled_from([0, 1e-9, 1, 1e6]))
def test_patches_hold_every_point_once(count, size, stretch):
    points = np.random.default_rng(count).normal(size=(count, 3)) ** 5 * [1, stretch, 1]
    order, boxes = patches(points, size)
    assert sorted(order) == list(range(count))
    own = boxes.repeat(size, axis=0)[:count]
    assert (np.abs(points[order] - own[:, :3]) <= own[:, 3:6]).all()


ZOOM = grid(np.linspace(-2, 2, 60), 0, np.linspace(20, 30, 50))
FINE_MAPS = {
    "rectangles": (line(), ZOOM),
    "a bowl's focus": (arc(DISC, -25), ZOOM),
    "unlike pistons": (flat([[0, 0, 0], [2, 0, 0]], [DISC, BAR]), ZOOM),
    "absorption": (line(medium=LOSSY), ZOOM),
    "points, from the side": (layouts.grid(6, 5, 0.6), ZOOM[..., [2, 1, 0]] * -1),
    "uneven, and coarse one way": (line(), grid([-30, 0.1, 7], 2, np.geomspace(30, 50, 400))),
    "a volume, shuffled": (
        panel(),
        np.random.default_rng(3).permutation(grid(X / 20, X[:3], 9 + Z / 20).reshape(-1, 3))[9:],
    ),
    "survey coordinates": (panel().moved([4e5, 6e6, 0]), ZOOM + np.array([4e5, 6e6, 0])),
}


@pytest.mark.parametrize("tolerance", [1e-3, 1e-10])
@pytest.mark.parametrize("name", FINE_MAPS)
def test_a_fine_map_is_interpolated(name, tolerance):
    antenna, points = FINE_MAPS[name]
    require_within(beam_of(antenna, (2,)), points, tolerance, "interpolation")


def test_interpolation_adds_nodes_until_its_series_has_died_away(monkeypatch):
    waves = interpolation._waves
    monkeypatch.setattr(interpolation, "_waves", lambda *given: (waves(*given)[0], [4, 1, 4]))
    require_within(beam_of(line()), ZOOM, 1e-6, "interpolation")


def test_interpolation_needs_a_grid_that_no_element_or_shadow_cuts():
    behind = ZOOM + np.array([15, 0, -25])
    for antenna, points in [(line(), SHEET), (line(), CLOUD + 9), (arc(DISC, 6), behind)]:
        with pytest.raises(ValueError, match="does not suit"):
            near_field(beam_of(antenna), points, method="interpolation")
