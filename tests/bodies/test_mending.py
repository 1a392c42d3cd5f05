"""Meshes that are mended without being asked, and those that are refused."""

import pickle
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from meshes import (
    area,
    gridded_box,
    lathed,
    octahedral_sphere,
    shuffled,
    triangles_of,
    unwelded,
    volume,
    with_junctions,
)
from numpy.testing import assert_allclose
from scipy.ndimage import binary_fill_holes
from scipy.spatial.transform import Rotation

import hydro
from hydro import Array, Body, Hull, MeshError, Point, Repairs
from hydro._radiators.hull.cad.crossings import crossings
from hydro._radiators.hull.surface import Surface

SEEDS = st.integers(0, 2**32 - 1)
SURVEY = np.array([512_345.6, 6_123_456.7, -80.0])


def box(low, high, rng=None):
    return triangles_of(*gridded_box(*np.transpose([low, high])), rng)


def hull_of(*triangles, **options):
    return Hull(*unwelded(*triangles), **options)


def refusal_of(*triangles):
    with pytest.raises(MeshError) as refusal:
        hull_of(*triangles)
    return refusal.value


CUBE, BALL = box([0, 0, 0], [1, 1, 1]), triangles_of(*octahedral_sphere(2))
TURNS = 2 * np.pi * np.arange(7) / 6
RING = triangles_of(*lathed(1 + 0.4 * np.cos(TURNS), 0.4 * np.sin(TURNS), 9))
# Each has room for a ball of radius 0.25 about the point.
SOUND = [(CUBE, [0.5, 0.5, 0.5]), (BALL, [0, 0, 0]), (RING, [1, 0, 0])]


def spoilt(which, rng):
    triangles, core = SOUND[which]
    for filled in rng.random(rng.integers(4)) < 0.5:
        triangles = with_junctions(shuffled(triangles, rng), rng.integers(1, 6), rng, filled=filled)
    junk = [
        triangles[rng.integers(len(triangles), size=5)],
        triangles[:, ::-1],
        core + 0.2 * BALL,
        core + 0.1 * CUBE,
        core + rng.uniform(-0.1, 0.1, (4, 3, 3)),
        core + np.linspace(0, 0.1, 3)[None, :, None] * [1, 1, 1],
    ]
    triangles = np.concatenate([triangles, *(one for one in junk if rng.random() < 0.5)])
    # These split only one of a face's repeats.
    return shuffled(with_junctions(shuffled(triangles, rng), rng.integers(6), rng), rng)


@settings(max_examples=40)
@given(st.integers(0, 2), SEEDS)
def test_a_spoilt_mesh_has_its_volume_and_area_however_it_is_listed(which, seed):
    rng, sound = np.random.default_rng(seed), hull_of(SOUND[which][0])
    hull = hull_of(triangles := spoilt(which, rng))
    assert_allclose([volume(hull), area(hull)], [volume(sound), area(sound)], rtol=1e-5)
    again = hull_of(shuffled(triangles, rng))
    assert (again, again.repairs) == (hull, hull.repairs)
    assert not Hull(hull.vertices, hull.faces).repairs


def far_field(hull, place):
    toward = hydro.direction(np.arange(0, 360, 30), 20)
    return Array([place], Point(), hull).at(300.0).far_field(toward) @ np.ones(1)


@settings(max_examples=2)
@given(SEEDS)
def test_a_spoilt_box_in_parts_has_the_far_field_of_the_whole(seed):
    rng = np.random.default_rng(seed)
    hull = hull_of(spoilt(0, rng), box([rng.uniform(0.2, 1), 0, 0], [1.5, 1, 1], rng))
    expected = far_field(hull_of(box([0, 0, 0], [1.5, 1, 1])), [0.4, 0.5, 1.3])
    assert_allclose(far_field(hull, [0.4, 0.5, 1.3]), expected, atol=0.01 * np.abs(expected).max())


