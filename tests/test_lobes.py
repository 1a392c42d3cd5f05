import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from reference import FREQUENCY, K, random_directions, random_weights
from scipy import optimize, special

import hydro
from hydro import direction
from hydro.layouts import grid, line, ring

PLANE = hydro.RigidPlane()


def lobes_of(array, azimuth=0, elevation=0, shading=None, plane="horizontal"):
    return hydro.lobes(hydro.steer(array, FREQUENCY, direction(azimuth, elevation), shading), plane)


def half_power_sine(count, pitch):
    """How far the direction cosine of a uniform line moves from the peak to half power."""
    phase = optimize.brentq(
        lambda x: np.sin(x) / (count * np.sin(x / count)) - 0.5**0.5, 1, 3, xtol=1e-15
    )
    return phase / (np.pi * count * pitch)


def of_kind(found, kind):
    return found.directions[found.kinds == kind]


@pytest.mark.parametrize(("count", "pitch"), [(3, 0.5), (16, 0.5), (3000, 0.5), (8, 500)])
@pytest.mark.parametrize("azimuth", [0, 30, 359.99, 180])
def test_width_of_a_line(count, pitch, azimuth):
    sine, step = np.sin(np.radians(azimuth)), half_power_sine(count, pitch)
    found = lobes_of(line(count, pitch, "y"), azimuth)
    expected = np.degrees(np.arcsin(sine + step) - np.arcsin(sine - step))
    assert found.width == approx(expected, rel=1e-9)
    assert_allclose(found.peak, direction(azimuth), atol=1e-12)
    assert_allclose(of_kind(found, "mirror"), [direction(180 - azimuth)], atol=1e-7)


@pytest.mark.parametrize("azimuth", [0, 1e-4, 0.5, 10, 19])
def test_width_near_endfire_spans_the_mirror_lobe(azimuth):
    found = lobes_of(line(16, 0.25, "x"), azimuth)
    edge = np.arccos(np.cos(np.radians(azimuth)) - half_power_sine(16, 0.25))
    assert found.width == approx(2 * np.degrees(edge), rel=1e-9)
    assert found.sidelobe_db == approx(-13.1468, abs=1e-4)
    assert found.grating_lobes.shape == (0, 3)
    assert len(of_kind(found, "mirror")) == (azimuth > 0.1)


def test_climbing_finds_a_flat_endfire_top():
    steered = hydro.steer(line(16, 0.25, "x"), FREQUENCY, [1, 0, 0])
    found = hydro.lobes(hydro.Beam(steered.antenna, FREQUENCY, direction(12), steered.weights))
    assert_allclose(found.peak, [1, 0, 0], atol=1e-8)


@pytest.mark.parametrize("count", [3, 4, 5, 8, 33, 200])
@pytest.mark.parametrize("depth", [20, 60, 100, 140])
def test_every_chebyshev_side_lobe_is_found(count, depth):
    found = lobes_of(line(count, 0.5, "y"), shading=hydro.window(("chebwin", depth), count))
    sides = found.levels_db[found.kinds == "side"]
    assert len(sides) == 2 * (count - 2)
    assert_allclose(sides, -depth, atol=1e-4)
    assert found.sidelobe_db == approx(-depth, abs=1e-4)


def test_rounding_makes_no_lobes_in_the_deep_nulls_of_binomial_shading():
    found = lobes_of(line(30, 0.5, "y"), shading=special.binom(29, np.arange(30)))
    assert found.kinds.tolist() == ["mirror"]
    assert np.isnan(found.sidelobe_db)


@pytest.mark.parametrize(
    ("axis", "pitch", "azimuths"),
    [
        ("y", 1.0, [90, 270]),
        ("y", 2.0, [30, 90, 150, 210, 270, 330]),
        ("x", 0.5, [180]),
        ("y", 0.9, []),
    ],
)
def test_grating_lobes(axis, pitch, azimuths):
    found = lobes_of(line(12, pitch, axis))
    assert_allclose(found.grating_lobes, direction(azimuths), atol=1e-8)
    assert (found.sidelobe_db == approx(0, abs=1e-10)) == bool(azimuths)


def test_the_main_lobe_is_the_one_climbed_to_even_if_another_is_higher():
    found = hydro.lobes(hydro.Beam(line(16, 0.5, "y"), FREQUENCY, direction(10), 1))
    assert np.degrees(np.arcsin(found.peak[1])) == approx(10.313, abs=1e-3)
    assert found.sidelobe_db == approx(13.1468, abs=1e-4)
    assert len(of_kind(found, "mirror")) == 1


