"""Noise fields, with unit power at a free omnidirectional sensor or with an absolute level.

Those of unit power mix by power, and gains refer to the mixture's total:

>>> 0.7 * Surface() + 0.3 * Uncorrelated()
0.7 * Surface(m=1.0) + 0.3 * Uncorrelated()

`Ambient`, `Flow`, `Electronic` and any noise's `at_level` have levels in dB re 1 µPa²/Hz, and add:

>>> print(f"{(Ambient(5) + Isotropic().at_level(60)).level_db(1000):.1f} dB")
63.5 dB
"""

from ._analyses.noise.ambient import Ambient
from ._analyses.noise.axial import Horizontal, Isotropic, Surface, Tabulated, Zone
from ._analyses.noise.base import Noise, Uncorrelated
from ._analyses.noise.electronic import Electronic
from ._analyses.noise.far import Custom, PlaneWave
from ._analyses.noise.flow import Flow
from ._analyses.noise.near import Sheet, Shell, Sources
from ._analyses.noise.recorded import Measured

__all__ = [
    "Ambient",
    "Custom",
    "Electronic",
    "Flow",
    "Horizontal",
    "Isotropic",
    "Measured",
    "Noise",
    "PlaneWave",
    "Sheet",
    "Shell",
    "Sources",
    "Surface",
    "Tabulated",
    "Uncorrelated",
    "Zone",
]
