"""Widths and side lobes of a fan of beams. Errors are the worse of degrees and dB."""

from collections.abc import Iterable

import numpy as np
from scipy import optimize

import hydro

from .inputs import FREQUENCY, Floats, K
from .measure import Job, Row, race

COUNT, STEP = 48, 0.02
AZIMUTHS = np.linspace(-59, 59, 60)
KY = K * 0.5 * (np.arange(COUNT) - (COUNT - 1) / 2)


def read_off(levels: Iterable[Floats]) -> Floats:
    """Give each sampled cut's width, interpolated, and its highest side lobe."""
    figures = []
    for level in levels:
        top = int(level.argmax())
        width, side, half = 0.0, 0.0, level[top] * 0.5**0.5
        for flank in (level[top:], level[top::-1]):
            below, null = int((flank < half).argmax()), int((flank[1:] > flank[:-1]).argmax())
            width += below - (half - flank[below]) / (flank[below - 1] - flank[below])
            side = max(side, flank[null:].max())
        figures.append((STEP * width, 20 * np.log10(side / level[top])))
    return np.array(figures)


def numpy_grid(*, shared: bool) -> Floats:
    """Sample only the half circle in front of the line, which also leaves out the mirror."""
    sines = np.sin(np.radians(np.arange(-90, 90 + STEP / 2, STEP)))
    weights = np.exp(-1j * np.outer(np.sin(np.radians(AZIMUTHS)), KY))
    if shared:
        return read_off(np.abs(weights @ np.exp(1j * np.outer(KY, sines))))
    return read_off(np.abs(row @ np.exp(1j * np.outer(KY, sines))) for row in weights)


def exact_figures() -> Floats:
    def level(step: float) -> float:
        return abs(np.cos(KY * step).mean())

    half = optimize.brentq(lambda step: level(step) - 0.5**0.5, 0, 2 / COUNT, xtol=1e-16)
    side = optimize.minimize_scalar(lambda step: -level(step), (2.5 / COUNT, 3 / COUNT, 4 / COUNT))
    sines = np.sin(np.radians(AZIMUTHS))
    widths = np.degrees(np.arcsin(sines + half) - np.arcsin(sines - half))
    return np.column_stack([widths, np.full(len(widths), 20 * np.log10(-side.fun))])


def fan_lobes() -> Job:
    array, exact = hydro.layouts.line(COUNT, 0.5, "y"), exact_figures()

    def figures() -> Floats:
        found = hydro.lobes(hydro.steer(array, FREQUENCY, hydro.direction(AZIMUTHS)))
        return np.column_stack([found.width, found.sidelobe_db])

    rows = [
        Row("hydro, with every lobe of the whole circle", figures),
        Row("NumPy on a 0.02° grid, one matrix for all", lambda: numpy_grid(shared=True), 30),
        Row("the same, beam by beam", lambda: numpy_grid(shared=False), 30),
    ]
    title = "Width and side lobe of 60 beams of a 48-element line"
    return title, race(rows, lambda found: float(np.abs(found - exact).max()))


JOBS = (fan_lobes,)
