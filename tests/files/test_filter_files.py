import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hydro
from hydro import io
from hydro.design import FilterBank

TABLE = """channel,rate (Hz),bits,scale,delay (samples),tap,coefficient
4,8000,8,0.5,0,0,127
4,8000,8,0.5,0,1,-128
2,8000,8,0.5,3,0,5
2,8000,8,0.5,3,1,6
"""
BANK = FilterBank([[127, -128], [5, 6]], [0, 3], 8000, 0.5, 8, [4, 2])


@settings(max_examples=15)
@given(st.integers(1, 4), st.integers(1, 9), st.none() | st.integers(2, 32), st.integers(0, 99))
def test_a_bank_comes_back_exactly(tmp_path, count, taps, bits, seed):
    rng, half = np.random.default_rng(seed), 2 ** ((bits or 2) - 1)
    values = rng.integers(-half, half, (count, taps)) if bits else rng.normal(size=(count, taps))
    delays, channels = rng.integers(0, 999, count), rng.permutation(count) - 1
    bank = FilterBank(values, delays, 1e5 * rng.random(), rng.random() / 1e9, bits, channels)
    io.write_filters(tmp_path / "bank.csv", bank)
    assert io.read_filters(tmp_path / "bank.csv") == bank


def test_a_design_is_written_with_its_channels(tmp_path):
    array = hydro.Array([[0, 0, 0], [0, 0.1, 0]], channels=[7, 3], names=["Port", "Aft"])
    made = hydro.design.filters(hydro.steer(array, [2e3, 5e3], hydro.direction(30)), 24e3, 16, 12)
    io.write_filters(path := tmp_path / "bank.csv", made)
    bank = io.read_filters(path)
    assert bank == made.bank
    assert (bank.channels.tolist(), bank.names) == ([7, 3], ("Port", "Aft"))
    with pytest.raises(ValueError, match=r"must come from hydro\.design\.filters, got Beam"):
        io.write_filters(path, made.beam())


def test_rows_in_any_order_are_matched_to_an_array(file):
    header, *rows = TABLE.splitlines()
    path = file("\n".join([header, *rows[::-1]]))
    assert io.read_filters(path).channels.tolist() == [2, 4]
    assert io.read_filters(path, hydro.Array(np.eye(2, 3), channels=[4, 2])) == BANK
    with pytest.raises(ValueError, match="no row has the channel 0"):
        io.read_filters(path, hydro.Array(np.eye(2, 3)))


def test_a_table_as_a_spreadsheet_saves_it(file):
    text = TABLE.replace("(Hz)", "[kHz]").replace("8000", "8").replace(",", ";").replace(".", ",")
    assert io.read_filters(file("Bow filters\n\n" + text.title())) == BANK


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2,8000,8,0.5,3,1,6\n", "", "channel 2 has no tap 1"),
        ("3,1,6", "3,0,6", "line 5.*comes twice in channel 2"),
        ("3,1,6", "4,1,6", "line 5.*differs from the delay at tap 0"),
        ("0.5,3,1", "0.25,3,1", "line 5.*scale.*differs from the first"),
        ("127", "128", "line 2.*not a whole number from -128 to 127"),
        ("127", "1.5", "line 2.*not a whole number"),
        ("(samples)", "(s)", "not in one of the units samples"),
        ("scale", "gain", "no column gives the scale"),
    ],
)
def test_a_faulty_table_is_refused(file, old, new, message):
    with pytest.raises(ValueError, match=message):
        io.read_filters(file(TABLE.replace(old, new)))