def test_a_difference_beam_climbs_out_of_its_null():
    found = lobes_of(line(2, 1.0, "y"), shading=[1, -1])
    assert_allclose(found.peak, direction(30), atol=1e-12)
    assert found.kinds.tolist() == ["mirror", "grating", "grating"]


@pytest.mark.parametrize(
    ("array", "plane"),
    [(hydro.Array([[5e5, 4e6, 0]]), "horizontal"), (line(300, 0.5, "y"), "vertical")],
)
def test_a_level_circle_has_no_lobes(array, plane):
    found = lobes_of(array, plane=plane)
    assert_array_equal(found.peak, [1, 0, 0])
    assert np.isnan([found.width, found.sidelobe_db]).all()
    assert found.grating_lobes.shape == found.directions.shape == (0, 3)


def test_no_peak_behind_a_baffle_or_along_a_null():
    behind = lobes_of(grid(3, 3, 0.5, baffle=PLANE), 0, -40, plane="vertical")
    null = lobes_of(line(4, 0.5, "z"), shading=[0.1, 0.2, -0.3, 0])
    for found in (behind, null):
        assert np.isnan([*found.peak, found.width, found.sidelobe_db]).all()


def test_a_piston_s_own_side_lobes_are_no_mirrors():
    for count in (1, 4):
        array = line(count, 4.0, "y", element=hydro.CircularPiston(2.0), baffle=PLANE)
        found = lobes_of(array, 0, 90, plane="vertical")
        assert found.sidelobe_db == approx(-17.5701, abs=1e-4)
        assert found.width == approx(2 * np.degrees(np.arcsin(1.616340 / (2 * K))), rel=1e-6)
        assert set(found.kinds) == {"side"}


def test_a_baffle_cuts_lobes_off_at_its_edge():
    assert lobes_of(
        hydro.Array([[0, 0, 0]], baffle=PLANE), 0, 37, plane="vertical"
    ).width == approx(180, abs=1e-9)
    endfire = lobes_of(line(16, 0.25, "x", baffle=PLANE), plane="vertical")
    assert endfire.width == approx(54.485 / 2, abs=5e-4)
    grating = lobes_of(line(8, 1.0, "x", baffle=PLANE), 0, 90, plane="vertical")
    assert_allclose(grating.grating_lobes, [[-1, 0, 0], [1, 0, 0]], atol=1e-9)


@pytest.mark.parametrize(("bend", "mirrored"), [(0, True), (0.049, True), (0.06, False)])
@pytest.mark.parametrize("array", [line(21, 0.4, "y"), grid(7, 5, 0.4, "yz")])
def test_a_mirror_needs_the_elements_within_a_twentieth_of_a_wavelength(array, bend, mirrored):
    offsets = np.where(np.arange(len(array)) % 7 == 3, bend, -bend)
    found = lobes_of(hydro.Array(array.positions + np.outer(offsets, [1, 0, 0])), 20)
    assert len(of_kind(found, "mirror")) == mirrored
    assert (found.sidelobe_db < -8) == mirrored


def test_a_cut_that_passes_beside_the_mirror_s_top():
    assert lobes_of(grid(16, 16, 0.5, "yz"), 20, 1).sidelobe_db < -13


def test_a_ring_has_a_mirror_only_across_its_plane():
    assert "mirror" not in lobes_of(ring(16, 1.0), 10).kinds
    found = lobes_of(ring(16, 1.0), 10, 50, plane="vertical")
    assert_allclose(of_kind(found, "mirror"), [direction(10, -50)], atol=1e-9)


def test_planes():
    array = grid(8, 20, 0.5)
    across_x, across_y = (2 * np.degrees(np.arcsin(half_power_sine(n, 0.5))) for n in (8, 20))
    for plane, width in (("horizontal", across_y), ("vertical", across_x), ([3, 0, 1], across_x)):
        assert lobes_of(array, 77, 90, plane=plane).width == approx(width, rel=1e-10)


def test_stacks_are_padded():
    found = hydro.lobes(hydro.steer(line(6, 1.0, "y"), [[700.0, 1500.0, 3000.0]], [1, 0, 0]))
    assert found.width.shape == (1, 3)
    assert found.peak.shape == (1, 3, 3)
    assert np.isfinite(found.grating_lobes[0, :, :, 0]).sum(axis=1).tolist() == [0, 2, 6]
    assert_array_equal(found.kinds == "", np.isnan(found.levels_db))