@settings(max_examples=50)
@given(SEEDS, st.sampled_from(["exact", "turned", "single", "survey"]))
def test_boxes_on_a_lattice_have_the_volume_of_their_cells(seed, rounding):
    """They are flush, rest on each other, share faces, and meet at edges and points."""
    rng, cells = np.random.default_rng(seed), np.zeros((5, 5, 5), dtype=bool)
    lows = rng.integers(0, 3, (rng.integers(1, 4), 3))
    highs = lows + rng.integers(1, 4, lows.shape)
    lows, highs = np.vstack([lows, [1, 1, 1]]), np.vstack([highs, [3, 3, 3]])
    for low, high in zip(lows, highs, strict=True):
        cells[tuple(map(slice, low, high))] = True
    triangles = np.concatenate([box(*ends, rng) for ends in zip(lows, highs, strict=True)])
    if rounding != "exact":
        triangles = triangles @ Rotation.from_rotvec(rng.normal(size=3)).as_matrix()
    offset = SURVEY * (rounding == "survey")
    triangles = triangles.astype(np.float32 if rounding == "single" else float) + offset
    try:
        hull = hull_of(triangles)
    except MeshError as error:
        # Only parts that share an edge or a vertex, and nothing more, have no plain union.
        assert all(kind.startswith("non-manifold") for kind in error.defects)
        assert (
            (lows[:, None] == highs).sum(axis=2) + (highs[:, None] == lows).sum(axis=2) > 1
        ).any()
    else:
        near = Hull(hull.vertices - offset, hull.faces)
        assert_allclose(volume(near), binary_fill_holes(cells).sum(), rtol=1e-4)
        assert not near.repairs


@pytest.mark.parametrize(
    ("low", "high", "sizes", "counts"),
    [
        ([0.5, 0.25, 0.5], [1.5, 1.25, 1.5], [1.8125, 10], {"united_parts": 2}),
        ([0.5, 0, 0], [1.5, 1, 1], [1.5, 8], {"united_parts": 2}),
        ([0.25, 0.25, 1], [0.75, 0.5, 2], [1.125, 7.5], {"united_parts": 2}),
        ([-4, 0.3, 0.1], [5, 0.31, 0.2], [1.008, 7.76], {"united_parts": 2}),
        ([1, 0, 0], [2, 1, 1], [2, 10], {"repeated_faces": 2, "inner_faces": 2}),
        ([0.1, 0.1, 0.1], [0.6, 0.6, 0.6], [1, 6], {"inner_shells": 1}),
        ([0, 0, 0], [1, 1, 1], [1, 6], {"repeated_faces": 12}),
    ],
    ids=["corner", "flush", "resting", "skewer", "wall", "inner", "twice"],
)
def test_two_boxes(low, high, sizes, counts):
    hull = hull_of(CUBE, box(low, high))
    assert_allclose([volume(hull), area(hull)], sizes, rtol=1e-12)
    assert hull.repairs == Repairs(moved=hull.repairs.moved, **counts)
    assert hull.repairs.moved < 1e-12


def test_two_balls_lose_their_lens():
    ball = triangles_of(*octahedral_sphere(4))
    one, both = hull_of(ball), hull_of(ball, ball + np.array([0.6, 0.8, 0]))
    assert_allclose([volume(both) / volume(one), area(both) / area(one)], [27 / 16, 1.5], rtol=2e-3)


def test_parts_that_share_a_face_and_also_cut_each_other():
    leaning = CUBE.copy()
    leaning[..., 0] += 0.5 * leaning[..., 2]
    leaning[..., 1] += 0.25 * leaning[..., 2]
    assert_allclose(volume(hull_of(CUBE, leaning)), 2 - (1 - 0.75 / 2 + 0.125 / 3), rtol=1e-9)


def test_parts_that_cross_only_along_their_edges():
    diamond = 0.3 * triangles_of(*octahedral_sphere(0)) + [0.5, 0.5, 1]
    assert_allclose(volume(hull_of(CUBE, diamond)), 1 + 2 / 3 * 0.3**3, rtol=1e-9)


def test_a_cavity_that_parts_enclose_is_filled():
    walls = [
        box(np.roll([at, 0, 0], axis), np.roll([at + 0.25, 1, 1], axis))
        for axis in range(3)
        for at in (0, 0.75)
    ]
    hull = hull_of(*walls, 0.1 * BALL + 0.5)
    assert_allclose([volume(hull), area(hull)], [1, 6], rtol=1e-9)


def test_a_thin_fin_survives_a_union():
    hull = hull_of(CUBE, box([0.5, 0.4, 0.5], [1.2, 0.6, 0.50003]))
    assert_allclose(area(hull), 6.08, rtol=1e-5)


def test_a_union_that_touches_itself_along_an_edge_solves():
    parts = [CUBE, box([1, 1, 0], [2, 2, 1]), box([0, 0, -0.5], [2, 2, 0.25])]
    sealed = far_field(hull_of(*parts, box([0.98, 0.98, 0], [1.02, 1.02, 1])), [1.5, 0.5, 1.5])
    found = far_field(hull := hull_of(*parts), [1.5, 0.5, 1.5])
    assert_allclose(found, sealed, atol=0.01 * np.abs(sealed).max())
    assert 0 < hull.repairs.moved < 2e-4


