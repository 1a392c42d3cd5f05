"""Soups of faces that are wrapped, and the elements that are put on them."""

import pickle
import re
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from meshes import gridded_box, lathed, octahedral_sphere, volume
from scipy.spatial.transform import Rotation

import hydro
from hydro._radiators.hull.cad.crossings import crossings
from hydro._radiators.hull.cad.soup import soup_of
from hydro._radiators.hull.cad.wrapping import serving_gap
from hydro._radiators.hull.nearest import feet_of
from hydro_core._distances import TriangleTree

long = pytest.mark.long
AROUND = hydro.layouts.sphere(60, 1).positions
PISTON = hydro.CircularPiston(0.1)


def polygons(mesh):
    return mesh[0][mesh[1]]


def mesh_of(*parts):
    corners = np.concatenate(parts)
    return corners.reshape(-1, 3), np.arange(corners.size // 3).reshape(len(corners), -1)


def box(*ticks):
    return polygons(gridded_box(*ticks))


def spoilt_sphere(seed=0, lost=0.03):
    rng, whole = np.random.default_rng(seed), polygons(octahedral_sphere(4))
    kept = whole[rng.random(len(whole)) > lost]
    return mesh_of(kept, kept[::7, ::-1], rng.uniform(-0.5, 0.5, (20, 3, 3)))


def holed_sphere(width):
    angles = np.linspace(np.arcsin(width / 2), np.pi, 25)
    return lathed(np.sin(angles), np.cos(angles), 48)


def slotted_box(width, depth):
    """A unit cube of three blocks, whose top has a slot along y."""
    low, high = 0.5 - width / 2, 0.5 + width / 2
    spans = ([0, low], [0, 1]), ([high, 1], [0, 1]), ([0.1, 0.9], [0, 1 - depth])
    return mesh_of(*(box(x, [0, 1], z) for x, z in spans))


@cache
def sphere():
    return hydro.Hull(*spoilt_sphere(), wrap=0.2)


@cache
def slotted():
    return hydro.Hull(*slotted_box(0.02, 0.15), wrap=0.06)


def far_field(places, element, baffle, frequency):
    return np.asarray(hydro.Array(places, element, baffle).at(frequency).far_field(AROUND))


def error(found, exact):
    return np.abs(found - exact).max() / np.abs(exact).max()


def handles(hull):
    return hull._surface.shells.max() + 1 - (len(hull.vertices) - len(hull.faces) // 2) // 2


def advised(message):
    return float(re.search(r"wrap=(\S+) would", str(message))[1])


def test_the_tree_finds_the_nearest_points_also_on_faces_of_no_area():
    surface = hydro.hulls.spheroid(0.5, 1.0, segments=12)._surface
    points = np.random.default_rng(0).normal(size=(300, 3))
    found = TriangleTree(surface.corners).nearest(points)[1]
    exact = feet_of(surface, points).points
    assert np.linalg.norm(found - points, axis=1) == pytest.approx(
        np.linalg.norm(exact - points, axis=1), abs=1e-6
    )
    needle = TriangleTree([[[0, 0, 0], [1, 0, 0], [2, 0, 0]]])
    assert needle.nearest([[1.5, 1, 0], [3, 0, 1]])[1].tolist() == [[1.5, 0, 0], [2, 0, 0]]


@pytest.mark.parametrize("wrap", [0.2, *(pytest.param(x, marks=long) for x in (0.12, 0.5, 1.5))])
def test_a_spoilt_sphere_radiates_as_the_exact_one(wrap):
    hull = sphere() if wrap == 0.2 else hydro.Hull(*spoilt_sphere(), wrap=wrap)
    exact = far_field(AROUND[::12], PISTON, hydro.RigidSphere(1), 700.0)
    assert error(far_field(AROUND[::12], PISTON, hull, 700.0), exact) < 0.015
    assert hull.repairs.wrap == wrap
    assert np.abs(np.linalg.norm(hull.vertices, axis=1) - 1).max() < 0.01


@long
@pytest.mark.parametrize("wrap", [0.1, 0.4])
@pytest.mark.parametrize(
    "make", [lambda: hydro.hulls.box(1, 0.8, 0.6), lambda: hydro.hulls.cylinder(0.3, 0.6)]
)
def test_a_cracked_body_radiates_as_the_sound_one(make, wrap):
    sound = make()
    corners = sound.vertices[sound.faces]
    cracked = corners + 0.02 * (corners.mean(axis=1, keepdims=True) - corners)
    hull, places = hydro.Hull(*mesh_of(cracked), wrap=wrap), [[0.1, 0.05, 0.3]]
    exact = far_field(places, PISTON, sound, 1500.0)
    assert error(far_field(places, PISTON, hull, 1500.0), exact) < 0.015


@long
@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.floats(0.15, 0.6))
def test_any_spoilt_box_becomes_that_box(seed, wrap):
    rng = np.random.default_rng(seed)
    sizes, turn = rng.uniform(0.3, 1, 3), Rotation.random(rng=rng).as_matrix()
    whole = box(*(np.linspace(0, size, 25) for size in sizes))
    kept, junk = whole[rng.random(len(whole)) > 0.05], sizes * rng.uniform(0.1, 0.9, (9, 4, 3))
    vertices, faces = mesh_of(kept, kept[::5, ::-1], junk)
    faces = faces[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    hull = hydro.Hull(vertices @ turn, faces, wrap=wrap)
    assert volume(hull) == pytest.approx(sizes.prod(), rel=3e-3)
    assert not len(crossings(hull._surface).pairs)
    assert handles(hull) == 0
    assert len(hull.faces) < 3000


@long
def test_the_listing_does_not_matter():
    vertices, faces = spoilt_sphere()
    order = np.random.default_rng(1).permutation(len(faces))
    assert hydro.Hull(vertices, faces[order, ::-1], wrap=0.2) == sphere()


@long
def test_a_long_thin_diagonal_body_at_survey_coordinates():
    tube, shift = lathed([0, 0.05, 0.05, 0], [0, 0, 5, 5], 40), np.array([5e5, 6e6, -300])
    turn = Rotation.from_rotvec([0.7, -0.7, 0.2]).as_matrix()
    hull = hydro.Hull(tube[0] @ turn + shift, tube[1], wrap=0.01)
    local = (hull.vertices - shift) @ turn.T
    radii = np.hypot(*local[:, :2].T)
    assert radii[np.abs(local[:, 2] - 2.5) < 2.49] == pytest.approx(0.05, abs=1e-3)
    assert radii.max() - 0.05 <= hull.repairs.moved < 3e-3
    assert np.ptp(local[:, 2]) == pytest.approx(5, abs=3e-3)


def test_flat_faces_and_sharp_edges_stay_and_the_move_is_measured():
    hull = slotted()
    assert volume(hull) == pytest.approx(1, abs=2e-3)
    assert hull._surface.areas.sum() == pytest.approx(6, rel=5e-3)
    assert hull.repairs.moved == pytest.approx(0.01, rel=0.05)  # the middle of the slot
    assert len(hull.faces) < 2000


@long
@pytest.mark.parametrize(("width", "is_open"), [(0.095, False), (0.2, True)])
def test_slits_and_holes_are_sealed_only_if_narrower(width, is_open):
    slot = hydro.Hull(*slotted_box(width, 0.6), wrap=0.1)
    assert volume(slot) == pytest.approx(1 - 0.6 * width * is_open, abs=0.01)
    washer = hydro.Hull(*lathed([width / 2, 0.5], [0, 0], 48), wrap=0.1)
    assert handles(washer) == is_open
    assert 0 < np.ptp(washer.vertices[:, 2]) < 0.01
    pair = mesh_of(box([0, 1], [0, 1], [0, 1]), box([1 + width, 2], [0, 1], [0, 1]))
    assert hydro.Hull(*pair, wrap=0.1)._surface.shells.max() == is_open


@pytest.mark.parametrize(
    ("mesh", "whole"),
    [
        pytest.param(holed_sphere(0.4), 4.17, marks=long),
        pytest.param(holed_sphere(1.0), 4.12, marks=long),
        pytest.param(mesh_of(box([0, 1], [0, 1], [0, 1])[1:]), 1, marks=long),
        pytest.param(mesh_of(box([0, 1], [0, 0.8], [0, 0.5])[:5]), 0.4, marks=long),
    ],
)
def test_a_leak_is_warned_of_with_a_size_that_serves(mesh, whole):
    with pytest.warns(hydro.AccuracyWarning, match="leaks through a hole") as caught:
        hydro.Hull(*mesh, wrap=0.1)
    for wrap in {advised(caught[0].message), serving_gap(soup_of(*mesh))}:
        assert volume(hydro.Hull(*mesh, wrap=wrap)) == pytest.approx(whole, rel=0.03)


@long
def test_a_small_leak_is_sealed_all_the_same():
    with pytest.warns(hydro.AccuracyWarning, match="leaks .* so hydro has used that") as caught:
        hull = hydro.Hull(*holed_sphere(0.15), wrap=0.05)
    assert hull.repairs.wrap == advised(caught[0].message)
    assert volume(hull) == pytest.approx(4.17, rel=0.01)


def test_the_size_that_serves_seals_a_hole_and_leaves_a_duct():
    assert 0.4 < serving_gap(soup_of(*holed_sphere(0.4))) <= 0.8
    assert serving_gap(soup_of(*lathed([0.2, 0.2], [0, 1], 32))) < 0.05


@long
@pytest.mark.parametrize(
    "mesh",
    [
        mesh_of(box([0, 1], [0, 0.6], [0, 1])[:1]),
        mesh_of(box([0, 0.2], [0, 1], [0, 1])[:2]),
        lathed([0.2, 0.2], [0, 1], 32),
        lathed([0.06, 0.06], [0, 2], 32),
        lathed(np.linspace(0, 0.5, 9), np.linspace(0, 0.5, 9) ** 2, 32),
    ],
    ids=["plate", "two plates", "duct", "pipe", "dish"],
)
def test_true_sheets_are_no_leak_and_can_be_solved(mesh):
    hull = hydro.Hull(*mesh, wrap=0.03)
    assert 0 < volume(hull) < 0.003 * hull._surface.areas.sum()
    assert not len(crossings(hull._surface).pairs)
    assert np.isfinite(far_field(mesh[0][:1], hydro.Point(), hull, 1000.0)).all()


@pytest.mark.parametrize(
    ("wrap", "cause"),
    [(1e-5, "GB of memory"), (1e-15, "GB of memory"), (30, "wider than the whole")],
)
def test_a_size_that_cannot_serve_is_refused(wrap, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        hydro.Hull(*gridded_box([0, 1], [0, 1], [0, 1]), wrap=wrap)
    assert 0.01 < advised(caught.value) < 0.1


@long
def test_a_swallowed_shape_is_told():
    with pytest.warns(hydro.AccuracyWarning, match="swallows the shape"):
        hydro.Hull(*slotted_box(0.6, 0.9), wrap=0.8)


@long
def test_a_wave_that_can_tell_the_skin_from_the_faces_warns():
    hull = hydro.Hull(*slotted_box(0.15, 0.6), wrap=0.2)
    array = hydro.Array([[0, 0.5, 0.5]], baffle=hull)
    array.at(1500.0)
    with pytest.warns(hydro.AccuracyWarning, match="wrapping matters at this frequency"):
        array.at(6000.0)


@pytest.mark.parametrize("kind", ["wrap", "remesh"])
def test_elements_on_the_given_faces_land(kind):
    corners = polygons(octahedral_sphere(4))[::200]
    hull = sphere() if kind == "wrap" else hydro.Hull(*octahedral_sphere(4), remesh=3.0)
    places = np.vstack([corners[1::2, 0], corners[::2].mean(axis=1)])
    normals = places / np.linalg.norm(places, axis=1, keepdims=True)
    array = hydro.Array(places, hydro.CircularPiston(0.05), hull, normals=normals)
    assert np.abs(array.positions - places).max() < 0.01
    assert pickle.loads(pickle.dumps(array)) == array
    away = pickle.loads(pickle.dumps(array.rotated([0, 1, 0], 30).moved([5e5, 6e6, 0])))
    mixed = (
        np.vstack([places, 1.02 * normals[:1]]) @ Rotation.from_euler("y", -30, True).as_matrix()
    )
    points = hydro.Array(mixed + np.array([5e5, 6e6, 0]), baffle=away.baffle)
    assert points.at(100.0).model.ports.free.tolist() == [len(places)]
    with pytest.raises(ValueError, match="inside the hull"):
        hydro.Array([spoilt_sphere()[0][-1] / 2], baffle=hull)


@long
def test_a_piston_on_a_sheet_takes_the_side_that_it_faces():
    hull = hydro.Hull(*lathed([0, 0.5], [0, 0], 24), wrap=0.05)
    array = hydro.Array([[-0.2, 0, 0], [0.2, 0, 0]], PISTON, hull, normals=[[0, 0, 1], [0, 0, -1]])
    assert np.sign(array.positions[:, 2]).tolist() == [1, -1]
    assert pickle.loads(pickle.dumps(array)) == array


def test_an_element_in_a_sealed_recess_is_told():
    with pytest.warns(hydro.AccuracyWarning, match=r"carried 0\.1\d m .* sealed recess"):
        array = hydro.Array([[0.5, 0.5, 0.85]], baffle=slotted())
    assert array.positions[0, 2] == pytest.approx(1, abs=0.01)
    assert array.moved([1, 0, 0]).positions[0, 2] == array.positions[0, 2]


def test_field_points_on_outer_faces_are_lifted_onto_the_skin():
    beam = hydro.steer(hydro.Array([[0, 0.5, 0.5]], baffle=slotted()), 200.0, [1, 0, 0])
    wall = slotted()._soup.vertices[:, 0]
    x = wall[np.abs(wall - 0.5).argmin()]
    covered, above = hydro.near_field(beam, [[x, 0.5, 0.97], [x, 0.5, 1.001]])
    assert covered == pytest.approx(above, rel=0.01)
    for inner in ([0.2, 0.5, 0.97], [x, 0.5, 0.7]):
        with pytest.raises(ValueError, match="inside the body"):
            hydro.near_field(beam, inner)


@long
def test_a_wrapped_hull_that_is_remeshed_keeps_its_skin_under_pistons():
    coarse, piston = hydro.Hull(*spoilt_sphere(), wrap=0.2, remesh=3.0), hydro.CircularPiston(0.01)
    places = polygons(octahedral_sphere(4))[::400].mean(axis=1)
    arrays = [hydro.Array(places, piston, hull) for hull in (coarse, sphere())]
    assert np.array_equal(arrays[0].positions, arrays[1].positions)
    found, wanted = (hydro.impedance_matrix(one, 500.0).diagonal().imag for one in arrays)
    assert found == pytest.approx(wanted, rel=0.01)
    points = hydro.Array(coarse.vertices[::20], baffle=coarse)
    assert not len(points.at(500.0).model.ports.free)


@long
def test_a_width_that_is_somewhat_too_fine_is_widened():
    with pytest.warns(hydro.AccuracyWarning, match="wrap=0.002 is too fine .* has used wrap=0.008"):
        hull = hydro.Hull(*gridded_box([0, 1], [0, 1], [0, 1]), wrap=0.002)
    assert hull.repairs.wrap == 0.008
    assert volume(hull) == pytest.approx(1, rel=1e-3)


@long
@pytest.mark.parametrize("remesh", [None, 1.5])
def test_a_wrapped_hull_may_rest_on_a_plane(remesh):
    sound, plane = hydro.hulls.box(1.0, 0.8, 0.5), hydro.RigidPlane([0, 0, 1], [0, 0, -0.25])
    skin = hydro.Hull(sound.vertices, sound.faces, wrap=0.02, remesh=remesh)
    found, wanted = (
        hydro.beside(hydro.Array([[0.5, 0.1, 0.05]], PISTON, hull), plane).at(1000.0)
        for hull in (skin, sound)
    )
    fields = [one.far_field(AROUND).matrix() for one in (found, wanted)]
    assert np.abs(np.abs(fields[0]) - np.abs(fields[1])).max() < 0.015 * np.abs(fields[1]).max()
    with pytest.raises(ValueError, match="behind the plane"):
        hydro.beside(hydro.Array([[0.5, 0, 0]], PISTON, skin).moved([0, 0, -2e-4]), plane).at(1e3)


def test_linings_keep_their_seams():
    faces = box([0, 0.3, 0.6, 1], [0, 0.3, 0.7, 1], [0, 1])
    patch = np.abs(faces.mean(axis=1) - [0.45, 0.5, 1]).max(axis=1) < 0.01
    hull = hydro.Hull(*mesh_of(faces), wrap=0.1, groups=patch, surface={True: "soft"})
    assert hull._surface.areas[hull.surface == "soft"].sum() == pytest.approx(0.12, rel=0.04)


def test_a_plain_hull_pickles_nothing_of_this():
    state = hydro.hulls.box(1, 1, 1).__getstate__()
    assert set(state) == {"vertices", "faces", "edges_per_wavelength", "_surface"}
