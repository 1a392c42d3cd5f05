"""Noise fields. Each has unit power at a free omnidirectional sensor.

They mix by power, and gains refer to the mixture's total:

>>> 0.7 * Surface() + 0.3 * Uncorrelated()
0.7 * Surface(m=1.0) + 0.3 * Uncorrelated()
"""

from ._analyses.noise.axial import Horizontal, Isotropic, Surface, Tabulated, Zone
from ._analyses.noise.base import Noise, Uncorrelated
from ._analyses.noise.far import Custom, PlaneWave
from ._analyses.noise.near import Sheet, Shell, Sources
from ._analyses.noise.recorded import Measured

__all__ = [
    "Custom",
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
