"""Cylindrical and spherical coordinates."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hydro

ROOT = 3**0.5
SLANT = [ROOT / 2, 1.5, 1]  # 2 m away, at azimuth 60 and elevation 30


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("r (m),theta (deg),z (m)\n0.5,0,0\n0.5,15,0.1\n", [0.48296291, 0.12940952, 0.1]),
        ("# rho phi depth\n2 60 5\n", [1, ROOT, -5]),
        (f"radius_mm;angle_rad\n2000;{np.pi / 3}\n", [1, ROOT, 0]),
        ("r,θ,z\ncm,°,cm\n200,60,10\n", [1, ROOT, 0.1]),
        ("range,compass,depth\n2,30,5\n", [1, ROOT, -5]),
        ("r,clockwise\n2,60\n", [1, -ROOT, 0]),
        ("azimuth,elevation,radius\n60,30,2\n", SLANT),
        ("r,phi,colatitude\n2,60,60\n", SLANT),
        ("r,az,el\n2,0,3\n2,60,30\n", SLANT),
        ("x,y,z,r,theta,phi\n1,2,3,9,9,9\n", [1, 2, 3]),
    ],
)
def test_positions(read, text, last):
    assert_allclose(read(text).positions[-1], last, atol=1e-8)


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        (
            "r (cm),theta,phi\n200,60,30\n",
            [[1.5, ROOT / 2, 1], [ROOT / 2, 0.5, ROOT], [0.5, ROOT / 2, ROOT], SLANT],
        ),
        ("r,azimuth,theta\n2,60,30\n", [[0.5, ROOT / 2, ROOT], SLANT]),
        ("range,bearing\n2,60\n", [[ROOT, 1, 0], [1, -ROOT, 0], [1, ROOT, 0]]),
        ("r,theta\n1,1\n", [[0.9998477, 0.01745241, 0], [0.54030231, 0.84147098, 0]]),
        ("theta,z\n60,1\n", [[0, 0, 1]]),
    ],
)
def test_each_reading_that_a_refusal_offers(read, advice, text, readings):
    offered = [read(text, columns=columns).positions[0] for columns in advice(read, text)]
    assert_allclose(offered, readings, atol=1e-8)


@pytest.mark.parametrize(
    ("text", "position"),
    [("angle\n60\n", [1, ROOT, 0]), ("theta,z\n60,1\n", [1, ROOT, 1]), ("az,el\n60,30\n", SLANT)],
)
def test_a_missing_radius(read, text, position):
    with pytest.raises(ValueError, match="option radius"):
        read(text)
    assert_allclose(read(text, radius=2).positions, [position])


@pytest.mark.parametrize("text", ["x,r,theta\n0,1,0\n0,1,90\n", "depth,azimuth\n1,0\n2,90\n"])
def test_columns_that_are_left_out_are_not_silent(read, text):
    with pytest.warns(hydro.AccuracyWarning, match="left out") as caught:
        array = read(text)
    assert read(text, columns=str(caught[0].message).split('"')[1]) == array


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("r,azimuth\n-1,30\n", {}, "line 2, column 1.*negative radius"),
        ("r,azimuth,elevation\n1,30,120\n", {}, "line 2, column 3.*beyond a pole"),
        ("r,azimuth,elevation (m)\n1,30,5\n", {}, "not in one of the units deg, rad"),
        ("r,azimuth,elevation,z\n1,30,20,1\n", {}, "at most one of z"),
        ("r,elevation\n1,30\n", {}, "one angle round the z axis"),
        ("r,azimuth,height\n1,30,2\n", {}, "no column gives z"),
        ("r (mm),azimuth,z\n1,30,2\n", {}, "speaks of mm"),
        ("r,azimuth\n1,30\n", {"radius": 1}, "leave it out"),
        ("x,y\n1,30\n", {"radius": 1}, "leave it out"),
        ("azimuth\n30\n", {"radius": 0}, "radius is 0"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)
