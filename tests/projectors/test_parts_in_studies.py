import numpy as np
import pytest
from numpy.testing import assert_allclose
from stacks import MATCHED, SIX

import hydro

ARRAY = """format = 1
frequencies = 15e3
elevations = 90
array = { kind = "grid", columns = 3, rows = 2, pitch = 0.075, baffle.kind = "rigid_plane", \
element = { kind = "circular_piston", radius = 0.03 } }
"""
STACK = f"""[transducer]
kind = "piezo_stack"
rings = 8
thickness = 0.005
area = 10e-4
ceramic = {{ density = 7500, s33 = 15.5e-12, d33 = 289e-12, eps33 = {1300 * 8.854e-12}, q = 100, \
loss_tangent = 0.004 }}
head = [
  {{ length = 0.02, area = {9e-4 * np.pi}, density = 2700, modulus = 71e9, q = 1000 }},
  {{ length = 0.03, area = {9e-4 * np.pi}, density = 1200, modulus = 4e9, q = 30 }},
]
tail = {{ length = 0.04, area = 20e-4, density = 7850, modulus = 200e9, q = 1000 }}
bolt = {{ length = 0.04, area = 0.5e-4, density = 7850, modulus = 200e9, q = 1000 }}
"""
WIRING = """[wiring]
transformer_ratio = 3
magnetising_inductance = 0.01
ladder = [
  { kind = "series", inductance = 1e-3, resistance = 2 },
  { kind = "shunt", impedance = "900-50j" },
  { kind = "transformer", ratio = 0.5 },
]
"""


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "study.toml").write_text(ARRAY + text)
        return hydro.study.read(tmp_path / "study.toml")

    return read


def test_a_stack_behind_a_ladder(read):
    study = read(STACK + WIRING)
    ladder = [
        ("series", {"inductance": 1e-3, "resistance": 2}),
        ("shunt", 900 - 50j),
        ("transformer", 0.5),
    ]
    wiring = hydro.Wiring(transformer_ratio=3, magnetising_inductance=0.01, ladder=ladder)
    assert study.transducer == MATCHED
    expected = hydro.drive(SIX, MATCHED, 15e3, 1, wiring=wiring).input_power
    assert_allclose(study.figures()["input_power"], expected, rtol=1e-12)


def test_a_fit_in_the_studys_own_water(read, tmp_path):
    hertz, element = np.linspace(8e3, 24e3, 41), hydro.VanDyke(4, 0.3, 3e9, 500, 1e-8, 0.01)
    measured = hydro.drive(SIX, element, hertz, np.eye(6)[1]).currents[:, 1]
    table = np.transpose([hertz, measured.real, measured.imag])
    np.savetxt(tmp_path / "y.csv", table, delimiter=",", header="f (Hz),G (S),B (S)", comments="")
    study = read(
        '[transducer]\nkind = "fitted"\nadmittance.path = "y.csv"\nresonances = "auto"\n'
        'in_water = true\ndriven = [1]\nidle = "shorted"'
    )
    assert_allclose(study.transducer.two_port(hertz), element.two_port(hertz), rtol=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("modulus = 4e9", "modulos = 4e9", r'head\[1\].modulos": did you mean "modulus"'),
        ("d33 = 289e-12", "d33 = 289", "transducer.ceramic: d33 is 289"),
        ('kind = "shunt", ', "", r"ladder\[1\].kind is missing"),
        ('"900-50j"', "900, resistance = 1", "either impedance"),
    ],
)
def test_faults_name_their_key(read, old, new, message):
    with pytest.raises(ValueError, match=message):
        read((STACK + WIRING).replace(old, new))
