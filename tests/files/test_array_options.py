"""Tables that could mean two things, and the options that settle them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hydro

TOWED = """Owner,Array_name,distance_behind_boat,Hyph_1,Hyph_2,Hyph_3
Lab,Long,300,0.5,1.5,40
Lab,Short,250,0,-999,12.25
"""
SURVEY = "name,Lat,Lon,Depth\na,45,7,10\nb,45.001,7,11\nc,45,7.001,12\n"


@pytest.mark.parametrize(
    "content",
    [
        "1.5,-2,0.25\n0,12,-3\n\n\n\n",
        "1,5;-2;0,25\n0;12;-3\n",
        "1,5 -2 0,25\n0 12 -3\n",
        "# measured\n  1.5e0\t-2\t.25\n0\t12\t-3",
        "# Positions from the May survey\n1.5 -2 0.25\n0 12 -3\n",
        "Bow array,,\nSerial,17\n1.5, -2, 0.25,\n0, 12, -3,\n",
        "#1,1.5,-2,0.25\n#2,0,12,-3\n",
        ",1.5,-2,0.25\n,0,12,-3\n",
        "```\nx\uff08m\uff09,y,z\n\uff11.\uff15,-2,0.25\n0,12,-3\n```\n",
        "x,y,z,remark\n1.5,-2,0.25,set x y z anew\n0,12,-3,\n",
        "x,y,z,lat,lon,weight,weight\nm,m,m,°N,°E\n1.5,-2,0.25,45,7\n0,12,-3,45,7\n",
    ],
)
def test_tables_that_need_no_option(read, content):
    assert_array_equal(read(content).positions, [[1.5, -2, 0.25], [0, 12, -3]])


def test_one_or_two_bare_columns_are_x_and_y(read):
    assert_array_equal(read("0\n0.5\n").positions, [[0, 0, 0], [0.5, 0, 0]])
    assert_array_equal(read("0 1\n0.5 2\n").positions, [[0, 1, 0], [0.5, 2, 0]])


@pytest.mark.parametrize("length", ["", ",0.19"])
def test_an_sfs_table_has_normals(read, length):
    array = read(f"1.8,0.1,1.6,-1,0,0{length}\n1.6,1.9,1.6,0,-1,0{length}\n")
    assert_array_equal(array.positions, [[1.8, 0.1, 1.6], [1.6, 1.9, 1.6]])
    assert_array_equal(array.normals, [[-1, 0, 0], [0, -1, 0]])


@pytest.mark.parametrize(
    ("content", "message", "options", "last"),
    [
        ("1 90\n2 95\n3 99\n", "number the elements", {"columns": "channel,depth"}, [0, 0, -99]),
        ("1 5 6 7\n4 8 9 10\n", "width 4", {"columns": "ch,north,east,depth"}, [9, 8, -10]),
        ("a,b,c\n1,2,3\n", "'a, b, c' are unknown", {"columns": ["-", "y (cm)"]}, [0, 0.02, 0]),
        ("0,1,2\n.5,.6,.7\n", "number the columns", {"columns": "x,y,z"}, [0.5, 0.6, 0.7]),
        ("0,1,2\n", "one row", {"columns": "x,y,z"}, [0, 1, 2]),
        ("1 2 3 4 5 6\n" * 2, "not unit normals", {"columns": "-,-,-,x,y,z"}, [4, 5, 6]),
        ("x,y,height\n1,2,3\n", "'height' may", {"columns": "x,y,z"}, [1, 2, 3]),
        ("0,5\n1,5\n", "one number or two", {"decimal": ","}, [1.5, 0, 0]),
        ("0,5\n1,5\n", "one number or two", {"decimal": "."}, [1, 5, 0]),
        ("x,y\n1,2\n-999,3\n", "missing position", {"missing": -999}, [1, 2, 0]),
        (TOWED, "2 arrays, one to a row.*'Long', 'Short'", {"variable": "Long"}, [40, 0, 0]),
        ("lat,lon\n45,7\n", "latitude and longitude", {"origin": (45, 7)}, [0, 0, 0]),
    ],
)
def test_the_message_names_the_option_that_settles_it(read, content, message, options, last):
    with pytest.raises(ValueError, match=message) as refusal:
        read(content)
    assert f"option {next(iter(options))}" in str(refusal.value)
    assert_allclose(read(content, **options).positions[-1], last)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("32.851 -119.13 -5\n32.852 -119.13 -6\n", {}, "look like latitude and longitude"),
        ("5000;G:-181.4\n6000;G:-181.7\n", {}, "looks like a sensitivity"),
        ("1.5,2o,3\n4,5,6\n7,8,9\n", {}, "line 1, column 2"),
        ("u,v,remark\n1.5,30,\n2.5,60,\n", {}, "'u, v, remark' are unknown"),
        ("radius (m)\n1.5\n2.5\n", {}, "are unknown"),
        ("1.5,,3\n4,,6\n", {}, "line 1, column 2"),
        ("x,y\n1,2\n#REF!,3\n", {}, "line 3, column 1.*not a number"),
        ("a_mm,b_mm\n1,2\n", {"columns": "x,y"}, "speaks of mm: set units"),
        ("1.5,2\n", {"columns": "x,y,z"}, "3 headings, but the table only 2"),
        ("1.5,2\n", {"columns": "x,why"}, "'why' is none of x, y"),
        ("1.5,2\n", {"columns": "name,-"}, "must name the coordinates"),
        ("1.5,2\n", {"columns": [0, 1]}, "columns must be headings"),
        ("x\n1\n", {"variable": "p"}, "no variables"),
        ("x\n1\n", {"variable": 1}, "variable must be a name"),
        ("x\n1\n", {"missing": "-999"}, "missing must be real numbers"),
        ("x\n1\n", {"missing": 1}, "every position is marked"),
        ("x,y\n1,\n-999,2\n", {"missing": -999}, "line 2, column 2.*empty"),
        ("x\n1\n", {"units": "deg"}, "units must be one of"),
        ("x\n1\n", {"encoding": "hex"}, "encoding must be"),
        (b"x\n\xff\n", {"encoding": "utf-8"}, "byte 2 is not utf-8"),
        ("x\n1\n", {"origin": (45, 7)}, "origin needs columns"),
        (SURVEY, {"origin": (7, 45)}, "km from origin.*latitude first"),
        (SURVEY, {"origin": (100, 45)}, "origin must be"),
        ("lat (rad),lon (rad)\n1,1\n", {"origin": (1, 1)}, "not in one of the units deg"),
        (TOWED, {"variable": "Lab"}, "2 of them are named 'Lab'"),
        (TOWED, {"variable": "Short"}, "line 3, hydrophone 2.*option missing to -999"),
    ],
)
def test_refusals(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


def test_the_others_keep_their_channels_when_some_are_missing(read):
    array = read(TOWED, variable="Short", missing=-999)
    assert (array.names, array.channels.tolist()) == (("Hyph_1", "Hyph_3"), [1, 3])
    assert array.positions[:, 0].tolist() == [0, 12.25]
    assert read("x,y\n1,2\nn/a,\n3,4\n", missing=np.nan).channels.tolist() == [0, 2]
    bare = read("nan nan\n1 2\n3 4\n", missing=np.nan, columns="x,y")
    assert bare.channels.tolist() == [1, 2]


def test_a_lone_minus_999_that_could_be_real_is_read_with_a_warning(read):
    with pytest.warns(hydro.AccuracyWarning, match="line 5.*option missing"):
        assert len(read("x (mm)\n0\n400\n800\n-999\n")) == 4


def test_latitude_and_longitude_become_metres_on_the_ellipsoid(read):
    # At 45 degrees, a degree is 111,131.8 m of meridian and 78,846.8 m of parallel.
    expected = [[0, 0, -10], [0, 111.1318, -11], [78.8468, 0, -12]]
    assert_allclose(read(SURVEY, origin=(45, 7)).positions, expected, atol=1e-3)


def test_a_code_page(read):
    name = "\u041d\u043e\u0441"
    assert read(f"name;x\n{name};1\n".encode("cp1251"), encoding="cp1251").names == (name,)