def test_what_was_done_is_counted_and_said(rng):
    triangles = with_junctions(BALL, 1, rng)
    triangles = with_junctions(triangles[60:61], 1, rng, filled=True), np.delete(triangles, 60, 0)
    repairs = hull_of(*triangles, BALL[100:103], 0.1 * CUBE, 0.5 * BALL[:5]).repairs
    assert str(repairs).startswith(
        "dropped 3 repeated faces; dropped 1 face of no area; closed 1 T-junction; "
        "dropped 1 inner shell; dropped 5 faces of inner walls and loose sheets"
    )
    assert str(hull_of(BALL).repairs) == "no repairs"
    assert pickle.loads(pickle.dumps(hull_of(BALL, BALL))).repairs == Repairs(repeated_faces=128)


def test_junctions_in_a_file_with_few_digits(rng):
    hull = hull_of(with_junctions(BALL, 20, rng).round(5))
    assert_allclose(volume(hull), volume(hull_of(BALL)), rtol=1e-5)
    assert 1e-6 < hull.repairs.moved < 2e-5


def test_ports_and_linings_stay_on_their_faces(rng):
    triangles = np.concatenate([with_junctions(CUBE, 12, rng), box([0.5, 0.2, 0.2], [2, 0.7, 0.7])])
    top, end = ((triangles[..., axis] == at).all(axis=1) for axis, at in [(2, 1), (0, 2)])
    body = Body(*unwelded(triangles), top - 1, surface=np.where(end, "soft", "rigid"))
    for faces, size in [(body.ports == 0, 1), (body.surface == "soft", 0.25)]:
        assert_allclose(area(Surface(body.vertices, body.faces[faces], None)), size)


@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize(
    ("extra", "n_claimed", "size"),
    [(CUBE[-2:], 2, 1), (box([-1, 0.25, 0.5], [2, 0.75, 1]), 2, 1.5)],
    ids=["repeat", "flush"],
)
def test_a_port_has_the_place_that_it_shares_with_a_plain_face(first, extra, n_claimed, size):
    claims = np.append(np.zeros(12 + len(extra) - n_claimed, int), [1] * n_claimed)
    triangles, step = np.concatenate([CUBE, extra]), -1 if first else 1
    mesh, claimed = unwelded(triangles[::step]), claims[::step] == 1
    body, hull = Body(*mesh, claimed - 1), Hull(*mesh, surface=np.where(claimed, "soft", "rigid"))
    for one, faces in [(body, body.ports == 0), (hull, hull.surface == "soft")]:
        assert_allclose(area(Surface(one.vertices, one.faces[faces], None)), size)


@pytest.mark.parametrize("extra", [CUBE[-1:], CUBE[-1:] * [0.5, 0.5, 1]], ids=["repeat", "sheet"])
def test_two_ports_in_one_place_are_refused(extra):
    with pytest.raises(ValueError, match=r"lie on each other .* differ in their port"):
        Body(*unwelded(CUBE, extra), [-1] * 10 + [0, 0, 1])


def test_a_buried_port_is_refused():
    with pytest.raises(ValueError, match="port 0 has no face in the water"):
        Body(*unwelded(CUBE, CUBE + 0.5 * np.array([1, 0, 0])), [-1, -1, 0, 0] + [-1] * 20)


def test_a_profile_on_vertices_reaches_those_that_a_union_adds():
    vertices, quads = gridded_box([0, 1], [0, 1], [0, 1])
    vertices, faces = np.vstack([vertices, vertices + 0.4]), np.vstack([quads, quads + 24])
    ports, slope = [0] * 6 + [-1] * 6, np.array([1, 2, 3])
    table = Body(vertices, faces, ports, profile=1 + vertices @ slope)
    exact = Body(vertices, faces, ports, profile=lambda points: 1 + points @ slope)
    assert_allclose(table.positions, exact.positions, rtol=1e-9)


def pushed(triangles, vertex, to):
    return np.where((triangles == vertex).all(axis=2, keepdims=True), to, triangles)


PLATE = triangles_of(*gridded_box(*[np.linspace(0, 1, 11)] * 2, [0, 0.01]))


@pytest.mark.parametrize("offset", [0, SURVEY], ids=["near", "survey"])
def test_a_surface_that_cuts_itself_is_refused_and_a_slight_fold_is_not(offset):
    error = refusal_of(pushed(PLATE, [0.5, 0.5, 0.01], [0.52, 0.51, -0.05]) + offset)
    assert list(error.defects) == ["crossings"]
    assert np.abs(error.defects["crossings"] - offset - [0.5, 0.5, 0]).max() < 0.1
    assert not hull_of(pushed(PLATE, [0.5, 0.5, 0.01], [0.52, 0.51, -1e-4]) + offset).repairs


