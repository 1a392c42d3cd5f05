"""Appendix II, example 2: a steered cylinder of directional elements. The wavelength is 1 m.

The book's figure is its equation (6), for an endless stack of rows. The exact one is for 20 rows.
Both are over the K of a flat baffled antenna as wide as the sector's chord.
"""

import numpy as np

import hydro

FREQUENCY, RADIUS, HALF_ANGLE, ROWS = 1500.0, 2.5, 60.0, 20
FLAT_PER_METRE = 4 * np.pi * 2 * RADIUS * np.sin(np.radians(HALF_ANGLE))


def spokes(pitch):
    last = np.floor(np.radians(HALF_ANGLE) * RADIUS / pitch)
    return np.degrees(np.arange(-last, last + 1) * pitch / RADIUS)


def by_the_book(element, pitch, rise=0.5, tilt=0.0, matched=False):
    """One row radiates into the cones of the stack's main and grating lobes."""
    azimuths, toward = spokes(pitch), hydro.direction(0, tilt)
    outward = hydro.direction(azimuths)
    row = hydro.Array(RADIUS * outward, element, normals=outward)
    shading = np.abs(hydro.response(row, FREQUENCY, toward)) if matched else None
    beam = hydro.steer(row, FREQUENCY, toward, shading)

    # Each element's pattern has kinks on its normal and at its horizon.
    edges = np.union1d([-180, 180], azimuths[:, None] + [-90, 0, 90])
    nodes, weights = np.polynomial.legendre.leggauss(48)
    halves = np.diff(edges)[:, None] / 2
    around, steps = edges[:-1, None] + halves * (1 + nodes), np.radians(halves) * weights
    sines = toward[2] + np.arange(-3, 4) / rise
    cones = np.degrees(np.arcsin(sines[np.abs(sines) < 1]))
    powers = np.abs(hydro.pattern(beam, hydro.direction(around, cones[:, None, None]))) ** 2
    return 4 * np.pi / (powers * steps).sum() / FLAT_PER_METRE


def exact(element, pitch, rise=0.5, tilt=0.0):
    outward = hydro.direction(spokes(pitch)).repeat(ROWS, axis=0)
    heights = np.resize(np.arange(ROWS) * rise, len(outward))
    array = hydro.Array(RADIUS * outward + np.outer(heights, [0, 0, 1]), element, normals=outward)
    beam = hydro.steer(array, FREQUENCY, hydro.direction(0, tilt))
    return hydro.directivity(beam) / (FLAT_PER_METRE * ROWS * rise)


if __name__ == "__main__":
    print("power of cos  pitch  row pitch  tilt    book   exact")
    cases = [(power, pitch, 0.5, 0) for power in (0.5, 1, 2) for pitch in (0.5, 1)]
    for power, *layout in [*cases, (1, 0.5, 0.5, 30), (1, 0.5, 0.7, 30)]:
        figures = (f"{way(hydro.CosinePower(power), *layout):8.3f}" for way in (by_the_book, exact))
        print(f"{power:12g}{layout[0]:7g}{layout[1]:11g}{layout[2]:6g}", *figures, sep="")
