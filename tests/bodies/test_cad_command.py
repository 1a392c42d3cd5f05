"""A hull file on the command line, in a study and in the report, and the picture of its defects."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

import hydro
from hydro._cli import main

BOX = hydro.hulls.box(0.6, 0.4, 0.3)
PLACES = np.array([[0.3, -0.1, 0], [0.3, 0, 0], [0.3, 0.1, 0.05]])


def write_obj(path, faces):
    lines = [f"v {x} {y} {z}" for x, y, z in 1000 * BOX.vertices]
    path.write_text("\n".join(lines + [f"f {a} {b} {c}" for a, b, c in faces + 1]))
    return str(path)


@pytest.fixture
def positions(tmp_path):
    np.savetxt(tmp_path / "phones.csv", 1000 * PLACES, delimiter=",", header="x,y,z", comments="")
    return str(tmp_path / "phones.csv")


@pytest.fixture
def repeated(tmp_path):
    return write_obj(tmp_path / "repeated.obj", np.vstack([BOX.faces, BOX.faces[:2]]))


@pytest.fixture
def holed(tmp_path):
    return write_obj(tmp_path / "holed.obj", BOX.faces[1:])


def test_analyze_puts_the_elements_on_the_hull(positions, repeated, capsys):
    words = ["analyze", positions, "--frequency=1500", "--units=mm", "--hull", repeated]
    assert main([*words, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    beam = hydro.steer(hydro.Array(PLACES, baffle=BOX), 1500.0, [1, 0, 0])
    assert found["directivity_index_db"] == approx(hydro.directivity_index(beam), abs=1e-3)
    assert found["hull"]["repairs"] == "dropped 2 repeated faces"


def test_a_hull_that_is_read_too_small_is_warned_of(positions, repeated, capsys):
    words = ["analyze", positions, "--frequency=1", "--units=m", "--hull-units=mm"]
    assert main([*words, "--hull", repeated]) == 0
    assert "check --hull-units" in capsys.readouterr().err


def test_the_report_says_what_was_mended(positions, repeated, tmp_path):
    page = tmp_path / "page.html"
    words = ["report", positions, "--frequency=500", "--units=mm", "--hull", repeated]
    assert main([*words, "--output", str(page)]) == 0
    assert "dropped 2 repeated faces" in page.read_text("utf-8")


def test_a_refusal_names_the_flag_and_draws_the_places(positions, holed, tmp_path, capsys):
    words, picture = ["--frequency=500", "--units=mm", "--hull", holed], tmp_path / "where.png"
    assert main(["report", positions, *words, "--defects", str(picture)]) == 2
    message = capsys.readouterr().err
    assert "the mesh is open" in message and "--wrap " in message and "wrap=" not in message
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--wrap=0.01"], "--wrap is for a hull"),
        (["--hull", "{hull}", "--wrap=-1"], "wrap is -1"),
        (["--hull", "{hull}", "--hull-units=furlong"], "units must be"),
        (["--hull", "{hull}", "--hull-units=m"], "check the units of both"),
        (["--hull", "{hull}", "--output", "{hull}"], "would replace an input"),
        (["--hull", "{hull}", "--defects", "{hull}"], "would replace an input"),
        (["--hull", "{hull}.stl"], "No such file"),
    ],
)
def test_bad_options(positions, repeated, words, message, capsys):
    words = [word.format(hull=repeated) for word in words]
    assert main(["report", positions, "--frequency=500", "--units=mm", *words]) == 2
    assert message in capsys.readouterr().err


def test_the_picture_marks_each_defect(holed, repeated):
    ax = hydro.plot.defects(holed, units="mm", ax=Figure().add_subplot(projection="3d"))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["open edges: 3"]
    dots = np.transpose(ax.lines[-1].get_data_3d())
    assert dots.mean(axis=0) == approx(BOX.vertices[BOX.faces[0]].mean(axis=0))
    with pytest.raises(ValueError, match="no defect that hydro does not mend"):
        hydro.plot.defects(repeated, units="mm")
    with pytest.raises(ValueError, match="must be the MeshError"):
        hydro.plot.defects(BOX)
