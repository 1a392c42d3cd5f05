"""Appendix II, example 1: an unsteered sector of a rigid cylinder. The wavelength is 1 m."""

import numpy as np

import hydro

FREQUENCY, RADIUS, HEIGHT, HALF_ANGLE = 1500.0, 34 / (2 * np.pi), 5.0, 25.0
NORMAL = hydro.direction(0)

sector = hydro.apertures.Sector(RADIUS, HALF_ANGLE, HEIGHT, rigid=True)
beam = hydro.Beam(sector, FREQUENCY, NORMAL, 1.0)
flat = hydro.apertures.Rectangle(2 * RADIUS * np.radians(HALF_ANGLE), HEIGHT)
in_phase = hydro.far_field(hydro.Beam(flat, FREQUENCY, [0, 0, 1], 1.0), [0, 0, 1])

rows = [
    ("Horizontal width, deg", 30, hydro.lobes(beam).width),
    ("Vertical width, deg", 10, hydro.lobes(beam, "vertical").width),
    ("K", 108, hydro.directivity(beam)),
    ("Sensitivity over an element's", 0.7, abs(hydro.far_field(beam, NORMAL) / in_phase)),
]
print(f"{'':30}{'book':>6}{'exact':>10}")
for name, book, exact in rows:
    print(f"{name:30}{book:6g}{exact:10.3f}")
print("The book reads the width and K from graphs, and loses a factor of 0.88 in the sensitivity.")
