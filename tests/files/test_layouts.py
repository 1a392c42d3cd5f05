"""Finding the table among titles, preambles and trailers, and tables stored by rows."""

import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import hydro
from hydro.io import read_admittance, read_sensitivity, read_weights

POINTS = [[0.5, 1.5, 2.5], [1.5, 2.5, 3.5]]
BODY = "0.5 1.5 2.5\n1.5 2.5 3.5\n"
BY_ROWS = "0.1 0.2 0.3 0.4 0.5\n0 0 0 0 0\n1 1 1 1 1\n"
FIVE = [[x, 0, 1] for x in (0.1, 0.2, 0.3, 0.4, 0.5)]
TITLES = [
    "# East mooring positions",
    "East mooring positions",
    "# my bow array",
    "# North sea trial",
    "% x axis forward",
    "# z is up",
    "# test tank rig",
    "# x y z in metres",
    "# Depth",
    "# Depth 20 m",
    "!Date: Wed Mar 26 11:24:29 2025",
    "Serial,17",
]


@pytest.mark.parametrize("title", TITLES)
def test_a_title_is_no_header(read, title):
    assert_array_equal(read(f"{title}\n{BODY}").positions, POINTS)


def test_a_remark_among_the_rows_is_no_header(read):
    assert_array_equal(read(BODY.replace("\n", "\n# y x z\n", 1)).positions, POINTS)


@pytest.mark.parametrize("header", ["# depth gain delay", "Depth element gain"])
def test_a_header_may_name_one_axis_among_other_things(read, header):
    assert_array_equal(read(f"{header}\n{BODY}").positions, [[0, 0, -0.5], [0, 0, -1.5]])


def test_a_line_that_may_be_header_or_remark_is_not_silent(read):
    with pytest.warns(hydro.AccuracyWarning, match="taken for the header.*option columns"):
        read("# east wing cluster\n" + BODY)
    assert_array_equal(read("# east wing cluster\n" + BODY, columns="x,y,z").positions, POINTS)
    with pytest.warns(hydro.AccuracyWarning, match="rows above it are left out"):
        read("1,2,3\nx,y,z\n4,5,6\n")


@pytest.mark.parametrize(
    "remark", ["# north east depth in metres", "# y and x", "# x y", "# a b c", "Nord ost tiefe"]
)
def test_a_remark_that_may_name_other_columns_is_heeded(read, remark):
    with pytest.raises(ValueError, match="option columns"):
        read(f"{remark}\n{BODY}")
    assert read(f"{remark}\n{BODY}", columns="y,x,z").positions[0].tolist() == [1.5, 0.5, 2.5]