def test_a_surface_that_cuts_itself_only_along_edges_is_refused():
    """The roof of a drum sinks through its floor at a ring of vertices."""
    drum = lathed([0, 1, 1, 0.5, 0.3, 0], [0, 0, 0.2, 0, -0.2, -0.2], 12)
    assert "cuts itself" in str(refusal_of(triangles_of(*drum)))


@settings(max_examples=15)
@given(SEEDS, st.sampled_from([1e-5, 1e-3]))
def test_thin_plates_and_close_neighbours_do_not_cross(seed, thickness):
    rng = np.random.default_rng(seed)
    plate = triangles_of(*gridded_box(*[np.linspace(0, 1, 5)] * 2, [0, thickness]), rng)
    plates = np.concatenate([plate, plate + np.array([0.13, 0.07, 2 * thickness])])
    turned = plates @ Rotation.from_rotvec(rng.normal(size=3)).as_matrix()
    hull = hull_of(turned.astype(np.float32) + SURVEY)
    assert not hull.repairs
    assert not len(crossings(hull._surface).pairs)


def test_crossings_are_those_of_every_edge_with_every_face(rng):
    corners = rng.uniform(0, 1, (150, 1, 3)) + rng.uniform(-0.15, 0.15, (150, 3, 3))
    starts, spans = corners[:, None], (np.roll(corners, 1, axis=1) - corners)[:, None]
    sides = (corners[:, 1:] - corners[:, :1])[:, None]
    columns = np.broadcast_arrays(sides[..., 0, :], sides[..., 1, :], -spans)
    u, v, t = np.linalg.solve(
        np.stack(columns, axis=-1) + 1e-12 * np.eye(3), (starts - corners[:, :1])[..., None]
    )[..., 0].transpose(3, 0, 1, 2)
    pierced = (np.minimum.reduce([u, v, 1 - u - v, t, 1 - t]) > 0).any(axis=2)
    found = np.sort(crossings(Surface(*unwelded(corners), None)).pairs, axis=1)
    assert sorted(found.tolist()) == np.argwhere(np.triu(pierced | pierced.T, 1)).tolist()
    assert len(found) > 20


def test_a_refusal_lists_every_kind_and_can_be_pickled():
    fin, blade = (
        [[[1, 1, 0], [1, 1, 1], [2, 2, 0]]],
        [[[0.5, 0.5, 0.5], [0.4, -1, 0], [0.6, -1, 1]]],
    )
    error = refusal_of(CUBE, CUBE[:2], fin, blade, CUBE - 1, BALL[1:] + 5, 0.1 * BALL[:9] + 0.5)
    counts = {kind: places.shape[:2] for kind, places in error.defects.items()}
    assert counts == {
        "open edges": (8, 2),
        "non-manifold edges": (1, 2),
        "non-manifold vertices": (1, 1),
        "crossings": (counts["crossings"][0], 1),
    }
    for words in (
        "8 such edges",
        "1 such edge in",
        "(0, 0, 0)",
        "cuts itself",
        "2 repeated",
        "wrap=",
    ):
        assert words in str(error)
    again = pickle.loads(pickle.dumps(error))
    assert (type(again), str(again), again.wrap) == (MeshError, str(error), error.wrap)
    assert_allclose(again.triangles, error.triangles)
    assert_allclose(again.defects["open edges"], error.defects["open edges"])


@pytest.mark.long
def test_the_wrap_that_a_refusal_names_serves():
    error = refusal_of(holed := triangles_of(*octahedral_sphere(3))[1:])
    assert f"wrap={error.wrap:g} " in str(error)
    assert_allclose(volume(hull_of(holed, wrap=error.wrap)), 4.09, rtol=0.01)


def test_a_reader_keeps_the_refusal(tmp_path):
    lines = [f"v {x} {y} {z}" for x, y, z in CUBE[1:].reshape(-1, 3)]
    lines += [f"f {n} {n + 1} {n + 2}" for n in range(1, 33, 3)]
    (tmp_path / "box.obj").write_text("\n".join(lines))
    with pytest.raises(MeshError, match=r"box\.obj: the mesh is open") as refusal:
        hydro.read_hull(tmp_path / "box.obj", units="mm")
    assert refusal.value.defects["open edges"].max() == 0.001


def test_only_a_union_needs_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "manifold3d", None)
    assert hull_of(CUBE, CUBE + np.array([1, 0, 0]), 0.1 * BALL + 0.5).repairs.inner_shells == 1
    with pytest.raises(ImportError, match=r"uniting the parts .* extra \[mesh\]"):
        hull_of(CUBE, CUBE + 0.5)
