"""Ports with a velocity profile, and the surfaces and data of mesh files."""

import pickle
import struct

import numpy as np
import pytest
from meshes import centres, gridded_box, octahedral_sphere
from numpy.testing import assert_allclose
from reference import RHO_C, sphere_quadrature
from scipy.special import spherical_jn, spherical_yn

import hydro
from hydro import Body, Hull

V, F = gridded_box([-0.5, 0.5], [-0.4, 0.4], [-0.25, 0.25])
K, HERTZ = 1.5, 1.5 * 1500 / (2 * np.pi)


def modal_impedance(n):
    value, slope = (spherical_jn(n, K, d) - 1j * spherical_yn(n, K, d) for d in (False, True))
    return -1j * RHO_C * value / slope


def spinning(points):
    return (points[:, 0] + 1j * points[:, 1]) ** 2


def test_the_modes_of_a_sphere_have_their_own_impedances_and_power():
    vertices, faces = octahedral_sphere(4)
    modes = {
        "swaying": np.tile([0, 0, 1.0], (len(faces), 1)),
        "spinning": spinning,
        "both": 1 + 1j * vertices[:, 2],
    }
    body = Body(vertices, faces, np.zeros(len(faces)), profile=modes, names=["ball"])
    assert body.names == ("ball:swaying", "ball:spinning", "ball:both")
    assert_allclose(body.positions, 0, atol=1e-3)
    radiator = body.at(HERTZ)
    assert_allclose(radiator.port_areas[:2], [2 * np.pi, 8 * np.pi / 3], rtol=0.01)
    z0, z1, z2 = 4 * np.pi * modal_impedance(np.arange(3)) * [1, 1 / 3, 8 / 15]
    exact = np.array([[z1, 0, 1j * z1], [0, z2, 0], [-1j * z1, 0, z0 + z1]])
    assert_allclose(radiator.impedance(), exact, atol=0.01 * abs(z0))
    weights, (directions, solid_angles) = np.array([1, 2j, 1 - 1j]), sphere_quadrature([0, 0, 1.0])
    power = np.abs(radiator.far_field(directions) @ weights) ** 2 @ solid_angles / (2 * RHO_C)
    assert_allclose(np.vdot(weights, radiator.impedance() @ weights).real / 2, power, rtol=1e-3)
    around = hydro.direction([0, 50, 110, 200], [0, 20, -30, 10])
    near = radiator.near_field(2 * around)[:, 1] / spinning(around)
    assert_allclose(near, near[0], rtol=0.01)
    assert pickle.loads(pickle.dumps(body)) == body


def test_a_profile_of_faces_is_a_group_of_ports():
    gains = np.array([1, -1, 0.5j, 0, 2, -2])
    bodies = Body(V, F, [0] * 6, profile=gains), hydro.grouped(Body(V, F, range(6)), [0] * 6, gains)
    transducer, toward = hydro.VanDyke(4, 3, 3e8, 2e5, 1e-8), [1, 2, 3]
    for analysis in (
        lambda one: hydro.impedance_matrix(one, 600.0),
        lambda one: hydro.drive(one, transducer, 600.0, 1).velocities,
        lambda one: hydro.receive(one, transducer, 600.0, toward).voltages,
    ):
        assert_allclose(*map(analysis, bodies), rtol=0.01)


def test_a_mode_that_hardly_radiates_is_warned_of():
    body = Body(V, F, [0] * 6, profile=[1 / 0.4, 1 / 0.4, -2, -2, 0, 0])
    with pytest.warns(hydro.AccuracyWarning, match="profile cancels"):
        body.at(1.0).resistance()


FAULTS = {
    "for each of the 6 faces or 24 vertices": {"profile": [1, 2]},
    "for each of the 24 vertices": {"profile": np.ones(6), "profile_on": "vertices"},
    r"profile\[1\] is missing": {"profile": [1, np.nan, 1, 1, 1, np.nan]},
    "0 all over port 1 in mode 1": {"profile": {"a": np.ones(6), "b": np.eye(6)[0]}},
    r"must give shape \(K,\)": {"profile": lambda _: 1.0},
    "names of modes": {"profile": {}},
}


@pytest.mark.parametrize(("message", "options"), FAULTS.items(), ids=list(FAULTS))
def test_is_refused(message, options):
    with pytest.raises(ValueError, match=message):
        Body(V, F, [0, 1, -1, -1, -1, -1], **options)


