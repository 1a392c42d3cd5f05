"""Values from an independent prototype, each shared by two of its refinements."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hydro
from hydro import Array, CircularPiston, Revolved, direction

RHO_C = 1.5e6


def at(r, azimuth, z):
    return r * direction(azimuth) + [0, 0, z]


def far(array, frequency, port, azimuth, elevation):
    return hydro.far_field(alone(array, frequency, port), direction(azimuth, elevation))


def alone(array, frequency, port, azimuth=0, elevation=0):
    return hydro.Beam(array, frequency, direction(azimuth, elevation), np.eye(len(array))[port])


def index(*arguments):
    return hydro.directivity_index(alone(*arguments))


def echo(body):
    toward = direction([0], [30])
    return body._scattering_lengths(np.array([6e3]), hydro.Medium(), toward, toward)[0]


def compare(rows, column, loose=()):
    """A row has a name, hydro's value and the references; those in `loose` have a digit less."""
    for name, value, *references in rows:
        if name.endswith("dB"):
            assert_allclose(value, references[column], rtol=0, atol=8e-5, err_msg=name)
        else:
            tolerance = 1e-4 if name in loose else 1e-5
            assert_allclose(value, references[column], rtol=tolerance, err_msg=name)


@pytest.mark.long
@pytest.mark.parametrize("lined", [0, 1])
def test_cylinder(lined):
    side = (1 - 1j) * RHO_C if lined else "rigid"
    body = Revolved.cylinder(0.25, 0.6, surface=["rigid", side, "rigid"], pistons="yielding")
    places = [at(0.12, 0, 0.3), at(0.25, 45, 0.1), at(0.25, 90, -0.2)]
    pistons = Array(places, CircularPiston(0.04), body)
    points = Array([at(0.18, 60, -0.3), [0.35, 0, 0.2]], baffle=body)
    z = hydro.impedance_matrix(pistons, 6e3)
    rows = [
        ("Z AA", z[0, 0], 3179.2358 + 4833.3018j, 3180.1617 + 4823.3754j),
        ("Z BB", z[1, 1], 3009.082 + 4787.515j, 4333.48 + 2531.24j),
        ("Z AB", z[0, 1], -29.16665 - 98.40632j, -81.177724 + 16.693176j),
        ("Z BC", z[1, 2], 49.81860 - 211.81993j, -99.50379 + 49.66693j),
        ("A ahead", far(pistons, 6e3, 0, 0, 90), -32894.020 + 11815.875j, -33367.722 + 11749.522j),
        ("A back", far(pistons, 6e3, 0, 180, -30), 6443.4941 - 1321.2118j, 5040.6401 - 3158.1715j),
        ("B ahead", far(pistons, 6e3, 1, 45, 0), 866.549 + 28984.815j, 5299.013 + 18524.057j),
        ("B back", far(pistons, 6e3, 1, 225, 0), -10074.756 - 1982.086j, 2208.6197 + 6317.7733j),
        ("P", far(points, 6e3, 0, 0, 30), 1382600.3 - 1775511.2j, 935251.1 - 1754145.1j),
        ("Q", far(points, 6e3, 1, 150, 10), 1872480.9 + 1340802.6j, 1350588.4 + 193899.5j),
        ("DI A, dB", index(pistons, 6e3, 0, 0, 90), 5.0773606, 5.3666190),
        ("DI B, dB", index(pistons, 6e3, 1, 45, 0), 3.6941371, 4.7449738),
        ("echo", echo(body), 0.072098426 - 0.022984095j, 0.016308047 + 0.007177694j),
    ]
    compare(rows, lined, ["Z BB"] * lined)


def test_soft_cylinder():
    body = Revolved.cylinder(0.25, 0.6, surface="soft")
    point = Array([[0.35, 0, 0.2]], baffle=body)
    strength = hydro.target_strength(body, 6e3, direction(0, 30))
    rows = [
        ("Q behind", far(point, 6e3, 0, 150, 10), 457127.18 + 351736.93j),
        ("Q ahead", far(point, 6e3, 0, 0, 0), -3194193.7 - 741029.6j),
        ("echo", echo(body), -0.029870833 + 0.056549387j),
        ("strength, dB", strength, 20 * np.log10(abs(-0.029870833 + 0.056549387j))),
    ]
    compare(rows, 0)


