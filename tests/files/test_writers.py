"""The files that hydro writes."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import hydro
from hydro import io

SAMPLES = Path(__file__).with_name("samples")
ARRAY = hydro.Array(
    [[0, -0.25, 0], [0, 0.25, 0.1]],
    normals=[1, 0, 0],
    width_axes=[0, 0, 1],
    channels=[3, 1],
    names=["=Pört, 1", " aft\n"],
)
BEAM = hydro.steer(ARRAY, 1500.0, hydro.direction(30), [1, 0.5])
BANK = hydro.design.FilterBank(
    [[2047, -2048, 3], [0, -17, 1250]], [0, 5], 24_000, 1 / 30_000, 12, ARRAY.channels, ARRAY.names
)
WRITERS = {
    "filters": lambda path: io.write_filters(path, BANK),
    "array": lambda path: io.write_array(path, ARRAY),
    "weights": lambda path: io.write_weights(path, BEAM),
    "delays": lambda path: io.write_delays(path, ARRAY, hydro.direction([30, -30])),
    "pattern": lambda path: io.write_pattern(path, BEAM, hydro.direction([0, 30], 10)),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "out.csv"


def rows_of(path, separator=","):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, delimiter=separator))


def columns_of(path):
    _, header, *rows = rows_of(path)
    return {
        heading: list(cells) if heading == "name" else np.array(cells, float)
        for heading, cells in zip(header, zip(*rows, strict=True), strict=True)
    }


@pytest.mark.parametrize("kind", WRITERS)
def test_format_1_is_as_in_its_sample(path, kind):
    WRITERS[kind](path)
    sample = SAMPLES / f"{kind}-1.csv"
    assert rows_of(path)[:2] == rows_of(sample)[:2]
    for heading, cells in columns_of(sample).items():
        assert list(columns_of(path)[heading]) == pytest.approx(list(cells), abs=1e-11)


def test_samples_of_format_1_are_read():
    assert hydro.read_array(SAMPLES / "array-1.csv") == ARRAY
    assert io.read_filters(SAMPLES / "filters-1.csv") == BANK
    assert_allclose(io.read_weights(SAMPLES / "weights-1.csv", ARRAY), BEAM.weights, atol=1e-15)
    with pytest.raises(ValueError, match="this is a pattern file"):
        io.read_weights(SAMPLES / "pattern-1.csv")


@pytest.mark.parametrize(
    ("kind", "read"),
    [("array", hydro.read_array), ("weights", io.read_weights), ("filters", io.read_filters)],
)
def test_a_newer_format_is_refused(path, kind, read):
    path.write_bytes((SAMPLES / f"{kind}-1.csv").read_bytes().replace(b"format 1", b"format 2,,"))
    with pytest.raises(ValueError, match=r"format 2, .* up to format 1: update hydro"):
        read(path)


def test_an_array_comes_back_exactly(path, rng):
    positions = np.vstack([rng.normal(size=(50, 3)), [-999, 1e-300, 1e14]])
    array = hydro.Array(positions, normals=rng.normal(size=(51, 3)), channels=np.arange(51) - 5)
    io.write_array(path, array)
    assert hydro.read_array(path) == array


TRICKY = st.text([*"=+-@'\" ,;\t\n\r\\u0#axyz\u0301\u00a0\0\x1a\ud800\U000e0001"], max_size=8)


@settings(max_examples=150)
@given(st.lists(TRICKY | st.text(max_size=5), min_size=1, max_size=4))
@example(["a x y z b", "Total", "", "mm", "007", "name", 'a" ,b', "\\u0041", "\n\u0301", "a;=1"])
def test_names_come_back_exactly_and_are_never_formulas(path, names):
    array = hydro.Array(np.arange(3 * len(names)).reshape(-1, 3), names=names)
    io.write_array(path, array)
    assert hydro.read_array(path).names == tuple(names)
    for separator in ",;\t":
        cells = [cell for row in rows_of(path, separator) for cell in row]
        assert not [cell for cell in cells if re.match(r"\s*[=+@-]", cell)]


def test_a_stack_of_weights_comes_back_exactly(path):
    beams = hydro.steer(ARRAY, [[1000.0], [2000.0]], hydro.direction([0, 20, 40]))
    io.write_weights(path, beams)
    assert_array_equal(io.read_weights(path), beams.weights.reshape(6, 2))
    columns = columns_of(path)
    assert columns["frequency (Hz)"].tolist() == [1000] * 6 + [2000] * 6
    assert columns["toward azimuth (deg)"].tolist() == [0, 0, 20, 20, 40, 40] * 2


def test_delays_steer_as_the_weights_do(path):
    io.write_delays(path, ARRAY, BEAM.toward)
    delays = columns_of(path)["delay (s)"]
    assert_allclose(delays, [0, 0.5 * 0.5 / 1500])
    delayed = hydro.Beam(ARRAY, 1500.0, BEAM.toward, [1, 0.5] * np.exp(-2j * np.pi * 1500 * delays))
    assert hydro.directivity(delayed) == pytest.approx(hydro.directivity(BEAM))


def test_a_pattern_with_silence_behind_a_baffle(path):
    array = hydro.layouts.line(4, 0.5, baffle=hydro.RigidPlane())
    beams = hydro.steer(array, [1000.0, 1500.0], [0, 0, 1])
    directions = hydro.direction(10, [80, 45, -45])
    io.write_pattern(path, beams, directions)
    columns, fields = columns_of(path), hydro.pattern(beams, directions).ravel()
    assert_array_equal(columns["real"] + 1j * columns["imag"], fields)
    assert columns["elevation (deg)"].tolist() == [80, 45, -45] * 2
    assert_allclose(columns["level (dB)"][:3], [*20 * np.log10(abs(fields[:2])), -400])


def test_a_failed_write_leaves_the_old_file(path, monkeypatch):
    def full_disc(descriptor):
        raise OSError("no space left")

    path.write_text("old")
    monkeypatch.setattr("os.fsync", full_disc)
    with pytest.raises(OSError, match="no space"):
        io.write_array(path, ARRAY)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_refusals(path):
    aperture = hydro.steer(hydro.apertures.Segment(1.0), 1500.0, [0, 1, 0])
    for write, message in (
        (lambda: io.write_array(path.with_suffix(".xlsx"), ARRAY), "hydro writes CSV"),
        (lambda: io.write_array(path, BEAM), "array must be an Array"),
        (lambda: io.write_array(3, ARRAY), "path must be"),
        (lambda: io.write_weights(path, [1, 2]), "beam must be a Beam"),
        (lambda: io.write_weights(path, aperture), "no channels"),
        (lambda: io.write_delays(path, ARRAY, [0, 0, 0]), "toward"),
    ):
        with pytest.raises(ValueError, match=message):
            write()
    assert not list(path.parent.iterdir())
