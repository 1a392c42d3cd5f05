"""Inputs, as the report words them."""

from dataclasses import dataclass, field

import pytest

import hydro
from hydro import materials, noise
from hydro._report.describe import described


@dataclass
class FoamWedge:
    """A class that hydro has never seen.

    Parameters
    ----------
    taper : float
        The angle at its tip, in degrees.
    flow_resistivity : float
        In Pa·s/m². Quoted in dB by some makers.
    """

    taper: float = 12
    flow_resistivity: float = 8000
    length: float = 0.02
    parts: list = field(default_factory=list)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (hydro.CircularPiston(0.03), "circular piston: radius 30 mm"),
        (hydro.Errors(0.1, 5), "errors: amplitude 10 %, phase 5°"),
        (
            hydro.Layers([(0.02, materials.rubber), (0.15, materials.steel)], materials.air),
            "layers: 20 mm of rubber; 0.15 m of steel, backing air",
        ),
        (
            hydro.Wiring(series_inductance=0.01, ladder=[("shunt", 50), ("transformer", 2)]),
            "wiring: series inductance 10 mH, ladder shunt 50 Ω; transformer 2",
        ),
        (
            noise.Electronic(4e-9, ([1e3, 1e4], [-200, -190])),
            "electronic noise: voltage 4 nV/√Hz, sensitivity -200 dB re 1 V/µPa at 1 kHz to "
            "-190 dB re 1 V/µPa at 10 kHz",
        ),
        (noise.Isotropic().at_level(60), "isotropic noise, at 60 dB re 1 µPa²/Hz"),
        (noise.Custom(lambda units: units[:, 0] ** 2), "custom noise: intensity a function"),
        (FoamWedge(), "foam wedge: taper 12°, flow resistivity 8000 Pa·s/m², length 20 mm"),
        (object(), "object"),
    ],
)
def test_inputs_are_words_with_units(value, text):
    assert described(value).replace("\xa0", " ").replace("\N{MINUS SIGN}", "-") == text


def test_an_object_that_holds_itself_is_cut_short():
    wedge = FoamWedge()
    wedge.parts.append(wedge)
    assert len(described(wedge)) < 700
