"""Common materials for `Layers`. They are typical values: measure your own where it matters.

Metals, glass and plastics are from the usual handbook table of speeds in solids, and have no loss:
`steel` is mild steel, `stainless_steel` type 347, `aluminium` rolled, `copper` annealed, `glass`
Pyrex and `acrylic` Lucite. `rubber` is gum rubber, taken as a fluid. Add a loss with
`dataclasses.replace(steel, loss=0.001, shear_loss=0.001)`.

`tungsten_carbide` is that of calibration spheres, after MacLennan and Dunn (1984).

The seabeds, from `clay` to `basalt`, are after table 1.3 of Jensen, Kuperman, Porter and Schmidt,
Computational Ocean Acoustics. The four soft ones are taken as fluids.
"""

import math as _math

from ._radiators.surfaces.material import Material as _Material

_DB = 1 / (20 * _math.pi * _math.log10(_math.e))  # the η of 1 dB in a wavelength

air = _Material(340.0, 1.2)

acrylic = _Material(2680.0, 1180.0, 1100.0)
aluminium = _Material(6420.0, 2700.0, 3040.0)
brass = _Material(4700.0, 8600.0, 2110.0)
copper = _Material(4760.0, 8930.0, 2325.0)
glass = _Material(5640.0, 2320.0, 3280.0)
nylon = _Material(2620.0, 1110.0, 1070.0)
polyethylene = _Material(1950.0, 900.0, 540.0)
rubber = _Material(1550.0, 950.0)
stainless_steel = _Material(5790.0, 7900.0, 3100.0)
steel = _Material(5960.0, 7850.0, 3235.0)
titanium = _Material(6070.0, 4500.0, 3125.0)
tungsten_carbide = _Material(6853.0, 14900.0, 4171.0)

clay = _Material(1500.0, 1500.0, loss=0.2 * _DB)
silt = _Material(1575.0, 1700.0, loss=1.0 * _DB)
sand = _Material(1650.0, 1900.0, loss=0.8 * _DB)
gravel = _Material(1800.0, 2000.0, loss=0.6 * _DB)
moraine = _Material(1950.0, 2100.0, 600.0, 0.4 * _DB, 1.0 * _DB)
chalk = _Material(2400.0, 2200.0, 1000.0, 0.2 * _DB, 0.5 * _DB)
limestone = _Material(3000.0, 2400.0, 1500.0, 0.1 * _DB, 0.2 * _DB)
basalt = _Material(5250.0, 2700.0, 2500.0, 0.1 * _DB, 0.2 * _DB)

__all__ = [
    "acrylic",
    "air",
    "aluminium",
    "basalt",
    "brass",
    "chalk",
    "clay",
    "copper",
    "glass",
    "gravel",
    "limestone",
    "moraine",
    "nylon",
    "polyethylene",
    "rubber",
    "sand",
    "silt",
    "stainless_steel",
    "steel",
    "titanium",
    "tungsten_carbide",
]