@pytest.mark.parametrize("lined", [pytest.param(0, marks=pytest.mark.long), 1])
def test_spheroid(lined):
    body = Revolved.spheroid(0.2, 1, (2 + 1j) * RHO_C if lined else "rigid", pistons="yielding")

    def on(azimuth, z):
        return at(0.2 * np.sqrt(1 - 4 * z * z), azimuth, z)

    pistons = Array([on(0, 0.4), on(40, 0.1)], CircularPiston(0.03), body)
    points = Array([on(90, -0.3), [0.3, 0, 0]], baffle=body)
    z = hydro.impedance_matrix(pistons, 8e3)
    rows = [
        ("Z AA", z[0, 0], 1584.399 + 2624.558j, 1369.796 + 1864.821j),
        ("Z BB", z[1, 1], 1672.121 + 2677.514j, 1420.26 + 1892.28j),
        ("Z AB", z[0, 1], -76.828485 + 23.902026j, -13.290287 + 16.067156j),
        ("A ahead", far(pistons, 8e3, 0, 0, 45), 3056.856 + 21252.887j, 1309.651 + 14918.074j),
        ("A back", far(pistons, 8e3, 0, 180, -45), -2801.9795 - 5248.8811j, -1642.0988 - 574.2157j),
        ("B", far(pistons, 8e3, 1, 0, 90), 4897.451 - 12346.244j, 1339.4522 - 6123.7481j),
        ("P ahead", far(points, 8e3, 0, 90, 0), 5695028.1 + 5310245.9j, 3667802.1 + 4006557.8j),
        ("P back", far(points, 8e3, 0, 270, 0), 1587271.9 - 2356350.7j, -41360.41 - 968787.61j),
        ("Q", far(points, 8e3, 1, 120, 20), -4384353.8 - 164767.7j, -3115843.9 - 723792.3j),
        ("DI A, dB", index(pistons, 8e3, 0, 0, 45), 3.8698288, 4.9269866),
        ("DI P, dB", index(points, 8e3, 0, 90, 0), 3.1391630, 4.4743937),
    ]
    compare(rows, lined, ["Z AA", "Z BB"] * lined)


@pytest.mark.parametrize("lined", [pytest.param(0, marks=pytest.mark.long), 1])
def test_vehicle(lined):
    named = [(0.5, 0.5), (3.5, 1.5), (3.5, 0.5), (-3.5, -1.5)]
    grid = [(i, j) for i in np.arange(-3.5, 4) for j in np.arange(-3.5, 4) if i * i + j * j < 16]
    places = 0.042 * np.array([(*cell, 0) for cell in dict.fromkeys(named + grid)])
    body = Revolved.vehicle(surface=["rigid", RHO_C if lined else "rigid", "rigid"])
    array = Array(places, CircularPiston(0.02), body)
    z = hydro.impedance_matrix(array, 25e3)
    ahead, steered = (hydro.steer(array, 25e3, direction(0, elevation)) for elevation in (90, 60))

    def level(beam, elevation):
        return 20 * np.log10(abs(hydro.pattern(beam, direction(0, elevation))))

    rows = [
        ("Z 00", z[0, 0], 2006.4815 + 934.6708j, 2006.4436 + 934.7385j),
        ("Z 11", z[1, 1], 2007.0399 + 936.2102j, 2006.9706 + 936.1460j),
        ("Z 12", z[1, 2], -209.15614 - 174.69237j, -209.21779 - 174.59868j),
        ("Z 13", z[1, 3], 32.783980 - 16.673612j, 32.797620 - 16.501390j),
        ("sum", z.sum(), 73170.115 + 23726.269j, 73171.367 + 23730.574j),
        ("all", hydro.far_field(ahead, [0, 0, 1]), 22.0 + 1628121.4j, 1399.5 + 1628078.2j),
        ("DI, dB", hydro.directivity_index(ahead), 24.8215845, 24.8224341),
        ("back, dB", level(ahead, -90), -39.068698, -55.800406),
        ("abeam, dB", level(ahead, 0), -39.2249048, -39.3610776),
        ("one", far(array, 25e3, 1, 0, -30), 2021.3648 + 4337.2279j, 1868.7079 + 4615.6362j),
        ("steered DI, dB", hydro.directivity_index(steered), 21.3456965, 21.3441267),
        ("steered back, dB", level(steered, -90), -42.5802667, -59.316807),
    ]
    assert len(array) == 52
    compare(rows, lined)
