"""Appendix II, example 4: transparent lines side by side. The wavelength is 1 m.

The figures are K over that of as many lines far apart.
"""

import warnings

import numpy as np

import hydro

FREQUENCY, LENGTH = 1500.0, 20.0


def endless_row(pitch, steering):
    """The book's equation (12), with its exponent corrected to -1/2."""
    sines = np.sin(np.radians(steering)) + np.arange(-9, 10) / pitch
    cosines = np.sqrt(1 - sines[np.abs(sines) <= 1] ** 2)
    return np.pi * pitch / (1 / cosines).sum() if cosines.all() else 0.0


print("lines  pitch  steering  book (11)  book (12)    exact")
for count, pitch, steering in [(2, 0.5, 0), (10, 0.5, 0), (10, 0.5, 30), (10, 1, 0), (10, 1.4, 0)]:
    with warnings.catch_warnings(action="ignore", category=hydro.AccuracyWarning):
        pairs = hydro.estimates.parallel_segments_directivity(
            count, pitch, LENGTH, FREQUENCY, steering
        )
    lines = hydro.apertures.Stack(hydro.apertures.Segment(LENGTH), np.arange(count) * pitch)
    exact = hydro.directivity(hydro.steer(lines, FREQUENCY, hydro.direction(90, steering)))
    apart = 2 * LENGTH * count
    figures = f"{pairs / apart:11.4f}{endless_row(pitch, steering):11.4f}{exact / apart:9.4f}"
    print(f"{count:5}{pitch:7g}{steering:10}{figures}")
