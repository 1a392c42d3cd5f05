"""A Tonpilz that several tests share."""

import numpy as np

import hydro
from hydro import Ceramic, PiezoStack, Rod

CERAMIC = Ceramic(7500, 15.5e-12, 289e-12, 1300 * 8.854e-12, 100, 0.004)
HEAD = Rod(0.02, 9e-4 * np.pi, 2700, 71e9, 1000)
TAIL = Rod(0.04, 20e-4, 7850, 200e9, 1000)
BOLT = Rod(0.04, 0.5e-4, 7850, 200e9, 1000)
LAYER = Rod(0.03, HEAD.area, 1200, 4e9, 30)
TONPILZ = PiezoStack(8, 0.005, 10e-4, CERAMIC, head=HEAD, tail=TAIL, bolt=BOLT)
MATCHED = PiezoStack(8, 0.005, 10e-4, CERAMIC, head=[HEAD, LAYER], tail=TAIL, bolt=BOLT)

PISTON = {"element": hydro.CircularPiston(0.03), "baffle": hydro.RigidPlane()}
ONE, SIX = hydro.layouts.line(1, 1, **PISTON), hydro.layouts.grid(3, 2, 0.075, **PISTON)


def in_air(transducer, hertz):
    admittance, ratio, impedance = transducer.two_port(hertz)
    return admittance + ratio**2 / impedance
