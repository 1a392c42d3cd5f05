"""What impedance and network analysers export."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hydro
from hydro.io import read_admittance

HERTZ = np.linspace(9e3, 11e3, 41)
OMEGA = 2 * np.pi * HERTZ
# A resonance strong enough to turn the susceptance negative.
Y = 1j * OMEGA * 5e-9 + 1 / (500 * (1 + 20j * (HERTZ / 1e4 - 1e4 / HERTZ)))
Z = 1 / Y
COLUMNS = {
    "G": Y.real,
    "B": Y.imag,
    "Rs": Z.real,
    "Xs": Z.imag,
    "Rp (kohm)": 1e-3 / Y.real,
    "Cp (pF)": 1e12 * Y.imag / OMEGA,
    "Cs(F)": -1 / (OMEGA * Z.imag),
    "Lp_mH": -1e3 / (OMEGA * Y.imag),
    "Ls": Z.imag / OMEGA,
    "D": Z.real / abs(Z.imag),
    "tan delta (%)": 100 * Y.real / Y.imag,
    "Q": abs(Z.imag) / Z.real,
    "|Z|(Ohm)-data": abs(Z),
    "|Y|": abs(Y),
    "theta-z(deg)-data": np.angle(Z, deg=True),
    "θy (rad)": np.angle(Y),
    "Theta": np.angle(Z, deg=True),
    "Phase(deg)": np.angle((Z - 50) / (Z + 50), deg=True),
    "Trace 1: Impedance: Magnitude (Ohm)": abs(Z),
    "Trace 2: Impedance: Phase (°)": np.angle(Z, deg=True),
    "Trace 1: Admittance: Real (S)": Y.real,
    "Trace 2: Admittance: Imaginary (S)": Y.imag,
    "Z'(Ohm)": Z.real,
    "Z''(Ohm)": Z.imag,
    "realz": Z.real,
    "imagz": Z.imag,
    "Trace |Z| (Ohm)": abs(Z),
    "Trace th (deg)": np.angle(Z, deg=True),
    "Angle (°)": np.angle(Z, deg=True),
    "Angle": np.full(len(Z), 30),
    "-Phase (deg)": -np.angle(Z, deg=True),
}


def rows(separator, *columns):
    return "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def export(headings):
    table = rows(", ", HERTZ, *(COLUMNS[heading] for heading in headings.split(",")))
    preamble = "!Maker,E4990A,1,A.04\n!Date: 2025\n\nBEGIN CH1_DATA\n"
    return f"{preamble}Frequency(Hz),{headings}\n{table}END\n"


@pytest.mark.parametrize(
    "headings",
    [
        *(f"Cp (pF),{loss}" for loss in ("D", "Q", "G", "Rp (kohm)", "tan delta (%)")),
        *(f"Lp_mH,{loss}" for loss in ("D", "Q", "G", "Rp (kohm)")),
        *(f"{part},{loss}" for part in ("Cs(F)", "Ls", "Xs") for loss in ("D", "Q", "Rs")),
        "|Z|(Ohm)-data,theta-z(deg)-data",
        "|Z|(Ohm)-data,θy (rad)",
        "|Y|,θy (rad)",
        "|Y|,|Z|(Ohm)-data,theta-z(deg)-data",
        "Phase(deg),Rs,Xs,|Z|(Ohm)-data,Theta",
        "G,B,Q,Q",
        "Z'(Ohm),Z''(Ohm)",
        "realz,imagz",
        "Trace th (deg),Trace |Z| (Ohm)",
        "|Z|(Ohm)-data,Angle (°)",
        "Angle,|Z|(Ohm)-data,Theta",
        "Trace 1: Impedance: Magnitude (Ohm),Trace 2: Impedance: Phase (°)",
        "Trace 1: Admittance: Real (S),Trace 2: Admittance: Imaginary (S)",
    ],
)
def test_every_pair_gives_the_same_admittance(file, headings):
    assert_allclose(read_admittance(file(export(headings))), [HERTZ, Y], rtol=1e-12)


def test_an_export_goes_straight_into_the_fit(file):
    curve = read_admittance(file(export("|Z|(Ohm)-data,theta-z(deg)-data")))
    assert hydro.fit_admittance(*curve).circuit.resonance == pytest.approx(1e4, rel=1e-5)


def test_the_advice_for_an_export_gives_its_admittance(file, advice):
    path = file(export("|Y|,|Z|(Ohm)-data,Theta"))
    assert_allclose(read_admittance(path, columns=advice(read_admittance, path)[1])[1], Y)
    path = file(export("Cp (pF),D").replace(" (pF)", ""))
    assert_allclose(read_admittance(path, columns=advice(read_admittance, path)[0])[1], Y)
    with pytest.raises(ValueError, match=r"'-Phase \(deg\)' are unknown"):
        read_admittance(file(export("|Z|(Ohm)-data,-Phase (deg)")))


@pytest.mark.parametrize(
    ("kind", "form", "version"), list(itertools.product("SYZ", ["RI", "MA", "DB"], [1, 2]))
)
def test_touchstone_in_every_form(file, kind, form, version):
    ohms = 75 if version == 1 else 1
    values = {"S": (Z - 75) / (Z + 75), "Y": Y * ohms, "Z": Z / ohms}[kind]
    size = {"RI": values.real, "MA": abs(values), "DB": 20 * np.log10(abs(values))}[form]
    table = rows("\t", HERTZ / 1e3, size, values.imag if form == "RI" else np.angle(values, True))
    text = f"! x y z\n# kHz {kind} {form} R 75 ! ohms\n! freq re im\n{table}"
    if version == 2:
        text = (
            f"[Version] 2.0\n# r 50 {form.lower()} {kind} KHZ\n[Number of Ports] 1\n"
            f"[Number of Frequencies] 41\n[Reference]\n75\n[Network Data]\n{table}[End]\n"
        )
    assert_allclose(read_admittance(file(text)), [HERTZ, Y], rtol=1e-11)


@pytest.mark.parametrize(
    ("text", "name", "options"),
    [
        ("# Hz S RI R 50\n20000 0.5 -0.5\n", "a.txt", {}),
        ("# Hz S RI R 50\n20000 0.5 -0.5\n", "a.txt", {"columns": "f,G,B"}),
        ("# MHz RI\n0.02 0.5 -0.5 ! one\n", "a.txt", {}),
        (f"! made today\n#\n2e-5 {0.5**0.5} -45\n", "a.txt", {}),
        (f"2e-5 {0.5**0.5} -45\n", "a.S1P", {}),
        ("# Hz\n20000 0.004 0.008\n", "a.s1p", {"columns": "f,G,B"}),
        ("# Hz S S\n20000 0.004 0.008\n", "a.txt", {"columns": "f,G,B"}),
        ("# Hz Z RI\nf R X\n20000 50 -100\n", "a.txt", {}),
    ],
)
def test_touchstone_defaults_and_look_alikes(file, text, name, options):
    assert_allclose(read_admittance(file(text, name), **options), [[2e4], [0.004 + 0.008j]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# Hz S RI R 50\n1 1 0 0 0 0 0 1 0\n", "line 2 has 9 cells.*one port alone"),
        ("# Hz S RI R 50\n1 0.5 o\n", "line 2, column 3"),
        ("# Hz S RI R 50\n1 0 0\n2 -1 0\n", "line 3 has no impedance"),
        ("# Hz H RI R 50\n1 0 0\n", "must give S, Y or Z"),
        ("# Hz S RI R 0\n1 0 0\n", "reference resistance"),
        ("# Hz S RI R 50\n", "no rows"),
        ("20000 0.5 30\n", "default unit is GHz"),
        (
            "[Version] 2.0\n# S RI\n[Number of Frequencies] 2\n[Network Data]\n1 0 0\n",
            "the 1 found",
        ),
    ],
)
def test_faulty_touchstone(file, text, message):
    with pytest.raises(ValueError, match=message):
        read_admittance(file(text, "a.s1p"))


def test_touchstone_is_named_where_it_is_not_expected(file, read):
    with pytest.raises(ValueError, match="Touchstone file, which holds no coordinates"):
        read("# Hz S RI R 50\n1 0.5 -0.5\n2 0.5 0.5\n")
    with pytest.warns(hydro.AccuracyWarning, match="read as Touchstone"):
        read_admittance(file("# Hz\n20000 0.5 30\n"))