def test_survey_coordinates_change_nothing():
    array, shading = line(32, 0.5, "y"), hydro.window(("chebwin", 100), 32)
    near, far = (lobes_of(a, 10, 0, shading) for a in (array, array.moved([5e5, 6e6, -100])))
    assert far.width == approx(near.width, rel=1e-12)
    assert_allclose(far.levels_db, near.levels_db, atol=1e-8)


@given(st.integers(0, 2**32), st.integers(2, 12), st.floats(0.05, 2))
def test_lobes_match_a_very_fine_grid(seed, count, size):
    rng = np.random.default_rng(seed)
    toward, second = random_directions(rng, 2)
    array = hydro.Array(rng.normal(size=(count, 3)) * size)
    beam = hydro.Beam(array, FREQUENCY, toward, random_weights(rng, count))
    found = hydro.lobes(beam, second)

    tangent = np.cross(np.cross(toward, second), toward)
    angles = np.arange(200_000)[:, None] * 2 * np.pi / 200_000
    circle = np.cos(angles) * toward + np.sin(angles) * tangent / np.linalg.norm(tangent)
    levels = np.abs(hydro.pattern(beam, circle, reference=found.peak))
    tops = np.flatnonzero((levels > np.roll(levels, 1)) & (levels >= np.roll(levels, -1)))
    tops = np.roll(tops, 0 if levels[1] > levels[0] else 1)
    assert_allclose([found.peak, *found.directions], circle[tops], atol=4e-5)
    assert_allclose(10 ** (found.levels_db / 20), levels[tops[1:]], rtol=1e-5)
    low = np.flatnonzero(np.roll(levels, -tops[0]) < 0.5**0.5)
    width = (low[0] + len(levels) - low[-1] - 1) * 360 / len(levels) if low.size else np.nan
    assert found.width == approx(width, abs=4e-3, nan_ok=True)


def test_lobes_of_an_element_or_of_images_are_no_mirrors():
    pistons = line(8, 2.5, "y", element=hydro.CircularPiston(1.25), baffle=PLANE)
    found = lobes_of(pistons, 0, 35, plane="vertical")
    assert found.sidelobe_db == approx(17.5701, abs=1e-4)
    raised = line(8, 0.5, "y", baffle=hydro.RigidPlane(point=(0, 0, -2)))
    found = lobes_of(raised, 0, 30, plane="vertical")
    assert_allclose(of_kind(found, "mirror"), [direction(180, 30)], atol=1e-7)


def test_flat_tops_beside_a_baffle_s_edge_stay_in_place():
    array = line(4, 0.25, baffle=PLANE)
    weights = hydro.steer(array, FREQUENCY, direction(0, 0.5)).weights
    found = hydro.lobes(hydro.Beam(array, FREQUENCY, direction(0, 15), weights), "vertical")
    assert_allclose(found.peak, direction(0, 0.5), atol=1e-7)
    grating = lobes_of(line(4, 0.5, baffle=PLANE), plane="vertical").grating_lobes
    assert_allclose(grating, [[-1, 0, 0]], atol=1e-9)


def test_the_last_top_before_each_edge_is_found():
    array = grid(4, 4, 0.5, baffle=hydro.RigidPlane(point=(0, 0, -0.2)))
    levels = hydro.lobes(hydro.steer(array, 2000, direction(0, 10))).levels_db
    assert_allclose(levels, levels[::-1], atol=1e-9)


def test_a_null_made_of_rounding_has_no_peak_and_gives_no_warning():
    array = line(16, 0.5, "y").rotated([0, 0, 1], 33)
    assert np.isnan(lobes_of(array, 33, 0, np.sign(np.arange(16) - 7.5), "vertical").peak).all()


@pytest.mark.parametrize("angle", [0, 17, 40, 133])
def test_a_mirror_at_the_edge_of_a_tilted_baffle(angle):
    array = line(6, 0.3, "y", baffle=PLANE).rotated([0, 1, 0], angle)
    x, normal = hydro.Array([[1, 0, 0], [0, 0, 1]]).rotated([0, 1, 0], angle).positions
    weights = hydro.steer(array, FREQUENCY, x + np.array([0, 0.5, 0])).weights
    found = hydro.lobes(hydro.Beam(array, FREQUENCY, x + np.array([0, 0.4, 0]), weights), x)
    assert len(of_kind(found, "mirror")) == 1
    assert abs(found.peak @ normal) < 1e-11