def test_as_many_faces_as_vertices_must_be_told_apart():
    mesh = np.eye(4, 3), [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]], [0] * 4
    with pytest.raises(ValueError, match="as many vertices"):
        Body(*mesh, profile=[1, 2, 3, 4])
    first, second = (
        Body(*mesh, profile=[1, 2, 3, 4], profile_on=on) for on in ("faces", "vertices")
    )
    assert first != second


def gmsh(binary):
    """The box's top is the group 7, "head", and the rest is 3, "case"."""

    def rows(codes, table):
        if binary:
            return b"".join(struct.pack("<" + codes, *row) for row in table) + b"\n"
        return "".join(" ".join(map(str, row)) + "\n" for row in table).encode()

    def section(name, head, body):
        return f"${name}\n{head}\n".encode() + body + f"$End{name}\n".encode()

    def view(kind, name, step, first, values):
        table = [(first + row, *np.ravel(value).tolist()) for row, value in enumerate(values)]
        head = f'1\n"{name}"\n1\n0.0\n3\n{step}\n{len(table[0]) - 1}\n{len(table)}'
        return section(kind, head, rows("i" + "d" * (len(table[0]) - 1), table))

    starts = [(3, 1, 1, 11 + row) if binary else (11 + row, 3, 1) for row in range(6)]
    cells = [(*starts[row], 7 if row == 5 else 3, *F[row] + 1) for row in range(6)]
    nodes = [(row + 1, *point) for row, point in enumerate(V.tolist())]
    return b"".join([
        section("MeshFormat", f"2.2 {binary:d} 8", rows("i", [[1]]) if binary else b""),
        section("PhysicalNames", '2\n2 3 "case"\n2 7 "head"', b""),
        section("Nodes", len(V), rows("iddd", nodes)),
        section("Elements", 6, rows("i" * len(cells[0]), cells)),
        view("NodeData", "mode shape", 0, 1, V),
        view("NodeData", "mode shape", 1, 1, V[:, ::-1]),
        view("ElementData", "speed", 0, 16, [-2.0]),
    ])  # fmt: skip


@pytest.mark.parametrize("binary", [False, True])
def test_a_gmsh_file_gives_surfaces_and_profiles(tmp_path, binary):
    (path := tmp_path / "box.msh").write_bytes(gmsh(binary))
    lined = Hull(V, F, surface=["soft"] * 5 + ["rigid"])
    for key in ("case", "c*", 3):
        assert hydro.read_hull(path, surface={key: "soft"}) == lined
    found = hydro.read_body(
        path, "head", profile={"a": "mode shape[0] + j mode shape[1]", "b": "speed"}
    )
    modes = {"a": V + 1j * V[:, ::-1], "b": np.full(6, -2)}
    assert found == Body(V, F, [-1] * 5 + [0], profile=modes, names=["head"])
    for message, call in {
        "no data named 'sped'; the nearest are 'speed'": lambda: hydro.read_body(
            path, "head", profile="sped"
        ),
        r"profile\[\d\] is missing": lambda: hydro.read_body(path, "case", profile="speed"),
        "surface: 'nose' has no face": lambda: hydro.read_hull(path, surface={"nose": 0}),
        "surface: groups .* share faces": lambda: hydro.read_hull(path, surface={3: 0, "case": 1}),
    }.items():
        with pytest.raises(ValueError, match=message):
            call()


def test_a_ply_file_gives_profiles(tmp_path):
    header = ["ply", "format ascii 1.0", "element vertex 24"]
    header += [f"property double {name}" for name in ("x", "y", "z", "U_x", "U_y", "U_z")]
    header += ["element face 6", "property list uchar int vertex_indices", "property float vn"]
    heights = centres(V, F)[:, 2]
    table = [*np.hstack([V, 2 * V]), *([4, *face, z] for face, z in zip(F, heights, strict=True))]
    lines = [*header, "end_header", *(" ".join(map(str, row)) for row in table)]
    (path := tmp_path / "box.ply").write_text("\n".join(lines))
    expected = Body(V, F, [0] * 6, profile={"U": 2 * V, "vn": heights}, names=["all"])
    assert hydro.read_body(path, "*", profile=["U", "vn"]) == expected
