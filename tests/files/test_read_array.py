import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import hydro

POSITIONS = [[1.5, -2, 0.25], [0, 1200, -3]]
CLEAN = "x,y,z\n1.5,-2,0.25\n0,1200,-3\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n").rstrip(),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("-", "\u2212"),
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        "Réseau x à 20 °C\nDepth,30\n\n".encode("cp1252") + CLEAN.encode(),
        "# x y z\n1.5e0 -2. .25\n# moved y in May\n0 +1.2E3 -3\n",
        'note, "Z" ,PosY,X\n"a, ""b""\nc",0.25,-2,1.5\n,,,\n,-3,"1,200.0",0,,\n',
        "x,y,z\n1.5,-2,0.25\nx,y,z\n0,1200,-3\n",
        "# x y z\n1.5 -2 0.25\n# x y z\n0 1200 -3\n",
        "30 mm pistons in a row\nname,x,y,Zpos,unit\n#1,1.5,-2,0.25,m\nref,0,1200,-3,m\n",
        "north,east,depth\n-2,1.5,-0.25\n1200,0,3\n",
        "x,y,z,depth\n1.5,-2,0.25,40\n0,1200,-3,43\n",
        "x (mm) y [cm] z_m\n1500 -200 0.25\n0 120000 -3\n",
        "x;y;z\nmm;mm;mm\n1.500,0;-2 000;250\n0;1.200.000;-3000\n",
    ],
)
def test_a_file_as_people_save_it(read, content):
    assert_allclose(read(content).positions, POSITIONS, rtol=1e-15)


@pytest.mark.parametrize(
    ("units", "metres"), [("m", 1), ("cm", 0.01), ("mm", 0.001), ("in", 0.0254), ("ft", 0.3048)]
)
def test_units(read, units, metres):
    assert_allclose(read(CLEAN, units=units).positions, np.multiply(POSITIONS, metres))


def test_names_channels_and_normals(read):
    array = read("name,y,array_channel,nx,ny,nz,path\n#1,0,7,0,2,0,.\\a\n#2,1,3,1,0,0,.\\b\n")
    assert (array.names, array.channels.tolist()) == (("#1", "#2"), [7, 3])
    assert_allclose(array.positions, [[0, 0, 0], [0, 1, 0]])
    assert_allclose(array.normals, [[0, 1, 0], [1, 0, 0]])


def test_names_are_as_a_user_types_them(read):
    assert read("name,x\nPo\u0308rt\u00a01,0\n").names == ("P\u00f6rt 1",)


def test_element_baffle_and_medium_are_passed_on(read):
    options = {
        "element": hydro.CircularPiston(0.1),
        "baffle": hydro.RigidPlane(),
        "medium": hydro.Medium(1480),
    }
    assert read("x,y\n-1,0\n1,0\n", **options) == hydro.layouts.line(2, 2, **options)


def test_the_decimal_option_settles_a_doubtful_comma(read):
    assert read("x;y\n1,250;0\n", decimal=",").positions[0, 0] == 1.25
    assert read("x;y\n1,250;0\n", decimal=".").positions[0, 0] == 1250


def test_minus_999_among_its_like_is_a_position(read):
    assert read("x (mm)\n-999\n999\n").positions[0, 0] == pytest.approx(-0.999)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header row"),
        ("1,2,3\n", "no header row"),
        ("x,y,z\n", "no rows"),
        (b"PK\x03\x04\x14\0\0\0\x08\0abcdefghijklmnopqrstuvwxyz", "zip file is damaged"),
        ("title\n\nx,y,z\n1,2,3\n\n1,2o,3\n", r"array.csv: line 6, column 2 \(y\): '2o'"),
        ("x,y,z\n1,,3\n", r"line 2, column 2 \(y\).*empty"),
        ("x,y,z\n1,2\n", r"line 2, column 3 \(z\)"),
        ("x,y,z\n1,nan,3\n", r"line 2, column 2 \(y\): 'nan'"),
        ("x,y,z\n1,1_0,3\n", r"line 2, column 2"),
        ("x,y,z\n1,2,1e999\n", r"line 2, column 3.*too large"),
        ("x,y,z\n1,2,3\n1,-999,3\n", r"line 3, column 2.*missing"),
        ("x,y,z\n1,5,2,5,3,5\n", "line 2 has 6 cells"),
        ("name x y z\nH 1 0 0 0\n", "line 2 has 5 cells"),
        ('x,y,z,note\n1,2,3,"open\n4,5,6,\n', "line 2 cannot be split"),
        ("x;y\n1,250;0\n", r"line 2, column 1.*option decimal"),
        ("x;y\n1,5;2.5\n", r"line 2, column 2.*decimal mark"),
        ("x,y,X\n1,2,3\n", r"columns 1 \(x\) and 3 \(X\)"),
        ("lat,lon,depth\n1,2,3\n", "no column gives x.*'lon'"),
        ("x,y,z_offset\n1,2,3\n", "no column gives z"),
        ("x (km),y (km)\n1,2\n", r"column 1 \(x \(km\)\) is not in"),
        ("x (mm),y\n1,2\n", "column 2 .*no unit"),
        ("Positions in inches\nx,y\n1,2\n", "speaks of in: set units"),
        ("name,x\na,1\nb,2\nTotal,3\n", "line 4, column 1.*summary"),
        ('<?xml version="1.0"?>\n<pos x="1" y="2">', "this is XML, but broken"),
        *((f"x,y,{name}\n1,2,3\n", "no column gives z") for name in ("elev", "alt", "dz", "z1")),
        ("x,unit\n1,mm\n", "speaks of mm"),
        ("# all dimensions mm\nx\n1\n", "speaks of mm"),
        ("# units: km\nx\n1\n", "speaks of km"),
        ("north\n5000000\n-9999\n5000001\n", "line 3.*missing"),
        ("x,nx\n1,2\n", "all three"),
        ("x,channel\n1,2\n3,2\n", "line 3, column 2.*also on line 2"),
        ("x,channel\n1,2.5\n", "line 2, column 2.*not a channel number"),
    ],
)
def test_a_fault_is_named_with_its_place(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_units_must_exist_and_agree_with_the_header(read):
    with pytest.raises(ValueError, match="units must be one of"):
        read(CLEAN, units="yards")
    with pytest.raises(ValueError, match="is in mm, but units is 'm'"):
        read("x (mm)\n1\n", units="m")


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2**28 + 1)
    with pytest.raises(ValueError, match="limit of 256 MiB"):
        hydro.read_array(tmp_path / "huge.csv")


PIECES = [*'xyz,,;\t \n\n\r"#.-e019([', "mm", "name", "channel", "nx", "\ufeff", "x,y,z\n"]


@pytest.mark.filterwarnings("ignore::hydro.AccuracyWarning")
@settings(max_examples=400)
@given(st.binary(max_size=60) | st.lists(st.sampled_from(PIECES), max_size=40).map("".join))
def test_any_bytes_give_an_array_or_a_value_error(read, content):
    try:
        array = read(content)
    except ValueError as error:
        assert "array.csv" in str(error)
    else:
        assert np.isfinite(array.positions).all()