@settings(max_examples=60, derandomize=True)
@given(
    st.lists(st.sampled_from(TITLES), max_size=3),
    st.sampled_from([",", ";", "\t", " ", " | "]),
    st.sampled_from(["", "# "]),
    st.permutations(range(3)),
    st.sampled_from(["", "END", "[End]", "End of data", "-----", "Exported by the tank rig"]),
)
def test_what_surrounds_a_table_does_not_change_it(read, titles, separator, sign, order, trailer):
    header = sign + separator.join(f"{'xyz'[axis]} (m)" for axis in order)
    rows = [separator.join(str(point[axis]) for axis in order) for point in POINTS]
    assert_array_equal(read("\n".join([*titles, header, *rows, trailer])).positions, POINTS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,2\nEND\nx,y\n3,4\nEND\n", "line 3 ends a table, and another follows"),
        ("name,x,y\na,1,2\nHydrophone b\n", "line 3, column 2"),
        ("x,y,z\n1,2,3\nabout 4,5,6\n", "line 3, column 1"),
        ("x,y,z\n1,2,3\n4\n", "line 3, column 2"),
        ("x,y,-z\n1,2,3\n", "no column gives z"),
    ],
)
def test_a_broken_row_is_no_trailer(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_a_title_that_passes_for_a_header_is_cured_by_a_comment_sign(read):
    with pytest.raises(ValueError, match=r"header on line 1 has 1.* # before a line"):
        read("Depth\n" + BODY)
    assert_array_equal(read("# Depth\n" + BODY).positions, POINTS)


@pytest.mark.parametrize("separator", [";", "\t", " "])
@pytest.mark.parametrize("between", ["", "Serial,17\n", "a b c\n"])
def test_a_title_that_passes_for_a_header_gives_way_to_columns(read, separator, between):
    text = "x,y\n" + (between + "1 2 3,5\n4 5 6,5\n").replace(" ", separator)
    assert_array_equal(read(text, columns="x,y").positions, [[1, 2, 0], [4, 5, 0]])
    assert_array_equal(read(text, columns="x,y,z").positions, [[1, 2, 3.5], [4, 5, 6.5]])


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (hydro.read_array, "x,y,-z\n1,2,3\n", "change the sign of each number under '-z'"),
        (read_admittance, "f (Hz),Z,-Phase\n1,2,30\n", "change the sign .* under '-Phase'"),
        (hydro.read_array, "azimuth,elevation\n0,10\n90,30\n", "set the option radius$"),
        (read_weights, "gain (dB),phase (deg)\n-6,90\n", r"'gain \(dB\)' are unknown"),
    ],
)
def test_the_advice_is_whole_and_can_be_followed(file, reader, text, message):
    with pytest.raises(ValueError, match=message):
        reader(file(text))


def test_a_calibration_with_its_header_inside_the_preamble(file):
    text = (
        "# Maker\nSERIAL\t12\nWATER_TEMP\t20.5\n#\n"
        "# Freq(MHz) Sens(dB re. 1V/uPa) Sens(V/Pa) Cap(pF)\n#\n"
        "DATA_FIELDS\t4\nDATA_FIELD\tFREQ_MHz\nHEADER_END\t0\n"
        " 1.0\t -260.00\t 1.0E-007\t 9.9\n 2.0\t -280.00\t 1.0E-008\t 9.8\n"
    )
    assert_allclose(read_sensitivity(file(text)), [[1e6, 2e6], [-260, -280]])


def test_a_sensitivity_that_lacks_only_its_unit_of_frequency(file, advice):
    path = file("Frequency,Analog Sensitivity,\n1,-223,\n700,-165,\n")
    curves = [read_sensitivity(path, columns=one) for one in advice(read_sensitivity, path)]
    assert_allclose(curves, [[[1, 700], [-223, -165]], [[1e3, 7e5], [-223, -165]]])
    path = file("Frequency (Hz),Hydrophone Sensitivity (dB)\n1,-223\n")
    assert_allclose(read_sensitivity(path), [[1], [-223]])


def test_an_unknown_heading_is_named(file, advice):
    path = file("Frequency (Hz),Response of unit (dB)\n1,-223\n")
    with pytest.raises(ValueError, match=r"'Response of unit \(dB\)' are unknown"):
        read_sensitivity(path)
    (columns,) = advice(read_sensitivity, path)
    assert_allclose(read_sensitivity(path, columns=columns), [[1], [-223]])


@pytest.mark.parametrize(
    ("text", "first"),
    [("1 0.5 7\n2 1.5 8\n3 2.5 9\n", [0.5, 7, 0]), ("a,b,c,d\n1,2,3,4\n", [1, 2, 3])],
)
def test_the_advice_has_the_width_of_the_table(read, advice, text, first):
    assert read(text, columns=advice(read, text)[0]).positions[0].tolist() == first


@pytest.mark.parametrize(
    "text",
    [
        BY_ROWS,
        "# bow\n" + BY_ROWS.replace(" ", ";").replace(".", ","),
        "z (mm),1000,1000,1000,1000,1000\nx (m),.1,.2,.3,.4,.5\n",
        "name,a,b,c,d,e\nx,.1,.2,.3,.4,.5\ny,0,0,0,0,0\nz,1,1,1,1,1\n",
    ],
)
def test_a_table_stored_by_rows(read, text):
    array = read(text)
    assert_allclose(array.positions, FIVE)
    assert array.names == tuple("abcde" if "name" in text else "01234")