def assert_same_lobes(stack, row, alone):
    count = len(alone.kinds)
    assert stack.kinds[row].tolist() == alone.kinds.tolist() + [""] * (stack.kinds.shape[1] - count)
    assert_allclose(stack.peak[row], alone.peak, atol=1e-10)
    assert_allclose(stack.width[row], alone.width, rtol=1e-10)
    assert_allclose(stack.directions[row, :count], alone.directions, atol=1e-8)
    assert_allclose(stack.levels_db[row, :count], alone.levels_db, atol=1e-8)


@pytest.mark.usefixtures("each_simd_level")
@pytest.mark.parametrize("plane", ["horizontal", "vertical"])
@pytest.mark.parametrize(
    "array",
    [line(9, 0.7, "y"), grid(3, 4, 0.6, "yz"), grid(4, 3, 0.5, baffle=PLANE), ring(7, 0.8)],
)
def test_a_stack_has_the_lobes_of_its_members(array, plane):
    """Some of these share a circle, some lie on a baffle's edge, and one lies behind it."""
    toward = direction([0, 25, 90, 180, 0, 0, 0, 40], [0, 0, 0, 0, 35, 90, -20, 15])
    stack = hydro.lobes(hydro.steer(array, FREQUENCY, toward), plane)
    for row, unit in enumerate(toward):
        assert_same_lobes(stack, row, hydro.lobes(hydro.steer(array, FREQUENCY, unit), plane))


def test_a_stack_of_several_batches_has_the_same_bits_on_any_number_of_threads(set_threads):
    beam = hydro.steer(line(48, 0.5, "y"), FREQUENCY, direction(np.linspace(-60, 60, 200)))
    set_threads(1)
    serial = hydro.lobes(beam)
    set_threads(3)
    assert_array_equal(hydro.lobes(beam).directions, serial.directions)
    assert_same_lobes(serial, 199, lobes_of(beam.antenna, 60))


def test_a_stack_is_sampled_in_few_calls():
    calls, array = [], line(16, 0.5, "y")

    class Counted(hydro.Radiator):
        frequency, medium, positions = FREQUENCY, hydro.Medium(), array.positions

        def at(self, frequency):
            return self

        def far_field(self, directions):
            calls.append(len(directions))
            return np.exp(1j * K * directions @ self.positions.T)

    found = hydro.lobes(hydro.steer(Counted(), FREQUENCY, direction(np.linspace(-50, 50, 30))))
    assert (found.kinds == "mirror").sum(axis=1).tolist() == [1] * 30
    assert len(calls) <= 6


def test_no_peak_just_behind_an_element_that_fades_to_its_edge():
    array = line(9, 0.1, "y", element=hydro.CosinePower(1.5), normals=[1, 0, 0])
    assert np.isnan(lobes_of(array, [0, 92, 102, -95]).peak[1:]).all()


def test_a_level_circle_made_by_cancelling_has_no_lobes():
    found = lobes_of(ring(21, 2.1), 0, [45, 90, 10], np.sign(np.arange(21) - 10.25), "vertical")
    assert found.directions.shape == (3, 0, 3)


def test_rounding_at_a_plate_wave_is_not_followed(monkeypatch):
    from hydro._analyses.lobes import interpolant

    plate = hydro.Layers([(0.04, hydro.materials.steel)], hydro.materials.air)
    array = hydro.layouts.grid(24, 4, 0.125, "yz", baffle=hydro.PlaneBaffle(plate, [1, 0, 0]))
    beam, sample, panels = hydro.steer(array, 5000, hydro.direction(20)), interpolant._sample, []

    def counted(fields, arcs, owners, edges):
        panels.append(len(owners))
        return sample(fields, arcs, owners, edges)

    monkeypatch.setattr(interpolant, "_sample", counted)
    found, few = hydro.lobes(beam), sum(panels)
    monkeypatch.setattr(interpolant, "_MANY_ROUGH", 10**9)
    patient = hydro.lobes(beam)
    assert few < (sum(panels) - few) / 3
    assert found.levels_db == pytest.approx(patient.levels_db, abs=1e-9)
