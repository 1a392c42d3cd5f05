"""Appendix II, example 3: K of a long steered rectangle in a rigid plane. The wavelength is 1 m."""

import warnings

import numpy as np
from scipy.integrate import quad

import hydro

FREQUENCY, LENGTH = 1500.0, 20.0


def along(width, steering):
    """The book's equation (8), which near end-fire is shown beyond its range."""
    with warnings.catch_warnings(action="ignore", category=hydro.AccuracyWarning):
        return hydro.estimates.long_rectangle_directivity(LENGTH, width, FREQUENCY, steering)


def across(width, steering):
    """Its equation (9)."""
    sine = np.sin(np.radians(steering))
    power = quad(lambda angle: np.sinc(width * (np.sin(angle) - sine)) ** 2, -np.pi / 2, np.pi / 2)
    return 4 * np.pi * LENGTH / power[0]


print("width  steered  by, deg     book    exact")
for width, way, steering in [
    *((1, along, angle) for angle in (0, 60, 80, 90)),
    (3, along, 90),
    (1, across, 60),
    (3, across, 60),
]:
    toward = hydro.direction(0 if way is along else 90, 90 - steering)
    beam = hydro.steer(hydro.apertures.Rectangle(LENGTH, width), FREQUENCY, toward)
    figures = f"{way(width, steering):9.2f}{hydro.directivity(beam):9.2f}"
    print(f"{width:5}{way.__name__:>9}{steering:9}{figures}")