def test_transpose_settles_a_small_table(read):
    text = "0 1 0 0\n0 0 1 0\n0 0 0 1\n"
    with pytest.raises(ValueError, match="option transpose"):
        read(text)
    assert_array_equal(read(text, transpose=True).positions, np.eye(4)[:, 1:])
    assert len(read(BY_ROWS, transpose=False, columns="x,y,z")) == 3
    assert len(read(BODY, transpose=True)) == 3
    assert len(read("North,0,1,0\nEast,1,0,0\n")) == 2
    with pytest.raises(ValueError, match=r"column 4, row 2 \(y\): 'o'"):
        read("x,1,2,3,4\ny,0,0,o,0\n")
    with pytest.raises(ValueError, match="line 1, column 2"):
        read(BY_ROWS.replace("0.2", "o.2"))
    with pytest.raises(ValueError, match="transpose must be"):
        read(BODY, transpose="yes")


def test_three_headings_for_three_long_rows(read, rng):
    positions = rng.normal(size=(256, 3))
    text = "\n".join(" ".join(map(str, row)) for row in positions.T)
    assert_array_equal(read(text).positions, positions)
    assert_array_equal(read(text, columns="x,y,z").positions, positions)
    with pytest.warns(hydro.AccuracyWarning, match="option transpose"):
        read(BY_ROWS, columns="x,y,z")
    assert_allclose(read(BY_ROWS, columns="x,y,z", transpose=True).positions, FIVE)
    assert len(read(BY_ROWS, columns="x,y,z,-,-")) == 3


def test_the_other_tables_may_be_stored_by_rows_too(file):
    assert read_weights(file("0.2,0.6,1,0.6,0.2\n")).tolist() == [0.2, 0.6, 1, 0.6, 0.2]
    assert read_weights(file("0.5,1,0.5\n"), transpose=True).tolist() == [0.5, 1, 0.5]
    curve = read_admittance(file("f (kHz),2,3,4,5\nG,1,1,1,1\nB,0,1,2,3\n"))
    assert_allclose(curve, [[2e3, 3e3, 4e3, 5e3], [1, 1 + 1j, 1 + 2j, 1 + 3j]])


def test_weights_out_of_the_order_of_their_channels_are_not_silent(file):
    array, path = hydro.layouts.line(3, 1.0), file("channel,weight\n2,30\n0,10\n1,20\n")
    with pytest.warns(hydro.AccuracyWarning, match="follow the file's rows.*pass the array"):
        assert read_weights(path).tolist() == [30, 10, 20]
    assert read_weights(path, array).tolist() == [10, 20, 30]
    with pytest.warns(hydro.AccuracyWarning, match="add a column channel"):
        read_weights(file("1\n2\n3\n"), hydro.Array(np.eye(3), channels=[2, 0, 1]))
    assert read_weights(file("channel,x,weight\n1,0,5\n0,1,6\n")).tolist() == [5, 6]


def test_the_options_reach_the_command_and_a_study(file):
    path = file("azimuth,0,90,180\n")
    words = ["analyze", path, "--frequency=1500", "--radius=2", "--transpose", "--json"]
    printed = subprocess.check_output([sys.executable, "-m", "hydro", *words])
    assert_allclose(json.loads(printed)["size_m"], [4, 2, 0])
    table = '{ kind = "file", path = "table.txt", radius = 2, transpose = true }'
    study = hydro.study.read(file(f"format = 1\nfrequencies = 1500\narray = {table}", "a.toml"))
    assert_allclose(study.antenna.positions, [[2, 0, 0], [0, 2, 0], [-2, 0, 0]])
